"""Adjustment of modelled radiation to measured totals.

The model still decides how a total is divided between the canopy and the soil.
"""

from typing import Final

from interrow_core.numeric import divide
from interrow_core.shortwave import NetRadiation

_MIN_ALBEDO: Final = (
    0.03  # albedo; less means a covered or dead sensor, as even open water has more
)
_MAX_ALBEDO: Final = 0.95  # albedo of fresh snow


def scale_to_reflected(shortwave: NetRadiation, solar: float, reflected: float) -> None:
    """Scale the absorbed sunlight so that it sums to `solar` minus `reflected` [W m-2].

    `shortwave` is left unchanged if the two measurements give an impossible albedo.
    """
    absorbed = shortwave.canopy + shortwave.soil
    if absorbed > 0.0 and _MIN_ALBEDO * solar <= reflected <= _MAX_ALBEDO * solar:
        shortwave.canopy *= (solar - reflected) / absorbed
        shortwave.soil *= (solar - reflected) / absorbed


def canopy_radiation_fraction(shortwave: NetRadiation, sky: float, gaps: float) -> float:
    """Return the leaves' fraction of the incoming radiation, and so of any error in it.

    `shortwave` is the absorbed sunlight, and `sky` the incoming longwave [W m-2]. `gaps` is the
    fraction of the sky that the soil sees.
    """
    return divide(shortwave.canopy + (1.0 - gaps) * sky, shortwave.canopy + shortwave.soil + sky)
