"""Apogee SN-500 four-component net radiometer."""

from interrow_logger.sdi12_sensor import Sdi12Sensor

SPEC = {
    "title": "SN-500 net radiometer",
    "on": "sdi12",
    "measure_ms": 1000,
    "reply_values": 4,
    "concurrent": False,
    "outputs": {
        "solar": {"variable": "SW_IN"},
        "reflected": {"variable": "SW_OUT"},
        "sky": {"variable": "LW_IN", "stuck_after": 3600},
        "emitted": {"variable": "LW_OUT", "stuck_after": 3600},
        "net": {"variable": "NETRAD", "stuck_after": 3600},
    },
    "logs_all": True,
}


class Driver(Sdi12Sensor):
    """Gives the four components of radiation and their net sum [W m-2]."""

    COMMAND = "M"
    COUNT = 4

    def convert(self, values: list[float]) -> None:
        self.values[:] = values[:4] + [values[0] - values[1] + values[2] - values[3]]
