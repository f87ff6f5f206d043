"""A screened table, made as whole as it soundly can be."""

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
_FILLED = (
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
    table: pd.DataFrame  # for the models: with rain combined, and daily weather estimated
    gap_filled: pd.DataFrame  # for daily sums: with absent rows too, and gaps filled
    filled_rows: dict[str, np.ndarray]  # for each column filled in `whole`, the rows that were
    filled_columns: dict[str, Floats]  # _F and _F_QC, for the rows of `table`
    issues: list[DataIssue]


def _fill_columns(inputs: Inputs) -> dict[str, FilledSeries]:
    filler, found = GapFiller(inputs), {}
    for variable in _FILLED:
        if (name := inputs.find_column(variable)) and np.isnan(values := inputs.column(name)).any():
            # Occasional readings of the surface are scaled, and a moving IRT has no one series.
            is_series = np.isnan(values).mean() < 1 - MAX_SPARSE_FRACTION and not inputs.site.pivot
            if variable not in SURFACE_VARIABLES or is_series:
                found[name] = filler.fill(values, variable in _SUNLIGHT)
    return found


def _explain_estimates(estimates: dict[str, FilledSeries]) -> list[DataIssue]:
    sources = {
        "EA": "from TA_MIN",
        "SW_IN": "from the day's range of temperature",
        "WS": "from a usual speed",
    }
    return [
        DataIssue(
            float((it.fill_codes == ESTIMATED).mean()),
            f"{'Humidity' if name == 'EA' else name} is missing on "
            f"{format_count(int((it.fill_codes == ESTIMATED).sum()), 'day')}, and was estimated "
            f"{sources[name]}, as FAO-56 says. These are marked in {name}_F_QC.",
        )
        for name, it in estimates.items()
    ]


def fill_gaps(table: pd.DataFrame, site: Site) -> FilledTable:
    inputs, is_on = Inputs(table, site), site.filling.enabled
    (rain, of_rain), (applied, of_irrigation) = (
        water.combine_rain_gauges(inputs),
        water.fill_irrigation(inputs),
    )
    estimates = daily_weather.estimate_missing_weather(inputs) if is_on and inputs.is_daily else {}
    filled = {name: it for name, it in (("P", rain), ("IRRIGATION", applied)) if it} | estimates
    for_models = {name: it.values for name, it in filled.items() if name != "IRRIGATION"}
    whole = table = table.assign(**for_models)
    stand_ins = {name: it.fill_codes > MEASURED for name, it in estimates.items()}
    if is_on and inputs.seconds.max() <= MAX_SUBDAILY_SECONDS:
        padded = Inputs(add_missing_intervals(inputs.view(table)), site)
        gaps, own_rows = _fill_columns(padded), padded.table.index.get_indexer(table.index)
        whole = padded.table.assign(**{name: it.values for name, it in gaps.items()})
        # That the night is dark is no guess.
        stand_ins = {
            name: (it.fill_codes > MEASURED) & (it.fill_codes != ESTIMATED)
            for name, it in gaps.items()
        }
        filled |= {
            name: FilledSeries(it.values[own_rows], it.fill_codes[own_rows])
            for name, it in gaps.items()
        }
    columns: dict[str, Floats] = {}
    for name, it in filled.items():
        if "_F" not in name and f"{name}_F" not in table and (it.fill_codes > MEASURED).any():
            columns |= {f"{name}_F": it.values, f"{name}_F_QC": it.fill_codes}
    problems = of_rain + of_irrigation + _explain_estimates(estimates)
    return FilledTable(table, whole, stand_ins, columns, problems)
