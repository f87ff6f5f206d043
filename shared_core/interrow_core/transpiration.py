"""A canopy's latent heat flux, by the Priestley-Taylor and Penman-Monteith equations.

The forms of the equations are those of Colaizzi et al. (2014).
"""

from typing import Final

from interrow_core.air import (
    air_heat_capacity,
    psychrometric_constant,
    saturation_slope,
    saturation_vapour_pressure,
    vapour_deficit,
)
from interrow_core.numeric import NAN, divide

PRIESTLEY_TAYLOR: Final = 1.26  # the coefficient alpha of a well-watered canopy
DAY_RESISTANCE: Final = 50.0  # s m-1, of a well-watered canopy
NIGHT_RESISTANCE: Final = 200.0  # s m-1
CLOSED_RESISTANCE: Final = 1000.0  # s m-1, with closed stomata
FULL_CANOPY_LAI: Final = 2.88  # of the reference grass (FAO-56), for which those resistances hold


class Air:
    """The air above a canopy, with the properties that follow from its state."""

    def __init__(self) -> None:
        self.temperature = NAN  # degC
        self.vapour = NAN  # vapour pressure, kPa
        self.pressure = NAN  # kPa
        self.deficit = NAN  # vapour pressure deficit, kPa
        self.slope = NAN  # of the saturation curve, kPa K-1
        self.psychrometric = NAN  # kPa K-1
        self.heat_capacity = NAN  # J m-3 K-1


def compute_air_properties(air: Air, temperature: float, vapour: float, pressure: float) -> None:
    """Fill `air` from its temperature [degC], vapour pressure [kPa] and pressure [kPa]."""
    air.temperature = temperature
    air.vapour = vapour
    air.pressure = pressure
    air.deficit = vapour_deficit(saturation_vapour_pressure(temperature), vapour)
    air.slope = saturation_slope(temperature)
    air.psychrometric = psychrometric_constant(pressure)
    air.heat_capacity = air_heat_capacity(temperature, vapour, pressure)


def priestley_taylor_flux(air: Air, energy: float, alpha: float) -> float:
    """Return the Priestley-Taylor latent heat flux [W m-2] (Colaizzi et al. 2014, equation 1).

    `energy` is the available energy [W m-2], and `alpha` is the Priestley-Taylor coefficient.
    """
    return alpha * energy * divide(air.slope, air.slope + air.psychrometric)


def penman_monteith_flux(air: Air, energy: float, r_air: float, r_canopy: float) -> float:
    """Return the Penman-Monteith latent heat flux [W m-2] (Colaizzi et al. 2014, equation 2).

    `energy` is the available energy [W m-2]. `r_air` and `r_canopy` are the aerodynamic and canopy
    resistances [s m-1].
    """
    return divide(
        air.slope * energy * r_air + air.heat_capacity * air.deficit,
        air.slope * r_air + air.psychrometric * (r_air + r_canopy),
    )
