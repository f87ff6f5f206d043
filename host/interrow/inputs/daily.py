"""Daily values from intervals. A day with a gap gets none, but for its mean stress."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from interrow.compiled import Floats, FloatsLike, over_rows
from interrow.durations import DAY_SECONDS
from interrow.inputs.table import Inputs
from interrow.variables import VARIABLES, sensor_columns
from interrow_core.air import evaporated_depth

DEPTH_BY_FLUX = {"LE": "ET", "LE_SOIL": "EVAP", "LE_CANOPY": "TRANSP"}
_MEANS = ("TA", "RH", "EA", "WS", "SW_IN", "NETRAD", "G", "H", "LE", "LAI", "CANOPY_HEIGHT")
_WHOLE_DAYS = ("TA_MIN", "TA_MAX", "RH_MIN", "RH_MAX", "T_DP")


class DayGroups:
    """Every date from a table's first to its last. An interval belongs to its middle's date."""

    def __init__(self, inputs: Inputs) -> None:
        dates = inputs.midpoints.astype("datetime64[D]")
        self.dates = pd.date_range(dates.min(), dates.max(), name="DATE", unit="us")
        self.day_of_row = (dates - dates.min()).astype(np.intp)
        self._seconds = inputs.seconds

    def sum(self, values: ArrayLike) -> Floats:
        """Of whichever rows the day has."""
        return np.bincount(self.day_of_row, np.asarray(values, float)).astype(float)

    def mean(self, values: Floats) -> Floats:
        """Of whichever values the day has."""
        count = self.sum(~np.isnan(values))
        return self.sum(np.nan_to_num(values)) / np.where(count > 0, count, np.nan)

    def complete_sum(self, values: Floats) -> Floats:
        return self._if_whole(self.sum(values))

    def minimum(self, values: Floats) -> Floats:
        least = np.full(len(self.dates), np.inf)
        np.fmin.at(least, self.day_of_row, values)
        return np.where(np.isnan(self.complete_sum(values)), np.nan, least)

    def maximum(self, values: Floats) -> Floats:
        return -self.minimum(-values)

    def _if_whole(self, daily: Floats) -> Floats:
        return np.where(np.abs(self.sum(self._seconds) - DAY_SECONDS) < 1e-3, daily, np.nan)


def flux_to_depth(inputs: Inputs, flux: FloatsLike) -> Floats:
    """The depth [mm] that a latent heat flux evaporates in each interval."""
    temperature = inputs.optional("TA")
    # Latent heat changes by 0.1 % a kelvin, so a missing temperature need not lose the day.
    temperature = np.nan_to_num(np.nan if temperature is None else temperature, nan=20.0)
    return over_rows(evaporated_depth, flux, temperature, inputs.seconds)


def _depths(inputs: Inputs, endings: Iterable[str]) -> dict[str, Floats]:
    """Everything that adds up over a day, in mm."""
    table = inputs.table
    depths = {name: inputs.column(name) for name in ("ETO", "ETR") if name in table}
    for model in endings:
        for flux, depth in DEPTH_BY_FLUX.items():
            if f"{flux}_{model}" in table:
                depths[f"{depth}_{model}"] = flux_to_depth(inputs, inputs.column(f"{flux}_{model}"))
            elif f"{depth}_{model}" in table:
                depths[f"{depth}_{model}"] = inputs.column(f"{depth}_{model}")
    if (latent := inputs.optional("LE")) is not None and not inputs.find_column("ET"):
        depths["ET"] = flux_to_depth(inputs, latent)
    for variable in (name for name, it in VARIABLES.items() if it.is_summed):
        depths |= {name: inputs.column(name) for name in sensor_columns(variable, table.columns)}
    return depths


def aggregate_days(inputs: Inputs, suffixes: Iterable[str]) -> pd.DataFrame:
    """`endings` are those of the models' columns, such as TSEB_PM."""
    days = DayGroups(inputs)
    columns = {name: days.complete_sum(it) for name, it in _depths(inputs, suffixes).items()}
    if "CWSI" in inputs.table:
        index = inputs.column("CWSI")
        columns |= {"CWSI": days.mean(index), "CWSI_N": days.sum(~np.isnan(index))}
    wanted = _MEANS + _WHOLE_DAYS if inputs.is_daily else _MEANS
    means = {name: values for name in wanted if (values := inputs.optional(name)) is not None}
    if "G0" in inputs.table:
        means["G0"] = inputs.column("G0")
    for name, values in means.items():
        columns[name] = days.complete_sum(values * inputs.seconds) / DAY_SECONDS
    if "TA" in means and not inputs.is_daily:
        columns |= {"TA_MIN": days.minimum(means["TA"]), "TA_MAX": days.maximum(means["TA"])}
    return pd.DataFrame(columns, days.dates)
