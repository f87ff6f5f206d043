"""Gaps in series of intervals: a line across short ones, else the mean diurnal variation.

Both are as in Falge et al. (2001).

The codes of a <VARIABLE>_F_QC column.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.inputs.table import Inputs
from interrow.variables import END, START

MEASURED, INTERPOLATED, DIURNAL_MEAN, ESTIMATED, COMBINED, CORRECTED = range(6)


class FilledSeries(NamedTuple):
    values: Floats
    fill_codes: Floats  # NaN where it is still a gap

    @classmethod
    def from_measured(cls, measured: Floats) -> "FilledSeries":
        return cls(measured.copy(), np.where(np.isnan(measured), np.nan, MEASURED))

    def fill_with(self, stand_in: Floats | float, mark: int) -> "FilledSeries":
        """Take these values in the gaps."""
        taken = np.isnan(self.values) & ~np.isnan(stand_in)
        return FilledSeries(
            np.where(taken, stand_in, self.values), np.where(taken, mark, self.fill_codes)
        )


MAX_INTERPOLATION_SECONDS = 2 * HOUR_SECONDS
_LEAST_DAYS = 2  # that a mean for one time of day rests on
_LEAST_SHARE = 0.1  # of a day that its rows must cover, for the rest to be worth adding


def add_missing_intervals(inputs: Inputs) -> pd.DataFrame:
    """The table, with an empty row for each interval that a day with rows lacks."""
    table, step = inputs.table, pd.Timedelta(seconds=float(np.median(inputs.seconds)))
    dates, day = np.unique(inputs.midpoints.astype("datetime64[D]"), return_inverse=True)
    covered = np.bincount(day, inputs.seconds) / DAY_SECONDS
    dates = dates[(covered >= _LEAST_SHARE) & (covered < 1)]
    if not len(dates) or pd.Timedelta(days=1) % step:
        return table
    phase = pd.Series((inputs.start - inputs.start.astype("datetime64[D]")) % step).mode()[0]
    phase -= step * int(phase >= step / 2)
    starts = (
        dates[:, None]
        + pd.timedelta_range(phase, periods=pd.Timedelta(days=1) // step, freq=step).to_numpy()
    ).ravel()
    starts = pd.DatetimeIndex(starts).as_unit(table.index.unit)  # type: ignore[attr-defined]
    following = np.searchsorted(table.index, starts, side="right")
    is_free = np.append(inputs.start, starts[-1:] + step)[following] >= starts + step
    # The record's own ends are not gaps: its first and last days are simply short.
    starts = starts[is_free & (following > 0) & (following < len(table))]
    added = pd.DataFrame({START: starts}, pd.DatetimeIndex(starts + step, name=END))
    return pd.concat([table, added]).sort_index() if len(added) else table


class GapFiller:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._times = (inputs.midpoints - inputs.midpoints[0]) / np.timedelta64(1, "s")
        dates = inputs.midpoints.astype("datetime64[D]")
        self._dates, self._day = np.unique(dates, return_inverse=True)
        step = max(float(np.median(inputs.seconds)), 900)
        self._slot = ((inputs.midpoints - dates) / np.timedelta64(1, "s") // step).astype(int)

    def _lines(self, values: Floats) -> Floats:
        known, seconds = np.flatnonzero(~np.isnan(values)), self._inputs.seconds
        following = np.searchsorted(known, np.arange(len(values))).clip(1, max(len(known) - 1, 1))
        before, after = known[following - 1], known[np.minimum(following, len(known) - 1)]
        gap = self._times[after] - self._times[before] - (seconds[before] + seconds[after]) / 2
        line = np.interp(self._times, self._times[known], values[known], np.nan, np.nan)
        return np.where(gap <= MAX_INTERPOLATION_SECONDS, line, np.nan)

    def _diurnal(self, values: Floats) -> Floats:
        slots, known = self._slot.max() + 1, ~np.isnan(values)
        cell, size = (self._day * slots + self._slot)[known], len(self._dates) * slots
        counts = np.bincount(cell, minlength=size)
        means = np.bincount(cell, values[known], size) / np.where(counts > 0, counts, np.nan)
        days = pd.DataFrame(means.reshape(-1, slots), pd.DatetimeIndex(self._dates))
        window = pd.Timedelta(days=2 * self._inputs.site.filling.window + 1)
        near = days.rolling(window, center=True, min_periods=_LEAST_DAYS).mean()
        return np.asarray(near.to_numpy()[self._day, self._slot])

    def fill(self, values: Floats, is_sunlight: bool) -> FilledSeries:
        filled = FilledSeries.from_measured(values)
        if is_sunlight:  # many files leave out the night
            dark = np.where(self._inputs.sun["extraterrestrial"] == 0, 0.0, np.nan)
            filled = filled.fill_with(dark, ESTIMATED)
        if np.isnan(filled.values).all():
            return filled
        filled = filled.fill_with(self._lines(filled.values), INTERPOLATED)
        return filled.fill_with(self._diurnal(values), DIURNAL_MEAN)
