"""Models of the soil heat flux G as a function of the soil's net radiation.

G is positive into the soil.
"""

from math import cos, isnan, pi
from typing import Final

from interrow_core.numeric import NAN

# The values of `GroundFluxModel.method`. With MEASURED, G is never modelled.
MEASURED: Final = 0
RATIO: Final = 1
PHASE: Final = 2

NORMALIZED_RATIO: Final = 0.31  # the day's maximum G over its maximum soil net radiation
_PHASE_LEAD: Final = 2.0 * pi * 10800.0 / 86400.0  # rad; the ratio peaks 3 h before solar noon


class GroundFluxModel:
    """The choice of a model of soil heat flux, and its coefficients."""

    def __init__(self) -> None:
        self.method = RATIO
        self.ratio = 0.35  # of G to the soil's net radiation (Norman et al. 1995)
        self.amplitude = 0.15  # of the phase model, for Bushland cotton (Colaizzi et al. 2014)
        self.night_ratio = 0.5  # of the phase model


def phase_flux(model: GroundFluxModel, soil_net: float, hour_angle: float) -> float:
    """Return the soil heat flux [W m-2] by a ratio that varies with the time of day.

    This is the model of Santanello and Friedl (2003), as equation 5 of Colaizzi et al. (2014).
    `soil_net` is the soil's net radiation [W m-2], and `hour_angle` is the sun's [rad].
    """
    if not abs(hour_angle) <= 2.0 * pi:
        return NAN
    if soil_net > 0.0:
        return soil_net * model.amplitude * cos(hour_angle + _PHASE_LEAD)
    return soil_net * model.night_ratio


def normalized_flux(soil_net: float, daily_min: float, daily_max: float, ratio: float) -> float:
    """Return the soil heat flux [W m-2] by equation 4 of Colaizzi et al. (2016).

    `soil_net` is the soil's net radiation, and `daily_min` and `daily_max` are its extremes that
    day [W m-2]. The flux equals the net radiation at the minimum, and `ratio` times it at the
    maximum. If even the maximum is negative, the flux equals the net radiation all day.
    """
    if not daily_max > daily_min:
        return soil_net if daily_max == daily_min else NAN
    return daily_min + (soil_net - daily_min) / (daily_max - daily_min) * (
        min(ratio * daily_max, daily_max) - daily_min
    )


def ground_flux(
    model: GroundFluxModel, soil_net: float, hour_angle: float, known_ground: float
) -> float:
    """Return the soil heat flux [W m-2]: `known_ground`, or the model's value if that is NaN.

    `soil_net` is the soil's net radiation [W m-2], and `hour_angle` is the sun's [rad].
    """
    if not isnan(known_ground):
        return known_ground
    if model.method == RATIO:
        return model.ratio * soil_net
    if model.method == PHASE:
        return phase_flux(model, soil_net, hour_angle)
    return NAN
