"""Infiltration behind a sharp front (Green and Ampt 1911), through layers."""

from math import log
from typing import Final

from interrow.solvers.hydraulics import HydraulicState, compute_hydraulic_state
from interrow.solvers.profile import Cell, Profile

_TRAPPED_AIR: Final = 0.5  # halves conductivity and suction (Rawls et al. 1983)
_SLICES: Final = 8  # of a cell; in each, either the soil or the rain sets the pace


class Storm:
    def __init__(self) -> None:
        self.front = 0.0  # depth
        self.ponded = HydraulicState()


def begin_storm(storm: Storm, profile: Profile) -> None:
    storm.front = 0.0
    for index in range(profile.count):
        cell = profile.cells[index]
        cell.deficit = max(cell.soil.saturation - cell.water, 0.0)


def _front_suction(storm: Storm, cell: Cell) -> float:
    compute_hydraulic_state(storm.ponded, cell.soil, 0.0)
    return _TRAPPED_AIR * storm.ponded.potential / cell.soil.conductivity


def advance_front(storm: Storm, profile: Profile, offered: float, seconds: float) -> float:
    """Move the front, and return how much of the water offered [m] goes in."""
    rate = offered / seconds
    left = seconds
    taken = resistance = 0.0
    for index in range(profile.count):
        cell = profile.cells[index]
        conductivity = _TRAPPED_AIR * cell.soil.conductivity * cell.ice_factor
        bottom = cell.top + cell.thickness
        suction = _front_suction(storm, cell) if storm.front < bottom else 0.0
        for _ in range(_SLICES + 1):
            if storm.front >= bottom:
                break
            reach = min(cell.thickness / _SLICES, bottom - storm.front)
            pull = suction + storm.front
            behind = resistance + (storm.front - cell.top) / conductivity
            slowing = (behind - pull / conductivity) * log(1.0 + reach / pull)
            needed = cell.deficit * max(reach / conductivity + slowing, reach / rate)
            if needed > left:
                storm.front += reach * left / needed
                return min(taken + cell.deficit * reach * left / needed, offered)
            storm.front = min(storm.front + reach, bottom)
            taken += cell.deficit * reach
            left -= needed
        resistance += cell.thickness / conductivity
    return min(taken + left * min(rate, storm.front / resistance), offered)


def fill_from_top(profile: Profile, depth: float) -> float:
    """Fill the cells from the top, and return how much of the depth there was room for."""
    left = depth
    reached = 0
    for index in range(profile.count):
        cell = profile.cells[index]
        cell.outflow = min(max(cell.soil.saturation - cell.water, 0.0) * cell.thickness, left)
        cell.water += cell.outflow / cell.thickness
        left -= cell.outflow
        reached = index
        if left <= 0.0:
            break
    beneath = 0.0
    for index in range(reached, -1, -1):
        profile.cells[index].passed += beneath
        beneath += profile.cells[index].outflow
    return beneath
