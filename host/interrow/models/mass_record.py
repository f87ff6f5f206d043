"""A lysimeter's record of mass, divided into steady evaporation and the events that interrupt it.

There is one reading of mass for each row, in mm of water. Step i is the change from reading i to
the next. "Demand" is the reference ET, or an estimate from the sun, that ET is assumed to follow.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from interrow.compiled import Floats

Mask = NDArray[np.bool_]

_MIN_NOISE = 0.005  # mm; no scale is assumed to be better
_NOISE_SIGMAS = 4.5  # A change of more standard deviations than this is not caused by wind.
_MAX_DEW = 0.07  # mm h-1, the most that a night's radiation can condense (Monteith 1957)
_MAX_ET_RATIO = 2.0  # times the ET of grass
_MAX_NIGHT_ET = 0.25  # mm h-1
_SEARCH_HOURS = (0, 0.5, 2)  # Gains and losses are sought over each, so that slow ones show too.
_FLANK_HOURS = 2.0  # The record on each side of an event that is used to measure it.
_NIGHT_WINDOW_HOURS, _NOISE_WINDOW_HOURS = 4.0, 3.0
_MIN_FLANK_READINGS = 3  # Events with fewer readings between them are merged.


class MassEvent(NamedTuple):
    """A change of mass that evaporation and dew do not explain."""

    first: int  # The row of the last reading before the event.
    last: int  # The row of the first reading after it.
    mass_change: float  # The mm that it added, or NaN at an end of the record.
    is_gauged: bool  # Whether gauges gave the change, so that ET during the event is measured.


def find_runs(marked: Mask) -> list[tuple[int, int]]:
    """Return the start of each run of true values, and the position just after its end."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def centred_window(
    values: NDArray[np.floating], count: int
) -> "pd.api.typing.Rolling[pd.Series[float]]":
    """Return a centred rolling window of `count` values, rounded up to an odd number."""
    return pd.Series(values).rolling(count | 1, center=True, min_periods=1)


class MassRecord:
    """A lysimeter's mass through time, with its noise and the steps that ET cannot explain.

    Each argument has a value for each row. `readings` is the mass [mm], `hours` is the row's
    length, `demand` is what ET follows [mm], and `max_demand` is the most that grass might use
    [mm].
    """

    def __init__(self, readings: Floats, hours: Floats, demand: Floats, max_demand: Floats) -> None:
        self.has_reading = ~np.isnan(readings)
        self._demand, self.cumulative_demand = demand, np.cumsum(demand) - demand / 2
        self.mass = np.interp(
            self.cumulative_demand,
            self.cumulative_demand[self.has_reading],
            readings[self.has_reading],
        )
        self._rows_per_hour = 1 / float(np.median(hours))
        self._step_hours = (hours[1:] + hours[:-1]) / 2
        self._max_demand = centred_window(max_demand, self._rows_in(2, 3)).max().to_numpy()[1:]
        second_differences = np.pad(np.abs(np.diff(readings, 2)), 1, constant_values=np.nan)
        typical = (
            centred_window(second_differences, self._rows_in(_NOISE_WINDOW_HOURS, 25))
            .median()
            .ffill()
            .bfill()
            .to_numpy()
        )
        self.noise = np.fmax(1.483 * typical / np.sqrt(6), _MIN_NOISE)
        self.is_gain, self.is_loss = self._unexplained_steps()

    def _rows_in(self, hours: float, minimum: int) -> int:
        """Return the number of rows in this many hours, but no fewer than `minimum`."""
        return max(round(hours * self._rows_per_hour), minimum)

    def _unexplained_steps(self) -> tuple[Mask, Mask]:
        """Return masks of the gains and losses that evaporation, dew and wind cannot explain."""
        steps, wind_noise = np.diff(self.mass), _NOISE_SIGMAS * np.sqrt(2) * self.noise[1:]
        departure = steps - centred_window(steps, self._rows_in(1, 5)).median().to_numpy()
        is_sudden = np.abs(departure) > 0.1 + wind_noise + 0.6 * self._max_demand
        gains, losses = is_sudden & (departure > 0), is_sudden & (departure < 0)
        max_loss = _MAX_ET_RATIO * self._max_demand + _MAX_NIGHT_ET * self._step_hours
        for count in sorted({self._rows_in(hours, 1) for hours in _SEARCH_HOURS}):
            is_unmarked = ~(gains | losses)
            for marks, excess in (
                (gains, steps - _MAX_DEW * self._step_hours),
                (losses, -steps - max_loss),
            ):
                is_beyond = (
                    centred_window(excess * is_unmarked, count).sum().to_numpy() > wind_noise
                )
                marks |= is_unmarked & (centred_window(is_beyond * 1.0, count).max().to_numpy() > 0)
        # Averaged readings spread a jump over two steps, and the smaller part may look like ET.
        step_demand = np.diff(self.cumulative_demand)
        ratio = np.where(gains | losses, np.nan, steps / step_demand)
        usual_ratio = centred_window(ratio, self._rows_in(1, 7)).median().fillna(0).to_numpy()
        residual = (steps - usual_ratio * step_demand) / (2 * np.sqrt(2) * self.noise[1:])
        is_adjacent = centred_window((gains | losses) * 1.0, 3).max().to_numpy() > 0
        is_adjacent &= ~(gains | losses)
        return gains | is_adjacent & (residual > 1), losses | is_adjacent & (residual < -1)

    def _undoes(self, earlier: tuple[int, int], first: int, last: int) -> bool:
        """Return whether the change from `first` to `last` soon reverses an earlier event.

        That happens when a load is put on and then taken off, or the reverse.
        """
        earlier_change = self.mass[earlier[1]] - self.mass[earlier[0]]
        change = self.mass[last] - self.mass[first]
        return bool(
            first - earlier[1] <= self._rows_in(_FLANK_HOURS, 1)
            and abs(earlier_change + change) < 0.2 * abs(earlier_change)
        )

    def _event_spans(self, is_known_event: Mask) -> list[tuple[int, int]]:
        """Return each event's first and last rows, widened to reach real readings.

        Events that are too close to tell apart are merged.
        """
        reading_rows, last_row = np.flatnonzero(self.has_reading), len(self.mass) - 1
        ends = np.concatenate([[0], reading_rows, [last_row]])
        spans: list[tuple[int, int]] = []
        for first, last in find_runs(is_known_event | self.is_gain | self.is_loss):
            first = int(ends[np.searchsorted(reading_rows, first, "right")])
            last = int(ends[np.searchsorted(reading_rows, last) + 1])
            if spans and (
                self.has_reading[spans[-1][1] : first + 1].sum() < _MIN_FLANK_READINGS
                or self._undoes(spans[-1], first, last)
            ):
                first = spans.pop()[0]
            spans.append((first, last))
        return spans

    def _fit_jump(
        self, before: slice, after: slice, usual_ratio: float
    ) -> tuple[float, float, float]:
        """Return an event's jump in mass [mm], its standard error, and ET divided by demand.

        Mass is fitted against cumulative demand, with one slope for the rows before and after the
        event. The slope tends to `usual_ratio` where those rows say little, as at night.
        """
        rows = np.r_[before, after]
        rows = rows[self.has_reading[rows]]
        demand, mass = (
            series[rows] - series[rows[0]] for series in (self.cumulative_demand, self.mass)
        )
        weights, ratio_deviation = 1 / self.noise[rows], 0.1 + 0.5 * usual_ratio
        design = (
            np.column_stack([np.ones(len(rows)), -demand, rows >= after.start]) * weights[:, None]
        )
        design = np.vstack([design, [0, 1 / ratio_deviation, 0]])
        covariance = np.linalg.inv(design.T @ design)
        _, slope, jump = (
            covariance @ design.T @ np.append(mass * weights, usual_ratio / ratio_deviation)
        )
        return float(jump), float(np.sqrt(covariance[2, 2])), max(float(slope), 0)

    def find_events(self, is_known_event: Mask, gauged: Floats, is_dimmed: Mask) -> list[MassEvent]:
        """Return the events in the record, each with its change of mass.

        `is_known_event` marks the steps in which a gauge or the user reports an event. `gauged` is
        the measured water [mm] in each row. `is_dimmed` marks the rainy rows whose demand does not
        allow for their clouds.
        """
        spans, is_steady = self._event_spans(is_known_event), np.ones(len(self.mass) - 1)
        for first, last in spans:
            is_steady[first:last] = 0
        lost, demand = (
            centred_window(np.diff(series) * is_steady, self._rows_in(24, 3)).sum().to_numpy()
            for series in (-self.mass, self.cumulative_demand)
        )
        usual_ratio = np.clip(lost / np.maximum(demand, 1e-3), 0, _MAX_ET_RATIO)
        dimmed_demand = (
            self._demand * centred_window(is_dimmed * 1.0, self._rows_in(0.5, 1)).max().to_numpy()
        )
        flank, events = self._rows_in(_FLANK_HOURS, _MIN_FLANK_READINGS), []
        for number, (first, last) in enumerate(spans):
            low = spans[number - 1][1] if number else 0
            high = spans[number + 1][0] if number + 1 < len(spans) else len(self.mass) - 1
            if (
                not (self.has_reading[first] and self.has_reading[last])
                or last == len(self.mass) - 1
            ):
                events.append(MassEvent(first, last, np.nan, False))
                continue
            before = slice(max(first - flank, low), first + 1)
            after = slice(last, min(last + flank, high) + 1)
            jump, error, slope = self._fit_jump(before, after, usual_ratio[(first + last) // 2])
            gauge_depth = gauged[first : last + 1].sum()
            # Under rain clouds ET was between zero and its usual rate, so the gauge decides.
            jump = min(max(gauge_depth, jump - slope * dimmed_demand[first : last + 1].sum()), jump)
            if gauge_depth > 0 and abs(gauge_depth - jump) <= 2.5 * error:
                events.append(MassEvent(first, last, gauge_depth, True))
            else:
                events.append(MassEvent(first, last, jump if abs(jump) > 2.5 * error else 0, False))
        return events

    def remove_events(self, events: list[MassEvent]) -> Floats:
        """Return the mass [mm] as evaporation and dew alone would have left it."""
        jumps, is_usable = np.zeros(len(self.mass)), self.has_reading.copy()
        for event in events:
            observed_change = self.mass[event.last] - self.mass[event.first]
            jumps[event.last] = (
                observed_change if np.isnan(event.mass_change) else event.mass_change
            )
            is_usable[event.first + 1 : event.last] = False
        return np.interp(
            self.cumulative_demand,
            self.cumulative_demand[is_usable],
            (self.mass - np.cumsum(jumps))[is_usable],
        )

    def smooth(self, mass: Floats, hours: float, is_dark: Mask) -> Floats:
        """Smooth the mass by quadratics over `hours` (Savitzky and Golay 1964).

        In the middle of the night, straight lines over a longer window are used. A day's total
        depends on its two midnights, when there is no detail to lose.
        """
        from scipy.signal import savgol_filter

        short, long = self._rows_in(hours, 5) | 1, self._rows_in(_NIGHT_WINDOW_HOURS, 3) | 1
        if hours == 0 or len(mass) < max(short, long):
            return mass
        all_dark = centred_window(is_dark * 1.0, long).min().to_numpy()
        night = centred_window(all_dark, self._rows_in(1, 1)).mean().to_numpy()
        by_day, by_night = savgol_filter(mass, short, 2), savgol_filter(mass, long, 1)
        return np.asarray(by_day + night * (by_night - by_day))
