"""Water uptake by roots (Ritchie 1998; Fang et al. 2014, equation 1)."""

from math import exp, log
from typing import Final

from interrow.solvers.profile import Cell, Profile, rooted_thickness

DAY_SECONDS: Final = 86400.0
_MAX_PER_LENGTH: Final = 0.03  # cm3 a day, for each cm of root
_MAX_DENSITY: Final = 20.0  # cm cm-3; the formula fails for denser roots


def _uptake_per_length(cell: Cell) -> float:
    """Return the water [cm3 a day] that each cm of root can take from a cell."""
    wilting_point = cell.soil.wilting_point
    available = cell.water - cell.ice - wilting_point
    if available <= 0.0 or cell.roots <= 0.0:
        return 0.0
    steepness = 120.0 - 250.0 * min(wilting_point, 0.3)
    flow = 1.32e-3 * exp(steepness * available) / (7.01 - log(min(cell.roots, _MAX_DENSITY)))
    return min(flow, _MAX_PER_LENGTH)


def set_root_density(profile: Profile, density: float) -> None:
    """Set each cell's root length density, for a canopy that no crop model grows.

    `density` [cm cm-3] is that in the best soil, and is multiplied by each cell's `root_weight`.
    """
    for index in range(profile.count):
        profile.cells[index].roots = density * profile.cells[index].root_weight


def root_supply(profile: Profile) -> float:
    """Set each cell's `supply`, and return the rate [m s-1] at which all roots could take water.

    The rate is a mean over a day (Ritchie 1998; Fang et al. 2014, equation 1).
    """
    total = 0.0
    for index in range(profile.count):
        cell = profile.cells[index]
        rooted = rooted_thickness(profile, cell)
        # Uptake [cm3 cm-1] times density [cm cm-3] times thickness [m] is a depth in m.
        cell.supply = (
            _uptake_per_length(cell) * cell.roots * rooted / DAY_SECONDS if rooted > 0.0 else 0.0
        )
        total += cell.supply
    return total


def extract_water(profile: Profile, seconds: float) -> float:
    """Remove `seconds` of each cell's supply, and return the total depth [m] removed.

    No cell is dried below its wilting point.
    """
    total = 0.0
    for index in range(profile.count):
        cell = profile.cells[index]
        available = max(cell.water - cell.ice - cell.soil.wilting_point, 0.0) * cell.thickness
        taken = min(cell.supply * seconds, available)
        cell.water -= taken / cell.thickness
        cell.lost += taken
        total += taken
    return total
