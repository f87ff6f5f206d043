"""What an infrared thermometer makes of leaves and soil."""

import numpy as np

from interrow.compiled import Floats
from interrow_hil.field.weather import STEFAN_BOLTZMANN, ZERO_CELSIUS, black_body_emission

_EMISSIVITY = 0.98


def canopy_view_fraction(lai: Floats, zenith: float) -> Floats:
    return np.asarray(1 - np.exp(-0.5 * lai / np.cos(np.radians(zenith))))


def mixed_emission(share_of_leaves: Floats, leaf: Floats, soil: Floats) -> Floats:
    return share_of_leaves * black_body_emission(leaf) + (
        1 - share_of_leaves
    ) * black_body_emission(soil)


def outgoing_longwave(black: Floats, sky: Floats) -> Floats:
    """Longwave that a surface emits and reflects, from what a black one would emit."""
    return np.asarray(_EMISSIVITY * black + (1 - _EMISSIVITY) * sky)


def brightness_temperature(black: Floats, sky: Floats) -> Floats:
    """What a thermometer set to an emissivity of 1 makes of that surface."""
    return np.asarray((outgoing_longwave(black, sky) / STEFAN_BOLTZMANN) ** 0.25 - ZERO_CELSIUS)
