"""What sun and sky offer a canopy's leaves and soil, whatever their temperatures."""

from math import exp, pi

from interrow_core.canopy import Canopy, diffuse_optical_depth
from interrow_core.numeric import NAN
from interrow_core.row_shortwave import absorb_in_rows
from interrow_core.rows import RayFractions, distinct_row_fraction, trace_beam, trace_diffuse
from interrow_core.shortwave import Band, NetRadiation, Sunlight, absorb_sunlight, split_sunlight
from interrow_core.sun import Sun


class Optics:
    def __init__(self) -> None:
        self.visible = Band()
        self.infrared = Band()


class Exposure:
    def __init__(self) -> None:
        self.light = Sunlight()
        self.shortwave = NetRadiation()
        self.gaps = NAN  # share of the sky that the soil sees between the leaves
        self.beam = RayFractions()  # these two are set only where there are distinct rows
        self.sky = RayFractions()


def _add_rows(exposure: Exposure, optics: Optics, lai: float, share: float) -> None:
    light = exposure.light
    absorbed = exposure.shortwave
    beam = exposure.beam
    sky = exposure.sky
    absorb_in_rows(absorbed, optics.visible, share * light.visible_beam, beam, sky, lai)
    absorb_in_rows(absorbed, optics.visible, share * light.visible_diffuse, sky, sky, lai)
    absorb_in_rows(absorbed, optics.infrared, share * light.infrared_beam, beam, sky, lai)
    absorb_in_rows(absorbed, optics.infrared, share * light.infrared_diffuse, sky, sky, lai)
    exposure.gaps += share * sky.gaps


def compute_exposure(
    exposure: Exposure, canopy: Canopy, optics: Optics, sun: Sun, solar: float, pressure: float
) -> None:
    """Rows that are growing together are part distinct rows and part an even layer."""
    zenith = 0.5 * pi - sun.elevation
    split_sunlight(exposure.light, solar, zenith, pressure)
    absorbed = exposure.shortwave
    absorbed.canopy = absorbed.soil = exposure.gaps = 0.0
    rows = distinct_row_fraction(canopy)
    if rows < 1.0:
        diffuse = diffuse_optical_depth(canopy)
        absorb_sunlight(
            absorbed, exposure.light, canopy, optics.visible, optics.infrared, zenith, diffuse
        )
        absorbed.canopy *= 1.0 - rows
        absorbed.soil *= 1.0 - rows
        exposure.gaps = (1.0 - rows) * exp(-diffuse)
    if rows > 0.0:
        trace_beam(exposure.beam, canopy, zenith, sun.azimuth)
        trace_diffuse(exposure.sky, canopy)
        _add_rows(exposure, optics, canopy.lai, rows)
