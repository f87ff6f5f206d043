"""The firmware's own behaviour."""

from interrow.errors import format_count
from interrow_hil.scenario.checks.result import CheckResult, Failure
from interrow_hil.scenario.run_data import RunData

_WATCHDOG_S = 10


def check_firmware(evidence: RunData) -> CheckResult:
    seen = evidence.observations
    failures = [Failure(time, f"the firmware {what}") for time, what in seen.firmware_errors]
    for time in seen.hangs:
        if not any(0 <= run.end - time <= _WATCHDOG_S for run in seen.boots if run.reason != "end"):
            failures.append(Failure(time, "the watchdog did not end a hang"))
    for run in seen.boots:
        after_hang = any(0 <= run.end - time <= _WATCHDOG_S for time in seen.hangs)
        if run.reason == "reset" or (run.reason == "watchdog" and not after_hang):
            failures.append(Failure(run.end, f"the logger restarted by itself ({run.reason})"))
    return CheckResult(
        "The firmware keeps the datasheets' rules, never crashes, and recovers from a hang",
        len(seen.boots),
        f"{format_count(len(seen.boots), 'boot')}, {format_count(len(seen.hangs), 'hang')}",
        failures,
    )
