"""The twin of the ADS1220, written from Texas Instruments' datasheet SBAS501."""

from typing import Final

from interrow_hil.board.circuit import Part
from interrow_hil.board.world import NEVER

_INPUTS: Final = {0x0: "0-1", 0x5: "2-3", 0x8: "0", 0x9: "1", 0xA: "2", 0xB: "3"}
_CONVERSION_US: Final = (51000, 22700, 11500, 5900, 3100, 1750, 1070)  # with a clock 2 % slow
_RESET_US: Final = 60
_BURN_OUT_MA: Final = 0.01
_CIRCUIT_OHMS: Final = 1200  # leads, filter resistors and the chip's own switches
_FILTER_NF: Final = 10  # the most that the manual allows across a pair


def _mean_of_ramp(microseconds: int, range_mv: float) -> float:
    """Return the mV that is read while the test current charges an open input's empty filter."""
    final_mv = 1000 * _BURN_OUT_MA * microseconds / _FILTER_NF
    return final_mv / 2 if final_mv < range_mv else range_mv * (1 - range_mv / final_mv / 2)


class Chip(Part):
    """A 24-bit SPI converter that makes single-shot conversions."""

    FAULTS = ("silent", "stuck")

    def set_up(self) -> None:
        self.parent.attach(self)
        self.power_up()

    def power_up(self) -> None:
        self._registers = bytearray(4)
        self._code = 0
        self._ready_us = NEVER
        self._reset_us = self.world.us

    def terminal_temperature(self) -> float:
        """Return the temperature [degC] of the terminals, a thermocouple's cold junction."""
        return self.world.signal(self.settings["signals"]["panel"])

    def _start_conversion(self) -> None:
        world, registers = self.world, self._registers
        config0, config1 = registers[0], registers[1]
        self._ready_us = world.us + _CONVERSION_US[config1 >> 5]
        if world.faults and self.fault() == "stuck" and not config1 & 1:
            self._code = 0x0C8000 if config1 & 2 else 0x1000
            return
        if config1 & 0x1C or registers[2] & 0xCF or registers[3] or (config1 >> 5 and registers[2]):
            self.report_violation("a mode, reference or filter that does not suit single shots")
        if config1 & 0x02:
            self._code = round(self.terminal_temperature() / 0.03125) << 10
            return
        gain = 1 << (config0 >> 1 & 7)
        if config0 >= 0x80 and (gain > 4 or not config0 & 1):
            self.report_violation("an input against ground needs the amplifier bypassed")
        source = self.children.get(_INPUTS.get(config0 >> 4))
        millivolts = source.millivolts() if source else None
        if millivolts is None and config1 & 1:
            millivolts = _mean_of_ramp(_CONVERSION_US[config1 >> 5], 2048 / gain)
        elif millivolts is None:  # an open input drifts
            millivolts = world.noise(0.3)
        elif config1 & 1:
            millivolts += _BURN_OUT_MA * _CIRCUIT_OHMS
        self._code = max(-0x800000, min(0x7FFFFF, int(millivolts * gain * 4096)))

    def exchange(self, sent: bytes, received: bytearray) -> None:
        """Carry out one SPI command, and put any reply in `received`."""
        command, now = sent[0], self.world.us
        if now - self._reset_us < _RESET_US:
            self.report_violation("spoken to too soon after a reset")
        if command == 0x08:
            self._start_conversion()
        elif command == 0x10:
            if now < self._ready_us:
                self.report_violation("read before its conversion was done")
            received[1:4] = (self._code & 0xFFFFFF).to_bytes(3, "big")
        elif command & 0xF0 in (0x40, 0x20):
            register, count = command >> 2 & 3, (command & 3) + 1
            if command & 0x40:
                self._registers[register : register + count] = sent[1 : 1 + count]
                self._ready_us = NEVER
            else:
                received[1 : 1 + count] = self._registers[register : register + count]
        elif command == 0x06:
            self.power_up()
        else:
            self.report_violation("unknown command")
