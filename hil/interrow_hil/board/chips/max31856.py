"""The twin of the MAX31856, written from the Linux and Adafruit drivers that describe it."""

from interrow_hil.board.circuit import Part


class Chip(Part):
    """An SPI thermocouple converter, with a type T thermocouple attached."""

    FAULTS = ("open", "silent", "stuck", "noisy")

    def set_up(self) -> None:
        self.parent.attach(self)

    def power_up(self) -> None:
        self._registers = bytearray(b"\x00\x03\xff\x7f\xc0\x7f\xff\x80" + bytes(8))
        self._ready_us = 0

    def _convert(self) -> None:
        registers = self._registers
        registers[0] &= 0xBF
        self._ready_us = self.world.us + 250000
        if registers[1] & 15 != 7:
            self.report_violation("not set to type T")
        is_open = self.fault() == "open"
        temperature = self.sense("temperature", 0.02) - self.settings["offset"]
        code = round((31.0 if is_open else temperature) * 128)  # an open input floats
        registers[12:15] = (code << 5 & 0xFFFFFF).to_bytes(3, "big")
        registers[15] = 1 if is_open and registers[0] & 0x30 else 0

    def exchange(self, sent: bytes, received: bytearray) -> None:
        """Write registers, which may start a conversion, or read them into `received`."""
        register, count = sent[0] & 0x7F, len(sent) - 1
        if sent[0] & 0x80:
            self._registers[register : register + count] = sent[1:]
            if self._registers[0] & 0x40:
                self._convert()
            return
        if self.world.us < self._ready_us and register + count > 12:
            self.report_violation("read before its conversion was done")
        received[1:] = self._registers[register : register + count]
