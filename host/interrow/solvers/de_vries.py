"""The thermal conductivity of soil (de Vries 1963), with the constants of the SHAW model."""

from typing import Final

from interrow.solvers.profile import Cell
from interrow_core.numeric import clamp

# The conductivities of the soil's constituents, in W m-1 K-1.
_SAND: Final = 8.8
_FINES: Final = 2.92  # silt and clay
_WATER: Final = 0.57
_ICE: Final = 2.2
_AIR: Final = 0.025

# De Vries' shape factors, and his correction for dry soil.
_GRAIN_SHAPE: Final = 0.144
_CLAY_SHAPE: Final = 0.125
_DRY_CORRECTION: Final = 1.25


def _weight(conductivity: float, medium: float, shape: float) -> float:
    """Return the mean temperature gradient in a grain, divided by that in the medium around it."""
    contrast = conductivity / medium - 1.0
    return (2.0 / (1.0 + contrast * shape) + 1.0 / (1.0 + contrast * (1.0 - 2.0 * shape))) / 3.0


def _weighted_conductivity(
    cell: Cell, medium: float, pore_conductivity: float, pore_volume: float
) -> float:
    """Return the weighted mean conductivity of the solids and the pores.

    `medium` is the conductivity of the continuous phase, water or air. `pore_volume` is the
    weighted volume of what fills the pores, and `pore_conductivity` is the weighted sum of its
    conductivities.
    """
    solids = 1.0 - cell.soil.saturation
    sand = solids * cell.sand * _weight(_SAND, medium, _GRAIN_SHAPE)
    fines = solids * (
        (1.0 - cell.sand - cell.clay) * _weight(_FINES, medium, _GRAIN_SHAPE)
        + cell.clay * _weight(_FINES, medium, _CLAY_SHAPE)
    )
    return (pore_conductivity + _SAND * sand + _FINES * fines) / (pore_volume + sand + fines)


def thermal_conductivity(cell: Cell) -> float:
    """Return the thermal conductivity [W m-1 K-1] of a cell with its water (de Vries 1963)."""
    porosity = cell.soil.saturation
    # Below this content, water no longer forms a continuous film between the grains.
    min_water = min(clamp(0.1 + 0.2 * cell.clay - 0.1 * cell.sand, 0.05, 0.15), 0.5 * porosity)
    water = clamp(cell.water, min_water, porosity)
    shape = 0.035 + 0.298 * (water - min_water) / (porosity - min_water)
    air = (porosity - water) * _weight(_AIR, _WATER, shape)
    pore_conductivity = _WATER * (water - cell.ice) + _ICE * cell.ice + _AIR * air
    moist = _weighted_conductivity(cell, _WATER, pore_conductivity, water + air)
    if cell.water >= min_water:
        return moist
    dry = _DRY_CORRECTION * _weighted_conductivity(cell, _AIR, _AIR * porosity, porosity)
    return dry + (moist - dry) * cell.water / min_water
