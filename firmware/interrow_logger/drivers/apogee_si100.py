"""Apogee SI-111, SI-121, SI-131 and SI-1H1, the analogue infrared thermometers."""

from interrow_core.infrared_sensor import IrtCalibration, target_temperature, thermistor_temperature
from interrow_core.sampling import OPEN_WIRE
from interrow_logger.device import Sensor, SensorError
from interrow_logger.hints import Task

SPEC = {
    "title": "Apogee SI-100 series infrared thermometer",
    "on": "voltage",
    "settings": {
        "input": {"kind": "input"},
        "thermistor_input": {"kind": "input"},
        "excitation": {"kind": "number", "low": 0.5, "high": 3.3, "largest_mv": 1000},
        "m": {"kind": "numbers", "count": [3, 3]},
        "b": {"kind": "numbers", "count": [3, 3]},
    },
    "conversions": 2,
    "outputs": {
        "temperature": {"variable": "T_CANOPY", "low": -50, "stuck_after": 3600},
        "body": {"variable": "AUX"},
    },
    "wiring": "excite the thermistor from a voltage reference",
}


class Driver(Sensor):
    """Gives the target's and the body's temperature [degC], by the sensor's certificate."""

    def set_up(self) -> None:
        self._certificate = certificate = IrtCalibration()
        certificate.m2, certificate.m1, certificate.m0 = self.settings["m"]
        certificate.b2, certificate.b1, certificate.b0 = self.settings["b"]

    def measure(self) -> Task:
        settings = self.settings
        excitation = 1000.0 * settings["excitation"]
        # The thermopile's resistance is too high for the converter's test of the wire.
        voltage = yield from self.parent.millivolts(settings["input"], 8.0, False)
        thermistor_mv = yield from self.parent.millivolts(
            settings["thermistor_input"], excitation, False
        )
        body = thermistor_temperature(thermistor_mv / excitation)
        if not -55.0 < body < 85.0:
            raise SensorError(OPEN_WIRE)
        self.values[0] = target_temperature(voltage, body, self._certificate)
        self.values[1] = body
