"""Hedgerows: leaves within ellipses that rest on the soil (after Colaizzi et al. 2012).

Places are in row spacings from the middle of a row, to the right of `row_azimuth`: eastward for 0,
southward for 90 degrees. A ray's `slope` is its run that way for each unit that it rises. Its
`tilt` is the angle of that slope, and its `skew` is its angle out of the rows' cross-section.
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

MERGING_COVER: Final = 0.9  # from here to a cover of 1, rows grow together into an even layer
_TILTS: Final = 8  # on one side of the vertical
_SKEWS: Final = 3
_PLACES: Final = 16  # across a strip
_MOST_ROWS: Final = 64  # that a ray is followed through


class RayFractions:
    """What becomes of the rays from one source, as shares of them all."""

    def __init__(self) -> None:
        self.shade = NAN  # meet a row
        self.gaps = NAN  # meet no leaf, within a row or beside it


def has_rows(canopy: Canopy) -> bool:
    return canopy.row_spacing > 0.0 and canopy.lai >= BARE_LAI and is_valid_canopy(canopy)


def distinct_row_fraction(canopy: Canopy) -> float:
    """The share of the field that is distinct rows. The rest is uniform or in clumps.

    Ellipses that touch still leave a groove, which real plants fill as they meet.
    """
    if not has_rows(canopy):
        return 0.0
    apart = min((1.0 - canopy.cover) / (1.0 - MERGING_COVER), 1.0)
    return apart * apart * (3.0 - 2.0 * apart)


def cross_row_slope(canopy: Canopy, zenith: float, azimuth: float) -> float:
    """The slope of a ray that rises toward `azimuth`."""
    turn = azimuth - canopy.row_azimuth
    if not (0.0 <= zenith <= pi and abs(turn) <= 2.0 * MAX_AZIMUTH):
        return NAN
    return tan(min(zenith, MAX_ZENITH)) * sin(turn)


def shadow_width(canopy: Canopy, slope: float) -> float:
    """The width of a row's shadow, in row spacings."""
    if not canopy.row_spacing > 0.0:
        return NAN
    run = slope * canopy.height / canopy.row_spacing
    return sqrt(canopy.cover * canopy.cover + run * run)


def shadow_centre(canopy: Canopy, slope: float) -> float:
    """Where the middle of a row's shadow falls."""
    return -0.5 * slope * canopy.height / canopy.row_spacing if canopy.row_spacing > 0.0 else NAN


def uniform_optical_depth(canopy: Canopy, tilt: float, skew: float) -> float:
    """The optical depth along a ray, were the leaves spread evenly."""
    if not (abs(tilt) <= 0.5 * pi and abs(skew) <= 0.5 * pi):
        return NAN
    return canopy.lai * beam_extinction(acos(cos(tilt) * cos(skew)), canopy.leaf_angle)


def soil_gap_fraction(
    canopy: Canopy, depth: float, slope: float, first: float, last: float
) -> float:
    """The share of parallel rays that reach the soil from `first` to `last`."""
    centre = shadow_centre(canopy, slope)
    return strip_gap_fraction(depth, shadow_width(canopy, slope), first - centre, last - centre)


def field_gap_fraction(canopy: Canopy, depth: float, slope: float) -> float:
    """The same for all the soil."""
    return strip_gap_fraction(depth, shadow_width(canopy, slope), -0.5, 0.5)


def gap_fraction_below(
    canopy: Canopy, depth: float, slope: float, place: float, height: float
) -> float:
    """The chance of a gap on one ray down from a point at `height` [m] among the rows."""
    spread = shadow_width(canopy, slope)
    if not (has_rows(canopy) and depth >= 0.0 and 1e-9 < spread < 1e9 and abs(place) < 1e9):
        return NAN
    run = slope * canopy.height / canopy.row_spacing
    above_middle = clamp(height / canopy.height, 0.0, 1.0) - 0.5
    passing = place - run * above_middle
    width = canopy.cover / spread
    crossed = 0.0  # of the canopy's height
    for step in range(_MOST_ROWS):
        row = floor(place + 0.5) + (step if run < 0.0 else -step)
        offset = 2.0 * (passing - row) / spread
        if abs(offset) < 1.0:
            chord = width * sqrt(1.0 - offset * offset)
            middle = -0.5 * offset * run / spread
            crossed += clamp(above_middle - middle + 0.5 * chord, 0.0, chord)
        elif step > abs(run):
            break
    return exp(-depth * crossed * 4.0 / (pi * canopy.cover))


def fan_gap_fraction(canopy: Canopy, tilt: float, first: float, last: float) -> float:
    """The share of an even sky's rays of one tilt that reach a strip, from `first` to `last`.

    Places count from the middle of the shadow that all those rays have in common.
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


def trace_beam(passage: RayFractions, canopy: Canopy, zenith: float, azimuth: float) -> None:
    slope = cross_row_slope(canopy, zenith, azimuth)
    depth = canopy.lai * beam_extinction(zenith, canopy.leaf_angle)
    passage.shade = clamp(shadow_width(canopy, slope), 0.0, 1.0)
    passage.gaps = field_gap_fraction(canopy, depth, slope)


def sky_gap_fraction(canopy: Canopy) -> float:
    """The share of an even sky that the soil sees. Over a whole interrow, its sides are alike."""
    gaps = weights = 0.0
    for step in range(_TILTS):
        tilt = 0.5 * pi * (step + 0.5) / _TILTS
        gaps += cos(tilt) * fan_gap_fraction(canopy, tilt, -0.5, 0.5)
        weights += cos(tilt)
    return clamp(gaps / weights, 0.0, 1.0)


def _grazing(canopy: Canopy, place: float) -> float:
    """The sine of the tilt at which a ray from `place` grazes the row at 0."""
    clear = place * place - 0.25 * canopy.cover * canopy.cover
    high = place * canopy.height / canopy.row_spacing
    return clear / sqrt(clear * clear + high * high + 1e-30)


def view_factor(canopy: Canopy, first: float, last: float) -> float:
    """The share of the sky that the rows' outlines hide from a strip of one interrow."""
    if not (has_rows(canopy) and 0.0 <= first <= last <= 1.0):
        return 0.0 if 0.0 <= canopy.lai < BARE_LAI else NAN
    open_sky = 0.0
    for step in range(_PLACES):
        place = first + (last - first) * (step + 0.5) / _PLACES
        open_sky += 0.5 * max(_grazing(canopy, place) + _grazing(canopy, 1.0 - place), 0.0)
    return 1.0 - open_sky / _PLACES


def trace_diffuse(passage: RayFractions, canopy: Canopy) -> None:
    passage.gaps = sky_gap_fraction(canopy)
    passage.shade = view_factor(canopy, 0.0, 0.5)
