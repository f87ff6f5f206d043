"""A pyranometer whose output is in millivolts."""

from interrow_core.heat_plate import thermopile_flux
from interrow_logger.device import Sensor
from interrow_logger.hints import Task

SPEC = {
    "title": "Pyranometer",
    "on": "voltage",
    "settings": {
        "input": {"kind": "input"},
        "sensitivity": {"kind": "number", "low": 2, "high": 2000, "largest_mv": 1.6},
    },
    "conversions": 1,
    "outputs": {"solar": {"variable": "SW_IN"}},
}


class Driver(Sensor):
    """Gives the incoming shortwave radiation [W m-2]."""

    def measure(self) -> Task:
        sensitivity = self.settings["sensitivity"]
        voltage = yield from self.parent.millivolts(self.settings["input"], 1.6 * sensitivity, True)
        self.values[0] = thermopile_flux(voltage, sensitivity)
