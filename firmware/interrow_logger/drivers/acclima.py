"""Acclima TDR-310H and TDR-315H soil water probes."""

from interrow_core.soil_water import water_content
from interrow_logger.device import water_curve
from interrow_logger.sdi12_sensor import Sdi12Sensor

SPEC = {
    "title": "Acclima TDR probe",
    "on": "sdi12",
    "settings": {"polynomial": {"kind": "water_polynomial"}},
    "measure_ms": 1000,
    "reply_values": 5,
    "outputs": {
        "water": {"variable": "SWC", "high": 80},
        "temperature": {"variable": "TS"},
        "permittivity": {"variable": "PERMITTIVITY"},
        "conductivity": {"variable": "EC"},
    },
}


class Driver(Sdi12Sensor):
    """Reads the probe, and computes water content [%] from permittivity by the site's curve."""

    COUNT = 4

    def convert(self, values: list[float]) -> None:
        curve = water_curve(self.settings["polynomial"])
        water = 100.0 * water_content(values[2], curve)
        self.values[:] = [water, values[1], values[2], values[3] / 1000.0]
