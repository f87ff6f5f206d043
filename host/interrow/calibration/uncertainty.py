"""How well the measurements determine each parameter, by linear theory about the fit.

The weights say what matters, not how noisy it is, and a model's errors last for days. So the
covariance is a sandwich, filled with each series' own variance and lag-one autocorrelation.

Which fitted values not to trust, and why.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import t as student

from interrow.calibration.objective import Objective
from interrow.calibration.parameters import ParameterSpace
from interrow.calibration.search import LocalFit
from interrow.compiled import Floats

CONFIDENCE = 0.95
_SINGULAR = 1e-6
_IN_A_BLIND_DIRECTION = 1e-3
_MOST_PERSISTENCE = 0.98
_BORROWED = 4  # rows' worth of its target's variance, that steady a short series'
_LEAST_FREEDOM = 3


class ParameterUncertainty(NamedTuple):
    standard_errors: Floats  # as shares of the bounds; endless where nothing can be said
    correlations: Floats
    critical_t: float  # standard errors either side, for the confidence interval


def _persistence(series: list[Floats]) -> float:
    """About zero, and not about the mean, since a bias lasts too."""
    total = sum(it @ it for it in series)
    lagged = sum(it[1:] @ it[:-1] for it in series)
    return float(np.clip(lagged / total, 0, _MOST_PERSISTENCE)) if total else 0.0


def _spread(slopes: Floats, persistence: float) -> Floats:
    """J' R J, where R falls by `persistence` with each row apart."""
    forward = lfilter([1.0], [1.0, -persistence], slopes, axis=0)
    return np.asarray(slopes.T @ forward + forward.T @ slopes - slopes.T @ slopes)


def _filling(
    rows: pd.DataFrame, slopes: Floats, residuals: Floats, leverage: Floats, assumed: Floats
) -> Floats:
    filling = np.zeros((slopes.shape[1],) * 2)
    for _, target in rows.groupby("TARGET"):
        own = target.index.to_numpy()
        series = [it.index.to_numpy() for _, it in target.groupby(["TOP", "BOTTOM"], dropna=False)]
        freedom = len(own) - leverage[own].sum()
        pooled = residuals[own] @ residuals[own] / max(freedom, 1)
        if freedom < _LEAST_FREEDOM:  # the fit can pass through so few, whatever their noise
            pooled = max(pooled, assumed[own[0]] ** 2)
        persistence = _persistence([residuals[it] for it in series])
        for it in series:
            squares = residuals[it] @ residuals[it] + _BORROWED * pooled
            variance = squares / (len(it) - leverage[it].sum() + _BORROWED)
            filling += variance * _spread(slopes[it], persistence)
    return filling


def estimate_uncertainty(
    problem: Objective, slopes: Floats, residuals: Floats
) -> ParameterUncertainty:
    lengths = np.linalg.norm(slopes, axis=0)
    lengths = np.where(lengths > 0, lengths, 1)
    left, sizes, right = np.linalg.svd(slopes / lengths, full_matrices=False)
    seen = sizes > _SINGULAR
    left, sizes, right = left[:, seen], sizes[seen], right[seen]
    bread = (right.T / sizes**2) @ right / np.outer(lengths, lengths)
    rows = problem.rows[problem.is_fitted].reset_index(drop=True)
    assumed = (problem.errors * problem.residual_scales)[problem.is_fitted]
    filling = _filling(rows, slopes, residuals, (left**2).sum(axis=1), assumed)
    covariance = bread @ filling @ bread
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    is_blind = 1 - (right**2).sum(axis=0) > _IN_A_BLIND_DIRECTION
    divisors = np.where(is_blind | (errors == 0), np.nan, errors)
    return ParameterUncertainty(
        np.where(is_blind, np.inf, errors),
        np.clip(covariance / np.outer(divisors, divisors), -1, 1),
        float(student.ppf((1 + CONFIDENCE) / 2, max(len(residuals) - len(sizes), 1))),
    )


DETERMINED = "determined"
_AT_BOUND = 0.002
_WIDEST = 0.5  # of the bounds, for the confidence interval
_TWINS = 0.95  # PEST's customary alarm
_INSEPARABLE = 0.995  # however small the errors, since those may come of data without noise
_AS_GOOD = 1.01
_APART = 0.1  # of the bounds


class Identifiability(NamedTuple):
    status: str
    warning: str | None = None


def _verdict(
    place: int,
    space: ParameterSpace,
    best: LocalFit,
    rivals: Floats,
    precision: ParameterUncertainty,
    has_effect: bool,
) -> Identifiability:
    name, share, error = space.names[place], best.point[place], precision.standard_errors[place]
    links = np.abs(np.nan_to_num(precision.correlations[place]))
    links[place] = 0
    if not has_effect:
        return Identifiability(
            "no effect",
            f"{name} is not determined: it has no effect on what was measured. Drop it, or if "
            "the model answers it in jumps, raise calibrate.step.",
        )
    if np.isinf(error):
        return Identifiability(
            "confounded",
            f"{name} is not determined: other parameters can undo any change in it. Drop one.",
        )
    is_narrow = 2 * precision.critical_t * error < _WIDEST / 2
    if links.max() > (_INSEPARABLE if is_narrow else _TWINS):
        twin = int(links.argmax())
        return Identifiability(
            "confounded",
            f"{name} is not determined apart from {space.names[twin]} (correlation "
            f"{precision.correlations[place, twin]:+.3f}). Drop one, or measure something else.",
        )
    if not _AT_BOUND < share < 1 - _AT_BOUND:
        return Identifiability(
            "at a bound",
            f"{name} ended at its {'lower' if share < 0.5 else 'upper'} bound, so its standard "
            "error is only a guide. Widen the bound, or look for an error that it makes up for.",
        )
    if 2 * precision.critical_t * error > _WIDEST:
        return Identifiability(
            "weak",
            f"{name} is not determined: its 95 % interval is over half as wide as its bounds. "
            "Drop it, or measure something that it affects more.",
        )
    if (np.abs(rivals[:, place] - share) > max(_APART, 2 * precision.critical_t * error)).any():
        return Identifiability(
            "ambiguous", f"{name} is not determined: starts that fit as well end far apart in it."
        )
    return Identifiability(DETERMINED)


def assess_identifiability(
    space: ParameterSpace,
    best: LocalFit,
    descents: list[LocalFit],
    precision: ParameterUncertainty,
    slopes: Floats,
) -> list[Identifiability]:
    rivals = np.array([it.point for it in descents if it.misfit <= _AS_GOOD * best.misfit])
    return [
        _verdict(place, space, best, rivals, precision, bool(slopes[:, place].any()))
        for place in range(len(space))
    ]
