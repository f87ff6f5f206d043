"""DS3231 (Maxim datasheet)."""

from interrow_hil.board.circuit import Part

YEAR_2000 = 946684800


def _month_lengths(year: int) -> list[int]:
    return [31, 28 if year % 4 else 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]


def date_from_days(days: int) -> tuple[int, int, int]:
    """Year of the century, month and day, by counting as the chip does."""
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
    FAULTS = ("silent", "garbled")

    def set_up(self) -> None:
        self._set_to: float = self.world.start - YEAR_2000
        self._set_us = 0
        self._rate = 1.0
        self._stopped = 0
        self._date = (-1, b"")

    def _seconds(self) -> float:
        return self._set_to + (self.world.us - self._set_us) * self._rate / 1e6

    def _set(self, seconds: float) -> None:
        self._set_to, self._set_us = seconds, self.world.us

    def inject_fault(self, kind: str, strength: float) -> None:
        self._set(self._seconds() + (strength if kind == "step" else 0))
        self._rate = 1.0 + (strength if kind == "drift" else 0)

    def power_up(self) -> None:
        if self.fault() == "dead_battery":
            self._set(0)
            self._stopped = 0x80

    def read_register(self, register: int, length: int) -> bytes:
        if register < 7 and (register or length < 7):
            self.report_violation("the time must be read in one burst")
        days, second = divmod(int(self._seconds()), 86400)
        if days != self._date[0]:
            year, month, day = date_from_days(days)
            self._date = (days, _bcd((days + 5) % 7 + 1, day, month, year) + bytes(7) + b"\x1c")
        time = _bcd(second % 60, second // 60 % 60, second // 3600)
        return (time + self._date[1] + bytes([self._stopped, 0, 25, 0]))[
            register : register + length
        ]

    def write(self, data: bytes) -> None:
        if data[0] == 0 and len(data) == 8:
            second, minute, hour, _, day, month, year = [it - 6 * (it >> 4) for it in data[1:]]
            days = year * 365 + (year + 3) // 4 + sum(_month_lengths(year)[: month - 1]) + day - 1
            self._set(days * 86400 + hour * 3600 + minute * 60 + second)
        elif data[0] + len(data) == 0x11:
            self._stopped &= data[-1]
        else:
            self.report_violation("a write that is neither the whole time nor the status")
