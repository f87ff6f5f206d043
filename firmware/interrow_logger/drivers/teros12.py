"""METER TEROS 12 soil water probe, with the calibrations of its manual."""

from interrow_logger.sdi12_sensor import Sdi12Sensor

SPEC = {
    "title": "TEROS 12 soil probe",
    "on": "sdi12",
    "settings": {
        "medium": {"kind": "choice", "options": ["mineral", "soilless"], "default": "mineral"}
    },
    "measure_ms": 1000,
    "reply_values": 3,
    "concurrent": False,
    "outputs": {
        "water": {"variable": "SWC"},
        "temperature": {"variable": "TS"},
        "conductivity": {"variable": "EC"},
    },
}


class Driver(Sdi12Sensor):
    """Reads the probe, and computes water content [%] from its raw count."""

    COMMAND = "M"
    COUNT = 3
    ERROR_CODES = (-9999.0, -9992.0, -9991.0)

    def convert(self, values: list[float]) -> None:
        raw = values[0]
        if self.settings["medium"] == "mineral":
            water = 3.879e-4 * raw - 0.6956
        else:
            water = ((6.771e-10 * raw - 5.105e-6) * raw + 1.302e-2) * raw - 10.848
        self.values[:] = [100.0 * water, values[1], values[2] / 1000.0]
