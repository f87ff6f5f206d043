"""The daily water balances of the soil's surface layer and the root zone, as in FAO-56.

The numbers of equations and tables are those of Allen et al. (1998). Depths of water are in mm, and
depths of soil are in m.
"""

from collections.abc import Callable
from typing import NamedTuple

from interrow.models.horizons import SoilHorizon

_WETTING_RAIN = 3.0  # mm; less rain leaves the wetted fraction unchanged (table 20)


def water_above_depth(
    horizons: list[SoilHorizon], depth: float, water: Callable[[SoilHorizon], float]
) -> float:
    """Return the water [mm] above a depth [m], where `water` gives a horizon's content [m3 m-3]."""
    return 1000 * sum(
        water(horizon) * max(min(horizon.bottom, depth) - horizon.top, 0) for horizon in horizons
    )


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


class EvaporationLayer:
    """The surface layer of soil, which dries by evaporation. It starts dry.

    The arguments are FAO-56's TEW and REW [mm], and the fraction of the surface that irrigation
    wets.
    """

    def __init__(
        self, total_evaporable: float, readily_evaporable: float, wetted_by_irrigation: float
    ) -> None:
        self._total_evaporable = total_evaporable
        self._readily_evaporable = readily_evaporable
        self._wetted_by_irrigation = wetted_by_irrigation
        self._depletion, self._wetted = total_evaporable, 1.0

    def step(
        self,
        demand: float,
        rain: float,
        irrigation: float,
        basal: float,
        max_coefficient: float,
        cover: float,
    ) -> float:
        """Advance by a day and return its evaporation coefficient Ke (equations 71 to 79).

        `demand` is reference ET, `basal` is Kcb, `max_coefficient` is Kc max, and `cover` is the
        fraction of the ground that plants cover. A day's wetting takes effect on the next day.
        """
        if irrigation > 0:
            self._wetted = self._wetted_by_irrigation
        elif rain >= _WETTING_RAIN:
            self._wetted = 1.0
        exposed = max(min(1 - cover, self._wetted), 0.01)
        reduction = _clip(
            (self._total_evaporable - self._depletion)
            / (self._total_evaporable - self._readily_evaporable),
            0,
            1,
        )
        coefficient = min(reduction * (max_coefficient - basal), exposed * max_coefficient)
        after_wetting = max(self._depletion - rain - irrigation / self._wetted, 0)
        self._depletion = _clip(
            after_wetting + coefficient * demand / exposed, 0, self._total_evaporable
        )
        return coefficient


class RootZoneDay(NamedTuple):
    """The state of the root zone on one day. All but `stress` are in mm."""

    stress: float  # The coefficient Ks, which is 1 for no stress.
    depletion: float  # Below field capacity, at the day's end.
    drainage: float  # Past the greatest depth that the roots will reach.
    available: float  # TAW
    readily_available: float  # RAW


class RootZone:
    """The water in a growing root zone, and in the soil that the roots have yet to reach.

    That deeper soil stores the water that passes the roots. `depth` and `max_depth` are the roots'
    initial and final depths, and `depletion_fraction` is FAO-56's p.
    """

    def __init__(
        self, horizons: list[SoilHorizon], depth: float, max_depth: float, depletion_fraction: float
    ) -> None:
        self._horizons, self._depletion_fraction = horizons, depletion_fraction
        in_root_zone, in_profile = (
            water_above_depth(
                horizons,
                bottom,
                lambda horizon: horizon.hydraulics.field_capacity - horizon.initial_water,
            )
            for bottom in (depth, max_depth)
        )
        self._depletion, self._depletion_below = in_root_zone, in_profile - in_root_zone
        self._available = self._available_to(depth)
        self._max_available = self._available_to(max_depth)

    def _available_to(self, depth: float) -> float:
        """Return the water between field capacity and the wilting point, down to this depth."""
        return water_above_depth(
            self._horizons,
            depth,
            lambda horizon: horizon.hydraulics.field_capacity - horizon.hydraulics.wilting_point,
        )

    def _grow(self, depth: float) -> None:
        """Deepen the root zone, which takes over its share of the depletion below it."""
        if (available := self._available_to(depth)) > self._available:
            reached = (
                self._depletion_below
                * (available - self._available)
                / (self._max_available - self._available)
            )
            self._depletion += reached
            self._depletion_below -= reached
            self._available = available

    def step(self, depth: float, water: float, uptake: float, evaporation: float) -> RootZoneDay:
        """Advance by a day with roots of this depth, and return the day (equations 82 to 88).

        `water` is the rain and irrigation, and `uptake` is what the crop would use without stress.
        """
        self._grow(depth)
        fraction = _clip(self._depletion_fraction + 0.04 * (5 - uptake - evaporation), 0.1, 0.8)
        remaining = self._available - self._depletion
        stress = _clip(remaining / ((1 - fraction) * self._available), 0, 1)
        # Shallow roots could otherwise take more in a day than the zone holds.
        if stress * uptake > (extractable := max(remaining + water, 0)):
            stress = extractable / uptake
        self._depletion += stress * uptake + evaporation - water
        self._depletion_below += min(self._depletion, 0)
        drainage = max(-self._depletion_below, 0)
        self._depletion = max(self._depletion, 0)
        self._depletion_below = max(self._depletion_below, 0)
        return RootZoneDay(
            stress, self._depletion, drainage, self._available, fraction * self._available
        )
