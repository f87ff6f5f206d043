"""The depth and distribution of a CERES crop's roots (Jones and Kiniry 1986; Ritchie 1998)."""

from typing import Final

from interrow.solvers.ceres import CM_PER_M, Plant
from interrow.solvers.profile import Cell, Profile, rooted_thickness
from interrow_core.numeric import clamp

_LENGTH_PER_MASS: Final = 0.98  # cm of root per cm2 of ground, for each g m-2 of root
_MAX_DENSITY: Final = 4.0  # root length density, cm cm-3
_UNLIMITING_WETNESS: Final = 0.25  # Roots grow freely above this fraction of the available water.


def cell_index_at(profile: Profile, depth: float) -> int:
    """Return the index of the cell at a depth [m], or of the last cell if the depth is below it."""
    deepest = 0
    for index in range(profile.count):
        if profile.cells[index].top <= depth:
            deepest = index
    return deepest


def available_water(cell: Cell) -> float:
    """Return the cell's liquid water above the wilting point [m3 m-3], which may be negative."""
    return cell.water - cell.ice - cell.soil.wilting_point


def relative_water(cell: Cell) -> float:
    """Return the cell's liquid water on a scale from 0 at wilting point to 1 at field capacity."""
    return max(available_water(cell), 0.0) / (cell.soil.field_capacity - cell.soil.wilting_point)


def root_growth_factor(cell: Cell) -> float:
    """Return how freely roots grow at the cell's water content, from 0 to 1."""
    return min(relative_water(cell) / _UNLIMITING_WETNESS, 1.0)


def clear_roots(profile: Profile) -> None:
    """Remove all roots from the profile."""
    profile.root_depth = 0.0
    for index in range(profile.count):
        profile.cells[index].roots = 0.0


def deepen_roots(plant: Plant, profile: Profile, metres: float) -> None:
    """Extend the roots downward by `metres`, within the limits of the plant and the profile.

    The roots that a cell already has are spread over as much of the cell as they now reach.
    """
    lowest = profile.cells[profile.count - 1]
    limit = min(plant.max_root_depth, lowest.top + lowest.thickness)
    old_depth = plant.root_depth
    profile.root_depth = plant.root_depth = min(max(old_depth, plant.sowing_depth) + metres, limit)
    for index in range(profile.count):
        cell = profile.cells[index]
        rooted = rooted_thickness(profile, cell)
        if rooted > 0.0:
            cell.roots *= clamp(old_depth - cell.top, 0.0, cell.thickness) / rooted


def _growth_weight(cell: Cell) -> float:
    """Return the weight with which a cell attracts new roots, by its soil and its moisture."""
    return cell.root_weight * max(root_growth_factor(cell), 1e-3)


def distribute_roots(plant: Plant, profile: Profile, mass: float, death_fraction: float) -> None:
    """Add a day's root growth, `mass` [g per plant], to the cells' root length densities.

    New roots favour good, moist soil. `death_fraction` of the existing roots die.
    """
    profile.root_depth = plant.root_depth
    total = 0.0
    for index in range(profile.count):
        cell = profile.cells[index]
        total += _growth_weight(cell) * CM_PER_M * rooted_thickness(profile, cell)
    length = _LENGTH_PER_MASS * mass * plant.population
    for index in range(profile.count):
        cell = profile.cells[index]
        if total > 0.0 and rooted_thickness(profile, cell) > 0.0:
            cell.roots = min(
                cell.roots * (1.0 - death_fraction) + length * _growth_weight(cell) / total,
                _MAX_DENSITY,
            )
