"""Fill the gaps in a screened table, as far as that can be done reliably."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.errors import DataIssue, format_count
from interrow.gapfill import daily_weather, water
from interrow.gapfill.series import (
    ESTIMATED,
    MEASURED,
    FilledSeries,
    GapFiller,
    add_missing_intervals,
)
from interrow.inputs.surface import MAX_SPARSE_FRACTION
from interrow.inputs.table import MAX_SUBDAILY_SECONDS, Inputs
from interrow.site.file import Site
from interrow.variables import SURFACE_VARIABLES

_SUNLIGHT = ("SW_IN", "SW_OUT")
_FILLED_VARIABLES = (
    *_SUNLIGHT,
    *SURFACE_VARIABLES,
    "TA",
    "RH",
    "EA",
    "T_DP",
    "VPD",
    "WS",
    "PA",
    "NETRAD",
    "G",
    "H",
    "LE",
)


@dataclass(frozen=True)
class FilledTable:
    """A gap-filled table, in the forms that the models, daily totals and outputs need."""

    table: pd.DataFrame  # for the models: with rain combined, and daily weather estimated
    gap_filled: pd.DataFrame  # for daily totals: with missing rows added, and gaps filled
    filled_rows: dict[str, np.ndarray]  # for each filled column of `gap_filled`, the rows filled
    filled_columns: dict[str, Floats]  # _F and _F_QC, for the rows of `table`
    issues: list[DataIssue]


def _fill_columns(inputs: Inputs) -> dict[str, FilledSeries]:
    """Fill each column of weather or fluxes that has gaps, and return them by name."""
    filler, filled = GapFiller(inputs), {}
    for variable in _FILLED_VARIABLES:
        if (name := inputs.find_column(variable)) and np.isnan(values := inputs.column(name)).any():
            # Occasional surface readings are scaled instead, and a pivot's IRT sees many places.
            is_series = np.isnan(values).mean() < 1 - MAX_SPARSE_FRACTION and not inputs.site.pivot
            if variable not in SURFACE_VARIABLES or is_series:
                filled[name] = filler.fill(values, variable in _SUNLIGHT)
    return filled


def _explain_estimates(estimates: dict[str, FilledSeries]) -> list[DataIssue]:
    """Return a warning for each variable of daily weather that was estimated."""
    sources = {
        "EA": "from TA_MIN",
        "SW_IN": "from the day's range of temperature",
        "WS": "from a usual speed",
    }
    return [
        DataIssue(
            float((series.fill_codes == ESTIMATED).mean()),
            f"{'Humidity' if name == 'EA' else name} is missing on "
            f"{format_count(int((series.fill_codes == ESTIMATED).sum()), 'day')}, "
            f"and was estimated {sources[name]}, as FAO-56 says. These are marked in {name}_F_QC.",
        )
        for name, series in estimates.items()
    ]


def fill_gaps(table: pd.DataFrame, site: Site) -> FilledTable:
    """Combine rain gauges, add listed irrigations, and fill gaps in the weather and fluxes.

    Daily rows are filled with FAO-56's estimates, and intervals of 3 hours or less from nearby
    readings. If filling.enabled is false, only rain and irrigation are handled.
    """
    inputs, is_enabled = Inputs(table, site), site.filling.enabled
    rain, rain_issues = water.combine_rain_gauges(inputs)
    irrigation, irrigation_issues = water.fill_irrigation(inputs)
    estimates = (
        daily_weather.estimate_missing_weather(inputs) if is_enabled and inputs.is_daily else {}
    )
    filled = {
        name: series for name, series in (("P", rain), ("IRRIGATION", irrigation)) if series
    } | estimates
    for_models = {name: series.values for name, series in filled.items() if name != "IRRIGATION"}
    gap_filled = table = table.assign(**for_models)
    filled_rows = {name: series.fill_codes > MEASURED for name, series in estimates.items()}
    if is_enabled and inputs.seconds.max() <= MAX_SUBDAILY_SECONDS:
        padded = Inputs(add_missing_intervals(inputs.view(table)), site)
        padded_series, original_rows = (
            _fill_columns(padded),
            padded.table.index.get_indexer(table.index),
        )
        gap_filled = padded.table.assign(
            **{name: series.values for name, series in padded_series.items()}
        )
        # Zero sunlight at night is certain, so those rows do not count as filled.
        filled_rows = {
            name: (series.fill_codes > MEASURED) & (series.fill_codes != ESTIMATED)
            for name, series in padded_series.items()
        }
        filled |= {
            name: FilledSeries(series.values[original_rows], series.fill_codes[original_rows])
            for name, series in padded_series.items()
        }
    columns: dict[str, Floats] = {}
    for name, series in filled.items():
        if "_F" not in name and f"{name}_F" not in table and (series.fill_codes > MEASURED).any():
            columns |= {f"{name}_F": series.values, f"{name}_F_QC": series.fill_codes}
    issues = rain_issues + irrigation_issues + _explain_estimates(estimates)
    return FilledTable(table, gap_filled, filled_rows, columns, issues)
