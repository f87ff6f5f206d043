"""Checks that records cover the time in which the logger was running."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from interrow.errors import format_count
from interrow_hil.scenario.checks.result import CheckResult, Failure
from interrow_hil.scenario.durations import format_duration
from interrow_hil.scenario.run_data import RunData, Span

_MAX_STRETCH_S = 3600  # how long a clock that is set back may hold an interval open
_MAX_SLEW_GAP_S = 3  # between two records' uptimes, from slewing the clock


class Gap(NamedTuple):
    """A time in which the firmware was running, but which no record covers."""

    start: float
    end: float
    allowed_seconds: float  # what a stop may lose: the interval that was then in progress
    in_memory: bool  # the flash was failing, so these records had only memory to wait in

    @property
    def is_too_long(self) -> bool:
        """Whether the gap is longer than is allowed."""
        return self.end - self.start > self.allowed_seconds


def _overlap(spans: list[Span], start: float, end: float) -> float:
    return sum(max(0, min(last, end) - max(first, start)) for first, last in spans)


def find_gaps(run_data: RunData) -> Iterator[Gap]:
    """Yield the gaps between each boot's records, and the one after its last record."""
    interval = run_data.setup.plan.logger.interval

    def make_gap(start: float, end: float, allowed: float) -> Gap:
        if allowed and _overlap(run_data.clock_fault_spans, start, end):
            allowed += _MAX_STRETCH_S
        flash_fault_seconds = _overlap(run_data.flash_fault_spans, start, end)
        excused = (
            flash_fault_seconds > 0
            and end - start - flash_fault_seconds <= allowed + interval + run_data.lag_seconds
        )
        return Gap(start, end, allowed, excused and end - start > allowed)

    records_by_boot = defaultdict(list)
    for record in run_data.records:
        records_by_boot[record.boot_index].append(record)
    for boot_index, boot in enumerate(run_data.observations.boots):
        uptime, covered_until = 0, float(boot.start)
        for record in records_by_boot[boot_index]:
            if (missing := record.uptime - record.seconds - uptime) > _MAX_SLEW_GAP_S:
                yield make_gap(covered_until, covered_until + missing, 0)
            uptime, covered_until = record.uptime, record.end
        yield make_gap(covered_until, max(covered_until, boot.end), interval + run_data.lag_seconds)


def check_continuity(run_data: RunData) -> CheckResult:
    """Check that a power cut or restart costs at most the interval in progress."""
    gaps = [gap for gap in find_gaps(run_data) if not gap.in_memory]
    longest = max((gap.end - gap.start for gap in gaps), default=0)
    stops = sum(boot.reason != "end" for boot in run_data.observations.boots)
    return CheckResult(
        "A power cut or restart costs at most the interval in progress",
        len(run_data.observations.boots),
        f"{format_count(stops, 'stop')}; at most {format_duration(longest)} unrecorded",
        [
            Failure(
                gap.start,
                f"the logger ran for {format_duration(gap.end - gap.start)} "
                "and kept no record of it",
            )
            for gap in gaps
            if gap.is_too_long
        ],
    )
