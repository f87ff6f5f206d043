"""Modelled radiation, held to what was measured. The model still splits it between the sources."""

from typing import Final

from interrow_core.numeric import divide
from interrow_core.shortwave import NetRadiation

_DARKEST: Final = 0.03  # albedo; less is a covered or dead sensor, since open water has more
_BRIGHTEST: Final = 0.95  # fresh snow


def scale_to_reflected(shortwave: NetRadiation, solar: float, reflected: float) -> None:
    """Scale what is absorbed to what was not reflected, if that makes a possible albedo."""
    absorbed = shortwave.canopy + shortwave.soil
    if absorbed > 0.0 and _DARKEST * solar <= reflected <= _BRIGHTEST * solar:
        shortwave.canopy *= (solar - reflected) / absorbed
        shortwave.soil *= (solar - reflected) / absorbed


def canopy_radiation_fraction(shortwave: NetRadiation, sky: float, gaps: float) -> float:
    """The leaves' share of all the radiation that comes in, and so of any error in it."""
    return divide(shortwave.canopy + (1.0 - gaps) * sky, shortwave.canopy + shortwave.soil + sky)
