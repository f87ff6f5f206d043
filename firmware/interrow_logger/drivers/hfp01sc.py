"""Hukseflux HFP01SC, a heat-flux plate that calibrates itself with a pulse of heat."""

from typing import Final

from machine import Pin

from interrow_core.heat_plate import self_calibration, thermopile_flux
from interrow_core.sampling import CALIBRATING, SENSOR_ERROR
from interrow_logger.device import Sensor, SensorError
from interrow_logger.hints import Task

SPEC = {
    "title": "HFP01SC heat-flux plate",
    "on": "voltage",
    "settings": {
        "input": {"kind": "input"},
        "sensitivity": {"kind": "number", "low": 20, "high": 200},
        "heater": {"kind": "pin"},
        "shunt_input": {"kind": "input"},
        "heater_ohms": {"kind": "number", "low": 80, "high": 120},
        "calibrate_hours": {"kind": "number", "low": 1, "high": 168, "default": 6},
    },
    "conversions": 2,
    "slowest_step": 60,
    "outputs": {
        "flux": {"variable": "G_PLATE", "stuck_after": 3600},
        "sensitivity": {"variable": "AUX"},
    },
    "wiring": "heater switches 12 V, with a pull-down; shunt_input is across its 10 Ω resistor",
}

_PULSE_S: Final = 180


class Driver(Sensor):
    """Gives the heat flux [W m-2] and the sensitivity in use, and recalibrates on a schedule."""

    def set_up(self) -> None:
        self._heater = Pin(self.settings["heater"], Pin.OUT, value=0)
        self._sensitivity: float = self.settings["sensitivity"]
        self._readings: list[float] = []  # mV: before the pulse, at its end, the shunt's, after it
        self._due = 0
        self._failed = False

    def _finish(self, sensitivity: float) -> None:
        """End a calibration, and adopt its result unless that is far from the certificate's.

        Such a result means a failed heater, or a plate that is out of the soil.
        """
        self._heater.value(0)
        self._readings = []
        self._due = (
            self.clock.uptime() + int(self.settings["calibrate_hours"] * 3600) - 2 * _PULSE_S
        )
        self._failed = not 0.7 <= sensitivity / self.settings["sensitivity"] <= 1.15
        if not self._failed:
            self._sensitivity = sensitivity

    def _calibrate(self, voltage: float) -> Task:
        """Take the next step of a calibration: heat, stop heating, or finish after cooling."""
        readings, settings = self._readings, self.settings
        readings.append(voltage)
        self._due = self.clock.uptime() + _PULSE_S
        if len(readings) == 2:
            readings.append(
                (yield from self.parent.millivolts(settings["shunt_input"], 2000.0, False))
            )
        self._heater.value(len(readings) == 1)
        if len(readings) == 4:
            before, heated, shunt, after = readings
            self._finish(self_calibration(before, heated, after, shunt, settings["heater_ohms"]))

    def measure(self) -> Task:
        settings = self.settings
        try:
            voltage = yield from self.parent.millivolts(
                settings["input"], settings["sensitivity"] * 2, True
            )
            self.faults[0] = CALIBRATING if self._readings else 0
            if self.clock.uptime() >= self._due:
                yield from self._calibrate(voltage)
        except (SensorError, OSError):
            if self._readings:  # never leave the heater on
                self._finish(0.0)
            raise
        self.faults[1] = SENSOR_ERROR if self._failed else 0
        self.values[0] = thermopile_flux(voltage, self._sensitivity)
        self.values[1] = self._sensitivity
