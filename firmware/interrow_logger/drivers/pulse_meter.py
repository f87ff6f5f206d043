"""A flow meter with a reed switch, such as that of a pivot's supply."""

from interrow_logger.device import Sensor
from interrow_logger.hints import Task
from interrow_logger.pulses import PulseCounter

SPEC = {
    "title": "Pulse flow meter",
    "settings": {"pin": {"kind": "pin"}, "depth": {"kind": "number", "low": 0.001, "high": 2}},
    "stays_awake": True,
    "outputs": {"water": {"variable": "IRRIGATION"}},
    "wiring": "switch to ground, with 100 nF across it",
}


class Driver(Sensor):
    """Gives the depth of irrigation [mm] since the last reading."""

    def set_up(self) -> None:
        self._counter = PulseCounter(self.settings["pin"], 50)

    def measure(self) -> Task:
        yield 0
        self.values[0] = self._counter.take_count() * self.settings["depth"]
