"""The longwave radiation that an infrared thermometer receives from leaves and soil."""

import numpy as np

from interrow.compiled import Floats
from interrow_hil.field.weather import STEFAN_BOLTZMANN, ZERO_CELSIUS, black_body_emission

_EMISSIVITY = 0.98


def canopy_view_fraction(lai: Floats, zenith: float) -> Floats:
    """Return the fraction of a view that leaves fill, at a zenith angle in degrees."""
    return np.asarray(1 - np.exp(-0.5 * lai / np.cos(np.radians(zenith))))


def mixed_emission(leaf_fraction: Floats, t_leaf: Floats, t_soil: Floats) -> Floats:
    """Return the black-body emission [W m-2] of mixed leaves and soil at temperatures in degC."""
    from_leaves = leaf_fraction * black_body_emission(t_leaf)
    return from_leaves + (1 - leaf_fraction) * black_body_emission(t_soil)


def outgoing_longwave(black_body: Floats, sky: Floats) -> Floats:
    """Return a surface's emitted and reflected longwave [W m-2], given its black-body emission."""
    return np.asarray(_EMISSIVITY * black_body + (1 - _EMISSIVITY) * sky)


def brightness_temperature(black_body: Floats, sky: Floats) -> Floats:
    """Return the temperature [degC] that a thermometer set to an emissivity of 1 reads there."""
    return np.asarray(
        (outgoing_longwave(black_body, sky) / STEFAN_BOLTZMANN) ** 0.25 - ZERO_CELSIUS
    )
