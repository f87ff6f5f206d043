"""The result that every check returns."""

from typing import NamedTuple

from interrow_hil.scenario.durations import format_duration


class Failure(NamedTuple):
    """One case in which a check failed, at a time in seconds into the scenario."""

    time: float
    message: str

    def describe(self) -> str:
        """Return the failure as a sentence that begins with its time."""
        return f"At {format_duration(max(self.time, 0))}: {self.message}."


class CheckResult(NamedTuple):
    """What a check claims, how many cases it examined, a summary of them, and its failures."""

    claim: str
    cases: int  # the cases in which it could have failed
    summary: str
    failures: list[Failure]
