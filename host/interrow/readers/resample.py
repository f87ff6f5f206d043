"""Combine rows that have different intervals, or that come from overlapping files.

`combine_intervals` is the entry point. It groups the rows by their grid of times, and merges each
group with `merge_rows`. Where groups overlap in time, `regrid` puts the shorter rows into the
longer intervals. Daily and other long rows are spread over the result by `disaggregate_long_rows`.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.errors import format_count
from interrow.gapfill.water import spread_over_hours
from interrow.inputs.table import MAX_SUBDAILY_SECONDS, is_out_of_range
from interrow.readers.intervals import DAY, MIN_STEADY_ROWS
from interrow.variables import CANOPY_VARIABLES, START, find_variable, split_column_name

MIN_COVERAGE = 2 / 3  # the fraction of an interval that a mean needs
_ANGLES = ("WD", "PIVOT_ANGLE")
_EXTREMES = {"TA_MIN": np.fmin, "RH_MIN": np.fmin, "TA_MAX": np.fmax, "RH_MAX": np.fmax}

# These change so slowly that a daily value serves for any hour.
_SLOW_VARIABLES = (*CANOPY_VARIABLES, "SWC", "PERMITTIVITY", "EC", "PA", "BATTERY", "AUX")

_MAX_SUBDAILY_STEP = pd.Timedelta(seconds=MAX_SUBDAILY_SECONDS)
_MIDNIGHT = pd.Timestamp("2000-01-01")

_Grid = tuple[pd.Timedelta, pd.Timedelta]  # the step, and its shift from midnight


def base_variable(column: str) -> str:
    """Return a column's variable, such as TS for TS_1_2_1, or an empty text if it has none."""
    return (split_column_name(column) or ("", ""))[0]


def is_summed_column(column: str) -> bool:
    """Return whether a column is added over time, like rain, and not averaged."""
    variable = find_variable(column)
    return column == "ETO_LOGGER" or bool(variable and variable.is_summed)


class _Overlaps:
    """The segments that result from cutting rows at the boundaries of a grid of intervals.

    For each segment, `row` is its row and `cell` is its interval of the grid. `coverage` is its
    fraction of that interval, and `row_fraction` is its fraction of the row. `starts` holds the
    start of each interval that has a segment.
    """

    def __init__(self, frame: pd.DataFrame, step: pd.Timedelta, origin: pd.Timestamp) -> None:
        start = ((frame[START] - origin) / step).to_numpy()
        end = ((frame.index.to_series() - origin) / step).to_numpy()
        counts = (np.ceil(end) - np.floor(start)).astype(np.intp)
        self.row = np.repeat(np.arange(len(frame)), counts)
        within = np.arange(len(self.row)) - (counts.cumsum() - counts)[self.row]
        cell = np.floor(start)[self.row] + within
        self.coverage = np.minimum(end[self.row], cell + 1) - np.maximum(start[self.row], cell)
        self.row_fraction = self.coverage / (end - start)[self.row]
        cells, self.cell = np.unique(cell.astype(np.int64), return_inverse=True)
        self.starts = pd.DatetimeIndex(origin + pd.Index(cells) * step).as_unit("us")

    def total(self, values: Floats) -> Floats:
        """Add the segments' values within each interval, counting NaN as 0."""
        return np.bincount(self.cell, np.nan_to_num(values)).astype(float)

    def extreme(self, values: Floats, pick: np.ufunc) -> Floats:
        """Return the least or greatest value in each interval, as `pick` is np.fmin or np.fmax."""
        extremes = np.full(len(self.starts), np.nan)
        pick.at(extremes, self.cell, values)
        return extremes

    def combine(self, name: str, values: Floats) -> tuple[Floats, np.ndarray]:
        """Return a column's values on the grid, and which intervals had some values but too few."""
        values = values[self.row].clip(-1e100, 1e100)  # still out of range, but sums stay finite
        coverage = self.total(self.coverage * ~np.isnan(values))
        has_enough = coverage > (1 if is_summed_column(name) else MIN_COVERAGE) - 1e-6
        if name.endswith("_QC"):
            combined, has_enough = self.extreme(values, np.fmax), coverage > 0
        elif name.endswith("_END") or "_DAY_" in name:
            combined = values[np.flatnonzero(np.diff(self.cell, append=-1))]
        elif is_summed_column(name) or name.endswith("_N"):
            combined = self.total(values * self.row_fraction)
        elif base_variable(name) in _EXTREMES:
            combined = self.extreme(values, _EXTREMES[base_variable(name)])
        elif base_variable(name) in _ANGLES:
            east, north = (
                self.total(component(np.radians(values)) * self.coverage)
                for component in (np.sin, np.cos)
            )
            combined = np.degrees(np.arctan2(east, north)).round(6) % 360
        else:
            combined = self.total(values * self.coverage) / np.where(has_enough, coverage, np.nan)
        return np.where(has_enough, combined.round(9), np.nan), (coverage > 0) & ~has_enough


def regrid(
    frame: pd.DataFrame, step: pd.Timedelta, origin: pd.Timestamp, place: str, notes: list[str]
) -> pd.DataFrame:
    """Put rows into intervals of length `step`, one of which begins at `origin`.

    Totals are added and most other values are averaged, leaving out impossible readings. The rows
    must be in order and must not overlap. `place` begins each note.
    """
    overlaps = _Overlaps(frame, step, origin)
    columns, impossible_counts = {}, {}
    is_partial = np.zeros(len(overlaps.starts), bool)
    for name in map(str, frame.columns.drop(START)):
        values = frame[name].to_numpy(float)
        variable = find_variable(name)
        if variable and (is_impossible := is_out_of_range(values, variable)).any():
            values, impossible_counts[name] = (
                np.where(is_impossible, np.nan, values),
                int(is_impossible.sum()),
            )
        columns[name], lacks_values = overlaps.combine(name, values)
        is_partial |= lacks_values
    ends = (overlaps.starts + step).rename(frame.index.name)
    if is_partial.any():
        notes.append(
            f"{place}: its rows cover only part of "
            f"{format_count(int(is_partial.sum()), 'interval')}, "
            f"first ending at {ends[is_partial][0]}. Totals are left empty there, and so are means "
            f"that cover under {MIN_COVERAGE:.0%} of the interval."
        )
    if impossible_counts:
        notes.append(
            f"{place}: left {format_count(sum(impossible_counts.values()), 'impossible reading')} "
            f"of {', '.join(impossible_counts)} out of the longer intervals."
        )
    return pd.DataFrame({START: overlaps.starts.to_numpy(), **columns}, ends)


def _spread_irrigation(
    daily: "pd.Series[float]", table: pd.DataFrame, hours: list[float]
) -> Floats:
    """Spread daily depths of irrigation [mm] over the table's rows between the two `hours`.

    A log lists only the days with irrigation, so the days between them get 0.
    """
    starts, ends = table[START].to_numpy(), table.index.to_numpy()
    dates = daily.index.to_numpy()
    depths = np.where((ends > dates[0]) & (starts < dates[-1] + DAY.to_numpy()), 0.0, np.nan)
    for date, depth in zip(dates, daily.to_numpy(), strict=True):
        rows, shares = spread_over_hours(starts, ends, date, hours)
        if len(shares):
            depths[rows] = np.nan_to_num(depths[rows]) + depth * shares / shares.sum()
    return depths


def disaggregate_long_rows(
    table: pd.DataFrame,
    long_rows: pd.DataFrame,
    irrigation_hours: list[float],
    place: str,
    notes: list[str],
) -> pd.DataFrame:
    """Return the values that long rows, such as days, imply for each of the table's shorter rows.

    Totals are shared out, slowly changing values are repeated, and the rest are left out. Daily
    irrigation is spread between the two `irrigation_hours`. `place` begins each note.
    """
    lengths = table.index.to_numpy() - table[START].to_numpy()
    midpoints = table[START].to_numpy() + lengths / 2
    long_starts, long_ends = long_rows[START].to_numpy(), long_rows.index.to_numpy()
    rows = np.minimum(np.searchsorted(long_ends, midpoints, "right"), len(long_rows) - 1)
    is_inside = (long_starts[rows] <= midpoints) & (midpoints < long_ends[rows])
    long_lengths = long_ends - long_starts
    columns: dict[str, Floats] = {}
    names_by_treatment: dict[str, list[str]] = {}
    for name in filter(find_variable, map(str, long_rows.columns)):
        values = np.where(is_inside, long_rows[name].to_numpy(float)[rows], np.nan)
        if base_variable(name) == "IRRIGATION" and (long_lengths == DAY).all():
            daily = long_rows[name].set_axis(long_rows[START])
            columns[name] = _spread_irrigation(daily, table, irrigation_hours)
            first_hour, last_hour = irrigation_hours
            treatment = f"spread over management.irrigation_hours, {first_hour:g} to {last_hour:g}"
            if (lost := daily.sum() - np.nansum(columns[name])) > 1e-6:
                treatment += f", but for {lost:g} mm in hours that no row covers"
        elif is_summed_column(name):
            covered = np.bincount(rows, is_inside * (lengths / long_lengths[rows]))[rows]
            columns[name] = (
                values * (lengths / long_lengths[rows]) / np.where(is_inside, covered, np.nan)
            )
            treatment = "shared evenly among the shorter rows"
        elif base_variable(name) in _SLOW_VARIABLES:
            columns[name], treatment = values, "held through the shorter rows"
        else:
            treatment = "left out, because such a value says little about any one hour"
        names_by_treatment.setdefault(treatment, []).append(name)
    summary = "; ".join(
        f"{', '.join(names)} {treatment}" for treatment, names in names_by_treatment.items()
    )
    notes.append(f"{place}: its rows are longer than the table's intervals: {summary}.")
    if (unused := ~np.isin(np.arange(len(long_rows)), rows[is_inside])).any():
        notes.append(
            f"{place}: left out {format_count(int(unused.sum()), 'row')}, first starting at "
            f"{long_rows[START][unused].iloc[0]}, where there are no shorter rows. "
            "To use them, run this file on its own."
        )
    return pd.DataFrame({START: table[START], **columns}, table.index)


class FileRows(NamedTuple):
    """Rows that were read from a file, indexed by the end of their intervals."""

    frame: pd.DataFrame
    file_name: str  # for messages
    stamp_position: str | None = None  # the input's `stamp`: "start", "middle" or "end"


def describe_files(parts: list[FileRows]) -> str:
    """Name the files of these rows for a message, as in "a.csv and 3 other files"."""
    names = list(dict.fromkeys(part.file_name for part in parts))
    return " and ".join(names if len(names) < 3 else [names[0], f"{len(names) - 1} other files"])


def interval_lengths(frame: pd.DataFrame) -> pd.TimedeltaIndex:
    """Return the length of each row's interval."""
    return pd.TimedeltaIndex(frame.index.to_numpy() - frame[START].to_numpy())


def _may_be_clock_change(times: pd.Index) -> bool:
    """Return whether all the times fall on Sunday nights when daylight saving might end."""
    nights = pd.DatetimeIndex(times)
    return bool(
        (nights.month.isin([4, 10, 11]) & (nights.day_of_week == 6) & (nights.hour < 4)).all()
    )


def merge_rows(parts: list[FileRows], notes: list[str]) -> pd.DataFrame:
    """Merge rows that end at the same time, and return all rows in order.

    Where values disagree the first is kept, with a note. Where starts differ the earliest is kept.
    """
    rows = pd.concat([part.frame for part in parts], sort=False)
    if not rows.index.has_duplicates:
        return rows.sort_index()
    by_end = rows.groupby(level=0)
    table = by_end.first()
    table[START] = by_end[START].min()
    is_repeat = rows.index.duplicated(keep=False)
    repeats = rows[is_repeat]
    merged = table.loc[repeats.index]

    def files_with(time: pd.Timestamp) -> str:
        return describe_files([part for part in parts if time in part.frame.index])

    if len(uneven := repeats.index[repeats[START] != merged[START]].unique()):
        notes.append(
            f"{files_with(uneven.min())}: one covers only part of "
            f"{format_count(len(uneven), 'interval')}, first ending at {uneven.min()}. "
            "Its values were used for the whole interval."
        )
    names = rows.columns.drop(START)
    row_values, merged_values = repeats[names].to_numpy(float), merged[names].to_numpy(float)
    # A file saved again, or in another format, may keep fewer digits.
    differing = ~np.isnan(row_values) & ~np.isclose(row_values, merged_values, rtol=1e-6, atol=1e-9)
    if len(conflicts := repeats.index[differing.any(axis=1)].unique()):
        time = conflicts.min()
        cell = np.argwhere(differing & (repeats.index == time)[:, None])[0]
        note = (
            f"{files_with(time)}: different values for the same time in "
            f"{format_count(len(conflicts), 'interval')}, first {names[cell[1]]} at {time} "
            f"({merged_values[*cell]:g} and {row_values[*cell]:g}). The earlier row's were kept."
        )
        if _may_be_clock_change(conflicts):
            note += ' If the clocks went back, set the input\'s clock, such as "America/Chicago".'
        notes.append(note)
    return table


def _format_step(step: pd.Timedelta) -> str:
    seconds = step.total_seconds()
    units = ((3600, "h"), (60, "min"), (1, "s"))
    size, unit = next((size, unit) for size, unit in units if seconds % size == 0)
    return f"{seconds / size:g} {unit}"


def _commonest(values: np.ndarray) -> pd.Timedelta:
    """Return the commonest duration, or the longest of those that tie."""
    durations, counts = np.unique(values, return_counts=True)
    return pd.TimedeltaIndex(durations)[::-1][int(counts[::-1].argmax())]


def _group_by_grid(parts: list[FileRows]) -> dict[_Grid, list[FileRows]]:
    """Group rows by the length of their intervals and by the intervals' shift from midnight.

    A few rows that were cut short, as by a restart, stay with the rest of their file.
    """
    grids: dict[_Grid, list[FileRows]] = {}
    for part in parts:
        lengths = interval_lengths(part.frame).to_numpy()
        _, length_index, counts = np.unique(lengths, return_inverse=True, return_counts=True)
        is_steady = counts[length_index] >= max(MIN_STEADY_ROWS, len(lengths) / 100)
        steps = np.where(is_steady, lengths, _commonest(lengths).to_numpy())
        for step in pd.TimedeltaIndex(np.unique(steps)):
            has_step = steps == step.to_numpy()
            frame = part.frame if has_step.all() else part.frame[has_step]
            shift = _commonest((frame.index.to_numpy() - _MIDNIGHT.to_numpy()) % step.to_numpy())
            grids.setdefault((step, shift), []).append(part._replace(frame=frame))
    return grids


def _trim_overlaps(table: pd.DataFrame) -> pd.DataFrame:
    """Make any row that overlaps the row before it start where that row ends."""
    starts = table[START].to_numpy(copy=True)
    starts[1:] = np.maximum(starts[1:], table.index.to_numpy()[:-1])
    return table.assign(**{START: starts})


def _any_overlap(series: list[FileRows]) -> bool:
    """Return whether any two rows of these series overlap in time."""
    starts = pd.concat(part.frame[START] for part in series).sort_index()
    return bool((starts.to_numpy()[1:] < starts.index.to_numpy()[:-1]).any())


def _weather_score(series: list[FileRows]) -> int:
    """Score how much of the models' weather these rows hold. Sunlight outranks temperature."""
    variables = {base_variable(str(name)) for part in series for name in part.frame.columns}
    return 2 * ("SW_IN" in variables) + bool(variables & {"TA", "TA_MAX"})


def _regrid_to_longest(series: dict[_Grid, FileRows], notes: list[str]) -> list[FileRows]:
    """Put every series on the grid that has the longest step."""
    step, shift = max(series, key=lambda grid: (grid[0], len(series[grid].frame)))
    regridded = []
    for grid, rows in series.items():
        if grid != (step, shift):
            notes.append(
                f"{rows.file_name}: its rows of {_format_step(grid[0])} were put into the "
                f"intervals of {series[step, shift].file_name}, of {_format_step(step)}: "
                "totals added, the rest averaged."
            )
            frame = regrid(rows.frame, step, _MIDNIGHT + shift, rows.file_name, notes)
            rows = rows._replace(frame=frame)
        regridded.append(rows)
    return regridded


def combine_intervals(
    parts: list[FileRows], irrigation_hours: list[float], notes: list[str]
) -> pd.DataFrame:
    """Join the rows of many files into one table in which no rows overlap.

    The table keeps intervals of 3 hours or less, unless the longer rows hold more of the weather
    that the models need. A daily depth of irrigation is spread between the two `irrigation_hours`.
    """
    series = {
        grid: FileRows(_trim_overlaps(merge_rows(group, notes)), describe_files(group))
        for grid, group in _group_by_grid(parts).items()
    }
    if len(series) == 1:
        return next(iter(series.values())).frame
    short = {grid: rows for grid, rows in series.items() if grid[0] <= _MAX_SUBDAILY_STEP}
    long = [rows for grid, rows in series.items() if grid not in short]
    if not short or _weather_score(long) > _weather_score(list(short.values())):
        short, long = series, []
    chosen = list(short.values())
    if _any_overlap(chosen) or max(short)[0] > _MAX_SUBDAILY_STEP:
        chosen = _regrid_to_longest(short, notes)
    elif len({step for step, _ in short}) > 1:
        first_starts = sorted(
            (rows.frame[START].iloc[0], step) for (step, _), rows in short.items()
        )
        summary = ", ".join(f"{_format_step(step)} from {start}" for start, step in first_starts)
        notes.append(
            f"{describe_files(parts)}: the interval changes ({summary}). Each row keeps its own."
        )
    table = _trim_overlaps(merge_rows(chosen, notes))
    for rows in long:
        spread = disaggregate_long_rows(table, rows.frame, irrigation_hours, rows.file_name, notes)
        if shared_names := [str(name) for name in spread.columns.drop(START) if name in table]:
            notes.append(
                f"{rows.file_name}: gives {', '.join(shared_names)} only where shorter rows do not."
            )
        table = table.assign(
            **{
                str(name): table[name].fillna(spread[name])
                if name in shared_names
                else spread[name]
                for name in spread.columns.drop(START)
            }
        )
    return table
