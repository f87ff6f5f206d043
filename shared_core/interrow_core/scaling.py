"""Scaling of one reading to a whole day (Colaizzi et al. 2014).

There are two methods. One scales the evapotranspiration (ET) at the reading by reference ET. The
other scales the surface temperature by a reference temperature curve. The `classify` functions say
whether a reading is fit for them.
"""

from math import isnan, sin
from typing import Final

from interrow_core.air import evaporated_depth
from interrow_core.numeric import NAN
from interrow_core.sky import LOW_SUN
from interrow_core.transpiration import PRIESTLEY_TAYLOR, Air, priestley_taylor_flux

# The status of a reading. The first fault in this list that applies is the one reported.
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
MIN_SUN_FRACTION: Final = 0.6  # of noon's extraterrestrial radiation: 3.5 h from noon at an equinox
MIN_DEMAND: Final = 0.1  # mm h-1 of reference ET, or about 70 W m-2
MIN_RISE: Final = 2.0  # K of the reference above its minimum
MIN_RISE_FRACTION: Final = 0.5  # of the reference's daily range, so that errors at most double


def priestley_taylor_reference(air: Air, energy: float, seconds: float) -> float:
    """Return the Priestley-Taylor reference ET [mm] in `seconds`.

    `energy` is the net radiation minus the soil heat flux of the reference grass [W m-2].
    """
    latent = priestley_taylor_flux(air, energy, PRIESTLEY_TAYLOR)
    return evaporated_depth(latent, air.temperature, seconds)


def sun_is_high(sun_elevation: float, noon_elevation: float) -> bool:
    """Return whether the time is far enough from dawn and dusk for a reading to be scaled.

    The arguments are the sun's elevations [rad] at the reading and at solar noon.
    """
    if not LOW_SUN <= sun_elevation <= 2.0 or not LOW_SUN <= noon_elevation <= 2.0:
        return False
    return sin(sun_elevation) >= MIN_SUN_FRACTION * sin(noon_elevation)


def classify_reading(
    sun_elevation: float, noon_elevation: float, demand: float, daily_demand: float
) -> int:
    """Return SCALED, or the reason why a reading cannot represent its day.

    The sun's elevations are in radians. `demand` is reference ET at the reading [mm h-1], and
    `daily_demand` is reference ET for the whole day [mm].
    """
    if isnan(demand) or isnan(daily_demand):
        return WEATHER_GAP
    if not sun_is_high(sun_elevation, noon_elevation):
        return SUN_TOO_LOW
    if demand < MIN_DEMAND or not 0.0 < daily_demand <= 24.0 * demand:
        return LOW_DEMAND
    return SCALED


def scaled_depth(depth: float, reference_at_reading: float, reference: float) -> float:
    """Return evaporation, transpiration or ET [mm] scaled to a longer period.

    `depth` and `reference_at_reading` are that quantity and reference ET in the reading's interval,
    and `reference` is reference ET in the period [mm]. This is equation 8 of Colaizzi et al.
    (2014).
    """
    if not reference_at_reading > 0.0:
        return NAN
    return depth / reference_at_reading * reference


def classify_rise(
    reading: float, reference_at_reading: float, reference_minimum: float, reference_maximum: float
) -> int:
    """Return SCALED, or the reason why the reference curve cannot be scaled through a reading.

    The arguments are the reading, and the reference curve's temperatures at that time and at its
    daily extremes [degC].
    """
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
    """Return the radiometric temperature [degC] at the time when the reference is at `reference`.

    This is equation 9 of Colaizzi et al. (2014), from Peters and Evett (2004). All the arguments
    are in degC. The result is NaN if the reference had hardly risen above its daily minimum at the
    time of the reading, as near dawn.
    """
    rise = reference_at_reading - reference_minimum
    if not rise >= MIN_RISE:
        return NAN
    return (
        reference_minimum + (reading - reference_minimum) * (reference - reference_minimum) / rise
    )
