"""Placing and screening the readings of infrared thermometers (IRTs) on a centre pivot.

The *lateral* is the pipe that turns around the centre and carries the IRTs. A reading belongs to
the sector that its IRT sees. It is rejected if the leaves there may be wet, or if it is a spike.
Angles are in degrees, clockwise from north.
"""

from math import atan2, fmod, isnan, pi, sqrt
from typing import Final

from interrow_core.numeric import NAN
from interrow_core.sampling import unwrap_angle

# The status of a reading. The first fault in this list that applies is the one reported.
MISSING: Final = 0
LOW_SUN: Final = 1
NO_POSITION: Final = 2
IN_RAIN: Final = 3
WETTED: Final = 4
NO_REFERENCE: Final = 5
SPIKE: Final = 6
UNSCALABLE: Final = 7
USED: Final = 8

_MIN_GPS_RADIUS: Final = 15.0  # m from the centre; any nearer, a GPS error is many degrees
_SPIKE_THRESHOLD: Final = 3.0  # K beyond both neighbours
_MAX_EXCESS: Final = 25.0  # K from the reference; no two crops differ by more


def bearing(north: float, east: float) -> float:
    """Return the lateral's bearing [degrees] from a GPS position [m] relative to the centre.

    The result is NaN if the position is too near the centre to give a reliable angle.
    """
    if not _MIN_GPS_RADIUS <= sqrt(north * north + east * east) <= 1e6:
        return NAN
    return fmod(atan2(east, north) * 180.0 / pi + 360.0, 360.0)


class Sectors:
    """The arc that a pivot covers, divided into sectors of equal width [degrees]."""

    def __init__(self) -> None:
        self.first = 0.0  # bearing at which the arc begins
        self.span = 360.0  # of the whole arc
        self.width = 15.0  # of one sector


def sector_at(sectors: Sectors, angle: float) -> int:
    """Return the index, from 0, of the sector at a bearing [degrees], or -1 outside the arc."""
    from_start = angle - sectors.first
    if not (abs(from_start) <= 1080.0 and 0.01 <= sectors.width <= 360.0):
        return -1
    from_start = fmod(from_start + 1080.0, 360.0)
    return int(from_start / sectors.width) if from_start < sectors.span else -1


class WetArc:
    """The arc in which leaves may still be wet.

    Its edges are in degrees from the lateral, and are NaN if no water was applied.
    """

    def __init__(self) -> None:
        self.behind = NAN
        self.ahead = NAN
        self.rain = False  # whether rain has wetted the whole field


class WettingHistory:
    """The arcs that were wetted in the current period and in the one before.

    A period is as long as the drying time, so leaves get between one and two periods to dry.
    """

    def __init__(self) -> None:
        self.period = -2
        self.angle = NAN  # the lateral's last known bearing
        self.now = WetArc()
        self.before = WetArc()


def _copy_arc(target: WetArc, source: WetArc) -> None:
    target.behind = source.behind
    target.ahead = source.ahead
    target.rain = source.rain


def _clear_arc(wet: WetArc) -> None:
    """Mark an arc as having had neither irrigation nor rain."""
    wet.behind = wet.ahead = NAN
    wet.rain = False


def _widen_arc(wet: WetArc, offset: float) -> None:
    """Extend an arc to include an angle [degrees] from the lateral."""
    if isnan(wet.behind) or offset < wet.behind:
        wet.behind = offset
    if isnan(wet.ahead) or offset > wet.ahead:
        wet.ahead = offset


def update_wetting(
    wet: WetArc, history: WettingHistory, period: int, angle: float, water: float, rain: float
) -> None:
    """Add one interval to `history`, and fill `wet` with the arc that may now be wet.

    `period` is the number of the drying period that holds the interval, and `angle` is the
    lateral's bearing [degrees]. `water` is positive if the pivot applied water, and `rain` if it
    rained.
    """
    now = history.now
    before = history.before
    if period != history.period:
        if period != history.period + 1:
            _clear_arc(now)
        _copy_arc(before, now)
        _clear_arc(now)
        history.period = period
    if abs(angle) <= 360.0:
        turn = 0.0 if isnan(history.angle) else unwrap_angle(angle, history.angle) - history.angle
        now.behind -= turn
        now.ahead -= turn
        before.behind -= turn
        before.ahead -= turn
        history.angle = angle
    if water > 0.0:
        _widen_arc(now, 0.0)
    now.rain = now.rain or rain > 0.0
    _copy_arc(wet, now)
    _widen_arc(wet, before.behind)
    _widen_arc(wet, before.ahead)
    wet.rain = now.rain or before.rain


def classify_position(wet: WetArc, sector: int, turn: float, spray: float) -> int:
    """Return USED, or the reason why the place that an IRT sees gives no usable reading.

    `turn` is the angle from the lateral to that place, and `spray` is the angle through which the
    sprinklers throw water [degrees].
    """
    if sector < 0:
        return NO_POSITION
    if wet.rain:
        return IN_RAIN
    for circle in range(-1, 2):
        if wet.behind - spray <= turn + 360.0 * circle <= wet.ahead + spray:
            return WETTED
    return USED


def classify_excess(excess: float, before: float, after: float, has_neighbour_in_zone: bool) -> int:
    """Return USED, SPIKE or NO_REFERENCE for a reading's `excess` [K] over the reference.

    `before` and `after` are the excesses of the previous and next readings. A reading that differs
    from both is a spike only if one of them is from the same zone. Otherwise it may be the only
    reading of a dry zone.
    """
    if isnan(excess):
        return NO_REFERENCE
    hotter = excess - before > _SPIKE_THRESHOLD and excess - after > _SPIKE_THRESHOLD
    colder = before - excess > _SPIKE_THRESHOLD and after - excess > _SPIKE_THRESHOLD
    return (
        SPIKE
        if abs(excess) > _MAX_EXCESS or (has_neighbour_in_zone and (hotter or colder))
        else USED
    )
