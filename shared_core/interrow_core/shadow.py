"""The shadows of evenly spaced rows of elliptical section, on a level plane.

Lengths are in row spacings, and places count from the middle of a shadow. `spread` is a shadow's
width, so shadows overlap where it is over 1. `depth` is the optical depth that the same leaves
would have if they were spread evenly.
"""

from math import copysign, exp, floor, pi, sqrt
from typing import Final

from interrow_core.numeric import NAN, clamp

_NARROWEST: Final = 1e-3  # a strip any narrower is a line, or rounding would swamp it
_FARTHEST: Final = 1e12
_MOST_NEIGHBOURS: Final = 4  # on each side
_EVEN_SPREAD: Final = 8.25  # so many shadows overlap that the shade is even, within 0.01

# Four-point Gauss-Legendre quadrature on -1 to 1.
_INNER: Final = 0.3399810435848563
_OUTER: Final = 0.8611363115940526
_INNER_WEIGHT: Final = 0.6521451548625461


def _is_strip(spread: float, first: float, last: float) -> bool:
    return spread > 0.0 and -_FARTHEST < first <= last < _FARTHEST


def _from_nearest(place: float) -> float:
    return place - floor(place + 0.5)


def _chord(offset: float) -> float:
    """Through a circle of unit diameter, `offset` radii from its centre."""
    return sqrt(1.0 - offset * offset) if abs(offset) < 1.0 else 0.0


def _gaps_at(depth: float, spread: float, place: float) -> float:
    """Beer's law along one ray, through every row that it crosses. `place` is 0 to 0.5."""
    scale = 2.0 / spread
    chords = _chord(scale * place)
    for row in range(1, _MOST_NEIGHBOURS + 1):
        if scale * (row - place) >= 1.0:
            break
        chords += _chord(scale * (row - place)) + _chord(scale * (row + place))
    return exp(-depth * 2.0 / pi * scale * chords) if chords > 0.0 else 1.0


def _gaps_from_edge(depth: float, spread: float, place: float) -> float:
    """The integral of the gaps from a shadow's edge to `place`, which is 0 to 0.5.

    A chord grows as the root of the distance from the edge, so that root is what we sum over.
    """
    edge = abs(_from_nearest(0.5 * spread))
    span = place - edge
    if place >= 0.5 * spread:
        return span
    total = 0.0
    for node in range(4):
        side = node - 1.5
        inner = abs(side) < 1.0
        root = 0.5 + 0.5 * copysign(_INNER if inner else _OUTER, side)
        weight = _INNER_WEIGHT if inner else 1.0 - _INNER_WEIGHT
        total += weight * root * _gaps_at(depth, spread, edge + span * root * root)
    return span * total


def strip_gap_fraction(depth: float, spread: float, first: float, last: float) -> float:
    """The share of the rays bound for a strip that pass between the leaves.

    It is a difference of one running integral, so strips side by side average to their whole.
    """
    if not (depth >= 0.0 and _is_strip(spread, first, last)):
        return NAN
    if spread > _EVEN_SPREAD:
        return exp(-depth)
    spread = max(spread, 1e-9)
    if last - first < _NARROWEST:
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


def _shade_up_to(spread: float, place: float) -> float:
    return floor(place + 0.5) * spread + clamp(_from_nearest(place), -0.5 * spread, 0.5 * spread)


def strip_shade_fraction(spread: float, first: float, last: float) -> float:
    """The share of a strip that is within a shadow's outline, sunflecks and all."""
    if not (_is_strip(spread, first, last) and first < last):
        return NAN
    if spread >= 1.0:
        return 1.0
    shade = _shade_up_to(spread, last) - _shade_up_to(spread, first)
    return clamp(shade / (last - first), 0.0, 1.0)
