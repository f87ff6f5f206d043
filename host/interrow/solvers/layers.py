"""The canopy as layers of leaves in layers of air, over residue and soil (Fang et al. 2014).

The nodes of the heat network (see network.py) are the soil's surface, the residue, each layer's
leaves from the bottom up, and then each layer's air. Latent heat is given, so stomata are not
modelled here.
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

# Indices of nodes.
SOIL: Final = 0
RESIDUE: Final = 1
FIRST_LEAF_NODE: Final = 2
MAX_LAYERS: Final = (MAX_NODES - FIRST_LEAF_NODE) // 2
_LAYER_LAI: Final = 0.5  # leaf area index of a layer, at most, until there are MAX_LAYERS
_LEAF_RESISTANCE: Final = 307.0  # times sqrt(width / wind) is one side's resistance (equation 5)
_MIN_WIND: Final = 0.05  # m s-1; free convection ventilates warm leaves even in calm air
_TOP_OVER_ROUGHNESS: Final = (1.0 - displacement_height(1.0)) / roughness_length(1.0)


class CanopyLayer:
    """One layer of leaves and the air around them."""

    def __init__(self) -> None:
        self.shortwave = 0.0  # absorbed, W m-2
        self.shelter = 1.0  # its wind and eddy diffusivity, over those at the canopy's top
        self.to_air = NAN  # conductance from its leaves to its air, m s-1
        self.to_above = NAN  # conductance from its air to the next layer or the sensors, m s-1


class CanopyLayers:
    """The layers of a canopy from the bottom up, and the wind above them."""

    def __init__(self) -> None:
        self.count = 0
        self.lai = 0.0  # leaf area index of each layer
        self.interception = 0.0  # fraction of longwave radiation that each layer absorbs
        self.wind = WindProfile()
        self.resistances = Resistances()
        self.layers = [CanopyLayer() for _ in range(MAX_LAYERS)]


def divide_canopy(
    stack: CanopyLayers, demand: Demand, canopy: Canopy, soil_roughness: float
) -> None:
    """Divide a canopy into layers of equal leaf area, and set each one's sunlight and shelter.

    Sunlight decays exponentially through the layers, to match what the whole canopy transmits. Bare
    soil has one empty layer. `soil_roughness` is the soil's roughness length [m].
    """
    above = demand.above_canopy
    compute_wind_profile(stack.wind, canopy, above.wind_height, above.air_height, soil_roughness)
    stack.wind.wind_height = max(stack.wind.wind_height, 4.0 * stack.wind.roughness)
    stack.wind.air_height = max(stack.wind.air_height, 4.0 * stack.wind.roughness)
    is_bare = canopy.lai < BARE_LAI
    stack.count = min(int(canopy.lai / _LAYER_LAI - 1e-9) + 1, MAX_LAYERS)
    stack.lai = 0.0 if is_bare else canopy.lai / stack.count
    gaps = pow(demand.exposure.gaps, 1.0 / stack.count)
    stack.interception = demand.longwave.leaf_emissivity * (1.0 - gaps)
    absorbed = demand.exposure.shortwave
    transmitted = clamp(absorbed.soil / max(absorbed.soil + absorbed.canopy, 1e-9), 1e-3, 0.999)
    layer_transmitted = pow(transmitted, 1.0 / stack.count)
    absorbed_fraction = (1.0 - layer_transmitted) / (1.0 - transmitted)
    for index in range(stack.count - 1, -1, -1):
        layer = stack.layers[index]
        layer.shortwave = absorbed_fraction * absorbed.canopy
        absorbed_fraction *= layer_transmitted
        height = canopy.height * (index + 0.5) / stack.count
        layer.shelter = 1.0 if is_bare else wind_in_canopy(canopy, canopy.lai, height)


def compute_conductances(
    stack: CanopyLayers, demand: Demand, canopy: Canopy, stability: float
) -> None:
    """Set each layer's conductances [m s-1], for an inverse Obukhov length `stability` [m-1].

    Eddies carry heat between the layers, and weaken with depth as the wind does. The leaves'
    resistance is equation 5 of Fang et al. (2014).
    """
    wind = stack.wind
    resistances = stack.resistances
    compute_resistances(resistances, wind, canopy, demand.above_canopy.wind, stability)
    top_height = _TOP_OVER_ROUGHNESS * wind.roughness
    top_wind = resistances.friction / VON_KARMAN * log(_TOP_OVER_ROUGHNESS)
    eddy_diffusivity = VON_KARMAN * resistances.friction * top_height
    thickness = demand.above_canopy.canopy_height / stack.count
    # This fraction of the aerodynamic resistance lies within the canopy, and the layers replace it.
    fraction_within = roughness_length(demand.above_canopy.canopy_height) / wind.roughness
    fraction_within *= log(_TOP_OVER_ROUGHNESS) / log(wind.air_height / wind.roughness)
    r_above = resistances.air * (1.0 - fraction_within)
    for index in range(stack.count - 1, -1, -1):
        layer = stack.layers[index]
        r_half_layer = 0.5 * thickness / (eddy_diffusivity * layer.shelter)
        layer.to_above = 1.0 / (r_half_layer + r_above)
        r_above = r_half_layer
        layer_wind = max(top_wind * layer.shelter, _MIN_WIND)
        layer.to_air = 2.0 * stack.lai * sqrt(layer_wind / canopy.leaf_width) / _LEAF_RESISTANCE
