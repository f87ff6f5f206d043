"""Water in the three soil layers of the `lshm` column.

Equation numbers are those of the study of sweet corn at Citra, Florida, that the column follows.
"""

from math import pow
from typing import Final

from interrow.solvers.profile import Cell, Profile, rooted_thickness
from interrow_core.numeric import NAN, clamp

LAYERS: Final = 3


class Seepage:
    """The parameters of the flow between layers."""

    def __init__(self) -> None:
        self.power = NAN  # the exponent in the equation of gravity flow
        self.diffusivity = NAN  # m2 s-1


def _wetness(cell: Cell) -> float:
    """Return the water content on a scale from 0 at wilting point to 1 at field capacity."""
    soil = cell.soil
    return (cell.water - soil.wilting_point) / (soil.field_capacity - soil.wilting_point)


def _saturation_deficit(cell: Cell) -> float:
    """Return the depth of water [m] that would saturate a layer."""
    return max(cell.soil.saturation - cell.water, 0.0) * cell.thickness


def root_zone_wetness(profile: Profile) -> float:
    """Return the fraction of its available water that the root zone holds, from 0 to 1.

    This is equation 15a of the sweet-corn study.
    """
    stored = total_capacity = 0.0
    for index in range(LAYERS):
        cell = profile.cells[index]
        capacity = rooted_thickness(profile, cell)
        capacity *= cell.soil.field_capacity - cell.soil.wilting_point
        stored += capacity * max(_wetness(cell), 0.0)
        total_capacity += capacity
    return min(stored / total_capacity, 1.0) if total_capacity > 0.0 else 0.0


def partition_uptake(profile: Profile) -> float:
    """Set each layer's fraction of the root uptake, and return the greatest possible uptake [m].

    The fractions are stored in `Cell.supply`. They are proportional to the rooted thickness times
    the square of the wetness (equation 18 of the sweet-corn study).
    """
    total = 0.0
    for index in range(LAYERS):
        cell = profile.cells[index]
        wetness = clamp(_wetness(cell), 0.0, 1.0)
        cell.supply = wetness * wetness * rooted_thickness(profile, cell)
        total += cell.supply
    max_uptake = 0.0 if total == 0.0 else 1.0
    for index in range(LAYERS):
        cell = profile.cells[index]
        if cell.supply > 0.0:
            cell.supply /= total
            available = (cell.water - cell.soil.wilting_point) * cell.thickness
            max_uptake = min(max_uptake, available / cell.supply)
    return max_uptake


def infiltrate(profile: Profile, supply: float, seconds: float) -> float:
    """Add up to `supply` [m] of water in `seconds`, and return the depth [m] that infiltrates.

    A saturated layer passes water on to the next, no faster than its conductivity allows.
    """
    remaining = min(supply, profile.cells[0].soil.conductivity * seconds)
    infiltrated = 0.0
    for index in range(LAYERS):
        cell = profile.cells[index]
        remaining = min(remaining, cell.soil.conductivity * seconds)
        retained = min(remaining, _saturation_deficit(cell))
        cell.water += retained / cell.thickness
        infiltrated += retained
        remaining -= retained
    return infiltrated


def _gravity_flow(cell: Cell, power: float, seconds: float) -> float:
    """Return the depth [m] that drains from a layer by gravity (equation 17b).

    The equation is integrated over the step, so that a step of any length is stable.
    """
    drainable = (cell.soil.saturation - cell.soil.field_capacity) * cell.thickness
    excess = (cell.water - cell.soil.field_capacity) * cell.thickness
    if excess <= 0.0:
        return 0.0
    exponent = max(power - 1.0, 1e-6)
    relative_loss = cell.soil.conductivity * seconds / drainable * pow(excess / drainable, exponent)
    return excess * (1.0 - pow(1.0 + exponent * relative_loss, -1.0 / exponent))


def _diffusive_flow(upper: Cell, lower: Cell, diffusivity: float, seconds: float) -> float:
    """Return the depth [m] that diffuses down from one layer to the next (equation 19).

    The step is implicit. Relative wetness drives the flow, so that different soils at field
    capacity are in equilibrium.
    """
    upper_range = upper.soil.field_capacity - upper.soil.wilting_point
    lower_range = lower.soil.field_capacity - lower.soil.wilting_point
    transfer = (
        diffusivity * seconds * (upper_range + lower_range) / (upper.thickness + lower.thickness)
    )
    wetness_per_depth = 1.0 / (upper_range * upper.thickness) + 1.0 / (
        lower_range * lower.thickness
    )
    depth = transfer * (_wetness(upper) - _wetness(lower)) / (1.0 + transfer * wetness_per_depth)
    from_upper = max(upper.water - upper.soil.residual, 0.0) * upper.thickness
    from_lower = max(lower.water - lower.soil.residual, 0.0) * lower.thickness
    return clamp(
        depth,
        -min(from_lower, _saturation_deficit(upper)),
        min(from_upper, _saturation_deficit(lower)),
    )


def _pass_down(upper: Cell, lower: Cell, depth: float) -> None:
    """Move a depth of water [m] from one layer to the next, or upward if it is negative."""
    upper.water -= depth / upper.thickness
    lower.water += depth / lower.thickness


def percolate(profile: Profile, seepage: Seepage, seconds: float) -> float:
    """Move water between the layers for `seconds`, and return the drainage [m] from the lowest.

    Gravity flow and diffusion are equations 17b and 19 of the sweet-corn study.
    """
    for index in range(LAYERS - 1):
        upper = profile.cells[index]
        lower = profile.cells[index + 1]
        _pass_down(
            upper,
            lower,
            min(_gravity_flow(upper, seepage.power, seconds), _saturation_deficit(lower)),
        )
        _pass_down(upper, lower, _diffusive_flow(upper, lower, seepage.diffusivity, seconds))
    lowest = profile.cells[LAYERS - 1]
    drained = _gravity_flow(lowest, seepage.power, seconds)
    lowest.water -= drained / lowest.thickness
    return drained
