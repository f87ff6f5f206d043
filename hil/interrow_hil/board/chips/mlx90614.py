"""The twin of the MLX90614, written from revision 13 of Melexis's datasheet."""

from interrow_hil.board.checksums import crc8_by_division
from interrow_hil.board.circuit import Part


class Chip(Part):
    """An infrared thermometer on SMBus."""

    FAULTS = ("open", "silent", "stuck", "noisy", "garbled")

    def read_register(self, command: int, length: int) -> bytes:
        """Return the target's temperature or the emissivity, followed by the checksum."""
        if self.world.us - self.powered_us < 250000:
            self.report_violation("read within 0.25 s of power-up")
        if not 10000 <= self.parent.frequency <= 100000:
            self.report_violation("SMBus runs at 10 to 100 kHz")
        word = 0xFFFF  # the factory's emissivity
        if command == 0x07:
            sensed = self.sense("temperature", 0.05)
            target = (sensed - self.settings["offset"]) / self.settings["gain"]
            word = 0x8000 if self.fault() == "open" else min(0x7FFF, round((target + 273.15) * 50))
        elif command != 0x24:
            self.report_violation("unknown command")
        address = self.settings["address"] * 2
        message = bytes([address, command, address + 1, word % 256, word // 256])
        return (message[3:] + bytes([crc8_by_division(message, 0x107, 0)]))[:length]

    def read(self, length: int) -> bytes:
        """Report a plain read as a violation, because the chip needs a repeated start."""
        self.report_violation("read without a repeated start")
        return b"\xff" * length
