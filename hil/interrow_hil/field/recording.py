"""A user's table, resampled to the simulation's step so that it can be replayed."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS
from interrow.errors import InputError
from interrow.inputs.table import MAX_SUBDAILY_SECONDS, Inputs
from interrow.site.file import Site
from interrow.variables import COUNT_AND_FLAG_SUFFIXES, VARIABLES, sensor_columns
from interrow_hil.field.crop import STEP_SECONDS
from interrow_hil.field.gap_filling import (
    STEPS_PER_DAY,
    fill_by_ratio,
    fill_daily_cycle,
    fill_linear,
)
from interrow_hil.field.signals import variable_name
from interrow_hil.field.variables import DERIVED_VARIABLES

# The forms that the emulated sensors report come first.
HUMIDITY_VARIABLES = ("EA", "RH", "T_DP", "VPD")
WEATHER_VARIABLES = ("SW_IN", "TA", *HUMIDITY_VARIABLES, "WS", "WD", "PA", "LW_IN", "P")
SENSOR_VARIABLES = (
    *WEATHER_VARIABLES,
    *("SW_OUT", "LW_OUT", "NETRAD", "T_CANOPY", "T_SURFACE"),
    *("TS", "SWC", "PERMITTIVITY", "EC", "G_PLATE", "IRRIGATION"),
    *(variable for variable in DERIVED_VARIABLES if variable in VARIABLES),
)
SHORT_GAP_SECONDS = 3 * 3600
# Rows this far outside the replayed span help to bridge gaps at its ends.
_MARGIN_STEPS = 2 * STEPS_PER_DAY
_SUNLIGHT = ("SW_IN", "SW_OUT")
_WITHOUT_CYCLE = ("WD", "PA", "SWC", "PERMITTIVITY", "EC")


def _is_sensed(column: str) -> bool:
    """Return whether a sensor could have measured a column."""
    # Wherever LW_IN_F differs from LW_IN, it is the host's own model.
    derived = column == "LW_IN_F" or column.endswith((*COUNT_AND_FLAG_SUFFIXES, "_END", "_LOGGER"))
    return variable_name(column) in SENSOR_VARIABLES and not derived


class Recording:
    """The columns of a table that a sensor could have measured, and that have a value in the span.

    `times` covers the replayed span and a margin on each side, and the slice `span` selects the
    span from it.
    """

    def __init__(self, table: pd.DataFrame, site: Site, span: Floats, seconds: int) -> None:
        inputs = Inputs(table, site)
        self.times = span[0] + STEP_SECONDS * np.arange(
            -_MARGIN_STEPS, len(span) + _MARGIN_STEPS, dtype=float
        )
        self.span = slice(_MARGIN_STEPS, -_MARGIN_STEPS)
        self._offset = site.site.utc_offset * 3600
        self._span_start, self._span_end = span[0], span[0] + max(seconds, STEP_SECONDS)
        starts = (inputs.start - np.datetime64(0, "s")) / np.timedelta64(1, "s") - self._offset
        ends = starts + inputs.seconds
        self._require_short_rows(starts, ends)
        near = (ends > self.times[0]) & (starts < self.times[-1])
        rows = np.flatnonzero(near & (inputs.seconds <= MAX_SUBDAILY_SECONDS))
        rows = rows[np.argsort(starts[rows], kind="stable")]
        self._starts, self._ends = starts[rows], ends[rows]
        self._seconds_in_span = self._span_overlap(self._starts, self._ends)
        sensed = {
            column: inputs.column(column)[rows] for column in filter(_is_sensed, map(str, table))
        }
        self.columns = {
            name: values for name, values in sensed.items() if self._seconds_with_values(values)
        }
        if not self.columns:
            raise InputError(
                "The file has no reading to replay from "
                f"{self.format_local_time(self._span_start)} to "
                f"{self.format_local_time(self._span_end)}. Choose a span in which it has values, "
                f"or map its columns in [input.columns] to some of: "
                f"{', '.join(SENSOR_VARIABLES)}."
            )
        self.humidity_variable = next(filter(self.column_for, HUMIDITY_VARIABLES), None)
        self.end = float(ends.max())
        self.seconds_past_end = max(self._span_end - self.end, 0)

    def _span_overlap(self, starts: Floats, ends: Floats) -> Floats:
        span = self._span_start, self._span_end
        return np.asarray(ends.clip(*span) - starts.clip(*span))

    def _seconds_with_values(self, values: Floats) -> float:
        return float(self._seconds_in_span[~np.isnan(values)].sum())

    def _require_short_rows(self, starts: Floats, ends: Floats) -> None:
        if not len(starts):
            raise InputError("The file has no rows to replay. Give one that holds readings.")
        lengths = (ends - starts)[self._span_overlap(starts, ends) > 0]
        if not len(lengths):
            raise InputError(
                f"The file has no rows from {self.format_local_time(self._span_start)} to "
                f"{self.format_local_time(self._span_end)}, the span to replay. "
                "Choose a span where it has some: it runs from "
                f"{self.format_local_time(starts.min())} to {self.format_local_time(ends.max())}."
            )
        if (shortest := lengths.min()) > MAX_SUBDAILY_SECONDS:
            frequency = "daily" if shortest == DAY_SECONDS else f"{shortest / 3600:g}-hourly"
            raise InputError(
                f"The file's rows are {frequency}, which does not say what a sensor saw through "
                f"the day. Replay a file with intervals of {MAX_SUBDAILY_SECONDS // 3600} hours "
                "or less."
            )

    def format_local_time(self, time: float) -> str:
        """Format a Unix time in the site's standard time."""
        return f"{pd.Timestamp(time + self._offset, unit='s'):%Y-%m-%d %H:%M}"

    def column_for(self, variable: str) -> str | None:
        """Return the column that the models would use for a variable, or None."""
        return next(iter(sensor_columns(variable, self.columns)), None)

    def gap_fraction(self, column: str) -> float:
        """Return the fraction of the span, up to the file's end, in which a column has no value."""
        seconds = min(self._span_end, self.end) - self._span_start
        return float(max(1 - self._seconds_with_values(self.columns[column]) / seconds, 0))

    def _valid_rows(self, column: str) -> tuple[Floats, Floats, Floats]:
        good = ~np.isnan(self.columns[column])
        return self._starts[good], self._ends[good], self.columns[column][good]

    def interpolate(self, column: str) -> Floats:
        """Interpolate a column between its intervals' middles, leaving NaN in long gaps.

        Wind directions are unwrapped.
        """
        starts, ends, values = self._valid_rows(column)
        if variable_name(column) == "WD":
            values = np.unwrap(values, period=360)
        reach = np.append(np.where(starts[1:] - ends[:-1] <= SHORT_GAP_SECONDS, starts[1:], 0), 0)
        row = np.searchsorted(starts, self.times, side="right") - 1
        known = (row >= 0) & (self.times <= np.maximum(ends, reach)[row])
        known[np.searchsorted(self.times[:-1], starts)] = True  # a row may be under a step long
        return np.where(known, np.interp(self.times, (starts + ends) / 2, values), np.nan)

    def _running_total(self, column: str) -> Floats:
        """Return a column's running total, with each amount spread evenly over its interval.

        Nothing is added in a gap.
        """
        starts, ends, amounts = self._valid_rows(column)
        cumulative = np.cumsum(amounts)
        edges = np.maximum.accumulate(np.column_stack([starts, ends]).ravel())
        totals = np.column_stack([np.append(0, cumulative[:-1]), cumulative]).ravel()
        total = np.interp(self.times.clip(min=self._span_start), edges, totals)
        return np.asarray(total - total[0])

    def filled_series(self, column: str, model: Floats) -> Floats:
        """Return a column with its gaps filled, in the form that `Signals` holds.

        `model` is the simulated series of the same variable, which guides the filling.
        """
        name = variable_name(column)
        if VARIABLES[name].is_summed:
            return self._running_total(column)
        values = self.interpolate(column)
        if name in _WITHOUT_CYCLE:
            return fill_linear(values)
        bridge = fill_by_ratio if name in _SUNLIGHT else fill_daily_cycle
        return np.clip(bridge(values, model), VARIABLES[name].low, VARIABLES[name].high)

    def pad(self, series: Floats) -> Floats:
        """Extend a series of the span to all of `times`, with NaN outside the span."""
        return np.pad(series, _MARGIN_STEPS, constant_values=np.nan)
