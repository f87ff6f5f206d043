"""A table and its site, as the models see them.

Every model takes an `Inputs`, which finds each variable's column, hides readings that are out of
range, and gives the times and the sun's position for each row. The sun's path repeats every year,
so a long table looks it up in a `SunTable`.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from interrow.compiled import Floats, Records, across_rows, records
from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.errors import InputError, UnmetNeedError, suggest_name
from interrow.site.file import Site, require_site
from interrow.variables import START, Variable, find_variable, sensor_columns
from interrow_core.sun import Location, Sun, locate_sun

Integers = NDArray[np.int64]
T = TypeVar("T")

MAX_SUBDAILY_SECONDS = 3 * HOUR_SECONDS  # Longer intervals cannot resolve the course of a day.
_YEAR_DAYS = 366
_MAX_SLOTS_PER_DAY = 288


class SunTable(NamedTuple):
    """The sun's position through a year that is divided into slots of equal length."""

    positions: Records[Sun]
    seconds: float  # The length of a slot.
    step: int  # The same length in ticks, which are the timestamps' unit.
    phase: int  # The ticks from midnight to the midpoint of the first slot.


def _ticks_per_day(times: np.ndarray) -> int:
    """Return the length of a day in the unit of these timestamps."""
    return int(np.datetime64("1970-01-02").astype(times.dtype).astype(np.int64))


def _new_years_days(days: Integers) -> Integers:
    """Return 1 January of each day's year. Both are counted in days since 1970.

    Calendar conversions are slow, so a day that repeats is converted only once.
    """
    first, last = (days.min(), days.max()) if len(days) else (0, 0)
    if last - first + 1 < len(days):
        return _new_years_days(np.arange(first, last + 1)).take(days - first)
    return days.view("datetime64[D]").astype("datetime64[Y]").astype("datetime64[D]").view(np.int64)


def _compute_sun(
    location: Records[Location], days: Integers, hour: Floats, seconds: Floats | float
) -> Records[Sun]:
    """Return the sun's position in each interval. `days` count from 0 on 1 January."""
    suns = records(Sun, len(days))
    across_rows(locate_sun, suns, location, days + 1, hour, seconds / HOUR_SECONDS)
    return suns


def build_sun_table(
    location: Records[Location], midpoints: np.ndarray, seconds: float, rows: int
) -> SunTable | None:
    """Tabulate the sun for a year of intervals that are aligned with the first midpoint.

    Return None if such intervals do not divide a day, or if the table would be more work than
    computing `rows` positions directly.
    """
    slots, day_ticks = DAY_SECONDS / seconds, _ticks_per_day(midpoints)
    max_slots = min(_MAX_SLOTS_PER_DAY, rows / _YEAR_DAYS)
    if not slots.is_integer() or day_ticks % slots or not slots <= max_slots:
        return None
    step = day_ticks // int(slots)
    phase = int(midpoints.view(np.int64)[0] % step)
    days, ticks = np.divmod(np.arange(phase, _YEAR_DAYS * day_ticks, step), day_ticks)
    return SunTable(
        _compute_sun(location, days, ticks / (day_ticks // 24), seconds), seconds, step, phase
    )


def sun_positions(
    location: Records[Location], midpoints: np.ndarray, seconds: Floats, sun_table: SunTable | None
) -> Records[Sun]:
    """Return the sun's position in each interval, from `sun_table` if every interval fits it."""
    ticks, day_ticks = midpoints.view(np.int64), _ticks_per_day(midpoints)
    days = ticks // day_ticks
    new_year = _new_years_days(days)
    if sun_table and (seconds == sun_table.seconds).all():
        in_year = ticks - new_year * day_ticks - sun_table.phase
        slots = in_year // sun_table.step
        if (slots * sun_table.step == in_year).all():
            return sun_table.positions.take(slots)
    return _compute_sun(
        location, days - new_year, (ticks - days * day_ticks) / (day_ticks // 24), seconds
    )


def is_out_of_range(values: Floats, variable: Variable) -> NDArray[np.bool_]:
    """Return whether each value is outside the range that a working sensor can give."""
    return (values < variable.low) | (values > variable.high)


def _has_values(column: "pd.Series[Any]") -> bool:
    return bool(len(column) and pd.notna(column.array[0])) or bool(column.notna().any())


def _midpoints(start: np.ndarray, seconds: Floats) -> np.ndarray:
    return np.asarray(start + (seconds * 500).astype("timedelta64[ms]"))


class _TimeAxis:
    """The times of a table's rows and the sun's position in them, each computed on first use."""

    def __init__(self, start: np.ndarray, end: np.ndarray, site: Site) -> None:
        self.start, self._end, self._site = start, end, site

    def slice_rows(self, rows: slice) -> "_TimeAxis":
        """Return the times of some of the rows, sharing this axis's table of the sun."""
        part = _TimeAxis(self.start[rows], self._end[rows], self._site)
        part.seconds, part.location = self.seconds[rows], self.location
        part._sun_table = self._sun_table
        return part

    @cached_property
    def seconds(self) -> Floats:
        """The length of each interval in seconds."""
        lengths = self._end - self.start
        second = np.timedelta64(1, "s").astype(lengths.dtype).view(np.int64)
        seconds: Floats = lengths.view(np.int64) / second
        if len(seconds) and not 0 < seconds.min() <= seconds.max() <= DAY_SECONDS:
            raise InputError(f"Each {START} must be before its TIMESTAMP_END, by a day at most.")
        return seconds

    @cached_property
    def midpoints(self) -> np.ndarray:
        """The time halfway through each interval."""
        is_even = (self.seconds == self.seconds[:1]).all()
        return _midpoints(self.start, self.seconds[:1] if is_even else self.seconds)

    @cached_property
    def location(self) -> Records[Location]:
        """The site's position, as the core's `Location` record."""
        return records(Location, **self._site.site.model_dump(include=set(vars(Location()))))

    @cached_property
    def _sun_table(self) -> SunTable | None:
        if not len(self.start):
            return None
        first_midpoint = _midpoints(self.start[:1], self.seconds[:1])
        return build_sun_table(
            self.location, first_midpoint, float(self.seconds[0]), len(self.start)
        )

    @cached_property
    def sun(self) -> Records[Sun]:
        """The core's `Sun` record for each interval."""
        return sun_positions(self.location, self.midpoints, self.seconds, self._sun_table)


class Inputs:
    """A table and its site, as one model sees them.

    It chooses a column for each variable and hides impossible readings. It records its choices in
    `used`, and the model adds its warnings to `notes`.

    A table that comes from a user enters through `Inputs.validated`. After that, `view` gives each
    model its own `used` and `notes`, without repeating the checks or the sun's geometry.
    """

    def __init__(self, table: pd.DataFrame, site: Site, times: _TimeAxis | None = None) -> None:
        self.table = table
        self.site = site
        self.used: dict[str, str] = {}
        self.notes: list[str] = []
        self._times = times or _TimeAxis(table[START].to_numpy(), table.index.to_numpy(), site)
        self._full_table = table
        self._column_by_variable: dict[str, str | None] = {}
        self._cache: dict[object, Any] = {}
        self._arrays: dict[object, Floats] = {}  # A slice's columns, without pandas' overhead.

    @classmethod
    def validated(cls, table: pd.DataFrame, site: Site) -> Self:
        """Check that a user's table has the form that `load_table` gives, and wrap it."""
        require_site(site)
        if not isinstance(table, pd.DataFrame):
            raise InputError(f"The table must be a DataFrame, but is a {type(table).__name__}.")
        if table.columns.has_duplicates:
            name = table.columns[table.columns.duplicated()][0]
            raise InputError(f"The table has several columns {name}. Rename all but one.")
        if not isinstance(table.index, pd.DatetimeIndex) or table.index.hasnans:
            raise InputError("The table must be indexed by TIMESTAMP_END, as load_table makes it.")
        if table.index.tz is not None:
            raise InputError(
                "The table's stamps must be in the site's standard time, with no zone."
            )
        starts = table.get(START)
        if starts is None or starts.dtype.kind != "M" or starts.hasnans:
            raise InputError(f"The table needs a {START} column of times, as load_table makes it.")
        return cls(table, site)

    def view(self, table: pd.DataFrame | None = None) -> "Inputs":
        """Return inputs with an empty `used` and `notes`, on this table or one with its rows."""
        return Inputs(self.table if table is None else table, self.site, self._times)

    def slice_rows(self, rows: slice) -> "Inputs":
        """Return some of the rows. The slice chooses the same columns as the whole table."""
        part = Inputs(self.table.iloc[rows], self.site, self._times.slice_rows(rows))
        part.used = self.used
        part._full_table = self._full_table
        part._column_by_variable = self._column_by_variable
        part._cache = self._cache
        part._arrays = {name: values[rows] for name, values in self._float_columns.items()}
        return part

    @cached_property
    def _float_columns(self) -> dict[object, Floats]:
        columns = self.table.items()
        return {name: column.to_numpy() for name, column in columns if column.dtype == np.float64}

    def cached_for_table(self, compute: Callable[["Inputs"], T]) -> T:
        """Return a function's result for the whole table, computed once for all its slices."""
        if compute not in self._cache:
            self._cache[compute] = compute(Inputs(self._full_table, self.site))
        result: T = self._cache[compute]
        return result

    def __len__(self) -> int:
        return len(self.table)

    def find_column(self, variable: str) -> str | None:
        """Return the name of the column to use for a variable, or None if none has values.

        The variable's bare name, such as TA, is preferred to a sensor's, such as TA_1_1_1.
        """
        if variable not in self._column_by_variable:
            columns = sensor_columns(variable, self._full_table.columns)
            filled = (name for name in columns if _has_values(self._full_table[name]))
            self._column_by_variable[variable] = next(filled, None)
        return self._column_by_variable[variable]

    def find_measured_column(self, variable: str) -> str | None:
        """Return what `find_column` does, unless that is LW_IN_F, which interrow itself adds."""
        return None if (name := self.find_column(variable)) == "LW_IN_F" else name

    def column(self, name: str) -> Floats:
        """Return a copy of the named column as floats, with NaN for readings out of range."""
        try:
            if name in self._arrays:
                values = self._arrays[name].copy()
            else:
                values = self.table[name].to_numpy(dtype=float, na_value=np.nan, copy=True)
        except (TypeError, ValueError):
            raise InputError(f"The table's {name} must hold numbers, with NaN for gaps.") from None
        if variable := find_variable(name):
            values[is_out_of_range(values, variable)] = np.nan
        return values

    def optional(self, variable: str) -> Floats | None:
        """Return a variable's values and record its column as used, or None if it has none."""
        if (name := self.find_column(variable)) is None:
            return None
        self.used[variable] = name
        return self.column(name)

    def required(self, variable: str) -> Floats:
        """Return a variable's values, or raise `UnmetNeedError` if the table has no such column."""
        if (values := self.optional(variable)) is not None:
            return values
        if variable in self.table:
            return self.column(variable)  # The column is empty, so every row will be flagged.
        raise UnmetNeedError(
            f"There is no {variable} column with values. Map one in [input.columns]."
        )

    def configured_column(self, column: str, key: str) -> Floats:
        """Return a column that the site file names. The error for an absent one quotes `key`."""
        if column not in self.table:
            hint = suggest_name(column, map(str, self.table.columns))
            raise UnmetNeedError(f'{key} names "{column}", which the data lack. {hint}')
        self.used[column] = column
        return self.column(column)

    def make_frame(self, columns: dict[str, Floats]) -> pd.DataFrame:
        """Return the columns as a DataFrame with the table's index."""
        return pd.DataFrame(columns, index=self.table.index, copy=False)

    @property
    def start(self) -> np.ndarray:
        """The time at which each interval starts."""
        return self._times.start

    @property
    def seconds(self) -> Floats:
        """The length of each interval in seconds."""
        return self._times.seconds

    @property
    def midpoints(self) -> np.ndarray:
        """The time halfway through each interval."""
        return self._times.midpoints

    @property
    def location(self) -> Records[Location]:
        """The site's position, as the core's `Location` record."""
        return self._times.location

    @property
    def sun(self) -> Records[Sun]:
        """The core's `Sun` record for each interval. Views share it, so it must not be changed."""
        return self._times.sun

    @property
    def is_daily(self) -> bool:
        """Whether every row is a whole day."""
        return len(self) > 0 and bool(self.seconds[0] == DAY_SECONDS == self.seconds.min())

    def require_subdaily(self, subject: str) -> None:
        """Raise `UnmetNeedError` if any interval is too long to resolve the course of a day.

        `subject` begins the message, as in "The Bowen ratio".
        """
        if (longest := self.seconds.max(initial=0)) > MAX_SUBDAILY_SECONDS:
            raise UnmetNeedError(
                f"{subject} needs intervals of {MAX_SUBDAILY_SECONDS / HOUR_SECONDS:g} hours or "
                f"less, but the table has intervals of {longest / HOUR_SECONDS:g} hours. "
                "Use data logged at a shorter interval."
            )
