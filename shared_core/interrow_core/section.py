"""Sunlight and view of the sky on one strip of soil between two rows (Colaizzi et al. 2016).

A strip lies between the positions `first` and `last`. They are measured in row spacings from the
middle of a row, to the right of the rows' azimuth.
"""

from math import cos, exp, pi, tan
from typing import Final

from interrow_core.canopy import BARE_LAI, Canopy, beam_optical_depth, diffuse_optical_depth
from interrow_core.exposure import Exposure, Optics
from interrow_core.numeric import NAN
from interrow_core.rows import (
    cross_row_slope,
    distinct_row_fraction,
    fan_gap_fraction,
    has_rows,
    shadow_centre,
    shadow_width,
    soil_gap_fraction,
)
from interrow_core.shadow import strip_shade_fraction
from interrow_core.sun import Sun

# The results of `shading_class`.
NIGHT: Final = 0
SHADED: Final = 1
PARTLY_SUNLIT: Final = 2
SUNLIT: Final = 3
UNKNOWN: Final = -1

_TILTS: Final = 40  # A strip's view of the sky has sharper edges than the field's mean view.
_ROUNDING: Final = 1e-4


class GapFractions:
    """The fractions of the sun's beam and of the sky's radiation that reach the soil."""

    def __init__(self) -> None:
        self.beam = NAN
        self.sky = NAN


def shaded_fraction(canopy: Canopy, sun: Sun, first: float, last: float) -> float:
    """Return the fraction of a strip that lies in the rows' shadows, which is 1 at night.

    `first` and `last` are the strip's edges [row spacings].
    """
    if sun.elevation <= 0.0:
        return 1.0
    if not has_rows(canopy):
        return 0.0 if 0.0 <= canopy.lai < BARE_LAI else NAN
    slope = cross_row_slope(canopy, 0.5 * pi - sun.elevation, sun.azimuth)
    centre = shadow_centre(canopy, slope)
    return strip_shade_fraction(shadow_width(canopy, slope), first - centre, last - centre)


def shading_class(sun: Sun, shade: float) -> int:
    """Return NIGHT, SHADED, PARTLY_SUNLIT, SUNLIT or UNKNOWN for a strip's shaded fraction."""
    if sun.elevation <= 0.0:
        return NIGHT
    if shade > 1.0 - _ROUNDING:
        return SHADED
    if shade > _ROUNDING:
        return PARTLY_SUNLIT
    return SUNLIT if shade >= 0.0 else UNKNOWN


def strip_beam_fraction(canopy: Canopy, sun: Sun, first: float, last: float) -> float:
    """Return the fraction of the sun's beam that reaches a strip, including sunflecks.

    `first` and `last` are the strip's edges [row spacings].
    """
    zenith = 0.5 * pi - sun.elevation
    depth = beam_optical_depth(canopy, zenith)
    row_fraction = distinct_row_fraction(canopy)
    if row_fraction == 0.0:
        return exp(-depth)
    slope = cross_row_slope(canopy, zenith, sun.azimuth)
    return row_fraction * soil_gap_fraction(canopy, depth, slope, first, last) + (
        1.0 - row_fraction
    ) * exp(-depth)


def strip_sky_fraction(canopy: Canopy, first: float, last: float) -> float:
    """Return the fraction of a uniform sky that a strip sees, between the rows and through them.

    `first` and `last` are the strip's edges [row spacings].
    """
    row_fraction = distinct_row_fraction(canopy)
    uniform_gaps = exp(-diffuse_optical_depth(canopy))
    if row_fraction == 0.0:
        return uniform_gaps
    gaps = weights = 0.0
    for step in range(_TILTS):
        tilt = pi * ((step + 0.5) / _TILTS - 0.5)
        centre = shadow_centre(canopy, tan(tilt))
        gaps += cos(tilt) * fan_gap_fraction(canopy, tilt, first - centre, last - centre)
        weights += cos(tilt)
    return row_fraction * gaps / weights + (1.0 - row_fraction) * uniform_gaps


def _unscattered_sunlight(exposure: Exposure, optics: Optics, gaps: GapFractions) -> float:
    """Return the sunlight [W m-2] that the soil absorbs without its having met a leaf."""
    light = exposure.light
    visible = light.visible_beam * gaps.beam + light.visible_diffuse * gaps.sky
    infrared = light.infrared_beam * gaps.beam + light.infrared_diffuse * gaps.sky
    absorbed = visible * (1.0 - optics.visible.soil_reflectance)
    return absorbed + infrared * (1.0 - optics.infrared.soil_reflectance)


def strip_shortwave(
    exposure: Exposure, optics: Optics, strip: GapFractions, interrow: GapFractions
) -> float:
    """Return the net shortwave radiation [W m-2] of a strip of soil.

    `strip` has its gap fractions, and `interrow` has those of all the soil between two rows. The
    strip receives scattered light in proportion to how much of its view is leaves.
    """
    scattered = exposure.shortwave.soil - _unscattered_sunlight(exposure, optics, interrow)
    relative_leaf_view = (1.0 - strip.sky) / (1.0 - interrow.sky) if interrow.sky < 1.0 else 1.0
    return _unscattered_sunlight(exposure, optics, strip) + scattered * relative_leaf_view
