"""Properties of moist air. Equation numbers are those of ASCE-EWRI (2005)."""

from math import exp, isnan, pow
from typing import Final

from interrow_core.numeric import NAN, clamp, divide

KELVIN: Final = 273.15
SPECIFIC_HEAT: Final = 1013.0  # J kg-1 K-1
MIN_TEMPERATURE: Final = -100.0
MAX_TEMPERATURE: Final = 100.0
_WET_BULB_STEPS: Final = 8


def saturation_vapour_pressure(temperature: float) -> float:
    """Saturation vapour pressure over water [kPa] (equation 7)."""
    if not MIN_TEMPERATURE <= temperature <= MAX_TEMPERATURE:
        return NAN
    return 0.6108 * exp(17.27 * temperature / (temperature + 237.3))


def saturation_slope(temperature: float) -> float:
    """Slope of the saturation curve [kPa K-1] (equation 5)."""
    offset = temperature + 237.3
    return divide(4098.0 * saturation_vapour_pressure(temperature), offset * offset)


def vapour_from_humidity(temperature: float, humidity: float) -> float:
    """Vapour pressure [kPa] from relative humidity [%] (equation 41).

    Sensors read a little over 100 % in fog; that is taken as saturation.
    """
    if humidity < 0.0:
        return NAN
    return saturation_vapour_pressure(temperature) * clamp(humidity, 0.0, 100.0) / 100.0


def vapour_deficit(saturation: float, vapour: float) -> float:
    """Vapour pressure deficit [kPa], never negative."""
    deficit = saturation - vapour
    return 0.0 if deficit < 0.0 else deficit


def standard_pressure(elevation: float) -> float:
    """Mean air pressure [kPa] at an elevation (equation 3)."""
    if not -1000.0 <= elevation <= 10000.0:
        return NAN
    return 101.3 * pow((293.0 - 0.0065 * elevation) / 293.0, 5.26)


def psychrometric_constant(pressure: float) -> float:
    """Psychrometric constant [kPa K-1] (equation 4)."""
    return 0.000665 * pressure


def latent_heat(temperature: float) -> float:
    """Latent heat of vaporisation [J kg-1] (Colaizzi et al. 2014)."""
    return 2.501e6 - 2361.0 * temperature


def air_heat_capacity(temperature: float, vapour: float, pressure: float) -> float:
    """Density times specific heat of moist air [J m-3 K-1], by the gas law."""
    density = divide(pressure - 0.378 * vapour, 0.28705 * (temperature + KELVIN))
    return density * SPECIFIC_HEAT


def wet_bulb(temperature: float, vapour: float, pressure: float) -> float:
    """Wet-bulb temperature, by Newton's method on the psychrometer equation."""
    psychrometric = psychrometric_constant(pressure)
    wet = temperature
    for _ in range(_WET_BULB_STEPS):
        excess = saturation_vapour_pressure(wet) - psychrometric * (temperature - wet) - vapour
        step = divide(excess, saturation_slope(wet) + psychrometric)
        wet -= step
        if abs(step) < 1e-3 or isnan(step):
            break
    return wet


def evaporated_depth(latent_flux: float, temperature: float, seconds: float) -> float:
    """Depth of water [mm] that a latent heat flux evaporates in the given time."""
    return divide(latent_flux * seconds, latent_heat(temperature))


def degree_days(t_min: float, t_max: float, base: float) -> float:
    """A day's growing degree days: the mean of its extremes above a base, and never less than 0."""
    warmth = 0.5 * (t_min + t_max) - base
    return 0.0 if warmth < 0.0 else warmth
