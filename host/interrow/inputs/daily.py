"""Daily totals, means and extremes from a table of intervals.

A day with a gap gets no values, except for its mean crop water stress index.
"""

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
# The variables that get a daily mean.
_AVERAGED_VARIABLES = (
    "TA",
    "RH",
    "EA",
    "WS",
    "SW_IN",
    "NETRAD",
    "G",
    "H",
    "LE",
    "LAI",
    "CANOPY_HEIGHT",
)
# These are also kept if the table's rows are whole days.
_DAILY_ROW_VARIABLES = ("TA_MIN", "TA_MAX", "RH_MIN", "RH_MAX", "T_DP")


class DayGroups:
    """A table's rows, grouped by the date on which each interval's midpoint falls.

    `dates` holds every date from the table's first to its last, and `day_of_row` holds each row's
    position in it. Each method takes a value for each row and returns one for each date.
    """

    def __init__(self, inputs: Inputs) -> None:
        dates = inputs.midpoints.astype("datetime64[D]")
        self.dates = pd.date_range(dates.min(), dates.max(), name="DATE", unit="us")
        self.day_of_row = (dates - dates.min()).astype(np.intp)
        self._seconds = inputs.seconds

    def sum(self, values: ArrayLike) -> Floats:
        """Return each day's sum over the rows that it has, even if some rows are absent."""
        return np.bincount(self.day_of_row, np.asarray(values, float)).astype(float)

    def mean(self, values: Floats) -> Floats:
        """Return each day's mean, ignoring missing values."""
        count = self.sum(~np.isnan(values))
        return self.sum(np.nan_to_num(values)) / np.where(count > 0, count, np.nan)

    def complete_sum(self, values: Floats) -> Floats:
        """Return each day's sum, or NaN for a day with a gap."""
        return self._mask_incomplete_days(self.sum(values))

    def minimum(self, values: Floats) -> Floats:
        """Return each day's minimum, or NaN for a day with a gap."""
        lowest = np.full(len(self.dates), np.inf)
        np.fmin.at(lowest, self.day_of_row, values)
        return np.where(np.isnan(self.complete_sum(values)), np.nan, lowest)

    def maximum(self, values: Floats) -> Floats:
        """Return each day's maximum, or NaN for a day with a gap."""
        return -self.minimum(-values)

    def _mask_incomplete_days(self, daily: Floats) -> Floats:
        return np.where(np.abs(self.sum(self._seconds) - DAY_SECONDS) < 1e-3, daily, np.nan)


def flux_to_depth(inputs: Inputs, flux: FloatsLike) -> Floats:
    """Return the depth [mm] that a latent heat flux [W m-2] evaporates in each interval."""
    temperature = inputs.optional("TA")
    # Latent heat changes by 0.1 % a kelvin, so a missing temperature need not lose the day.
    temperature = np.nan_to_num(np.nan if temperature is None else temperature, nan=20.0)
    return over_rows(evaporated_depth, flux, temperature, inputs.seconds)


def _water_depths(inputs: Inputs, suffixes: Iterable[str]) -> dict[str, Floats]:
    """Return every column that is summed over a day, in mm for each row."""
    table = inputs.table
    depths = {name: inputs.column(name) for name in ("ETO", "ETR") if name in table}
    for suffix in suffixes:
        for flux, depth in DEPTH_BY_FLUX.items():
            if f"{flux}_{suffix}" in table:
                depths[f"{depth}_{suffix}"] = flux_to_depth(
                    inputs, inputs.column(f"{flux}_{suffix}")
                )
            elif f"{depth}_{suffix}" in table:
                depths[f"{depth}_{suffix}"] = inputs.column(f"{depth}_{suffix}")
    if (latent := inputs.optional("LE")) is not None and not inputs.find_column("ET"):
        depths["ET"] = flux_to_depth(inputs, latent)
    for variable in (name for name, definition in VARIABLES.items() if definition.is_summed):
        depths |= {name: inputs.column(name) for name in sensor_columns(variable, table.columns)}
    return depths


def aggregate_days(inputs: Inputs, suffixes: Iterable[str]) -> pd.DataFrame:
    """Return the table's daily totals and means, with a row for each date.

    `suffixes` are the endings of the models' columns, such as TSEB_PM.
    """
    days = DayGroups(inputs)
    columns = {
        name: days.complete_sum(depths) for name, depths in _water_depths(inputs, suffixes).items()
    }
    if "CWSI" in inputs.table:
        stress_index = inputs.column("CWSI")
        columns |= {"CWSI": days.mean(stress_index), "CWSI_N": days.sum(~np.isnan(stress_index))}
    variables = (
        _AVERAGED_VARIABLES + _DAILY_ROW_VARIABLES if inputs.is_daily else _AVERAGED_VARIABLES
    )
    means = {name: values for name in variables if (values := inputs.optional(name)) is not None}
    if "G0" in inputs.table:
        means["G0"] = inputs.column("G0")
    for name, values in means.items():
        columns[name] = days.complete_sum(values * inputs.seconds) / DAY_SECONDS
    if "TA" in means and not inputs.is_daily:
        columns |= {"TA_MIN": days.minimum(means["TA"]), "TA_MAX": days.maximum(means["TA"])}
    return pd.DataFrame(columns, days.dates)
