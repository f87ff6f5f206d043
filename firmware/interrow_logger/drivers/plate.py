"""A heat-flux plate on a converter."""

from interrow_core.heat_plate import philip_ratio, thermopile_flux
from interrow_logger.device import Sensor
from interrow_logger.hints import Task

SPEC = {
    "title": "Heat-flux plate",
    "on": "voltage",
    "settings": {
        "input": {"kind": "input"},
        "sensitivity": {"kind": "number", "low": 5, "high": 500},
        "soil_conductivity": {"kind": "number", "low": 0.1, "high": 4, "default": None},
        "calibration_conductivity": {"kind": "number", "low": 0.1, "high": 4, "default": None},
        "plate_conductivity": {"kind": "number", "low": 0.1, "high": 4, "default": 0.8},
        "thickness": {"kind": "number", "low": 0.001, "high": 0.01, "default": 0.005},
        "diameter": {"kind": "number", "low": 0.025, "high": 0.3, "default": 0.08},
    },
    "conversions": 1,
    "outputs": {"flux": {"variable": "G_PLATE", "stuck_after": 3600}},
    "wiring": "marked side up, so that heat going down reads positive",
}


class Driver(Sensor):
    """Gives the heat flux [W m-2], with Philip's correction if the soil's conductivity is set."""

    def set_up(self) -> None:
        settings = self.settings
        self._sensitivity: float = settings["sensitivity"]
        if "soil_conductivity" in settings:
            shape = settings["thickness"] / settings["diameter"]
            plate = settings["plate_conductivity"]
            calibrated_in = settings.get("calibration_conductivity", plate)
            self._sensitivity *= philip_ratio(shape, plate, settings["soil_conductivity"])
            self._sensitivity /= philip_ratio(shape, plate, calibrated_in)

    def measure(self) -> Task:
        voltage = yield from self.parent.millivolts(self.settings["input"], self._sensitivity, True)
        self.values[0] = thermopile_flux(voltage, self._sensitivity)
