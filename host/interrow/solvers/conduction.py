"""Heat conducted through the soil, and carried by its water (Fang et al. 2014, equation 7).

The surface's temperature belongs to a balance above the soil. So an iteration is in two halves:
`linearise` says how the flux into the soil answers that temperature, and `follow` moves the cells.
"""

from typing import Final

from interrow.solvers.de_vries import thermal_conductivity
from interrow.solvers.freezing import step_temperature, update_heat_content
from interrow.solvers.profile import Cell, Profile, eliminate
from interrow_core.calorimetry import WATER_HEAT_CAPACITY
from interrow_core.numeric import NAN

TOLERANCE: Final = 1e-4  # W m-2, in any cell or layer


class SoilBoundary:
    """The soil as the surface sees it, in one step. Fluxes are in W m-2, into the soil."""

    def __init__(self) -> None:
        self.seconds = NAN
        self.inflow = 0.0  # m of water
        self.inflow_temperature = 0.0
        self.flux = NAN
        self.predicted_flux = NAN  # the flux once the cells have followed, if the surface stays
        self.slope = NAN  # of that, against the surface's temperature
        self.advected = NAN  # by water that came and went
        self.is_balanced = False


def begin_conduction(profile: Profile) -> None:
    """After the water has moved. What drains passes on through the deep cells."""
    for index in range(profile.deep_count):
        cell = profile.cells[index]
        if index >= profile.count:
            cell.passed = profile.cells[index - 1].passed
        update_heat_content(cell)
        cell.conductance = 2.0 * thermal_conductivity(cell) / cell.thickness


def _join(upper: Cell, lower: Cell, per_depth: float) -> None:
    conductance = upper.conductance * lower.conductance / (upper.conductance + lower.conductance)
    down = conductance + per_depth * max(upper.passed, 0.0)
    up = conductance + per_depth * max(-upper.passed, 0.0)
    flux = down * upper.temperature - up * lower.temperature
    upper.equation.residual += flux
    upper.equation.own += down
    upper.equation.below = -up
    lower.equation.residual -= flux
    lower.equation.own += up
    lower.equation.above = -down


def linearise(profile: Profile, ground: SoilBoundary, surface: float) -> None:
    per_depth = WATER_HEAT_CAPACITY / ground.seconds
    top = profile.cells[0]
    brought = per_depth * ground.inflow * ground.inflow_temperature
    ground.advected = brought
    for index in range(profile.deep_count):
        cell = profile.cells[index]
        drained = cell.passed if index == profile.deep_count - 1 else 0.0
        leaving = per_depth * (cell.lost + drained)
        rate = cell.thickness / ground.seconds
        cell.equation.residual = rate * (cell.heat - cell.before.heat) + leaving * cell.temperature
        cell.equation.own = rate * cell.heat_slope + leaving
        cell.equation.below = 0.0
        ground.advected -= leaving * cell.temperature
        if index > 0:
            _join(profile.cells[index - 1], cell, per_depth)
    ground.flux = top.conductance * (surface - top.temperature)
    top.equation.residual -= ground.flux + brought
    top.equation.own += top.conductance
    top.equation.above = -top.conductance

    ground.is_balanced = True
    for index in range(profile.deep_count):
        if not abs(profile.cells[index].equation.residual) < TOLERANCE:
            ground.is_balanced = False
    eliminate(profile, profile.deep_count)
    ground.predicted_flux = ground.flux - top.conductance * top.equation.offset
    ground.slope = top.conductance * (1.0 - top.equation.gain)


def update_temperatures(profile: Profile, surface_change: float) -> None:
    change = surface_change
    for index in range(profile.deep_count):
        cell = profile.cells[index]
        change = cell.equation.offset + cell.equation.gain * change
        step_temperature(cell, change)


def stored_heat(profile: Profile) -> float:
    """J m-2, above liquid at 0 degC."""
    total = 0.0
    for index in range(profile.deep_count):
        total += profile.cells[index].heat * profile.cells[index].thickness
    return total


def frost_depth(profile: Profile) -> float:
    for index in range(profile.deep_count - 1, -1, -1):
        cell = profile.cells[index]
        if cell.ice > 0.0:
            return cell.top + cell.thickness * cell.ice / (cell.water - cell.soil.residual)
    return 0.0
