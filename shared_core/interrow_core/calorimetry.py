"""Heat stored in the soil above a heat-flux plate (Colaizzi et al. 2016, equations 1 to 3).

The flux at the surface, G0, is the plate's flux plus the rate at which each layer above the plate
stores heat.
"""

from typing import Final

from interrow_core.numeric import NAN

MINERAL_HEAT_CAPACITY: Final = 2.0e6  # J m-3 K-1
WATER_HEAT_CAPACITY: Final = 4.2e6  # J m-3 K-1
PARTICLE_DENSITY: Final = 2.65  # Mg m-3


def heat_capacity(bulk_density: float, water: float) -> float:
    """Return a mineral soil's heat capacity [J m-3 K-1] (Colaizzi et al. 2016, equation 3).

    `bulk_density` is in Mg m-3, and `water` is the water content [m3 m-3]. Organic matter is
    neglected.
    """
    if not (0.0 < bulk_density <= PARTICLE_DENSITY and 0.0 <= water <= 1.0):
        return NAN
    return MINERAL_HEAT_CAPACITY * bulk_density / PARTICLE_DENSITY + WATER_HEAT_CAPACITY * water


def layer_storage(capacity: float, thickness: float, warming: float, seconds: float) -> float:
    """Return the heat flux [W m-2] that one layer stores (Colaizzi et al. 2016, equation 2).

    The layer has a heat `capacity` [J m-3 K-1] and a `thickness` [m], and its temperature rose by
    `warming` [K] in `seconds`.
    """
    if not (thickness > 0.0 and seconds > 0.0):
        return NAN
    return capacity * thickness * warming / seconds
