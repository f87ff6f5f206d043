"""Fill the gaps in a series of intervals.

Short gaps are interpolated linearly, and longer ones take the mean diurnal variation of the
surrounding days. Both methods follow Falge et al. (2001).
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.inputs.table import Inputs
from interrow.variables import END, START

# The codes of a <VARIABLE>_F_QC column, which say where each value came from.
MEASURED, INTERPOLATED, DIURNAL_MEAN, ESTIMATED, COMBINED, CORRECTED = range(6)

MAX_INTERPOLATION_SECONDS = 2 * HOUR_SECONDS
_MIN_DAYS = 2  # that a mean for one time of day needs
_MIN_DAY_COVERAGE = 0.1  # A day whose rows cover less than this fraction is not completed.


class FilledSeries(NamedTuple):
    """A series of values, with a code for each that says whether and how it was filled."""

    values: Floats
    fill_codes: Floats  # NaN where it is still a gap

    @classmethod
    def from_measured(cls, measured: Floats) -> "FilledSeries":
        """Return a copy of the readings, in which nothing is filled yet."""
        return cls(measured.copy(), np.where(np.isnan(measured), np.nan, MEASURED))

    def fill_with(self, substitute: Floats | float, fill_code: int) -> "FilledSeries":
        """Return the series with `substitute` in its remaining gaps, marked with `fill_code`."""
        is_filled = np.isnan(self.values) & ~np.isnan(substitute)
        return FilledSeries(
            np.where(is_filled, substitute, self.values),
            np.where(is_filled, fill_code, self.fill_codes),
        )


def add_missing_intervals(inputs: Inputs) -> pd.DataFrame:
    """Return the table with an empty row for each interval that a partly covered day lacks."""
    table, step = inputs.table, pd.Timedelta(seconds=float(np.median(inputs.seconds)))
    dates, day = np.unique(inputs.midpoints.astype("datetime64[D]"), return_inverse=True)
    covered = np.bincount(day, inputs.seconds) / DAY_SECONDS
    dates = dates[(covered >= _MIN_DAY_COVERAGE) & (covered < 1)]
    if not len(dates) or pd.Timedelta(days=1) % step:
        return table
    phase = pd.Series((inputs.start - inputs.start.astype("datetime64[D]")) % step).mode()[0]
    phase -= step * int(phase >= step / 2)
    starts = (
        dates[:, None]
        + pd.timedelta_range(phase, periods=pd.Timedelta(days=1) // step, freq=step).to_numpy()
    ).ravel()
    starts = pd.DatetimeIndex(starts).as_unit(table.index.unit)  # type: ignore[attr-defined]
    next_row = np.searchsorted(table.index, starts, side="right")
    is_free = np.append(inputs.start, starts[-1:] + step)[next_row] >= starts + step
    # The record's own ends are not gaps: its first and last days are simply short.
    starts = starts[is_free & (next_row > 0) & (next_row < len(table))]
    added = pd.DataFrame({START: starts}, pd.DatetimeIndex(starts + step, name=END))
    return pd.concat([table, added]).sort_index() if len(added) else table


class GapFiller:
    """A filler of gaps, for any series that has the times of one table."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._times = (inputs.midpoints - inputs.midpoints[0]) / np.timedelta64(1, "s")
        dates = inputs.midpoints.astype("datetime64[D]")
        self._dates, self._day = np.unique(dates, return_inverse=True)
        step = max(float(np.median(inputs.seconds)), 900)
        self._slot = ((inputs.midpoints - dates) / np.timedelta64(1, "s") // step).astype(int)

    def _interpolate(self, values: Floats) -> Floats:
        """Return values interpolated linearly across short gaps, and NaN in longer ones."""
        measured_rows, seconds = np.flatnonzero(~np.isnan(values)), self._inputs.seconds
        following = np.searchsorted(measured_rows, np.arange(len(values))).clip(
            1, max(len(measured_rows) - 1, 1)
        )
        before, after = (
            measured_rows[following - 1],
            measured_rows[np.minimum(following, len(measured_rows) - 1)],
        )
        gap_seconds = (
            self._times[after] - self._times[before] - (seconds[before] + seconds[after]) / 2
        )
        line = np.interp(
            self._times, self._times[measured_rows], values[measured_rows], np.nan, np.nan
        )
        return np.where(gap_seconds <= MAX_INTERPOLATION_SECONDS, line, np.nan)

    def _diurnal_mean(self, values: Floats) -> Floats:
        """Return the mean at each row's time of day, over filling.window days either side."""
        slots, has_value = self._slot.max() + 1, ~np.isnan(values)
        cell, size = (self._day * slots + self._slot)[has_value], len(self._dates) * slots
        counts = np.bincount(cell, minlength=size)
        means = np.bincount(cell, values[has_value], size) / np.where(counts > 0, counts, np.nan)
        days = pd.DataFrame(means.reshape(-1, slots), pd.DatetimeIndex(self._dates))
        window = pd.Timedelta(days=2 * self._inputs.site.filling.window + 1)
        window_means = days.rolling(window, center=True, min_periods=_MIN_DAYS).mean()
        return np.asarray(window_means.to_numpy()[self._day, self._slot])

    def fill(self, values: Floats, is_sunlight: bool) -> FilledSeries:
        """Fill a series by interpolation, and then by the mean diurnal variation.

        If `is_sunlight`, gaps at night are first set to 0.
        """
        filled = FilledSeries.from_measured(values)
        if is_sunlight:  # Many files leave out the night.
            dark = np.where(self._inputs.sun["extraterrestrial"] == 0, 0.0, np.nan)
            filled = filled.fill_with(dark, ESTIMATED)
        if np.isnan(filled.values).all():
            return filled
        filled = filled.fill_with(self._interpolate(filled.values), INTERPOLATED)
        return filled.fill_with(self._diurnal_mean(values), DIURNAL_MEAN)
