"""Water taken by roots (Ritchie 1998; Fang et al. 2014, equation 1)."""

from math import exp, log
from typing import Final

from interrow.solvers.profile import Cell, Profile, rooted_thickness

DAY_SECONDS: Final = 86400.0
_MOST_PER_LENGTH: Final = 0.03  # cm3 a day, for a cm of root
_DENSEST: Final = 20.0  # cm cm-3; the formula fails for mats of roots


def _per_length(cell: Cell) -> float:
    wilting_point = cell.soil.wilting_point
    available = cell.water - cell.ice - wilting_point
    if available <= 0.0 or cell.roots <= 0.0:
        return 0.0
    steepness = 120.0 - 250.0 * min(wilting_point, 0.3)
    flow = 1.32e-3 * exp(steepness * available) / (7.01 - log(min(cell.roots, _DENSEST)))
    return min(flow, _MOST_PER_LENGTH)


def set_root_density(profile: Profile, density: float) -> None:
    """For a canopy that is given, not grown. `density` [cm cm-3] is that of the best soil."""
    for index in range(profile.count):
        profile.cells[index].roots = density * profile.cells[index].root_weight


def root_supply(profile: Profile) -> float:
    """What the roots could take [m s-1], as a mean over a day."""
    total = 0.0
    for index in range(profile.count):
        cell = profile.cells[index]
        rooted = rooted_thickness(profile, cell)
        # A length of root in a cm2 of ground, times cm3 for each cm, is a depth in cm.
        cell.supply = _per_length(cell) * cell.roots * rooted / DAY_SECONDS if rooted > 0.0 else 0.0
        total += cell.supply
    return total


def extract_water(profile: Profile, seconds: float) -> float:
    """Take what each cell supplies in this time, down to its wilting point. Returns the depth."""
    total = 0.0
    for index in range(profile.count):
        cell = profile.cells[index]
        available = max(cell.water - cell.ice - cell.soil.wilting_point, 0.0) * cell.thickness
        taken = min(cell.supply * seconds, available)
        cell.water -= taken / cell.thickness
        cell.lost += taken
        total += taken
    return total
