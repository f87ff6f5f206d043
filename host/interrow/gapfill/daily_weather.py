"""Daily humidity, radiation and wind where they are missing (Allen et al. 1998, chapter 3)."""

import numpy as np

from interrow.compiled import Floats, over_rows
from interrow.errors import UnmetNeedError
from interrow.gapfill.series import ESTIMATED, FilledSeries
from interrow.inputs import weather
from interrow.inputs.table import Inputs
from interrow_core import air, reference_et, sky


def measured_or_nan(inputs: Inputs, variable: str) -> Floats:
    try:
        return weather.vapour_pressure(inputs) if variable == "EA" else inputs.required(variable)
    except UnmetNeedError:
        return np.full(len(inputs), np.nan)


def estimate_missing_weather(inputs: Inputs) -> dict[str, FilledSeries]:
    """For each of the three that has a gap."""
    if not (inputs.find_column("TA_MIN") and inputs.find_column("TA_MAX")):
        return {}
    low, high = weather.temperature_range(inputs)
    station, settings = inputs.site.site, inputs.site.filling
    above = inputs.sun["extraterrestrial"]
    estimates = {
        "EA": over_rows(air.saturation_vapour_pressure, low - settings.dew_point_depression),
        "SW_IN": over_rows(
            sky.hargreaves_radiation, low, high, above, station.elevation, settings.coastal
        ),
        "WS": 0 * low + settings.wind / reference_et.wind_at_two_metres(1.0, station.wind_height),
    }
    found = {
        name: FilledSeries.from_measured(measured_or_nan(inputs, name)).fill_with(it, ESTIMATED)
        for name, it in estimates.items()
    }
    return {name: it for name, it in found.items() if (it.fill_codes == ESTIMATED).any()}
