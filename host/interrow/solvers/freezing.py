"""The heat content of a soil cell whose water freezes along its retention curve.

The relation between temperature and liquid water is that of Fuchs et al. (1978).
"""

from math import pow
from typing import Final

from interrow.solvers.hydraulics import head_at, water_at
from interrow.solvers.profile import Cell
from interrow_core.air import KELVIN
from interrow_core.calorimetry import WATER_HEAT_CAPACITY, heat_capacity
from interrow_core.stability import GRAVITY

HEAT_OF_FUSION: Final = 335e6  # J per m3 of water
_ICE_HEAT_CAPACITY: Final = 2.1e6  # J K-1 per m3 of water that has frozen
_FUSION_HEAD: Final = HEAT_OF_FUSION / (1000.0 * GRAVITY)  # m
# log10 of the fall in conductivity if all water froze (Hansson et al. 2004)
_IMPEDANCE: Final = 7.0


def _freezing_temperature(cell: Cell, liquid: float) -> float:
    """Return the temperature [degC] at which this much water [m3 m-3] stays liquid."""
    head = head_at(cell.soil, liquid)
    return KELVIN * head / (_FUSION_HEAD - head)


def update_heat_content(cell: Cell) -> None:
    """Set a cell's ice, heat content and `heat_slope` from its temperature and water content."""
    temperature = cell.temperature
    cell.ice = liquid_slope = 0.0
    if temperature < 0.0:
        kelvin = temperature + KELVIN
        liquid = water_at(cell.soil, _FUSION_HEAD * temperature / kelvin)
        if liquid < min(cell.water, cell.soil.saturation):
            cell.ice = cell.water - liquid
            mobile = liquid - cell.soil.residual
            liquid_slope = -cell.soil.pore_size * mobile * KELVIN / (temperature * kelvin)
    capacity = heat_capacity(cell.bulk_density, max(cell.water - cell.ice, 0.0))
    capacity += _ICE_HEAT_CAPACITY * cell.ice
    cell.heat = capacity * temperature - HEAT_OF_FUSION * cell.ice
    melting_heat = HEAT_OF_FUSION + (WATER_HEAT_CAPACITY - _ICE_HEAT_CAPACITY) * temperature
    cell.heat_slope = capacity + melting_heat * liquid_slope


def step_temperature(cell: Cell, change: float) -> None:
    """Change a cell's temperature by a Newton step of up to `change` [K], and update its heat.

    The step is cut short at the freezing point, where the slope of the heat content jumps.
    """
    temperature = cell.temperature + change
    if cell.ice > 0.0 and change > 0.0:
        liquid = cell.water - cell.ice + cell.heat_slope * change / HEAT_OF_FUSION
        if liquid < cell.water:
            temperature = min(
                temperature, max(_freezing_temperature(cell, liquid), cell.temperature)
            )
        else:
            temperature = min(temperature, 0.999999 * _freezing_temperature(cell, cell.water))
    elif cell.ice == 0.0 and temperature < 0.0:
        freezing_point = 1.000001 * _freezing_temperature(cell, cell.water)
        if cell.temperature > freezing_point:
            temperature = max(temperature, freezing_point)
    cell.temperature = temperature
    update_heat_content(cell)


def update_ice_impedance(cell: Cell) -> None:
    """Set the factor by which ice reduces a cell's hydraulic conductivity (Hansson et al. 2004)."""
    cell.ice_factor = pow(10.0, -_IMPEDANCE * cell.ice / cell.water) if cell.ice > 0.0 else 1.0
