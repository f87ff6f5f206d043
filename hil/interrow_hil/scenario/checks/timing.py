"""When sensors were really read, and what time their records bear."""

import numpy as np

from interrow.errors import format_count
from interrow_core.sampling import OVERRUN
from interrow_hil.scenario.checks.continuity import find_gaps
from interrow_hil.scenario.checks.result import CheckResult, Failure
from interrow_hil.scenario.run_data import CLOCK_FLAGS, RunData, Span, overlaps_any

_LATE_S = 2.5


def _interruptions(evidence: RunData) -> list[Span]:
    """What may move every sample: a stop, and a clock that is wrong or being set."""
    runs = evidence.observations.boots
    spans: list[Span] = [(hole.start, hole.end) for hole in find_gaps(evidence)]
    spans += [(run.start, run.start) for run in runs]
    spans += [(it.start, it.end) for it in evidence.records if it.flags & CLOCK_FLAGS]
    spans += [(fault.start, fault.end) for fault in evidence.faults("clock")]
    return [(first - evidence.lag_seconds, last + evidence.lag_seconds) for first, last in spans]


def check_sample_timing(evidence: RunData) -> CheckResult:
    """Each sample should come one interval after its like in the interval before."""
    plan, interruptions = evidence.setup.plan, _interruptions(evidence)
    link_faults = [fault[:2] for fault in evidence.faults("network") + evidence.faults("host")]
    failures, judged, in_link_faults, worst = [], 0, 0, 0.0
    for place, part in enumerate(plan.devices.values()):
        times = evidence.samples[evidence.samples[:, 0] == place, 1] / 1e6
        apart = plan.logger.interval // part.every
        earlier, later = times[:-apart], times[apart:]
        free = ~overlaps_any(interruptions + evidence.bus_fault_spans(part.bus), earlier, later)
        later, error = later[free], (later - earlier - plan.logger.interval)[free]
        judged += len(later)
        in_link_faults += int(overlaps_any(link_faults, later, later).sum())
        worst = max(worst, np.abs(error).max(initial=0))
        off = np.abs(error) > _LATE_S
        for row in np.flatnonzero(off & ~np.append(False, off[:-1])):
            failures.append(
                Failure(later[row], f"{part.name} was read {error[row]:+.1f} s off its step")
            )
    excused = overlaps_any(interruptions + evidence.bus_fault_spans(None), *evidence.windows)
    for record, is_excused in zip(evidence.records, excused, strict=True):
        if record.flags & OVERRUN and not is_excused:
            failures.append(Failure(record.end, "a bus missed a sample"))
    return CheckResult(
        "Sampling stays on time, during network faults too",
        judged,
        f"{format_count(judged, 'sample')}, {in_link_faults:,} in such faults; within {worst:.2f} s",
        failures,
    )


def check_timestamps(evidence: RunData) -> CheckResult:
    excused = overlaps_any(evidence.clock_fault_spans, *evidence.windows)
    judged = [
        record
        for record, is_excused in zip(evidence.records, excused, strict=True)
        if not (is_excused or record.flags & CLOCK_FLAGS)
    ]
    failures = [
        Failure(it.end, f"record {it.seq} bears the wrong time, and no flag")
        for it in judged
        if not evidence.has_correct_time(it)
    ]
    if evidence.records and evidence.clock_fault_spans:
        last = evidence.records[-1]
        if not (last.flags & CLOCK_FLAGS or evidence.has_correct_time(last)):
            failures.append(Failure(last.end, "the clock was never put right"))
    return CheckResult(
        "Records bear the true time or a flag, and a wrong clock is put right",
        len(judged),
        format_count(len(judged), "record"),
        failures,
    )
