"""The start and end of each row's interval, in the site's standard time."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from interrow.errors import InputError, format_count
from interrow.inputs.table import MAX_SUBDAILY_SECONDS
from interrow.readers import timestamps
from interrow.readers.sheet import Sheet
from interrow.readers.timestamps import detect_time_columns, time_column_names, to_standard_time
from interrow.site.inputs import Input
from interrow.site.methods import is_surface_column
from interrow.variables import END, START, find_variable, split_column_name

DAY = pd.Timedelta(days=1)
INSTANT = pd.Timedelta(seconds=1)  # the length of a reading, until it is given an interval
_FEW_A_DAY = 6
MIN_STEADY_ROWS = 12  # so many equal steps in a row are an interval, and no run of gaps


def is_surface_only(names: Iterable[str]) -> bool:
    """Whether there is a surface temperature, and nothing whose meaning hangs on its interval."""
    known = {name: variable for name in names if (variable := find_variable(name))}
    timed = (
        it.is_summed or (split_column_name(name) or "?")[0] == "SW_IN" for name, it in known.items()
    )
    return any(map(is_surface_column, known)) and not any(timed)


def _are_instants(times: pd.DatetimeIndex, sheet: Sheet, source: Input) -> bool:
    """Whether these are a few surface temperatures a day, and no part of a steady series."""
    names = [*source.columns, *(str(name).upper() for name in sheet.cells.columns)]
    if not is_surface_only(names) or times.normalize().value_counts().median() > _FEW_A_DAY:
        return False
    steps = pd.TimedeltaIndex(np.diff(times.unique().sort_values())).unique()
    return len(steps) != 1 or steps[0] >= DAY / _FEW_A_DAY


def _usual_step(times: pd.DatetimeIndex, sheet: Sheet, source: Input) -> pd.Timedelta:
    if source.interval:
        return pd.Timedelta(seconds=source.interval)
    if _are_instants(times, sheet, source):
        return INSTANT
    steps = pd.Series(np.diff(times.unique().sort_values()))
    if not steps.empty:
        step: pd.Timedelta = pd.Timedelta(steps.mode().iloc[0])
        if step < DAY or (step == DAY and (times == times.normalize()).all()):
            return step
    raise InputError(
        f"{sheet.path}: the stamps do not show how long each row's interval is. "
        "Give the input an interval in seconds, such as interval = 1800."
    )


def _own_steps(times: pd.DatetimeIndex, usual: pd.Timedelta, stamp: str) -> pd.TimedeltaIndex:
    """Each row's interval, which differs from the usual where a logger long kept another."""
    ordered = times.unique().sort_values()
    steps = pd.Series(np.diff(ordered))
    runs = (steps != steps.shift()).cumsum().to_numpy()
    kept = (np.bincount(runs)[runs] >= MIN_STEADY_ROWS) & (
        steps.dt.total_seconds() <= MAX_SUBDAILY_SECONDS
    )
    steady = steps.where(kept | (steps == usual)).reindex(range(len(ordered)))
    after, before = steady, steady.shift()
    own = after.fillna(before) if stamp == "start" else before.fillna(after)
    return pd.TimedeltaIndex(own.ffill().bfill().fillna(usual))[ordered.get_indexer(times)]


def _given_bounds(
    sheet: Sheet, columns: tuple[str, str], source: Input, utc_offset: float
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    start, end = (
        to_standard_time(
            timestamps.parse_timestamps(sheet, [c], source.time_format)[0],
            sheet,
            [c],
            source,
            utc_offset,
        )
        for c in columns
    )
    if (wrong := (end <= start) | (end - start > DAY)).any():
        raise sheet.cell_error(columns[1], wrong, "which is not within a day after its start.")
    return start, end


def interval_bounds(
    sheet: Sheet, source: Input, key: str, utc_offset: float
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    stamp, time = source.stamp, source.time or detect_time_columns(sheet)
    if time.column and not time.hour:
        column = sheet.require_column(time.column, f"{key}.time")
        if column.lower() == "date" and (clock := sheet.find_column("time")):
            time = time.model_copy(update={"hour": clock})
    if time.hour or not time.column:
        times, whole_days = timestamps.assemble_timestamps(
            sheet, time, f"{key}.time", source.time_format
        )
    else:
        first, last = sheet.find_column(START), sheet.find_column(END)
        if first and last and column in (first, last):
            return _given_bounds(sheet, (first, last), source, utc_offset)
        times, whole_days = timestamps.parse_timestamps(sheet, [column], source.time_format)
        stamp = stamp or ("start" if column == first else "end")
    if whole_days:
        if (again := times.duplicated()).mean() > 0.5:
            raise InputError(
                f"{sheet.path}, line {sheet.cells.index[again][0]}: the date repeats, with no time "
                'of day. Name the hour in [[input]], as time = { column = "Date", hour = "Hour" }.'
            )
        return times.as_unit("us"), times.as_unit("us") + DAY

    times = to_standard_time(times, sheet, time_column_names(time), source, utc_offset)
    step = _usual_step(times, sheet, source)
    if step == DAY and not source.stamp and stamp != "start" and (times == times.normalize()).all():
        sheet.notes.append(
            f"{sheet.path}: each midnight stamp was taken as the end of the day before. "
            'Set stamp = "start" if it names its own day, or "end" to confirm.'
        )
    steps: pd.Timedelta | pd.TimedeltaIndex = step
    if not source.interval and INSTANT < step < DAY and (np.diff(times) != step).any():
        steps = _own_steps(times, step, stamp or "end")
    end = times + steps * {"start": 1, "middle": 0.5}.get(stamp or "end", 0)
    ends = end.unique().sort_values()
    previous = ends.insert(0, ends[0] - DAY)[ends.get_indexer(end)]
    start = previous.where(previous > end - steps, end - steps)
    if shortened := int((end - start < steps).sum()):
        sheet.notes.append(
            f"{sheet.path}: {format_count(shortened, 'row')} came sooner than the usual "
            f"{step.total_seconds():g} s after the one before, and got shorter intervals."
        )
    return pd.DatetimeIndex(start), end
