"""Checks when the sensors were really read, and the timestamps of their records."""

import numpy as np

from interrow.errors import format_count
from interrow_core.sampling import OVERRUN
from interrow_hil.scenario.checks.continuity import find_gaps
from interrow_hil.scenario.checks.result import CheckResult, Failure
from interrow_hil.scenario.run_data import CLOCK_FLAGS, RunData, Span, overlaps_any

_MAX_TIMING_ERROR_S = 2.5


def _interruptions(run_data: RunData) -> list[Span]:
    """Return the spans that may shift every sample: stops, and a clock wrong or being set."""
    boots = run_data.observations.boots
    spans: list[Span] = [(gap.start, gap.end) for gap in find_gaps(run_data)]
    spans += [(boot.start, boot.start) for boot in boots]
    spans += [
        (record.start, record.end) for record in run_data.records if record.flags & CLOCK_FLAGS
    ]
    spans += [(fault.start, fault.end) for fault in run_data.faults("clock")]
    return [(first - run_data.lag_seconds, last + run_data.lag_seconds) for first, last in spans]


def check_sample_timing(run_data: RunData) -> CheckResult:
    """Check that each sample comes one interval after the same sample of the previous interval."""
    plan, interruptions = run_data.setup.plan, _interruptions(run_data)
    link_faults = [fault[:2] for fault in run_data.faults("network") + run_data.faults("host")]
    failures, cases, in_link_faults, max_error = [], 0, 0, 0.0
    for device_index, device in enumerate(plan.devices.values()):
        times = run_data.samples[run_data.samples[:, 0] == device_index, 1] / 1e6
        samples_per_interval = plan.logger.interval // device.every
        earlier, later = times[:-samples_per_interval], times[samples_per_interval:]
        undisturbed = ~overlaps_any(
            interruptions + run_data.bus_fault_spans(device.bus), earlier, later
        )
        later, error = later[undisturbed], (later - earlier - plan.logger.interval)[undisturbed]
        cases += len(later)
        in_link_faults += int(overlaps_any(link_faults, later, later).sum())
        max_error = max(max_error, np.abs(error).max(initial=0))
        is_mistimed = np.abs(error) > _MAX_TIMING_ERROR_S
        for row in np.flatnonzero(is_mistimed & ~np.append(False, is_mistimed[:-1])):
            failures.append(
                Failure(later[row], f"{device.name} was read {error[row]:+.1f} s off its step")
            )
    excused = overlaps_any(interruptions + run_data.bus_fault_spans(None), *run_data.windows)
    for record, is_excused in zip(run_data.records, excused, strict=True):
        if record.flags & OVERRUN and not is_excused:
            failures.append(Failure(record.end, "a bus missed a sample"))
    return CheckResult(
        "Sampling stays on time, during network faults too",
        cases,
        f"{format_count(cases, 'sample')}, {in_link_faults:,} in such faults; "
        f"within {max_error:.2f} s",
        failures,
    )


def check_timestamps(run_data: RunData) -> CheckResult:
    """Check that records bear the true time or a flag, and that a wrong clock is put right."""
    excused = overlaps_any(run_data.clock_fault_spans, *run_data.windows)
    unflagged = [
        record
        for record, is_excused in zip(run_data.records, excused, strict=True)
        if not (is_excused or record.flags & CLOCK_FLAGS)
    ]
    failures = [
        Failure(record.end, f"record {record.seq} bears the wrong time, and no flag")
        for record in unflagged
        if not run_data.has_correct_time(record)
    ]
    if run_data.records and run_data.clock_fault_spans:
        last = run_data.records[-1]
        if not (last.flags & CLOCK_FLAGS or run_data.has_correct_time(last)):
            failures.append(Failure(last.end, "the clock was never put right"))
    return CheckResult(
        "Records bear the true time or a flag, and a wrong clock is put right",
        len(unflagged),
        format_count(len(unflagged), "record"),
        failures,
    )
