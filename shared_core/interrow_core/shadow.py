"""The shadows that evenly spaced rows of elliptical cross-section cast on level ground.

Lengths are in row spacings, and positions are measured from the middle of a shadow. `spread` is a
shadow's width, so shadows overlap if it is more than 1. `depth` is the optical depth that the same
leaves would have if they were spread uniformly.
"""

from math import copysign, exp, floor, pi, sqrt
from typing import Final

from interrow_core.numeric import NAN, clamp

_MIN_STRIP_WIDTH: Final = 1e-3  # A narrower strip is treated as a line, to avoid rounding errors.
_MAX_POSITION: Final = 1e12
_MAX_NEIGHBOURS: Final = 4  # rows on each side that one ray may also cross
_UNIFORM_SPREAD: Final = 8.25  # Wider shadows overlap so much that shade is uniform within 0.01.

# Four-point Gauss-Legendre quadrature on -1 to 1.
_INNER: Final = 0.3399810435848563
_OUTER: Final = 0.8611363115940526
_INNER_WEIGHT: Final = 0.6521451548625461


def _is_valid_strip(spread: float, first: float, last: float) -> bool:
    """Return whether the shadows have a width, and the strip's edges are in order."""
    return spread > 0.0 and -_MAX_POSITION < first <= last < _MAX_POSITION


def _from_nearest(position: float) -> float:
    """Return a position relative to the middle of the nearest shadow, from -0.5 to 0.5."""
    return position - floor(position + 0.5)


def _chord(offset: float) -> float:
    """Return the length of the chord `offset` radii from the centre of a circle of diameter 1."""
    return sqrt(1.0 - offset * offset) if abs(offset) < 1.0 else 0.0


def _gaps_at(depth: float, spread: float, position: float) -> float:
    """Return the gap fraction of one ray, by Beer's law through every row that it crosses.

    The ray lands at `position`, from 0 to 0.5.
    """
    scale = 2.0 / spread
    chords = _chord(scale * position)
    for row in range(1, _MAX_NEIGHBOURS + 1):
        if scale * (row - position) >= 1.0:
            break
        chords += _chord(scale * (row - position)) + _chord(scale * (row + position))
    return exp(-depth * 2.0 / pi * scale * chords) if chords > 0.0 else 1.0


def _gaps_from_edge(depth: float, spread: float, position: float) -> float:
    """Return the integral of the gap fraction from a shadow's edge to `position`, from 0 to 0.5.

    A chord grows as the square root of the distance from the edge, so that root is the variable of
    integration.
    """
    edge = abs(_from_nearest(0.5 * spread))
    span = position - edge
    if position >= 0.5 * spread:
        return span
    total = 0.0
    for node in range(4):
        side = node - 1.5
        is_inner = abs(side) < 1.0
        root = 0.5 + 0.5 * copysign(_INNER if is_inner else _OUTER, side)
        weight = _INNER_WEIGHT if is_inner else 1.0 - _INNER_WEIGHT
        total += weight * root * _gaps_at(depth, spread, edge + span * root * root)
    return span * total


def strip_gap_fraction(depth: float, spread: float, first: float, last: float) -> float:
    """Return the fraction of the rays toward a strip that pass between the leaves.

    The strip lies from `first` to `last`, and the shadows are `spread` wide [row spacings]. `depth`
    is the optical depth of a uniform canopy. The result is a difference of one cumulative integral,
    so adjacent strips average to the result for their union.
    """
    if not (depth >= 0.0 and _is_valid_strip(spread, first, last)):
        return NAN
    if spread > _UNIFORM_SPREAD:
        return exp(-depth)
    spread = max(spread, 1e-9)
    if last - first < _MIN_STRIP_WIDTH:
        return _gaps_at(depth, spread, abs(_from_nearest(0.5 * (first + last))))
    start = _from_nearest(first)
    end = _from_nearest(last)
    middle = _gaps_from_edge(depth, spread, 0.0)
    total = 0.0
    if start != end:
        total += copysign(1.0, end) * (_gaps_from_edge(depth, spread, abs(end)) - middle)
        total -= copysign(1.0, start) * (_gaps_from_edge(depth, spread, abs(start)) - middle)
    shadows = floor(last + 0.5) - floor(first + 0.5)
    if shadows > 0:
        total += shadows * 2.0 * (_gaps_from_edge(depth, spread, 0.5) - middle)
    return clamp(total / (last - first), 0.0, 1.0)


def _shade_up_to(spread: float, position: float) -> float:
    """Return the total width of shadow between 0 and `position`."""
    return floor(position + 0.5) * spread + clamp(
        _from_nearest(position), -0.5 * spread, 0.5 * spread
    )


def strip_shade_fraction(spread: float, first: float, last: float) -> float:
    """Return the fraction of a strip that is within a shadow's outline, including sunflecks.

    The strip lies from `first` to `last`, and the shadows are `spread` wide [row spacings].
    """
    if not (_is_valid_strip(spread, first, last) and first < last):
        return NAN
    if spread >= 1.0:
        return 1.0
    shade = _shade_up_to(spread, last) - _shade_up_to(spread, first)
    return clamp(shade / (last - first), 0.0, 1.0)
