"""The energy balance of the `shaw` column's leaves, air, residue and soil (Fang et al. 2014).

The latent heat fluxes are given. Newton's method finds the temperatures at which every node of the
canopy (see layers.py) and every soil cell (see conduction.py) is in balance.
"""

from typing import Final

from interrow.solvers.conduction import (
    TOLERANCE,
    SoilBoundary,
    begin_conduction,
    linearise,
    update_temperatures,
)
from interrow.solvers.layers import (
    FIRST_LEAF_NODE,
    RESIDUE,
    SOIL,
    CanopyLayers,
    compute_conductances,
)
from interrow.solvers.network import (
    Network,
    add_conduction,
    add_external_loss,
    add_radiation,
    clear_network,
    emission_slope,
    solve_newton_step,
)
from interrow.solvers.potential import Demand
from interrow.solvers.profile import Profile
from interrow_core.canopy import Canopy
from interrow_core.numeric import NAN, clamp
from interrow_core.radiometry import black_body
from interrow_core.resistance import soil_conductance
from interrow_core.stability import inverse_obukhov

_STABILITY_PASSES: Final = 6  # iterations, after which the conductances are held fixed
_MAX_ITERATIONS: Final = 40
_MAX_ZETA: Final = 0.5  # height over Obukhov length; in more stable air, gusts do the mixing
_MIN_ZETA: Final = -10.0
_MIN_CONDUCTANCE: Final = (
    1e-3  # W m-2 K-1; it keeps a temperature defined for absent leaves or residue
)
_MAX_CHANGE: Final = 20.0  # K, in one iteration


class EnergyBalance:
    """The inputs, state and results of one step's energy balance. Fluxes are in W m-2."""

    def __init__(self) -> None:
        self.canopy_layers = CanopyLayers()
        self.network = Network()
        self.ground = SoilBoundary()
        self.soil_latent = NAN  # given
        self.canopy_latent = NAN  # given
        self.stability = 0.0  # inverse of the Obukhov length, m-1
        self.soil_to_air = NAN  # conductance, m s-1
        self.sensible = NAN
        self.net_longwave = NAN


def _absorptance(balance: EnergyBalance, demand: Demand, node: int) -> float:
    """Return the fraction of the longwave radiation reaching a node that the node absorbs."""
    if node == SOIL:
        return demand.longwave.soil_emissivity
    if node == RESIDUE:
        return demand.mulch.cover * demand.longwave.leaf_emissivity
    return balance.canopy_layers.interception


def _add_longwave(balance: EnergyBalance, demand: Demand) -> None:
    """Add the longwave exchange of soil, residue and leaves with each other and with the sky.

    Each exchange is reduced by what the layers in between absorb.
    """
    network = balance.network
    surface_count = FIRST_LEAF_NODE + balance.canopy_layers.count
    balance.net_longwave = 0.0
    for lower in range(surface_count):
        view = _absorptance(balance, demand, lower)
        for upper in range(lower + 1, surface_count):
            absorbed = view * _absorptance(balance, demand, upper)
            add_radiation(network, lower, upper, absorbed)
            view -= absorbed
        temperature = network.nodes[lower].temperature
        to_sky = view * (black_body(temperature) - demand.longwave.sky)
        add_external_loss(network, lower, to_sky, view * emission_slope(temperature))
        balance.net_longwave -= to_sky


def _add_soil_and_residue(balance: EnergyBalance, demand: Demand) -> None:
    """Add the sunlight, evaporation and sensible heat of the soil's surface and the residue."""
    network = balance.network
    capacity = demand.above_canopy.air.heat_capacity
    covered = demand.mulch.cover
    air_node = FIRST_LEAF_NODE + balance.canopy_layers.count
    sunlight = demand.exposure.shortwave.soil
    network.nodes[SOIL].gain += (1.0 - covered) * sunlight - balance.soil_latent
    network.nodes[RESIDUE].gain += covered * sunlight
    add_conduction(network, SOIL, air_node, (1.0 - covered) * capacity * balance.soil_to_air)
    add_conduction(network, RESIDUE, air_node, covered * capacity * balance.soil_to_air)
    add_conduction(
        network, SOIL, RESIDUE, covered * capacity / demand.mulch.resistance + _MIN_CONDUCTANCE
    )


def _add_layers(balance: EnergyBalance, demand: Demand) -> None:
    """Add the sunlight, transpiration and sensible heat of each canopy layer."""
    network = balance.network
    count = balance.canopy_layers.count
    capacity = demand.above_canopy.air.heat_capacity
    for index in range(count):
        layer = balance.canopy_layers.layers[index]
        leaf_node = FIRST_LEAF_NODE + index
        air_node = leaf_node + count
        network.nodes[leaf_node].gain += layer.shortwave - balance.canopy_latent / count
        add_conduction(network, leaf_node, air_node, capacity * layer.to_air + _MIN_CONDUCTANCE)
        upward = capacity * layer.to_above
        if index < count - 1:
            add_conduction(network, air_node, air_node + 1, upward)
        else:
            excess = network.nodes[air_node].temperature - demand.above_canopy.air.temperature
            balance.sensible = upward * excess
            add_external_loss(network, air_node, balance.sensible, upward)


def _update_conductances(balance: EnergyBalance, demand: Demand, canopy: Canopy) -> None:
    """Update the turbulent conductances for the current stability and temperatures."""
    stack = balance.canopy_layers
    compute_conductances(stack, demand, canopy, balance.stability)
    network = balance.network
    covered = demand.mulch.cover
    floor_temperature = (1.0 - covered) * network.nodes[SOIL].temperature
    floor_temperature += covered * network.nodes[RESIDUE].temperature
    excess = floor_temperature - network.nodes[FIRST_LEAF_NODE + stack.count].temperature
    balance.soil_to_air = soil_conductance(stack.resistances.soil_wind, excess)


def _revise_stability(balance: EnergyBalance, demand: Demand) -> None:
    """Move the stability part of the way toward the value that the current fluxes give."""
    stack = balance.canopy_layers
    latent = balance.soil_latent + balance.canopy_latent
    from_fluxes = inverse_obukhov(
        demand.above_canopy.air, stack.resistances.friction, balance.sensible, latent
    )
    height = stack.wind.wind_height
    balance.stability += 0.6 * (
        clamp(from_fluxes * height, _MIN_ZETA, _MAX_ZETA) / height - balance.stability
    )


def _is_balanced(balance: EnergyBalance) -> bool:
    """Return whether every node and every soil cell is in balance, within the tolerance."""
    for index in range(balance.network.count):
        gain = balance.network.nodes[index].gain - (balance.ground.flux if index == SOIL else 0.0)
        if not abs(gain) < TOLERANCE:
            return False
    return balance.ground.is_balanced


def solve_energy_balance(
    balance: EnergyBalance, profile: Profile, demand: Demand, canopy: Canopy
) -> bool:
    """Solve the temperatures of canopy and soil for one step, and return whether they converged.

    The latent heat fluxes [W m-2] and the step's length must already be set in `balance`.
    """
    network = balance.network
    network.count = FIRST_LEAF_NODE + 2 * balance.canopy_layers.count
    for index in range(network.count):
        network.nodes[index].temperature = demand.above_canopy.air.temperature
    network.nodes[SOIL].temperature = profile.cells[0].temperature
    balance.stability = 0.0
    begin_conduction(profile)
    for iteration in range(_MAX_ITERATIONS):
        if iteration <= _STABILITY_PASSES:
            _update_conductances(balance, demand, canopy)
        clear_network(network)
        _add_longwave(balance, demand)
        _add_soil_and_residue(balance, demand)
        _add_layers(balance, demand)
        linearise(profile, balance.ground, network.nodes[SOIL].temperature)
        if iteration > _STABILITY_PASSES and _is_balanced(balance):
            return True
        add_external_loss(network, SOIL, balance.ground.predicted_flux, balance.ground.slope)
        solve_newton_step(network)
        for index in range(network.count):
            node = network.nodes[index]
            node.change = clamp(node.change, -_MAX_CHANGE, _MAX_CHANGE)
            node.temperature += node.change
        update_temperatures(profile, network.nodes[SOIL].change)
        if iteration < _STABILITY_PASSES:
            top = balance.canopy_layers.layers[balance.canopy_layers.count - 1]
            warming = network.nodes[network.count - 1].change
            balance.sensible += demand.above_canopy.air.heat_capacity * top.to_above * warming
            _revise_stability(balance, demand)
    return False


def leaf_temperature(balance: EnergyBalance) -> float:
    """Return the mean temperature [degC] of the leaves in all the canopy's layers."""
    total = 0.0
    for index in range(balance.canopy_layers.count):
        total += balance.network.nodes[FIRST_LEAF_NODE + index].temperature
    return total / balance.canopy_layers.count
