"""The temperatures of leaves, air, residue and soil at which each one's energy is in balance."""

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

_STABILITY_PASSES: Final = 6  # then the conductances are held, and the balance is closed
_MOST_ITERATIONS: Final = 40
_MOST_STABLE: Final = 0.5  # height over Obukhov length; beyond it, gusts do the mixing
_MOST_UNSTABLE: Final = -10.0
_ABSENT: Final = 1e-3  # W m-2 K-1, which gives a temperature to a body that is not there
_LONGEST_STRIDE: Final = 20.0  # K


class EnergyBalance:
    def __init__(self) -> None:
        self.stack = CanopyLayers()
        self.network = Network()
        self.ground = SoilBoundary()
        self.soil_latent = NAN
        self.canopy_latent = NAN
        self.stability = 0.0  # one over the Obukhov length
        self.soil_to_air = NAN  # m s-1
        self.sensible = NAN
        self.net_longwave = NAN


def _absorptance(balance: EnergyBalance, demand: Demand, node: int) -> float:
    if node == SOIL:
        return demand.longwave.soil_emissivity
    if node == RESIDUE:
        return demand.mulch.cover * demand.longwave.leaf_emissivity
    return balance.stack.interception


def _add_longwave(balance: EnergyBalance, demand: Demand) -> None:
    """Each body with each above it, and with the sky, through those between."""
    network = balance.network
    bodies = FIRST_LEAF_NODE + balance.stack.count
    balance.net_longwave = 0.0
    for lower in range(bodies):
        view = _absorptance(balance, demand, lower)
        for upper in range(lower + 1, bodies):
            caught = view * _absorptance(balance, demand, upper)
            add_radiation(network, lower, upper, caught)
            view -= caught
        temperature = network.nodes[lower].temperature
        to_sky = view * (black_body(temperature) - demand.longwave.sky)
        add_external_loss(network, lower, to_sky, view * emission_slope(temperature))
        balance.net_longwave -= to_sky


def _add_floor(balance: EnergyBalance, demand: Demand) -> None:
    network = balance.network
    capacity = demand.above_canopy.air.heat_capacity
    covered = demand.mulch.cover
    air = FIRST_LEAF_NODE + balance.stack.count
    sunlight = demand.exposure.shortwave.soil
    network.nodes[SOIL].gain += (1.0 - covered) * sunlight - balance.soil_latent
    network.nodes[RESIDUE].gain += covered * sunlight
    add_conduction(network, SOIL, air, (1.0 - covered) * capacity * balance.soil_to_air)
    add_conduction(network, RESIDUE, air, covered * capacity * balance.soil_to_air)
    add_conduction(network, SOIL, RESIDUE, covered * capacity / demand.mulch.resistance + _ABSENT)


def _add_layers(balance: EnergyBalance, demand: Demand) -> None:
    network = balance.network
    count = balance.stack.count
    capacity = demand.above_canopy.air.heat_capacity
    for index in range(count):
        layer = balance.stack.layers[index]
        leaves = FIRST_LEAF_NODE + index
        air = leaves + count
        network.nodes[leaves].gain += layer.shortwave - balance.canopy_latent / count
        add_conduction(network, leaves, air, capacity * layer.to_air + _ABSENT)
        upward = capacity * layer.to_above
        if index < count - 1:
            add_conduction(network, air, air + 1, upward)
        else:
            excess = network.nodes[air].temperature - demand.above_canopy.air.temperature
            balance.sensible = upward * excess
            add_external_loss(network, air, balance.sensible, upward)


def _stir(balance: EnergyBalance, demand: Demand, canopy: Canopy) -> None:
    stack = balance.stack
    compute_conductances(stack, demand, canopy, balance.stability)
    nodes = balance.network
    covered = demand.mulch.cover
    floor = (1.0 - covered) * nodes.nodes[SOIL].temperature
    floor += covered * nodes.nodes[RESIDUE].temperature
    excess = floor - nodes.nodes[FIRST_LEAF_NODE + stack.count].temperature
    balance.soil_to_air = soil_conductance(stack.resistances.soil_wind, excess)


def _revise_stability(balance: EnergyBalance, demand: Demand) -> None:
    stack = balance.stack
    latent = balance.soil_latent + balance.canopy_latent
    found = inverse_obukhov(
        demand.above_canopy.air, stack.resistances.friction, balance.sensible, latent
    )
    height = stack.wind.wind_height
    balance.stability += 0.6 * (
        clamp(found * height, _MOST_UNSTABLE, _MOST_STABLE) / height - balance.stability
    )


def _is_closed(balance: EnergyBalance) -> bool:
    for index in range(balance.network.count):
        gain = balance.network.nodes[index].gain - (balance.ground.flux if index == SOIL else 0.0)
        if not abs(gain) < TOLERANCE:
            return False
    return balance.ground.is_balanced


def solve_energy_balance(
    balance: EnergyBalance, profile: Profile, demand: Demand, canopy: Canopy
) -> bool:
    """Take one step of canopy and soil together, and return whether it converged."""
    network = balance.network
    network.count = FIRST_LEAF_NODE + 2 * balance.stack.count
    for index in range(network.count):
        network.nodes[index].temperature = demand.above_canopy.air.temperature
    network.nodes[SOIL].temperature = profile.cells[0].temperature
    balance.stability = 0.0
    begin_conduction(profile)
    for iteration in range(_MOST_ITERATIONS):
        if iteration <= _STABILITY_PASSES:
            _stir(balance, demand, canopy)
        clear_network(network)
        _add_longwave(balance, demand)
        _add_floor(balance, demand)
        _add_layers(balance, demand)
        linearise(profile, balance.ground, network.nodes[SOIL].temperature)
        if iteration > _STABILITY_PASSES and _is_closed(balance):
            return True
        add_external_loss(network, SOIL, balance.ground.predicted_flux, balance.ground.slope)
        solve_newton_step(network)
        for index in range(network.count):
            node = network.nodes[index]
            node.change = clamp(node.change, -_LONGEST_STRIDE, _LONGEST_STRIDE)
            node.temperature += node.change
        update_temperatures(profile, network.nodes[SOIL].change)
        if iteration < _STABILITY_PASSES:
            top = balance.stack.layers[balance.stack.count - 1]
            warming = network.nodes[network.count - 1].change
            balance.sensible += demand.above_canopy.air.heat_capacity * top.to_above * warming
            _revise_stability(balance, demand)
    return False


def leaf_temperature(balance: EnergyBalance) -> float:
    total = 0.0
    for index in range(balance.stack.count):
        total += balance.network.nodes[FIRST_LEAF_NODE + index].temperature
    return total / balance.stack.count
