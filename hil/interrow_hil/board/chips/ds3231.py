"""The twin of the DS3231, written from Maxim's datasheet."""

from interrow_hil.board.circuit import Part

YEAR_2000 = 946684800  # Unix time


def _month_lengths(year: int) -> list[int]:
    return [31, 28 if year % 4 else 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]


def date_from_days(days: int) -> tuple[int, int, int]:
    """Return the year of the century, the month and the day, from days since 2000-01-01."""
    year = days // 1461 * 4
    days %= 1461
    while True:
        for month, length in enumerate(_month_lengths(year)):
            if days < length:
                return year, month + 1, days + 1
            days -= length
        year += 1


def _bcd(*values: int) -> bytes:
    return bytes([value + 6 * (value // 10) for value in values])


class Chip(Part):
    """An I2C real-time clock, which can drift, step, or lose its time with a dead battery."""

    FAULTS = ("silent", "garbled")

    def set_up(self) -> None:
        self._seconds_when_set: float = self.world.start - YEAR_2000
        self._set_us = 0
        self._rate = 1.0
        self._stop_flag = 0
        self._date = (-1, b"")

    def _seconds(self) -> float:
        return self._seconds_when_set + (self.world.us - self._set_us) * self._rate / 1e6

    def _set_time(self, seconds: float) -> None:
        self._seconds_when_set, self._set_us = seconds, self.world.us

    def inject_fault(self, kind: str, size: float) -> None:
        """Step the clock by `size` seconds, or make it run fast by the fraction `size`."""
        self._set_time(self._seconds() + (size if kind == "step" else 0))
        self._rate = 1.0 + (size if kind == "drift" else 0)

    def power_up(self) -> None:
        if self.fault() == "dead_battery":
            self._set_time(0)
            self._stop_flag = 0x80

    def read_register(self, register: int, length: int) -> bytes:
        """Return `length` bytes of the time and status registers, starting at `register`."""
        if register < 7 and (register or length < 7):
            self.report_violation("the time must be read in one burst")
        days, second = divmod(int(self._seconds()), 86400)
        if days != self._date[0]:
            year, month, day = date_from_days(days)
            self._date = (days, _bcd((days + 5) % 7 + 1, day, month, year) + bytes(7) + b"\x1c")
        time = _bcd(second % 60, second // 60 % 60, second // 3600)
        registers = time + self._date[1] + bytes([self._stop_flag, 0, 25, 0])
        return registers[register : register + length]

    def write(self, data: bytes) -> None:
        """Set the whole time, or clear the flag that says that the oscillator has stopped."""
        if data[0] == 0 and len(data) == 8:
            second, minute, hour, _, day, month, year = [
                byte - 6 * (byte >> 4) for byte in data[1:]
            ]
            days = year * 365 + (year + 3) // 4 + sum(_month_lengths(year)[: month - 1]) + day - 1
            self._set_time(days * 86400 + hour * 3600 + minute * 60 + second)
        elif data[0] + len(data) == 0x11:
            self._stop_flag &= data[-1]
        else:
            self.report_violation("a write that is neither the whole time nor the status")
