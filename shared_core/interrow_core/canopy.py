"""A canopy's structure, and the chance that a ray passes between its leaves.

Extinction follows Campbell and Norman (1998), and clumping follows Kustas and Norman (1999). This
module covers uniform and clumped canopies, and rows.py covers distinct rows.
"""

from math import acos, exp, pi, pow, sqrt, tan
from typing import Final

from interrow_core.numeric import NAN, clamp, divide, logarithm

BARE_LAI: Final = 0.01  # A field with a smaller leaf area index is bare soil.
MAX_ZENITH: Final = 0.495 * pi  # rad; a horizontal ray would have an infinite path through leaves
MAX_AZIMUTH: Final = 4.0 * pi  # rad
_SKY_RINGS: Final = 12  # zenith angles in the sum over the sky


class Canopy:
    """The size, shape and arrangement of a field's plants."""

    def __init__(self) -> None:
        self.lai = NAN  # leaf area index of the whole field, m2 m-2
        self.height = NAN  # m
        self.cover = 1.0  # fraction of the ground under clumps or rows; 1 is a uniform canopy
        self.aspect = 1.0  # a clump's height divided by its width
        self.row_spacing = 0.0  # m, or 0 without rows. A row is cover * row_spacing wide.
        self.row_azimuth = 0.0  # rad, clockwise from north
        self.green = 1.0  # fraction of the leaves that transpire
        self.leaf_width = 0.1  # m
        self.leaf_angle = 1.0  # x of the ellipsoidal leaf angle distribution; 1 is spherical


def is_valid_canopy(canopy: Canopy) -> bool:
    """Return whether the canopy is physically possible. Bare soil needs no height or cover."""
    if 0.0 <= canopy.lai < BARE_LAI:
        return True
    return (
        BARE_LAI <= canopy.lai <= 20.0
        and 0.0 < canopy.height <= 150.0
        and 0.0 < canopy.cover <= 1.0
        and canopy.aspect > 0.0
        and 0.0 < canopy.leaf_width <= 2.0
        and 0.0 <= canopy.leaf_angle <= 100.0
        and canopy.row_spacing >= 0.0
        and abs(canopy.row_azimuth) <= MAX_AZIMUTH
    )


def _ellipsoid_area(leaf_angle: float) -> float:
    """Return the denominator of equation 15.4 of Campbell and Norman (1998)."""
    return leaf_angle + 1.774 * pow(leaf_angle + 1.182, -0.733)


def beam_extinction(zenith: float, leaf_angle: float) -> float:
    """Return the extinction coefficient of black leaves (Campbell and Norman 1998, equation 15.4).

    `zenith` is the ray's zenith angle [rad], and `leaf_angle` is the parameter x of the ellipsoidal
    leaf angle distribution.
    """
    if not (0.0 <= zenith <= pi and 0.0 <= leaf_angle <= 100.0):
        return NAN
    slope = tan(min(zenith, MAX_ZENITH))
    return sqrt(leaf_angle * leaf_angle + slope * slope) / _ellipsoid_area(leaf_angle)


def _clumping_from_above(canopy: Canopy) -> float:
    """Return the clumping index for a vertical ray (Kustas and Norman 1999)."""
    depth = beam_extinction(0.0, canopy.leaf_angle) * canopy.lai
    gaps = 1.0 - canopy.cover + canopy.cover * exp(-depth / canopy.cover)
    return clamp(-logarithm(gaps) / depth, 1e-6, 1.0) if depth > 1e-4 else 1.0


def clumping_index(canopy: Canopy, zenith: float) -> float:
    """Return the factor on leaf area that allows for gaps between clumps (Kustas and Norman 1999).

    `zenith` is the ray's zenith angle [rad]. The factor is 1 for rows, because rows.py has their
    geometry, and they use this module only for the uniform layer that they merge into.
    """
    if not (is_valid_canopy(canopy) and 0.0 <= zenith <= pi):
        return NAN
    if canopy.lai < BARE_LAI or canopy.cover == 1.0 or canopy.row_spacing > 0.0:
        return 1.0
    nadir = _clumping_from_above(canopy)
    power = clamp(3.8 - 0.46 * canopy.aspect, 1.0, 3.8)
    return nadir / (nadir + (1.0 - nadir) * exp(-2.2 * pow(zenith, power)))


def beam_optical_depth(canopy: Canopy, zenith: float) -> float:
    """Return the optical depth of black leaves along a ray with this zenith angle [rad].

    The ray's chance of passing between the leaves is exp(-depth), by Beer's law.
    """
    if 0.0 <= canopy.lai < BARE_LAI:
        return 0.0
    return beam_extinction(zenith, canopy.leaf_angle) * clumping_index(canopy, zenith) * canopy.lai


def diffuse_optical_depth(canopy: Canopy) -> float:
    """Return the optical depth of black leaves under a uniform sky.

    It follows from the diffuse transmission of Campbell and Norman (1998), equation 15.5.
    """
    gaps = 0.0
    weights = 0.0
    for ring in range(_SKY_RINGS):
        cosine = (ring + 0.5) / _SKY_RINGS
        gaps += cosine * exp(-beam_optical_depth(canopy, acos(cosine)))
        weights += cosine
    return -logarithm(divide(gaps, weights))
