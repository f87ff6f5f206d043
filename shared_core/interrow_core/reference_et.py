"""The standardized reference evapotranspiration (ET) equation of ASCE-EWRI (2005).

The short reference crop is grass, and the tall one is alfalfa.
"""

from math import sqrt
from typing import Final

from interrow_core.air import (
    psychrometric_constant,
    saturation_slope,
    saturation_vapour_pressure,
    standard_pressure,
    vapour_deficit,
)
from interrow_core.numeric import NAN, divide, fourth_power, logarithm

_STEFAN_BOLTZMANN: Final = 4.901e-3 / 86400.0  # the standard's own value, in W m-2 K-4
_ALBEDO: Final = 0.23


class Weather:
    """One interval's weather over the reference crop."""

    def __init__(self) -> None:
        self.hours = NAN  # length of the interval; 24 selects the daily equation
        self.t_min = NAN  # degC; for part of a day, t_min and t_max are both the mean
        self.t_max = NAN  # degC
        self.vapour = NAN  # vapour pressure, kPa
        self.wind = NAN  # m s-1 at 2 m
        self.solar = NAN  # incoming sunlight, W m-2
        self.clearness = NAN  # sunlight over its clear-sky value, from sky.track_clearness


class ReferenceDepths:
    """Evapotranspiration of the two reference crops [mm in the interval]."""

    def __init__(self) -> None:
        self.grass = NAN
        self.alfalfa = NAN


def wind_at_two_metres(wind: float, height: float) -> float:
    """Return the wind speed [m s-1] at 2 m over grass (ASCE-EWRI 2005, equation 33).

    `wind` [m s-1] was measured at `height` [m].
    """
    if not (wind >= 0.0 and height >= 0.2):
        return NAN
    return wind * 4.87 / logarithm(67.8 * height - 5.42)


def reference_net_radiation(weather: Weather) -> float:
    """Return the reference crop's net radiation [W m-2].

    It follows equations 15 to 18 and 42 to 45 of ASCE-EWRI (2005).
    """
    if not weather.vapour >= 0.0:
        return NAN
    cloud_factor = 1.35 * weather.clearness - 0.35
    emission = 0.5 * (fourth_power(weather.t_min + 273.16) + fourth_power(weather.t_max + 273.16))
    longwave = _STEFAN_BOLTZMANN * cloud_factor * (0.34 - 0.14 * sqrt(weather.vapour)) * emission
    solar = 0.0 if weather.solar < 0.0 else weather.solar  # pyranometers read below 0 at night
    return (1.0 - _ALBEDO) * solar - longwave


def reference_available_energy(weather: Weather, tall: bool) -> float:
    """Return the reference crop's net radiation minus its soil heat flux [W m-2].

    It follows equations 30, 65 and 66 of ASCE-EWRI (2005). `tall` selects alfalfa instead of grass.
    """
    net = reference_net_radiation(weather)
    if weather.hours >= 24.0:
        return net
    if net < 0.0:
        return net * (1.0 - (0.2 if tall else 0.5))
    return net * (1.0 - (0.04 if tall else 0.1))


def penman_monteith(
    weather: Weather, elevation: float, available: float, numerator: float, denominator: float
) -> float:
    """Return the evapotranspiration [mm in the interval] (ASCE-EWRI 2005, equation 1).

    `elevation` is in m, and `available` is net radiation minus soil heat flux [W m-2]. `numerator`
    and `denominator` are the standard's constants Cn and Cd.
    """
    temperature = 0.5 * (weather.t_min + weather.t_max)
    saturation = 0.5 * (
        saturation_vapour_pressure(weather.t_min) + saturation_vapour_pressure(weather.t_max)
    )
    slope = saturation_slope(temperature)
    psychrometric = psychrometric_constant(standard_pressure(elevation))
    radiative = 0.408 * slope * available * weather.hours * 0.0036
    drying = weather.wind * vapour_deficit(saturation, weather.vapour)
    aerodynamic = divide(psychrometric * numerator * drying, temperature + 273.0)
    return divide(
        radiative + aerodynamic, slope + psychrometric * (1.0 + denominator * weather.wind)
    )


def reference_et(weather: Weather, elevation: float, tall: bool) -> float:
    """Return the reference ET [mm in the interval] of alfalfa if `tall`, and otherwise of grass.

    These are ETrs and ETos, with the constants of table 1 of ASCE-EWRI (2005). `elevation` is in m.
    """
    available = reference_available_energy(weather, tall)
    if weather.hours >= 24.0:
        numerator = 1600.0 if tall else 900.0
        denominator = 0.38 if tall else 0.34
    else:
        numerator = (66.0 if tall else 37.0) * weather.hours
        night_denominator = 1.7 if tall else 0.96
        day_denominator = 0.25 if tall else 0.24
        denominator = night_denominator if available < 0.0 else day_denominator
    return penman_monteith(weather, elevation, available, numerator, denominator)


def compute_reference_depths(depths: ReferenceDepths, weather: Weather, elevation: float) -> None:
    """Fill `depths` with the reference ET [mm] of both crops, at an elevation [m].

    This is faster than two calls of `reference_et`, because the compiler shares their arithmetic.
    """
    grass = reference_et(weather, elevation, False)
    depths.alfalfa = reference_et(weather, elevation, True)
    depths.grass = grass
