"""Simulated time, the field as the chips feel it, and the faults in force."""

import json
import math
import sys
from array import array
from typing import Any, Final

NEVER: Final = 1 << 60
_STEP_US: Final = 60000000


class BoardStop(BaseException):
    """Ends a boot. The firmware cannot catch it. Its argument says why."""


class World:
    def __init__(self, setup: dict[str, Any]) -> None:
        self.setup = setup
        self.events: Any = sys.stdout
        self.start: int = setup["start"]
        self.us = 0  # since the start
        self.end_us: int = setup["seconds"] * 1000000
        self.faults: dict[str, str] = {}  # the kind in force, by its target
        self.fault_sizes: dict[str, float] = {}
        self.is_running = False  # the firmware is, as against dark or starting
        self.samples: Any = None  # a SampleLog, in a scenario
        self.alarms: list[Any] = []  # each has due_us and ring(); the schedule is first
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
        return self.start + self.us / 1e6

    def advance(self, microseconds: int) -> None:
        target = self.us + microseconds
        while self.next_alarm_us <= target:
            self.us = max(self.us, self.next_alarm_us)
            for alarm in self.alarms:
                if alarm.due_us <= self.us:
                    alarm.on_alarm()
            self.next_alarm_us = min([alarm.due_us for alarm in self.alarms])
        self.us = target

    def set_alarm(self, alarm: Any) -> None:
        if alarm not in self.alarms:
            self.alarms.append(alarm)
        self.next_alarm_us = min(self.next_alarm_us, alarm.due_us)

    def signal(self, channel: int) -> float:
        into = self.us - self._row_us
        if into >= _STEP_US:
            row, into = divmod(self.us, _STEP_US)
            self._row_us = self.us - into
            self._file.seek(4 * self._width * row)
            self._file.readinto(self._rows)
        before = self._rows[channel]
        return before + (self._rows[channel + self._width] - before) * into / _STEP_US

    def uniform(self) -> float:
        """From 0 to 1. Our own generator gives the same series on both interpreters."""
        self._random = self._random * 48271 % 2147483647
        return self._random / 2147483647

    def noise(self, deviation: float) -> float:
        self._random = self._random * 48271 % 2147483647
        return (self._random / 2147483647 - 0.5) * deviation * _UNIFORM_SPAN

    def emit(self, event: str, **details: Any) -> None:
        details["event"], details["time"] = event, self.start + self.us // 1000000
        self.events.write(json.dumps(details) + "\n")
        self.events.flush()

    def request(self, event: str, **details: Any) -> dict[str, Any]:
        """Tell, and wait for the parent's answer. That may end the run, at the next sleep."""
        self.emit(event, asks=True, **details)
        answer: dict[str, Any] = json.loads(sys.stdin.readline())
        return self.apply_reply(answer)

    def apply_reply(self, answer: dict[str, Any]) -> dict[str, Any]:
        if answer.get("enough"):
            self.end_us = self.alarms[0].due_us = self.next_alarm_us = self.us
        return answer

    def report_violation(self, what: str) -> None:
        """The firmware has broken a rule of a datasheet."""
        self.emit("violation", what=what)


_UNIFORM_SPAN: Final = math.sqrt(12.0)
