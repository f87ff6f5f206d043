"""How well the measurements determine each parameter, by linear theory about the fit.

The weights say which targets matter, not how noisy they are, and a model's errors last for days.
The covariance is therefore a sandwich estimate, whose middle term uses each series' own variance
and lag-one autocorrelation. `assess_identifiability` then says which fitted values not to trust,
and why.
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
_MIN_SINGULAR_VALUE = 1e-6
_MAX_NULL_SPACE_FRACTION = 1e-3
_MAX_AUTOCORRELATION = 0.98
_POOLED_ROWS = 4  # This many rows' worth of the target's variance steadies a short series.
_MIN_DEGREES_OF_FREEDOM = 3

DETERMINED = "determined"
_BOUND_TOLERANCE = 0.002  # of the range between the bounds
_MAX_INTERVAL_WIDTH = 0.5  # of that range, for the confidence interval
_MAX_CORRELATION = 0.95  # This is the customary warning level in PEST.
# This limit holds however small the errors are, since they may come from data without noise.
_MAX_CORRELATION_IF_NARROW = 0.995
_EQUAL_MISFIT_RATIO = 1.01
_MAX_SEPARATION = 0.1  # of the range between the bounds


class ParameterUncertainty(NamedTuple):
    """The standard errors and correlations of the fitted parameters."""

    standard_errors: Floats  # normalised; infinite for a parameter that is not determined
    correlations: Floats
    critical_t: float  # standard errors either side, for the confidence interval


def _lag_one_autocorrelation(series: list[Floats]) -> float:
    """Return the series' pooled autocorrelation about zero, since a bias persists too."""
    total = sum(values @ values for values in series)
    lagged = sum(values[1:] @ values[:-1] for values in series)
    return float(np.clip(lagged / total, 0, _MAX_AUTOCORRELATION)) if total else 0.0


def _correlated_product(jacobian: Floats, autocorrelation: float) -> Floats:
    """Return J' R J, where R[i, j] is `autocorrelation` to the power of |i - j|."""
    forward = lfilter([1.0], [1.0, -autocorrelation], jacobian, axis=0)
    return np.asarray(jacobian.T @ forward + forward.T @ jacobian - jacobian.T @ jacobian)


def _gradient_covariance(
    rows: pd.DataFrame,
    jacobian: Floats,
    residuals: Floats,
    leverage: Floats,
    assumed_errors: Floats,
) -> Floats:
    """Return the middle term of the sandwich estimate, summed over each target's series."""
    covariance = np.zeros((jacobian.shape[1],) * 2)
    for _, target in rows.groupby("TARGET"):
        target_rows = target.index.to_numpy()
        series = [
            layer.index.to_numpy() for _, layer in target.groupby(["TOP", "BOTTOM"], dropna=False)
        ]
        freedom = len(target_rows) - leverage[target_rows].sum()
        pooled = residuals[target_rows] @ residuals[target_rows] / max(freedom, 1)
        if freedom < _MIN_DEGREES_OF_FREEDOM:
            # A fit can pass through so few points, whatever their noise.
            pooled = max(pooled, assumed_errors[target_rows[0]] ** 2)
        autocorrelation = _lag_one_autocorrelation([residuals[indices] for indices in series])
        for indices in series:
            squares = residuals[indices] @ residuals[indices] + _POOLED_ROWS * pooled
            variance = squares / (len(indices) - leverage[indices].sum() + _POOLED_ROWS)
            covariance += variance * _correlated_product(jacobian[indices], autocorrelation)
    return covariance


def estimate_uncertainty(
    objective: Objective, jacobian: Floats, residuals: Floats
) -> ParameterUncertainty:
    """Return the parameters' uncertainty from the Jacobian and the residuals at the fit."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms = np.where(norms > 0, norms, 1)
    left, singular_values, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    is_resolved = singular_values > _MIN_SINGULAR_VALUE
    left, singular_values, right = (
        left[:, is_resolved],
        singular_values[is_resolved],
        right[is_resolved],
    )
    inverse_hessian = (right.T / singular_values**2) @ right / np.outer(norms, norms)
    rows = objective.rows[objective.is_fitted].reset_index(drop=True)
    assumed_errors = (objective.errors * objective.residual_scales)[objective.is_fitted]
    middle = _gradient_covariance(rows, jacobian, residuals, (left**2).sum(axis=1), assumed_errors)
    covariance = inverse_hessian @ middle @ inverse_hessian
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    is_undetermined = 1 - (right**2).sum(axis=0) > _MAX_NULL_SPACE_FRACTION
    divisors = np.where(is_undetermined | (errors == 0), np.nan, errors)
    return ParameterUncertainty(
        np.where(is_undetermined, np.inf, errors),
        np.clip(covariance / np.outer(divisors, divisors), -1, 1),
        float(student.ppf((1 + CONFIDENCE) / 2, max(len(residuals) - len(singular_values), 1))),
    )


class Identifiability(NamedTuple):
    """Whether the measurements determine a parameter, with a warning if they do not."""

    status: str
    warning: str | None = None


def _assess_parameter(
    index: int,
    space: ParameterSpace,
    best: LocalFit,
    equal_fits: Floats,
    uncertainty: ParameterUncertainty,
    has_effect: bool,
) -> Identifiability:
    """Return one parameter's status. `equal_fits` holds the points that fit as well as the best."""
    name, fraction, error = (
        space.names[index],
        best.point[index],
        uncertainty.standard_errors[index],
    )
    correlations = np.abs(np.nan_to_num(uncertainty.correlations[index]))
    correlations[index] = 0
    if not has_effect:
        return Identifiability(
            "no effect",
            f"{name} is not determined: it has no effect on what was measured. Drop it, or if "
            "the model responds to it in jumps, raise calibrate.step.",
        )
    if np.isinf(error):
        return Identifiability(
            "confounded",
            f"{name} is not determined: other parameters can undo any change in it. Drop one.",
        )
    is_narrow = 2 * uncertainty.critical_t * error < _MAX_INTERVAL_WIDTH / 2
    if correlations.max() > (_MAX_CORRELATION_IF_NARROW if is_narrow else _MAX_CORRELATION):
        other = int(correlations.argmax())
        return Identifiability(
            "confounded",
            f"{name} is not determined apart from {space.names[other]} (correlation "
            f"{uncertainty.correlations[index, other]:+.3f}). Drop one, or measure something else.",
        )
    if not _BOUND_TOLERANCE < fraction < 1 - _BOUND_TOLERANCE:
        return Identifiability(
            "at a bound",
            f"{name} ended at its {'lower' if fraction < 0.5 else 'upper'} bound, so its standard "
            "error is only a guide. Widen the bound, or look for an error that it makes up for.",
        )
    if 2 * uncertainty.critical_t * error > _MAX_INTERVAL_WIDTH:
        return Identifiability(
            "weak",
            f"{name} is not determined: its 95 % interval is over half as wide as its bounds. "
            "Drop it, or measure something that it affects more.",
        )
    if (
        np.abs(equal_fits[:, index] - fraction)
        > max(_MAX_SEPARATION, 2 * uncertainty.critical_t * error)
    ).any():
        return Identifiability(
            "ambiguous", f"{name} is not determined: starts that fit as well end far apart in it."
        )
    return Identifiability(DETERMINED)


def assess_identifiability(
    space: ParameterSpace,
    best: LocalFit,
    local_fits: list[LocalFit],
    uncertainty: ParameterUncertainty,
    jacobian: Floats,
) -> list[Identifiability]:
    """Return, for each parameter, whether the measurements determine it."""
    equal_fits = np.array(
        [fit.point for fit in local_fits if fit.misfit <= _EQUAL_MISFIT_RATIO * best.misfit]
    )
    return [
        _assess_parameter(
            index, space, best, equal_fits, uncertainty, bool(jacobian[:, index].any())
        )
        for index in range(len(space))
    ]
