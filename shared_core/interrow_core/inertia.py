"""Heat conducted into a uniform soil, from the history of its surface temperature.

The flux is the thermal inertia times the half-order time derivative of that temperature (Wang and
Bras 1999). That derivative depends on the whole past. It is approximated by a sum of modes, each of
which decays exponentially at its own rate, so that the past need not be stored.
"""

from math import exp, isnan, pi, sqrt
from typing import Final

from interrow_core.numeric import NAN

THERMAL_INERTIA: Final = 1400.0  # J m-2 K-1 s-1/2: a moist soil, of 1 W m-1 K-1 and 2 MJ m-3 K-1
MODES: Final = 15  # Their time constants run from decades to a second. The sum is within 0.5 %.
_SLOWEST_RATE: Final = 1e-9  # s-1
_RATE_SPACING: Final = 1.5  # between the natural logarithms of neighbouring rates
_SERIES_THRESHOLD: Final = 0.01  # Below this a series is used, because 1 - exp(-x) loses precision.
_CANOPY_DELAY: Final = 5400.0  # s


class Mode:
    """The state of one exponentially decaying mode."""

    def __init__(self) -> None:
        self.number = 0  # from 0, the slowest, to MODES - 1
        self.temperature = NAN  # degC, of the surface at the last step
        self.stored_warming = 0.0  # K of past warming that has not yet decayed


def advance_mode(mode: Mode, temperature: float, seconds: float) -> float:
    """Advance a mode by one step, and return its part of the step's mean flux [K s-1/2].

    The surface's temperature changes linearly to `temperature` [degC] in `seconds`. The sum over
    all modes, times the thermal inertia [J m-2 K-1 s-1/2], is the soil heat flux [W m-2].
    """
    if not (0.0 < seconds <= 1e9 and 0 <= mode.number < MODES):
        return NAN
    warming = 0.0 if isnan(mode.temperature) else temperature - mode.temperature
    rate = _SLOWEST_RATE * exp(_RATE_SPACING * mode.number)
    decay = rate * seconds
    # The weights are the step's mean responses to 1 K of stored warming and to 1 K of new warming.
    if decay < _SERIES_THRESHOLD:
        new_weight = 0.5 - decay / 6.0
        old_weight = 1.0 - decay * new_weight
    else:
        old_weight = (1.0 - exp(-decay)) / decay
        new_weight = (1.0 - old_weight) / decay
    mean = mode.stored_warming * old_weight + warming * new_weight
    mode.stored_warming = mode.stored_warming * (1.0 - decay * old_weight) + warming * old_weight
    mode.temperature = temperature
    return _RATE_SPACING / pi * sqrt(rate) * mean


def canopy_damping(gaps: float) -> float:
    """Return the soil's temperature amplitude over the radiometer's (Murray and Verhoef 2007).

    `gaps` is the fraction of the ground that is visible from straight above.
    """
    return 0.5 + 0.5 * gaps


def canopy_delay(gaps: float) -> float:
    """Return the lag [s] of the soil's temperature behind the radiometer's.

    `gaps` is the fraction of the ground that is visible from straight above. The relation is from
    Murray and Verhoef (2007).
    """
    return _CANOPY_DELAY * (1.0 - gaps)
