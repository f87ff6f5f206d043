"""What a radiometer sees of leaves and soil (after Colaizzi et al. 2010).

Over rows, its cone is cut into fans of rays that each have one tilt (see rows.py), and so fall on
one strip of the elliptical footprint.
"""

from math import asin, atan2, cos, exp, fmod, pi, sin, sqrt, tan
from typing import Final

from interrow_core.canopy import (
    MAX_AZIMUTH,
    MAX_ZENITH,
    Canopy,
    beam_optical_depth,
    diffuse_optical_depth,
)
from interrow_core.numeric import NAN, divide, logarithm
from interrow_core.rows import (
    distinct_row_fraction,
    field_gap_fraction,
    gap_fraction_below,
    sky_gap_fraction,
    soil_gap_fraction,
    uniform_optical_depth,
)

_NARROWEST: Final = 1e-3  # half-angle
_NARROW: Final = 0.15  # half-angle within which one ray stands for its whole fan
_WIDE: Final = 0.5  # half-angle that needs many fans, as does a sensor among the leaves
_FEW_FANS: Final = 16
_MANY_FANS: Final = 64
_SKEWS: Final = 4  # rays in a fan
_OPAQUE: Final = 50.0  # optical depth; the gaps of much more would round to nothing


class View:
    """Angles are in radians."""

    def __init__(self) -> None:
        self.hemispherical = False  # a pyrgeometer's
        self.zenith = 0.0
        self.azimuth = 0.0  # that it looks toward, clockwise from north
        self.half_angle = 0.0
        self.height = 0.0  # 0 if not known: the view is then taken to span many rows
        self.position = 0.0  # m from the middle of a row, to the right of the rows' azimuth


def _is_view(view: View) -> bool:
    return (
        0.0 <= view.zenith <= 0.5 * pi
        and abs(view.azimuth) <= MAX_AZIMUTH
        and 0.0 <= view.half_angle <= pi
        and 0.0 <= view.height <= 1e6
        and abs(view.position) <= 1e6
    )


def _fan_gaps(canopy: Canopy, view: View, depth: float, tilt: float, step: float) -> float:
    """The share of a fan, `step` thick, that reaches the soil."""
    slope = tan(tilt)
    if view.height == 0.0:
        return field_gap_fraction(canopy, depth, slope)
    place = fmod(view.position, canopy.row_spacing) / canopy.row_spacing
    if view.height < canopy.height:
        return gap_fraction_below(canopy, depth, slope, place, view.height)
    # The fan is taken as parallel rays, as wide as it is at the height of the rows' middles.
    landing = place - slope * view.height / canopy.row_spacing
    drop = (view.height - 0.5 * canopy.height) / canopy.row_spacing
    half = 0.5 * drop * (tan(tilt + 0.5 * step) - tan(tilt - 0.5 * step))
    return soil_gap_fraction(canopy, depth, slope, landing - half, landing + half)


def _cone_gaps(canopy: Canopy, view: View) -> float:
    """Rays count as they do to a flat detector. Those above the horizon are left out."""
    half_angle = min(max(view.half_angle, _NARROWEST), 0.5 * pi)
    turn = view.azimuth - canopy.row_azimuth
    zenith = min(view.zenith, MAX_ZENITH)
    along = sin(zenith) * cos(turn)
    across = -sin(zenith) * sin(turn)  # of the ray that rises to the sensor
    axis_tilt = atan2(across, cos(zenith))
    in_plane = sqrt(across * across + cos(zenith) * cos(zenith))
    radius = sin(half_angle)
    reach = asin(radius / in_plane) if radius < in_plane else pi
    lowest = max(axis_tilt - reach, -MAX_ZENITH)
    fans = _MANY_FANS if half_angle > _WIDE or 0.0 < view.height < canopy.height else _FEW_FANS
    skews = _SKEWS if half_angle > _NARROW else 1
    step = (min(axis_tilt + reach, MAX_ZENITH) - lowest) / fans

    gaps = weights = 0.0
    for fan in range(fans):
        tilt = lowest + (fan + 0.5) * step
        aside = in_plane * sin(tilt - axis_tilt)
        ahead = in_plane * cos(tilt - axis_tilt)
        nearest = atan2(along, ahead)  # the skew that comes nearest to the axis
        half = atan2(sqrt(max(radius * radius - aside * aside, 0.0)), cos(half_angle))
        first = max(nearest - half, -MAX_ZENITH)
        span = min(nearest + half, MAX_ZENITH) - first
        if span > 0.0:
            even_gaps = weight = 0.0
            for ray in range(skews):
                skew = first + (ray + 0.5) * span / skews
                response = span * cos(skew) * (ahead * cos(skew) + along * sin(skew))
                even_gaps += response * exp(
                    -min(uniform_optical_depth(canopy, tilt, skew), _OPAQUE)
                )
                weight += response
            depth = -logarithm(divide(even_gaps, weight))
            gaps += weight * _fan_gaps(canopy, view, depth, tilt, step)
            weights += weight
    return divide(gaps, weights)


def canopy_view_fraction(canopy: Canopy, view: View) -> float:
    """The share of the view that is leaves."""
    rows = distinct_row_fraction(canopy)
    gaps = 0.0
    if rows < 1.0:
        depth = (
            diffuse_optical_depth(canopy)
            if view.hemispherical
            else beam_optical_depth(canopy, view.zenith)
        )
        gaps = (1.0 - rows) * exp(-depth)
    if rows > 0.0 and view.hemispherical:
        gaps += rows * sky_gap_fraction(canopy)
    elif rows > 0.0:
        gaps += rows * _cone_gaps(canopy, view) if _is_view(view) else NAN
    return 1.0 - gaps
