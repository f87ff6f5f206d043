"""Sunlight absorbed by a uniform or clumped canopy and by the soil below it.

Sunlight is split into four *streams*: visible and near infrared, each as direct beam and diffuse
light. Each stream passes through the canopy as in Campbell and Norman (1998), chapter 15.
"""

from math import cos, exp, log, pi, pow, sqrt
from typing import Final

from interrow_core.canopy import BARE_LAI, MAX_ZENITH, Canopy, beam_optical_depth
from interrow_core.numeric import NAN, clamp

_LN_10: Final = 2.302585092994046


class Band:
    """The optical properties of leaves and soil in one waveband, as fractions."""

    def __init__(self) -> None:
        self.leaf_absorptance = NAN
        self.soil_reflectance = NAN


class Sunlight:
    """The four streams of sunlight above the canopy [W m-2]."""

    def __init__(self) -> None:
        self.visible_beam = NAN
        self.visible_diffuse = NAN
        self.infrared_beam = NAN
        self.infrared_diffuse = NAN


class NetRadiation:
    """The net shortwave or longwave radiation of the canopy and of the soil [W m-2]."""

    def __init__(self) -> None:
        self.canopy = NAN
        self.soil = NAN


def is_valid_band(band: Band) -> bool:
    """Return whether the properties are possible, and leaves and soil each absorb some light."""
    return 0.01 <= band.leaf_absorptance <= 1.0 and 0.0 <= band.soil_reflectance <= 0.99


def _beam_under_cloud(clear_beam: float, clearness: float, clear_threshold: float) -> float:
    """Return a waveband's clear-sky beam, reduced for the part that cloud makes diffuse.

    `clearness` is sunlight over its clear-sky value. From `clear_threshold` up, there is no
    reduction.
    """
    dimming = clamp((clear_threshold - clearness) / (clear_threshold - 0.2), 0.0, 1.0)
    return clear_beam * (1.0 - pow(dimming, 2.0 / 3.0))


def split_sunlight(light: Sunlight, solar: float, zenith: float, pressure: float) -> None:
    """Fill `light` with the four streams of the sunlight `solar` [W m-2] (Weiss and Norman 1985).

    `zenith` is the sun's zenith angle [rad], and `pressure` is the air pressure [kPa].
    """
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
    log_air_mass = -log(cosine) / _LN_10
    water_absorption = 1320.0 * exp(
        _LN_10 * (-1.195 + 0.4459 * log_air_mass - 0.0345 * log_air_mass * log_air_mass)
    )
    infrared_beam = max(720.0 * exp(-0.06 * air_mass) - water_absorption, 0.0) * cosine
    infrared = infrared_beam + 0.6 * ((720.0 - water_absorption) * cosine - infrared_beam)
    clearness = solar / (visible + infrared)

    light.visible_beam = clearness * _beam_under_cloud(visible_beam, clearness, 0.9)
    light.visible_diffuse = clearness * visible - light.visible_beam
    light.infrared_beam = clearness * _beam_under_cloud(infrared_beam, clearness, 0.88)
    light.infrared_diffuse = clearness * infrared - light.infrared_beam


def absorb_stream(
    absorbed: NetRadiation, band: Band, flux: float, depth: float, lai: float
) -> None:
    """Add to `absorbed` what the leaves and the soil absorb of one stream of light [W m-2].

    `flux` is the stream above the canopy [W m-2], and `depth` is its optical depth in black leaves.
    The equations are 15.7 to 15.11 of Campbell and Norman (1998). The canopy gets all that is
    neither reflected nor absorbed by the soil, so energy is conserved.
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
    deep_albedo = min(2.0 * extinction / (extinction + 1.0) * (1.0 - root) / (1.0 + root), 0.99)
    attenuation = exp(-root * depth)
    soil_term = attenuation * attenuation * (deep_albedo - soil) / (deep_albedo * soil - 1.0)
    albedo = (deep_albedo + soil_term) / (1.0 + deep_albedo * soil_term)
    transmitted = (
        (deep_albedo * deep_albedo - 1.0)
        * attenuation
        / ((deep_albedo * soil - 1.0) * (1.0 + deep_albedo * soil_term))
    )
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
    diffuse_depth: float,
) -> None:
    """Fill `absorbed` with the net shortwave radiation [W m-2] of the leaves and of the soil.

    `zenith` is the sun's zenith angle [rad], and `diffuse_depth` is the result of
    `canopy.diffuse_optical_depth`.
    """
    beam_depth = beam_optical_depth(canopy, zenith)
    absorbed.canopy = absorbed.soil = 0.0
    absorb_stream(absorbed, visible, light.visible_beam, beam_depth, canopy.lai)
    absorb_stream(absorbed, visible, light.visible_diffuse, diffuse_depth, canopy.lai)
    absorb_stream(absorbed, infrared, light.infrared_beam, beam_depth, canopy.lai)
    absorb_stream(absorbed, infrared, light.infrared_diffuse, diffuse_depth, canopy.lai)
