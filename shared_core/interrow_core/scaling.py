"""A day's water use from one reading. Equation numbers are those of Colaizzi et al. (2014)."""

from math import isnan, sin
from typing import Final

from interrow_core.air import evaporated_depth
from interrow_core.numeric import NAN
from interrow_core.sky import LOW_SUN
from interrow_core.transpiration import PRIESTLEY_TAYLOR, Air, priestley_taylor_flux

# What becomes of a reading. Each fault is looked for only once those above it are ruled out.
NO_READING: Final = 0
WEATHER_GAP: Final = 1
SUN_TOO_LOW: Final = 2
LOW_DEMAND: Final = 3
REFERENCE_GAP: Final = 4
FLAT_REFERENCE: Final = 5
COLD_READING: Final = 6
NO_BALANCE: Final = 7
SCALED: Final = 8

# Both methods divide by the reference at the reading, so a small one magnifies every error.
MIN_SUN_FRACTION: Final = 0.6  # of noon's light above the air: 3.5 h from noon at an equinox
MIN_DEMAND: Final = 0.1  # mm h-1 of reference ET, or about 70 W m-2
MIN_RISE: Final = 2.0  # K of the reference above its minimum
MIN_RISE_FRACTION: Final = 0.5  # of its range that day, so that no error is more than doubled


def priestley_taylor_reference(air: Air, energy: float, seconds: float) -> float:
    """Reference ET [mm] of the Priestley-Taylor form, from the grass's available energy."""
    latent = priestley_taylor_flux(air, energy, PRIESTLEY_TAYLOR)
    return evaporated_depth(latent, air.temperature, seconds)


def sun_is_high(sun_elevation: float, noon_elevation: float) -> bool:
    """Whether it is far enough from dawn and dusk for a reading to be scaled."""
    if not LOW_SUN <= sun_elevation <= 2.0 or not LOW_SUN <= noon_elevation <= 2.0:
        return False
    return sin(sun_elevation) >= MIN_SUN_FRACTION * sin(noon_elevation)


def classify_reading(
    sun_elevation: float, noon_elevation: float, demand: float, daily_demand: float
) -> int:
    """Whether a reading can stand for its day.

    demand [mm h-1] is reference ET at the reading; daily_demand [mm] is that of the whole day.
    """
    if isnan(demand) or isnan(daily_demand):
        return WEATHER_GAP
    if not sun_is_high(sun_elevation, noon_elevation):
        return SUN_TOO_LOW
    if demand < MIN_DEMAND or not 0.0 < daily_demand <= 24.0 * demand:
        return LOW_DEMAND
    return SCALED


def scaled_depth(depth: float, reference_at_reading: float, reference: float) -> float:
    """E, T or ET [mm] over a span whose reference ET is `reference` (equation 8)."""
    if not reference_at_reading > 0.0:
        return NAN
    return depth / reference_at_reading * reference


def classify_rise(
    reading: float, reference_at_reading: float, reference_minimum: float, reference_maximum: float
) -> int:
    """Whether the day's reference curve can be stretched through a reading."""
    rise = reference_at_reading - reference_minimum
    span = reference_maximum - reference_minimum
    if isnan(rise) or isnan(span):
        return REFERENCE_GAP
    if rise < MIN_RISE or rise < MIN_RISE_FRACTION * span:
        return FLAT_REFERENCE
    if not reading >= reference_minimum:
        return COLD_READING  # the curve would be upside down
    return SCALED


def scaled_temperature(
    reading: float, reference_at_reading: float, reference: float, reference_minimum: float
) -> float:
    """Radiometric temperature when the reference curve is at `reference`.

    Equation 9, from Peters and Evett (2004). NaN for a reading taken too near dawn.
    """
    rise = reference_at_reading - reference_minimum
    if not rise >= MIN_RISE:
        return NAN
    return (
        reference_minimum + (reading - reference_minimum) * (reference - reference_minimum) / rise
    )
