"""METER ATMOS 41 weather station. Its rain and means cover the time since it was last read."""

from interrow_core.air import saturation_vapour_pressure
from interrow_core.numeric import divide
from interrow_logger.sdi12_sensor import Sdi12Sensor

SPEC = {
    "title": "ATMOS 41 weather station",
    "on": "sdi12",
    "measure_ms": 1000,
    "reply_values": 18,
    "outputs": {
        "solar": {"variable": "SW_IN"},
        "rain": {"variable": "P", "high": 200},
        "wind": {"variable": "WS"},
        "direction": {"variable": "WD"},
        "temperature": {"variable": "TA", "stuck_after": 21600},
        "vapour": {"variable": "EA"},
        "pressure": {"variable": "PA"},
        "humidity": {"variable": "RH"},
    },
    "logs_all": True,
}


class Driver(Sdi12Sensor):
    """Reads the station, and computes relative humidity [%] from its vapour pressure."""

    COUNT = 10
    ERROR_CODES = (-9999.0, -9992.0, -9991.0, -9990.0)

    def convert(self, values: list[float]) -> None:
        temperature, vapour = values[7], values[8]
        # The station's own humidity is at its sensor's temperature, which is not the air's.
        humidity = 100.0 * divide(vapour, saturation_vapour_pressure(temperature))
        self.values[:] = values[:2] + values[4:6] + values[7:10] + [min(humidity, 100.0)]
