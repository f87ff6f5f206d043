"""A bounded search for the root of an increasing function, driven by the caller's loop.

The core cannot pass a function as an argument. The caller therefore evaluates its function at
`search.guess` and passes the result to `refine`, until that returns True. The search uses the
secant method, and falls back on bisection.
"""

from math import isnan

from interrow_core.numeric import NAN, clamp, divide


class RootSearch:
    """The state of a search: its current guess, its bounds and its previous step."""

    def __init__(self) -> None:
        self.guess = NAN
        self.low = NAN
        self.high = NAN
        self.low_tried = False  # whether the function has been evaluated at `low`
        self.high_tried = False
        self.slope = NAN
        self.last_guess = NAN
        self.last_residual = NAN


def begin_search(search: RootSearch, guess: float, low: float, high: float, slope: float) -> None:
    """Start a search at `guess`, between `low` and `high`.

    `slope` is an estimate of the function's slope, for the first step.
    """
    search.guess = clamp(guess, low, high)
    search.low = low
    search.high = high
    search.low_tried = search.high_tried = False
    search.slope = slope
    search.last_guess = search.last_residual = NAN


def refine(search: RootSearch, residual: float, tolerance: float, resolution: float) -> bool:
    """Return True if `search.guess` is the root, and otherwise move it and return False.

    `residual` is the function's value at the guess. The search ends when that is NaN or within
    `tolerance` of 0, or when the bounds are within `resolution` of each other. If the root lies
    beyond a bound, the search ends at that bound.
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
        search.slope *= 0.25  # The function is flat or falling here, so take longer steps.
    is_slow = abs(residual) > 0.5 * abs(search.last_residual)
    search.last_guess = guess
    search.last_residual = residual

    step = max(abs(divide(residual, search.slope)), 0.5 * resolution)
    target = guess - step if residual > 0.0 else guess + step
    if target <= search.low and not search.low_tried:
        target = search.low
    elif target >= search.high and not search.high_tried:
        target = search.high
    elif not search.low < target < search.high or (
        is_slow and search.low_tried and search.high_tried
    ):
        target = 0.5 * (search.low + search.high)
    search.guess = target
    return False
