"""ADS1220 (TI SBAS501): single-shot conversions."""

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
    """What is read while the test current charges an open pair's filter from nothing."""
    reached = 1000 * _BURN_OUT_MA * microseconds / _FILTER_NF
    return reached / 2 if reached < range_mv else range_mv * (1 - range_mv / reached / 2)


class Chip(Part):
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
        return self.world.signal(self.settings["signals"]["panel"])

    def _start(self) -> None:
        world, registers = self.world, self._registers
        first, second = registers[0], registers[1]
        self._ready_us = world.us + _CONVERSION_US[second >> 5]
        if world.faults and self.fault() == "stuck" and not second & 1:
            self._code = 0x0C8000 if second & 2 else 0x1000
            return
        if second & 0x1C or registers[2] & 0xCF or registers[3] or (second >> 5 and registers[2]):
            self.report_violation("a mode, reference or filter that does not suit single shots")
        if second & 0x02:
            self._code = round(self.terminal_temperature() / 0.03125) << 10
            return
        gain = 1 << (first >> 1 & 7)
        if first >= 0x80 and (gain > 4 or not first & 1):
            self.report_violation("an input against ground needs the amplifier bypassed")
        source = self.children.get(_INPUTS.get(first >> 4))
        millivolts = source.millivolts() if source else None
        if millivolts is None and second & 1:
            millivolts = _mean_of_ramp(_CONVERSION_US[second >> 5], 2048 / gain)
        elif millivolts is None:  # an open input drifts
            millivolts = world.noise(0.3)
        elif second & 1:
            millivolts += _BURN_OUT_MA * _CIRCUIT_OHMS
        self._code = max(-0x800000, min(0x7FFFFF, int(millivolts * gain * 4096)))

    def exchange(self, sent: bytes, received: bytearray) -> None:
        command, now = sent[0], self.world.us
        if now - self._reset_us < _RESET_US:
            self.report_violation("spoken to too soon after a reset")
        if command == 0x08:
            self._start()
        elif command == 0x10:
            if now < self._ready_us:
                self.report_violation("read before its conversion was done")
            received[1:4] = (self._code & 0xFFFFFF).to_bytes(3, "big")
        elif command & 0xF0 in (0x40, 0x20):
            first, count = command >> 2 & 3, (command & 3) + 1
            if command & 0x40:
                self._registers[first : first + count] = sent[1 : 1 + count]
                self._ready_us = NEVER
            else:
                received[1 : 1 + count] = self._registers[first : first + count]
        elif command == 0x06:
            self.power_up()
        else:
            self.report_violation("unknown command")
