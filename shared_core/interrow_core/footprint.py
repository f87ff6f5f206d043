"""The fraction of a radiometer's view that is leaves (after Colaizzi et al. 2010).

Over rows, the cone of view is divided into fans. The rays of a fan have the same tilt, and so fall
on one strip of the elliptical footprint. rows.py defines a ray's tilt and skew.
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

_MIN_HALF_ANGLE: Final = 1e-3  # rad, the smallest half-angle
_NARROW_HALF_ANGLE: Final = 0.15  # rad; up to this half-angle, one ray stands for its whole fan
_WIDE_HALF_ANGLE: Final = (
    0.5  # rad; a greater half-angle needs many fans, as does a sensor among the leaves
)
_FEW_FANS: Final = 16
_MANY_FANS: Final = 64
_SKEWS: Final = 4  # rays in a fan
_MAX_OPTICAL_DEPTH: Final = (
    50.0  # At a much greater optical depth, the gap fraction would round to 0.
)


class View:
    """A radiometer's position and field of view. Angles are in radians."""

    def __init__(self) -> None:
        self.hemispherical = False  # true for a pyrgeometer
        self.zenith = 0.0  # 0 is straight down
        self.azimuth = 0.0  # the direction in which it looks, clockwise from north
        self.half_angle = 0.0  # of its cone of view
        self.height = 0.0  # m, or 0 if unknown; the view is then taken to span many rows
        self.position = 0.0  # m from the middle of a row, to the right of the rows' azimuth


def _is_valid_view(view: View) -> bool:
    """Return whether the view's angles and position are possible."""
    return (
        0.0 <= view.zenith <= 0.5 * pi
        and abs(view.azimuth) <= MAX_AZIMUTH
        and 0.0 <= view.half_angle <= pi
        and 0.0 <= view.height <= 1e6
        and abs(view.position) <= 1e6
    )


def _fan_gap_fraction(canopy: Canopy, view: View, depth: float, tilt: float, step: float) -> float:
    """Return the fraction of a fan's rays that reach the soil.

    The fan is `step` [rad] thick, and is centred on `tilt` [rad]. `depth` is the optical depth that
    its rays would meet in a uniform canopy.
    """
    slope = tan(tilt)
    if view.height == 0.0:
        return field_gap_fraction(canopy, depth, slope)
    position = fmod(view.position, canopy.row_spacing) / canopy.row_spacing
    if view.height < canopy.height:
        return gap_fraction_below(canopy, depth, slope, position, view.height)
    # The fan is taken as parallel rays, as wide as it is at the height of the rows' middles.
    landing = position - slope * view.height / canopy.row_spacing
    drop = (view.height - 0.5 * canopy.height) / canopy.row_spacing
    half_width = 0.5 * drop * (tan(tilt + 0.5 * step) - tan(tilt - 0.5 * step))
    return soil_gap_fraction(canopy, depth, slope, landing - half_width, landing + half_width)


def _cone_gap_fraction(canopy: Canopy, view: View) -> float:
    """Return the fraction of the cone of view that reaches the soil between and through rows.

    Rays are weighted as a flat detector weights them. Those above the horizon are left out.
    """
    half_angle = min(max(view.half_angle, _MIN_HALF_ANGLE), 0.5 * pi)
    relative_azimuth = view.azimuth - canopy.row_azimuth
    zenith = min(view.zenith, MAX_ZENITH)
    along = sin(zenith) * cos(relative_azimuth)
    across = -sin(zenith) * sin(relative_azimuth)  # of the ray that rises to the sensor
    axis_tilt = atan2(across, cos(zenith))
    in_plane = sqrt(across * across + cos(zenith) * cos(zenith))
    radius = sin(half_angle)
    half_tilt = asin(radius / in_plane) if radius < in_plane else pi
    min_tilt = max(axis_tilt - half_tilt, -MAX_ZENITH)
    fan_count = (
        _MANY_FANS
        if half_angle > _WIDE_HALF_ANGLE or 0.0 < view.height < canopy.height
        else _FEW_FANS
    )
    skew_count = _SKEWS if half_angle > _NARROW_HALF_ANGLE else 1
    step = (min(axis_tilt + half_tilt, MAX_ZENITH) - min_tilt) / fan_count

    gaps = weights = 0.0
    for fan in range(fan_count):
        tilt = min_tilt + (fan + 0.5) * step
        aside = in_plane * sin(tilt - axis_tilt)
        ahead = in_plane * cos(tilt - axis_tilt)
        nearest = atan2(along, ahead)  # the skew that comes nearest to the axis
        half_skew = atan2(sqrt(max(radius * radius - aside * aside, 0.0)), cos(half_angle))
        min_skew = max(nearest - half_skew, -MAX_ZENITH)
        span = min(nearest + half_skew, MAX_ZENITH) - min_skew
        if span > 0.0:
            uniform_gaps = weight = 0.0
            for ray in range(skew_count):
                skew = min_skew + (ray + 0.5) * span / skew_count
                response = span * cos(skew) * (ahead * cos(skew) + along * sin(skew))
                uniform_gaps += response * exp(
                    -min(uniform_optical_depth(canopy, tilt, skew), _MAX_OPTICAL_DEPTH)
                )
                weight += response
            depth = -logarithm(divide(uniform_gaps, weight))
            gaps += weight * _fan_gap_fraction(canopy, view, depth, tilt, step)
            weights += weight
    return divide(gaps, weights)


def canopy_view_fraction(canopy: Canopy, view: View) -> float:
    """Return the fraction of a radiometer's view that is leaves, from 0 to 1.

    A uniform or clumped canopy follows Beer's law, and rows are after Colaizzi et al. (2010).
    """
    row_fraction = distinct_row_fraction(canopy)
    gaps = 0.0
    if row_fraction < 1.0:
        depth = (
            diffuse_optical_depth(canopy)
            if view.hemispherical
            else beam_optical_depth(canopy, view.zenith)
        )
        gaps = (1.0 - row_fraction) * exp(-depth)
    if row_fraction > 0.0 and view.hemispherical:
        gaps += row_fraction * sky_gap_fraction(canopy)
    elif row_fraction > 0.0:
        gaps += row_fraction * _cone_gap_fraction(canopy, view) if _is_valid_view(view) else NAN
    return 1.0 - gaps
