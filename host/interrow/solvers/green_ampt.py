"""Infiltration into layered soil behind a sharp wetting front (Green and Ampt 1911)."""

from math import log
from typing import Final

from interrow.solvers.hydraulics import HydraulicState, compute_hydraulic_state
from interrow.solvers.profile import Cell, Profile

_TRAPPED_AIR: Final = 0.5  # factor on conductivity and suction (Rawls et al. 1983)
_SLICES: Final = 8  # of a cell; in each slice, either the soil or the rain limits the rate


class Storm:
    """The state of infiltration during one storm or irrigation."""

    def __init__(self) -> None:
        self.front = 0.0  # depth of the wetting front, m
        self.ponded = HydraulicState()  # scratch space, for a soil at zero head


def begin_storm(storm: Storm, profile: Profile) -> None:
    """Put the wetting front at the surface, and record each cell's deficit below saturation."""
    storm.front = 0.0
    for index in range(profile.count):
        cell = profile.cells[index]
        cell.deficit = max(cell.soil.saturation - cell.water, 0.0)


def _front_suction(storm: Storm, cell: Cell) -> float:
    """Return the suction [m] at a wetting front in this cell's soil."""
    compute_hydraulic_state(storm.ponded, cell.soil, 0.0)
    return _TRAPPED_AIR * storm.ponded.potential / cell.soil.conductivity


def advance_front(storm: Storm, profile: Profile, supply: float, seconds: float) -> float:
    """Advance the wetting front for `seconds`, and return the depth [m] that infiltrates.

    `supply` is the depth of water [m] that is available at the surface in that time. The rate
    follows Green and Ampt (1911). The cells' water is not changed, which `fill_from_top` does.
    """
    rate = supply / seconds
    seconds_left = seconds
    infiltrated = resistance = 0.0
    for index in range(profile.count):
        cell = profile.cells[index]
        conductivity = _TRAPPED_AIR * cell.soil.conductivity * cell.ice_factor
        bottom = cell.top + cell.thickness
        suction = _front_suction(storm, cell) if storm.front < bottom else 0.0
        for _ in range(_SLICES + 1):
            if storm.front >= bottom:
                break
            distance = min(cell.thickness / _SLICES, bottom - storm.front)
            driving_head = suction + storm.front
            resistance_behind = resistance + (storm.front - cell.top) / conductivity
            log_term = (resistance_behind - driving_head / conductivity) * log(
                1.0 + distance / driving_head
            )
            seconds_needed = cell.deficit * max(distance / conductivity + log_term, distance / rate)
            if seconds_needed > seconds_left:
                storm.front += distance * seconds_left / seconds_needed
                return min(
                    infiltrated + cell.deficit * distance * seconds_left / seconds_needed, supply
                )
            storm.front = min(storm.front + distance, bottom)
            infiltrated += cell.deficit * distance
            seconds_left -= seconds_needed
        resistance += cell.thickness / conductivity
    return min(infiltrated + seconds_left * min(rate, storm.front / resistance), supply)


def fill_from_top(profile: Profile, depth: float) -> float:
    """Saturate cells from the top with a `depth` of water [m], and return the depth that fitted."""
    remaining = depth
    last_index = 0
    for index in range(profile.count):
        cell = profile.cells[index]
        cell.outflow = min(max(cell.soil.saturation - cell.water, 0.0) * cell.thickness, remaining)
        cell.water += cell.outflow / cell.thickness
        remaining -= cell.outflow
        last_index = index
        if remaining <= 0.0:
            break
    added_below = 0.0
    for index in range(last_index, -1, -1):
        profile.cells[index].passed += added_below
        added_below += profile.cells[index].outflow
    return added_below
