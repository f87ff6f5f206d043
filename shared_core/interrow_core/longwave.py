"""The exchange of longwave radiation among the sky, the leaves and the soil."""

from interrow_core.numeric import NAN, divide
from interrow_core.shortwave import NetRadiation


class Longwave:
    """The inputs of the longwave exchange, other than the temperatures of leaves and soil."""

    def __init__(self) -> None:
        self.sky = NAN  # incoming longwave, W m-2
        self.gaps = NAN  # fraction of diffuse radiation that passes between the leaves
        self.leaf_emissivity = NAN
        self.soil_emissivity = NAN


def exchange_longwave(
    absorbed: NetRadiation, longwave: Longwave, canopy_black: float, soil_black: float
) -> None:
    """Fill `absorbed` with the net longwave radiation [W m-2] of the leaves and of the soil.

    `canopy_black` and `soil_black` are the emissions [W m-2] of black bodies at their temperatures.
    The model is that of Kustas and Norman (1999) with reflection added. Without reflection, a
    surface at the sky's temperature would gain heat.
    """
    intercepted = 1.0 - longwave.gaps
    leaf_emission = intercepted * longwave.leaf_emissivity * canopy_black
    leaf_reflectance = intercepted * (1.0 - longwave.leaf_emissivity)
    soil_emission = longwave.soil_emissivity * soil_black
    soil_reflectance = 1.0 - longwave.soil_emissivity
    down = divide(
        longwave.gaps * longwave.sky + leaf_emission + leaf_reflectance * soil_emission,
        1.0 - leaf_reflectance * soil_reflectance,
    )
    up = soil_emission + soil_reflectance * down
    absorbed.soil = down - up
    absorbed.canopy = (
        intercepted * longwave.leaf_emissivity * (longwave.sky + up) - 2.0 * leaf_emission
    )
