"""A column of soil, cut into cells, and the chain of equations that links them."""

from typing import Final

from interrow.solvers.hydraulics import Hydraulics, HydraulicState
from interrow_core.numeric import NAN, clamp

MAX_CELLS: Final = 300
MM_PER_M: Final = 1000.0  # in a metre


class Equation:
    """A cell's balance, linear in the changes of itself and of its two neighbours."""

    def __init__(self) -> None:
        self.above = 0.0
        self.own = 0.0
        self.below = 0.0
        self.residual = 0.0
        self.offset = 0.0  # once solved, its change is offset + gain * the change above
        self.gain = 0.0


class Cell:
    def __init__(self) -> None:
        self.top = NAN
        self.thickness = NAN
        self.horizon = 0
        self.soil = Hydraulics()
        self.bulk_density = NAN
        self.sand = NAN  # shares of the solids
        self.clay = NAN
        self.root_weight = 1.0  # how well roots do here, from 0 to 1

        self.water = NAN  # liquid and frozen
        self.ice = 0.0  # as the water that it would melt to
        self.head = NAN
        self.temperature = NAN
        self.heat = NAN  # J m-3, above liquid at 0 degC
        self.roots = 0.0  # cm cm-3, in the part above the root depth

        self.before = CellState()
        self.hydraulic_state = HydraulicState()
        self.equation = Equation()
        self.initial_water = NAN  # the water of the head that a solution starts from
        self.deficit = 0.0  # below saturation, when the storm began
        self.supply = 0.0  # m s-1 that its roots could take
        self.outflow = 0.0  # m s-1, through its bottom
        self.passed = 0.0  # m, through its bottom in this step
        self.lost = 0.0  # m, to roots and air in this step
        self.ice_factor = 1.0  # the share of its conductivity that ice leaves
        self.conductance = NAN  # W m-2 K-1, from its middle to its edge
        self.heat_slope = NAN


class CellState:
    """What is kept to take a step again."""

    def __init__(self) -> None:
        self.water = NAN
        self.ice = NAN
        self.head = NAN
        self.temperature = NAN
        self.heat = NAN


class Profile:
    def __init__(self) -> None:
        self.count = 0  # cells whose water is followed
        self.deep_count = 0  # with those below them that only conduct heat
        self.root_depth = 0.0
        self.cells = [Cell() for _ in range(MAX_CELLS)]


def rooted_thickness(profile: Profile, cell: Cell) -> float:
    return clamp(profile.root_depth - cell.top, 0.0, cell.thickness)


def stored_water(profile: Profile) -> float:
    total = 0.0
    for index in range(profile.count):
        total += profile.cells[index].water * profile.cells[index].thickness
    return total


def eliminate(profile: Profile, count: int) -> None:
    """Thomas' algorithm from the bottom up, so that the top can be joined to what lies above."""
    offset = gain = 0.0
    for index in range(count - 1, -1, -1):
        equation = profile.cells[index].equation
        pivot = equation.own + equation.below * gain
        offset = equation.offset = -(equation.residual + equation.below * offset) / pivot
        gain = equation.gain = -equation.above / pivot


def save_state(profile: Profile) -> None:
    for index in range(profile.deep_count):
        cell = profile.cells[index]
        cell.before.water = cell.water
        cell.before.ice = cell.ice
        cell.before.head = cell.head
        cell.before.temperature = cell.temperature
        cell.before.heat = cell.heat
        cell.passed = cell.lost = 0.0


def restore_state(profile: Profile) -> None:
    for index in range(profile.deep_count):
        cell = profile.cells[index]
        cell.water = cell.before.water
        cell.ice = cell.before.ice
        cell.head = cell.before.head
        cell.temperature = cell.before.temperature
        cell.heat = cell.before.heat
