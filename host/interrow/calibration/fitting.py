"""A fit, from its search to its tables."""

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

_SAME_MISFIT = 1 + 1e-4
_WORSE = 1.05


@dataclass(frozen=True)
class FitResult:
    objective: Objective
    values: Floats  # NaN for those left as they were
    parameters: pd.DataFrame
    correlations: pd.DataFrame
    pairs: pd.DataFrame
    scores: pd.DataFrame
    misfits: tuple[float, float]  # before and after
    local_fits: list[LocalFit | None]
    run_count: int
    failures: list[tuple[list[float], str]]
    warnings: list[str]


def _settle(
    problem: Objective, runs: CachedEvaluator, best: LocalFit, idle: np.ndarray
) -> tuple[Floats, Floats]:
    """The values and the model's answer. A parameter that does nothing is left as it was."""
    values = problem.space.denormalise(best.point)
    restored = np.where(idle, np.nan, values)
    as_found, as_restored = runs.evaluate([values, restored])
    assert as_found is not None
    if as_restored is not None and problem.misfit(as_restored) <= best.misfit * _SAME_MISFIT:
        return restored, as_restored
    return values, as_found


def _parameters(
    problem: Objective,
    values: Floats,
    best: LocalFit,
    precision: ParameterUncertainty,
    verdicts: list[Identifiability],
) -> pd.DataFrame:
    rows = []
    for it, value, share, error, verdict in zip(
        problem.space.parameters,
        values,
        best.point,
        precision.standard_errors,
        verdicts,
        strict=True,
    ):
        reach = precision.critical_t * error
        rows.append(
            {
                "BEFORE": it.initial,
                "FITTED": it.initial if np.isnan(value) else value,
                "STANDARD_ERROR": error * it.derivative(share) if np.isfinite(error) else np.nan,
                "LOW_95": it.denormalise(max(share - reach, 0)),
                "HIGH_95": it.denormalise(min(share + reach, 1)),
                "LOWER_BOUND": it.low,
                "UPPER_BOUND": it.high,
                "STATUS": verdict.status,
            }
        )
    return pd.DataFrame(rows, pd.Index(problem.space.names, name="PARAMETER"))


def _scores(pairs: pd.DataFrame) -> pd.DataFrame:
    """RMSE_OF_MEAN is of no model at all: each layer's mean over the fitting period."""
    fitted = pairs["MEASURED"].where(pairs["PERIOD"] == FITTING)
    series = [pairs[it] for it in ("TARGET", "TOP", "BOTTOM")]
    pairs = pairs.assign(OF_MEAN=fitted.groupby(series, dropna=False).transform("mean"))
    rows = []
    for target, own in pairs.groupby("TARGET", sort=False):
        for period, part in own.groupby("PERIOD"):
            row = {"TARGET": target, "PERIOD": period, "N": len(part)}
            for name in ("BEFORE", "AFTER", "OF_MEAN"):
                it = compute_score(("", "", ""), part[name].to_numpy(), part["MEASURED"].to_numpy())
                row[f"RMSE_{name}"] = it.rmse if it else np.nan
                if name != "OF_MEAN":
                    row[f"BIAS_{name}"] = it.bias if it else np.nan
            rows.append(row)
    return pd.DataFrame(rows).set_index(["TARGET", "PERIOD"])


def _doubts(
    problem: Objective, best: LocalFit, pairs: pd.DataFrame, scores: pd.DataFrame
) -> list[str]:
    found = []
    if not best.has_converged:
        found.append(
            f"The best start was still moving after {problem.settings.iterations} iterations. "
            "Raise calibrate.iterations."
        )
    if lost := int(pairs["AFTER"].isna().sum()):
        found.append(f"The fitted model has no value for {format_count(lost, 'measurement')}.")
    worse = scores[scores["RMSE_AFTER"] > _WORSE * scores["RMSE_BEFORE"]].reset_index()
    return found + [
        f"{target} is worse after the fit than before, in the validation period."
        for target in worse.loc[worse["PERIOD"] == VALIDATION, "TARGET"]
    ]


def fit_parameters(problem: Objective, job: Job) -> FitResult:
    settings, space = problem.settings, problem.space
    if (count := int(problem.is_fitted.sum())) < len(space):
        raise InputError(
            f"{space.site.path}: {format_count(count, 'measurement')} cannot fit "
            f"{format_count(len(space), 'parameter')}. Drop or tie some, or lengthen calibrate.fitting."
        )
    with open_evaluator(problem, problem.run_model, "fit", job) as runs:
        with job.progress("Fitting", settings.starts * settings.iterations) as show:
            descents = multistart_search(problem, runs, show)
        ended = [it for it in descents if it]
        least = min(it.misfit for it in ended)
        best = next(it for it in ended if it.misfit <= least * (1 + 0.01 / count))
        jacobian = estimate_jacobian(problem, runs, best.point, is_central=True)
        values, after = _settle(problem, runs, best, np.count_nonzero(jacobian, axis=0) == 0)
    precision = estimate_uncertainty(problem, jacobian, problem.residuals(after))
    verdicts = assess_identifiability(space, best, ended, precision, jacobian)
    names = np.array([it.name for it in problem.targets])
    pairs = problem.rows.assign(TARGET=names[problem.rows["TARGET"]], AFTER=after)
    pairs = pairs[["TIME", "TARGET", "TOP", "BOTTOM", "PERIOD", "MEASURED", "BEFORE", "AFTER"]]
    scores = _scores(pairs)
    parameters = _parameters(problem, values, best, precision, verdicts)
    warnings = [it.warning for it in verdicts if it.warning] + _doubts(problem, best, pairs, scores)
    return FitResult(
        problem,
        values,
        parameters,
        pd.DataFrame(precision.correlations, parameters.index, space.names),
        pairs,
        scores,
        (problem.misfit(pairs["BEFORE"].to_numpy()), problem.misfit(after)),
        descents,
        len(runs),
        runs.failures,
        warnings + runs.warnings() + problem.notes + space.notes,
    )
