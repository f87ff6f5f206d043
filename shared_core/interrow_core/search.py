"""A bounded search for the root of a rising function, driven by the caller's own loop.

The core has no closures, so the caller evaluates the function at `guess` and hands the result to
`refine` until that returns True. Steps are secant steps, with bisection as a guard.
"""

from math import isnan

from interrow_core.numeric import NAN, clamp, divide


class RootSearch:
    def __init__(self) -> None:
        self.guess = NAN
        self.low = NAN
        self.high = NAN
        self.low_tried = False
        self.high_tried = False
        self.slope = NAN
        self.last_guess = NAN
        self.last_residual = NAN


def begin_search(search: RootSearch, guess: float, low: float, high: float, slope: float) -> None:
    """`slope` is an estimate of the function's, for the first step."""
    search.guess = clamp(guess, low, high)
    search.low = low
    search.high = high
    search.low_tried = search.high_tried = False
    search.slope = slope
    search.last_guess = search.last_residual = NAN


def refine(search: RootSearch, residual: float, tolerance: float, resolution: float) -> bool:
    """Move `guess`, or leave it and return True when it is the answer.

    It is when the residual is within `tolerance`, or the bounds are within `resolution`. So a root
    beyond a bound ends the search at that bound.
    """
    guess = search.guess
    if residual > 0.0:
        search.high = guess
        search.high_tried = True
    else:
        search.low = guess
        search.low_tried = True
    if isnan(residual) or abs(residual) <= tolerance or search.high - search.low <= resolution:
        return True

    slope = divide(residual - search.last_residual, guess - search.last_guess)
    if slope > 0.0:
        search.slope = slope
    elif not isnan(slope):
        search.slope *= 0.25  # flat or falling here: stride further
    slow = abs(residual) > 0.5 * abs(search.last_residual)
    search.last_guess = guess
    search.last_residual = residual

    step = max(abs(divide(residual, search.slope)), 0.5 * resolution)
    target = guess - step if residual > 0.0 else guess + step
    if target <= search.low and not search.low_tried:
        target = search.low
    elif target >= search.high and not search.high_tried:
        target = search.high
    elif not search.low < target < search.high or (slow and search.low_tried and search.high_tried):
        target = 0.5 * (search.low + search.high)
    search.guess = target
    return False
