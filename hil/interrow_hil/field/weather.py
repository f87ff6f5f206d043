"""Seeded weather of a dry, windy summer, and the physics that the simulated field shares."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from interrow.compiled import Floats
from interrow.site.file import Station

STEFAN_BOLTZMANN = 5.67e-8
ZERO_CELSIUS = 273.15
MEAN_AIR_TEMPERATURE = 25.0
OVERCAST_ATTENUATION = 0.7  # the share of sunlight that full cloud takes
_BUCK_KPA, _BUCK_SLOPE, _BUCK_OFFSET = 0.61121, 17.502, 240.97

_Values = TypeVar("_Values", float, Floats)


@dataclass(frozen=True)
class Weather:
    """Series at the simulation's step, in degC, kPa, W m-2, m s-1 and degrees."""

    sun_sine: Floats  # the sine of the sun's elevation, or 0 at night
    sun_east: Floats  # the eastward part of a unit vector toward the sun
    sun_north: Floats
    cloud: Floats  # 0 to 1
    solar: Floats
    sky_longwave: Floats
    air_temperature: Floats
    vapour_pressure: Floats
    pressure: Floats
    wind: Floats
    wind_direction: Floats
    rain: Floats  # mm in the step


def saturation_pressure(temperature: _Values) -> _Values:
    """Return the saturation vapour pressure [kPa] at a temperature [degC] (Buck 1981)."""
    # A power of e is quick on a plain float, where np.exp is not.
    pressure: _Values = _BUCK_KPA * math.e ** (
        _BUCK_SLOPE * temperature / (_BUCK_OFFSET + temperature)
    )
    return pressure


def dew_point_from_vapour(vapour: Floats) -> Floats:
    """Return the dew point [degC] of a vapour pressure [kPa], down to about -78 degC."""
    power = np.log(np.maximum(vapour, 1.5e-4) / _BUCK_KPA)
    return np.asarray(_BUCK_OFFSET * power / (_BUCK_SLOPE - power))


def black_body_emission(temperature: _Values) -> _Values:
    """Return the emission [W m-2] of a black body at a temperature [degC]."""
    return STEFAN_BOLTZMANN * (temperature + ZERO_CELSIUS) ** 4


def clear_sky_shortwave(sun_sine: Floats) -> Floats:
    """Return the sunlight [W m-2] under a clear sky, from the sine of the sun's elevation."""
    return np.asarray(1130 * sun_sine * np.exp(-0.08 / np.maximum(sun_sine, 0.02)))


def sky_longwave(air: Floats, cloud: Floats) -> Floats:
    """Return the sky's longwave radiation [W m-2], from air temperature [degC] and cloud (0 to 1).

    The clear sky is Swinbank's (1963). Cloud brings it toward a black body as warm as the air.
    """
    black_body = black_body_emission(air)
    clear = np.minimum(5.31e-13 * (air + ZERO_CELSIUS) ** 6, black_body)
    return np.asarray(clear + 0.8 * cloud * (black_body - clear))


def sun_vector(times: Floats, station: Station) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the up, east and north parts of a unit vector toward the sun, and the solar hour.

    They are worked out from the sun's mean longitude and anomaly at the Unix `times`.
    """
    days = times / 86400 - 10957.5  # since 2000-01-01 12:00 UTC
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.46 + 0.9856474 * days + 1.915 * np.sin(anomaly))
    tilt, latitude = np.radians(23.437), np.radians(station.latitude)
    declination = np.arcsin(np.sin(tilt) * np.sin(longitude))
    ascension = np.arctan2(np.cos(tilt) * np.sin(longitude), np.cos(longitude))
    hour_angle = np.radians(280.46062 + 360.98564737 * days + station.longitude) - ascension
    toward_meridian = np.cos(declination) * np.cos(hour_angle)
    up = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * toward_meridian
    north = np.cos(latitude) * np.sin(declination) - np.sin(latitude) * toward_meridian
    return (
        up,
        -np.cos(declination) * np.sin(hour_angle),
        north,
        (np.degrees(hour_angle) / 15 + 12) % 24,
    )


def _smooth_noise(random: np.random.Generator, times: Floats, hours: float) -> Floats:
    """Return noise of about unit size that changes over `hours`.

    A longer run begins with the same values as a shorter one.
    """
    position = (times - times[0]) / (hours * 3600)
    knots = np.random.default_rng(random.integers(2**32)).normal(size=int(position[-1]) + 2)
    return np.asarray(np.interp(position, np.arange(len(knots)), knots))


def simulate_weather(times: Floats, station: Station, seed: int) -> Weather:
    """Return a station's weather at evenly spaced Unix `times`. A seed always gives the same."""
    random = np.random.default_rng(seed)
    up, east, north, hour = sun_vector(times, station)
    sine = np.maximum(up, 0)
    afternoon = np.cos((hour - 15.5) * np.pi / 12)
    storminess = (
        0.7 * _smooth_noise(random, times, 20)
        + 0.5 * _smooth_noise(random, times, 0.4)
        + 0.3 * afternoon
    )
    cloud = np.clip(storminess - 0.45, 0, 1)
    air = (
        MEAN_AIR_TEMPERATURE
        + 7 * afternoon
        + 1.5 * _smooth_noise(random, times, 36)
        + 0.3 * _smooth_noise(random, times, 0.2)
    )
    dew_point = np.minimum(13 + 2 * _smooth_noise(random, times, 14) + 3 * cloud, air - 0.5)
    gusts = 0.25 * _smooth_noise(random, times, 7) + 0.12 * _smooth_noise(random, times, 0.15)
    return Weather(
        sun_sine=sine,
        sun_east=east,
        sun_north=north,
        cloud=cloud,
        solar=clear_sky_shortwave(sine) * (1 - OVERCAST_ATTENUATION * cloud),
        sky_longwave=sky_longwave(air, cloud),
        air_temperature=air,
        vapour_pressure=saturation_pressure(dew_point),
        pressure=101.325 * np.exp(-station.elevation / 8450)
        + 0.2 * _smooth_noise(random, times, 30),
        wind=(3.4 + 1.1 * afternoon) * np.exp(gusts),
        wind_direction=(190 + 50 * _smooth_noise(random, times, 5)) % 360,
        rain=np.where(storminess > 1.6, 6 * (times[1] - times[0]) / 3600, 0.0),
    )
