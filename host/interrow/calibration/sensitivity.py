"""Sensitivity analysis of parameters: one at a time, by Morris (1991), or by Sobol (2001)."""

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
_DEFAULT_SAMPLES: dict[SensitivityMethod, int] = {"oat": 0, "morris": 20, "sobol": 256}
_MIN_BLOCKS = 4
_SALIB_COLUMNS = {
    "morris": {"mu_star": "MU_STAR", "mu_star_conf": "MU_STAR_95", "mu": "MU", "sigma": "SIGMA"},
    "sobol": {"ST": "TOTAL", "ST_conf": "TOTAL_95", "S1": "FIRST", "S1_conf": "FIRST_95"},
}


@dataclass(frozen=True)
class SensitivityIndices:
    """The result of a sensitivity analysis. `table` has a row for each quantity and parameter."""

    objective: Objective
    method: SensitivityMethod
    table: pd.DataFrame
    run_count: int
    failures: list[tuple[list[float], str]]
    warnings: list[str]


def _quantity_names(objective: Objective) -> list[str]:
    """Return the names of what is analysed: the misfit, if any, and each target's mean."""
    masks = zip(objective.targets, objective.fitting_masks, strict=True)
    names = [
        f"{'mean ' * int(rows.sum() > 1)}{target.name}" for target, rows in masks if rows.any()
    ]
    return [MISFIT, *names] if objective.is_fitted.any() else names


def _compute_quantities(objective: Objective, values: Floats) -> Floats:
    """Run the model, and return a value for each of `_quantity_names`."""
    modelled = objective.run_model(values)
    filled = np.where(np.isnan(modelled), objective.rows["BEFORE"], modelled)
    means = [filled[rows].mean() for rows in objective.fitting_masks if rows.any()]
    return np.array([objective.misfit(modelled), *means] if objective.is_fitted.any() else means)


def _unit_cube(count: int) -> dict[str, Any]:
    """Return SALib's description of `count` parameters that each run from 0 to 1."""
    return {"num_vars": count, "names": list(map(str, range(count))), "bounds": [[0, 1]] * count}


def _sample_blocks(objective: Objective, method: SensitivityMethod) -> Floats:
    """Return normalised points in blocks. A block is of use only if all its runs succeed."""
    count, seed = len(objective.space), objective.settings.seed
    blocks = objective.settings.samples or _DEFAULT_SAMPLES[method]
    if method == "oat":
        return np.empty((0, 1, count))
    if method == "sobol":
        blocks = 1 << (blocks - 1).bit_length()  # The sequence is balanced only at powers of 2.
    if blocks * (count + 2) > MAX_RUNS:
        raise InputError(
            f"{objective.space.site.path}: the analysis would take over {MAX_RUNS:,} runs. "
            "Lower calibrate.samples, or drop some parameters."
        )
    from SALib.sample import morris, sobol

    if method == "morris":
        points = morris.sample(_unit_cube(count), blocks, seed=seed + 1)
    else:
        points = sobol.sample(_unit_cube(count), blocks, calc_second_order=False, seed=seed + 1)
    return np.asarray(points).reshape(blocks, -1, count)


def _compute_indices(
    method: SensitivityMethod, points: Floats, results: Floats, seed: int
) -> dict[str, Floats]:
    from SALib.analyze import morris, sobol

    count = points.shape[-1]
    if not np.ptp(results):
        return dict.fromkeys(_SALIB_COLUMNS[method].values(), np.zeros(count))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SALib warns of resamples in which nothing varies.
        # SALib takes a seed of 0 for none.
        if method == "morris":
            indices = morris.analyze(
                _unit_cube(count), points.reshape(-1, count), results, seed=seed + 1
            )
        else:
            indices = sobol.analyze(
                _unit_cube(count), results, calc_second_order=False, seed=seed + 1
            )
    return {
        column: np.asarray(indices[salib_name], float)
        for salib_name, column in _SALIB_COLUMNS[method].items()
    }


def _one_at_a_time(objective: Objective) -> list[Floats]:
    """Return the site's own values, then each parameter at its lower bound, then at its upper."""
    space = objective.space
    axes, ends = np.eye(len(space), dtype=bool), (np.zeros(len(space)), np.ones(len(space)))
    moved = (np.where(axis, space.denormalise(end), np.nan) for end in ends for axis in axes)
    return [space.unchanged_values, *moved]


def rank_parameters(
    objective: Objective, method: SensitivityMethod, job: Job
) -> SensitivityIndices:
    """Rank the parameters by their effect on the misfit and on the mean of each target."""
    space, quantities = objective.space, _quantity_names(objective)
    if not quantities:
        raise InputError(
            f"{space.site.path}: the model gives nothing in the fitting period. Check its dates."
        )
    blocks, single_changes = _sample_blocks(objective, method), _one_at_a_time(objective)
    points = single_changes + [space.denormalise(point) for point in blocks.reshape(-1, len(space))]
    with (
        open_evaluator(
            objective, partial(_compute_quantities, objective), "ranking", job
        ) as evaluator,
        job.progress("Runs", len(points)) as show_progress,
    ):
        blank = np.full(len(quantities), np.nan)
        results = np.array(
            [
                blank if result is None else result
                for result in evaluator.evaluate(points, show_progress)
            ]
        )
    baseline, low, high = np.split(results[: len(single_changes)], [1, 1 + len(space)])
    sampled = results[len(single_changes) :].reshape(*blocks.shape[:2], len(quantities))
    is_complete, notes = ~np.isnan(sampled).any(axis=(1, 2)), evaluator.warnings()
    if not is_complete.all():
        message = f"{is_complete.sum():,} of {len(blocks):,} samples had no failed run"
        if is_complete.sum() < _MIN_BLOCKS:
            raise InputError(
                f"{space.site.path}: only {message}. Narrow the bounds under [calibrate]. "
                f"One failure: {evaluator.failures[0][1]}"
            )
        notes.append(
            f"Only {message}, and the indices are of those. Narrower bounds would be fairer."
        )
    parts = []
    for index, quantity in enumerate(quantities):
        part = pd.DataFrame(
            {"AS_GIVEN": baseline[0, index], "AT_LOWER": low[:, index], "AT_UPPER": high[:, index]}
        )
        swing = part.max(axis="columns") - part.min(axis="columns")
        part["SWING"] = swing.where(part.count(axis="columns") > 1)
        if method != "oat":
            values = sampled[is_complete, :, index].ravel()
            part = part.assign(
                **_compute_indices(method, blocks[is_complete], values, objective.settings.seed)
            )
        part = part.assign(QUANTITY=quantity, PARAMETER=space.names)
        part = part.sort_values(RANKING_COLUMNS[method], ascending=False, kind="stable")
        part.insert(0, "RANK", np.arange(len(part)) + 1)
        parts.append(part)
    table = pd.concat(parts).set_index(["QUANTITY", "PARAMETER"])
    effects = table[RANKING_COLUMNS[method]].abs().groupby("PARAMETER", sort=False).max()
    no_effect = [
        f"{name} has no effect on any target. Drop it." for name in effects.index[effects == 0]
    ]
    return SensitivityIndices(
        objective,
        method,
        table,
        len(evaluator),
        evaluator.failures,
        no_effect + notes + space.notes,
    )
