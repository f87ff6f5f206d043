"""The crop water stress index and its two limits (Jackson et al. 1981; Colaizzi et al. 2014)."""

from math import isnan
from typing import Final

from interrow_core.numeric import NAN, clamp, divide, logarithm
from interrow_core.roughness import displacement_height, roughness_length
from interrow_core.sky import LOW_SUN
from interrow_core.transpiration import (
    DAY_RESISTANCE,
    NIGHT_RESISTANCE,
    PRIESTLEY_TAYLOR,
    Air,
    penman_monteith_flux,
    priestley_taylor_flux,
)

MIN_AVAILABLE_ENERGY: Final = 100.0  # W m-2; in dimmer light stomata close whatever the soil holds
MIN_LIMIT_SPAN: Final = (
    2.0  # K between the limits; a thermometer's 0.5 K is then a quarter of the scale
)


class Stress:
    def __init__(self) -> None:
        self.baseline = NAN  # temperature of a well-watered canopy
        self.dry = NAN  # of a canopy that does not transpire
        self.index = NAN


def thom_oliver_resistance(wind: float, wind_height: float, canopy_height: float) -> float:
    """Aerodynamic resistance (Thom and Oliver 1977), which stays finite in calm air."""
    if not (wind >= 0.0 and 0.0 < canopy_height <= wind_height):
        return NAN
    above = wind_height - displacement_height(canopy_height)
    profile = logarithm(divide(above, roughness_length(canopy_height)))
    return 4.72 * profile * profile / (1.0 + 0.54 * wind)


def _temperature_at(air: Air, sensible: float, r_air: float) -> float:
    return air.temperature + divide(sensible * r_air, air.heat_capacity)


def baseline_priestley_taylor(air: Air, energy: float, r_air: float) -> float:
    """Temperature of a well-watered canopy (equation 10)."""
    latent = priestley_taylor_flux(air, energy, PRIESTLEY_TAYLOR)
    return _temperature_at(air, energy - latent, r_air)


def baseline_penman_monteith(air: Air, energy: float, r_air: float, r_canopy: float) -> float:
    """Temperature of a well-watered canopy (equation 11)."""
    latent = penman_monteith_flux(air, energy, r_air, r_canopy)
    return _temperature_at(air, energy - latent, r_air)


def well_watered_baseline(air: Air, energy: float, r_air: float) -> float:
    """Equation 11, with the canopy resistance of day or night."""
    r_canopy = NIGHT_RESISTANCE if energy < 0.0 else DAY_RESISTANCE
    return baseline_penman_monteith(air, energy, r_air, r_canopy)


def dry_limit(air: Air, energy: float, r_air: float) -> float:
    """Temperature of a canopy that turns all its available energy into sensible heat."""
    return _temperature_at(air, energy, r_air)


def stress_index(temperature: float, baseline: float, dry: float) -> float:
    span = dry - baseline
    return clamp((temperature - baseline) / span, 0.0, 1.0) if span >= MIN_LIMIT_SPAN else NAN


def compute_stress(
    stress: Stress, air: Air, energy: float, r_air: float, sun_elevation: float, surface: float
) -> None:
    """Give the baseline at all hours, and the dry limit and index where they mean something."""
    stress.baseline = well_watered_baseline(air, energy, r_air)
    stress.dry = stress.index = NAN
    if isnan(stress.baseline) or not (sun_elevation >= LOW_SUN and energy >= MIN_AVAILABLE_ENERGY):
        return
    stress.dry = dry_limit(air, energy, r_air)
    stress.index = stress_index(surface, stress.baseline, stress.dry)
