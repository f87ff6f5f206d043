"""Checks the firmware's own behaviour: violations, crashes and hangs."""

from interrow.errors import format_count
from interrow_hil.scenario.checks.result import CheckResult, Failure
from interrow_hil.scenario.run_data import RunData

_WATCHDOG_S = 10


def check_firmware(run_data: RunData) -> CheckResult:
    """Check that the firmware obeys the datasheets, never crashes, and recovers from each hang."""
    observations = run_data.observations
    failures = [
        Failure(time, f"the firmware {error}") for time, error in observations.firmware_errors
    ]
    for time in observations.hangs:
        if not any(
            0 <= boot.end - time <= _WATCHDOG_S
            for boot in observations.boots
            if boot.reason != "end"
        ):
            failures.append(Failure(time, "the watchdog did not end a hang"))
    for boot in observations.boots:
        after_hang = any(0 <= boot.end - time <= _WATCHDOG_S for time in observations.hangs)
        if boot.reason == "reset" or (boot.reason == "watchdog" and not after_hang):
            failures.append(Failure(boot.end, f"the logger restarted by itself ({boot.reason})"))
    return CheckResult(
        "The firmware keeps the datasheets' rules, never crashes, and recovers from a hang",
        len(observations.boots),
        f"{format_count(len(observations.boots), 'boot')}, "
        f"{format_count(len(observations.hangs), 'hang')}",
        failures,
    )
