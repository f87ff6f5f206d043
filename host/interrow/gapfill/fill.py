"""A screened table, made as whole as it soundly can be."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.errors import Problem, counted
from interrow.gapfill import daily_weather, water
from interrow.gapfill.series import ESTIMATED, MEASURED, Filled, GapFiller, with_every_interval
from interrow.inputs.surface import MOST_OF_DAY
from interrow.inputs.table import LONGEST_PART_OF_DAY, Inputs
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
class Completion:
    table: pd.DataFrame  # for the models: with rain combined, and daily weather estimated
    whole: pd.DataFrame  # for daily sums: with absent rows too, and gaps filled
    stand_ins: dict[str, np.ndarray]  # for each column filled in `whole`, the rows that were
    columns: dict[str, Floats]  # _F and _F_QC, for the rows of `table`
    problems: list[Problem]


def _fill_gaps(inputs: Inputs) -> dict[str, Filled]:
    filler, found = GapFiller(inputs), {}
    for variable in _FILLED:
        if (name := inputs.choose(variable)) and np.isnan(values := inputs.column(name)).any():
            # Occasional readings of the surface are scaled, and a moving IRT has no one series.
            is_series = np.isnan(values).mean() < 1 - MOST_OF_DAY and not inputs.site.pivot
            if variable not in SURFACE_VARIABLES or is_series:
                found[name] = filler.fill(values, variable in _SUNLIGHT)
    return found


def _explain_estimates(estimates: dict[str, Filled]) -> list[Problem]:
    sources = {
        "EA": "from TA_MIN",
        "SW_IN": "from the day's range of temperature",
        "WS": "from a usual speed",
    }
    return [
        Problem(
            float((it.marks == ESTIMATED).mean()),
            f"{'Humidity' if name == 'EA' else name} is missing on "
            f"{counted(int((it.marks == ESTIMATED).sum()), 'day')}, and was estimated "
            f"{sources[name]}, as FAO-56 says. These are marked in {name}_F_QC.",
        )
        for name, it in estimates.items()
    ]


def complete(table: pd.DataFrame, site: Site) -> Completion:
    inputs, is_on = Inputs(table, site), site.filling.enabled
    (rain, of_rain), (applied, of_irrigation) = water.rain(inputs), water.irrigation(inputs)
    estimates = daily_weather.estimate(inputs) if is_on and inputs.is_daily else {}
    filled = {name: it for name, it in (("P", rain), ("IRRIGATION", applied)) if it} | estimates
    for_models = {name: it.values for name, it in filled.items() if name != "IRRIGATION"}
    whole = table = table.assign(**for_models)
    stand_ins = {name: it.marks > MEASURED for name, it in estimates.items()}
    if is_on and inputs.seconds.max() <= LONGEST_PART_OF_DAY:
        padded = Inputs(with_every_interval(Inputs(table, site)), site)
        gaps, own_rows = _fill_gaps(padded), padded.table.index.get_indexer(table.index)
        whole = padded.table.assign(**{name: it.values for name, it in gaps.items()})
        # That the night is dark is no guess.
        stand_ins = {
            name: (it.marks > MEASURED) & (it.marks != ESTIMATED) for name, it in gaps.items()
        }
        filled |= {
            name: Filled(it.values[own_rows], it.marks[own_rows]) for name, it in gaps.items()
        }
    columns: dict[str, Floats] = {}
    for name, it in filled.items():
        if "_F" not in name and f"{name}_F" not in table and (it.marks > MEASURED).any():
            columns |= {f"{name}_F": it.values, f"{name}_F_QC": it.marks}
    problems = of_rain + of_irrigation + _explain_estimates(estimates)
    return Completion(table, whole, stand_ins, columns, problems)
