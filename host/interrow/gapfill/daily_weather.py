"""Estimate missing daily humidity, radiation and wind (Allen et al. 1998, chapter 3)."""

import numpy as np

from interrow.compiled import Floats, over_rows
from interrow.errors import UnmetNeedError
from interrow.gapfill.series import ESTIMATED, FilledSeries
from interrow.inputs import weather
from interrow.inputs.table import Inputs
from interrow_core import air, reference_et, sky


def measured_or_nan(inputs: Inputs, variable: str) -> Floats:
    """Return a variable's readings, or all NaN if it has none. EA may come from any humidity."""
    try:
        return weather.vapour_pressure(inputs) if variable == "EA" else inputs.required(variable)
    except UnmetNeedError:
        return np.full(len(inputs), np.nan)


def estimate_missing_weather(inputs: Inputs) -> dict[str, FilledSeries]:
    """Return EA [kPa], SW_IN [W/m2] and WS [m/s] with their gaps estimated.

    Only variables that had a gap to fill are returned. The estimates need TA_MIN and TA_MAX.
    """
    if not (inputs.find_column("TA_MIN") and inputs.find_column("TA_MAX")):
        return {}
    low, high = weather.temperature_range(inputs)
    station, settings = inputs.site.site, inputs.site.filling
    extraterrestrial = inputs.sun["extraterrestrial"]
    estimates = {
        "EA": over_rows(air.saturation_vapour_pressure, low - settings.dew_point_depression),
        "SW_IN": over_rows(
            sky.hargreaves_radiation,
            low,
            high,
            extraterrestrial,
            station.elevation,
            settings.coastal,
        ),
        "WS": 0 * low + settings.wind / reference_et.wind_at_two_metres(1.0, station.wind_height),
    }
    filled = {
        name: FilledSeries.from_measured(measured_or_nan(inputs, name)).fill_with(
            estimate, ESTIMATED
        )
        for name, estimate in estimates.items()
    }
    return {
        name: series for name, series in filled.items() if (series.fill_codes == ESTIMATED).any()
    }
