"""Collects the samples of each logging interval, and finds the interval of each moment."""

from typing import Final

from interrow_core.sampling import (
    CLOCK_STEPPED,
    CLOCK_UNSET,
    SHORT,
    Accumulator,
    add_sample,
    clear_accumulator,
)
from interrow_logger.clock import Clock

_MAX_WAIT_S: Final = 3600  # for a clock that was set back to reach unused stamps again


class Interval:
    """The samples of one logging interval, with a tally for each variable."""

    def __init__(self, variables: int) -> None:
        self.tallies = [Accumulator() for _ in range(variables)]
        self.first_uptime = [0] * variables  # uptime of the first and last good samples
        self.last_uptime = [0] * variables
        self.end = 0  # Unix time
        self.start_uptime = 0
        self.end_uptime = 0
        self.flags = 0
        self.active_reads = 0  # buses that are still reading sensors for this interval

    def add(self, slot: int, value: float, uptime: int) -> None:
        """Add a good sample of the variable that is numbered `slot`."""
        tally = self.tallies[slot]
        if tally.count == 0:
            self.first_uptime[slot] = uptime
        self.last_uptime[slot] = uptime
        add_sample(tally, value)


class IntervalQueue:
    """The open interval, and those that have ended but are not yet recorded.

    A sample at an interval's very end is its last, and a slow sensor may finish that sample later.
    `length` and `sample` are in seconds, and `last_stamp` is the time of the newest record.
    """

    def __init__(
        self, clock: Clock, variables: int, length: int, sample: int, last_stamp: int
    ) -> None:
        self._clock = clock
        self._variables = variables
        self._length = length
        self._sample = sample
        self._last_stamp = last_stamp
        self._jumps_seen = clock.jumps
        self._ended: list[Interval] = []
        self._spare = [Interval(variables)]
        self._open = self._begin(clock.now() + 1, clock.uptime())

    def _begin(self, moment: int, start_uptime: int) -> Interval:
        interval = self._spare.pop() if self._spare else Interval(self._variables)
        for tally in interval.tallies:
            clear_accumulator(tally)
        interval.start_uptime = start_uptime
        interval.end = -(-moment // self._length) * self._length
        interval.flags = 0
        if not self._clock.is_set:
            interval.flags = CLOCK_UNSET
        elif interval.end <= self._last_stamp:
            interval.flags = CLOCK_STEPPED
            if self._last_stamp - interval.end < _MAX_WAIT_S:
                interval.end = self._last_stamp + self._length
        return interval

    def _end_open(self, moment: int, end_uptime: int) -> None:
        interval = self._open
        interval.end_uptime = end_uptime
        if end_uptime - interval.start_uptime < self._length - self._sample:
            interval.flags |= SHORT
        if not interval.flags & CLOCK_UNSET:
            self._last_stamp = interval.end
        self._ended.append(interval)
        self._open = self._begin(moment, end_uptime)

    def _follow_step(self) -> None:
        """Flag a step of the clock, and end the open interval if the time has left it."""
        clock, interval = self._clock, self._open
        self._jumps_seen = clock.jumps
        interval.flags |= CLOCK_STEPPED
        ahead = interval.end - clock.now()
        if interval.flags & CLOCK_UNSET or not 0 <= ahead <= self._length + _MAX_WAIT_S:
            self._end_open(clock.now() + 1, clock.uptime())
            self._open.flags |= CLOCK_STEPPED

    def at(self, moment: int) -> Interval:
        """Return the interval of a sample that is due at `moment`, which must be about now."""
        clock = self._clock
        if clock.jumps != self._jumps_seen:
            self._follow_step()
        elif moment > self._open.end:
            self._end_open(moment, clock.uptime() - (clock.now() - self._open.end))
        return self._open

    def has_ended(self) -> bool:
        """Return whether an interval has ended and waits to be recorded."""
        return bool(self._ended)

    def pop_finished(self) -> Interval | None:
        """Return the oldest ended interval once its last samples are in, or else None.

        Use it before yielding, because the object is reused.
        """
        if not self._ended or self._ended[0].active_reads:
            return None
        self._spare.append(self._ended.pop(0))
        return self._spare[-1]
