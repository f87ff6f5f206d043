"""Maxim DS3231 clock, kept in UTC."""

from typing import Final

from interrow_logger.dates import DAY, date_from_days, unix_time
from interrow_logger.device import Device

SPEC = {
    "title": "DS3231 clock",
    "on": "i2c",
    "keeps_time": True,
    "settings": {"address": {"kind": "choice", "options": [0x68], "default": 0x68}},
    "wiring": "fit its coin cell",
}

_ADDRESS: Final = 0x68
_CONTROL: Final = 0x0E
_STATUS: Final = 0x0F
_OSCILLATOR_STOPPED: Final = 0x80


def _from_bcd(byte: int) -> int:
    return (byte >> 4) * 10 + (byte & 15) if byte & 15 < 10 else 99


class Driver(Device):
    """The clock chip from which the logger's `Clock` is corrected."""

    def set_up(self) -> None:
        self.clock.rtc = self

    def read(self) -> int | None:
        """Return the Unix time, or None if the oscillator has stopped since the clock was set."""
        try:
            data = self.parent.port.readfrom_mem(_ADDRESS, 0, 16)
        except OSError:
            self.parent.recover()
            raise
        if data[_STATUS] & _OSCILLATOR_STOPPED:
            return None
        hour = _from_bcd(data[2] & 0x3F)
        if data[2] & 0x40:  # other software has left it in 12-hour mode
            hour = _from_bcd(data[2] & 0x1F) % 12 + (12 if data[2] & 0x20 else 0)
        year, month, day = 2000 + _from_bcd(data[6]), _from_bcd(data[5] & 0x1F), _from_bcd(data[4])
        moment = unix_time(year, month, day, hour, _from_bcd(data[1]), _from_bcd(data[0]))
        if moment is None:
            raise OSError("garbled time")
        return moment

    def write(self, moment: int) -> None:
        """Set the chip to the Unix time `moment`."""
        days, second = divmod(moment, DAY)
        year, month, day = date_from_days(days)
        weekday = (days + 3) % 7 + 1
        fields = (second % 60, second // 60 % 60, second // 3600, weekday, day, month, year % 100)
        port = self.parent.port
        port.writeto_mem(_ADDRESS, 0, bytes([value // 10 << 4 | value % 10 for value in fields]))
        port.writeto_mem(_ADDRESS, _CONTROL, b"\x1c\0")  # run on the battery; clear the flags
