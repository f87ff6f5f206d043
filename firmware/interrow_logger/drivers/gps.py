"""A satellite receiver that speaks NMEA 0183. It sets the clock, and gives the position."""

import time
from typing import Any, Final

from machine import UART, Pin

from interrow_core.sampling import GARBLED, NO_REPLY, SENSOR_ERROR
from interrow_logger.device import Sensor, SensorError
from interrow_logger.hints import Task
from interrow_logger.nmea import parse_fix, split_sentence

SPEC = {
    "title": "GPS receiver",
    "port": "uart",
    "keeps_time": True,
    "settings": {
        "tx": {"kind": "pin"},
        "rx": {"kind": "pin"},
        "baud": {"kind": "choice", "options": [4800, 9600, 38400, 115200], "default": 9600},
        "origin": {"kind": "site_origin"},
    },
    "every": 60,
    "measure_ms": 1500,
    "outputs": {"north": {"variable": "GPS_NORTH"}, "east": {"variable": "GPS_EAST"}},
    "logs_all": True,
}

_LISTEN_MS: Final = 1500
_MAX_SENTENCE_BYTES: Final = 120
_CLOCK_TOLERANCE_S: Final = 2


class Driver(Sensor):
    """Gives the metres north and east of the site's origin, and corrects the clock."""

    def set_up(self) -> None:
        settings = self.settings
        tx, rx = Pin(settings["tx"]), Pin(settings["rx"])
        self._port: Any = UART(
            settings["unit"], baudrate=settings["baud"], tx=tx, rx=rx, rxbuf=1024, timeout=0
        )

    def _read(self) -> bytes:
        waiting = self._port.any()
        return (self._port.read(waiting) if waiting else None) or b""

    def _use_fix(self, fields: list[str]) -> None:
        fix = parse_fix(fields)
        if fix is None:
            raise SensorError(SENSOR_ERROR)
        if not self.clock.is_set or abs(fix[0] - self.clock.now()) > _CLOCK_TOLERANCE_S:
            self.clock.set(fix[0])
        latitude, longitude, north_metres, east_metres = self.settings["origin"]
        self.values[0] = (fix[1] - latitude) * north_metres
        self.values[1] = (fix[2] - longitude) * east_metres

    def measure(self) -> Task:
        self._read()  # what has waited in the buffer is of unknown age
        deadline = time.ticks_add(time.ticks_ms(), _LISTEN_MS)
        fault, partial_line = NO_REPLY, b""
        while time.ticks_diff(deadline, time.ticks_ms()) > 0:
            yield 80
            lines = (partial_line + self._read()).split(b"\n")
            partial_line = lines.pop()[-_MAX_SENTENCE_BYTES:]
            fault = GARBLED if partial_line or lines else fault
            for line in lines:
                fields = split_sentence(line) if b"RMC," in line else None
                if fields and fields[0][2:] == "RMC":
                    self._use_fix(fields)
                    return
        raise SensorError(fault)
