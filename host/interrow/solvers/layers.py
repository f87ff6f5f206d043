"""The canopy as layers of leaves in layers of air, over residue and soil (Fang et al. 2014).

The network's nodes are the soil's surface, the residue, each layer's leaves from the bottom up, and
then each layer's air. Latent heat is given, so there are no stomata to solve for.
"""

from math import log, pow, sqrt
from typing import Final

from interrow.solvers.network import MAX_NODES
from interrow.solvers.potential import Demand
from interrow_core.canopy import BARE_LAI, Canopy
from interrow_core.numeric import NAN, clamp
from interrow_core.resistance import (
    Resistances,
    WindProfile,
    compute_resistances,
    compute_wind_profile,
    wind_in_canopy,
)
from interrow_core.roughness import displacement_height, roughness_length
from interrow_core.stability import VON_KARMAN

SOIL: Final = 0
RESIDUE: Final = 1
FIRST_LEAF_NODE: Final = 2
MAX_LAYERS: Final = (MAX_NODES - FIRST_LEAF_NODE) // 2
_LAYER_LAI: Final = 0.5
_LEAF_RESISTANCE: Final = 307.0  # for one side, times the root of width over wind (equation 5)
_LEAST_WIND: Final = 0.05  # m s-1; warm leaves stir their own air
_TOP_OVER_ROUGHNESS: Final = (1.0 - displacement_height(1.0)) / roughness_length(1.0)


class CanopyLayer:
    def __init__(self) -> None:
        self.shortwave = 0.0  # absorbed
        self.shelter = 1.0  # its wind and eddies, over those at the canopy's top
        self.to_air = NAN  # m s-1, from its leaves
        self.to_above = NAN  # m s-1, from its air to the next layer's, or to the sensors


class CanopyLayers:
    def __init__(self) -> None:
        self.count = 0
        self.lai = 0.0  # of each
        self.interception = 0.0  # share of longwave that each absorbs
        self.wind = WindProfile()
        self.resistances = Resistances()
        self.layers = [CanopyLayer() for _ in range(MAX_LAYERS)]


def divide_canopy(
    stack: CanopyLayers, demand: Demand, canopy: Canopy, soil_roughness: float
) -> None:
    """Sunlight fades through the layers as it does through the whole. Bare soil has one, empty."""
    aloft = demand.above_canopy
    compute_wind_profile(stack.wind, canopy, aloft.wind_height, aloft.air_height, soil_roughness)
    stack.wind.wind_height = max(stack.wind.wind_height, 4.0 * stack.wind.roughness)
    stack.wind.air_height = max(stack.wind.air_height, 4.0 * stack.wind.roughness)
    is_bare = canopy.lai < BARE_LAI
    stack.count = min(int(canopy.lai / _LAYER_LAI - 1e-9) + 1, MAX_LAYERS)
    stack.lai = 0.0 if is_bare else canopy.lai / stack.count
    gaps = pow(demand.exposure.gaps, 1.0 / stack.count)
    stack.interception = demand.longwave.leaf_emissivity * (1.0 - gaps)
    absorbed = demand.exposure.shortwave
    through = clamp(absorbed.soil / max(absorbed.soil + absorbed.canopy, 1e-9), 1e-3, 0.999)
    fading = pow(through, 1.0 / stack.count)
    share = (1.0 - fading) / (1.0 - through)
    for index in range(stack.count - 1, -1, -1):
        layer = stack.layers[index]
        layer.shortwave = share * absorbed.canopy
        share *= fading
        height = canopy.height * (index + 0.5) / stack.count
        layer.shelter = 1.0 if is_bare else wind_in_canopy(canopy, canopy.lai, height)


def compute_conductances(
    stack: CanopyLayers, demand: Demand, canopy: Canopy, stability: float
) -> None:
    """Eddies carry heat between layers, and die away downward as the wind does."""
    wind = stack.wind
    found = stack.resistances
    compute_resistances(found, wind, canopy, demand.above_canopy.wind, stability)
    top = _TOP_OVER_ROUGHNESS * wind.roughness
    top_wind = found.friction / VON_KARMAN * log(_TOP_OVER_ROUGHNESS)
    eddies = VON_KARMAN * found.friction * top
    thickness = demand.above_canopy.canopy_height / stack.count
    # Of the resistance from the roughness length up, the canopy's own eddies take over this much.
    within = roughness_length(demand.above_canopy.canopy_height) / wind.roughness
    within *= log(_TOP_OVER_ROUGHNESS) / log(wind.air_height / wind.roughness)
    above = found.air * (1.0 - within)
    for index in range(stack.count - 1, -1, -1):
        layer = stack.layers[index]
        half = 0.5 * thickness / (eddies * layer.shelter)
        layer.to_above = 1.0 / (half + above)
        above = half
        draught = max(top_wind * layer.shelter, _LEAST_WIND)
        layer.to_air = 2.0 * stack.lai * sqrt(draught / canopy.leaf_width) / _LEAF_RESISTANCE
