"""Fills the long gaps of a replayed series at the simulation's step. A gap is a run of NaN."""

import numpy as np

from interrow.compiled import Floats
from interrow_hil.field.crop import STEP_SECONDS

STEPS_PER_DAY = 86400 // STEP_SECONDS
_FADE_STEPS = STEPS_PER_DAY // 4  # steps over which a mismatch at a seam dies away


def fill_linear(values: Floats) -> Floats:
    """Fill gaps with straight lines, and hold the first and last values beyond the ends."""
    known = np.flatnonzero(~np.isnan(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def _daily_sum(values: Floats) -> Floats:
    """Return the sum over the 24 hours around each step, or the nearest 24 that the series has."""
    total = np.concatenate([[0], np.cumsum(values)])
    width = min(STEPS_PER_DAY, len(values))
    first = np.clip(np.arange(len(values)) - STEPS_PER_DAY // 2, 0, len(values) - width)
    return np.asarray(total[first + width] - total[first])


def daily_mean(values: Floats) -> Floats:
    """Return the mean over the 24 hours around each step."""
    return _daily_sum(values) / min(STEPS_PER_DAY, len(values))


def fill_by_ratio(values: Floats, model: Floats) -> Floats:
    """Fill gaps with a model of sunlight, scaled by the measured ratio in the nearest daylight."""
    known, both = ~np.isnan(values), ~np.isnan(values + model)
    measured, modelled = (_daily_sum(np.where(both, series, 0)) for series in (values, model))
    # Dusk alone gives a poor ratio.
    has_daylight = modelled > 0.02 * STEPS_PER_DAY * max(np.nanmax(model), 100)
    if not has_daylight.any():
        return np.where(known, values, model)
    ratio = fill_linear(np.maximum(measured, 0) / np.where(has_daylight, modelled, np.nan))
    return np.where(known, values, ratio * model)


def _fade_out(steps: int, fade_steps: int) -> Floats:
    """Return weights for `steps` steps, which fall from 1 to 0 over the first `fade_steps`."""
    return np.maximum(1 - np.arange(steps) / fade_steps, 0)


def _repeat_day(values: Floats, first: int, steps: np.ndarray) -> Floats:
    """Return the day that starts at step `first`, at the times of day of `steps`.

    The day is adjusted so that its two ends meet.
    """
    day = values[first : first + STEPS_PER_DAY] + (
        values[first + STEPS_PER_DAY] - values[first]
    ) * _fade_out(STEPS_PER_DAY, _FADE_STEPS)
    return np.asarray(day[(steps - first) % STEPS_PER_DAY])


def fill_daily_cycle(values: Floats, model: Floats) -> Floats:
    """Fill each gap by blending the last whole day before it into the first after it, with no jump.

    A series with no whole day takes the model's daily cycle, shifted to its own mean.
    """
    missing = np.isnan(values)
    missing_so_far = np.concatenate([[0], np.cumsum(missing)])
    whole_days = np.flatnonzero(
        missing_so_far[STEPS_PER_DAY + 1 :] == missing_so_far[: -STEPS_PER_DAY - 1]
    )
    offset = np.nanmean(values - model)
    filled = values.copy()
    for first, stop in np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2):
        steps = np.arange(max(first - 1, 0), min(stop + 1, len(values)))  # and one on each side
        if len(whole_days):
            later = int(np.searchsorted(whole_days, first))
            days = whole_days[max(later - 1, 0) : later + 1]
            before, after = (_repeat_day(values, day, steps) for day in days[[0, -1]])
            bridge = before + (after - before) * np.linspace(0, 1, len(steps))
        else:
            bridge = model[steps] + offset
        start_mismatch, end_mismatch = np.nan_to_num((values[steps] - bridge)[[0, -1]])
        fade = _fade_out(len(steps), min(_FADE_STEPS, len(steps) - 1))
        filled[steps] = bridge + start_mismatch * fade + end_mismatch * fade[::-1]
    return filled
