"""Turn any data file into the plain table that `interrow convert` writes.

The table has a TIMESTAMP column, and then the file's own columns in the file's own units.
"""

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
# Only negative markers count, because a record number or a voltage may really be 7999.
_MISSING_MARKERS = [number for number in MISSING_NUMBERS if number < 0]


def _format_times(times: pd.DatetimeIndex, dates_alone: bool = False) -> "pd.Series[str]":
    """Return times as ISO text, which ends in Z if they are in UTC."""
    seconds = times.tz_localize(None).to_numpy().astype("datetime64[s]")
    text = pd.Series(np.datetime_as_string(seconds, "D" if dates_alone else "s"), dtype="str")
    return text.str.replace("T", " ") + ("" if times.tz is None else "Z")


def _timestamp_texts(sheet: Sheet, time: Time, time_format: str | None) -> "pd.Series[str]":
    """Return the text of the TIMESTAMP column for each row."""
    if time.hour or not time.column:
        return _format_times(*timestamps.assemble_timestamps(sheet, time, "--time", time_format))
    column = sheet.require_column(time.column, "--time")
    formatted = _format_times(*timestamps.parse_timestamps(sheet, [column], time_format))
    # Models have no use for parts of a second, but a raw series keeps them.
    if not time_format and (text := sheet.text(column)).str.fullmatch(_WITH_FRACTION).all():
        return text.str.replace("T", " ").reset_index(drop=True)
    return formatted


def from_sheet(sheet: Sheet, time_column: str | None, time_format: str | None) -> pd.DataFrame:
    """Return a sheet as a plain table. The other arguments are the user's options, if given."""
    try:
        time = Time(column=time_column) if time_column else detect_time_columns(sheet)
    except InputError:
        raise InputError(
            f"{sheet.path}: has no column of timestamps under a usual name. "
            f'Name it, as --time "{sheet.cells.columns[0]}".'
        ) from None
    columns = {TIMESTAMP_COLUMN: _timestamp_texts(sheet, time, time_format)}
    if sheet.utc_offset is not None:
        sheet.notes.append(
            f"{sheet.path}: its timestamps are in UTC{sheet.utc_offset:+g}, and were left so."
        )
    file_columns = sheet.cells.reset_index(drop=True)
    if (
        time.column
        and not time.hour
        and sheet.find_column(time.column) == sheet.find_column(TIMESTAMP_COLUMN)
    ):
        file_columns = file_columns.drop(columns=sheet.find_column(TIMESTAMP_COLUMN))
    names = make_names_unique([TIMESTAMP_COLUMN, *file_columns.columns])[1:]
    for name, (_, cells) in zip(names, file_columns.items(), strict=True):
        is_missing = (
            np.isin(cells, _MISSING_MARKERS) if cells.dtype.kind in "fi" else np.zeros(1, bool)
        )
        columns[name] = cells.mask(is_missing) if is_missing.any() else cells
    return pd.DataFrame(columns, copy=False)


def from_store(path: Path, site_id: str | None) -> tuple[pd.DataFrame, list[str]]:
    """Return a store's records as a plain table with the loggers side by side, and any notes.

    A store does not know the site's time zone, so the timestamps are in UTC and end in Z.
    """
    frames, notes = host_store.read(path, site_id, 0)
    table = pd.concat([frame.drop(columns=START) for frame in frames], axis="columns", sort=True)
    times = _format_times(pd.DatetimeIndex(table.index).tz_localize("UTC"))
    readings = table.reset_index(drop=True)
    return pd.concat([times.rename(TIMESTAMP_COLUMN), readings], axis="columns"), notes
