"""Runs a scenario on the bench, and applies every check to the outcome."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from interrow.errors import format_count
from interrow_hil.scenario.bench import Bench
from interrow_hil.scenario.checks import (
    continuity,
    decisions,
    delivery,
    firmware,
    readings,
    recomputation,
    relay,
    timing,
)
from interrow_hil.scenario.checks.result import CheckResult
from interrow_hil.scenario.run_data import RunData
from interrow_hil.scenario.setup import ScenarioSetup

CHECKS: dict[str, Callable[[RunData], CheckResult]] = {
    "stored_once": delivery.check_stored_once,
    "committed_first": delivery.check_committed_first,
    "continuity": continuity.check_continuity,
    "flags": readings.check_fault_flags,
    "readings": readings.check_readings,
    "sampling": timing.check_sample_timing,
    "stamps": timing.check_timestamps,
    "recomputation": recomputation.check_recomputation,
    "firmware": firmware.check_firmware,
}
# Each of these applies only if the logger's configuration has a value for the key beside it.
OPTIONAL_CHECKS: dict[str, tuple[str, Callable[[RunData], CheckResult]]] = {
    "decisions": ("rule", decisions.check_decisions),
    "relay_off": ("relay", relay.check_relay_off),
    "relay_on": ("relay", relay.check_relay_on),
}


@dataclass(frozen=True)
class ScenarioResult:
    """A finished run, and the result of each check by name."""

    run_data: RunData
    checks: dict[str, CheckResult]

    @property
    def failed(self) -> list[str]:
        """The names of the checks that failed."""
        return [name for name, check in self.checks.items() if check.failures]

    @property
    def notes(self) -> list[str]:
        """Warnings for the user, from the set-up and from the run."""
        notes = list(self.run_data.setup.notes)
        if lost := self.counts["lost_from_memory"]:
            notes.append(
                f"About {format_count(lost, 'record')} could not be journalled, since the flash "
                "was failing, and did not last in memory until the host could be reached."
            )
        if missed := self._missed_faults():
            notes.append(
                f"Not every fault struck before the run ended. Still waiting: {', '.join(missed)}."
            )
        return notes

    def _missed_faults(self) -> list[str]:
        """Describe the faults that were still waiting for their chance when the run ended."""
        run_data, counts = self.run_data, self.counts
        kinds = Counter(fault.kind for fault in run_data.setup.faults)
        missed = {
            "power cut": len(run_data.faults("power")) - counts["power_cuts"],
            "hang": kinds["hang"] - len(run_data.observations.hangs),
            "host kill": kinds["host_kill"] - counts["host_kills"],
        }
        return [format_count(count, name) for name, count in missed.items() if count > 0]

    @property
    def counts(self) -> dict[str, int]:
        """The counts of records, faults and flash operations that hil.json reports."""
        observations, records = self.run_data.observations, self.run_data.records
        journalled = [record for record in records if record.origin]
        memory_gaps = [gap for gap in continuity.find_gaps(self.run_data) if gap.in_memory]
        interval = self.run_data.setup.plan.logger.interval
        return {
            "journalled": len(journalled),
            "stored": sum(record.copies > 0 for record in journalled),
            "duplicated": sum(max(record.copies - 1, 0) for record in records),
            "power_cuts": sum(boot.reason == "power" for boot in observations.boots),
            "torn_writes": sum(boot.torn for boot in observations.boots),
            "watchdog_resets": sum(boot.reason == "watchdog" for boot in observations.boots),
            "host_kills": len(observations.host_kills),
            "broker_restarts": len(observations.broker_restarts),
            "stored_from_memory": len(records) - len(journalled),
            "lost_from_memory": sum(
                max(int((gap.end - gap.start + 1) // interval), 1) for gap in memory_gaps
            ),
            "flash_operations": observations.flash_operations,
        }


def run_scenario(
    setup: ScenarioSetup,
    folder: Path,
    progress: Callable[[int], None] = lambda hours: None,
    firmware_files: dict[str, bytes] | None = None,
    host_prelude: str = "",
) -> ScenarioResult:
    """Run a scenario with `folder` as its working space, and check the outcome.

    `progress` is called with the number of hours done. Tests plant bugs with `firmware_files`,
    which replace files of the firmware, and `host_prelude`, which the host runs first.
    """
    store = folder / "records.sqlite"
    board = replace(setup.build_board(folder / "board"), replaced_files=firmware_files or {})
    with closing(Bench(setup, store, host_prelude)) as bench:
        bench.run(board, setup.scenario.seconds, progress)
    samples = np.fromfile(board.folder / "samples.bin", "<i8").reshape(-1, 2)
    run_data = RunData(setup, bench.observations, store, samples)
    results = {name: check(run_data) for name, check in CHECKS.items()}
    for name, (key, check) in OPTIONAL_CHECKS.items():
        if setup.plan.config[key]:
            results[name] = check(run_data)
    for result in results.values():
        result.failures.sort()
    return ScenarioResult(run_data, results)
