"""UTC and uptime, counted by the processor's ticks and corrected from a clock chip."""

import time
from typing import Any, Final

MIN_TIME: Final = 1704067200  # 2024-01-01; an earlier time is a clock that was reset
MAX_TIME: Final = 4102444800  # 2100-01-01
_MAX_SLEW_S: Final = 2  # a greater change is a step, and is marked on its record


class Clock:
    """The logger's time. `jumps` counts the times that it has jumped."""

    def __init__(self) -> None:
        self.rtc: Any = None  # has read() -> int | None, and write(int)
        self.is_set = False  # if not, `now` counts from an arbitrary start
        self.jumps = 0
        self.rtc_faults = 0
        self._seconds = 0
        self._uptime = 0
        self._second_began = time.ticks_ms()

    def _advance(self) -> int:
        """Count the whole seconds that have passed; return the milliseconds left over."""
        elapsed = time.ticks_diff(time.ticks_ms(), self._second_began)
        if elapsed >= 1000:
            seconds = elapsed // 1000
            self._seconds += seconds
            self._uptime += seconds
            self._second_began = time.ticks_add(self._second_began, seconds * 1000)
        return elapsed % 1000

    def now(self) -> int:
        """Return the time in Unix seconds."""
        self._advance()
        return self._seconds

    def uptime(self) -> int:
        """Return the seconds since the logger started."""
        self._advance()
        return self._uptime

    def ms_until(self, moment: int) -> int:
        """Return the milliseconds until the Unix time `moment`, negative if it has passed."""
        fraction = self._advance()
        return (moment - self._seconds) * 1000 - fraction

    def _move_to(self, seconds: int, milliseconds: int, is_step: bool) -> None:
        if is_step:
            self.jumps += 1
        else:
            self._uptime += seconds - self._seconds  # the ticks were wrong, and so was uptime
        self._seconds = seconds
        self._second_began = time.ticks_add(time.ticks_ms(), -milliseconds)
        self.is_set = True

    def set(self, utc: int) -> None:
        """Take a plausible time from the host or GPS, and write it to the clock chip."""
        if not MIN_TIME <= utc < MAX_TIME:
            return
        self._move_to(utc, 0, not self.is_set or abs(utc - self.now()) > _MAX_SLEW_S)
        if self.rtc:
            try:
                self.rtc.write(utc)
            except OSError:
                self.rtc_faults += 1

    def sync_rtc(self, unticked_ms: int = 0) -> int:
        """Keep within the clock chip's second, and return the milliseconds gained by doing so.

        `unticked_ms` is how long the ticks may have stood still during a sleep.
        """
        if not self.rtc:
            return 0
        try:
            chip_time: int | None = self.rtc.read()
            behind = self.ms_until(chip_time or 0)
            if self.is_set and -1000 < behind <= 0:
                return 0
            for _ in range(3):  # the chip sends no checksum, so repeated reads must agree
                if self.rtc.read() not in (chip_time, chip_time and chip_time + 1):
                    raise OSError("garbled time")
            if chip_time is None or chip_time < MIN_TIME:
                if self.is_set:
                    self.rtc.write(self.now())
                raise OSError("the clock has stopped")
        except OSError:
            self.rtc_faults += 1
            return 0
        behind = self.ms_until(chip_time)
        allowed = _MAX_SLEW_S * 1000
        is_step = not self.is_set or not -allowed - 1000 < behind <= allowed + unticked_ms
        fraction = 0 if is_step else 999 if behind < 0 else max(0, min(unticked_ms - behind, 999))
        self._move_to(chip_time, fraction, is_step)
        return 0 if is_step else max(behind + fraction, 0)
