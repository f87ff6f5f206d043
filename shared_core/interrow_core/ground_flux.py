"""Soil heat flux modelled as a share of the soil's net radiation."""

from math import cos, isnan, pi
from typing import Final

from interrow_core.numeric import NAN

MEASURED: Final = 0  # so never modelled
RATIO: Final = 1
PHASE: Final = 2

NORMALIZED_RATIO: Final = 0.31  # the day's greatest G over its greatest soil net radiation
_PHASE_LEAD: Final = 2.0 * pi * 10800.0 / 86400.0


class GroundFluxModel:
    def __init__(self) -> None:
        self.method = RATIO
        self.ratio = 0.35  # Norman et al. (1995)
        self.amplitude = 0.15  # of the phase model, for Bushland cotton (Colaizzi et al. 2014)
        self.night_ratio = 0.5  # of the phase model


def phase_flux(model: GroundFluxModel, soil_net: float, hour_angle: float) -> float:
    """Santanello and Friedl (2003), as equation 5 of Colaizzi et al. (2014)."""
    if not abs(hour_angle) <= 2.0 * pi:
        return NAN
    if soil_net > 0.0:
        return soil_net * model.amplitude * cos(hour_angle + _PHASE_LEAD)
    return soil_net * model.night_ratio


def normalized_flux(soil_net: float, least: float, most: float, ratio: float) -> float:
    """Equation 4 of Colaizzi et al. (2016), given the day's least and most soil net radiation.

    In a day with no gain at all, the soil makes up each loss, as it does the least.
    """
    if not most > least:
        return soil_net if most == least else NAN
    return least + (soil_net - least) / (most - least) * (min(ratio * most, most) - least)


def ground_flux(model: GroundFluxModel, soil_net: float, hour_angle: float, known: float) -> float:
    """Soil heat flux, positive into the soil. One that is known beforehand stands."""
    if not isnan(known):
        return known
    if model.method == RATIO:
        return model.ratio * soil_net
    if model.method == PHASE:
        return phase_flux(model, soil_net, hour_angle)
    return NAN
