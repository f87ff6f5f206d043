"""One run of a scenario, from the bench to the verdicts."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from interrow.errors import counted
from interrow_hil.scenario.bench import Bench
from interrow_hil.scenario.checks import (
    conduct,
    continuity,
    decisions,
    delivery,
    readings,
    recomputation,
    switching,
    timing,
)
from interrow_hil.scenario.checks.verdict import Verdict
from interrow_hil.scenario.evidence import Evidence
from interrow_hil.scenario.staging import Stage

CHECKS: dict[str, Callable[[Evidence], Verdict]] = {
    "stored_once": delivery.stored_once,
    "committed_first": delivery.committed_first,
    "continuity": continuity.costs_one_interval,
    "flags": readings.faults_are_flagged,
    "readings": readings.readings_are_true,
    "sampling": timing.sampled_on_time,
    "stamps": timing.stamps_are_true,
    "recomputation": recomputation.host_agrees,
    "firmware": conduct.firmware_is_sound,
}
# For a logger whose configuration has the key that each names first.
FURTHER_CHECKS: dict[str, tuple[str, Callable[[Evidence], Verdict]]] = {
    "decisions": ("rule", decisions.host_decides_alike),
    "relay_off": ("relay", switching.goes_off),
    "relay_on": ("relay", switching.goes_on_with_cause),
}


@dataclass(frozen=True)
class Trial:
    evidence: Evidence
    verdicts: dict[str, Verdict]

    @property
    def failed(self) -> list[str]:
        return [name for name, verdict in self.verdicts.items() if verdict.failures]

    @property
    def notes(self) -> list[str]:
        notes = list(self.evidence.stage.notes)
        if lost := self.counts["lost_from_memory"]:
            notes.append(
                f"About {counted(lost, 'record')} could not be journalled, since the flash was "
                "failing, and did not last in memory until the host could be reached."
            )
        if missed := self._missed_faults():
            notes.append(
                f"Not every fault struck before the run ended. Still waiting: {', '.join(missed)}."
            )
        return notes

    def _missed_faults(self) -> list[str]:
        """Those that wait for their moment, and never had it."""
        evidence, counts = self.evidence, self.counts
        kinds = Counter(fault.kind for fault in evidence.stage.faults)
        missed = {
            "power cut": len(evidence.faults("power")) - counts["power_cuts"],
            "hang": kinds["hang"] - len(evidence.seen.hangs),
            "host kill": kinds["host_kill"] - counts["host_kills"],
        }
        return [counted(count, name) for name, count in missed.items() if count > 0]

    @property
    def counts(self) -> dict[str, int]:
        seen, records = self.evidence.seen, self.evidence.records
        journalled = [record for record in records if record.sighting]
        lost = [it for it in continuity.holes(self.evidence) if it.in_memory]
        interval = self.evidence.stage.plan.logger.interval
        return {
            "journalled": len(journalled),
            "stored": sum(record.copies > 0 for record in journalled),
            "duplicated": sum(max(record.copies - 1, 0) for record in records),
            "power_cuts": sum(run.reason == "power" for run in seen.runs),
            "torn_writes": sum(run.torn for run in seen.runs),
            "watchdog_resets": sum(run.reason == "watchdog" for run in seen.runs),
            "host_kills": len(seen.host_kills),
            "broker_restarts": len(seen.broker_restarts),
            "stored_from_memory": len(records) - len(journalled),
            "lost_from_memory": sum(
                max(int((it.ended - it.began + 1) // interval), 1) for it in lost
            ),
            "flash_operations": seen.flash_operations,
        }


def run_trial(
    stage: Stage,
    folder: Path,
    progress: Callable[[int], None] = lambda hours: None,
    firmware_files: dict[str, bytes] | None = None,
    host_prelude: str = "",
) -> Trial:
    """Works in `folder`. The last two are for tests, to plant bugs in the firmware and host."""
    store = folder / "records.sqlite"
    board = replace(stage.board(folder / "board"), replaced_files=firmware_files or {})
    with closing(Bench(stage, store, host_prelude)) as bench:
        bench.run(board, stage.scenario.seconds, progress)
    samples = np.fromfile(board.folder / "samples.bin", "<i8").reshape(-1, 2)
    evidence = Evidence(stage, bench.seen, store, samples)
    verdicts = {name: check(evidence) for name, check in CHECKS.items()}
    for name, (key, check) in FURTHER_CHECKS.items():
        if stage.plan.config[key]:
            verdicts[name] = check(evidence)
    for verdict in verdicts.values():
        verdict.failures.sort()
    return Trial(evidence, verdicts)
