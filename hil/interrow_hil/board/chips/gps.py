"""The twin of a GPS receiver on a serial port."""

from typing import Any

from interrow_hil.board.chips.ds3231 import YEAR_2000, date_from_days
from interrow_hil.board.circuit import Part


def _sentence(body: str) -> bytes:
    """Return an NMEA sentence with its checksum."""
    checksum = 0
    for character in body:
        checksum ^= ord(character)
    return ("$%s*%02X\r\n" % (body, checksum)).encode()


def _format_angle(steps: float, width: int, signs: str) -> str:
    """Format an angle given in 1e-5 minutes of arc as NMEA's degrees, minutes and hemisphere."""
    degrees, minutes = divmod(abs(steps) / 1e5, 60)
    return ("%0" + str(width) + "d%08.5f,%s") % (degrees, minutes, signs[steps < 0])


class Chip(Part):
    """A receiver that sends the NMEA sentences GGA and RMC each second.

    Unless a pivot moves it, it stands 10 m north and 20 m west of the site.
    """

    FAULTS = ("open", "silent", "garbled")
    COMPUTED_OUTPUTS = ("north", "east")  # without a pivot, the receiver stands still

    def set_up(self) -> None:
        self.circuit.ports["uart", self.settings["unit"]] = self
        self._last_sent_at = 0
        self._buffer = b""

    def configure(self, options: dict[str, Any]) -> None:
        """Take the buffer size and baud rate with which the firmware opens the port."""
        self._buffer_size = options.get("rxbuf", 256)
        self._baud_matches = options["baudrate"] == self.settings["baud"]

    def _metres(self, output: str) -> float:
        return self.world.signal(self.settings["signals"][output]) + self.world.noise(0.3)

    def _sentences_at(self, moment: int) -> bytes:
        days, second = divmod(moment - YEAR_2000, 86400)
        clock = "%02d%02d%02d.00" % (second // 3600, second // 60 % 60, second % 60)
        year, month, day = date_from_days(days)
        latitude, longitude, north, east = self.settings["origin"]
        moves = self.settings["moves"]
        latitude += (self._metres("north") if moves else 10) / north
        longitude += (self._metres("east") if moves else -20) / east
        position = _format_angle(latitude, 2, "NS") + "," + _format_angle(longitude, 3, "EW")
        if self.fault() == "zeroed":
            return _sentence("GNRMC,%s,V,,,,,,,,,,N" % clock)
        fix = _sentence(
            "GNRMC,%s,A,%s,0.02,,%02d%02d%02d,,,A,V" % (clock, position, day, month, year)
        )
        if self.fault() == "garbled" or not self._baud_matches:
            fix = fix[:20] + b"\xff" + fix[21:]
        return _sentence("GNGGA,%s,%s,1,08,0.9,1170.0,M,-25.0,M,," % (clock, position)) + fix

    def any(self) -> int:
        """Receive the sentences that are due, and return the number of bytes waiting."""
        moment = int(self.world.unix_time() - 0.3)
        if moment > self._last_sent_at and self.fault() not in ("open", "silent"):
            # A buffer that was left to fill holds the oldest sentences, not the newest.
            stale = self._last_sent_at and moment - self._last_sent_at > 6
            sentences = self._sentences_at(self._last_sent_at + 1 if stale else moment)
            self._buffer = (self._buffer + sentences)[: self._buffer_size]
        self._last_sent_at = moment
        return len(self._buffer)

    def read(self, count: int) -> bytes | None:
        """Return up to `count` waiting bytes, or None if there are none."""
        data, self._buffer = self._buffer[:count], self._buffer[count:]
        return data or None
