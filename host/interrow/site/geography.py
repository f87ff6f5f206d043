"""Metres on the ground near a site, and degrees on WGS 84."""

import math

import numpy as np

from interrow.compiled import Floats
from interrow.site.file import Station

_RADIUS = 6378137.0
_ECCENTRICITY_SQUARED = 0.00669438


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """Northward and eastward."""
    squeeze = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
    across = math.radians(_RADIUS / math.sqrt(squeeze))
    return across * (1 - _ECCENTRICITY_SQUARED) / squeeze, across * math.cos(math.radians(latitude))


def metres_from_site(
    station: Station, latitude: Floats, longitude: Floats
) -> tuple[Floats, Floats]:
    """North and east."""
    north, east = metres_per_degree(station.latitude)
    turn = np.remainder(longitude - station.longitude + 180, 360) - 180
    return (latitude - station.latitude) * north, turn * east


def destination_point(station: Station, distance: Floats, bearing: Floats) -> tuple[Floats, Floats]:
    """Latitude and longitude, so many metres from the site. Longitude runs on past 180.

    The vertical is tilted by the distance, which allows for meridians that draw together.
    """
    latitude = math.radians(station.latitude)
    sine, cosine = math.sin(latitude), math.cos(latitude)
    along, across = metres_per_degree(station.latitude)
    north = np.radians(distance * np.cos(np.radians(bearing)) / along)
    east = np.radians(distance * np.sin(np.radians(bearing)) * cosine / across)
    from_axis, along_axis = cosine - north * sine, sine + north * cosine
    return (
        np.degrees(np.arctan2(along_axis, np.hypot(from_axis, east))),
        station.longitude + np.degrees(np.arctan2(east, from_axis)),
    )
