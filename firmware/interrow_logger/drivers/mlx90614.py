"""Melexis MLX90614 infrared thermometer, with its emissivity left at the factory's 1."""

from interrow_core.air import KELVIN
from interrow_core.sampling import GARBLED, SENSOR_ERROR
from interrow_logger.device import Sensor, SensorError, crc8
from interrow_logger.hints import Task

SPEC = {
    "title": "MLX90614 infrared thermometer",
    "on": "i2c",
    "settings": {
        "address": {"kind": "integer", "low": 8, "high": 119, "default": 0x5A},
        "gain": {"kind": "number", "low": 0.8, "high": 1.2, "default": 1.0},
        "offset": {"kind": "number", "low": -5, "high": 5, "default": 0.0},
    },
    "warm_ms": 250,
    "measure_ms": 3,
    "outputs": {"temperature": {"variable": "T_CANOPY", "low": -50, "stuck_after": 3600}},
}


class Driver(Sensor):
    """Gives the target's temperature [degC], corrected by a gain and offset."""

    def set_up(self) -> None:
        self._has_unit_emissivity = False

    def _read_word(self, command: int) -> int:
        address = self.settings["address"]
        reply = self.parent.port.readfrom_mem(address, command, 3)
        if crc8(bytes([address << 1, command, address << 1 | 1]) + reply, 0x07, 0):
            raise SensorError(GARBLED)
        return int(reply[0] | reply[1] << 8)

    def measure(self) -> Task:
        yield 0
        # The models correct for emissivity. A chip that did so too would have it counted twice.
        self._has_unit_emissivity = self._has_unit_emissivity or self._read_word(0x24) == 0xFFFF
        raw = self._read_word(0x07)
        if raw & 0x8000 or not self._has_unit_emissivity:
            raise SensorError(SENSOR_ERROR)
        self.values[0] = (raw * 0.02 - KELVIN) * self.settings["gain"] + self.settings["offset"]
