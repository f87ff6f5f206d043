"""Ways across the long gaps of a series at the simulation's step. A gap is a run of NaN."""

import numpy as np

from interrow.compiled import Floats
from interrow_hil.field.crop import STEP_SECONDS

STEPS_PER_DAY = 86400 // STEP_SECONDS
_FADE = STEPS_PER_DAY // 4  # steps over which a mismatch at a seam dies away


def fill_linear(values: Floats) -> Floats:
    """Lines across the gaps, and level beyond the ends."""
    known = np.flatnonzero(~np.isnan(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def _daily_sum(values: Floats) -> Floats:
    """Over the 24 hours about each step, or the nearest 24 that there are."""
    total = np.concatenate([[0], np.cumsum(values)])
    width = min(STEPS_PER_DAY, len(values))
    first = np.clip(np.arange(len(values)) - STEPS_PER_DAY // 2, 0, len(values) - width)
    return np.asarray(total[first + width] - total[first])


def daily_mean(values: Floats) -> Floats:
    return _daily_sum(values) / min(STEPS_PER_DAY, len(values))


def fill_by_ratio(values: Floats, model: Floats) -> Floats:
    """Gaps follow a model of sunlight, times the ratio to it in the nearest daylight."""
    known, both = ~np.isnan(values), ~np.isnan(values + model)
    measured, modelled = (_daily_sum(np.where(both, it, 0)) for it in (values, model))
    telling = modelled > 0.02 * STEPS_PER_DAY * max(np.nanmax(model), 100)  # dusk alone says little
    if not telling.any():
        return np.where(known, values, model)
    ratio = fill_linear(np.maximum(measured, 0) / np.where(telling, modelled, np.nan))
    return np.where(known, values, ratio * model)


def _fading(steps: int, over: int) -> Floats:
    return np.maximum(1 - np.arange(steps) / over, 0)


def _repeated(values: Floats, first: int, steps: np.ndarray) -> Floats:
    """The day from `first`, bent so that its ends meet, at these steps' times of day."""
    day = values[first : first + STEPS_PER_DAY] + (
        values[first + STEPS_PER_DAY] - values[first]
    ) * _fading(STEPS_PER_DAY, _FADE)
    return np.asarray(day[(steps - first) % STEPS_PER_DAY])


def fill_daily_cycle(values: Floats, model: Floats) -> Floats:
    """Gaps pass from the last whole day before them to the first one after, with no jump.

    A series with no whole day borrows the model's cycle, at its own level.
    """
    missing = np.isnan(values)
    so_far = np.concatenate([[0], np.cumsum(missing)])
    whole_days = np.flatnonzero(so_far[STEPS_PER_DAY + 1 :] == so_far[: -STEPS_PER_DAY - 1])
    level = np.nanmean(values - model)
    filled = values.copy()
    for first, stop in np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2):
        steps = np.arange(max(first - 1, 0), min(stop + 1, len(values)))  # with its two banks
        if len(whole_days):
            later = int(np.searchsorted(whole_days, first))
            days = whole_days[max(later - 1, 0) : later + 1]
            before, after = (_repeated(values, day, steps) for day in days[[0, -1]])
            bridge = before + (after - before) * np.linspace(0, 1, len(steps))
        else:
            bridge = model[steps] + level
        left, right = np.nan_to_num((values[steps] - bridge)[[0, -1]])
        fade = _fading(len(steps), min(_FADE, len(steps) - 1))
        filled[steps] = bridge + left * fade + right * fade[::-1]
    return filled
