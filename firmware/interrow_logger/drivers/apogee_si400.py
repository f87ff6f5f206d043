"""Apogee SI-400 series, the SDI-12 infrared thermometers."""

from interrow_logger.sdi12_sensor import Sdi12Sensor

SPEC = {
    "title": "Apogee SI-400 series infrared thermometer",
    "on": "sdi12",
    "settings": {
        "gain": {"kind": "number", "low": 0.8, "high": 1.2, "default": 1.0},
        "offset": {"kind": "number", "low": -5, "high": 5, "default": 0.0},
    },
    "measure_ms": 1000,
    "reply_values": 2,
    "concurrent": False,
    "outputs": {
        "temperature": {"variable": "T_CANOPY", "low": -50, "stuck_after": 3600},
        "body": {"variable": "AUX"},
    },
}


class Driver(Sdi12Sensor):
    """Gives the target's temperature, corrected by a gain and offset, and the body's [degC]."""

    COMMAND = "M1"
    COUNT = 2

    def convert(self, values: list[float]) -> None:
        self.values[:] = [values[0] * self.settings["gain"] + self.settings["offset"], values[1]]
