"""A cup anemometer with a reed switch."""

import time

from interrow_logger.device import Sensor
from interrow_logger.hints import Task
from interrow_logger.pulses import PulseCounter

SPEC = {
    "title": "Cup anemometer",
    "settings": {
        "pin": {"kind": "pin"},
        "slope": {"kind": "number", "low": 0.2, "high": 5},
        "offset": {"kind": "number", "low": 0, "high": 2, "default": 0.0},
    },
    "stays_awake": True,
    "warm_ms": 1000,
    "outputs": {"wind": {"variable": "WS", "stuck_after": 86400}},
    "wiring": "switch to ground, with 10 nF across it",
}


class Driver(Sensor):
    """Gives the mean wind speed [m/s] since the last reading, from the rate of pulses."""

    def set_up(self) -> None:
        self._counter = PulseCounter(self.settings["pin"], 4)
        self._since = time.ticks_ms()

    def measure(self) -> Task:
        yield 0
        now = time.ticks_ms()
        hertz = 1000.0 * self._counter.take_count() / max(time.ticks_diff(now, self._since), 1)
        self._since = now
        self.values[0] = hertz * self.settings["slope"] + self.settings["offset"] if hertz else 0.0
