"""A table and its site, as the models see them.

The sun in each interval. Its path repeats every year, so a long table looks it up.

Readings that no sound sensor gives.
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

_YEAR_DAYS = 366
_MOST_SLOTS = 288  # in a day


class SunTable(NamedTuple):
    """The sun in every slot of a year, for intervals of one length."""

    positions: Records[Sun]
    seconds: float
    step: int  # in the stamps' unit, as is the next
    phase: int  # from midnight to the first slot's middle


def _day_length(middle: np.ndarray) -> int:
    return int(np.datetime64("1970-01-02").astype(middle.dtype).astype(np.int64))


def _new_years_days(days: Integers) -> Integers:
    """The first day of each day's year, all counted from 1970. The calendar is slow to ask."""
    first, last = (days.min(), days.max()) if len(days) else (0, 0)
    if last - first + 1 < len(days):
        return _new_years_days(np.arange(first, last + 1)).take(days - first)
    return days.view("datetime64[D]").astype("datetime64[Y]").astype("datetime64[D]").view(np.int64)


def _worked_out(
    place: Records[Location], days: Integers, hour: Floats, seconds: Floats | float
) -> Records[Sun]:
    """`days` count from 0 on New Year's Day."""
    suns = records(Sun, len(days))
    across_rows(locate_sun, suns, place, days + 1, hour, seconds / HOUR_SECONDS)
    return suns


def build_sun_table(
    place: Records[Location], middle: np.ndarray, seconds: float, rows: int
) -> SunTable | None:
    """For intervals like the first, if it would take less work than that many rows."""
    slots, day = DAY_SECONDS / seconds, _day_length(middle)
    if not slots.is_integer() or day % slots or not slots <= min(_MOST_SLOTS, rows / _YEAR_DAYS):
        return None
    step = day // int(slots)
    phase = int(middle.view(np.int64)[0] % step)
    days, ticks = np.divmod(np.arange(phase, _YEAR_DAYS * day, step), day)
    return SunTable(_worked_out(place, days, ticks / (day // 24), seconds), seconds, step, phase)


def sun_positions(
    place: Records[Location], middle: np.ndarray, seconds: Floats, year: SunTable | None
) -> Records[Sun]:
    ticks, day = middle.view(np.int64), _day_length(middle)
    days = ticks // day
    new_year = _new_years_days(days)
    if year and (seconds == year.seconds).all():
        in_year = ticks - new_year * day - year.phase
        slots = in_year // year.step
        if (slots * year.step == in_year).all():
            return year.positions.take(slots)
    return _worked_out(place, days - new_year, (ticks - days * day) / (day // 24), seconds)


def is_out_of_range(values: Floats, variable: Variable) -> NDArray[np.bool_]:
    return (values < variable.low) | (values > variable.high)


MAX_SUBDAILY_SECONDS = 3 * HOUR_SECONDS
T = TypeVar("T")


def _holds_anything(column: "pd.Series[Any]") -> bool:
    return bool(len(column) and pd.notna(column.array[0])) or bool(column.notna().any())


def _middles(start: np.ndarray, seconds: Floats) -> np.ndarray:
    return np.asarray(start + (seconds * 500).astype("timedelta64[ms]"))


class _TimeAxis:
    """The times of a table's rows and the sun's position in them, each computed on first use."""

    def __init__(self, start: np.ndarray, end: np.ndarray, site: Site) -> None:
        self.start, self._end, self._site = start, end, site

    def slice_rows(self, rows: slice) -> "_TimeAxis":
        part = _TimeAxis(self.start[rows], self._end[rows], self._site)
        part.seconds, part.location = self.seconds[rows], self.location
        part._sun_table = self._sun_table
        return part

    @cached_property
    def seconds(self) -> Floats:
        lengths = self._end - self.start
        second = np.timedelta64(1, "s").astype(lengths.dtype).view(np.int64)
        seconds: Floats = lengths.view(np.int64) / second
        if len(seconds) and not 0 < seconds.min() <= seconds.max() <= DAY_SECONDS:
            raise InputError(f"Each {START} must be before its TIMESTAMP_END, by a day at most.")
        return seconds

    @cached_property
    def midpoints(self) -> np.ndarray:
        is_even = (self.seconds == self.seconds[:1]).all()
        return _middles(self.start, self.seconds[:1] if is_even else self.seconds)

    @cached_property
    def location(self) -> Records[Location]:
        return records(Location, **self._site.site.model_dump(include=set(vars(Location()))))

    @cached_property
    def _sun_table(self) -> SunTable | None:
        if not len(self.start):
            return None
        middle = _middles(self.start[:1], self.seconds[:1])
        return build_sun_table(self.location, middle, float(self.seconds[0]), len(self.start))

    @cached_property
    def sun(self) -> Records[Sun]:
        return sun_positions(self.location, self.midpoints, self.seconds, self._sun_table)


class Inputs:
    """A table and its site, as one model sees them.

    It chooses a column for each variable and hides impossible readings. It records its choices in
    `used`, and the model adds its warnings to `notes`.

    A table that comes from a user enters through `Inputs.validated`. After that, `view` gives each
    model a record of its own without repeating the checks or the sun's geometry.
    """

    def __init__(self, table: pd.DataFrame, site: Site, times: _TimeAxis | None = None) -> None:
        self.table = table
        self.site = site
        self.used: dict[str, str] = {}
        self.notes: list[str] = []
        self._times = times or _TimeAxis(table[START].to_numpy(), table.index.to_numpy(), site)
        self._whole = table
        self._chosen: dict[str, str | None] = {}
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
        part.used, part._whole, part._chosen = self.used, self._whole, self._chosen
        part._cache = self._cache
        part._arrays = {name: values[rows] for name, values in self._floats.items()}
        return part

    @cached_property
    def _floats(self) -> dict[object, Floats]:
        columns = self.table.items()
        return {name: column.to_numpy() for name, column in columns if column.dtype == np.float64}

    def cached_for_table(self, compute: Callable[["Inputs"], T]) -> T:
        """Return a function's result for the whole table, computed once for all its slices."""
        if compute not in self._cache:
            self._cache[compute] = compute(Inputs(self._whole, self.site))
        result: T = self._cache[compute]
        return result

    def __len__(self) -> int:
        return len(self.table)

    def find_column(self, variable: str) -> str | None:
        """The bare name, or else the first such column that holds anything."""
        if variable not in self._chosen:
            columns = sensor_columns(variable, self._whole.columns)
            filled = (name for name in columns if _holds_anything(self._whole[name]))
            self._chosen[variable] = next(filled, None)
        return self._chosen[variable]

    def find_measured_column(self, variable: str) -> str | None:
        """As `choose`, but never the sky longwave that we add ourselves."""
        return None if (name := self.find_column(variable)) == "LW_IN_F" else name

    def column(self, name: str) -> Floats:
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
        if (name := self.find_column(variable)) is None:
            return None
        self.used[variable] = name
        return self.column(name)

    def required(self, variable: str) -> Floats:
        if (values := self.optional(variable)) is not None:
            return values
        if variable in self.table:
            return self.column(variable)  # there, but empty: every row gets its flag
        raise UnmetNeedError(
            f"There is no {variable} column with values. Map one in [input.columns]."
        )

    def configured_column(self, column: str, key: str) -> Floats:
        """A column that the site file names under that key."""
        if column not in self.table:
            hint = suggest_name(column, map(str, self.table.columns))
            raise UnmetNeedError(f'{key} names "{column}", which the data lack. {hint}')
        self.used[column] = column
        return self.column(column)

    def make_frame(self, columns: dict[str, Floats]) -> pd.DataFrame:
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
