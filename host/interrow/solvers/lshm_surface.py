"""LSHM's surface: one temperature for soil and leaves, and three sources of vapour.

Equation numbers are those of the sweet-corn study.
"""

from math import cos, pi, pow
from typing import Final

from interrow.solvers.interval import AirAboveCanopy
from interrow.solvers.louis import Drag, drag_conductance
from interrow_core.air import saturation_vapour_pressure
from interrow_core.numeric import NAN
from interrow_core.radiometry import black_body
from interrow_core.search import RootSearch, begin_search, refine

_MOST_ITERATIONS: Final = 80
_TOLERANCE: Final = 1e-3  # W m-2
_TELLING_SHORTFALL: Final = 0.5  # W m-2
_WIDEST_EXCESS: Final = 70.0  # K from the air


class Skin:
    """What is given for a step, and what is found. Fluxes and their limits are in W m-2."""

    def __init__(self) -> None:
        self.above_canopy = AirAboveCanopy()
        self.drag = Drag()
        self.absorbed = NAN  # sunlight and sky
        self.emissivity = NAN
        self.canopy_fraction = NAN  # share of the ground
        self.wet = NAN  # share of their leaves
        self.stomata = NAN  # conductance with water to spare, m s-1
        self.root_zone = NAN  # the share of it that the soil's water allows
        self.pore_humidity = NAN
        self.shelter = NAN  # s m-1, between the soil and the canopy's top
        self.max_from_leaves = NAN
        self.max_from_roots = NAN
        self.max_from_soil = NAN
        self.ground_slope = NAN  # G is this, times the excess over `ground_level`
        self.ground_level = NAN

        self.search = RootSearch()
        self.temperature = NAN
        self.net = NAN
        self.sensible = NAN
        self.ground = NAN
        self.from_leaves = NAN  # intercepted water; negative for dew
        self.from_roots = NAN
        self.from_soil = NAN
        self.unstressed = NAN


def stewart_factor(solar: float, temperature: float) -> float:
    """The share of their conductance that light and warmth allow (15b and 15c; Stewart 1988)."""
    if not 0.0 < temperature < 40.0:
        return 0.0
    light = 12.78 * solar / (11.57 * solar + 104.4)
    return min(light, 1.0) * temperature * pow(40.0 - temperature, 1.18) / 691.0


def pore_humidity(water: float, field_capacity: float) -> float:
    """Equation 13b."""
    return 0.5 * (1.0 - cos(pi * water / field_capacity)) if water < field_capacity else 1.0


def _in_series(first: float, second: float) -> float:
    return first * second / (first + second)


def _imbalance(skin: Skin, temperature: float) -> float:
    air = skin.above_canopy.air
    conductance = drag_conductance(skin.drag, temperature - air.temperature)
    saturation = saturation_vapour_pressure(temperature)
    per_pressure = air.heat_capacity / air.psychrometric
    drive = per_pressure * (saturation - air.vapour)
    if drive < 0.0:
        skin.from_leaves = skin.canopy_fraction * conductance * drive
        skin.from_soil = (1.0 - skin.canopy_fraction) * conductance * drive
        skin.from_roots = skin.unstressed = 0.0
    else:
        skin.from_leaves = min(
            skin.canopy_fraction * skin.wet * conductance * drive, skin.max_from_leaves
        )
        dry_leaves = skin.canopy_fraction * (1.0 - skin.wet) * drive
        skin.unstressed = dry_leaves * _in_series(conductance, skin.stomata)
        allowed = _in_series(conductance, skin.stomata * skin.root_zone)
        skin.from_roots = min(dry_leaves * allowed, skin.max_from_roots)
        from_pores = per_pressure * max(skin.pore_humidity * saturation - air.vapour, 0.0)
        sheltered = conductance / (1.0 + conductance * skin.shelter)
        skin.from_soil = min(
            (1.0 - skin.canopy_fraction) * sheltered * from_pores, skin.max_from_soil
        )
    skin.temperature = temperature
    skin.net = skin.absorbed - skin.emissivity * black_body(temperature)
    skin.sensible = air.heat_capacity * conductance * (temperature - air.temperature)
    skin.ground = skin.ground_slope * (temperature - skin.ground_level)
    latent = skin.from_leaves + skin.from_roots + skin.from_soil
    return skin.sensible + latent + skin.ground - skin.net


def _close(skin: Skin, guess: float) -> bool:
    air = skin.above_canopy.air
    slope = skin.ground_slope + 6.0 + 2.0 * air.heat_capacity * skin.drag.neutral
    low = max(air.temperature - _WIDEST_EXCESS, -99.0)
    high = min(air.temperature + _WIDEST_EXCESS, 99.0)
    begin_search(skin.search, guess, low, high, slope)
    for _ in range(_MOST_ITERATIONS):
        imbalance = _imbalance(skin, skin.search.guess)
        if refine(skin.search, imbalance, _TOLERANCE, 1e-12):
            return abs(imbalance) <= _TOLERANCE
    return False


def solve_skin_balance(skin: Skin, guess: float) -> bool:
    """Find the temperature that closes equation 1, and return whether it does."""
    is_closed = _close(skin, guess)
    if skin.unstressed - skin.from_roots > _TELLING_SHORTFALL:
        # With water to spare the leaves would be cooler, and so would want less than these.
        temperature = skin.temperature
        root_zone = skin.root_zone
        most_from_roots = skin.max_from_roots
        skin.root_zone = 1.0
        skin.max_from_roots = skin.unstressed
        _close(skin, temperature)
        unstressed = skin.from_roots
        skin.root_zone = root_zone
        skin.max_from_roots = most_from_roots
        _imbalance(skin, temperature)
        skin.unstressed = max(unstressed, skin.from_roots)
    return is_closed
