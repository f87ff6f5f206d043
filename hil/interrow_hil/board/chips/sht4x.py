"""The twin of the SHT4x, written from version 6.1 of Sensirion's datasheet."""

from errno import EIO

from interrow_hil.board.checksums import crc8_by_division
from interrow_hil.board.circuit import Part
from interrow_hil.board.world import NEVER


class Chip(Part):
    """An I2C sensor of air temperature and relative humidity."""

    FAULTS = ("silent", "stuck", "noisy", "garbled")

    def power_up(self) -> None:
        self._ready_us = NEVER

    def write(self, data: bytes) -> None:
        """Start a measurement, which takes 8.3 ms."""
        if data != b"\xfd":
            self.report_violation("unknown command")
        self._ready_us = self.world.us + 8300

    def read(self, length: int) -> bytes:
        """Return the temperature and humidity with their CRCs, or raise OSError if not ready."""
        if self.world.us < self._ready_us:
            self.report_violation("read while busy, or with nothing measured")
            raise OSError(EIO)
        self._ready_us = NEVER
        reply = b""
        for fraction in (
            (self.sense("temperature", 0.03) + 45) / 175,
            (self.sense("humidity", 0.1) + 6) / 125,
        ):
            word = max(0, min(65535, round(fraction * 65535))).to_bytes(2, "big")
            reply += word + bytes([crc8_by_division(word, 0x131, 0xFF)])
        return reply[:length]
