"""A soil's thermal conductivity [W m-1 K-1] (de Vries 1963, with the constants of SHAW)."""

from typing import Final

from interrow.solvers.profile import Cell
from interrow_core.numeric import clamp

_SAND: Final = 8.8
_FINES: Final = 2.92  # silt and clay
_WATER: Final = 0.57
_ICE: Final = 2.2
_AIR: Final = 0.025
_GRAIN_SHAPE: Final = 0.144
_CLAY_SHAPE: Final = 0.125
_DRY_CORRECTION: Final = 1.25


def _weight(conductivity: float, medium: float, shape: float) -> float:
    """The mean gradient in a grain, over that in the medium around it."""
    contrast = conductivity / medium - 1.0
    return (2.0 / (1.0 + contrast * shape) + 1.0 / (1.0 + contrast * (1.0 - 2.0 * shape))) / 3.0


def _mix(cell: Cell, medium: float, in_pores: float, pores: float) -> float:
    """`pores` is their weighted volume, and `in_pores` their weighted conductivity."""
    solids = 1.0 - cell.soil.saturation
    sand = solids * cell.sand * _weight(_SAND, medium, _GRAIN_SHAPE)
    fines = solids * (
        (1.0 - cell.sand - cell.clay) * _weight(_FINES, medium, _GRAIN_SHAPE)
        + cell.clay * _weight(_FINES, medium, _CLAY_SHAPE)
    )
    return (in_pores + _SAND * sand + _FINES * fines) / (pores + sand + fines)


def thermal_conductivity(cell: Cell) -> float:
    porosity = cell.soil.saturation
    # With less water than this, it no longer joins the grains.
    least = min(clamp(0.1 + 0.2 * cell.clay - 0.1 * cell.sand, 0.05, 0.15), 0.5 * porosity)
    water = clamp(cell.water, least, porosity)
    shape = 0.035 + 0.298 * (water - least) / (porosity - least)
    air = (porosity - water) * _weight(_AIR, _WATER, shape)
    in_pores = _WATER * (water - cell.ice) + _ICE * cell.ice + _AIR * air
    moist = _mix(cell, _WATER, in_pores, water + air)
    if cell.water >= least:
        return moist
    dry = _DRY_CORRECTION * _mix(cell, _AIR, _AIR * porosity, porosity)
    return dry + (moist - dry) * cell.water / least
