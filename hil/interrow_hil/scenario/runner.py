"""One run of a scenario, from the bench to the verdicts."""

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
# For a logger whose configuration has the key that each names first.
OPTIONAL_CHECKS: dict[str, tuple[str, Callable[[RunData], CheckResult]]] = {
    "decisions": ("rule", decisions.check_decisions),
    "relay_off": ("relay", relay.check_relay_off),
    "relay_on": ("relay", relay.check_relay_on),
}


@dataclass(frozen=True)
class ScenarioResult:
    run_data: RunData
    checks: dict[str, CheckResult]

    @property
    def failed(self) -> list[str]:
        return [name for name, verdict in self.checks.items() if verdict.failures]

    @property
    def notes(self) -> list[str]:
        notes = list(self.run_data.setup.notes)
        if lost := self.counts["lost_from_memory"]:
            notes.append(
                f"About {format_count(lost, 'record')} could not be journalled, since the flash was "
                "failing, and did not last in memory until the host could be reached."
            )
        if missed := self._missed_faults():
            notes.append(
                f"Not every fault struck before the run ended. Still waiting: {', '.join(missed)}."
            )
        return notes

    def _missed_faults(self) -> list[str]:
        """Those that wait for their moment, and never had it."""
        evidence, counts = self.run_data, self.counts
        kinds = Counter(fault.kind for fault in evidence.setup.faults)
        missed = {
            "power cut": len(evidence.faults("power")) - counts["power_cuts"],
            "hang": kinds["hang"] - len(evidence.observations.hangs),
            "host kill": kinds["host_kill"] - counts["host_kills"],
        }
        return [format_count(count, name) for name, count in missed.items() if count > 0]

    @property
    def counts(self) -> dict[str, int]:
        seen, records = self.run_data.observations, self.run_data.records
        journalled = [record for record in records if record.origin]
        lost = [it for it in continuity.find_gaps(self.run_data) if it.in_memory]
        interval = self.run_data.setup.plan.logger.interval
        return {
            "journalled": len(journalled),
            "stored": sum(record.copies > 0 for record in journalled),
            "duplicated": sum(max(record.copies - 1, 0) for record in records),
            "power_cuts": sum(run.reason == "power" for run in seen.boots),
            "torn_writes": sum(run.torn for run in seen.boots),
            "watchdog_resets": sum(run.reason == "watchdog" for run in seen.boots),
            "host_kills": len(seen.host_kills),
            "broker_restarts": len(seen.broker_restarts),
            "stored_from_memory": len(records) - len(journalled),
            "lost_from_memory": sum(
                max(int((it.end - it.start + 1) // interval), 1) for it in lost
            ),
            "flash_operations": seen.flash_operations,
        }


def run_scenario(
    stage: ScenarioSetup,
    folder: Path,
    progress: Callable[[int], None] = lambda hours: None,
    firmware_files: dict[str, bytes] | None = None,
    host_prelude: str = "",
) -> ScenarioResult:
    """Works in `folder`. The last two are for tests, to plant bugs in the firmware and host."""
    store = folder / "records.sqlite"
    board = replace(stage.build_board(folder / "board"), replaced_files=firmware_files or {})
    with closing(Bench(stage, store, host_prelude)) as bench:
        bench.run(board, stage.scenario.seconds, progress)
    samples = np.fromfile(board.folder / "samples.bin", "<i8").reshape(-1, 2)
    evidence = RunData(stage, bench.observations, store, samples)
    verdicts = {name: check(evidence) for name, check in CHECKS.items()}
    for name, (key, check) in OPTIONAL_CHECKS.items():
        if stage.plan.config[key]:
            verdicts[name] = check(evidence)
    for verdict in verdicts.values():
        verdict.failures.sort()
    return ScenarioResult(evidence, verdicts)
