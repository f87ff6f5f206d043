"""Arithmetic that gives NaN where Python would raise, so that Python and C behave alike."""

from math import log, sqrt
from typing import Final

NAN: Final = float("nan")


def clamp(value: float, low: float, high: float) -> float:
    """Return the value limited to the range from `low` to `high`. NaN stays NaN."""
    if value < low:
        return low
    if value > high:
        return high
    return value


def divide(numerator: float, denominator: float) -> float:
    """Return the quotient, or NaN if the denominator is 0."""
    return numerator / denominator if denominator != 0.0 else NAN


def logarithm(value: float) -> float:
    """Return the natural logarithm, or NaN if the value is not positive."""
    return log(value) if value > 0.0 else NAN


def fourth_power(value: float) -> float:
    """Return the fourth power of a value."""
    square = value * value
    return square * square


def fourth_root(value: float) -> float:
    """Return the fourth root, or NaN if the value is negative."""
    return sqrt(sqrt(value)) if value >= 0.0 else NAN
