"""The standardized reference evapotranspiration equation (ASCE-EWRI 2005)."""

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
        self.t_min = NAN  # for part of a day, both are the mean temperature
        self.t_max = NAN
        self.vapour = NAN
        self.wind = NAN  # m s-1 at 2 m
        self.solar = NAN
        self.clearness = NAN  # from sky.track_clearness


class ReferenceDepths:
    """Evapotranspiration of the two reference crops [mm in the interval]."""

    def __init__(self) -> None:
        self.grass = NAN
        self.alfalfa = NAN


def wind_at_two_metres(wind: float, height: float) -> float:
    """Wind at 2 m from wind at another height over grass (equation 33)."""
    if not (wind >= 0.0 and height >= 0.2):
        return NAN
    return wind * 4.87 / logarithm(67.8 * height - 5.42)


def reference_net_radiation(weather: Weather) -> float:
    """Net radiation of the reference crop (equations 15 to 18, 42 to 45)."""
    if not weather.vapour >= 0.0:
        return NAN
    cloud_factor = 1.35 * weather.clearness - 0.35
    emission = 0.5 * (fourth_power(weather.t_min + 273.16) + fourth_power(weather.t_max + 273.16))
    longwave = _STEFAN_BOLTZMANN * cloud_factor * (0.34 - 0.14 * sqrt(weather.vapour)) * emission
    solar = 0.0 if weather.solar < 0.0 else weather.solar  # pyranometers read below 0 at night
    return (1.0 - _ALBEDO) * solar - longwave


def reference_available_energy(weather: Weather, tall: bool) -> float:
    """Net radiation less soil heat flux (equations 30, 65 and 66)."""
    net = reference_net_radiation(weather)
    if weather.hours >= 24.0:
        return net
    if net < 0.0:
        return net * (1.0 - (0.2 if tall else 0.5))
    return net * (1.0 - (0.04 if tall else 0.1))


def penman_monteith(
    weather: Weather, elevation: float, available: float, numerator: float, denominator: float
) -> float:
    """Evapotranspiration [mm in the interval] (equation 1), given its constants Cn and Cd."""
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
    """ETos or ETrs [mm in the interval], with the constants of table 1."""
    available = reference_available_energy(weather, tall)
    if weather.hours >= 24.0:
        numerator = 1600.0 if tall else 900.0
        denominator = 0.38 if tall else 0.34
    else:
        numerator = (66.0 if tall else 37.0) * weather.hours
        night = 1.7 if tall else 0.96
        day = 0.25 if tall else 0.24
        denominator = night if available < 0.0 else day
    return penman_monteith(weather, elevation, available, numerator, denominator)


def compute_reference_depths(found: ReferenceDepths, weather: Weather, elevation: float) -> None:
    """Compiled together, the two share most of their arithmetic."""
    grass = reference_et(weather, elevation, False)
    found.alfalfa = reference_et(weather, elevation, True)
    found.grass = grass
