"""Bounded least squares from several starts, which go on side by side."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from threading import Lock
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from interrow.calibration.objective import CachedEvaluator, Objective
from interrow.compiled import Floats
from interrow.errors import InputError

_MARGIN = 0.02  # the method is slow to leave a bound that it starts on
_RETREATS = 5
_TETHER = 1e-6  # to the start; without it one idle parameter makes the method crawl
_SHIFT = 1.0  # SciPy sizes its first step by the distance from 0


class LocalFit(NamedTuple):
    point: Floats
    misfit: float
    has_converged: bool


def _residuals(
    problem: Objective, runs: CachedEvaluator, points: list[Floats]
) -> list[Floats | None]:
    found = runs.evaluate([problem.space.denormalise(it) for it in points])
    return [None if it is None else problem.residuals(it) for it in found]


def estimate_jacobian(
    problem: Objective, runs: CachedEvaluator, shares: Floats, *, is_central: bool = False
) -> Floats:
    """The Jacobian. A step that fails or would pass a bound is taken the other way."""
    (here,) = _residuals(problem, runs, [shares])
    assert here is not None
    steps, axes = np.zeros(len(shares)), np.eye(len(shares))
    changes = np.zeros((len(here), len(shares)))
    for way in (1, -1):
        step = way * problem.settings.step
        wanted = (shares + step >= 0) & (shares + step <= 1) & (is_central | (steps == 0))
        points = [shares + step * it for it in axes[wanted]]
        for axis, found in zip(
            np.flatnonzero(wanted), _residuals(problem, runs, points), strict=True
        ):
            if found is not None:
                changes[:, axis] += way * (found - here)
                steps[axis] += abs(step)
    return changes / np.where(steps > 0, steps, 1)


def _descend(
    problem: Objective, runs: CachedEvaluator, start: Floats, tick: Callable[[], None]
) -> LocalFit | None:
    def residuals(place: Floats) -> Floats:
        (found,) = _residuals(problem, runs, [place - _SHIFT])
        # On NaN the method shortens its step.
        return np.full(problem.is_fitted.sum(), np.nan) if found is None else found

    def trial(place: Floats) -> Floats:
        tick()
        return np.append(residuals(place), _TETHER * (place - first))

    def jacobian(place: Floats) -> Floats:
        return np.vstack(
            [estimate_jacobian(problem, runs, place - _SHIFT), _TETHER * np.eye(len(place))]
        )

    home = problem.space.initial_point
    for _ in range(_RETREATS):
        if not np.isnan(residuals(first := np.clip(start, _MARGIN, 1 - _MARGIN) + _SHIFT)).any():
            break
        start = (start + home) / 2
    else:
        return None
    found = least_squares(
        trial,
        first,
        jacobian,
        bounds=(_SHIFT, _SHIFT + 1),
        # One standard error changes the sum of squares by about one row's share of it.
        ftol=0.01 / max(problem.is_fitted.sum(), 100),
        xtol=1e-5,
        gtol=1e-12,
        max_nfev=problem.settings.iterations + 1,
    )
    misfit = float(np.linalg.norm(found.fun[: -len(start)]))
    return LocalFit(found.x - _SHIFT, misfit, found.status > 0)


def multistart_search(
    problem: Objective, runs: CachedEvaluator, show: Callable[[int], None]
) -> list[LocalFit | None]:
    """From the site's own values, then from a Latin hypercube. `show` counts iterations."""
    settings, space = problem.settings, problem.space
    spread = qmc.LatinHypercube(len(space), seed=settings.seed).random(settings.starts - 1)
    done, lock = [0] * settings.starts, Lock()

    def advance(number: int, iterations: int) -> None:
        with lock:
            done[number] = min(done[number] + iterations, settings.iterations)
            show(sum(done))

    def descend(number: int, start: Floats) -> LocalFit | None:
        found = _descend(problem, runs, start, lambda: advance(number, 1))
        advance(number, settings.iterations)
        return found

    threads = ThreadPoolExecutor(settings.starts)
    futures = [threads.submit(descend, *it) for it in enumerate([space.initial_point, *spread])]
    threads.shutdown(wait=False)  # after a fault or an interruption they end with the pool
    for future in as_completed(futures):
        future.result()
    if not any(descents := [it.result() for it in futures]):
        raise InputError(
            f"{space.site.path}: the model failed at every start. Narrow the bounds under "
            f"[calibrate]. One failure: {runs.failures[0][1]}"
        )
    return descents
