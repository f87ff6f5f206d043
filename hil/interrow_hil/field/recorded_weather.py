"""The weather of a replayed file, with the variables that it lacks simulated to match."""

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

# Proxies for the daily mean air temperature, and how much warmer [K] the air tends to be.
_AIR_PROXIES = {"T_CANOPY": 0.0, "T_SURFACE": 0.0, "TS": 0.0, "T_DP": 10.0}
_HIGH_SUN = 0.25  # the sine above which sunlight tells how cloudy it is
_MIN_CLOUD_FOR_RAIN = 0.5
_MIN_DEW_POINT_DEPRESSION = 0.5  # K, where the air or the dew point is simulated


def _recorded_or_simulated(recording: Recording, variable: str, simulated: Floats) -> Floats:
    column = recording.column_for(variable)
    return recording.filled_series(column, simulated) if column else simulated


def _cloud_cover(solar: Floats, simulated: Weather) -> Floats:
    """Return the cloud cover (0 to 1) that the recorded sunlight implies."""
    sun_is_high = simulated.sun_sine > _HIGH_SUN
    if not sun_is_high.any():
        return simulated.cloud
    clearness = fill_linear(
        solar / np.where(sun_is_high, clear_sky_shortwave(simulated.sun_sine), np.nan)
    )
    return np.clip((1 - clearness) / OVERCAST_ATTENUATION, 0, 1)


def _measured_dew_point(recording: Recording, air: Floats) -> Floats:
    """Return the dew point [degC] from the first form of humidity that each step has, or NaN."""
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


def _air_temperature(recording: Recording, simulated: Floats) -> Floats:
    """Return the recorded air temperature, or else the simulated one shifted to match a proxy."""
    if column := recording.column_for("TA"):
        return recording.filled_series(column, simulated)
    air = simulated
    for variable, warmer in _AIR_PROXIES.items():
        if column := recording.column_for(variable):
            air = (
                air
                - MEAN_AIR_TEMPERATURE
                + daily_mean(recording.filled_series(column, simulated))
                + warmer
            )
            break
    if recording.column_for("EA") or recording.column_for("T_DP"):
        # The air must be warm enough to hold the recorded vapour.
        air = np.maximum(air, fill_linear(_measured_dew_point(recording, air)))
    return np.clip(air, VARIABLES["TA"].low, VARIABLES["TA"].high)


def _vapour_pressure(recording: Recording, air: Floats, simulated: Weather) -> Floats:
    """Return the recorded or simulated vapour pressure [kPa], never above saturation."""
    shifted = (
        dew_point_from_vapour(simulated.vapour_pressure) - MEAN_AIR_TEMPERATURE + daily_mean(air)
    )
    dew_point = np.minimum(shifted, air - _MIN_DEW_POINT_DEPRESSION)
    if recording.humidity_variable:
        dew_point = fill_daily_cycle(_measured_dew_point(recording, air), dew_point)
    clipped = np.clip(dew_point, VARIABLES["T_DP"].low, VARIABLES["T_DP"].high)
    return np.asarray(saturation_pressure(np.minimum(clipped, air)))


def recorded_weather(recording: Recording, simulated: Weather) -> Weather:
    """Return the simulated weather with the recording's variables in place of its own.

    Both `simulated` and the result cover all of `recording.times`.
    """
    solar, cloud = simulated.solar, simulated.cloud
    if column := recording.column_for("SW_IN"):
        solar = recording.filled_series(column, clear_sky_shortwave(simulated.sun_sine))
        cloud = _cloud_cover(solar, simulated)
    rain = np.where(cloud > _MIN_CLOUD_FOR_RAIN, simulated.rain, 0.0)
    if column := recording.column_for("P"):
        rain = np.diff(recording.filled_series(column, rain), prepend=0)
    air = _air_temperature(recording, simulated.air_temperature)
    sky = np.maximum(sky_longwave(air, cloud), VARIABLES["LW_IN"].low)
    return replace(
        simulated,
        cloud=cloud,
        solar=solar,
        sky_longwave=_recorded_or_simulated(recording, "LW_IN", sky),
        air_temperature=air,
        vapour_pressure=_vapour_pressure(recording, air, simulated),
        pressure=_recorded_or_simulated(recording, "PA", simulated.pressure),
        wind=_recorded_or_simulated(recording, "WS", simulated.wind),
        wind_direction=_recorded_or_simulated(recording, "WD", simulated.wind_direction) % 360,
        rain=rain,
    )
