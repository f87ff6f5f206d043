"""Heat conducted into a uniform soil, from the history of its surface temperature.

The flux is the thermal inertia times the half-order derivative of that temperature (Wang and Bras
1999). Its endless memory is held as a sum of modes, each of which forgets at its own rate.
"""

from math import exp, isnan, pi, sqrt
from typing import Final

from interrow_core.numeric import NAN

THERMAL_INERTIA: Final = 1400.0  # J m-2 K-1 s-1/2: a moist soil, of 1 W m-1 K-1 and 2 MJ m-3 K-1
MODES: Final = 15  # from one that lasts decades to one that lasts a second: within 0.5 %
_SLOWEST_RATE: Final = 1e-9  # s-1
_RATE_SPACING: Final = 1.5  # in its logarithm
_SLIGHT_DECAY: Final = 0.01  # below it a series stands in, since the difference loses its digits
_CANOPY_DELAY: Final = 5400.0  # s


class Mode:
    def __init__(self) -> None:
        self.number = 0
        self.temperature = NAN  # at the last step
        self.stored_warming = 0.0  # K of the warming so far


def advance_mode(mode: Mode, temperature: float, seconds: float) -> float:
    """This mode's share of the mean flux, for unit inertia, as the surface warms evenly to this."""
    if not (0.0 < seconds <= 1e9 and 0 <= mode.number < MODES):
        return NAN
    warming = 0.0 if isnan(mode.temperature) else temperature - mode.temperature
    rate = _SLOWEST_RATE * exp(_RATE_SPACING * mode.number)
    decay = rate * seconds
    # The means over the step of what was remembered and of what is new, each for 1 K.
    if decay < _SLIGHT_DECAY:
        new = 0.5 - decay / 6.0
        old = 1.0 - decay * new
    else:
        old = (1.0 - exp(-decay)) / decay
        new = (1.0 - old) / decay
    mean = mode.stored_warming * old + warming * new
    mode.stored_warming = mode.stored_warming * (1.0 - decay * old) + warming * old
    mode.temperature = temperature
    return _RATE_SPACING / pi * sqrt(rate) * mean


def canopy_damping(gaps: float) -> float:
    """The soil's swing of temperature over the radiometer's (Murray and Verhoef 2007).

    `gaps` is the share of the ground that shows from straight above.
    """
    return 0.5 + 0.5 * gaps


def canopy_delay(gaps: float) -> float:
    """Seconds by which the soil's swing follows the radiometer's (Murray and Verhoef 2007)."""
    return _CANOPY_DELAY * (1.0 - gaps)
