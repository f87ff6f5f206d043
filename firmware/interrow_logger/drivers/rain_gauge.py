"""A tipping-bucket rain gauge."""

from interrow_logger.device import Sensor
from interrow_logger.hints import Task
from interrow_logger.pulses import PulseCounter

SPEC = {
    "title": "Tipping-bucket rain gauge",
    "settings": {"pin": {"kind": "pin"}, "tip": {"kind": "number", "low": 0.05, "high": 2}},
    "stays_awake": True,
    "outputs": {"rain": {"variable": "P"}},
    "wiring": "switch to ground, with 100 nF across it",
}


class Driver(Sensor):
    """Gives the rain [mm] since the last reading."""

    def set_up(self) -> None:
        self._counter = PulseCounter(self.settings["pin"], 250)

    def measure(self) -> Task:
        yield 0
        self.values[0] = self._counter.take_count() * self.settings["tip"]
