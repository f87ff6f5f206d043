"""TODO"""

import pandas as pd

from interrow.inputs.daily import DEPTH_BY_FLUX
from interrow.inputs.table import Inputs
from interrow.models.scores import _ESTIMATES, DAYTIME_MIN_SW_IN, Score, compute_score, score_days
from interrow.pipeline.registry import endings_of, is_yardstick


def score_models(
    inputs: Inputs, daily: pd.DataFrame, used: dict[str, dict[str, str]]
) -> list[Score]:
    """Score every model against every measurement that was not among its inputs."""
    endings = [(ending, model) for model in used for ending in endings_of(model)]
    pairs = [("G0", "G", "calorimetry")] + [
        (f"{start}_{ending}", variable, model)
        for ending, model in endings
        for start, variable in _ESTIMATES.items()
        if f"{start}_{ending}" in inputs.table
    ]
    solar = None if inputs.is_daily else inputs.optional("SW_IN")
    scores = []
    for modelled, variable, model in pairs:
        measured = inputs.find_measured_column(variable)
        if model in used and measured and measured not in used[model].values():
            values, truth = inputs.column(modelled), inputs.column(measured)
            if solar is not None:
                lit = solar > DAYTIME_MIN_SW_IN
                scores.append(
                    compute_score((modelled, measured, "daytime"), values[lit], truth[lit])
                )
            scores.append(compute_score((modelled, measured, "all"), values, truth))
    for ending, model in endings:
        for flux, depth in DEPTH_BY_FLUX.items():
            source = inputs.find_column(depth) or inputs.find_column(flux)
            if (name := f"{depth}_{ending}") in daily and source not in used[model].values():
                scores.append(score_days(name, daily[name].to_numpy(), daily, depth))
    return [it for it in scores if it]


def score_on_reference_measurements(
    daily: pd.DataFrame, used: dict[str, dict[str, str]]
) -> list[Score]:
    """The models' daily water use against that of lysimeters and sap flow."""
    scores = [
        score_days(name, daily[name].to_numpy(), daily, f"{depth}_{yardstick.upper()}")
        for yardstick in filter(is_yardstick, used)
        for model in used
        for ending in endings_of(model)
        for depth in DEPTH_BY_FLUX.values()
        if not is_yardstick(model) and (name := f"{depth}_{ending}") in daily
    ]
    return [it for it in scores if it]
