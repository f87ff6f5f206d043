"""An interval's samples of one variable, and the faults seen among them."""

from math import isnan
from typing import Final

from interrow_core.numeric import NAN

# The bits of a <VARIABLE>_QC column.
NO_REPLY: Final = 1
GARBLED: Final = 2  # a bad checksum or a malformed reply
OPEN_WIRE: Final = 4
CLIPPED: Final = 8
OUT_OF_RANGE: Final = 16
STUCK: Final = 32
SENSOR_ERROR: Final = 64  # the sensor said so itself
PAIR_DISAGREES: Final = 128
CALIBRATING: Final = 256
SPIKE: Final = 512  # the host sets these three
IMPLAUSIBLE: Final = 1024  # beside the sun, or the other sensors
LOW_TURBULENCE: Final = 2048

# The bits of a record's flags.
SHORT: Final = 1
CLOCK_STEPPED: Final = 2
CLOCK_UNSET: Final = 4
OVERRUN: Final = 8  # a bus missed a sample


class Accumulator:
    """Sums are taken about the first sample, so that 32-bit floats keep the small changes."""

    def __init__(self) -> None:
        self.count = 0
        self.faults = 0
        self.first = NAN
        self.last = NAN
        self.excess = 0.0


def clear_accumulator(tally: Accumulator) -> None:
    tally.count = tally.faults = 0
    tally.first = tally.last = NAN
    tally.excess = 0.0


def add_sample(tally: Accumulator, value: float) -> None:
    """Count a good sample. NaN is not one."""
    if isnan(value):
        return
    if tally.count == 0:
        tally.first = value
    tally.count += 1
    tally.last = value
    tally.excess += value - tally.first


def sample_mean(tally: Accumulator) -> float:
    return tally.first + tally.excess / tally.count if tally.count > 0 else NAN


def sample_total(tally: Accumulator) -> float:
    return tally.first * tally.count + tally.excess if tally.count > 0 else NAN


def unwrap_angle(angle: float, reference: float) -> float:
    """The same bearing [degrees] within half a turn of `reference`: 359 and 1 average to 0."""
    if angle - reference > 180.0:
        return angle - 360.0
    return angle + 360.0 if reference - angle > 180.0 else angle


def pair_mean(one: float, other: float) -> float:
    """The mean of two infrared thermometers, or the one that has a reading.

    NaN if they are more than 1 K apart, as in Colaizzi et al. (2014).
    """
    if isnan(one) or isnan(other):
        return other if isnan(one) else one
    return 0.5 * (one + other) if abs(one - other) <= 1.0 else NAN
