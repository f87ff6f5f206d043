"""Read all the files of an input, and join the rows of many files into one table.

Regular series are combined by `interrow.readers.resample`. Occasional readings of surface
temperature are then put into the intervals that contain them.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from interrow.errors import InputError, format_count
from interrow.inputs.surface import MAX_SPARSE_FRACTION
from interrow.readers.files import read_file
from interrow.readers.intervals import DAY, INSTANT, is_surface_only
from interrow.readers.resample import (
    FileRows,
    combine_intervals,
    describe_files,
    interval_lengths,
    merge_rows,
)
from interrow.readers.stray_rows import drop_stray_rows
from interrow.site.file import Site
from interrow.site.inputs import Input
from interrow.variables import START


def read_input_files(
    paths: list[Path], site: Site, source: Input, key: str
) -> tuple[list[FileRows], list[str]]:
    """Read the files of one input, and return their rows and notes for the user.

    A mapped column needs to be in only some of the files, because sensors are added and removed.
    """
    parts: list[FileRows] = []
    notes: list[str] = []
    errors_by_column: dict[str, dict[Path, InputError]] = {}
    for path in paths:
        column_errors: dict[str, InputError] = {}
        frames, file_notes = read_file(path, site, source, key, column_errors)
        parts += [FileRows(frame, str(path), source.stamp) for frame in frames]
        notes += file_notes
        for name, error in column_errors.items():
            errors_by_column.setdefault(name, {})[path] = error
    for name, errors in errors_by_column.items():
        first_path = next(iter(errors))
        if len(errors) == len(set(paths)):
            raise errors[first_path]
        others = f" and {len(errors) - 1} more of the input's files" * (len(errors) > 1)
        column = source.columns[name].source
        notes.append(f"{first_path}{others}: no column {column}, so no {name}.")
    return parts, notes


def join_on_time(
    parts: list[FileRows], irrigation_hours: list[float]
) -> tuple[pd.DataFrame, list[str]]:
    """Join the rows of many files into one table, and return it with notes for the user.

    A daily depth of irrigation is spread between the two `irrigation_hours`.
    """
    notes: list[str] = []
    parts = drop_stray_rows(parts, notes)
    occasional = [_is_occasional(part.frame) for part in parts]
    if all(occasional) or not any(occasional):
        return combine_intervals(parts, irrigation_hours, notes), notes
    steady = [
        part for part, is_occasional in zip(parts, occasional, strict=True) if not is_occasional
    ]
    table = combine_intervals(steady, irrigation_hours, [])
    series, spot_readings = [], []
    for part, is_occasional in zip(parts, occasional, strict=True):
        if is_occasional and (frame := _assign_to_intervals(part, table, notes)) is not None:
            spot_readings.append(part._replace(frame=frame))
        else:
            series.append(part)
    table = combine_intervals(series, irrigation_hours, notes)
    if spot_readings:
        means = pd.concat(part.frame for part in spot_readings).groupby(level=0).mean()
        means[START] = table[START].reindex(means.index)
        name = spot_readings[0].file_name + (
            " or another file of readings" if len(spot_readings) > 1 else ""
        )
        table = merge_rows([FileRows(table, describe_files(series)), FileRows(means, name)], notes)
    return table, notes


def _row_lengths(frame: pd.DataFrame) -> "pd.Series[pd.Timedelta]":
    return interval_lengths(frame).to_series(frame.index)


def _is_occasional(frame: pd.DataFrame) -> bool:
    """Return whether a frame holds only a few surface temperatures a day, or one for each date."""
    if frame.empty or not is_surface_only(map(str, frame.columns)):
        return False
    lengths = _row_lengths(frame)
    covered = lengths.groupby(frame[START].dt.normalize().to_numpy()).sum()
    return bool(covered.median() <= MAX_SPARSE_FRACTION * DAY or (lengths == DAY).all())


def _assign_to_intervals(
    part: FileRows, table: pd.DataFrame, notes: list[str]
) -> pd.DataFrame | None:
    """Index spot readings by the end of the table's interval that contains each one.

    Return None if the readings already have the table's intervals.
    """
    frame, lengths, step = (
        part.frame,
        _row_lengths(part.frame),
        _row_lengths(table).median(),
    )
    if (lengths == DAY).all():
        if step == DAY:
            return None
        raise InputError(
            f"{part.file_name}: has a date for each surface temperature, but no time of day. "
            "Add the time to its timestamps, or name it in [[input]], as "
            'time = { column = "Date", hour = "Hour" }.'
        )
    if (lengths == step).all() and ((frame.index - table.index[0]) % step == step * 0).all():
        return None
    # A timestamp on a boundary goes with the interval that ends there, unless it names a start.
    offsets = {"start": lengths - INSTANT / 2, "middle": lengths / 2}
    stamps = pd.DatetimeIndex(
        frame.index.to_series() - offsets.get(part.stamp_position or "", lengths * 0)
    )
    rows = np.minimum(np.searchsorted(table.index, stamps), len(table) - 1)
    is_inside = (table[START].to_numpy()[rows] < stamps) & (stamps <= table.index[rows])
    if not is_inside.all():
        notes.append(
            f"{part.file_name}: no interval of the other inputs holds "
            f"{format_count(int((~is_inside).sum()), 'reading')}, "
            f"first at {stamps[~is_inside][0].floor('s')}. Such readings were left out."
        )
    return frame.drop(columns=START)[is_inside].set_axis(table.index[rows[is_inside]])
