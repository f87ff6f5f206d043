"""What a check finds."""

from typing import NamedTuple

from interrow_hil.scenario.durations import format_duration


class Failure(NamedTuple):
    time: float
    message: str

    def describe(self) -> str:
        return f"At {format_duration(max(self.time, 0))}: {self.message}."


class CheckResult(NamedTuple):
    claim: str
    cases: int  # the cases in which it could have failed
    summary: str
    failures: list[Failure]
