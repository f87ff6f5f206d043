"""Texas Instruments ADS1220, a 24-bit converter (datasheet SBAS501)."""

from collections.abc import Generator
from typing import Final

from machine import Pin

from interrow_core.sampling import CLIPPED, GARBLED, NO_REPLY, OPEN_WIRE
from interrow_logger.device import Device, SensorError

SPEC = {
    "title": "ADS1220 converter",
    "on": "spi",
    "provides": ["voltage", "junction"],
    "inputs": ["0-1", "2-3", "0", "1", "2", "3"],
    "settings": {"select": {"kind": "pin"}},
    "convert_ms": 60,
    "largest_mv": 2048,
    "wiring": "supply 3V3, and ground CLK; from the - input of each pair, 100 kΩ to 3V3 and "
    "100 kΩ to ground",
}

_RESET: Final = b"\x06"
_START: Final = b"\x08"
_READ_DATA: Final = b"\x10\0\0\0"
_READ_REGISTERS: Final = b"\x23\0\0\0\0"
_WRITE_REGISTERS: Final = 0x43
_MULTIPLEXER: Final = {"0-1": 0x00, "2-3": 0x50, "0": 0x80, "1": 0x90, "2": 0xA0, "3": 0xB0}
_BYPASS_AMPLIFIER: Final = 0x01
_DIE_TEMPERATURE: Final = 0x02
_FAST_WITH_BURN_OUT: Final = 0xC1
_REJECT_50_AND_60_HZ: Final = 0x10
_SLOW_MS: Final = 53  # 50 ms, and the oscillator's 2 %
_FAST_MS: Final = 3
_FULL_SCALE: Final = 0x7FFFFF
_OPEN_RISE_MV: Final = 100  # the test's 10 µA through 10 kΩ; a sound circuit has about 1 kΩ


class Driver(Device):
    """Takes single conversions for the sensors on its inputs, and tests for open wires."""

    def set_up(self) -> None:
        self._select = Pin(self.settings["select"], Pin.OUT, value=1)
        self._command = bytearray([_WRITE_REGISTERS, 0, 0, 0, 0])
        # Buffers for replies of each length, so that a reading allocates none.
        self._one, self._four, self._five = bytearray(1), bytearray(4), bytearray(5)
        self._was_reset = False
        self._junction = (-1, 0.0)

    def _convert(self, input_bits: int, mode: int) -> Generator[int, None, int]:
        exchange, select, command = self.parent.exchange, self._select, self._command
        if not self._was_reset:
            exchange(select, _RESET, self._one)
            yield 2
        fast = mode == _FAST_WITH_BURN_OUT
        command[1] = input_bits
        command[2] = mode
        command[3] = 0 if fast else _REJECT_50_AND_60_HZ
        exchange(select, command, self._five)
        exchange(select, _START, self._one)
        yield _FAST_MS if fast else _SLOW_MS
        data, registers = self._four, self._five
        exchange(select, _READ_DATA, data)
        # The chip has no checksum. Registers that still hold show that it is there and kept power.
        exchange(select, _READ_REGISTERS, registers)
        registers[0] = _WRITE_REGISTERS
        self._was_reset = registers == command
        if not self._was_reset:
            raise SensorError(NO_REPLY if registers[1] == registers[2] == registers[3] else GARBLED)
        code = data[1] << 16 | data[2] << 8 | data[3]
        return code - 0x1000000 if code > _FULL_SCALE else code

    def _read(
        self, name: str, largest: float, mode: int
    ) -> Generator[int, None, tuple[float, bool]]:
        """Return millivolts at the highest gain that fits `largest`, and whether they clip."""
        grounded = len(name) == 1
        power = 2 if grounded else 7
        while power and 2048 >> power < largest:
            power -= 1
        bypass = _BYPASS_AMPLIFIER if power <= 2 else 0
        code = yield from self._convert(_MULTIPLEXER[name] | power << 1 | bypass, mode)
        return code * (2048 >> power) / 8388608.0, not -_FULL_SCALE <= code < _FULL_SCALE

    def millivolts(self, name: str, largest: float, test_wire: bool) -> Generator[int, None, float]:
        """Return the voltage at input `name` [mV]. The `largest` one expected sets the gain."""
        voltage, clipped = yield from self._read(name, largest, 0)
        # Test last, so that the test current has a whole step to drain from the input filter.
        if test_wire:
            driven, at_rail = yield from self._read(
                name, largest + _OPEN_RISE_MV, _FAST_WITH_BURN_OUT
            )
            if driven - voltage > _OPEN_RISE_MV or (at_rail and driven > 0):
                raise SensorError(OPEN_WIRE)
        if clipped:
            raise SensorError(CLIPPED)
        return voltage

    def junction(self) -> Generator[int, None, float]:
        """Return the die's temperature [degC], which stands for that of the terminals.

        The chip is asked at most once a second.
        """
        now = self.clock.uptime()
        if self._junction[0] != now:
            code = yield from self._convert(0, _DIE_TEMPERATURE)
            self._junction = (now, (code >> 10) * 0.03125)
        return self._junction[1]
