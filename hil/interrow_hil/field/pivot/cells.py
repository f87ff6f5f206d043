"""The big leaf and its soil for all of a pivot's cells at once, with leaves that can be wet."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from interrow.compiled import Floats
from interrow_hil.field.crop import AIR_HEAT_CAPACITY, EVAPORABLE_WATER, LATENT_HEAT, PSYCHROMETRIC
from interrow_hil.field.weather import (
    MEAN_AIR_TEMPERATURE,
    black_body_emission,
    saturation_pressure,
)

_ROOT_CAPACITY = (150.0, 60.0)  # mm that roots can take, in the best soil and in the worst
_INITIAL_ROOT_WATER = (0.7, 0.2)  # as a fraction of that capacity
_INITIAL_SURFACE_WATER = 0.2
_LEAF_FILM = 0.15  # mm that a unit of leaf area holds
_SOIL_HEAT_CAPACITY = 1.2e5  # J m-2 K-1, of the force-restore method's surface layer
_RESTORE_CONDUCTANCE = _SOIL_HEAT_CAPACITY * 2 * np.pi / 86400  # W m-2 K-1
_TO_LATENT = AIR_HEAT_CAPACITY / PSYCHROMETRIC


class Forcing(NamedTuple):
    """The weather and exposure of one step, or of several. See `Weather` and `Exposure`."""

    air_temperature: Floats
    vapour_pressure: Floats
    sky_longwave: Floats
    rain: Floats  # mm s-1
    lai: Floats
    gap_fraction: Floats
    air_conductance: Floats
    soil_conductance: Floats
    stomatal_conductance: Floats
    leaf_shortwave: Floats
    soil_shortwave: Floats


class LeafState(NamedTuple):
    """A leaf's temperature [degC] and its losses of latent heat."""

    temperature: Floats
    transpiration: Floats  # W m-2
    film_evaporation: Floats  # W m-2, from the film of water on it


def stomatal_opening(root_water: Floats) -> Floats:
    """Return how open the stomata are. They start to close when half of the root water is gone."""
    return np.minimum(1.0, (root_water / 0.5) ** 2 + 0.01)


def step_leaf_balance(
    forcing: Forcing, t_leaf: Floats, t_soil: Floats, wetness: Floats, opening: Floats | float
) -> LeafState:
    """Take one step of Newton's method on the leaf's energy balance.

    `wetness` is the fraction of the leaf under a film of water, and `opening` that of
    `stomatal_opening`.
    """
    through_stomata = (
        _TO_LATENT
        * (1 - wetness)
        / (1 / forcing.air_conductance + 1 / (forcing.stomatal_conductance * opening))
    )
    from_film = _TO_LATENT * forcing.air_conductance * wetness
    latent_per_kpa = through_stomata + from_film
    sensible_per_kelvin = AIR_HEAT_CAPACITY * forcing.air_conductance
    saturation = saturation_pressure(t_leaf)
    net = forcing.leaf_shortwave + (1 - forcing.gap_fraction) * (
        forcing.sky_longwave + black_body_emission(t_soil) - 2 * black_body_emission(t_leaf)
    )
    imbalance = (
        net
        - sensible_per_kelvin * (t_leaf - forcing.air_temperature)
        - latent_per_kpa * (saturation - forcing.vapour_pressure)
    )
    change = imbalance / (
        sensible_per_kelvin + latent_per_kpa * saturation * 0.06 + 12 * (1 - forcing.gap_fraction)
    )
    deficit = np.maximum(saturation * (1 + 0.06 * change) - forcing.vapour_pressure, 0)
    return LeafState(t_leaf + change, through_stomata * deficit, from_film * deficit)


@dataclass
class Cells:
    """The water and temperatures [degC] of every cell."""

    root_capacity: Floats  # mm
    root_water: Floats  # This and the next two are fractions of capacity.
    surface_water: Floats
    leaf_wetness: Floats
    t_leaf: Floats
    t_leaf_watered: Floats  # as it would be with its stomata open
    t_soil: Floats
    t_deep_soil: Floats

    @classmethod
    def from_soil_poorness(cls, poorness: Floats, air: float) -> Self:
        """Return cells at the air's temperature, with soils from 0 (best) to 1 (worst)."""
        capacity, root_water = (
            np.interp(poorness, [0, 1], extremes)
            for extremes in (_ROOT_CAPACITY, _INITIAL_ROOT_WATER)
        )
        uniform_values = (_INITIAL_SURFACE_WATER, 0.0, air, air, air, MEAN_AIR_TEMPERATURE)
        return cls(
            capacity, root_water, *(np.full(len(poorness), value) for value in uniform_values)
        )

    def _step_soil(self, forcing: Forcing, seconds: float) -> Floats:
        """Step the surface's temperature implicitly, and return its evaporation [W m-2]."""
        latent_per_kpa = _TO_LATENT / (
            1 / forcing.soil_conductance + 2500 * (1 - self.surface_water) ** 2
        )
        latent_per_kpa *= np.minimum(1.0, 5 * self.surface_water)
        saturation, sensible_per_kelvin = (
            saturation_pressure(self.t_soil),
            AIR_HEAT_CAPACITY * forcing.soil_conductance,
        )
        latent = latent_per_kpa * (saturation - forcing.vapour_pressure)
        from_leaves = (1 - forcing.gap_fraction) * black_body_emission(self.t_leaf)
        longwave = forcing.gap_fraction * forcing.sky_longwave + from_leaves
        ground = (
            forcing.soil_shortwave
            + longwave
            - black_body_emission(self.t_soil)
            - sensible_per_kelvin * (self.t_soil - forcing.air_temperature)
        )
        imbalance = ground - latent - _RESTORE_CONDUCTANCE * (self.t_soil - self.t_deep_soil)
        self.t_soil += imbalance / (
            _SOIL_HEAT_CAPACITY / seconds
            + 6
            + sensible_per_kelvin
            + latent_per_kpa * saturation * 0.06
        )
        self.t_deep_soil += (self.t_soil - self.t_deep_soil) * seconds / 86400
        return np.asarray(latent)

    def step(self, forcing: Forcing, seconds: float, irrigation: Floats) -> tuple[Floats, Floats]:
        """Advance by `seconds`, and return the actual and the well-watered transpiration [mm].

        Rain and `irrigation` [mm] are added at the end of the step.
        """
        mm_per_watt, film_capacity = seconds / LATENT_HEAT, _LEAF_FILM * forcing.lai
        leaf = step_leaf_balance(
            forcing, self.t_leaf, self.t_soil, self.leaf_wetness, stomatal_opening(self.root_water)
        )
        watered = step_leaf_balance(
            forcing, self.t_leaf_watered, self.t_soil, self.leaf_wetness, 1.0
        )
        self.t_leaf, self.t_leaf_watered = leaf.temperature, watered.temperature
        evaporation = self._step_soil(forcing, seconds) * mm_per_watt

        intercepted = np.maximum(
            self.leaf_wetness * film_capacity - leaf.film_evaporation * mm_per_watt, 0
        )
        intercepted += irrigation + forcing.rain * seconds
        self.leaf_wetness = np.minimum(intercepted / film_capacity, 1)
        gain = intercepted - self.leaf_wetness * film_capacity - evaporation
        transpired = leaf.transpiration * mm_per_watt
        self.surface_water = (self.surface_water + gain / EVAPORABLE_WATER).clip(0, 1)
        # Water beyond the root zone's capacity drains away.
        self.root_water = (self.root_water + (gain - transpired) / self.root_capacity).clip(0, 1)
        return transpired, watered.transpiration * mm_per_watt
