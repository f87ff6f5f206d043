"""Richards' equation in the mixed form of Celia et al. (1990), solved by Newton's method.

Capillary flow between cells is calculated from the difference in Kirchhoff's potential. That stays
accurate across a dry surface or a wetting front, however coarse the cells are.
"""

from typing import Final

from interrow.solvers.hydraulics import (
    HydraulicState,
    burdine_power,
    compute_hydraulic_state,
    head_at,
)
from interrow.solvers.profile import Cell, Profile, eliminate

_MAX_ITERATIONS: Final = 60
_TOLERANCE: Final = 1e-10  # m of water, in any cell
_STIFFNESS: Final = 1e-9  # Without it, the heads in a fully saturated column would be undetermined.


class Flow:
    """The evaporation at the top of the profile in one step, and the solver's scratch space."""

    def __init__(self) -> None:
        self.demand = 0.0  # m s-1 that the air would evaporate
        self.evaporation = 0.0  # m s-1
        self.beneath = HydraulicState()  # a cell's soil at the head of the cell below


def _evaporate(flow: Flow, top: Cell) -> None:
    """Add evaporation to the top cell's equation.

    It passes smoothly from the air's demand to the flow that can rise to a dry surface.
    """
    inverse_distance = 2.0 * top.ice_factor / top.thickness
    max_flow = inverse_distance * top.hydraulic_state.potential
    fraction = flow.demand / (flow.demand + max_flow) if flow.demand > 0.0 else 0.0
    flow.evaporation = fraction * max_flow
    top.equation.residual += flow.evaporation
    top.equation.diagonal += (
        fraction * fraction * inverse_distance * top.hydraulic_state.conductivity
    )


def _drain(bottom: Cell) -> None:
    """Add free drainage, by gravity alone, to the bottom cell's equation."""
    bottom.outflow = bottom.ice_factor * bottom.hydraulic_state.conductivity
    bottom.equation.residual += bottom.outflow
    bottom.equation.diagonal += bottom.ice_factor * bottom.hydraulic_state.conductivity_slope


def _add_flow(upper: Cell, lower: Cell, beneath: HydraulicState) -> None:
    """Add the flow from one cell to the next to both of their equations.

    The flow passes through the upper cell's soil, and `beneath` is that soil at the lower cell's
    head.
    """
    above = upper.hydraulic_state
    distance = 0.5 * (upper.thickness + lower.thickness)
    ice_factor = min(upper.ice_factor, lower.ice_factor)
    # In cells much thicker than the air-entry suction, equal weights would make the flow oscillate.
    max_power = max(upper.soil.wet_power, burdine_power(upper.soil.pore_size))
    weight = min(upper.soil.air_entry / (max_power * distance), 0.5)
    gravity = (1.0 - weight) * above.conductivity + weight * beneath.conductivity
    upper.outflow = ice_factor * ((above.potential - beneath.potential) / distance + gravity)
    upper_slope = above.conductivity / distance + (1.0 - weight) * above.conductivity_slope
    lower_slope = weight * beneath.conductivity_slope - beneath.conductivity / distance
    upper.equation.residual += upper.outflow
    upper.equation.diagonal += ice_factor * upper_slope * (1.0 + _STIFFNESS)
    upper.equation.below = ice_factor * lower_slope
    lower.equation.residual -= upper.outflow
    lower.equation.diagonal -= ice_factor * lower_slope
    lower.equation.above = -ice_factor * upper_slope


def _assemble(profile: Profile, flow: Flow, seconds: float) -> bool:
    """Set up every cell's equation, and return whether all the cells are already in balance."""
    for index in range(profile.count):
        cell = profile.cells[index]
        rate = cell.thickness / seconds
        cell.equation.residual = rate * (cell.hydraulic_state.water - cell.initial_water)
        cell.equation.diagonal = rate * cell.hydraulic_state.water_slope
        cell.equation.above = cell.equation.below = 0.0
    _evaporate(flow, profile.cells[0])
    for index in range(profile.count - 1):
        upper = profile.cells[index]
        lower = profile.cells[index + 1]
        if upper.horizon == lower.horizon:
            _add_flow(upper, lower, lower.hydraulic_state)
        else:
            compute_hydraulic_state(flow.beneath, upper.soil, lower.head)
            _add_flow(upper, lower, flow.beneath)
    _drain(profile.cells[profile.count - 1])
    for index in range(profile.count):
        if not abs(profile.cells[index].equation.residual) * seconds < _TOLERANCE:
            return False
    return True


def _move_head(cell: Cell, change: float) -> None:
    """Change a cell's head by a Newton step of up to `change` [m].

    Wetting is stepped in water content and drying in head, because neither then overshoots.
    """
    entry_head = -cell.soil.air_entry
    head = cell.head + change
    if cell.head > entry_head:
        cell.head = max(head, entry_head)
    elif change > 0.0 and cell.head < entry_head:
        new_water = cell.hydraulic_state.water + cell.hydraulic_state.water_slope * change
        cell.head = min(head, head_at(cell.soil, new_water))
    else:
        cell.head = head
    compute_hydraulic_state(cell.hydraulic_state, cell.soil, cell.head)


def _apply_flows(profile: Profile, flow: Flow, seconds: float) -> None:
    """Update the water contents from the flows, so that the tolerance loses no water."""
    inflow = -flow.evaporation
    for index in range(profile.count):
        cell = profile.cells[index]
        cell.water += (inflow - cell.outflow) * seconds / cell.thickness
        cell.passed += cell.outflow * seconds
        inflow = cell.outflow
    profile.cells[0].lost += flow.evaporation * seconds


def redistribute(profile: Profile, flow: Flow, seconds: float) -> bool:
    """Move the soil's water for a step of `seconds`, and return whether the solution converged.

    The scheme is that of Celia et al. (1990). If it does not converge, the water contents are
    unchanged.
    """
    for index in range(profile.count):
        cell = profile.cells[index]
        is_saturated = cell.water > cell.soil.saturation - 1e-7
        if not is_saturated:
            cell.head = head_at(cell.soil, cell.water)
        elif not cell.head > -cell.soil.air_entry:
            # Start just past air entry, so that pressure crosses a saturated zone in one iteration.
            cell.head = -0.999999 * cell.soil.air_entry
        compute_hydraulic_state(cell.hydraulic_state, cell.soil, cell.head)
        cell.initial_water = cell.water if is_saturated else cell.hydraulic_state.water
    for _ in range(_MAX_ITERATIONS):
        if _assemble(profile, flow, seconds):
            _apply_flows(profile, flow, seconds)
            return True
        eliminate(profile, profile.count)
        change = 0.0
        for index in range(profile.count):
            cell = profile.cells[index]
            change = cell.equation.offset + cell.equation.gain * change
            _move_head(cell, change)
    return False
