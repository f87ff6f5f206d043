"""The virtual board's surroundings: simulated time, the field's signals and the faults in force."""

import json
import math
import sys
from array import array
from typing import Any, Final

NEVER: Final = 1 << 60
_STEP_US: Final = 60000000  # between the rows of field.bin
_UNIFORM_SPAN: Final = math.sqrt(12.0)  # the width of a uniform distribution of unit variance


class BoardStop(BaseException):
    """The end of a boot, which the firmware cannot catch. Its argument gives the reason."""


class World:
    """The clock, alarms, signals, faults and random numbers that all emulated parts share.

    It talks to the parent process in lines of JSON, called events.
    """

    def __init__(self, setup: dict[str, Any]) -> None:
        self.setup = setup
        self.events: Any = sys.stdout
        self.start: int = setup["start"]
        self.us = 0  # since the start
        self.end_us: int = setup["seconds"] * 1000000
        self.faults: dict[str, str] = {}  # the kind in force, by its target
        self.fault_sizes: dict[str, float] = {}
        self.is_running = False  # False while the board is off or booting
        self.samples: Any = None  # a SampleLog, in a scenario
        self.alarms: list[Any] = []  # each has due_us and on_alarm(); the schedule is first
        self.next_alarm_us = 0
        self._random: int = setup["seed"] % 2147483646 + 1
        for _ in range(3):  # or small seeds would all begin near 0
            self.uniform()
        self._file = open(setup["folder"] + "/field.bin", "rb")  # noqa: SIM115
        width = setup["channels"]
        self._rows = array("f", bytes(8 * width))
        self._width: int = width
        self._row_us = -NEVER

    def unix_time(self) -> float:
        """Return the true simulated time in seconds."""
        return self.start + self.us / 1e6

    def advance(self, microseconds: int) -> None:
        """Advance simulated time, and fire each alarm that falls due on the way."""
        target = self.us + microseconds
        while self.next_alarm_us <= target:
            self.us = max(self.us, self.next_alarm_us)
            for alarm in self.alarms:
                if alarm.due_us <= self.us:
                    alarm.on_alarm()
            self.next_alarm_us = min([alarm.due_us for alarm in self.alarms])
        self.us = target

    def set_alarm(self, alarm: Any) -> None:
        """Have `alarm.on_alarm()` called when the time reaches `alarm.due_us`."""
        if alarm not in self.alarms:
            self.alarms.append(alarm)
        self.next_alarm_us = min(self.next_alarm_us, alarm.due_us)

    def signal(self, channel: int) -> float:
        """Return a channel of the field now, interpolated linearly between its rows."""
        into_row_us = self.us - self._row_us
        if into_row_us >= _STEP_US:
            row, into_row_us = divmod(self.us, _STEP_US)
            self._row_us = self.us - into_row_us
            self._file.seek(4 * self._width * row)
            self._file.readinto(self._rows)
        before = self._rows[channel]
        return before + (self._rows[channel + self._width] - before) * into_row_us / _STEP_US

    def uniform(self) -> float:
        """Return a random number from 0 to 1, in the same sequence on MicroPython and CPython."""
        self._random = self._random * 48271 % 2147483647
        return self._random / 2147483647

    def noise(self, deviation: float) -> float:
        """Return uniform noise with a mean of 0 and this standard deviation."""
        self._random = self._random * 48271 % 2147483647
        return (self._random / 2147483647 - 0.5) * deviation * _UNIFORM_SPAN

    def emit(self, event: str, **details: Any) -> None:
        """Send an event to the parent process, stamped with the simulated time."""
        details["event"], details["time"] = event, self.start + self.us // 1000000
        self.events.write(json.dumps(details) + "\n")
        self.events.flush()

    def request(self, event: str, **details: Any) -> dict[str, Any]:
        """Send an event, and return the parent's answer."""
        self.emit(event, asks=True, **details)
        answer: dict[str, Any] = json.loads(sys.stdin.readline())
        return self.apply_reply(answer)

    def apply_reply(self, answer: dict[str, Any]) -> dict[str, Any]:
        """Return the parent's answer. If it requests a stop, end the run at the next sleep."""
        if answer.get("stop_requested"):
            self.end_us = self.alarms[0].due_us = self.next_alarm_us = self.us
        return answer

    def report_violation(self, message: str) -> None:
        """Report that the firmware has broken a rule of a datasheet."""
        self.emit("violation", what=message)
