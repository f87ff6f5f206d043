"""A day in slots of a quarter of an hour, in arrays that are allocated only once."""

from array import array
from typing import Any

from interrow_core.irrigation import SLOT_SECONDS, SLOTS, coverage_fraction
from interrow_core.numeric import NAN
from interrow_core.sky import LOW_SUN
from interrow_logger.atmosphere import Atmosphere
from interrow_logger.dates import DAY
from interrow_logger.hints import Settings, Task
from interrow_logger.irrigation.day import DayRecords


def zeros(typecode: str, count: int) -> Any:
    """Return an array of zeros: 32-bit floats for "f", or 16-bit unsigned integers for "H"."""
    return array(typecode, bytes(count * (4 if typecode == "f" else 2)))


class SlotMeans:
    """A quantity's mean in each slot, and the seconds for which it had a value."""

    def __init__(self) -> None:
        self.means = zeros("f", SLOTS)
        self.seconds = zeros("H", SLOTS)

    def clear(self) -> None:
        """Empty every slot."""
        for slot in range(SLOTS):
            self.means[slot], self.seconds[slot] = NAN, 0

    def add(self, day: DayRecords, value: float) -> None:
        """Add the value of the record that `day` is at, unless it is NaN."""
        if value == value:
            slot = day.second_of_day // SLOT_SECONDS
            mean = self.means[slot] if self.seconds[slot] else value
            self.seconds[slot] = min(self.seconds[slot] + day.seconds, 65535)
            self.means[slot] = mean + (value - mean) * day.seconds / self.seconds[slot]


class SunPath:
    """The sun's elevation [rad] in each slot of a decision day, and which slots are morning."""

    def __init__(self, config: Settings) -> None:
        self._seconds_early = config["rule"]["shift"] - config["rule"]["utc_offset"]
        self._interval = config["interval"]
        self.elevations = zeros("f", SLOTS)
        self.is_morning = bytearray(SLOTS)

    def compute(self, atmosphere: Atmosphere, day: int) -> Task:
        """Locate the sun in each slot of `day`. This changes the time of `atmosphere`."""
        for slot in range(SLOTS):
            second = slot * SLOT_SECONDS + SLOT_SECONDS // 2 - self._seconds_early
            atmosphere.set_time(day * DAY + second % DAY, SLOT_SECONDS)
            self.elevations[slot] = atmosphere.sun.elevation
            self.is_morning[slot] = second > 0 and atmosphere.sun.hour_angle < 0.0
            yield 1

    def coverage(self, curve: SlotMeans) -> float:
        """Return the share of the day's high sun for which `curve` has values."""
        high = [curve.seconds[slot] for slot in range(SLOTS) if self.elevations[slot] >= LOW_SUN]
        return coverage_fraction(sum(high), len(high), self._interval)
