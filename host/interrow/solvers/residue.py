"""A layer of crop residue (Farahani and Ahuja 1996)."""

from math import exp, pow
from typing import Final

from interrow.solvers.interval import Residue
from interrow_core.numeric import NAN

_PACKING: Final = 0.2  # the layer's density over that of its stalks
_VAPOUR_DIFFUSIVITY: Final = 2.12e-5  # m2 s-1, at 20 degC
_HECTARE: Final = 1e4


class Mulch:
    def __init__(self) -> None:
        self.cover = 0.0  # share of the ground
        self.resistance = NAN  # s m-1, across it, to vapour and to heat


def compute_mulch(mulch: Mulch, residue: Residue, temperature: float, wind: float) -> None:
    mass = residue.mass / _HECTARE
    mulch.cover = 1.0 - exp(-1.676 * mass / (residue.diameter * residue.density))
    mulch.resistance = 1.0
    if mulch.cover > 1e-6:
        bulk = _PACKING * residue.density
        depth = mass / (mulch.cover * bulk)
        warmth = 1.0 + 0.007 * max(temperature - 20.0, 0.0)
        draught = 1.0 + 0.00125 * wind * pow(bulk / 1000.0, -1.79)
        mulch.resistance = 1.1 * depth / (0.8 * _VAPOUR_DIFFUSIVITY * warmth * draught)
