"""Sunlight absorbed by leaves and soil (Campbell and Norman 1998, chapter 15)."""

from math import cos, exp, log, pi, pow, sqrt
from typing import Final

from interrow_core.canopy import BARE_LAI, MAX_ZENITH, Canopy, beam_optical_depth
from interrow_core.numeric import NAN, clamp

_LN_10: Final = 2.302585092994046


class Band:
    """Optics of one waveband."""

    def __init__(self) -> None:
        self.leaf_absorptance = NAN
        self.soil_reflectance = NAN


class Sunlight:
    """Sunlight above the canopy, in four streams."""

    def __init__(self) -> None:
        self.visible_beam = NAN
        self.visible_diffuse = NAN
        self.infrared_beam = NAN
        self.infrared_diffuse = NAN


class NetRadiation:
    """Net radiation of the two sources."""

    def __init__(self) -> None:
        self.canopy = NAN
        self.soil = NAN


def is_valid_band(band: Band) -> bool:
    """Whether leaves and soil each absorb something."""
    return 0.01 <= band.leaf_absorptance <= 1.0 and 0.0 <= band.soil_reflectance <= 0.99


def _beam_share(clear_share: float, clearness: float, clear_above: float) -> float:
    dimming = clamp((clear_above - clearness) / (clear_above - 0.2), 0.0, 1.0)
    return clear_share * (1.0 - pow(dimming, 2.0 / 3.0))


def split_sunlight(light: Sunlight, solar: float, zenith: float, pressure: float) -> None:
    """Divide sunlight into visible and near infrared, beam and diffuse (Weiss and Norman 1985)."""
    if not (0.0 <= zenith <= pi and 0.0 < pressure <= 200.0):
        light.visible_beam = light.visible_diffuse = NAN
        light.infrared_beam = light.infrared_diffuse = NAN
        return
    if solar <= 0.0:
        light.visible_beam = light.visible_diffuse = 0.0
        light.infrared_beam = light.infrared_diffuse = 0.0
        return
    cosine = cos(min(zenith, MAX_ZENITH))
    air_mass = pressure / 101.325 / cosine
    visible_beam = 600.0 * exp(-0.185 * air_mass) * cosine
    visible = visible_beam + 0.4 * (600.0 * cosine - visible_beam)
    decades = -log(cosine) / _LN_10
    water = 1320.0 * exp(_LN_10 * (-1.195 + 0.4459 * decades - 0.0345 * decades * decades))
    infrared_beam = max(720.0 * exp(-0.06 * air_mass) - water, 0.0) * cosine
    infrared = infrared_beam + 0.6 * ((720.0 - water) * cosine - infrared_beam)
    clearness = solar / (visible + infrared)

    light.visible_beam = clearness * _beam_share(visible_beam, clearness, 0.9)
    light.visible_diffuse = clearness * visible - light.visible_beam
    light.infrared_beam = clearness * _beam_share(infrared_beam, clearness, 0.88)
    light.infrared_diffuse = clearness * infrared - light.infrared_beam


def absorb_stream(
    absorbed: NetRadiation, band: Band, flux: float, depth: float, lai: float
) -> None:
    """Add what leaves and soil absorb of one stream (equations 15.7 to 15.11).

    The canopy gets what is neither reflected nor taken by the soil, so energy is conserved.
    """
    soil = band.soil_reflectance
    if not is_valid_band(band):
        absorbed.canopy = absorbed.soil = NAN
        return
    if lai < BARE_LAI:
        absorbed.soil += flux * (1.0 - soil)
        return
    if not depth >= 0.0:
        absorbed.canopy = absorbed.soil = NAN
        return
    if flux == 0.0:
        return
    root = sqrt(band.leaf_absorptance)
    extinction = depth / lai
    deep = min(2.0 * extinction / (extinction + 1.0) * (1.0 - root) / (1.0 + root), 0.99)
    through = exp(-root * depth)
    echo = through * through * (deep - soil) / (deep * soil - 1.0)
    albedo = (deep + echo) / (1.0 + deep * echo)
    transmitted = (deep * deep - 1.0) * through / ((deep * soil - 1.0) * (1.0 + deep * echo))
    to_soil = flux * transmitted * (1.0 - soil)
    absorbed.soil += to_soil
    absorbed.canopy += flux * (1.0 - albedo) - to_soil


def absorb_sunlight(
    absorbed: NetRadiation,
    light: Sunlight,
    canopy: Canopy,
    visible: Band,
    infrared: Band,
    zenith: float,
    diffuse: float,
) -> None:
    """Net shortwave of leaves and soil. `diffuse` is the canopy's diffuse_depth."""
    beam = beam_optical_depth(canopy, zenith)
    absorbed.canopy = absorbed.soil = 0.0
    absorb_stream(absorbed, visible, light.visible_beam, beam, canopy.lai)
    absorb_stream(absorbed, visible, light.visible_diffuse, diffuse, canopy.lai)
    absorb_stream(absorbed, infrared, light.infrared_beam, beam, canopy.lai)
    absorb_stream(absorbed, infrared, light.infrared_diffuse, diffuse, canopy.lai)
