"""From the flash to the store."""

from interrow.errors import format_count
from interrow_hil.scenario.checks.result import CheckResult, Failure
from interrow_hil.scenario.observations import Observations
from interrow_hil.scenario.records import RecordAudit
from interrow_hil.scenario.run_data import RunData


def delivery_failures(ledger: RecordAudit, seen: Observations) -> list[Failure]:
    failures = []
    for record in ledger.records:
        if record.copies > 1:
            failures.append(
                Failure(record.end, f"record {record.seq} was stored {record.copies} times")
            )
        elif not record.copies:
            assert record.origin is not None
            dropped = record.origin.segment in seen.removed_segments
            fate = (
                "was dropped from a full journal unsent" if dropped else "never reached the store"
            )
            failures.append(Failure(record.end, f"record {record.seq} {fate}"))
    for name in ledger.unmatched:
        failures.append(Failure(seen.now, f"the store's record {name} is not what the flash held"))
    for name in ledger.out_of_order:
        failures.append(Failure(seen.now, f"record {name} was stored out of order"))
    return failures


def check_stored_once(evidence: RunData) -> CheckResult:
    journalled = [record for record in evidence.records if record.origin]
    stored = sum(record.copies > 0 for record in journalled)
    return CheckResult(
        "Every journalled record is stored exactly once, in order",
        len(journalled),
        f"{stored:,} of {format_count(len(journalled), 'record')}",
        delivery_failures(evidence.audit, evidence.observations),
    )


def check_committed_first(evidence: RunData) -> CheckResult:
    acks, kills = evidence.observations.acks, len(evidence.observations.host_kills)
    return CheckResult(
        "The host commits before it acknowledges",
        len(acks),
        f"{format_count(len(acks), 'acknowledgement')}; {format_count(kills, 'kill')} before a commit",
        [
            Failure(
                it.time, f"the host acknowledged record {it.seq} with only {it.committed} committed"
            )
            for it in acks
            if it.seq > it.committed
        ],
    )
