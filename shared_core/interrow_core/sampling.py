"""Averaging of a variable's samples over an interval, and the bits of the quality flags."""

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
SENSOR_ERROR: Final = 64  # The sensor reported a fault.
PAIR_DISAGREES: Final = 128
CALIBRATING: Final = 256
# Only the host sets the next three.
SPIKE: Final = 512
IMPLAUSIBLE: Final = 1024  # inconsistent with the sun or with other sensors
LOW_TURBULENCE: Final = 2048

# The bits of a record's flags.
SHORT: Final = 1
CLOCK_STEPPED: Final = 2
CLOCK_UNSET: Final = 4
OVERRUN: Final = 8  # a bus missed a sample


class Accumulator:
    """The running sum of one variable's samples in an interval.

    It sums their differences from the first sample, so that 32-bit floats keep small changes.
    """

    def __init__(self) -> None:
        self.count = 0
        self.faults = 0  # bits of the _QC column
        self.first = NAN
        self.last = NAN
        self.excess = 0.0  # sum of the differences from `first`


def clear_accumulator(accumulator: Accumulator) -> None:
    """Reset an accumulator for a new interval."""
    accumulator.count = accumulator.faults = 0
    accumulator.first = accumulator.last = NAN
    accumulator.excess = 0.0


def add_sample(accumulator: Accumulator, value: float) -> None:
    """Add a sample to an accumulator, unless it is NaN."""
    if isnan(value):
        return
    if accumulator.count == 0:
        accumulator.first = value
    accumulator.count += 1
    accumulator.last = value
    accumulator.excess += value - accumulator.first


def sample_mean(accumulator: Accumulator) -> float:
    """Return the mean of the samples, or NaN if there are none."""
    return (
        accumulator.first + accumulator.excess / accumulator.count if accumulator.count > 0 else NAN
    )


def sample_total(accumulator: Accumulator) -> float:
    """Return the sum of the samples, or NaN if there are none."""
    return (
        accumulator.first * accumulator.count + accumulator.excess if accumulator.count > 0 else NAN
    )


def unwrap_angle(angle: float, reference: float) -> float:
    """Return the same bearing [degrees], shifted to within 180 degrees of `reference`.

    Bearings can then be averaged: the mean of 359 and 1 is north, and not south.
    """
    if angle - reference > 180.0:
        return angle - 360.0
    return angle + 360.0 if reference - angle > 180.0 else angle


def pair_mean(reading_a: float, reading_b: float) -> float:
    """Return the mean [degC] of two infrared thermometers, or the only reading if one is NaN.

    The result is NaN if they differ by more than 1 K, as in Colaizzi et al. (2014).
    """
    if isnan(reading_a) or isnan(reading_b):
        return reading_b if isnan(reading_a) else reading_a
    return 0.5 * (reading_a + reading_b) if abs(reading_a - reading_b) <= 1.0 else NAN
