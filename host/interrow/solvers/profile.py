"""A column of soil divided into cells, and the tridiagonal equations that link the cells.

Water flow and heat conduction use the same equations in turn.
"""

from typing import Final

from interrow.solvers.hydraulics import Hydraulics, HydraulicState
from interrow_core.numeric import NAN, clamp

MAX_CELLS: Final = 300
MM_PER_M: Final = 1000.0


class Equation:
    """A cell's balance of water or heat, linearised for a step of Newton's method.

    `above`, `diagonal` and `below` are the slopes of `residual` against the unknowns of the cell
    above, this cell and the cell below.
    """

    def __init__(self) -> None:
        self.above = 0.0
        self.diagonal = 0.0
        self.below = 0.0
        self.residual = 0.0
        self.offset = 0.0  # After `eliminate`, the change is offset + gain * the change above.
        self.gain = 0.0


class Cell:
    """One layer of soil: its properties, its state, and the solvers' working values."""

    def __init__(self) -> None:
        self.top = NAN  # depth, m
        self.thickness = NAN  # m
        self.horizon = 0  # index of the soil horizon that holds it
        self.soil = Hydraulics()
        self.bulk_density = NAN  # Mg m-3
        self.sand = NAN  # fraction of the solids
        self.clay = NAN  # fraction of the solids
        self.root_weight = 1.0  # how well roots grow here, from 0 to 1

        self.water = NAN  # m3 m-3, liquid and frozen
        self.ice = 0.0  # m3 m-3, as the water that it would melt to
        self.head = NAN  # pressure head, m
        self.temperature = NAN  # degC
        self.heat = NAN  # J m-3, relative to unfrozen soil at 0 degC
        self.roots = 0.0  # root length density in the part above the root depth, cm cm-3

        self.before = CellState()  # at the start of the step
        self.hydraulic_state = HydraulicState()
        self.equation = Equation()
        self.initial_water = NAN  # water content at the head from which an iteration starts
        self.deficit = 0.0  # m3 m-3 below saturation when the storm began
        self.supply = 0.0  # m s-1 that its roots could take; in `lshm`, its fraction of the uptake
        self.outflow = 0.0  # m s-1, through its bottom
        self.passed = 0.0  # m, through its bottom in this step
        self.lost = 0.0  # m, to roots and air in this step
        self.ice_factor = 1.0  # fraction of its hydraulic conductivity that remains with ice
        self.conductance = NAN  # W m-2 K-1, from its middle to its edge
        self.heat_slope = NAN  # of `heat` against temperature, J m-3 K-1


class CellState:
    """A copy of a cell's state, from which a failed step can be tried again."""

    def __init__(self) -> None:
        self.water = NAN
        self.ice = NAN
        self.head = NAN
        self.temperature = NAN
        self.heat = NAN


class Profile:
    """The cells of a soil column, from the surface down."""

    def __init__(self) -> None:
        self.count = 0  # number of cells in which water is simulated
        self.deep_count = 0  # `count` plus the deeper cells, in which only heat is simulated
        self.root_depth = 0.0  # m
        self.cells = [Cell() for _ in range(MAX_CELLS)]


def rooted_thickness(profile: Profile, cell: Cell) -> float:
    """Return the thickness [m] of the part of a cell that is above the root depth."""
    return clamp(profile.root_depth - cell.top, 0.0, cell.thickness)


def stored_water(profile: Profile) -> float:
    """Return the depth of water [m] in the profile, liquid and frozen."""
    total = 0.0
    for index in range(profile.count):
        total += profile.cells[index].water * profile.cells[index].thickness
    return total


def eliminate(profile: Profile, count: int) -> None:
    """Set `offset` and `gain` in the equations of the top `count` cells, by Thomas' algorithm.

    Elimination runs from the bottom up, so that the top cell can be coupled to what lies above it.
    """
    offset = gain = 0.0
    for index in range(count - 1, -1, -1):
        equation = profile.cells[index].equation
        pivot = equation.diagonal + equation.below * gain
        offset = equation.offset = -(equation.residual + equation.below * offset) / pivot
        gain = equation.gain = -equation.above / pivot


def save_state(profile: Profile) -> None:
    """Save each cell's state at the start of a step, and reset the step's totals of water."""
    for index in range(profile.deep_count):
        cell = profile.cells[index]
        cell.before.water = cell.water
        cell.before.ice = cell.ice
        cell.before.head = cell.head
        cell.before.temperature = cell.temperature
        cell.before.heat = cell.heat
        cell.passed = cell.lost = 0.0


def restore_state(profile: Profile) -> None:
    """Put each cell back in the state that `save_state` saved."""
    for index in range(profile.deep_count):
        cell = profile.cells[index]
        cell.water = cell.before.water
        cell.ice = cell.before.ice
        cell.head = cell.before.head
        cell.temperature = cell.before.temperature
        cell.heat = cell.before.heat
