"""The sun's position and extraterrestrial radiation (ASCE-EWRI 2005, equations 48 to 62)."""

from math import acos, asin, atan2, cos, fmod, pi, sin
from typing import Final

from interrow_core.numeric import NAN, clamp

SOLAR_CONSTANT: Final = 4.92e6 / 3600.0  # W m-2
DEGREE: Final = pi / 180.0  # rad
_TURN: Final = 2.0 * pi


class Location:
    """A site's position and time zone."""

    def __init__(self) -> None:
        self.latitude = NAN  # degrees north
        self.longitude = NAN  # degrees east
        self.elevation = NAN  # m
        self.utc_offset = NAN  # h, of standard time


class Sun:
    """The sun during one interval. Angles are in radians, at the interval's middle."""

    def __init__(self) -> None:
        self.hours = NAN  # length of the interval
        self.declination = NAN
        self.hour_angle = NAN  # negative before solar noon
        self.elevation = NAN
        self.noon_elevation = NAN
        self.azimuth = NAN  # clockwise from north
        self.extraterrestrial = NAN  # W m-2 on a level surface, mean of the interval


def _seasonal_correction(day_of_year: float) -> float:
    """Return the equation of time [h] (ASCE-EWRI 2005, equations 57 and 58)."""
    b = _TURN * (day_of_year - 81.0) / 364.0
    return 0.1645 * sin(2.0 * b) - 0.1255 * cos(b) - 0.025 * sin(b)


def locate_sun(sun: Sun, location: Location, day_of_year: float, hour: float, hours: float) -> None:
    """Fill `sun` for an interval that is `hours` long (ASCE-EWRI 2005, equations 48 to 62).

    The interval's middle is at `hour`, from 0 to 24 in local standard time, on `day_of_year`, from
    1 to 366.
    """
    if not (
        abs(location.latitude) <= 90.0
        and abs(location.longitude) <= 180.0
        and abs(location.utc_offset) <= 14.0
        and 1.0 <= day_of_year <= 366.0
        and 0.0 <= hour <= 24.0
        and 0.0 < hours <= 24.0
    ):
        sun.hours = sun.declination = sun.hour_angle = sun.elevation = NAN
        sun.noon_elevation = sun.azimuth = sun.extraterrestrial = NAN
        return
    latitude = location.latitude * DEGREE
    season = _TURN * day_of_year / 365.0
    declination = 0.409 * sin(season - 1.39)
    solar_hour = (
        hour + location.longitude / 15.0 - location.utc_offset + _seasonal_correction(day_of_year)
    )
    hour_angle = (fmod(solar_hour + 48.0, 24.0) - 12.0) * pi / 12.0
    sin_product = sin(latitude) * sin(declination)
    cos_product = cos(latitude) * cos(declination)

    sun.hours = hours
    sun.declination = declination
    sun.hour_angle = hour_angle
    sun.elevation = asin(clamp(sin_product + cos_product * cos(hour_angle), -1.0, 1.0))
    sun.noon_elevation = 0.5 * pi - abs(latitude - declination)
    southward = cos(hour_angle) * sin(latitude) * cos(declination) - sin(declination) * cos(
        latitude
    )
    sun.azimuth = pi + atan2(sin(hour_angle) * cos(declination), southward)

    sunset = acos(clamp(-sin_product / max(cos_product, 1e-9), -1.0, 1.0))
    half_interval = hours * pi / 24.0
    integral = 0.0
    # Under the midnight sun an interval may reach into yesterday's or tomorrow's daylight.
    for day in range(-1, 2):
        start = max(hour_angle - half_interval + day * _TURN, -sunset)
        end = min(hour_angle + half_interval + day * _TURN, sunset)
        if end > start:
            integral += sin_product * (end - start) + cos_product * (sin(end) - sin(start))
    inverse_distance = 1.0 + 0.033 * cos(season)
    sun.extraterrestrial = (
        SOLAR_CONSTANT * inverse_distance * max(integral, 0.0) / (2.0 * half_interval)
    )
