"""Reads one day's records back from the journal, and checks whether any are missing."""

import json
from collections.abc import Iterator
from typing import Any, Final

from interrow_core.numeric import NAN
from interrow_logger.dates import DAY
from interrow_logger.hints import Row, Settings
from interrow_logger.storage.frames import HEAD_FIELDS, unpack

_READ_BYTES: Final = 2048
_MAX_CLOCK_STEP_S: Final = 3600  # a larger step puts the sun far out of place in some records
_SLACK_S: Final = 30  # between one record's end and the next one's start


def decision_day(rule: Settings, utc: int) -> int:
    """Return the day of a Unix time. Days count from 1970, and end at the hour of decision."""
    return int((utc + rule["shift"]) // DAY)


def day_end(rule: Settings, day: int) -> int:
    """Return the Unix time at which a decision day ends."""
    return int((day + 1) * DAY - rule["shift"])


class DayRecords:
    """A cursor over the records of day `number`, from record `first` on.

    `iterate` moves it from record to record, and its attributes describe the current one. Any
    method may raise OSError.
    """

    def __init__(self, rule: Settings, journal: Any, number: int, first: int, now: int) -> None:
        self._rule = rule
        self._journal = journal
        self._first = first
        self._latest = now + _MAX_CLOCK_STEP_S
        self.number = number
        self.next = first  # the first record that may be of a later day
        self.is_unreliable = False  # records were made that are not here, or the clock jumped
        self.rain = self.water = 0.0
        self.soil_water = NAN

        self.values: Row = {}
        self.has_time = False  # if not, only the record's rain and irrigation can be used
        self.is_contiguous = False  # the record begins where the one before it ended
        self.seconds = 0
        self.second_of_day = 0  # from the start of the decision day to the midpoint
        self.midpoint = 0  # in standard time

    def _records(self) -> Iterator[tuple[int, Any, int]]:
        """Yield each record's number, head and interval, and fill `values` from it.

        The record before `first` comes too, so that a gap at the start of the day can be seen.
        """
        journal, schema_id, interval, size = self._journal, "", 0, 0
        fields: list[tuple[str, int, int]] = []
        start = max(self._first - 1, journal.oldest_seq)
        while True:
            identity, frames = journal.read(start, _READ_BYTES)
            if not frames:
                return
            if identity != schema_id:
                schema = json.loads(journal.schema_text(identity))
                schema_id, interval, size = (
                    identity,
                    schema["interval"],
                    HEAD_FIELDS + len(schema["digits"]),
                )
                self.values = dict.fromkeys(self._rule["reads"], NAN)
                fields = [
                    (name, HEAD_FIELDS + index, 10 ** schema["digits"][index])
                    for index, name in enumerate(schema["columns"])
                    if name in self.values
                ]
                del schema
            for number, payload in frames:
                start = number + 1
                try:
                    record: Any = unpack(payload, size)
                except ValueError:
                    continue
                if len(record) == size and None not in record[1:HEAD_FIELDS]:
                    for name, index, scale in fields:
                        self.values[name] = NAN if record[index] is None else record[index] / scale
                    yield number, record[:HEAD_FIELDS], interval

    def first_day(self) -> int:
        """Return the day of the first record that has a plausible time."""
        for number, head, interval in self._records():
            if number >= self._first and head[0] and head[0] <= self._latest:
                return decision_day(self._rule, head[0] - interval // 2)
        raise OSError("the journal stops short")

    def _check_continuity(self, head: list[Any], before: list[Any]) -> None:
        """Mark the day unreliable if there was a gap or a jump of the clock since `before`."""
        stamp, boot, uptime, seconds, _ = head
        same_run = boot == before[1] and uptime >= before[2]
        if uptime - seconds > (before[2] if same_run else 0) + _SLACK_S:
            self.is_unreliable = True
        if same_run and stamp and before[0]:
            step = (stamp - before[0]) - (uptime - before[2])
            self.is_unreliable = self.is_unreliable or abs(step) > _MAX_CLOCK_STEP_S

    def value(self, role: str) -> float:
        """Return the current record's value of a variable or role, or NaN if it has no column."""
        names = self._rule["names"]
        return self.values[names[role]] if role in names else NAN

    def _count_water(self) -> None:
        rain, water, soil_water = self.value("P"), self.value("water"), self.value("soil_water")
        self.rain += rain if rain > 0.0 else 0.0
        self.water += water if water > 0.0 else 0.0
        if soil_water == soil_water:
            self.soil_water = soil_water

    def iterate(self) -> Iterator[None]:
        """Yield once for each of the day's records, and total the day's rain and irrigation."""
        rule = self._rule
        self.rain = self.water = 0.0
        before: list[Any] = [None, -1, 0]
        expected, last_stamp = self._first, 0
        # Water in an undated record surely fell on this day only if dated records surround it.
        self.next, dated_water = self._first, 0.0
        for number, head, interval in self._records():
            stamp = head[0] or 0
            if number < self._first or head == before:  # a failing flash can store one twice
                before, expected, last_stamp = head, number + 1, stamp or last_stamp
                continue
            if number != expected and self._journal.is_suspect:
                raise OSError("the flash is failing")
            self._check_continuity(head, before)
            is_in_order = last_stamp < stamp <= self._latest
            if number != expected or (stamp and not is_in_order):
                self.is_unreliable = True
            # After a change of interval, the first new one may reach back into the last old one.
            self.seconds = min(interval, stamp - last_stamp) if is_in_order else interval
            midpoint = stamp - (self.seconds + 1) // 2
            day = decision_day(rule, midpoint)
            is_over = day > self.number and stamp <= self._latest
            self.has_time = is_in_order and day == self.number
            if is_over or (self.has_time and self.next == self._first):
                self.is_unreliable = self.is_unreliable or self.rain + self.water > dated_water
            if is_over:
                return
            self.is_contiguous = stamp - self.seconds == last_stamp
            self.second_of_day = (midpoint + rule["shift"]) % DAY
            self.midpoint = midpoint + rule["utc_offset"]
            self._count_water()
            if stamp:
                self.next, dated_water = number + 1, self.rain + self.water
            yield
            if self.has_time and decision_day(rule, stamp + interval // 2) > day:
                return
            before, expected, last_stamp = head, number + 1, stamp or last_stamp
        raise OSError("the journal stops short")
