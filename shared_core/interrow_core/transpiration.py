"""Latent heat flux of a canopy, in the two forms of Colaizzi et al. (2014)."""

from typing import Final

from interrow_core.air import (
    air_heat_capacity,
    psychrometric_constant,
    saturation_slope,
    saturation_vapour_pressure,
    vapour_deficit,
)
from interrow_core.numeric import NAN, divide

PRIESTLEY_TAYLOR: Final = 1.26
DAY_RESISTANCE: Final = 50.0  # of a well-watered canopy
NIGHT_RESISTANCE: Final = 200.0
CLOSED_RESISTANCE: Final = 1000.0
FULL_CANOPY_LAI: Final = 2.88  # of the reference grass, to which those resistances belong (FAO-56)


class Air:
    """The air above a canopy, with the properties that follow from its state."""

    def __init__(self) -> None:
        self.temperature = NAN
        self.vapour = NAN
        self.pressure = NAN
        self.deficit = NAN
        self.slope = NAN  # kPa K-1
        self.psychrometric = NAN  # kPa K-1
        self.heat_capacity = NAN  # J m-3 K-1


def compute_air_properties(air: Air, temperature: float, vapour: float, pressure: float) -> None:
    air.temperature = temperature
    air.vapour = vapour
    air.pressure = pressure
    air.deficit = vapour_deficit(saturation_vapour_pressure(temperature), vapour)
    air.slope = saturation_slope(temperature)
    air.psychrometric = psychrometric_constant(pressure)
    air.heat_capacity = air_heat_capacity(temperature, vapour, pressure)


def priestley_taylor_flux(air: Air, energy: float, alpha: float) -> float:
    """Latent heat flux from available energy alone (equation 1)."""
    return alpha * energy * divide(air.slope, air.slope + air.psychrometric)


def penman_monteith_flux(air: Air, energy: float, r_air: float, r_canopy: float) -> float:
    """Latent heat flux from available energy and the air's dryness (equation 2)."""
    return divide(
        air.slope * energy * r_air + air.heat_capacity * air.deficit,
        air.slope * r_air + air.psychrometric * (r_air + r_canopy),
    )
