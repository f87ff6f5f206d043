"""All that the checks judge by. Times are true seconds into the scenario."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path

import numpy as np

from interrow.compiled import Floats
from interrow.deploy.devices import PlannedDevice
from interrow_core.sampling import CLOCK_STEPPED, CLOCK_UNSET
from interrow_hil.scenario.fault_kinds import FaultFamily
from interrow_hil.scenario.faults import Fault
from interrow_hil.scenario.observations import Observations
from interrow_hil.scenario.records import Record, RecordAudit, audit_records
from interrow_hil.scenario.setup import ScenarioSetup

Span = tuple[float, float]
CLOCK_FLAGS = CLOCK_STEPPED | CLOCK_UNSET
_LONGEST_LAG_S = 90


def overlaps_any(spans: Iterable[Span], began: Floats, ended: Floats) -> np.ndarray:
    """For each window, whether it overlaps any of the spans."""
    edges = np.array([(-np.inf, -np.inf), *sorted(spans)])
    reach = np.maximum.accumulate(edges[:, 1])
    return np.asarray(reach[np.searchsorted(edges[:, 0], ended, side="right") - 1] >= began)


@dataclass
class RunData:
    setup: ScenarioSetup
    observations: Observations
    store: Path
    samples: np.ndarray  # rows of a device's place and microseconds

    @cached_property
    def lag_seconds(self) -> int:
        """How long after its end an interval may wait for slow sensors, and be written."""
        return min(_LONGEST_LAG_S, self.setup.plan.logger.interval // 2)

    def faults(self, family: FaultFamily) -> list[Fault]:
        return [fault for fault in self.setup.faults if fault.family == family]

    def bus_fault_spans(self, bus: PlannedDevice | None) -> list[Span]:
        """A failing sensor holds up the others on its bus. None stands for any bus."""
        devices = self.setup.plan.devices
        return [
            (fault.start, fault.end + self.lag_seconds)
            for fault in self.faults("sensor")
            if bus in (None, devices[str(fault.device)].bus)
        ]

    @cached_property
    def flash_fault_spans(self) -> list[Span]:
        """When records may wait in memory. littlefs's cache can spoil a write after the fault."""
        wait = 2 * self.setup.plan.logger.interval + self.lag_seconds
        return [(fault.start, fault.end + wait) for fault in self.faults("flash")]

    @cached_property
    def audit(self) -> RecordAudit:
        schema = json.loads(self.setup.plan.schema)
        ledger = audit_records(
            self.observations, self.store, {self.setup.plan.config["schema"]: schema["digits"]}
        )
        for run, records in groupby(ledger.records, lambda record: record.boot_index):
            self._date(list(records), self.observations.boots[run].start)
        return ledger

    def _date(self, records: list[Record], booted: int) -> None:
        """By when each reached the flash, or else by its uptime between those that did at once."""
        seen = [(it.uptime, it.origin.time) for it in records if it.origin]
        uptimes, times = np.array([(0, booted), *seen], dtype=float).T
        prompt = ~overlaps_any(self.flash_fault_spans, times, times) | (uptimes == 0)
        for record in records:
            offset = np.interp(record.uptime, uptimes[prompt], (times - uptimes)[prompt])
            record.end = record.uptime + float(offset)

    @property
    def records(self) -> list[Record]:
        return self.audit.records

    @cached_property
    def windows(self) -> tuple[Floats, Floats]:
        """When each record began and ended."""
        return np.array([it.start for it in self.records]), np.array(
            [it.end for it in self.records]
        )

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Each column, over the records."""
        schema = json.loads(self.setup.plan.schema)
        rows = np.array([it.values for it in self.records], dtype=float)
        rows = rows.reshape(len(self.records), len(schema["digits"])) / 10.0 ** np.array(
            schema["digits"]
        )
        return dict(zip(schema["columns"], rows.T, strict=True))

    def has_correct_time(self, record: Record) -> bool:
        error = self.setup.start + record.end - (record.timestamp or 0)
        return not record.flags & CLOCK_FLAGS and abs(error) <= self.lag_seconds

    @cached_property
    def clock_fault_spans(self) -> list[Span]:
        """From each fault of the clock until a record shows that it has been put right."""
        right = [it.end for it in self.records if self.has_correct_time(it)]
        return [
            (fault.start, next((it for it in right if it > fault.end + self.lag_seconds), np.inf))
            for fault in self.faults("clock")
        ]
