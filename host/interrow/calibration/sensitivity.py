"""Which parameters matter: one at a time, by Morris (1991), or by Sobol (2001)."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from interrow.calibration.objective import Objective, open_evaluator
from interrow.compiled import Floats
from interrow.errors import InputError
from interrow.parallel.job import Job

SensitivityMethod = Literal["oat", "morris", "sobol"]
MAX_RUNS = 200_000
MISFIT = "misfit"
RANKING_COLUMNS: dict[SensitivityMethod, str] = {
    "oat": "SWING",
    "morris": "MU_STAR",
    "sobol": "TOTAL",
}
_SAMPLES: dict[SensitivityMethod, int] = {"oat": 0, "morris": 20, "sobol": 256}
_LEAST_BLOCKS = 4
_INDICES = {
    "morris": {"mu_star": "MU_STAR", "mu_star_conf": "MU_STAR_95", "mu": "MU", "sigma": "SIGMA"},
    "sobol": {"ST": "TOTAL", "ST_conf": "TOTAL_95", "S1": "FIRST", "S1_conf": "FIRST_95"},
}


@dataclass(frozen=True)
class SensitivityIndices:
    objective: Objective
    method: SensitivityMethod
    table: pd.DataFrame
    run_count: int
    failures: list[tuple[list[float], str]]
    warnings: list[str]


def _quantities(problem: Objective) -> list[str]:
    means = zip(problem.targets, problem.fitting_masks, strict=True)
    found = [f"{'mean ' * int(rows.sum() > 1)}{it.name}" for it, rows in means if rows.any()]
    return [MISFIT, *found] if problem.is_fitted.any() else found


def _summary(problem: Objective, values: Floats) -> Floats:
    """A value for each of the quantities."""
    modelled = problem.run_model(values)
    whole = np.where(np.isnan(modelled), problem.rows["BEFORE"], modelled)
    means = [whole[rows].mean() for rows in problem.fitting_masks if rows.any()]
    return np.array([problem.misfit(modelled), *means] if problem.is_fitted.any() else means)


def _cube(count: int) -> dict[str, Any]:
    return {"num_vars": count, "names": list(map(str, range(count))), "bounds": [[0, 1]] * count}


def _sample(problem: Objective, method: SensitivityMethod) -> Floats:
    """Blocks of points. A block is of use only if all its runs succeed."""
    count, seed = len(problem.space), problem.settings.seed
    blocks = problem.settings.samples or _SAMPLES[method]
    if method == "oat":
        return np.empty((0, 1, count))
    if method == "sobol":
        blocks = 1 << (blocks - 1).bit_length()  # its sequence is balanced only at powers of 2
    if blocks * (count + 2) > MAX_RUNS:
        raise InputError(
            f"{problem.space.site.path}: that would take over {MAX_RUNS:,} runs. "
            "Lower calibrate.samples, or drop some parameters."
        )
    from SALib.sample import morris, sobol

    if method == "morris":
        points = morris.sample(_cube(count), blocks, seed=seed + 1)
    else:
        points = sobol.sample(_cube(count), blocks, calc_second_order=False, seed=seed + 1)
    return np.asarray(points).reshape(blocks, -1, count)


def _indices(
    method: SensitivityMethod, points: Floats, answers: Floats, seed: int
) -> dict[str, Floats]:
    from SALib.analyze import morris, sobol

    count = points.shape[-1]
    if not np.ptp(answers):
        return dict.fromkeys(_INDICES[method].values(), np.zeros(count))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of resamples in which nothing varies
        # SALib takes a seed of 0 for none.
        if method == "morris":
            found = morris.analyze(_cube(count), points.reshape(-1, count), answers, seed=seed + 1)
        else:
            found = sobol.analyze(_cube(count), answers, calc_second_order=False, seed=seed + 1)
    return {ours: np.asarray(found[theirs], float) for theirs, ours in _INDICES[method].items()}


def _one_at_a_time(problem: Objective) -> list[Floats]:
    """The site as it is, then each parameter at its lower bound, then each at its upper."""
    space = problem.space
    axes, ends = np.eye(len(space), dtype=bool), (np.zeros(len(space)), np.ones(len(space)))
    moved = (np.where(axis, space.denormalise(end), np.nan) for end in ends for axis in axes)
    return [space.unchanged_values, *moved]


def rank_parameters(problem: Objective, method: SensitivityMethod, job: Job) -> SensitivityIndices:
    space, quantities = problem.space, _quantities(problem)
    if not quantities:
        raise InputError(
            f"{space.site.path}: the model gives nothing in the fitting period. Check its dates."
        )
    blocks, singly = _sample(problem, method), _one_at_a_time(problem)
    points = singly + [space.denormalise(it) for it in blocks.reshape(-1, len(space))]
    with (
        open_evaluator(problem, partial(_summary, problem), "ranking", job) as runs,
        job.progress("Runs", len(points)) as show,
    ):
        blank = np.full(len(quantities), np.nan)
        answers = np.array([blank if it is None else it for it in runs.evaluate(points, show)])
    given, low, high = np.split(answers[: len(singly)], [1, 1 + len(space)])
    sampled = answers[len(singly) :].reshape(*blocks.shape[:2], len(quantities))
    is_whole, notes = ~np.isnan(sampled).any(axis=(1, 2)), runs.warnings()
    if not is_whole.all():
        kept = f"{is_whole.sum():,} of {len(blocks):,} samples had no failed run"
        if is_whole.sum() < _LEAST_BLOCKS:
            raise InputError(
                f"{space.site.path}: only {kept}. Narrow the bounds under [calibrate]. "
                f"One failure: {runs.failures[0][1]}"
            )
        notes.append(f"Only {kept}, and the indices are of those. Narrower bounds would be fairer.")
    parts = []
    for place, quantity in enumerate(quantities):
        part = pd.DataFrame(
            {"AS_GIVEN": given[0, place], "AT_LOWER": low[:, place], "AT_UPPER": high[:, place]}
        )
        swing = part.max(axis="columns") - part.min(axis="columns")
        part["SWING"] = swing.where(part.count(axis="columns") > 1)
        if method != "oat":
            own = sampled[is_whole, :, place].ravel()
            part = part.assign(**_indices(method, blocks[is_whole], own, problem.settings.seed))
        part = part.assign(QUANTITY=quantity, PARAMETER=space.names)
        part = part.sort_values(RANKING_COLUMNS[method], ascending=False, kind="stable")
        part.insert(0, "RANK", np.arange(len(part)) + 1)
        parts.append(part)
    table = pd.concat(parts).set_index(["QUANTITY", "PARAMETER"])
    effects = table[RANKING_COLUMNS[method]].abs().groupby("PARAMETER", sort=False).max()
    idle = [f"{it} has no effect on any target. Drop it." for it in effects.index[effects == 0]]
    return SensitivityIndices(
        problem, method, table, len(runs), runs.failures, idle + notes + space.notes
    )
