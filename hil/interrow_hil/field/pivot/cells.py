"""The big leaf and its soil, for many cells at once. Here leaves can also be wet."""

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

_ROOT_STORE = (150.0, 60.0)  # mm that roots can take, in the best soil and in the worst
_FIRST_ROOTS = (0.7, 0.2)  # the share of it that is there at the start
_FIRST_SKIN = 0.2
_FILM = 0.15  # mm that a unit of leaf area holds
_SOIL_HEAT = 1.2e5  # J m-2 K-1, of the layer that follows the day (force-restore)
_RESTORE = _SOIL_HEAT * 2 * np.pi / 86400  # W m-2 K-1
_TO_LATENT = AIR_HEAT_CAPACITY / PSYCHROMETRIC


class Forcing(NamedTuple):
    """Of one step for all cells, or with a value for each. See Weather and Exposure."""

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
    temperature: Floats
    transpiration: Floats  # W m-2
    film_evaporation: Floats  # W m-2, from the film of water on it


def stomatal_opening(roots: Floats) -> Floats:
    """Of the stomata, which start to close when half of the store is gone."""
    return np.minimum(1.0, (roots / 0.5) ** 2 + 0.01)


def step_leaf_balance(
    now: Forcing, leaf: Floats, soil: Floats, wet: Floats, opened: Floats | float
) -> LeafState:
    """One step of Newton's method on the leaf's balance. `wet` is the share under a film."""
    through_stomata = (
        _TO_LATENT * (1 - wet) / (1 / now.air_conductance + 1 / (now.stomatal_conductance * opened))
    )
    from_film = _TO_LATENT * now.air_conductance * wet
    to_vapour, to_heat, inside = (
        through_stomata + from_film,
        AIR_HEAT_CAPACITY * now.air_conductance,
        saturation_pressure(leaf),
    )
    net = now.leaf_shortwave + (1 - now.gap_fraction) * (
        now.sky_longwave + black_body_emission(soil) - 2 * black_body_emission(leaf)
    )
    excess = (
        net - to_heat * (leaf - now.air_temperature) - to_vapour * (inside - now.vapour_pressure)
    )
    change = excess / (to_heat + to_vapour * inside * 0.06 + 12 * (1 - now.gap_fraction))
    deficit = np.maximum(inside * (1 + 0.06 * change) - now.vapour_pressure, 0)
    return LeafState(leaf + change, through_stomata * deficit, from_film * deficit)


@dataclass
class Cells:
    root_capacity: Floats
    root_water: Floats  # these three are shares of what each can hold
    surface_water: Floats
    leaf_wetness: Floats
    t_leaf: Floats
    t_leaf_watered: Floats  # as it would be with its stomata open
    t_soil: Floats
    t_deep_soil: Floats

    @classmethod
    def from_soil_poorness(cls, poorness: Floats, air: float) -> Self:
        store, roots = (np.interp(poorness, [0, 1], it) for it in (_ROOT_STORE, _FIRST_ROOTS))
        rest = (_FIRST_SKIN, 0.0, air, air, air, MEAN_AIR_TEMPERATURE)
        return cls(store, roots, *(np.full(len(poorness), it) for it in rest))

    def _warm_soil(self, now: Forcing, seconds: float) -> Floats:
        """Step the surface's temperature implicitly, and return its evaporation [W m-2]."""
        to_vapour = _TO_LATENT / (1 / now.soil_conductance + 2500 * (1 - self.surface_water) ** 2)
        to_vapour *= np.minimum(1.0, 5 * self.surface_water)
        inside, to_heat = saturation_pressure(self.t_soil), AIR_HEAT_CAPACITY * now.soil_conductance
        latent = to_vapour * (inside - now.vapour_pressure)
        above = now.gap_fraction * now.sky_longwave + (1 - now.gap_fraction) * black_body_emission(
            self.t_leaf
        )
        ground = (
            now.soil_shortwave
            + above
            - black_body_emission(self.t_soil)
            - to_heat * (self.t_soil - now.air_temperature)
        )
        excess = ground - latent - _RESTORE * (self.t_soil - self.t_deep_soil)
        self.t_soil += excess / (_SOIL_HEAT / seconds + 6 + to_heat + to_vapour * inside * 0.06)
        self.t_deep_soil += (self.t_soil - self.t_deep_soil) * seconds / 86400
        return np.asarray(latent)

    def step(self, now: Forcing, seconds: float, irrigation: Floats) -> tuple[Floats, Floats]:
        """Transpiration, and what it would be with water to spare [mm]. The water falls last."""
        as_depth, film = seconds / LATENT_HEAT, _FILM * now.lai
        leaf = step_leaf_balance(
            now, self.t_leaf, self.t_soil, self.leaf_wetness, stomatal_opening(self.root_water)
        )
        watered = step_leaf_balance(now, self.t_leaf_watered, self.t_soil, self.leaf_wetness, 1.0)
        self.t_leaf, self.t_leaf_watered = leaf.temperature, watered.temperature
        evaporation = self._warm_soil(now, seconds) * as_depth

        held = np.maximum(self.leaf_wetness * film - leaf.film_evaporation * as_depth, 0)
        held += irrigation + now.rain * seconds
        self.leaf_wetness = np.minimum(held / film, 1)
        gain = held - self.leaf_wetness * film - evaporation
        used = leaf.transpiration * as_depth
        self.surface_water = (self.surface_water + gain / EVAPORABLE_WATER).clip(0, 1)
        self.root_water = (self.root_water + (gain - used) / self.root_capacity).clip(
            0, 1
        )  # the rest drains
        return used, watered.transpiration * as_depth
