"""Clear-sky sunlight, cloudiness and the sky's longwave."""

from math import exp, isnan, pow, sin, sqrt
from typing import Final

from interrow_core.air import KELVIN, standard_pressure
from interrow_core.numeric import NAN, clamp, divide
from interrow_core.radiometry import black_body
from interrow_core.sun import DEGREE, Location, Sun

LOW_SUN: Final = 0.3  # rad; below it, sunlight says little about cloud (ASCE-EWRI 2005)
DEFAULT_CLEARNESS: Final = 0.8  # until the sun is first seen; as in FAO-56, example 19


class Cloudiness:
    """The last clearness seen under a high sun."""

    def __init__(self) -> None:
        self.clearness = DEFAULT_CLEARNESS


def clear_sky_simple(extraterrestrial: float, elevation: float) -> float:
    """Sunlight under a clear sky, from elevation alone (ASCE-EWRI 2005, equation 19)."""
    return (0.75 + 2e-5 * elevation) * extraterrestrial


def hargreaves_radiation(
    t_min: float, t_max: float, extraterrestrial: float, elevation: float, coastal: bool
) -> float:
    """A day's sunlight by Hargreaves' formula (FAO-56, equation 50), up to a clear sky's."""
    if not t_max >= t_min:
        return NAN
    share = (0.19 if coastal else 0.16) * sqrt(t_max - t_min)
    return extraterrestrial * clamp(share, 0.0, clear_sky_simple(1.0, elevation))


def clear_sky_full(
    extraterrestrial: float, sun_sine: float, pressure: float, vapour: float
) -> float:
    """Sunlight under a clear sky, by air mass and water (ASCE-EWRI 2005, D.1 to D.4)."""
    if not (pressure > 0.0 and vapour >= 0.0):
        return NAN
    sine = clamp(sun_sine, 0.01, 1.0)
    water = 0.14 * vapour * pressure + 2.1
    beam = 0.98 * exp(-0.00146 * pressure / sine - 0.075 * pow(water / sine, 0.4))
    diffuse = 0.35 - 0.36 * beam if beam >= 0.15 else 0.18 + 0.82 * beam
    return (beam + diffuse) * extraterrestrial


def clear_sky(sun: Sun, place: Location, vapour: float, full: bool) -> float:
    """Sunlight under a clear sky, by either model, for a day or part of one."""
    if not full:
        return clear_sky_simple(sun.extraterrestrial, place.elevation)
    latitude = place.latitude * DEGREE
    angle = sun.elevation
    if sun.hours >= 24.0:
        # D.5, the day's mean weighted by sunlight. The fit fails past the polar circles.
        angle = 0.85 + 0.3 * latitude * sun.declination / 0.409 - 0.42 * latitude * latitude
        angle = clamp(angle, 0.1, 1.6)
    if not abs(angle) <= 1.6:
        return NAN
    pressure = standard_pressure(place.elevation)
    return clear_sky_full(sun.extraterrestrial, sin(angle), pressure, vapour)


def _is_high(sun: Sun) -> bool:
    if sun.hours >= 24.0:
        return sun.extraterrestrial > 1.0
    if sun.noon_elevation < 1.1 * LOW_SUN:
        # A winter sun that barely reaches the limit would leave one value standing for months.
        return sun.elevation >= max(0.8 * sun.noon_elevation, 0.05)
    return sun.elevation >= LOW_SUN


def observed_clearness(sun: Sun, solar: float, clear: float) -> float:
    """Sunlight over its clear-sky value, within 0.3 to 1. NaN while the sun is low."""
    return clamp(divide(solar, clear), 0.3, 1.0) if _is_high(sun) else NAN


def hold_clearness(cloudiness: Cloudiness, clearness: float) -> float:
    """The last that was seen."""
    if not isnan(clearness):
        cloudiness.clearness = clearness
    return cloudiness.clearness


def track_clearness(cloudiness: Cloudiness, sun: Sun, solar: float, clear: float) -> float:
    """Sunlight over its clear-sky value, held while the sun is low."""
    return hold_clearness(cloudiness, observed_clearness(sun, solar, clear))


def clear_sky_longwave(temperature: float, vapour: float) -> float:
    """Dilley and O'Brien (1998), with the precipitable water of Prata (1996)."""
    kelvin = temperature + KELVIN
    water = divide(4650.0 * vapour, kelvin)  # kg m-2
    if not (water >= 0.0 and 0.0 < kelvin < 1000.0):
        return NAN
    return 59.38 + 113.7 * pow(kelvin / 273.16, 6.0) + 96.96 * sqrt(water / 25.0)


def sky_longwave(temperature: float, vapour: float, clearness: float) -> float:
    """Longwave from the sky. Cloud is black, and as warm as the air (Crawford and Duchon 1999)."""
    cloud = black_body(temperature)
    return cloud - clearness * clamp(cloud - clear_sky_longwave(temperature, vapour), 0.0, cloud)
