"""Longwave exchanged by sky, leaves and soil."""

from interrow_core.numeric import NAN, divide
from interrow_core.shortwave import NetRadiation


class Longwave:
    """What sets the exchange, apart from the two temperatures."""

    def __init__(self) -> None:
        self.sky = NAN
        self.gaps = NAN  # share of diffuse radiation that passes between the leaves
        self.leaf_emissivity = NAN
        self.soil_emissivity = NAN


def exchange_longwave(
    absorbed: NetRadiation, longwave: Longwave, canopy_black: float, soil_black: float
) -> None:
    """Net longwave of leaves and soil, given their black-body emission.

    Kustas and Norman (1999), with reflection added: without it, a surface as warm as its sky
    would gain heat.
    """
    leaves = 1.0 - longwave.gaps
    leaf_emission = leaves * longwave.leaf_emissivity * canopy_black
    leaf_reflectance = leaves * (1.0 - longwave.leaf_emissivity)
    soil_emission = longwave.soil_emissivity * soil_black
    soil_reflectance = 1.0 - longwave.soil_emissivity
    down = divide(
        longwave.gaps * longwave.sky + leaf_emission + leaf_reflectance * soil_emission,
        1.0 - leaf_reflectance * soil_reflectance,
    )
    up = soil_emission + soil_reflectance * down
    absorbed.soil = down - up
    absorbed.canopy = leaves * longwave.leaf_emissivity * (longwave.sky + up) - 2.0 * leaf_emission
