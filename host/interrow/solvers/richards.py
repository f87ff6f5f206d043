"""Richards' equation in the mixed form of Celia et al. (1990), by Newton's method.

Capillary flow between cells is the difference of Kirchhoff's potential, which stays right across a
dry surface or a wetting front however coarse the cells are.
"""

from typing import Final

from interrow.solvers.hydraulics import (
    HydraulicState,
    burdine_power,
    compute_hydraulic_state,
    head_at,
)
from interrow.solvers.profile import Cell, Profile, eliminate

_MOST_ITERATIONS: Final = 60
_TOLERANCE: Final = 1e-10  # m of water, in any cell
_STIFFNESS: Final = 1e-9  # a column that is saturated throughout would have no one head


class Flow:
    def __init__(self) -> None:
        self.demand = 0.0  # m s-1 that the air would evaporate
        self.evaporation = 0.0  # m s-1
        self.beneath = HydraulicState()  # a cell's soil at the head of the next cell


def _evaporate(flow: Flow, top: Cell) -> None:
    """The demand, or what can rise to a dry surface, joined smoothly."""
    reach = 2.0 * top.ice_factor / top.thickness
    most = reach * top.hydraulic_state.potential
    share = flow.demand / (flow.demand + most) if flow.demand > 0.0 else 0.0
    flow.evaporation = share * most
    top.equation.residual += flow.evaporation
    top.equation.own += share * share * reach * top.hydraulic_state.conductivity


def _drain(last: Cell) -> None:
    """By gravity alone."""
    last.outflow = last.ice_factor * last.hydraulic_state.conductivity
    last.equation.residual += last.outflow
    last.equation.own += last.ice_factor * last.hydraulic_state.conductivity_slope


def _join(upper: Cell, lower: Cell, beneath: HydraulicState) -> None:
    """Flow from one cell to the next, through the upper one's soil."""
    above = upper.hydraulic_state
    distance = 0.5 * (upper.thickness + lower.thickness)
    openness = min(upper.ice_factor, lower.ice_factor)
    # Where cells are thick against the air entry, an even mean would make the flow oscillate.
    steepest = max(upper.soil.wet_power, burdine_power(upper.soil.pore_size))
    weight = min(upper.soil.air_entry / (steepest * distance), 0.5)
    gravity = (1.0 - weight) * above.conductivity + weight * beneath.conductivity
    upper.outflow = openness * ((above.potential - beneath.potential) / distance + gravity)
    by_upper = above.conductivity / distance + (1.0 - weight) * above.conductivity_slope
    by_lower = weight * beneath.conductivity_slope - beneath.conductivity / distance
    upper.equation.residual += upper.outflow
    upper.equation.own += openness * by_upper * (1.0 + _STIFFNESS)
    upper.equation.below = openness * by_lower
    lower.equation.residual -= upper.outflow
    lower.equation.own -= openness * by_lower
    lower.equation.above = -openness * by_upper


def _assemble(profile: Profile, flow: Flow, seconds: float) -> bool:
    """Whether every cell is in balance."""
    for index in range(profile.count):
        cell = profile.cells[index]
        rate = cell.thickness / seconds
        cell.equation.residual = rate * (cell.hydraulic_state.water - cell.initial_water)
        cell.equation.own = rate * cell.hydraulic_state.water_slope
        cell.equation.above = cell.equation.below = 0.0
    _evaporate(flow, profile.cells[0])
    for index in range(profile.count - 1):
        upper = profile.cells[index]
        lower = profile.cells[index + 1]
        if upper.horizon == lower.horizon:
            _join(upper, lower, lower.hydraulic_state)
        else:
            compute_hydraulic_state(flow.beneath, upper.soil, lower.head)
            _join(upper, lower, flow.beneath)
    _drain(profile.cells[profile.count - 1])
    for index in range(profile.count):
        if not abs(profile.cells[index].equation.residual) * seconds < _TOLERANCE:
            return False
    return True


def _move_head(cell: Cell, change: float) -> None:
    """Wetting is stepped in water content and drying in head, since neither then overshoots."""
    entry = -cell.soil.air_entry
    head = cell.head + change
    if cell.head > entry:
        cell.head = max(head, entry)
    elif change > 0.0 and cell.head < entry:
        wetter = cell.hydraulic_state.water + cell.hydraulic_state.water_slope * change
        cell.head = min(head, head_at(cell.soil, wetter))
    else:
        cell.head = head
    compute_hydraulic_state(cell.hydraulic_state, cell.soil, cell.head)


def _commit(profile: Profile, flow: Flow, seconds: float) -> None:
    """By the flows themselves, so that no water is lost to the tolerance."""
    inflow = -flow.evaporation
    for index in range(profile.count):
        cell = profile.cells[index]
        cell.water += (inflow - cell.outflow) * seconds / cell.thickness
        cell.passed += cell.outflow * seconds
        inflow = cell.outflow
    profile.cells[0].lost += flow.evaporation * seconds


def redistribute(profile: Profile, flow: Flow, seconds: float) -> bool:
    """Take one step, and return whether it converged. If not, the water is as it was."""
    for index in range(profile.count):
        cell = profile.cells[index]
        is_full = cell.water > cell.soil.saturation - 1e-7
        if not is_full:
            cell.head = head_at(cell.soil, cell.water)
        elif not cell.head > -cell.soil.air_entry:
            # Just past the bend, so that pressure crosses a full zone in one iteration.
            cell.head = -0.999999 * cell.soil.air_entry
        compute_hydraulic_state(cell.hydraulic_state, cell.soil, cell.head)
        cell.initial_water = cell.water if is_full else cell.hydraulic_state.water
    for _ in range(_MOST_ITERATIONS):
        if _assemble(profile, flow, seconds):
            _commit(profile, flow, seconds)
            return True
        eliminate(profile, profile.count)
        change = 0.0
        for index in range(profile.count):
            cell = profile.cells[index]
            change = cell.equation.offset + cell.equation.gain * change
            _move_head(cell, change)
    return False
