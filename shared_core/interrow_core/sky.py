"""Clear-sky sunlight, cloudiness and longwave radiation from the sky.

*Clearness* is the measured sunlight divided by its clear-sky value.
"""

from math import exp, isnan, pow, sin, sqrt
from typing import Final

from interrow_core.air import KELVIN, standard_pressure
from interrow_core.numeric import NAN, clamp, divide
from interrow_core.radiometry import black_body
from interrow_core.sun import DEGREE, Location, Sun

LOW_SUN: Final = 0.3  # rad; below it, sunlight says little about cloud (ASCE-EWRI 2005)
DEFAULT_CLEARNESS: Final = 0.8  # until the sun is first high; as in FAO-56, example 19


class Cloudiness:
    """The last clearness that was observed while the sun was high."""

    def __init__(self) -> None:
        self.clearness = DEFAULT_CLEARNESS


def clear_sky_simple(extraterrestrial: float, elevation: float) -> float:
    """Return clear-sky sunlight [W m-2] from elevation alone (ASCE-EWRI 2005, equation 19).

    `extraterrestrial` is the radiation above the atmosphere [W m-2], and `elevation` is in m.
    """
    return (0.75 + 2e-5 * elevation) * extraterrestrial


def hargreaves_radiation(
    t_min: float, t_max: float, extraterrestrial: float, elevation: float, coastal: bool
) -> float:
    """Return a day's mean sunlight [W m-2] by Hargreaves' formula (FAO-56, equation 50).

    `t_min` and `t_max` are the day's extremes [degC], `extraterrestrial` is the radiation above the
    atmosphere [W m-2], and `elevation` is in m. The result is at most the clear-sky value.
    """
    if not t_max >= t_min:
        return NAN
    transmissivity = (0.19 if coastal else 0.16) * sqrt(t_max - t_min)
    return extraterrestrial * clamp(transmissivity, 0.0, clear_sky_simple(1.0, elevation))


def clear_sky_full(
    extraterrestrial: float, sun_sine: float, pressure: float, vapour: float
) -> float:
    """Return clear-sky sunlight [W m-2] from air mass and humidity (ASCE-EWRI 2005, D.1 to D.4).

    `extraterrestrial` is the radiation above the atmosphere [W m-2], and `sun_sine` is the sine of
    the sun's elevation. `pressure` and `vapour` are the air and vapour pressures [kPa].
    """
    if not (pressure > 0.0 and vapour >= 0.0):
        return NAN
    sine = clamp(sun_sine, 0.01, 1.0)
    water = 0.14 * vapour * pressure + 2.1
    beam = 0.98 * exp(-0.00146 * pressure / sine - 0.075 * pow(water / sine, 0.4))
    diffuse = 0.35 - 0.36 * beam if beam >= 0.15 else 0.18 + 0.82 * beam
    return (beam + diffuse) * extraterrestrial


def clear_sky(sun: Sun, location: Location, vapour: float, use_full_model: bool) -> float:
    """Return clear-sky sunlight [W m-2] for a day or part of one, by either ASCE-EWRI model.

    Only the full model uses the vapour pressure `vapour` [kPa].
    """
    if not use_full_model:
        return clear_sky_simple(sun.extraterrestrial, location.elevation)
    latitude = location.latitude * DEGREE
    angle = sun.elevation
    if sun.hours >= 24.0:
        # Equation D.5: the mean elevation, weighted by sunlight. It fails past the polar circles.
        angle = 0.85 + 0.3 * latitude * sun.declination / 0.409 - 0.42 * latitude * latitude
        angle = clamp(angle, 0.1, 1.6)
    if not abs(angle) <= 1.6:
        return NAN
    pressure = standard_pressure(location.elevation)
    return clear_sky_full(sun.extraterrestrial, sin(angle), pressure, vapour)


def _is_sun_high(sun: Sun) -> bool:
    """Return whether the sun is high enough for sunlight to indicate cloudiness."""
    if sun.hours >= 24.0:
        return sun.extraterrestrial > 1.0
    if sun.noon_elevation < 1.1 * LOW_SUN:
        # A winter sun that barely reaches the limit would leave one value standing for months.
        return sun.elevation >= max(0.8 * sun.noon_elevation, 0.05)
    return sun.elevation >= LOW_SUN


def observed_clearness(sun: Sun, solar: float, clear: float) -> float:
    """Return the clearness, limited to the range 0.3 to 1, or NaN while the sun is low.

    `solar` is the measured sunlight, and `clear` is its clear-sky value [W m-2].
    """
    return clamp(divide(solar, clear), 0.3, 1.0) if _is_sun_high(sun) else NAN


def hold_clearness(cloudiness: Cloudiness, clearness: float) -> float:
    """Store and return `clearness`, or return the stored value if it is NaN."""
    if not isnan(clearness):
        cloudiness.clearness = clearness
    return cloudiness.clearness


def track_clearness(cloudiness: Cloudiness, sun: Sun, solar: float, clear: float) -> float:
    """Return the clearness, held at its last value while the sun is low (ASCE-EWRI 2005).

    `solar` is the measured sunlight, and `clear` is its clear-sky value [W m-2].
    """
    return hold_clearness(cloudiness, observed_clearness(sun, solar, clear))


def clear_sky_longwave(temperature: float, vapour: float) -> float:
    """Return the longwave radiation from a clear sky [W m-2] (Dilley and O'Brien 1998).

    `temperature` [degC] and the vapour pressure `vapour` [kPa] are the air's. Precipitable water
    follows Prata (1996).
    """
    kelvin = temperature + KELVIN
    water = divide(4650.0 * vapour, kelvin)  # kg m-2
    if not (water >= 0.0 and 0.0 < kelvin < 1000.0):
        return NAN
    return 59.38 + 113.7 * pow(kelvin / 273.16, 6.0) + 96.96 * sqrt(water / 25.0)


def sky_longwave(temperature: float, vapour: float, clearness: float) -> float:
    """Return the longwave radiation from a partly cloudy sky [W m-2] (Crawford and Duchon 1999).

    Cloud covers the fraction 1 - `clearness`, and is a black body at the air's `temperature`
    [degC]. `vapour` is the vapour pressure [kPa].
    """
    cloud = black_body(temperature)
    return cloud - clearness * clamp(cloud - clear_sky_longwave(temperature, vapour), 0.0, cloud)
