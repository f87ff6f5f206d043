"""Sun and sky on one strip of the interrow (Colaizzi et al. 2016).

A strip lies from `first` to `last`, in row spacings as rows.py counts them.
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

NIGHT: Final = 0
SHADED: Final = 1
PARTLY_SUNLIT: Final = 2
SUNLIT: Final = 3
UNKNOWN: Final = -1

_TILTS: Final = 40  # a strip's sky has sharper edges than the whole interrow's
_ROUNDING: Final = 1e-4


class GapFractions:
    """The shares of the sun's beam and of the sky that reach the soil between the leaves."""

    def __init__(self) -> None:
        self.beam = NAN
        self.sky = NAN


def shaded_fraction(canopy: Canopy, sun: Sun, first: float, last: float) -> float:
    """The share of a strip in the rows' shadows. At night that is all of it."""
    if sun.elevation <= 0.0:
        return 1.0
    if not has_rows(canopy):
        return 0.0 if 0.0 <= canopy.lai < BARE_LAI else NAN
    slope = cross_row_slope(canopy, 0.5 * pi - sun.elevation, sun.azimuth)
    centre = shadow_centre(canopy, slope)
    return strip_shade_fraction(shadow_width(canopy, slope), first - centre, last - centre)


def shading_class(sun: Sun, shade: float) -> int:
    if sun.elevation <= 0.0:
        return NIGHT
    if shade > 1.0 - _ROUNDING:
        return SHADED
    if shade > _ROUNDING:
        return PARTLY_SUNLIT
    return SUNLIT if shade >= 0.0 else UNKNOWN


def strip_beam_fraction(canopy: Canopy, sun: Sun, first: float, last: float) -> float:
    """The share of the sun's beam that reaches a strip, sunflecks included."""
    zenith = 0.5 * pi - sun.elevation
    depth = beam_optical_depth(canopy, zenith)
    rows = distinct_row_fraction(canopy)
    if rows == 0.0:
        return exp(-depth)
    slope = cross_row_slope(canopy, zenith, sun.azimuth)
    return rows * soil_gap_fraction(canopy, depth, slope, first, last) + (1.0 - rows) * exp(-depth)


def strip_sky_fraction(canopy: Canopy, first: float, last: float) -> float:
    """The share of an even sky that a strip sees, between the rows and through them."""
    rows = distinct_row_fraction(canopy)
    even = exp(-diffuse_optical_depth(canopy))
    if rows == 0.0:
        return even
    gaps = weights = 0.0
    for step in range(_TILTS):
        tilt = pi * ((step + 0.5) / _TILTS - 0.5)
        centre = shadow_centre(canopy, tan(tilt))
        gaps += cos(tilt) * fan_gap_fraction(canopy, tilt, first - centre, last - centre)
        weights += cos(tilt)
    return rows * gaps / weights + (1.0 - rows) * even


def _unscattered(exposure: Exposure, optics: Optics, openings: GapFractions) -> float:
    light = exposure.light
    visible = light.visible_beam * openings.beam + light.visible_diffuse * openings.sky
    infrared = light.infrared_beam * openings.beam + light.infrared_diffuse * openings.sky
    absorbed = visible * (1.0 - optics.visible.soil_reflectance)
    return absorbed + infrared * (1.0 - optics.infrared.soil_reflectance)


def strip_shortwave(
    exposure: Exposure, optics: Optics, strip: GapFractions, whole: GapFractions
) -> float:
    """A strip's net shortwave. It gets of the scattered light as much as it sees of the leaves."""
    scattered = exposure.shortwave.soil - _unscattered(exposure, optics, whole)
    leaves = (1.0 - strip.sky) / (1.0 - whole.sky) if whole.sky < 1.0 else 1.0
    return _unscattered(exposure, optics, strip) + scattered * leaves
