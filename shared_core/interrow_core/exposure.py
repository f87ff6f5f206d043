"""The radiation terms that do not depend on the temperatures of leaves and soil.

They are the sunlight that each absorbs, and the soil's view of the sky. This module combines the
uniform canopy of shortwave.py with the rows of row_shortwave.py.
"""

from math import exp, pi

from interrow_core.canopy import Canopy, diffuse_optical_depth
from interrow_core.numeric import NAN
from interrow_core.row_shortwave import absorb_in_rows
from interrow_core.rows import RayFractions, distinct_row_fraction, trace_beam, trace_diffuse
from interrow_core.shortwave import Band, NetRadiation, Sunlight, absorb_sunlight, split_sunlight
from interrow_core.sun import Sun


class Optics:
    """The optical properties of leaves and soil, in the visible and the near infrared."""

    def __init__(self) -> None:
        self.visible = Band()
        self.infrared = Band()


class Exposure:
    """The sunlight on a canopy in one interval, and the soil's view of the sky."""

    def __init__(self) -> None:
        self.light = Sunlight()  # above the canopy
        self.shortwave = NetRadiation()  # absorbed, W m-2
        self.gaps = NAN  # fraction of the sky that the soil sees between the leaves
        self.beam = RayFractions()  # `beam` and `sky` are set only if there are distinct rows.
        self.sky = RayFractions()


def _add_rows(exposure: Exposure, optics: Optics, lai: float, weight: float) -> None:
    """Add the absorbed sunlight and the gaps of the fraction of the field that is distinct rows."""
    light = exposure.light
    absorbed = exposure.shortwave
    beam = exposure.beam
    sky = exposure.sky
    absorb_in_rows(absorbed, optics.visible, weight * light.visible_beam, beam, sky, lai)
    absorb_in_rows(absorbed, optics.visible, weight * light.visible_diffuse, sky, sky, lai)
    absorb_in_rows(absorbed, optics.infrared, weight * light.infrared_beam, beam, sky, lai)
    absorb_in_rows(absorbed, optics.infrared, weight * light.infrared_diffuse, sky, sky, lai)
    exposure.gaps += weight * sky.gaps


def compute_exposure(
    exposure: Exposure, canopy: Canopy, optics: Optics, sun: Sun, solar: float, pressure: float
) -> None:
    """Fill `exposure` for incoming sunlight `solar` [W m-2] and an air `pressure` [kPa].

    Rows that are growing together get a weighted mean of the results for distinct rows and for a
    uniform layer.
    """
    zenith = 0.5 * pi - sun.elevation
    split_sunlight(exposure.light, solar, zenith, pressure)
    absorbed = exposure.shortwave
    absorbed.canopy = absorbed.soil = exposure.gaps = 0.0
    row_fraction = distinct_row_fraction(canopy)
    if row_fraction < 1.0:
        diffuse_depth = diffuse_optical_depth(canopy)
        absorb_sunlight(
            absorbed, exposure.light, canopy, optics.visible, optics.infrared, zenith, diffuse_depth
        )
        absorbed.canopy *= 1.0 - row_fraction
        absorbed.soil *= 1.0 - row_fraction
        exposure.gaps = (1.0 - row_fraction) * exp(-diffuse_depth)
    if row_fraction > 0.0:
        trace_beam(exposure.beam, canopy, zenith, sun.azimuth)
        trace_diffuse(exposure.sky, canopy)
        _add_rows(exposure, optics, canopy.lai, row_fraction)
