"""The cover and resistance of a layer of crop residue (Farahani and Ahuja 1996)."""

from math import exp, pow
from typing import Final

from interrow.solvers.interval import Residue
from interrow_core.numeric import NAN

_PACKING: Final = 0.2  # the layer's density over that of its stalks
_VAPOUR_DIFFUSIVITY: Final = 2.12e-5  # m2 s-1, at 20 degC
_HECTARE: Final = 1e4  # m2


class Mulch:
    """The effect of a layer of residue on the soil below it."""

    def __init__(self) -> None:
        self.cover = 0.0  # fraction of the ground
        self.resistance = NAN  # s m-1, to vapour and heat that cross the layer


def compute_mulch(mulch: Mulch, residue: Residue, temperature: float, wind: float) -> None:
    """Fill `mulch` for the air's temperature [degC] and wind [m s-1] (Farahani and Ahuja 1996)."""
    mass = residue.mass / _HECTARE
    mulch.cover = 1.0 - exp(-1.676 * mass / (residue.diameter * residue.density))
    mulch.resistance = 1.0
    if mulch.cover > 1e-6:
        bulk_density = _PACKING * residue.density
        depth = mass / (mulch.cover * bulk_density)
        temperature_factor = 1.0 + 0.007 * max(temperature - 20.0, 0.0)
        wind_factor = 1.0 + 0.00125 * wind * pow(bulk_density / 1000.0, -1.79)
        mulch.resistance = (
            1.1 * depth / (0.8 * _VAPOUR_DIFFUSIVITY * temperature_factor * wind_factor)
        )
