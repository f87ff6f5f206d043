"""The crop water stress index and its two limits (Jackson et al. 1981; Colaizzi et al. 2014).

The lower limit, or *baseline*, is the temperature of a well-watered canopy. The upper, or *dry
limit*, is that of a canopy that does not transpire.
"""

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

MIN_AVAILABLE_ENERGY: Final = 100.0  # W m-2; in dimmer light, stomata close even in wet soil
MIN_LIMIT_SPAN: Final = 2.0  # K between the limits; an error of 0.5 K is then 0.25 in the index


class Stress:
    """The crop water stress index and its limits, for one interval."""

    def __init__(self) -> None:
        self.baseline = NAN  # degC, of a well-watered canopy
        self.dry = NAN  # degC, of a canopy that does not transpire
        self.index = NAN  # 0 at the baseline, and 1 at the dry limit


def thom_oliver_resistance(wind: float, wind_height: float, canopy_height: float) -> float:
    """Return the aerodynamic resistance [s m-1] of Thom and Oliver (1977).

    It stays finite in calm air. `wind` [m s-1] is measured at `wind_height`, and both heights are
    in m.
    """
    if not (wind >= 0.0 and 0.0 < canopy_height <= wind_height):
        return NAN
    above = wind_height - displacement_height(canopy_height)
    profile = logarithm(divide(above, roughness_length(canopy_height)))
    return 4.72 * profile * profile / (1.0 + 0.54 * wind)


def _temperature_at(air: Air, sensible: float, r_air: float) -> float:
    """Return the temperature [degC] of a surface that gives off this sensible heat [W m-2]."""
    return air.temperature + divide(sensible * r_air, air.heat_capacity)


def baseline_priestley_taylor(air: Air, energy: float, r_air: float) -> float:
    """Return a well-watered canopy's temperature [degC] (Colaizzi et al. 2014, equation 10).

    `energy` is the available energy [W m-2], and `r_air` is the aerodynamic resistance [s m-1].
    """
    latent = priestley_taylor_flux(air, energy, PRIESTLEY_TAYLOR)
    return _temperature_at(air, energy - latent, r_air)


def baseline_penman_monteith(air: Air, energy: float, r_air: float, r_canopy: float) -> float:
    """Return a well-watered canopy's temperature [degC] (Colaizzi et al. 2014, equation 11).

    `energy` is the available energy [W m-2]. `r_air` and `r_canopy` are the aerodynamic and canopy
    resistances [s m-1].
    """
    latent = penman_monteith_flux(air, energy, r_air, r_canopy)
    return _temperature_at(air, energy - latent, r_air)


def well_watered_baseline(air: Air, energy: float, r_air: float) -> float:
    """Return the Penman-Monteith baseline [degC], with the canopy resistance of day or of night.

    It is night if the available `energy` [W m-2] is negative. `r_air` is the aerodynamic resistance
    [s m-1].
    """
    r_canopy = NIGHT_RESISTANCE if energy < 0.0 else DAY_RESISTANCE
    return baseline_penman_monteith(air, energy, r_air, r_canopy)


def dry_limit(air: Air, energy: float, r_air: float) -> float:
    """Return the temperature [degC] of a canopy that does not transpire (Jackson et al. 1981).

    All the available `energy` [W m-2] becomes sensible heat, which crosses the aerodynamic
    resistance `r_air` [s m-1].
    """
    return _temperature_at(air, energy, r_air)


def stress_index(temperature: float, baseline: float, dry: float) -> float:
    """Return the crop water stress index, from 0 to 1 (Jackson et al. 1981).

    The arguments are the canopy's temperature and its two limits [degC]. The result is NaN if the
    limits are less than MIN_LIMIT_SPAN apart.
    """
    span = dry - baseline
    return clamp((temperature - baseline) / span, 0.0, 1.0) if span >= MIN_LIMIT_SPAN else NAN


def compute_stress(
    stress: Stress, air: Air, energy: float, r_air: float, sun_elevation: float, surface: float
) -> None:
    """Fill `stress` for a surface whose temperature is `surface` [degC].

    `energy` is the available energy [W m-2], `r_air` is the aerodynamic resistance [s m-1], and
    `sun_elevation` is in radians. The baseline is given at all hours, but the dry limit and the
    index are NaN under a low sun or in dim light.
    """
    stress.baseline = well_watered_baseline(air, energy, r_air)
    stress.dry = stress.index = NAN
    if isnan(stress.baseline) or not (sun_elevation >= LOW_SUN and energy >= MIN_AVAILABLE_ENERGY):
        return
    stress.dry = dry_limit(air, energy, r_air)
    stress.index = stress_index(surface, stress.baseline, stress.dry)
