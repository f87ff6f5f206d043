"""Daily humidity, radiation and wind where they are missing (Allen et al. 1998, chapter 3)."""

import numpy as np

from interrow.compiled import Floats, over_rows
from interrow.errors import UnmetNeedError
from interrow.gapfill.series import ESTIMATED, Filled
from interrow.inputs import weather
from interrow.inputs.table import Inputs
from interrow_core import air, reference_et, sky


def measured(inputs: Inputs, variable: str) -> Floats:
    try:
        return weather.vapour_pressure(inputs) if variable == "EA" else inputs.required(variable)
    except UnmetNeedError:
        return np.full(len(inputs), np.nan)


def estimate(inputs: Inputs) -> dict[str, Filled]:
    """For each of the three that has a gap."""
    if not (inputs.choose("TA_MIN") and inputs.choose("TA_MAX")):
        return {}
    low, high = weather.temperature_range(inputs)
    station, settings = inputs.site.site, inputs.site.filling
    above = inputs.sun["extraterrestrial"]
    estimates = {
        "EA": over_rows(air.saturation_vapour_pressure, low - settings.dew_point_depression),
        "SW_IN": over_rows(
            sky.sunlight_from_range, low, high, above, station.elevation, settings.coastal
        ),
        "WS": 0 * low + settings.wind / reference_et.wind_at_two_metres(1.0, station.wind_height),
    }
    found = {
        name: Filled.of(measured(inputs, name)).offer(it, ESTIMATED)
        for name, it in estimates.items()
    }
    return {name: it for name, it in found.items() if (it.marks == ESTIMATED).any()}
