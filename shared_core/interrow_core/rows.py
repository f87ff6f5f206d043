"""The geometry of hedgerows, as ellipses of leaves on the soil (after Colaizzi et al. 2012).

A *position* is measured in row spacings from the middle of a row, to the right of `row_azimuth`:
eastward if that is 0, and southward if it is 90 degrees. A *strip* of soil lies between the
positions `first` and `last`.

A ray's *slope* is the distance that it travels to the right for each unit that it rises. Its *tilt*
is the angle of that slope from the vertical, and its *skew* is its angle out of the rows'
cross-section. `depth` is the optical depth that the ray would meet if the leaves were spread
uniformly. Angles are in radians. docs/explanation/rows.md has a diagram.
"""

from math import acos, cos, exp, floor, pi, sin, sqrt, tan
from typing import Final

from interrow_core.canopy import (
    BARE_LAI,
    MAX_AZIMUTH,
    MAX_ZENITH,
    Canopy,
    beam_extinction,
    is_valid_canopy,
)
from interrow_core.numeric import NAN, clamp
from interrow_core.shadow import strip_gap_fraction

MERGING_COVER: Final = 0.9  # From this cover to 1, rows merge into a uniform layer.
_TILTS: Final = 8  # tilts in a sum over the sky, on one side of the vertical
_SKEWS: Final = 3  # skews for each tilt
_POSITIONS: Final = 16  # positions in a sum across a strip
_MAX_ROWS: Final = 64  # rows through which one ray is followed


class RayFractions:
    """The fractions of the rays from the sun, or from the sky, that meet rows and leaves."""

    def __init__(self) -> None:
        self.shade = NAN  # fraction that meets a row's outline
        self.gaps = NAN  # fraction that meets no leaf, either within a row or beside it


def has_rows(canopy: Canopy) -> bool:
    """Return whether the canopy is valid, has leaves and is planted in rows."""
    return canopy.row_spacing > 0.0 and canopy.lai >= BARE_LAI and is_valid_canopy(canopy)


def distinct_row_fraction(canopy: Canopy) -> float:
    """Return the fraction of the field that is treated as distinct rows.

    The rest is treated as uniform or clumped. The fraction falls smoothly to 0 as the rows close,
    because ellipses that touch still leave a groove, which real plants fill.
    """
    if not has_rows(canopy):
        return 0.0
    separation = min((1.0 - canopy.cover) / (1.0 - MERGING_COVER), 1.0)
    return separation * separation * (3.0 - 2.0 * separation)


def cross_row_slope(canopy: Canopy, zenith: float, azimuth: float) -> float:
    """Return the slope across the rows of a ray with this zenith angle and azimuth [rad].

    The azimuth is the direction toward which the ray rises, clockwise from north.
    """
    relative_azimuth = azimuth - canopy.row_azimuth
    if not (0.0 <= zenith <= pi and abs(relative_azimuth) <= 2.0 * MAX_AZIMUTH):
        return NAN
    return tan(min(zenith, MAX_ZENITH)) * sin(relative_azimuth)


def shadow_width(canopy: Canopy, slope: float) -> float:
    """Return the width of a row's shadow [row spacings], for rays of this slope."""
    if not canopy.row_spacing > 0.0:
        return NAN
    run = slope * canopy.height / canopy.row_spacing
    return sqrt(canopy.cover * canopy.cover + run * run)


def shadow_centre(canopy: Canopy, slope: float) -> float:
    """Return the position [row spacings] of the middle of a row's shadow, for this ray slope."""
    return -0.5 * slope * canopy.height / canopy.row_spacing if canopy.row_spacing > 0.0 else NAN


def uniform_optical_depth(canopy: Canopy, tilt: float, skew: float) -> float:
    """Return the optical depth along a ray if the leaves were spread uniformly.

    `tilt` and `skew` [rad] give the ray's direction.
    """
    if not (abs(tilt) <= 0.5 * pi and abs(skew) <= 0.5 * pi):
        return NAN
    return canopy.lai * beam_extinction(acos(cos(tilt) * cos(skew)), canopy.leaf_angle)


def soil_gap_fraction(
    canopy: Canopy, depth: float, slope: float, first: float, last: float
) -> float:
    """Return the fraction of parallel rays that reach the soil from `first` to `last`.

    Those positions are in row spacings. The rays have this slope, and would meet the optical
    `depth` in a uniform canopy.
    """
    centre = shadow_centre(canopy, slope)
    return strip_gap_fraction(depth, shadow_width(canopy, slope), first - centre, last - centre)


def field_gap_fraction(canopy: Canopy, depth: float, slope: float) -> float:
    """Return the fraction of parallel rays that reach the soil, as a mean over the field.

    The rays have this slope, and would meet the optical `depth` in a uniform canopy.
    """
    return strip_gap_fraction(depth, shadow_width(canopy, slope), -0.5, 0.5)


def gap_fraction_below(
    canopy: Canopy, depth: float, slope: float, position: float, height: float
) -> float:
    """Return the chance that one ray reaches the soil from a point below the top of the rows.

    The point is at `position` [row spacings] and `height` [m]. The ray has this slope, and would
    meet the optical `depth` in a uniform canopy.
    """
    spread = shadow_width(canopy, slope)
    if not (has_rows(canopy) and depth >= 0.0 and 1e-9 < spread < 1e9 and abs(position) < 1e9):
        return NAN
    run = slope * canopy.height / canopy.row_spacing
    above_middle = clamp(height / canopy.height, 0.0, 1.0) - 0.5
    at_mid_height = position - run * above_middle
    width = canopy.cover / spread
    crossed = 0.0  # vertical distance within rows, as a fraction of the canopy's height
    for step in range(_MAX_ROWS):
        row = floor(position + 0.5) + (step if run < 0.0 else -step)
        offset = 2.0 * (at_mid_height - row) / spread
        if abs(offset) < 1.0:
            chord = width * sqrt(1.0 - offset * offset)
            middle = -0.5 * offset * run / spread
            crossed += clamp(above_middle - middle + 0.5 * chord, 0.0, chord)
        elif step > abs(run):
            break
    return exp(-depth * crossed * 4.0 / (pi * canopy.cover))


def fan_gap_fraction(canopy: Canopy, tilt: float, first: float, last: float) -> float:
    """Return the fraction of a uniform sky's rays of one `tilt` [rad] that reach a strip of soil.

    Rays of one tilt all cast the same shadow. Here `first` and `last` [row spacings] are measured
    from the middle of that shadow.
    """
    if not abs(tilt) <= 0.5 * pi:
        return NAN
    spread = shadow_width(canopy, tan(tilt))
    gaps = 0.0
    for step in range(_SKEWS):
        skew = 0.5 * pi * (step + 0.5) / _SKEWS
        weight = 2.0 * cos(skew) * cos(skew) / _SKEWS
        gaps += weight * strip_gap_fraction(
            uniform_optical_depth(canopy, tilt, skew), spread, first, last
        )
    return gaps


def trace_beam(fractions: RayFractions, canopy: Canopy, zenith: float, azimuth: float) -> None:
    """Fill `fractions` for the direct beam of a sun at this zenith angle and azimuth [rad]."""
    slope = cross_row_slope(canopy, zenith, azimuth)
    depth = canopy.lai * beam_extinction(zenith, canopy.leaf_angle)
    fractions.shade = clamp(shadow_width(canopy, slope), 0.0, 1.0)
    fractions.gaps = field_gap_fraction(canopy, depth, slope)


def sky_gap_fraction(canopy: Canopy) -> float:
    """Return the fraction of a uniform sky that the soil sees, as a mean over the field.

    By symmetry, only the tilts on one side of the vertical are summed.
    """
    gaps = weights = 0.0
    for step in range(_TILTS):
        tilt = 0.5 * pi * (step + 0.5) / _TILTS
        gaps += cos(tilt) * fan_gap_fraction(canopy, tilt, -0.5, 0.5)
        weights += cos(tilt)
    return clamp(gaps / weights, 0.0, 1.0)


def _grazing_sine(canopy: Canopy, position: float) -> float:
    """Return the sine of the tilt at which a ray from `position` grazes the row at position 0."""
    horizontal = position * position - 0.25 * canopy.cover * canopy.cover
    vertical = position * canopy.height / canopy.row_spacing
    return horizontal / sqrt(horizontal * horizontal + vertical * vertical + 1e-30)


def view_factor(canopy: Canopy, first: float, last: float) -> float:
    """Return the fraction of the sky that the rows' outlines hide from a strip of soil.

    `first` and `last` [row spacings] must lie between two neighbouring rows, from 0 to 1.
    """
    if not (has_rows(canopy) and 0.0 <= first <= last <= 1.0):
        return 0.0 if 0.0 <= canopy.lai < BARE_LAI else NAN
    open_sky = 0.0
    for step in range(_POSITIONS):
        position = first + (last - first) * (step + 0.5) / _POSITIONS
        open_sky += 0.5 * max(
            _grazing_sine(canopy, position) + _grazing_sine(canopy, 1.0 - position), 0.0
        )
    return 1.0 - open_sky / _POSITIONS


def trace_diffuse(fractions: RayFractions, canopy: Canopy) -> None:
    """Fill `fractions` for the diffuse radiation of a uniform sky."""
    fractions.gaps = sky_gap_fraction(canopy)
    fractions.shade = view_factor(canopy, 0.0, 0.5)
