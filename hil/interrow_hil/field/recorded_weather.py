"""A file's weather, with what it lacks simulated to suit what it has."""

from dataclasses import replace

import numpy as np

from interrow.compiled import Floats
from interrow.variables import MEASURED
from interrow_hil.field.bridging import daily_mean, straight, with_daily_cycle
from interrow_hil.field.recording import HUMIDITIES, Recording
from interrow_hil.field.weather import (
    MEAN_AIR,
    OVERCAST_SHADE,
    Weather,
    clear_sunlight,
    dew_point_of,
    saturation,
    sky_longwave,
)

# What hints at the air's daily mean, and how much warmer [K] the air usually is.
_LIKE_AIR = {"T_CANOPY": 0.0, "T_SURFACE": 0.0, "TS": 0.0, "T_DP": 10.0}
_HIGH_SUN = 0.25  # the sine above which sunlight tells how cloudy it is
_RAIN_CLOUD = 0.5
_LEAST_DEPRESSION = 0.5  # K from the air to the dew point, where either is simulated


def _or_simulated(recording: Recording, variable: str, simulated: Floats) -> Floats:
    column = recording.choose(variable)
    return recording.series(column, simulated) if column else simulated


def _cloud(solar: Floats, simulated: Weather) -> Floats:
    high = simulated.sun_sine > _HIGH_SUN
    if not high.any():
        return simulated.cloud
    clearness = straight(solar / np.where(high, clear_sunlight(simulated.sun_sine), np.nan))
    return np.clip((1 - clearness) / OVERCAST_SHADE, 0, 1)


def _measured_dew_point(recording: Recording, air: Floats) -> Floats:
    """From the first form of humidity that each step has; NaN where it has none."""
    as_vapour = {
        "EA": lambda vapour: vapour,
        "RH": lambda percent: percent / 100 * saturation(air),
        "T_DP": saturation,
        "VPD": lambda deficit: saturation(air) - deficit / 10,
    }
    vapour = np.full(len(air), np.nan)
    for form in HUMIDITIES:
        if column := recording.choose(form):
            vapour = np.where(np.isnan(vapour), as_vapour[form](recording.measured(column)), vapour)
    return dew_point_of(vapour)


def _air(recording: Recording, simulated: Floats) -> Floats:
    if column := recording.choose("TA"):
        return recording.series(column, simulated)
    air = simulated
    for variable, warmer in _LIKE_AIR.items():
        if column := recording.choose(variable):
            air = air - MEAN_AIR + daily_mean(recording.series(column, simulated)) + warmer
            break
    if recording.choose("EA") or recording.choose("T_DP"):  # the air must be able to hold it
        air = np.maximum(air, straight(_measured_dew_point(recording, air)))
    return np.clip(air, MEASURED["TA"].low, MEASURED["TA"].high)


def _vapour(recording: Recording, air: Floats, simulated: Weather) -> Floats:
    usual = dew_point_of(simulated.vapour) - MEAN_AIR + daily_mean(air)
    dew_point = np.minimum(usual, air - _LEAST_DEPRESSION)
    if recording.humidity:
        dew_point = with_daily_cycle(_measured_dew_point(recording, air), dew_point)
    possible = np.clip(dew_point, MEASURED["T_DP"].low, MEASURED["T_DP"].high)
    return np.asarray(saturation(np.minimum(possible, air)))


def recorded_weather(recording: Recording, simulated: Weather) -> Weather:
    """Both are at all of the recording's times."""
    solar, cloud = simulated.solar, simulated.cloud
    if column := recording.choose("SW_IN"):
        solar = recording.series(column, clear_sunlight(simulated.sun_sine))
        cloud = _cloud(solar, simulated)
    rain = np.where(cloud > _RAIN_CLOUD, simulated.rain, 0.0)
    if column := recording.choose("P"):
        rain = np.diff(recording.series(column, rain), prepend=0)
    air = _air(recording, simulated.air)
    sky = np.maximum(sky_longwave(air, cloud), MEASURED["LW_IN"].low)
    return replace(
        simulated,
        cloud=cloud,
        solar=solar,
        sky=_or_simulated(recording, "LW_IN", sky),
        air=air,
        vapour=_vapour(recording, air, simulated),
        pressure=_or_simulated(recording, "PA", simulated.pressure),
        wind=_or_simulated(recording, "WS", simulated.wind),
        direction=_or_simulated(recording, "WD", simulated.direction) % 360,
        rain=rain,
    )
