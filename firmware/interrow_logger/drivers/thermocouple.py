"""A type T thermocouple on a converter."""

from interrow_core.thermocouple import compensated_temperature
from interrow_logger.device import Sensor
from interrow_logger.hints import Task

SPEC = {
    "title": "Type T thermocouple",
    "on": "junction",
    "settings": {
        "input": {"kind": "input"},
        "offset": {"kind": "number", "low": -5, "high": 5, "default": 0.0},
    },
    "conversions": 2,
    "outputs": {"temperature": {"variable": "TS", "low": -50, "high": 85, "stuck_after": 600}},
    "wiring": "copper to the positive input, constantan to the negative",
}


class Driver(Sensor):
    """Gives the temperature [degC], with the converter's terminals as the cold junction."""

    def measure(self) -> Task:
        junction = yield from self.parent.junction()
        voltage = yield from self.parent.millivolts(self.settings["input"], 64.0, True)
        self.values[0] = compensated_temperature(voltage, junction) + self.settings["offset"]
