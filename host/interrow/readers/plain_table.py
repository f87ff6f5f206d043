"""Any file as a plain table: TIMESTAMP, then the file's own columns in its own units."""

from pathlib import Path

import numpy as np
import pandas as pd

from interrow.errors import InputError
from interrow.readers import host_store, timestamps
from interrow.readers.sheet import MISSING_NUMBERS, Sheet, make_names_unique
from interrow.readers.timestamps import detect_time_columns
from interrow.site.inputs import Time
from interrow.variables import START

TIMESTAMP_COLUMN = "TIMESTAMP"
_WITH_FRACTION = r"\d{4}-\d\d-\d\d[ T](?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d{1,9})?"
# A count of records or of millivolts may well pass through 7999.
_GAPS = [number for number in MISSING_NUMBERS if number < 0]


def _spelled(times: pd.DatetimeIndex, dates_alone: bool = False) -> "pd.Series[str]":
    seconds = times.tz_localize(None).to_numpy().astype("datetime64[s]")
    text = pd.Series(np.datetime_as_string(seconds, "D" if dates_alone else "s"), dtype="str")
    return text.str.replace("T", " ") + ("" if times.tz is None else "Z")


def _stamps(sheet: Sheet, time: Time, layout: str | None) -> "pd.Series[str]":
    if time.hour or not time.column:
        return _spelled(*timestamps.assemble_timestamps(sheet, time, "--time", layout))
    column = sheet.require_column(time.column, "--time")
    spelled = _spelled(*timestamps.parse_timestamps(sheet, [column], layout))
    # Models have no use for parts of a second, but a raw series keeps them.
    if not layout and (text := sheet.text(column)).str.fullmatch(_WITH_FRACTION).all():
        return text.str.replace("T", " ").reset_index(drop=True)
    return spelled


def from_sheet(sheet: Sheet, time_column: str | None, time_format: str | None) -> pd.DataFrame:
    try:
        time = Time(column=time_column) if time_column else detect_time_columns(sheet)
    except InputError:
        raise InputError(
            f"{sheet.path}: has no column of stamps under a usual name. "
            f'Name it, as --time "{sheet.cells.columns[0]}".'
        ) from None
    columns = {TIMESTAMP_COLUMN: _stamps(sheet, time, time_format)}
    if sheet.utc_offset is not None:
        sheet.notes.append(
            f"{sheet.path}: its stamps are in UTC{sheet.utc_offset:+g}, and stay so."
        )
    own = sheet.cells.reset_index(drop=True)
    if (
        time.column
        and not time.hour
        and sheet.find_column(time.column) == sheet.find_column(TIMESTAMP_COLUMN)
    ):
        own = own.drop(columns=sheet.find_column(TIMESTAMP_COLUMN))
    for name, (_, cells) in zip(
        make_names_unique([TIMESTAMP_COLUMN, *own.columns])[1:], own.items(), strict=True
    ):
        gaps = np.isin(cells, _GAPS) if cells.dtype.kind in "fi" else np.zeros(1, bool)
        columns[name] = cells.mask(gaps) if gaps.any() else cells
    return pd.DataFrame(columns, copy=False)


def from_store(path: Path, site_id: str | None) -> tuple[pd.DataFrame, list[str]]:
    """Loggers side by side. A store knows no time zone, so the stamps are in UTC, and say so."""
    frames, notes = host_store.read(path, site_id, 0)
    table = pd.concat([it.drop(columns=START) for it in frames], axis="columns", sort=True)
    times = _spelled(pd.DatetimeIndex(table.index).tz_localize("UTC"))
    return pd.concat(
        [times.rename(TIMESTAMP_COLUMN), table.reset_index(drop=True)], axis="columns"
    ), notes
