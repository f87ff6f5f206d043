"""Heat conducted through the soil and carried by its water (Fang et al. 2014, equation 7).

The surface's temperature is solved by the energy balance above the soil, so each iteration has two
halves. `linearise` finds how the flux into the soil responds to that temperature, and
`update_temperatures` then changes the cells to match.
"""

from typing import Final

from interrow.solvers.de_vries import thermal_conductivity
from interrow.solvers.freezing import step_temperature, update_heat_content
from interrow.solvers.profile import Cell, Profile, eliminate
from interrow_core.calorimetry import WATER_HEAT_CAPACITY
from interrow_core.numeric import NAN

TOLERANCE: Final = 1e-4  # W m-2, in any cell or layer


class SoilBoundary:
    """The soil's upper boundary in one step. Fluxes are in W m-2, positive into the soil."""

    def __init__(self) -> None:
        self.seconds = NAN  # length of the step
        self.inflow = 0.0  # m of water that infiltrated
        self.inflow_temperature = 0.0
        self.flux = NAN  # conducted
        self.predicted_flux = NAN  # after the cells' update, if the surface does not change
        self.slope = NAN  # of the predicted flux against the surface's temperature, W m-2 K-1
        self.advected = NAN  # net heat carried by water that entered and left
        self.is_balanced = False  # whether every cell's balance is within the tolerance


def begin_conduction(profile: Profile) -> None:
    """Update each cell's heat content and conductance, after the step's water has moved.

    Water that drains from the profile passes on through the deep cells.
    """
    for index in range(profile.deep_count):
        cell = profile.cells[index]
        if index >= profile.count:
            cell.passed = profile.cells[index - 1].passed
        update_heat_content(cell)
        cell.conductance = 2.0 * thermal_conductivity(cell) / cell.thickness


def _add_heat_flow(upper: Cell, lower: Cell, water_conductance: float) -> None:
    """Add the heat that is conducted and carried between two cells to both of their equations."""
    conductance = upper.conductance * lower.conductance / (upper.conductance + lower.conductance)
    down = conductance + water_conductance * max(upper.passed, 0.0)
    up = conductance + water_conductance * max(-upper.passed, 0.0)
    flux = down * upper.temperature - up * lower.temperature
    upper.equation.residual += flux
    upper.equation.diagonal += down
    upper.equation.below = -up
    lower.equation.residual -= flux
    lower.equation.diagonal += up
    lower.equation.above = -down


def linearise(profile: Profile, ground: SoilBoundary, surface_temperature: float) -> None:
    """Set up the cells' heat balances at a surface temperature [degC], and eliminate them.

    This fills `ground` with the flux into the soil and its response to that temperature.
    """
    water_conductance = WATER_HEAT_CAPACITY / ground.seconds  # W m-2 K-1, for each m that flows
    top = profile.cells[0]
    inflow_heat = water_conductance * ground.inflow * ground.inflow_temperature
    ground.advected = inflow_heat
    for index in range(profile.deep_count):
        cell = profile.cells[index]
        drained = cell.passed if index == profile.deep_count - 1 else 0.0
        loss_conductance = water_conductance * (cell.lost + drained)
        rate = cell.thickness / ground.seconds
        cell.equation.residual = (
            rate * (cell.heat - cell.before.heat) + loss_conductance * cell.temperature
        )
        cell.equation.diagonal = rate * cell.heat_slope + loss_conductance
        cell.equation.below = 0.0
        ground.advected -= loss_conductance * cell.temperature
        if index > 0:
            _add_heat_flow(profile.cells[index - 1], cell, water_conductance)
    ground.flux = top.conductance * (surface_temperature - top.temperature)
    top.equation.residual -= ground.flux + inflow_heat
    top.equation.diagonal += top.conductance
    top.equation.above = -top.conductance

    ground.is_balanced = True
    for index in range(profile.deep_count):
        if not abs(profile.cells[index].equation.residual) < TOLERANCE:
            ground.is_balanced = False
    eliminate(profile, profile.deep_count)
    ground.predicted_flux = ground.flux - top.conductance * top.equation.offset
    ground.slope = top.conductance * (1.0 - top.equation.gain)


def update_temperatures(profile: Profile, surface_change: float) -> None:
    """Complete the Newton step that `linearise` began, given the surface's change [K]."""
    change = surface_change
    for index in range(profile.deep_count):
        cell = profile.cells[index]
        change = cell.equation.offset + cell.equation.gain * change
        step_temperature(cell, change)


def stored_heat(profile: Profile) -> float:
    """Return the heat in the soil [J m-2], relative to unfrozen soil at 0 degC."""
    total = 0.0
    for index in range(profile.deep_count):
        total += profile.cells[index].heat * profile.cells[index].thickness
    return total


def frost_depth(profile: Profile) -> float:
    """Return the depth [m] of the deepest ice, or 0 if there is none.

    The depth within the deepest frozen cell is in proportion to how much of its water is frozen.
    """
    for index in range(profile.deep_count - 1, -1, -1):
        cell = profile.cells[index]
        if cell.ice > 0.0:
            return cell.top + cell.thickness * cell.ice / (cell.water - cell.soil.residual)
    return 0.0
