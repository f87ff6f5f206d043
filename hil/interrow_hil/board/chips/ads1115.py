"""The twin of the ADS1115, written from Texas Instruments' datasheet SBAS444."""

from interrow_hil.board.circuit import Part

_INPUTS = ("0-1", "0-3", "1-3", "2-3", "0", "1", "2", "3")
_RANGES_MV = (6144, 4096, 2048, 1024, 512, 256, 256, 256)
_RATES = (8, 16, 32, 64, 128, 250, 475, 860)


class Chip(Part):
    """A 16-bit I2C converter that makes single-shot conversions, with a clock 10 % slow."""

    FAULTS = ("silent",)

    def power_up(self) -> None:
        self._config = 0x0583
        self._code = 0
        self._ready_us = 0

    def write(self, data: bytes) -> None:
        """Start a conversion of the input that a write to the configuration register selects."""
        if data[0] != 1 or len(data) != 3 or data[1] & 0x81 != 0x81:
            self.report_violation("a write that does not start a single shot")
            return
        self._config = config = (data[1] * 256 + data[2]) & 0x7FFF
        self._ready_us = self.world.us + 1100000 // _RATES[config >> 5 & 7]
        source = self.children.get(_INPUTS[config >> 12])
        millivolts = source.millivolts() if source else None
        if millivolts is None:
            millivolts = 3300.0  # The bias resistor pulls an open input up.
        steps = round(millivolts / _RANGES_MV[config >> 9 & 7] * 32768 + self.world.noise(0.5))
        self._code = max(-32768, min(32767, steps)) & 0xFFFF

    def read_register(self, register: int, length: int) -> bytes:
        """Return the last conversion (register 0), or else the configuration with its ready bit."""
        busy = self.world.us < self._ready_us
        if busy and register == 0:
            self.report_violation("read before its conversion was done")
        word = self._config | (0 if busy else 0x8000) if register else self._code
        return word.to_bytes(2, "big")[:length]
