"""Water in LSHM's three layers. Equation numbers are those of the sweet-corn study."""

from math import pow
from typing import Final

from interrow.solvers.profile import Cell, Profile, rooted_thickness
from interrow_core.numeric import NAN, clamp

LAYERS: Final = 3


class Seepage:
    def __init__(self) -> None:
        self.power = NAN  # of gravity flow
        self.diffusivity = NAN  # m2 s-1


def _wetness(cell: Cell) -> float:
    """0 at the wilting point, and 1 at field capacity."""
    soil = cell.soil
    return (cell.water - soil.wilting_point) / (soil.field_capacity - soil.wilting_point)


def _room(cell: Cell) -> float:
    return max(cell.soil.saturation - cell.water, 0.0) * cell.thickness


def root_zone_wetness(profile: Profile) -> float:
    """Equation 15a."""
    held = possible = 0.0
    for index in range(LAYERS):
        cell = profile.cells[index]
        capacity = rooted_thickness(profile, cell)
        capacity *= cell.soil.field_capacity - cell.soil.wilting_point
        held += capacity * max(_wetness(cell), 0.0)
        possible += capacity
    return min(held / possible, 1.0) if possible > 0.0 else 0.0


def partition_uptake(profile: Profile) -> float:
    """Set each layer's share, by its square of wetness (18). Returns the most that can be taken."""
    total = 0.0
    for index in range(LAYERS):
        cell = profile.cells[index]
        wetness = clamp(_wetness(cell), 0.0, 1.0)
        cell.supply = wetness * wetness * rooted_thickness(profile, cell)
        total += cell.supply
    most = 0.0 if total == 0.0 else 1.0
    for index in range(LAYERS):
        cell = profile.cells[index]
        if cell.supply > 0.0:
            cell.supply /= total
            available = (cell.water - cell.soil.wilting_point) * cell.thickness
            most = min(most, available / cell.supply)
    return most


def infiltrate(profile: Profile, offered: float, seconds: float) -> float:
    """Returns how much goes in. A full layer passes water on, at most at its conductivity."""
    left = min(offered, profile.cells[0].soil.conductivity * seconds)
    taken = 0.0
    for index in range(LAYERS):
        cell = profile.cells[index]
        left = min(left, cell.soil.conductivity * seconds)
        kept = min(left, _room(cell))
        cell.water += kept / cell.thickness
        taken += kept
        left -= kept
    return taken


def _falling(cell: Cell, power: float, seconds: float) -> float:
    """Equation 17b, integrated over the step, so that no step is too long."""
    drainable = (cell.soil.saturation - cell.soil.field_capacity) * cell.thickness
    excess = (cell.water - cell.soil.field_capacity) * cell.thickness
    if excess <= 0.0:
        return 0.0
    bend = max(power - 1.0, 1e-6)
    pace = cell.soil.conductivity * seconds / drainable * pow(excess / drainable, bend)
    return excess * (1.0 - pow(1.0 + bend * pace, -1.0 / bend))


def _diffusing(upper: Cell, lower: Cell, diffusivity: float, seconds: float) -> float:
    """Equation 19, implicit, and by wetness, so that unlike soils at field capacity are at rest."""
    upper_range = upper.soil.field_capacity - upper.soil.wilting_point
    lower_range = lower.soil.field_capacity - lower.soil.wilting_point
    ease = diffusivity * seconds * (upper_range + lower_range) / (upper.thickness + lower.thickness)
    levelling = 1.0 / (upper_range * upper.thickness) + 1.0 / (lower_range * lower.thickness)
    depth = ease * (_wetness(upper) - _wetness(lower)) / (1.0 + ease * levelling)
    from_upper = max(upper.water - upper.soil.residual, 0.0) * upper.thickness
    from_lower = max(lower.water - lower.soil.residual, 0.0) * lower.thickness
    return clamp(depth, -min(from_lower, _room(upper)), min(from_upper, _room(lower)))


def _pass_down(upper: Cell, lower: Cell, depth: float) -> None:
    upper.water -= depth / upper.thickness
    lower.water += depth / lower.thickness


def percolate(profile: Profile, seepage: Seepage, seconds: float) -> float:
    """Move water between the layers, and return what leaves the lowest."""
    for index in range(LAYERS - 1):
        upper = profile.cells[index]
        lower = profile.cells[index + 1]
        _pass_down(upper, lower, min(_falling(upper, seepage.power, seconds), _room(lower)))
        _pass_down(upper, lower, _diffusing(upper, lower, seepage.diffusivity, seconds))
    lowest = profile.cells[LAYERS - 1]
    drained = _falling(lowest, seepage.power, seconds)
    lowest.water -= drained / lowest.thickness
    return drained
