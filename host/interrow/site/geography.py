"""Conversions between metres on the ground near a site and degrees on the WGS 84 ellipsoid."""

import math

import numpy as np

from interrow.compiled import Floats
from interrow.site.file import Station

_EQUATORIAL_RADIUS = 6378137.0  # m
_ECCENTRICITY_SQUARED = 0.00669438


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """Return the metres in one degree of latitude and in one of longitude, at a latitude [deg]."""
    curvature_term = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
    # This is the length of one degree on the circle of curvature that runs east and west.
    prime_vertical = math.radians(_EQUATORIAL_RADIUS / math.sqrt(curvature_term))
    northward = prime_vertical * (1 - _ECCENTRICITY_SQUARED) / curvature_term
    return northward, prime_vertical * math.cos(math.radians(latitude))


def metres_from_site(
    station: Station, latitude: Floats, longitude: Floats
) -> tuple[Floats, Floats]:
    """Return the metres north and east of the site, for nearby positions in degrees."""
    metres_north, metres_east = metres_per_degree(station.latitude)
    degrees_east = np.remainder(longitude - station.longitude + 180, 360) - 180
    return (latitude - station.latitude) * metres_north, degrees_east * metres_east


def destination_point(station: Station, distance: Floats, bearing: Floats) -> tuple[Floats, Floats]:
    """Return the latitude and longitude [deg] at a distance [m] and bearing [deg] from the site.

    The longitude is not wrapped, so it may pass 180. The site's vertical is tilted by the angle
    that the distance spans, which allows for the convergence of the meridians.
    """
    latitude = math.radians(station.latitude)
    sine, cosine = math.sin(latitude), math.cos(latitude)
    per_degree_north, per_degree_east = metres_per_degree(station.latitude)
    north = np.radians(distance * np.cos(np.radians(bearing)) / per_degree_north)
    east = np.radians(distance * np.sin(np.radians(bearing)) * cosine / per_degree_east)
    from_axis, along_axis = cosine - north * sine, sine + north * cosine
    return (
        np.degrees(np.arctan2(along_axis, np.hypot(from_axis, east))),
        station.longitude + np.degrees(np.arctan2(east, from_axis)),
    )
