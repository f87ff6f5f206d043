"""The daily water accounts of FAO-56 (Allen et al. 1998). Depths of water are in mm."""

from collections.abc import Callable
from typing import NamedTuple

from interrow.models.horizons import SoilHorizon

_WETTING_RAIN = 3.0  # less leaves the wetted share as it was (table 20)


def water_above_depth(
    horizons: list[SoilHorizon], depth: float, water: Callable[[SoilHorizon], float]
) -> float:
    """Above a depth [m], at each horizon's water content."""
    return 1000 * sum(water(it) * max(min(it.bottom, depth) - it.top, 0) for it in horizons)


def _bounded(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


class EvaporationLayer:
    """The layer that dries by evaporation. It starts dry."""

    def __init__(self, total: float, ready: float, wetted_by_irrigation: float) -> None:
        self._total, self._ready, self._by_irrigation = total, ready, wetted_by_irrigation
        self._depletion, self._wetted = total, 1.0

    def step(
        self, demand: float, rain: float, applied: float, basal: float, most: float, cover: float
    ) -> float:
        """The day's Ke (equations 71 to 79). Its wetting counts from the next day."""
        if applied > 0:
            self._wetted = self._by_irrigation
        elif rain >= _WETTING_RAIN:
            self._wetted = 1.0
        exposed = max(min(1 - cover, self._wetted), 0.01)
        reduction = _bounded((self._total - self._depletion) / (self._total - self._ready), 0, 1)
        coefficient = min(reduction * (most - basal), exposed * most)
        left = max(self._depletion - rain - applied / self._wetted, 0)
        self._depletion = _bounded(left + coefficient * demand / exposed, 0, self._total)
        return coefficient


class RootZoneDay(NamedTuple):
    stress: float  # Ks
    depletion: float  # at the day's end
    drainage: float  # below the deepest that roots will reach
    available: float
    readily_available: float


class RootZone:
    """With the soil that the roots have yet to reach, which stores what passes them."""

    def __init__(
        self, horizons: list[SoilHorizon], depth: float, deepest: float, share: float
    ) -> None:
        self._horizons, self._share = horizons, share
        own, whole = (
            water_above_depth(horizons, it, lambda h: h.hydraulics.field_capacity - h.initial_water)
            for it in (depth, deepest)
        )
        self._depletion, self._below = own, whole - own
        self._available, self._most = self._available_to(depth), self._available_to(deepest)

    def _available_to(self, depth: float) -> float:
        return water_above_depth(
            self._horizons,
            depth,
            lambda h: h.hydraulics.field_capacity - h.hydraulics.wilting_point,
        )

    def _grow(self, depth: float) -> None:
        if (available := self._available_to(depth)) > self._available:
            reached = self._below * (available - self._available) / (self._most - self._available)
            self._depletion += reached
            self._below -= reached
            self._available = available

    def step(self, depth: float, water: float, uptake: float, evaporation: float) -> RootZoneDay:
        """Equations 82 to 88. `uptake` is the unstressed crop's."""
        self._grow(depth)
        share = _bounded(self._share + 0.04 * (5 - uptake - evaporation), 0.1, 0.8)
        left = self._available - self._depletion
        stress = _bounded(left / ((1 - share) * self._available), 0, 1)
        if stress * uptake > (there := max(left + water, 0)):  # as shallow roots may in a day
            stress = there / uptake
        self._depletion += stress * uptake + evaporation - water
        self._below += min(self._depletion, 0)
        drainage = max(-self._below, 0)
        self._depletion, self._below = max(self._depletion, 0), max(self._below, 0)
        return RootZoneDay(
            stress, self._depletion, drainage, self._available, share * self._available
        )
