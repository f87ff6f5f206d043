"""A search for the best parameters by bounded least squares, from several starts in parallel.

Points are normalised, so that each parameter evaluator from 0 to 1.
"""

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

_START_MARGIN = 0.02  # The method is slow to leave a bound that it starts on.
_MAX_START_ATTEMPTS = 5  # A start at which the model fails is moved halfway to the site's values.
# Without a slight pull toward the start, a parameter with no effect makes the method crawl.
_REGULARISATION = 1e-6
_SHIFT = 1.0  # Points are shifted because SciPy sizes its first step by the distance from 0.


class LocalFit(NamedTuple):
    """The normalised point at which the search from one start ended, and its misfit."""

    point: Floats
    misfit: float
    has_converged: bool


def _residuals_at(
    objective: Objective, evaluator: CachedEvaluator, points: list[Floats]
) -> list[Floats | None]:
    results = evaluator.evaluate([objective.space.denormalise(point) for point in points])
    return [None if modelled is None else objective.residuals(modelled) for modelled in results]


def estimate_jacobian(
    objective: Objective, evaluator: CachedEvaluator, point: Floats, *, is_central: bool = False
) -> Floats:
    """Return the Jacobian of the residuals at a point, by finite differences.

    A step that fails or would pass a bound is taken in the other direction.
    """
    (baseline,) = _residuals_at(objective, evaluator, [point])
    assert baseline is not None
    steps, axes = np.zeros(len(point)), np.eye(len(point))
    changes = np.zeros((len(baseline), len(point)))
    for sign in (1, -1):
        step = sign * objective.settings.step
        wanted = (point + step >= 0) & (point + step <= 1) & (is_central | (steps == 0))
        points = [point + step * axis_vector for axis_vector in axes[wanted]]
        for axis, residuals in zip(
            np.flatnonzero(wanted), _residuals_at(objective, evaluator, points), strict=True
        ):
            if residuals is not None:
                changes[:, axis] += sign * (residuals - baseline)
                steps[axis] += abs(step)
    return changes / np.where(steps > 0, steps, 1)


def _fit_from_start(
    objective: Objective,
    evaluator: CachedEvaluator,
    start: Floats,
    count_iteration: Callable[[], None],
) -> LocalFit | None:
    """Return the local fit from one start, or None if the model fails at every attempt to start."""

    def residuals(shifted: Floats) -> Floats:
        (values,) = _residuals_at(objective, evaluator, [shifted - _SHIFT])
        # On NaN the method shortens its step.
        return np.full(objective.is_fitted.sum(), np.nan) if values is None else values

    def regularised_residuals(shifted: Floats) -> Floats:
        count_iteration()
        return np.append(residuals(shifted), _REGULARISATION * (shifted - first))

    def jacobian(shifted: Floats) -> Floats:
        return np.vstack(
            [
                estimate_jacobian(objective, evaluator, shifted - _SHIFT),
                _REGULARISATION * np.eye(len(shifted)),
            ]
        )

    site_point = objective.space.initial_point
    for _ in range(_MAX_START_ATTEMPTS):
        if not np.isnan(
            residuals(first := np.clip(start, _START_MARGIN, 1 - _START_MARGIN) + _SHIFT)
        ).any():
            break
        start = (start + site_point) / 2
    else:
        return None
    solution = least_squares(
        regularised_residuals,
        first,
        jacobian,
        bounds=(_SHIFT, _SHIFT + 1),
        # One standard error changes the sum of squares by about one row's share of it.
        ftol=0.01 / max(objective.is_fitted.sum(), 100),
        xtol=1e-5,
        gtol=1e-12,
        max_nfev=objective.settings.iterations + 1,
    )
    misfit = float(np.linalg.norm(solution.fun[: -len(start)]))
    return LocalFit(solution.x - _SHIFT, misfit, solution.status > 0)


def multistart_search(
    objective: Objective, evaluator: CachedEvaluator, show_progress: Callable[[int], None]
) -> list[LocalFit | None]:
    """Return a local fit from the site's own values, then one from each point of a Latin hypercube.

    A start that failed gives None. `show_progress` is called with the number of iterations done.
    """
    settings, space = objective.settings, objective.space
    random_starts = qmc.LatinHypercube(len(space), seed=settings.seed).random(settings.starts - 1)
    done, lock = [0] * settings.starts, Lock()

    def advance(number: int, iterations: int) -> None:
        with lock:
            done[number] = min(done[number] + iterations, settings.iterations)
            show_progress(sum(done))

    def run_start(number: int, start: Floats) -> LocalFit | None:
        fit = _fit_from_start(objective, evaluator, start, lambda: advance(number, 1))
        advance(number, settings.iterations)
        return fit

    threads = ThreadPoolExecutor(settings.starts)
    futures = [
        threads.submit(run_start, number, start)
        for number, start in enumerate([space.initial_point, *random_starts])
    ]
    # After an error or an interruption, the threads end when the pool of workers closes.
    threads.shutdown(wait=False)
    for future in as_completed(futures):
        future.result()
    if not any(local_fits := [future.result() for future in futures]):
        raise InputError(
            f"{space.site.path}: the model failed at every start. Narrow the bounds under "
            f"[calibrate]. One failure: {evaluator.failures[0][1]}"
        )
    return local_fits
