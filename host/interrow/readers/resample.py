"""Rows of one interval put on a grid of another.

One interval for rows that have several.

Days, and other long rows, laid over a table of short intervals.

Rows that end together, made one.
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

MIN_COVERAGE = 2 / 3  # of an interval, for a mean to stand for it
_ANGLES = ("WD", "PIVOT_ANGLE")
_EXTREMES = {"TA_MIN": np.fmin, "RH_MIN": np.fmin, "TA_MAX": np.fmax, "RH_MAX": np.fmax}


def base_variable(column: str) -> str:
    return (split_column_name(column) or ("", ""))[0]


def is_summed_column(column: str) -> bool:
    variable = find_variable(column)
    return column == "ETO_LOGGER" or bool(variable and variable.is_summed)


class _Pieces:
    """Each row, cut where it crosses from one interval of the grid to the next."""

    def __init__(self, frame: pd.DataFrame, step: pd.Timedelta, origin: pd.Timestamp) -> None:
        start = ((frame[START] - origin) / step).to_numpy()
        end = ((frame.index.to_series() - origin) / step).to_numpy()
        counts = (np.ceil(end) - np.floor(start)).astype(np.intp)
        self.row = np.repeat(np.arange(len(frame)), counts)
        within = np.arange(len(self.row)) - (counts.cumsum() - counts)[self.row]
        cell = np.floor(start)[self.row] + within
        self.cover = np.minimum(end[self.row], cell + 1) - np.maximum(start[self.row], cell)
        self.share = self.cover / (end - start)[self.row]
        cells, self.cell = np.unique(cell.astype(np.int64), return_inverse=True)
        self.starts = pd.DatetimeIndex(origin + pd.Index(cells) * step).as_unit("us")

    def add(self, values: Floats) -> Floats:
        return np.bincount(self.cell, np.nan_to_num(values)).astype(float)

    def extreme(self, values: Floats, pick: np.ufunc) -> Floats:
        found = np.full(len(self.starts), np.nan)
        pick.at(found, self.cell, values)
        return found

    def combine(self, name: str, values: Floats) -> tuple[Floats, np.ndarray]:
        """A column's values on the grid, and where too little of an interval has any."""
        values = values[self.row].clip(-1e100, 1e100)  # still out of range, but sums stay finite
        cover = self.add(self.cover * ~np.isnan(values))
        enough = cover > (1 if is_summed_column(name) else MIN_COVERAGE) - 1e-6
        if name.endswith("_QC"):
            found, enough = self.extreme(values, np.fmax), cover > 0
        elif name.endswith("_END") or "_DAY_" in name:
            found = values[np.flatnonzero(np.diff(self.cell, append=-1))]
        elif is_summed_column(name) or name.endswith("_N"):
            found = self.add(values * self.share)
        elif base_variable(name) in _EXTREMES:
            found = self.extreme(values, _EXTREMES[base_variable(name)])
        elif base_variable(name) in _ANGLES:
            east, north = (self.add(it(np.radians(values)) * self.cover) for it in (np.sin, np.cos))
            found = np.degrees(np.arctan2(east, north)).round(6) % 360
        else:
            found = self.add(values * self.cover) / np.where(enough, cover, np.nan)
        return np.where(enough, found.round(9), np.nan), (cover > 0) & ~enough


def regrid(
    frame: pd.DataFrame, step: pd.Timedelta, origin: pd.Timestamp, place: str, notes: list[str]
) -> pd.DataFrame:
    """The rows must be in order, and must not overlap."""
    pieces = _Pieces(frame, step, origin)
    columns, thin, wild = {}, np.zeros(len(pieces.starts), bool), {}
    for name in map(str, frame.columns.drop(START)):
        values = frame[name].to_numpy(float)
        if (variable := find_variable(name)) and (wrong := is_out_of_range(values, variable)).any():
            values, wild[name] = np.where(wrong, np.nan, values), int(wrong.sum())
        columns[name], lost = pieces.combine(name, values)
        thin |= lost
    ends = (pieces.starts + step).rename(frame.index.name)
    if thin.any():
        notes.append(
            f"{place}: its rows cover only part of {format_count(int(thin.sum()), 'interval')}, first "
            f"ending at {ends[thin][0]}. There a total is left empty, as is a mean of under "
            f"{MIN_COVERAGE:.0%} of the interval."
        )
    if wild:
        notes.append(
            f"{place}: left {format_count(sum(wild.values()), 'impossible reading')} of "
            f"{', '.join(wild)} out of the longer intervals."
        )
    return pd.DataFrame({START: pieces.starts.to_numpy(), **columns}, ends)


# These change too little in a day for its value to mislead in any hour.
_SLOW = (
    *CANOPY_VARIABLES,
    *("SWC", "PERMITTIVITY", "EC", "PA", "BATTERY", "AUX"),
)


def _irrigation(daily: "pd.Series[float]", table: pd.DataFrame, hours: list[float]) -> Floats:
    """A log lists the days of watering, so the days between them had none."""
    starts, ends = table[START].to_numpy(), table.index.to_numpy()
    dates = daily.index.to_numpy()
    depths = np.where((ends > dates[0]) & (starts < dates[-1] + DAY.to_numpy()), 0.0, np.nan)
    for date, depth in zip(dates, daily.to_numpy(), strict=True):
        rows, shares = spread_over_hours(starts, ends, date, hours)
        if len(shares):
            depths[rows] = np.nan_to_num(depths[rows]) + depth * shares / shares.sum()
    return depths


def disaggregate_long_rows(
    table: pd.DataFrame, long: pd.DataFrame, hours: list[float], place: str, notes: list[str]
) -> pd.DataFrame:
    """What the long rows can say of each of the table's. `hours` are those of irrigation."""
    lengths = table.index.to_numpy() - table[START].to_numpy()
    middles = table[START].to_numpy() + lengths / 2
    rows = np.minimum(np.searchsorted(long.index.to_numpy(), middles, "right"), len(long) - 1)
    held = (long[START].to_numpy()[rows] <= middles) & (middles < long.index.to_numpy()[rows])
    spans = long.index.to_numpy() - long[START].to_numpy()
    columns: dict[str, Floats] = {}
    fates: dict[str, list[str]] = {}
    for name in filter(find_variable, map(str, long.columns)):
        values = np.where(held, long[name].to_numpy(float)[rows], np.nan)
        if base_variable(name) == "IRRIGATION" and (spans == DAY).all():
            daily = long[name].set_axis(long[START])
            columns[name] = _irrigation(daily, table, hours)
            fate = f"spread over management.irrigation_hours, {hours[0]:g} to {hours[1]:g}"
            if (lost := daily.sum() - np.nansum(columns[name])) > 1e-6:
                fate += f", but for {lost:g} mm in hours that no row covers"
        elif is_summed_column(name):
            covered = np.bincount(rows, held * (lengths / spans[rows]))[rows]
            columns[name] = values * (lengths / spans[rows]) / np.where(held, covered, np.nan)
            fate = "shared evenly among the shorter rows"
        elif base_variable(name) in _SLOW:
            columns[name], fate = values, "held through the shorter rows"
        else:
            fate = "left out, being no guide to any one hour"
        fates.setdefault(fate, []).append(name)
    told = "; ".join(f"{', '.join(names)} {fate}" for fate, names in fates.items())
    notes.append(f"{place}: its rows are longer than the table's intervals: {told}.")
    if (unused := ~np.isin(np.arange(len(long)), rows[held])).any():
        notes.append(
            f"{place}: left out {format_count(int(unused.sum()), 'row')}, first starting at "
            f"{long[START][unused].iloc[0]}, with no shorter rows to lie over. "
            "To use them, run this file apart."
        )
    return pd.DataFrame({START: table[START], **columns}, table.index)


class FileRows(NamedTuple):
    frame: pd.DataFrame
    file_name: str  # of their file
    stamp_position: str | None = None  # the part of its interval that each stamp named


def describe_files(parts: list[FileRows]) -> str:
    names = list(dict.fromkeys(part.file_name for part in parts))
    return " and ".join(names if len(names) < 3 else [names[0], f"{len(names) - 1} other files"])


def interval_lengths(frame: pd.DataFrame) -> pd.TimedeltaIndex:
    return pd.TimedeltaIndex(frame.index.to_numpy() - frame[START].to_numpy())


def _may_be_clock_change(times: pd.Index) -> bool:
    nights = pd.DatetimeIndex(times)
    return bool(
        (nights.month.isin([4, 10, 11]) & (nights.day_of_week == 6) & (nights.hour < 4)).all()
    )


def merge_rows(parts: list[FileRows], notes: list[str]) -> pd.DataFrame:
    """Where rows disagree the first is kept, with a note. The longer interval stands."""
    rows = pd.concat([part.frame for part in parts], sort=False)
    if not rows.index.has_duplicates:
        return rows.sort_index()
    by_end = rows.groupby(level=0)
    table = by_end.first()
    table[START] = by_end[START].min()
    again = rows.index.duplicated(keep=False)
    repeats = rows[again]
    kept = table.loc[repeats.index]

    def holders(when: pd.Timestamp) -> str:
        return describe_files([part for part in parts if when in part.frame.index])

    if len(uneven := repeats.index[repeats[START] != kept[START]].unique()):
        notes.append(
            f"{holders(uneven.min())}: one covers only part of {format_count(len(uneven), 'interval')}"
            f", first ending at {uneven.min()}. Its values stand for the whole."
        )
    names = rows.columns.drop(START)
    own, first = repeats[names].to_numpy(float), kept[names].to_numpy(float)
    # A file saved again, or in another format, may keep fewer digits.
    differing = ~np.isnan(own) & ~np.isclose(own, first, rtol=1e-6, atol=1e-9)
    if len(conflicts := repeats.index[differing.any(axis=1)].unique()):
        when = conflicts.min()
        at = np.argwhere(differing & (repeats.index == when)[:, None])[0]
        note = (
            f"{holders(when)}: different values for the same time in "
            f"{format_count(len(conflicts), 'interval')}, first {names[at[1]]} at {when} "
            f"({first[*at]:g} and {own[*at]:g}). The earlier row's were kept."
        )
        if _may_be_clock_change(conflicts):
            note += ' If the clocks went back, set the input\'s clock, such as "America/Chicago".'
        notes.append(note)
    return table


_LONGEST_SHORT = pd.Timedelta(seconds=MAX_SUBDAILY_SECONDS)
_MIDNIGHT = pd.Timestamp("2000-01-01")

_Grids = dict[tuple[pd.Timedelta, pd.Timedelta], list[FileRows]]  # by step, and shift from midnight


def _spoken(step: pd.Timedelta) -> str:
    seconds = step.total_seconds()
    size, unit = next(it for it in ((3600, "h"), (60, "min"), (1, "s")) if seconds % it[0] == 0)
    return f"{seconds / size:g} {unit}"


def _commonest(values: np.ndarray) -> pd.Timedelta:
    """The longest, in a tie."""
    found, counts = np.unique(values, return_counts=True)
    return pd.TimedeltaIndex(found)[::-1][int(counts[::-1].argmax())]


def _by_grid(parts: list[FileRows]) -> _Grids:
    """A few rows cut short, as by a restart, go with the rest of their file."""
    grids: _Grids = {}
    for part in parts:
        lengths = interval_lengths(part.frame).to_numpy()
        _, kinds, counts = np.unique(lengths, return_inverse=True, return_counts=True)
        steady = counts[kinds] >= max(MIN_STEADY_ROWS, len(lengths) / 100)
        steps = np.where(steady, lengths, _commonest(lengths).to_numpy())
        for step in pd.TimedeltaIndex(np.unique(steps)):
            own = steps == step.to_numpy()
            frame = part.frame if own.all() else part.frame[own]
            shift = _commonest((frame.index.to_numpy() - _MIDNIGHT.to_numpy()) % step.to_numpy())
            grids.setdefault((step, shift), []).append(part._replace(frame=frame))
    return grids


def _one_after_another(table: pd.DataFrame) -> pd.DataFrame:
    """A row that reaches back into the one before begins where that ends."""
    starts = table[START].to_numpy(copy=True)
    starts[1:] = np.maximum(starts[1:], table.index.to_numpy()[:-1])
    return table.assign(**{START: starts})


def _overlap(series: list[FileRows]) -> bool:
    spans = pd.concat(it.frame[START] for it in series).sort_index()
    return bool((spans.to_numpy()[1:] < spans.index.to_numpy()[:-1]).any())


def _weather_in(series: list[FileRows]) -> int:
    """How much there is of what drives the models."""
    held = {base_variable(str(name)) for it in series for name in it.frame.columns}
    return 2 * ("SW_IN" in held) + bool(held & {"TA", "TA_MAX"})


def _on_one_grid(
    series: dict[tuple[pd.Timedelta, pd.Timedelta], FileRows], notes: list[str]
) -> list[FileRows]:
    step, shift = max(series, key=lambda grid: (grid[0], len(series[grid].frame)))
    moved = []
    for grid, rows in series.items():
        if grid != (step, shift):
            notes.append(
                f"{rows.file_name}: its rows of {_spoken(grid[0])} were put into the intervals of "
                f"{series[step, shift].file_name}, of {_spoken(step)}: totals added, the rest averaged."
            )
            frame = regrid(rows.frame, step, _MIDNIGHT + shift, rows.file_name, notes)
            rows = rows._replace(frame=frame)
        moved.append(rows)
    return moved


def combine_intervals(
    parts: list[FileRows], irrigation_hours: list[float], notes: list[str]
) -> pd.DataFrame:
    series = {
        grid: FileRows(_one_after_another(merge_rows(group, notes)), describe_files(group))
        for grid, group in _by_grid(parts).items()
    }
    if len(series) == 1:
        return next(iter(series.values())).frame
    short = {grid: rows for grid, rows in series.items() if grid[0] <= _LONGEST_SHORT}
    long = [rows for grid, rows in series.items() if grid not in short]
    if not short or _weather_in(long) > _weather_in(list(short.values())):
        short, long = series, []
    chosen = list(short.values())
    if _overlap(chosen) or max(short)[0] > _LONGEST_SHORT:
        chosen = _on_one_grid(short, notes)
    elif len({step for step, _ in short}) > 1:
        firsts = sorted((rows.frame[START].iloc[0], step) for (step, _), rows in short.items())
        told = ", ".join(f"{_spoken(step)} from {first}" for first, step in firsts)
        notes.append(
            f"{describe_files(parts)}: the interval changes ({told}). Each row keeps its own."
        )
    table = _one_after_another(merge_rows(chosen, notes))
    for rows in long:
        laid = disaggregate_long_rows(table, rows.frame, irrigation_hours, rows.file_name, notes)
        if both := [str(name) for name in laid.columns.drop(START) if name in table]:
            notes.append(
                f"{rows.file_name}: gives {', '.join(both)} only where shorter rows do not."
            )
        table = table.assign(
            **{
                str(name): table[name].fillna(laid[name]) if name in both else laid[name]
                for name in laid.columns.drop(START)
            }
        )
    return table
