"""A relay that closes for a while when the day's decision is to irrigate."""

import json
import os
import sys
from typing import Any, Final

from machine import Pin, Timer

from interrow_logger.device import Device
from interrow_logger.hints import Task
from interrow_logger.storage.files import read_json, write_atomic

SPEC = {
    "title": "Relay",
    "settings": {
        "pin": {"kind": "pin"},
        "seconds": {"kind": "integer", "low": 1, "high": 3600},
        "least_share": {"kind": "number", "low": 0, "high": 1, "default": 0.25},
    },
    "wiring": "on while pin is high, through a driver with 4.7 kΩ from pin to ground",
}

_MARKS: Final = "pulsed.json"
_MAX_MARKS: Final = 100


class Driver(Device):
    """Pulses at most once for each day, even across restarts, by marking the day on flash first."""

    days: list[int] = []  # days already pulsed for; the list is replaced, never changed
    _timer: Any = None

    def set_up(self) -> None:
        self._pin = Pin(self.settings["pin"], Pin.OUT, value=0)
        self.is_on = False

    def switch_off(self, timer: Any = None) -> None:
        """Open the relay. This also serves as the timer's callback."""
        self._pin.value(0)
        self.is_on = False

    def load_days(self) -> None:
        """Read from flash the days that have already been pulsed for."""
        self.days = read_json(_MARKS, [])

    def _mark(self, day: int) -> bool:
        """Mark `day` on flash. Return whether it was surely unmarked before, and is now marked."""
        self.load_days()
        if day in self.days:
            return False
        is_damaged = not self.days and _MARKS in os.listdir()  # it may have held this day
        write_atomic(_MARKS, json.dumps(self.days[-_MAX_MARKS:] + [day]))
        self.load_days()
        return day in self.days and not is_damaged

    def pulse(self, day: int, share: float) -> Task:
        """Close the relay for a while, if the `share` of the area that needs water is large enough.

        If the flash fails, this raises OSError and the relay stays off.
        """
        if share < self.settings["least_share"] or day in self.days or not self._mark(day):
            return
        milliseconds = self.settings["seconds"] * 1000
        # The timer opens the relay even if this task dies. On an ESP32, the console has timer 0.
        self._timer = self._timer or Timer(1 if sys.platform == "esp32" else -1)
        self._timer.init(period=milliseconds, mode=Timer.ONE_SHOT, callback=self.switch_off)
        self.is_on = True
        self._pin.value(1)
        yield milliseconds
        self.switch_off()
