"""The supply's voltage, through a divider to the board's own converter."""

import sys
from typing import Any

from machine import ADC, Pin

from interrow_core.sampling import CLIPPED
from interrow_logger.device import Sensor, SensorError
from interrow_logger.hints import Task

SPEC = {
    "title": "Battery voltage",
    "settings": {
        "pin": {"kind": "analogue_pin"},
        "divider": {"kind": "number", "low": 1, "high": 20},
    },
    "every": 60,
    "outputs": {"voltage": {"variable": "BATTERY", "low": 1}},
    "wiring": "divider is supply over pin voltage: 5.7 for 470 kΩ over 100 kΩ, with 100 nF",
}


class Driver(Sensor):
    """Gives the supply's voltage [V]."""

    def set_up(self) -> None:
        self._converter: Any = ADC(Pin(self.settings["pin"]))
        if sys.platform == "esp32":
            self._converter.atten(self._converter.ATTN_11DB)

    def measure(self) -> Task:
        yield 0
        code = self._converter.read_u16()
        if code >= 0xFFF0:
            raise SensorError(CLIPPED)
        volts = self._converter.read_uv() / 1e6 if sys.platform == "esp32" else code * 3.3 / 65535
        self.values[0] = volts * self.settings["divider"]
