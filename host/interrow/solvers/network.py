"""A network of nodes that exchange heat, and one step of Newton's method toward their balance.

The caller clears the network, adds each flux, and calls `solve_newton_step`.
"""

from typing import Final

from interrow_core.air import KELVIN
from interrow_core.numeric import NAN
from interrow_core.radiometry import black_body

MAX_NODES: Final = 22


class Node:
    """A body with one temperature, and its row of the linearised energy balance."""

    def __init__(self) -> None:
        self.temperature = NAN  # degC
        self.gain = 0.0  # net, W m-2; 0 in balance
        self.change = 0.0  # K, from the last Newton step
        self.slopes = [0.0] * MAX_NODES  # of its heat loss against each node's temperature


class Network:
    """A list of nodes, of which the first `count` are in use."""

    def __init__(self) -> None:
        self.count = 0
        self.nodes = [Node() for _ in range(MAX_NODES)]


def clear_network(network: Network) -> None:
    """Set every node's gain and slopes to 0, and keep its temperature."""
    for row in range(network.count):
        node = network.nodes[row]
        node.gain = 0.0
        for column in range(network.count):
            node.slopes[column] = 0.0


def _exchange(
    network: Network, i: int, j: int, flux: float, slope_i: float, slope_j: float
) -> None:
    """Add a flux [W m-2] from node `i` to node `j`.

    The flux rises by `slope_i` for each K that `i` warms, and falls by `slope_j` for each K that
    `j` warms.
    """
    first = network.nodes[i]
    second = network.nodes[j]
    first.gain -= flux
    first.slopes[i] += slope_i
    first.slopes[j] -= slope_j
    second.gain += flux
    second.slopes[i] -= slope_i
    second.slopes[j] += slope_j


def add_conduction(network: Network, i: int, j: int, conductance: float) -> None:
    """Add the heat that flows between nodes `i` and `j` through a conductance [W m-2 K-1]."""
    flux = conductance * (network.nodes[i].temperature - network.nodes[j].temperature)
    _exchange(network, i, j, flux, conductance, conductance)


def emission_slope(temperature: float) -> float:
    """Return the slope [W m-2 K-1] of a black body's emission at a temperature [degC]."""
    return 4.0 * black_body(temperature) / (temperature + KELVIN)


def add_radiation(network: Network, i: int, j: int, view: float) -> None:
    """Add the longwave exchange between nodes `i` and `j`.

    `view` is the exchange as a fraction of that between two black bodies that see only each other.
    """
    first = network.nodes[i].temperature
    second = network.nodes[j].temperature
    flux = view * (black_body(first) - black_body(second))
    _exchange(network, i, j, flux, view * emission_slope(first), view * emission_slope(second))


def add_external_loss(network: Network, i: int, flux: float, slope: float) -> None:
    """Add a flux [W m-2] out of the network from node `i`, with its slope [W m-2 K-1]."""
    network.nodes[i].gain -= flux
    network.nodes[i].slopes[i] += slope


def solve_newton_step(network: Network) -> None:
    """Set each node's `change` [K] by Gaussian elimination, which overwrites gains and slopes.

    No pivoting is needed, because the heat that one node loses is gained by another.
    """
    for pivot in range(network.count):
        pivot_node = network.nodes[pivot]
        for row in range(pivot + 1, network.count):
            node = network.nodes[row]
            if node.slopes[pivot] != 0.0:
                factor = node.slopes[pivot] / pivot_node.slopes[pivot]
                node.gain -= factor * pivot_node.gain
                for column in range(pivot + 1, network.count):
                    node.slopes[column] -= factor * pivot_node.slopes[column]
    for row in range(network.count - 1, -1, -1):
        node = network.nodes[row]
        remainder = node.gain
        for column in range(row + 1, network.count):
            remainder -= node.slopes[column] * network.nodes[column].change
        node.change = remainder / node.slopes[row]
