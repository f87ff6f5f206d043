"""The heat in a cell, whose water freezes along its retention curve (Fuchs et al. 1978)."""

from math import pow
from typing import Final

from interrow.solvers.hydraulics import head_at, water_at
from interrow.solvers.profile import Cell
from interrow_core.air import KELVIN
from interrow_core.calorimetry import WATER_HEAT_CAPACITY, heat_capacity
from interrow_core.stability import GRAVITY

HEAT_OF_FUSION: Final = 335e6  # J for a m3 of water
_ICE_HEAT_CAPACITY: Final = 2.1e6  # J K-1 for a m3 of water, frozen
_FUSION_HEAD: Final = HEAT_OF_FUSION / (1000.0 * GRAVITY)
_IMPEDANCE: Final = 7.0  # tenfold falls in conductivity, were all water ice (Hansson et al. 2004)


def _temperature_with(cell: Cell, liquid: float) -> float:
    """At which ice leaves this much liquid."""
    head = head_at(cell.soil, liquid)
    return KELVIN * head / (_FUSION_HEAD - head)


def update_heat_content(cell: Cell) -> None:
    """Set its ice, its heat and that heat's slope, from its temperature and water."""
    temperature = cell.temperature
    cell.ice = thawing = 0.0
    if temperature < 0.0:
        kelvin = temperature + KELVIN
        liquid = water_at(cell.soil, _FUSION_HEAD * temperature / kelvin)
        if liquid < min(cell.water, cell.soil.saturation):
            cell.ice = cell.water - liquid
            mobile = liquid - cell.soil.residual
            thawing = -cell.soil.pore_size * mobile * KELVIN / (temperature * kelvin)
    capacity = heat_capacity(cell.bulk_density, max(cell.water - cell.ice, 0.0))
    capacity += _ICE_HEAT_CAPACITY * cell.ice
    cell.heat = capacity * temperature - HEAT_OF_FUSION * cell.ice
    melting = HEAT_OF_FUSION + (WATER_HEAT_CAPACITY - _ICE_HEAT_CAPACITY) * temperature
    cell.heat_slope = capacity + melting * thawing


def step_temperature(cell: Cell, change: float) -> None:
    """Take a step of Newton's method, without leaping the bend at the freezing point."""
    temperature = cell.temperature + change
    if cell.ice > 0.0 and change > 0.0:
        liquid = cell.water - cell.ice + cell.heat_slope * change / HEAT_OF_FUSION
        if liquid < cell.water:
            temperature = min(temperature, max(_temperature_with(cell, liquid), cell.temperature))
        else:
            temperature = min(temperature, 0.999999 * _temperature_with(cell, cell.water))
    elif cell.ice == 0.0 and temperature < 0.0:
        frozen = 1.000001 * _temperature_with(cell, cell.water)
        if cell.temperature > frozen:
            temperature = max(temperature, frozen)
    cell.temperature = temperature
    update_heat_content(cell)


def update_ice_impedance(cell: Cell) -> None:
    cell.ice_factor = pow(10.0, -_IMPEDANCE * cell.ice / cell.water) if cell.ice > 0.0 else 1.0
