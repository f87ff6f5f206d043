"""Properties of moist air. Equation numbers are those of ASCE-EWRI (2005)."""

from math import exp, isnan, pow
from typing import Final

from interrow_core.numeric import NAN, clamp, divide

KELVIN: Final = 273.15  # K at 0 degC
SPECIFIC_HEAT: Final = 1013.0  # J kg-1 K-1, of air at constant pressure
MIN_TEMPERATURE: Final = -100.0  # degC
MAX_TEMPERATURE: Final = 100.0  # degC
_WET_BULB_STEPS: Final = 8


def saturation_vapour_pressure(temperature: float) -> float:
    """Return the saturation vapour pressure over water [kPa] (ASCE-EWRI 2005, equation 7).

    `temperature` is in degC.
    """
    if not MIN_TEMPERATURE <= temperature <= MAX_TEMPERATURE:
        return NAN
    return 0.6108 * exp(17.27 * temperature / (temperature + 237.3))


def saturation_slope(temperature: float) -> float:
    """Return the slope of the saturation curve [kPa K-1] (ASCE-EWRI 2005, equation 5).

    `temperature` is in degC.
    """
    offset = temperature + 237.3
    return divide(4098.0 * saturation_vapour_pressure(temperature), offset * offset)


def vapour_from_humidity(temperature: float, humidity: float) -> float:
    """Return the vapour pressure [kPa] of air (ASCE-EWRI 2005, equation 41).

    `temperature` is in degC, and `humidity` is the relative humidity [%]. Sensors read a little
    over 100 % in fog, which is taken as saturation.
    """
    if humidity < 0.0:
        return NAN
    return saturation_vapour_pressure(temperature) * clamp(humidity, 0.0, 100.0) / 100.0


def vapour_deficit(saturation: float, vapour: float) -> float:
    """Return the vapour pressure deficit [kPa], which is never negative.

    `saturation` and `vapour` are the saturation and actual vapour pressures [kPa].
    """
    deficit = saturation - vapour
    return 0.0 if deficit < 0.0 else deficit


def standard_pressure(elevation: float) -> float:
    """Return the mean air pressure [kPa] at an elevation [m] (ASCE-EWRI 2005, equation 3)."""
    if not -1000.0 <= elevation <= 10000.0:
        return NAN
    return 101.3 * pow((293.0 - 0.0065 * elevation) / 293.0, 5.26)


def psychrometric_constant(pressure: float) -> float:
    """Return the psychrometric constant [kPa K-1] (ASCE-EWRI 2005, equation 4).

    `pressure` is the air pressure [kPa].
    """
    return 0.000665 * pressure


def latent_heat(temperature: float) -> float:
    """Return the latent heat of vaporisation [J kg-1] (Colaizzi et al. 2014).

    `temperature` is in degC.
    """
    return 2.501e6 - 2361.0 * temperature


def air_heat_capacity(temperature: float, vapour: float, pressure: float) -> float:
    """Return the density times the specific heat of moist air [J m-3 K-1], by the ideal gas law.

    `temperature` is in degC. `vapour` and `pressure` are the vapour and air pressures [kPa].
    """
    density = divide(pressure - 0.378 * vapour, 0.28705 * (temperature + KELVIN))
    return density * SPECIFIC_HEAT


def wet_bulb(temperature: float, vapour: float, pressure: float) -> float:
    """Return the wet-bulb temperature [degC], by Newton's method on the psychrometer equation.

    `temperature` is the air's [degC]. `vapour` and `pressure` are the vapour and air pressures
    [kPa].
    """
    psychrometric = psychrometric_constant(pressure)
    estimate = temperature
    for _ in range(_WET_BULB_STEPS):
        residual = (
            saturation_vapour_pressure(estimate) - psychrometric * (temperature - estimate) - vapour
        )
        step = divide(residual, saturation_slope(estimate) + psychrometric)
        estimate -= step
        if abs(step) < 1e-3 or isnan(step):
            break
    return estimate


def evaporated_depth(latent_flux: float, temperature: float, seconds: float) -> float:
    """Return the depth of water [mm] that a latent heat flux [W m-2] evaporates in `seconds`.

    `temperature` [degC] sets the latent heat of vaporisation.
    """
    return divide(latent_flux * seconds, latent_heat(temperature))


def degree_days(t_min: float, t_max: float, base: float) -> float:
    """Return a day's growing degree days [degC d], which are never negative.

    They are the amount by which the mean of the day's lowest and highest temperatures exceeds the
    `base` temperature. All three are in degC.
    """
    above_base = 0.5 * (t_min + t_max) - base
    return 0.0 if above_base < 0.0 else above_base
