"""Where a CERES crop puts its roots (Jones and Kiniry 1986; Ritchie 1998)."""

from typing import Final

from interrow.solvers.ceres import CM_PER_M, Plant
from interrow.solvers.profile import Cell, Profile, rooted_thickness
from interrow_core.numeric import clamp

_LENGTH_PER_MASS: Final = 0.98  # cm in a cm2 of ground, for a g in a m2
_DENSEST: Final = 4.0  # cm cm-3
_EASY_WETNESS: Final = 0.25  # roots grow freely in soil with this share of its available water


def cell_index_at(profile: Profile, depth: float) -> int:
    found = 0
    for index in range(profile.count):
        if profile.cells[index].top <= depth:
            found = index
    return found


def available_water(cell: Cell) -> float:
    """Liquid, above the wilting point [m3 m-3]."""
    return cell.water - cell.ice - cell.soil.wilting_point


def relative_water(cell: Cell) -> float:
    """0 at the wilting point, and 1 at field capacity."""
    return max(available_water(cell), 0.0) / (cell.soil.field_capacity - cell.soil.wilting_point)


def root_growth_factor(cell: Cell) -> float:
    """How freely roots grow at this cell's water content, from 0 to 1."""
    return min(relative_water(cell) / _EASY_WETNESS, 1.0)


def clear_roots(profile: Profile) -> None:
    profile.root_depth = 0.0
    for index in range(profile.count):
        profile.cells[index].roots = 0.0


def deepen_roots(plant: Plant, profile: Profile, metres: float) -> None:
    """The roots already in a cell spread over as much of it as they now reach."""
    lowest = profile.cells[profile.count - 1]
    limit = min(plant.max_root_depth, lowest.top + lowest.thickness)
    before = plant.root_depth
    profile.root_depth = plant.root_depth = min(max(before, plant.sowing_depth) + metres, limit)
    for index in range(profile.count):
        cell = profile.cells[index]
        rooted = rooted_thickness(profile, cell)
        if rooted > 0.0:
            cell.roots *= clamp(before - cell.top, 0.0, cell.thickness) / rooted


def _appeal(cell: Cell) -> float:
    return cell.root_weight * max(root_growth_factor(cell), 1e-3)


def distribute_roots(plant: Plant, profile: Profile, mass: float, dying: float) -> None:
    """Lay out a day's `mass` of roots where the soil is good and moist. A share `dying` dies."""
    profile.root_depth = plant.root_depth
    total = 0.0
    for index in range(profile.count):
        cell = profile.cells[index]
        total += _appeal(cell) * CM_PER_M * rooted_thickness(profile, cell)
    length = _LENGTH_PER_MASS * mass * plant.population
    for index in range(profile.count):
        cell = profile.cells[index]
        if total > 0.0 and rooted_thickness(profile, cell) > 0.0:
            cell.roots = min(cell.roots * (1.0 - dying) + length * _appeal(cell) / total, _DENSEST)
