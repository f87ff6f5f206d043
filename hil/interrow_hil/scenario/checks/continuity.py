"""The time that no record covers."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from interrow.errors import format_count
from interrow_hil.scenario.checks.result import CheckResult, Failure
from interrow_hil.scenario.durations import format_duration
from interrow_hil.scenario.run_data import RunData, Span

_LONGEST_STRETCH_S = 3600  # that a clock set back may hold an interval open for
_SEAM_S = 3  # between two records' uptimes, from slewing the clock


class Gap(NamedTuple):
    """While the firmware was running."""

    start: float
    end: float
    allowed_seconds: float  # the interval in progress, if the run ended with it
    in_memory: bool  # the flash was failing, so these records had only memory to wait in

    @property
    def is_too_long(self) -> bool:
        return self.end - self.start > self.allowed_seconds


def _overlap(spans: list[Span], began: float, ended: float) -> float:
    return sum(max(0, min(last, ended) - max(first, began)) for first, last in spans)


def find_gaps(evidence: RunData) -> Iterator[Gap]:
    interval = evidence.setup.plan.logger.interval

    def hole(began: float, ended: float, allowed: float) -> Gap:
        if allowed and _overlap(evidence.clock_fault_spans, began, ended):
            allowed += _LONGEST_STRETCH_S
        troubled = _overlap(evidence.flash_fault_spans, began, ended)
        excused = (
            troubled > 0 and ended - began - troubled <= allowed + interval + evidence.lag_seconds
        )
        return Gap(began, ended, allowed, excused and ended - began > allowed)

    by_run = defaultdict(list)
    for record in evidence.records:
        by_run[record.boot_index].append(record)
    for number, run in enumerate(evidence.observations.boots):
        uptime, covered = 0, float(run.start)
        for record in by_run[number]:
            if (missing := record.uptime - record.seconds - uptime) > _SEAM_S:
                yield hole(covered, covered + missing, 0)
            uptime, covered = record.uptime, record.end
        yield hole(covered, max(covered, run.end), interval + evidence.lag_seconds)


def check_continuity(evidence: RunData) -> CheckResult:
    found = [hole for hole in find_gaps(evidence) if not hole.in_memory]
    worst = max((hole.end - hole.start for hole in found), default=0)
    stops = sum(run.reason != "end" for run in evidence.observations.boots)
    return CheckResult(
        "A power cut or restart costs at most the interval in progress",
        len(evidence.observations.boots),
        f"{format_count(stops, 'stop')}; at most {format_duration(worst)} unrecorded",
        [
            Failure(
                it.start,
                f"the logger ran for {format_duration(it.end - it.start)} and kept no record of it",
            )
            for it in found
            if it.is_too_long
        ],
    )
