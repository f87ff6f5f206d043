"""Maxim MAX31856 with a type T thermocouple. The chip compensates and linearises for itself."""

from typing import Final

from machine import Pin

from interrow_core.sampling import CLIPPED, NO_REPLY, OPEN_WIRE, OUT_OF_RANGE
from interrow_logger.device import Sensor, SensorError
from interrow_logger.hints import Task

SPEC = {
    "title": "MAX31856 with a type T thermocouple",
    "on": "spi",
    "settings": {
        "select": {"kind": "pin"},
        "mains": {"kind": "choice", "options": [50, 60], "default": 60},
        "offset": {"kind": "number", "low": -5, "high": 5, "default": 0.0},
    },
    "measure_ms": 255,
    "outputs": {"temperature": {"variable": "TS", "low": -50, "stuck_after": 3600}},
}

_TYPE_T: Final = b"\x81\x07"
_ONE_SHOT_TESTING_WIRE: Final = 0x50
_CONVERSION_MS: Final = 251


class Driver(Sensor):
    """Gives the thermocouple's temperature [degC], and reports the faults that the chip detects."""

    def set_up(self) -> None:
        self._select = Pin(self.settings["select"], Pin.OUT, value=1)

    def measure(self) -> Task:
        exchange, registers = self.parent.exchange, bytearray(17)
        start = bytes([0x80, _ONE_SHOT_TESTING_WIRE | (self.settings["mains"] == 50)])
        for command in (_TYPE_T, start):
            exchange(self._select, command, bytearray(2))
        yield _CONVERSION_MS
        exchange(self._select, bytes(17), registers)
        if registers[2] != _TYPE_T[1]:  # absent, or it lost power and is back at type K
            raise SensorError(NO_REPLY)
        for bits, fault in ((0x01, OPEN_WIRE), (0x02, CLIPPED), (0xC0, OUT_OF_RANGE)):
            if registers[16] & bits:
                raise SensorError(fault)
        code = (registers[13] << 16 | registers[14] << 8 | registers[15]) >> 5
        signed = code - 0x80000 if code & 0x40000 else code
        self.values[0] = signed / 128.0 + self.settings["offset"]
