"""Sensirion SHT40, SHT41 and SHT45 temperature and humidity sensors."""

from interrow_core.numeric import clamp
from interrow_core.sampling import GARBLED
from interrow_logger.device import Sensor, SensorError, crc8
from interrow_logger.hints import Task

SPEC = {
    "title": "SHT4x temperature and humidity sensor",
    "on": "i2c",
    "settings": {"address": {"kind": "integer", "low": 0x44, "high": 0x46, "default": 0x44}},
    "warm_ms": 2,
    "measure_ms": 13,
    "outputs": {
        "temperature": {"variable": "TA", "low": -40, "stuck_after": 3600},
        "humidity": {"variable": "RH"},
    },
    "logs_all": True,
    "wiring": "in a radiation shield",
}


class Driver(Sensor):
    """Gives the air's temperature [degC] and relative humidity [%]."""

    def measure(self) -> Task:
        address = self.settings["address"]
        self.parent.port.writeto(address, b"\xfd")
        yield 10
        reply = self.parent.port.readfrom(address, 6)
        if crc8(reply[:3], 0x31, 0xFF) or crc8(reply[3:], 0x31, 0xFF):
            raise SensorError(GARBLED)
        self.values[0] = -45.0 + 175.0 * (reply[0] << 8 | reply[1]) / 65535.0
        self.values[1] = clamp(-6.0 + 125.0 * (reply[3] << 8 | reply[4]) / 65535.0, 0.0, 100.0)
