"""Where on a centre pivot's circle a reading belongs, and whether it can be used.

Angles are in degrees, clockwise from north.
"""

from math import atan2, fmod, isnan, pi, sqrt
from typing import Final

from interrow_core.numeric import NAN
from interrow_core.sampling import unwrap_angle

# What becomes of a reading. Each fault is looked for only once those above it are ruled out.
MISSING: Final = 0
LOW_SUN: Final = 1
NO_POSITION: Final = 2
IN_RAIN: Final = 3
WETTED: Final = 4
NO_REFERENCE: Final = 5
SPIKE: Final = 6
UNSCALABLE: Final = 7
USED: Final = 8

_NEAREST_FIX: Final = 15.0  # m from the centre; nearer, a GPS's few metres are many degrees
_SPIKE: Final = 3.0  # K beyond both neighbours
_WILDEST: Final = 25.0  # K from the reference; no crop differs more from another


def bearing(north: float, east: float) -> float:
    """Of a GPS on the lateral, from its metres north and east of the centre."""
    if not _NEAREST_FIX <= sqrt(north * north + east * east) <= 1e6:
        return NAN
    return fmod(atan2(east, north) * 180.0 / pi + 360.0, 360.0)


class Sectors:
    def __init__(self) -> None:
        self.first = 0.0  # where the arc begins
        self.span = 360.0
        self.width = 15.0


def sector_at(sectors: Sectors, angle: float) -> int:
    """Counted from 0, or -1 beyond the arc."""
    along = angle - sectors.first
    if not (abs(along) <= 1080.0 and 0.01 <= sectors.width <= 360.0):
        return -1
    along = fmod(along + 1080.0, 360.0)
    return int(along / sectors.width) if along < sectors.span else -1


class WetArc:
    """What may still be wet. Its edges are relative to the lateral, and NaN if it has none."""

    def __init__(self) -> None:
        self.behind = NAN
        self.ahead = NAN
        self.rain = False


class WettingHistory:
    """The water of this period and the last, so that leaves get one to two periods to dry."""

    def __init__(self) -> None:
        self.period = -2
        self.angle = NAN
        self.now = WetArc()
        self.before = WetArc()


def _copy(target: WetArc, source: WetArc) -> None:
    target.behind = source.behind
    target.ahead = source.ahead
    target.rain = source.rain


def _dry(wet: WetArc) -> None:
    wet.behind = wet.ahead = NAN
    wet.rain = False


def _widen(wet: WetArc, offset: float) -> None:
    if isnan(wet.behind) or offset < wet.behind:
        wet.behind = offset
    if isnan(wet.ahead) or offset > wet.ahead:
        wet.ahead = offset


def update_wetting(
    wet: WetArc, wetting: WettingHistory, period: int, angle: float, water: float, rain: float
) -> None:
    """Take the next interval, and fill `wet`. `period` counts spans of the drying time."""
    now = wetting.now
    before = wetting.before
    if period != wetting.period:
        if period != wetting.period + 1:
            _dry(now)
        _copy(before, now)
        _dry(now)
        wetting.period = period
    if abs(angle) <= 360.0:
        turn = 0.0 if isnan(wetting.angle) else unwrap_angle(angle, wetting.angle) - wetting.angle
        now.behind -= turn
        now.ahead -= turn
        before.behind -= turn
        before.ahead -= turn
        wetting.angle = angle
    if water > 0.0:
        _widen(now, 0.0)
    now.rain = now.rain or rain > 0.0
    _copy(wet, now)
    _widen(wet, before.behind)
    _widen(wet, before.ahead)
    wet.rain = now.rain or before.rain


def classify_position(wet: WetArc, sector: int, turn: float, spray: float) -> int:
    """`turn` is from the lateral to what the IRT sees, and `spray` how far the water is thrown."""
    if sector < 0:
        return NO_POSITION
    if wet.rain:
        return IN_RAIN
    for circle in range(-1, 2):
        if wet.behind - spray <= turn + 360.0 * circle <= wet.ahead + spray:
            return WETTED
    return USED


def classify_excess(excess: float, before: float, after: float, has_company: bool) -> int:
    """By a reading's excess over the reference, and those of the readings on either side.

    One that stands out is a spike only if a neighbour is from its own zone: else it may be the
    only reading of a dry one.
    """
    if isnan(excess):
        return NO_REFERENCE
    hotter = excess - before > _SPIKE and excess - after > _SPIKE
    colder = before - excess > _SPIKE and after - excess > _SPIKE
    return SPIKE if abs(excess) > _WILDEST or (has_company and (hotter or colder)) else USED
