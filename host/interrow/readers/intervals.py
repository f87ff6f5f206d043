"""Work out the start and end of each row's interval, in the site's standard time."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from interrow.errors import InputError, format_count
from interrow.inputs.table import MAX_SUBDAILY_SECONDS
from interrow.readers import timestamps
from interrow.readers.sheet import Sheet
from interrow.readers.time_zones import to_standard_time
from interrow.readers.timestamps import detect_time_columns, time_column_names
from interrow.site.inputs import Input
from interrow.site.methods import is_surface_column
from interrow.variables import END, START, find_variable, split_column_name

DAY = pd.Timedelta(days=1)
INSTANT = pd.Timedelta(seconds=1)  # the length of a spot reading, until it joins an interval
_MAX_INSTANTS_PER_DAY = 6
MIN_STEADY_ROWS = 12  # This many equal steps in a row show a new interval, not a run of gaps.


def is_surface_only(names: Iterable[str]) -> bool:
    """Return whether columns hold a surface temperature, and no total or sunlight.

    Totals and sunlight cannot be interpreted without knowing their interval.
    """
    variables = {name: variable for name in names if (variable := find_variable(name))}
    needs_interval = (
        variable.is_summed or (split_column_name(name) or "?")[0] == "SW_IN"
        for name, variable in variables.items()
    )
    return any(map(is_surface_column, variables)) and not any(needs_interval)


def _are_instants(times: pd.DatetimeIndex, sheet: Sheet, source: Input) -> bool:
    """Return whether the rows are a few spot readings of surface temperature a day."""
    names = [*source.columns, *(str(name).upper() for name in sheet.cells.columns)]
    if (
        not is_surface_only(names)
        or times.normalize().value_counts().median() > _MAX_INSTANTS_PER_DAY
    ):
        return False
    steps = pd.TimedeltaIndex(np.diff(times.unique().sort_values())).unique()
    return len(steps) != 1 or steps[0] >= DAY / _MAX_INSTANTS_PER_DAY


def _usual_step(times: pd.DatetimeIndex, sheet: Sheet, source: Input) -> pd.Timedelta:
    """Return the input's interval if it has one, or else the commonest step between rows."""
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
        f"{sheet.path}: the timestamps do not show how long each row's interval is. "
        "Give the input an interval in seconds, such as interval = 1800."
    )


def _row_steps(
    times: pd.DatetimeIndex, usual_step: pd.Timedelta, stamp_position: str
) -> pd.TimedeltaIndex:
    """Return the length of each row's interval, allowing for a logger whose interval changed."""
    ordered = times.unique().sort_values()
    steps = pd.Series(np.diff(ordered))
    runs = (steps != steps.shift()).cumsum().to_numpy()
    is_steady = (np.bincount(runs)[runs] >= MIN_STEADY_ROWS) & (
        steps.dt.total_seconds() <= MAX_SUBDAILY_SECONDS
    )
    steady = steps.where(is_steady | (steps == usual_step)).reindex(range(len(ordered)))
    after, before = steady, steady.shift()
    lengths = after.fillna(before) if stamp_position == "start" else before.fillna(after)
    return pd.TimedeltaIndex(lengths.ffill().bfill().fillna(usual_step))[ordered.get_indexer(times)]


def _read_bounds(
    sheet: Sheet, columns: tuple[str, str], source: Input, utc_offset: float
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Read the intervals from a column of starts and a column of ends."""
    start, end = (
        to_standard_time(
            timestamps.parse_timestamps(sheet, [column], source.time_format)[0],
            sheet,
            [column],
            source,
            utc_offset,
        )
        for column in columns
    )
    if (is_wrong := (end <= start) | (end - start > DAY)).any():
        raise sheet.cell_error(columns[1], is_wrong, "which is not within a day after its start.")
    return start, end


def interval_bounds(
    sheet: Sheet, source: Input, key: str, utc_offset: float
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Return the start and the end of each row's interval, in the site's standard time.

    A date without a time stands for that whole day. `key` names the input in messages, and
    `utc_offset` is the site's, in hours.
    """
    stamp_position, time = source.stamp, source.time or detect_time_columns(sheet)
    if time.column and not time.hour:
        column = sheet.require_column(time.column, f"{key}.time")
        if column.lower() == "date" and (hour_column := sheet.find_column("time")):
            time = time.model_copy(update={"hour": hour_column})
    if time.hour or not time.column:
        times, dates_alone = timestamps.assemble_timestamps(
            sheet, time, f"{key}.time", source.time_format
        )
    else:
        start_column, end_column = sheet.find_column(START), sheet.find_column(END)
        if start_column and end_column and column in (start_column, end_column):
            return _read_bounds(sheet, (start_column, end_column), source, utc_offset)
        times, dates_alone = timestamps.parse_timestamps(sheet, [column], source.time_format)
        stamp_position = stamp_position or ("start" if column == start_column else "end")
    if dates_alone:
        if (is_repeat := times.duplicated()).mean() > 0.5:
            raise InputError(
                f"{sheet.path}, line {sheet.cells.index[is_repeat][0]}: the date repeats, "
                "with no time of day. "
                'Name the hour in [[input]], as time = { column = "Date", hour = "Hour" }.'
            )
        return times.as_unit("us"), times.as_unit("us") + DAY

    times = to_standard_time(times, sheet, time_column_names(time), source, utc_offset)
    step = _usual_step(times, sheet, source)
    if (
        step == DAY
        and not source.stamp
        and stamp_position != "start"
        and (times == times.normalize()).all()
    ):
        sheet.notes.append(
            f"{sheet.path}: each midnight timestamp was taken as the end of the day before. "
            'Set stamp = "start" if it names its own day, or "end" to confirm.'
        )
    steps: pd.Timedelta | pd.TimedeltaIndex = step
    if not source.interval and INSTANT < step < DAY and (np.diff(times) != step).any():
        steps = _row_steps(times, step, stamp_position or "end")
    end = times + steps * {"start": 1, "middle": 0.5}.get(stamp_position or "end", 0)
    ends = end.unique().sort_values()
    previous = ends.insert(0, ends[0] - DAY)[ends.get_indexer(end)]
    start = previous.where(previous > end - steps, end - steps)
    if shortened := int((end - start < steps).sum()):
        sheet.notes.append(
            f"{sheet.path}: {format_count(shortened, 'row')} came sooner than the usual "
            f"{step.total_seconds():g} s after the one before, and got shorter intervals."
        )
    return pd.DatetimeIndex(start), end
