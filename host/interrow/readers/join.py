"""The rows of all the files of one input.

One table from the rows of many files.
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
    """A mapped column need be in only some of the files, since sensors come and go."""
    parts: list[FileRows] = []
    notes: list[str] = []
    lacking: dict[str, dict[Path, InputError]] = {}
    for path in paths:
        lacks: dict[str, InputError] = {}
        frames, remarks = read_file(path, site, source, key, lacks)
        parts += [FileRows(frame, str(path), source.stamp) for frame in frames]
        notes += remarks
        for name, error in lacks.items():
            lacking.setdefault(name, {})[path] = error
    for name, errors in lacking.items():
        first = next(iter(errors))
        if len(errors) == len(set(paths)):
            raise errors[first]
        others = f" and {len(errors) - 1} more of the input's files" * (len(errors) > 1)
        notes.append(f"{first}{others}: no column {source.columns[name].source}, so no {name}.")
    return parts, notes


def join_on_time(
    parts: list[FileRows], irrigation_hours: list[float]
) -> tuple[pd.DataFrame, list[str]]:
    """Occasional readings of the surface go into the intervals of the other rows."""
    notes: list[str] = []
    parts = drop_stray_rows(parts, notes)
    occasional = [_is_occasional(part.frame) for part in parts]
    if all(occasional) or not any(occasional):
        return combine_intervals(parts, irrigation_hours, notes), notes
    steady = [part for part, few in zip(parts, occasional, strict=True) if not few]
    table = combine_intervals(steady, irrigation_hours, [])
    kept, placed = [], []
    for part, few in zip(parts, occasional, strict=True):
        if few and (moved := _placed(part, table, notes)) is not None:
            placed.append(part._replace(frame=moved))
        else:
            kept.append(part)
    table = combine_intervals(kept, irrigation_hours, notes)
    if placed:
        means = pd.concat(part.frame for part in placed).groupby(level=0).mean()
        means[START] = table[START].reindex(means.index)
        name = placed[0].file_name + (" or another file of readings" if len(placed) > 1 else "")
        table = merge_rows([FileRows(table, describe_files(kept)), FileRows(means, name)], notes)
    return table, notes


def _lengths(frame: pd.DataFrame) -> "pd.Series[pd.Timedelta]":
    return interval_lengths(frame).to_series(frame.index)


def _is_occasional(frame: pd.DataFrame) -> bool:
    if frame.empty or not is_surface_only(map(str, frame.columns)):
        return False
    lengths = _lengths(frame)
    covered = lengths.groupby(frame[START].dt.normalize().to_numpy()).sum()
    return bool(covered.median() <= MAX_SPARSE_FRACTION * DAY or (lengths == DAY).all())


def _placed(part: FileRows, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame | None:
    """Readings under the ends of the intervals that hold their stamps. None if they fit already."""
    frame, lengths, usual = part.frame, _lengths(part.frame), _lengths(table).median()
    if (lengths == DAY).all():
        if usual == DAY:
            return None
        raise InputError(
            f"{part.file_name}: has a date for each surface temperature, but no time of day. Add the "
            "time to its stamps, or name it in [[input]], as "
            'time = { column = "Date", hour = "Hour" }.'
        )
    if (lengths == usual).all() and ((frame.index - table.index[0]) % usual == usual * 0).all():
        return None
    # A stamp on a boundary goes with the interval that ends there, unless it names a start.
    nudge = {"start": lengths - INSTANT / 2, "middle": lengths / 2}
    stamps = pd.DatetimeIndex(
        frame.index.to_series() - nudge.get(part.stamp_position or "", lengths * 0)
    )
    rows = np.minimum(np.searchsorted(table.index, stamps), len(table) - 1)
    held = (table[START].to_numpy()[rows] < stamps) & (stamps <= table.index[rows])
    if not held.all():
        notes.append(
            f"{part.file_name}: no interval of the other inputs holds "
            f"{format_count(int((~held).sum()), 'reading')}, first at {stamps[~held][0].floor('s')}. "
            "Such readings were left out."
        )
    return frame.drop(columns=START)[held].set_axis(table.index[rows[held]])
