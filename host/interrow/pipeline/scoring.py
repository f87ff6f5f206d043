"""TODO"""

import pandas as pd

from interrow.inputs.daily import WATER_USE
from interrow.inputs.table import Inputs
from interrow.models.scores import _ESTIMATES, DAYTIME_SUNLIGHT, Score, score, score_days
from interrow.pipeline.registry import endings_of, is_yardstick


def score_all(inputs: Inputs, daily: pd.DataFrame, used: dict[str, dict[str, str]]) -> list[Score]:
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
        measured = inputs.choose_measured(variable)
        if model in used and measured and measured not in used[model].values():
            values, truth = inputs.column(modelled), inputs.column(measured)
            if solar is not None:
                lit = solar > DAYTIME_SUNLIGHT
                scores.append(score((modelled, measured, "daytime"), values[lit], truth[lit]))
            scores.append(score((modelled, measured, "all"), values, truth))
    for ending, model in endings:
        for flux, depth in WATER_USE.items():
            source = inputs.choose(depth) or inputs.choose(flux)
            if (name := f"{depth}_{ending}") in daily and source not in used[model].values():
                scores.append(score_days(name, daily[name].to_numpy(), daily, depth))
    return [it for it in scores if it]


def score_on_yardsticks(daily: pd.DataFrame, used: dict[str, dict[str, str]]) -> list[Score]:
    """The models' daily water use against that of lysimeters and sap flow."""
    scores = [
        score_days(name, daily[name].to_numpy(), daily, f"{depth}_{yardstick.upper()}")
        for yardstick in filter(is_yardstick, used)
        for model in used
        for ending in endings_of(model)
        for depth in WATER_USE.values()
        if not is_yardstick(model) and (name := f"{depth}_{ending}") in daily
    ]
    return [it for it in scores if it]
