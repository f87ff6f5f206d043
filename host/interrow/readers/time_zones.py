"""Convert times from a file's clock to the site's standard time, allowing for daylight saving."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from interrow.errors import InputError
from interrow.readers.sheet import Sheet
from interrow.site.inputs import Input

_ZONE_IN_NAME = re.compile(r"(?<![A-Z])(?:UTC|GMT)(?![A-Z]) ?([+-]\d\d?(?::?\d\d)?)?")
_CLOCK_CHANGE_MARGIN = pd.Timedelta(hours=3)


def parse_utc_offset(zone: str) -> float:
    """Return the hours from UTC of an offset such as Z, -6, +0530 or GMT-07:00."""
    match = re.search(r"([+-])(\d\d??):?(\d\d)?$", zone)
    return float(f"{match[1]}{int(match[2]) + int(match[3] or 0) / 60}") if match else 0.0


def stated_utc_offset(sheet: Sheet, columns: list[str]) -> float | None:
    """Return the hours from UTC that the file's header or its time columns' names give, if any."""
    match = _ZONE_IN_NAME.search(" ".join(columns).upper())
    return parse_utc_offset(match[0]) if sheet.utc_offset is None and match else sheet.utc_offset


def _is_before_clock_change(
    times: pd.DatetimeIndex, rows: np.ndarray, sheet: Sheet
) -> NDArray[np.bool_]:
    """Return which rows of the repeated autumn hour were logged before the clocks went back.

    `rows` are the positions of one night's ambiguous times, oldest first.
    """
    stamps = times[rows]
    nearby = times[
        (times > stamps.min() - _CLOCK_CHANGE_MARGIN)
        & (times < stamps.max() + _CLOCK_CHANGE_MARGIN)
    ]
    original_row = np.arange(len(rows))
    if stamps.value_counts().max() > 2 or nearby[~nearby.isin(stamps)].has_duplicates:
        # Downloads overlap in this file, so identical rows are copies of one record.
        row_texts = sheet.cells.iloc[rows].astype(object).map(str).agg("|".join, axis=1)
        original_row = pd.factorize(row_texts)[0]
        stamps = stamps[np.unique(original_row, return_index=True)[1]]
    has_gone_back = np.concatenate([[False], stamps[1:] <= stamps[:-1]]).cumsum() > 0
    if not has_gone_back.any() and nearby.min() == stamps.min() and nearby.max() > stamps.max():
        has_gone_back[:] = True  # The file begins after the clocks went back.
    is_second_pass = np.where(stamps.duplicated(keep=False), stamps.duplicated(), has_gone_back)
    return np.asarray(~is_second_pass[original_row])


def _localise(times: pd.DatetimeIndex, sheet: Sheet, clock: str) -> pd.DatetimeIndex:
    """Attach the zone `clock` to local times, resolving the repeated hour by the rows' order."""
    is_summer_time = np.ones(len(times), bool)
    ambiguous_rows = np.flatnonzero(times.tz_localize(clock, "NaT", "shift_forward").isna())
    if (times[1:] < times[:-1]).sum() > (times[1:] > times[:-1]).sum():
        ambiguous_rows = ambiguous_rows[::-1]  # The newest row is at the top.
    for year in np.unique(times[ambiguous_rows].year):
        rows = ambiguous_rows[times[ambiguous_rows].year == year]
        is_summer_time[rows] = _is_before_clock_change(times, rows, sheet)
    zoned = times.tz_localize(clock, ambiguous=is_summer_time, nonexistent="NaT")
    if zoned.hasnans:
        line = sheet.cells.index[zoned.isna()][0]
        raise InputError(
            f"{sheet.path}, line {line}: {times[zoned.isna()][0]} never happened in "
            f"{clock}. If the logger keeps standard time, remove the input's clock."
        )
    return zoned


def to_standard_time(
    times: pd.DatetimeIndex, sheet: Sheet, columns: list[str], source: Input, utc_offset: float
) -> pd.DatetimeIndex:
    """Convert a file's times to the site's standard time, which is `utc_offset` hours from UTC.

    The zone is taken from the timestamps themselves, or else from the input's clock, or else from
    the file's header. With none of these, the times are taken as standard time already.
    """
    if times.tz is None and source.clock:
        times = _localise(times, sheet, source.clock)
    elif times.tz is None and (stated := stated_utc_offset(sheet, columns)) is not None:
        times = (times - pd.Timedelta(hours=stated)).tz_localize("UTC")
    if times.tz is not None:
        times = times.tz_convert(None) + pd.Timedelta(hours=utc_offset)
    return times.as_unit("us")
