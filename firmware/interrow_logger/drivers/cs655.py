"""Campbell Scientific CS650 and CS655 soil water probes."""

from math import isnan

from interrow_core.soil_water import water_content
from interrow_logger.device import water_curve
from interrow_logger.sdi12_sensor import Sdi12Sensor

SPEC = {
    "title": "CS655 soil probe",
    "on": "sdi12",
    "settings": {"polynomial": {"kind": "water_polynomial"}},
    "measure_ms": 1000,
    "reply_values": 6,
    "concurrent": False,
    "outputs": {
        "water": {"variable": "SWC", "high": 80},
        "temperature": {"variable": "TS"},
        "permittivity": {"variable": "PERMITTIVITY"},
        "conductivity": {"variable": "EC"},
    },
}


class Driver(Sdi12Sensor):
    """Reads the probe, and computes water content [%] from permittivity by the site's curve."""

    COMMAND = "M3"
    COUNT = 4
    ERROR_CODES = (9999999.0, 99999.0)

    def convert(self, values: list[float]) -> None:
        curve = water_curve(self.settings["polynomial"])
        # The probe rejects its own water content in saline or very wet soil, and then so do we.
        water = values[0] if isnan(values[0]) else 100.0 * water_content(values[3], curve)
        self.values[:] = [water, values[2], values[3], values[1]]
