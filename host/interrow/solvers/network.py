"""Bodies that exchange heat, and a step of Newton's method toward their balance."""

from typing import Final

from interrow_core.air import KELVIN
from interrow_core.numeric import NAN
from interrow_core.radiometry import black_body

MAX_NODES: Final = 22


class Node:
    def __init__(self) -> None:
        self.temperature = NAN
        self.gain = 0.0  # W m-2, net; 0 in balance
        self.change = 0.0
        self.slopes = [0.0] * MAX_NODES  # of its loss, against each node's temperature


class Network:
    def __init__(self) -> None:
        self.count = 0
        self.nodes = [Node() for _ in range(MAX_NODES)]


def clear_network(network: Network) -> None:
    for row in range(network.count):
        node = network.nodes[row]
        node.gain = 0.0
        for column in range(network.count):
            node.slopes[column] = 0.0


def _exchange(network: Network, i: int, j: int, flux: float, by_i: float, by_j: float) -> None:
    first = network.nodes[i]
    second = network.nodes[j]
    first.gain -= flux
    first.slopes[i] += by_i
    first.slopes[j] -= by_j
    second.gain += flux
    second.slopes[i] -= by_i
    second.slopes[j] += by_j


def add_conduction(network: Network, i: int, j: int, conductance: float) -> None:
    flux = conductance * (network.nodes[i].temperature - network.nodes[j].temperature)
    _exchange(network, i, j, flux, conductance, conductance)


def emission_slope(temperature: float) -> float:
    return 4.0 * black_body(temperature) / (temperature + KELVIN)


def add_radiation(network: Network, i: int, j: int, view: float) -> None:
    first = network.nodes[i].temperature
    second = network.nodes[j].temperature
    flux = view * (black_body(first) - black_body(second))
    _exchange(network, i, j, flux, view * emission_slope(first), view * emission_slope(second))


def add_external_loss(network: Network, i: int, flux: float, slope: float) -> None:
    """To something outside the network."""
    network.nodes[i].gain -= flux
    network.nodes[i].slopes[i] += slope


def solve_newton_step(network: Network) -> None:
    """By Gauss' elimination. What one node loses another gains, so it needs no pivoting."""
    for pivot in range(network.count):
        leading = network.nodes[pivot]
        for row in range(pivot + 1, network.count):
            node = network.nodes[row]
            if node.slopes[pivot] != 0.0:
                factor = node.slopes[pivot] / leading.slopes[pivot]
                node.gain -= factor * leading.gain
                for column in range(pivot + 1, network.count):
                    node.slopes[column] -= factor * leading.slopes[column]
    for row in range(network.count - 1, -1, -1):
        node = network.nodes[row]
        left = node.gain
        for column in range(row + 1, network.count):
            left -= node.slopes[column] * network.nodes[column].change
        node.change = left / node.slopes[row]
