"""A file's weather, with what it lacks simulated to suit what it has."""

from dataclasses import replace

import numpy as np

from interrow.compiled import Floats
from interrow.variables import VARIABLES
from interrow_hil.field.gap_filling import daily_mean, fill_daily_cycle, fill_linear
from interrow_hil.field.recording import HUMIDITY_VARIABLES, Recording
from interrow_hil.field.weather import (
    MEAN_AIR_TEMPERATURE,
    OVERCAST_ATTENUATION,
    Weather,
    clear_sky_shortwave,
    dew_point_from_vapour,
    saturation_pressure,
    sky_longwave,
)

# What hints at the air's daily mean, and how much warmer [K] the air usually is.
_LIKE_AIR = {"T_CANOPY": 0.0, "T_SURFACE": 0.0, "TS": 0.0, "T_DP": 10.0}
_HIGH_SUN = 0.25  # the sine above which sunlight tells how cloudy it is
_RAIN_CLOUD = 0.5
_LEAST_DEPRESSION = 0.5  # K from the air to the dew point, where either is simulated


def _or_simulated(recording: Recording, variable: str, simulated: Floats) -> Floats:
    column = recording.column_for(variable)
    return recording.filled_series(column, simulated) if column else simulated


def _cloud(solar: Floats, simulated: Weather) -> Floats:
    high = simulated.sun_sine > _HIGH_SUN
    if not high.any():
        return simulated.cloud
    clearness = fill_linear(solar / np.where(high, clear_sky_shortwave(simulated.sun_sine), np.nan))
    return np.clip((1 - clearness) / OVERCAST_ATTENUATION, 0, 1)


def _measured_dew_point(recording: Recording, air: Floats) -> Floats:
    """From the first form of humidity that each step has; NaN where it has none."""
    as_vapour = {
        "EA": lambda vapour: vapour,
        "RH": lambda percent: percent / 100 * saturation_pressure(air),
        "T_DP": saturation_pressure,
        "VPD": lambda deficit: saturation_pressure(air) - deficit / 10,
    }
    vapour = np.full(len(air), np.nan)
    for form in HUMIDITY_VARIABLES:
        if column := recording.column_for(form):
            vapour = np.where(
                np.isnan(vapour), as_vapour[form](recording.interpolate(column)), vapour
            )
    return dew_point_from_vapour(vapour)


def _air(recording: Recording, simulated: Floats) -> Floats:
    if column := recording.column_for("TA"):
        return recording.filled_series(column, simulated)
    air = simulated
    for variable, warmer in _LIKE_AIR.items():
        if column := recording.column_for(variable):
            air = (
                air
                - MEAN_AIR_TEMPERATURE
                + daily_mean(recording.filled_series(column, simulated))
                + warmer
            )
            break
    if recording.column_for("EA") or recording.column_for(
        "T_DP"
    ):  # the air must be able to hold it
        air = np.maximum(air, fill_linear(_measured_dew_point(recording, air)))
    return np.clip(air, VARIABLES["TA"].low, VARIABLES["TA"].high)


def _vapour(recording: Recording, air: Floats, simulated: Weather) -> Floats:
    usual = (
        dew_point_from_vapour(simulated.vapour_pressure) - MEAN_AIR_TEMPERATURE + daily_mean(air)
    )
    dew_point = np.minimum(usual, air - _LEAST_DEPRESSION)
    if recording.humidity_variable:
        dew_point = fill_daily_cycle(_measured_dew_point(recording, air), dew_point)
    possible = np.clip(dew_point, VARIABLES["T_DP"].low, VARIABLES["T_DP"].high)
    return np.asarray(saturation_pressure(np.minimum(possible, air)))


def recorded_weather(recording: Recording, simulated: Weather) -> Weather:
    """Both are at all of the recording's times."""
    solar, cloud = simulated.solar, simulated.cloud
    if column := recording.column_for("SW_IN"):
        solar = recording.filled_series(column, clear_sky_shortwave(simulated.sun_sine))
        cloud = _cloud(solar, simulated)
    rain = np.where(cloud > _RAIN_CLOUD, simulated.rain, 0.0)
    if column := recording.column_for("P"):
        rain = np.diff(recording.filled_series(column, rain), prepend=0)
    air = _air(recording, simulated.air_temperature)
    sky = np.maximum(sky_longwave(air, cloud), VARIABLES["LW_IN"].low)
    return replace(
        simulated,
        cloud=cloud,
        solar=solar,
        sky_longwave=_or_simulated(recording, "LW_IN", sky),
        air_temperature=air,
        vapour_pressure=_vapour(recording, air, simulated),
        pressure=_or_simulated(recording, "PA", simulated.pressure),
        wind=_or_simulated(recording, "WS", simulated.wind),
        wind_direction=_or_simulated(recording, "WD", simulated.wind_direction) % 360,
        rain=rain,
    )
