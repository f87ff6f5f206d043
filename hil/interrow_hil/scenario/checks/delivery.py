"""Checks that records get from the logger's flash to the host's store."""

from interrow.errors import format_count
from interrow_hil.scenario.checks.result import CheckResult, Failure
from interrow_hil.scenario.observations import Observations
from interrow_hil.scenario.records import RecordAudit
from interrow_hil.scenario.run_data import RunData


def delivery_failures(audit: RecordAudit, observations: Observations) -> list[Failure]:
    """Return a failure for each record that was lost, duplicated, changed or out of order."""
    failures = []
    for record in audit.records:
        if record.copies > 1:
            failures.append(
                Failure(record.end, f"record {record.seq} was stored {record.copies} times")
            )
        elif not record.copies:
            assert record.origin is not None
            dropped = record.origin.segment in observations.removed_segments
            fate = (
                "was dropped from a full journal unsent" if dropped else "never reached the store"
            )
            failures.append(Failure(record.end, f"record {record.seq} {fate}"))
    for name in audit.unmatched:
        failures.append(
            Failure(observations.now, f"the store's record {name} is not what the flash held")
        )
    for name in audit.out_of_order:
        failures.append(Failure(observations.now, f"record {name} was stored out of order"))
    return failures


def check_stored_once(run_data: RunData) -> CheckResult:
    """Check that every journalled record is stored exactly once, in order."""
    journalled = [record for record in run_data.records if record.origin]
    stored = sum(record.copies > 0 for record in journalled)
    return CheckResult(
        "Every journalled record is stored exactly once, in order",
        len(journalled),
        f"{stored:,} of {format_count(len(journalled), 'record')}",
        delivery_failures(run_data.audit, run_data.observations),
    )


def check_committed_first(run_data: RunData) -> CheckResult:
    """Check that the host acknowledges only records that it has committed."""
    acks, kills = run_data.observations.acks, len(run_data.observations.host_kills)
    return CheckResult(
        "The host commits before it acknowledges",
        len(acks),
        f"{format_count(len(acks), 'acknowledgement')}; "
        f"{format_count(kills, 'kill')} before a commit",
        [
            Failure(
                ack.time,
                f"the host acknowledged record {ack.seq} with only {ack.committed} committed",
            )
            for ack in acks
            if ack.seq > ack.committed
        ],
    )
