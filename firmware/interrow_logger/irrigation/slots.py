"""A day in quarter hours, in arrays that are made once."""

from array import array
from typing import Any

from interrow_core.irrigation import SLOT_SECONDS, SLOTS, coverage_fraction
from interrow_core.numeric import NAN
from interrow_core.sky import LOW_SUN
from interrow_logger.atmosphere import Atmosphere
from interrow_logger.dates import DAY
from interrow_logger.hints import Settings, Task
from interrow_logger.irrigation.day import DayRecords


def zeros(kind: str, count: int) -> Any:
    return array(kind, bytes(count * (4 if kind == "f" else 2)))


class SlotMeans:
    """A quantity's mean in each slot, and the seconds for which it had a value."""

    def __init__(self) -> None:
        self.means = zeros("f", SLOTS)
        self.seconds = zeros("H", SLOTS)

    def clear(self) -> None:
        for slot in range(SLOTS):
            self.means[slot], self.seconds[slot] = NAN, 0

    def add(self, day: DayRecords, value: float) -> None:
        if value == value:
            slot = day.second_of_day // SLOT_SECONDS
            mean = self.means[slot] if self.seconds[slot] else value
            self.seconds[slot] = min(self.seconds[slot] + day.seconds, 65535)
            self.means[slot] = mean + (value - mean) * day.seconds / self.seconds[slot]


class SunPath:
    def __init__(self, config: Settings) -> None:
        self._early = config["rule"]["shift"] - config["rule"]["utc_offset"]
        self._interval = config["interval"]
        self.elevations = zeros("f", SLOTS)
        self.is_morning = bytearray(SLOTS)

    def compute(self, atmosphere: Atmosphere, day: int) -> Task:
        for slot in range(SLOTS):
            second = slot * SLOT_SECONDS + SLOT_SECONDS // 2 - self._early
            atmosphere.set_time(day * DAY + second % DAY, SLOT_SECONDS)
            self.elevations[slot] = atmosphere.sun.elevation
            self.is_morning[slot] = second > 0 and atmosphere.sun.hour_angle < 0.0
            yield 1

    def coverage(self, curve: SlotMeans) -> float:
        high = [curve.seconds[slot] for slot in range(SLOTS) if self.elevations[slot] >= LOW_SUN]
        return coverage_fraction(sum(high), len(high), self._interval)
