"""A fit, from its search to its tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from interrow.calibration.objective import FITTING, VALIDATION, Problem, Runs, runs_of
from interrow.calibration.search import Descent, search, slopes
from interrow.calibration.uncertainty import Precision, Verdict, judge, precision_of
from interrow.compiled import Floats
from interrow.errors import InputError, counted
from interrow.models.scores import score
from interrow.parallel.job import Job

_SAME_MISFIT = 1 + 1e-4
_WORSE = 1.05


@dataclass(frozen=True)
class Fit:
    problem: Problem
    values: Floats  # NaN for those left as they were
    parameters: pd.DataFrame
    correlations: pd.DataFrame
    pairs: pd.DataFrame
    scores: pd.DataFrame
    misfits: tuple[float, float]  # before and after
    descents: list[Descent | None]
    runs: int
    failures: list[tuple[list[float], str]]
    warnings: list[str]


def _settle(problem: Problem, runs: Runs, best: Descent, idle: np.ndarray) -> tuple[Floats, Floats]:
    """The values and the model's answer. A parameter that does nothing is left as it was."""
    values = problem.space.values(best.shares)
    restored = np.where(idle, np.nan, values)
    as_found, as_restored = runs.at([values, restored])
    assert as_found is not None
    if as_restored is not None and problem.misfit(as_restored) <= best.misfit * _SAME_MISFIT:
        return restored, as_restored
    return values, as_found


def _parameters(
    problem: Problem, values: Floats, best: Descent, precision: Precision, verdicts: list[Verdict]
) -> pd.DataFrame:
    rows = []
    for it, value, share, error, verdict in zip(
        problem.space.varied, values, best.shares, precision.errors, verdicts, strict=True
    ):
        reach = precision.reach * error
        rows.append(
            {
                "BEFORE": it.given,
                "FITTED": it.given if np.isnan(value) else value,
                "STANDARD_ERROR": error * it.slope(share) if np.isfinite(error) else np.nan,
                "LOW_95": it.value(max(share - reach, 0)),
                "HIGH_95": it.value(min(share + reach, 1)),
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
                it = score(("", "", ""), part[name].to_numpy(), part["MEASURED"].to_numpy())
                row[f"RMSE_{name}"] = it.rmse if it else np.nan
                if name != "OF_MEAN":
                    row[f"BIAS_{name}"] = it.bias if it else np.nan
            rows.append(row)
    return pd.DataFrame(rows).set_index(["TARGET", "PERIOD"])


def _doubts(
    problem: Problem, best: Descent, pairs: pd.DataFrame, scores: pd.DataFrame
) -> list[str]:
    found = []
    if not best.has_converged:
        found.append(
            f"The best start was still moving after {problem.settings.iterations} iterations. "
            "Raise calibrate.iterations."
        )
    if lost := int(pairs["AFTER"].isna().sum()):
        found.append(f"The fitted model has no value for {counted(lost, 'measurement')}.")
    worse = scores[scores["RMSE_AFTER"] > _WORSE * scores["RMSE_BEFORE"]].reset_index()
    return found + [
        f"{target} is worse after the fit than before, in the validation period."
        for target in worse.loc[worse["PERIOD"] == VALIDATION, "TARGET"]
    ]


def fit(problem: Problem, job: Job) -> Fit:
    settings, space = problem.settings, problem.space
    if (count := int(problem.is_fitted.sum())) < len(space):
        raise InputError(
            f"{space.site.path}: {counted(count, 'measurement')} cannot fit "
            f"{counted(len(space), 'parameter')}. Drop or tie some, or lengthen calibrate.fitting."
        )
    with runs_of(problem, problem.modelled, "fit", job) as runs:
        with job.progress("Fitting", settings.starts * settings.iterations) as show:
            descents = search(problem, runs, show)
        ended = [it for it in descents if it]
        least = min(it.misfit for it in ended)
        best = next(it for it in ended if it.misfit <= least * (1 + 0.01 / count))
        jacobian = slopes(problem, runs, best.shares, is_central=True)
        values, after = _settle(problem, runs, best, np.count_nonzero(jacobian, axis=0) == 0)
    precision = precision_of(problem, jacobian, problem.residuals(after))
    verdicts = judge(space, best, ended, precision, jacobian)
    names = np.array([it.name for it in problem.targets])
    pairs = problem.rows.assign(TARGET=names[problem.rows["TARGET"]], AFTER=after)
    pairs = pairs[["TIME", "TARGET", "TOP", "BOTTOM", "PERIOD", "MEASURED", "BEFORE", "AFTER"]]
    scores = _scores(pairs)
    parameters = _parameters(problem, values, best, precision, verdicts)
    warnings = [it.warning for it in verdicts if it.warning] + _doubts(problem, best, pairs, scores)
    return Fit(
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
