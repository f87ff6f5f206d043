"""Score the models of a run against whatever the site measured."""

from collections.abc import Iterable

import pandas as pd

from interrow.inputs.daily import DEPTH_BY_FLUX
from interrow.inputs.table import Inputs
from interrow.models.scores import DAYTIME_MIN_SW_IN, Score, compute_score, score_days
from interrow.pipeline.registry import MODELS
from interrow.variables import ENERGY_FLUXES

# This maps the prefix of a model's column to the measured variable that the column estimates.
_ESTIMATED_VARIABLES = {name: name for name in (*ENERGY_FLUXES, "LW_IN")} | {"G0": "G"}


def score_models(
    inputs: Inputs, daily: pd.DataFrame, columns_used: dict[str, dict[str, str]]
) -> list[Score]:
    """Score every model against every measurement that was not among its inputs."""
    suffixes = [(suffix, model) for model in columns_used for suffix in MODELS[model].suffixes]
    pairs = [("G0", "G", "calorimetry")] + [
        (f"{prefix}_{suffix}", variable, model)
        for suffix, model in suffixes
        for prefix, variable in _ESTIMATED_VARIABLES.items()
        if f"{prefix}_{suffix}" in inputs.table
    ]
    solar = None if inputs.is_daily else inputs.optional("SW_IN")
    scores = []
    for column, variable, model in pairs:
        source = inputs.find_measured_column(variable)
        if model in columns_used and source and source not in columns_used[model].values():
            modelled, measured = inputs.column(column), inputs.column(source)
            if solar is not None:
                is_day, labels = solar > DAYTIME_MIN_SW_IN, (column, source, "daytime")
                scores.append(compute_score(labels, modelled[is_day], measured[is_day]))
            scores.append(compute_score((column, source, "all"), modelled, measured))
    for suffix, model in suffixes:
        for flux, depth in DEPTH_BY_FLUX.items():
            column = f"{depth}_{suffix}"
            source = inputs.find_column(depth) or inputs.find_column(flux)
            if column in daily and source not in columns_used[model].values():
                scores.append(score_days(column, daily[column].to_numpy(), daily, depth))
    return [score for score in scores if score]


def score_on_reference_measurements(daily: pd.DataFrame, names: Iterable[str]) -> list[Score]:
    """Score the named models' daily water use against that of the lysimeters and sap flow."""
    models = [MODELS[name] for name in names if name in MODELS]
    scores = [
        score_days(column, daily[column].to_numpy(), daily, f"{depth}_{reference.suffixes[0]}")
        for reference in models
        if reference.is_reference_measurement
        for model in models
        if not model.is_reference_measurement
        for suffix in model.suffixes
        for depth in DEPTH_BY_FLUX.values()
        if (column := f"{depth}_{suffix}") in daily
    ]
    return [score for score in scores if score]
