"""A complete fit: the search for the best parameters, their uncertainty, and tables of scores."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from interrow.calibration.objective import (
    FITTING,
    VALIDATION,
    CachedEvaluator,
    Objective,
    open_evaluator,
)
from interrow.calibration.search import LocalFit, estimate_jacobian, multistart_search
from interrow.calibration.uncertainty import (
    Identifiability,
    ParameterUncertainty,
    assess_identifiability,
    estimate_uncertainty,
)
from interrow.compiled import Floats
from interrow.errors import InputError, format_count
from interrow.models.scores import compute_score
from interrow.parallel.job import Job

_SAME_MISFIT_RATIO = 1 + 1e-4
_WORSE_RMSE_RATIO = 1.05  # A validation RMSE that grows by more than this earns a warning.


@dataclass(frozen=True)
class FitResult:
    """The fitted values of a calibration, with its tables and warnings."""

    objective: Objective
    values: Floats  # NaN for a parameter that was left unchanged
    parameters: pd.DataFrame
    correlations: pd.DataFrame
    pairs: pd.DataFrame
    scores: pd.DataFrame
    misfits: tuple[float, float]  # before and after
    local_fits: list[LocalFit | None]
    run_count: int
    failures: list[tuple[list[float], str]]
    warnings: list[str]


def _final_values(
    objective: Objective, evaluator: CachedEvaluator, best: LocalFit, has_no_effect: np.ndarray
) -> tuple[Floats, Floats]:
    """Return the fitted values and the model's results for them.

    A parameter that has no effect is left as the site has it, unless that makes the fit worse.
    """
    values = objective.space.denormalise(best.point)
    restored = np.where(has_no_effect, np.nan, values)
    modelled, modelled_if_restored = evaluator.evaluate([values, restored])
    assert modelled is not None
    if (
        modelled_if_restored is not None
        and objective.misfit(modelled_if_restored) <= best.misfit * _SAME_MISFIT_RATIO
    ):
        return restored, modelled_if_restored
    return values, modelled


def _parameter_table(
    objective: Objective,
    values: Floats,
    best: LocalFit,
    uncertainty: ParameterUncertainty,
    assessments: list[Identifiability],
) -> pd.DataFrame:
    rows = []
    for parameter, value, fraction, error, assessment in zip(
        objective.space.parameters,
        values,
        best.point,
        uncertainty.standard_errors,
        assessments,
        strict=True,
    ):
        half_width = uncertainty.critical_t * error
        rows.append(
            {
                "BEFORE": parameter.initial,
                "FITTED": parameter.initial if np.isnan(value) else value,
                "STANDARD_ERROR": error * parameter.derivative(fraction)
                if np.isfinite(error)
                else np.nan,
                "LOW_95": parameter.denormalise(max(fraction - half_width, 0)),
                "HIGH_95": parameter.denormalise(min(fraction + half_width, 1)),
                "LOWER_BOUND": parameter.low,
                "UPPER_BOUND": parameter.high,
                "STATUS": assessment.status,
            }
        )
    return pd.DataFrame(rows, pd.Index(objective.space.names, name="PARAMETER"))


def _score_table(pairs: pd.DataFrame) -> pd.DataFrame:
    """Return the RMSE and bias of each target and period, before and after the fit.

    RMSE_OF_MEAN is the score of no model at all: each layer's mean over the fitting period.
    """
    fitted = pairs["MEASURED"].where(pairs["PERIOD"] == FITTING)
    series_keys = [pairs[name] for name in ("TARGET", "TOP", "BOTTOM")]
    pairs = pairs.assign(OF_MEAN=fitted.groupby(series_keys, dropna=False).transform("mean"))
    rows = []
    for target, target_pairs in pairs.groupby("TARGET", sort=False):
        for period, period_pairs in target_pairs.groupby("PERIOD"):
            row = {"TARGET": target, "PERIOD": period, "N": len(period_pairs)}
            for name in ("BEFORE", "AFTER", "OF_MEAN"):
                score = compute_score(
                    ("", "", ""), period_pairs[name].to_numpy(), period_pairs["MEASURED"].to_numpy()
                )
                row[f"RMSE_{name}"] = score.rmse if score else np.nan
                if name != "OF_MEAN":
                    row[f"BIAS_{name}"] = score.bias if score else np.nan
            rows.append(row)
    return pd.DataFrame(rows).set_index(["TARGET", "PERIOD"])


def _fit_warnings(
    objective: Objective, best: LocalFit, pairs: pd.DataFrame, scores: pd.DataFrame
) -> list[str]:
    warnings = []
    if not best.has_converged:
        warnings.append(
            f"The best start was still moving after {objective.settings.iterations} iterations. "
            "Raise calibrate.iterations."
        )
    if missing := int(pairs["AFTER"].isna().sum()):
        warnings.append(
            f"The fitted model has no value for {format_count(missing, 'measurement')}."
        )
    worse = scores[scores["RMSE_AFTER"] > _WORSE_RMSE_RATIO * scores["RMSE_BEFORE"]].reset_index()
    return warnings + [
        f"{target} is worse after the fit than before, in the validation period."
        for target in worse.loc[worse["PERIOD"] == VALIDATION, "TARGET"]
    ]


def fit_parameters(objective: Objective, job: Job) -> FitResult:
    """Fit the objective's parameters by least squares from several starts, and assess the fit."""
    settings, space = objective.settings, objective.space
    if (count := int(objective.is_fitted.sum())) < len(space):
        raise InputError(
            f"{space.site.path}: {format_count(count, 'measurement')} cannot fit "
            f"{format_count(len(space), 'parameter')}. "
            "Drop or tie some, or lengthen calibrate.fitting."
        )
    with open_evaluator(objective, objective.run_model, "fit", job) as evaluator:
        with job.progress("Fitting", settings.starts * settings.iterations) as show_progress:
            local_fits = multistart_search(objective, evaluator, show_progress)
        finished = [fit for fit in local_fits if fit]
        min_misfit = min(fit.misfit for fit in finished)
        best = next(fit for fit in finished if fit.misfit <= min_misfit * (1 + 0.01 / count))
        jacobian = estimate_jacobian(objective, evaluator, best.point, is_central=True)
        values, after = _final_values(
            objective, evaluator, best, np.count_nonzero(jacobian, axis=0) == 0
        )
    uncertainty = estimate_uncertainty(objective, jacobian, objective.residuals(after))
    assessments = assess_identifiability(space, best, finished, uncertainty, jacobian)
    names = np.array([target.name for target in objective.targets])
    pairs = objective.rows.assign(TARGET=names[objective.rows["TARGET"]], AFTER=after)
    pairs = pairs[["TIME", "TARGET", "TOP", "BOTTOM", "PERIOD", "MEASURED", "BEFORE", "AFTER"]]
    scores = _score_table(pairs)
    parameters = _parameter_table(objective, values, best, uncertainty, assessments)
    warnings = [
        assessment.warning for assessment in assessments if assessment.warning
    ] + _fit_warnings(objective, best, pairs, scores)
    return FitResult(
        objective,
        values,
        parameters,
        pd.DataFrame(uncertainty.correlations, parameters.index, space.names),
        pairs,
        scores,
        (objective.misfit(pairs["BEFORE"].to_numpy()), objective.misfit(after)),
        local_fits,
        len(evaluator),
        evaluator.failures,
        warnings + evaluator.warnings() + objective.notes + space.notes,
    )
