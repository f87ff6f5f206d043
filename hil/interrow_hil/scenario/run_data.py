"""The data that the checks examine. Times are true seconds into the scenario."""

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
_MAX_LAG_S = 90


def overlaps_any(spans: Iterable[Span], starts: Floats, ends: Floats) -> np.ndarray:
    """Return, for each window from a start to an end, whether it overlaps any of the spans."""
    edges = np.array([(-np.inf, -np.inf), *sorted(spans)])
    reach = np.maximum.accumulate(edges[:, 1])
    return np.asarray(reach[np.searchsorted(edges[:, 0], ends, side="right") - 1] >= starts)


@dataclass
class RunData:
    """A finished run: its set-up, the bench's observations, the store and the times of samples."""

    setup: ScenarioSetup
    observations: Observations
    store: Path
    samples: np.ndarray  # rows of a device's index and a time in microseconds

    @cached_property
    def lag_seconds(self) -> int:
        """How long after its end an interval may wait for slow sensors, and be written."""
        return min(_MAX_LAG_S, self.setup.plan.logger.interval // 2)

    def faults(self, family: FaultFamily) -> list[Fault]:
        """Return the planned faults of one family."""
        return [fault for fault in self.setup.faults if fault.family == family]

    def bus_fault_spans(self, bus: PlannedDevice | None) -> list[Span]:
        """Return the spans in which a failing sensor may hold up a bus. None stands for any bus."""
        devices = self.setup.plan.devices
        return [
            (fault.start, fault.end + self.lag_seconds)
            for fault in self.faults("sensor")
            if bus in (None, devices[str(fault.device)].bus)
        ]

    @cached_property
    def flash_fault_spans(self) -> list[Span]:
        """The spans in which records may wait in memory.

        They outlast the flash's faults, because littlefs's cache can spoil a later write.
        """
        wait = 2 * self.setup.plan.logger.interval + self.lag_seconds
        return [(fault.start, fault.end + wait) for fault in self.faults("flash")]

    @cached_property
    def audit(self) -> RecordAudit:
        """The logger's records, matched with the store and given their true times."""
        schema = json.loads(self.setup.plan.schema)
        audit = audit_records(
            self.observations, self.store, {self.setup.plan.config["schema"]: schema["digits"]}
        )
        for boot_index, records in groupby(audit.records, lambda record: record.boot_index):
            self._set_true_ends(list(records), self.observations.boots[boot_index].start)
        return audit

    def _set_true_ends(self, records: list[Record], boot_time: int) -> None:
        """Set the true end of one boot's records from when each reached the flash.

        A record that may have waited in memory is placed by its uptime, between those that did not.
        """
        arrivals = [(record.uptime, record.origin.time) for record in records if record.origin]
        uptimes, times = np.array([(0, boot_time), *arrivals], dtype=float).T
        prompt = ~overlaps_any(self.flash_fault_spans, times, times) | (uptimes == 0)
        for record in records:
            offset = np.interp(record.uptime, uptimes[prompt], (times - uptimes)[prompt])
            record.end = record.uptime + float(offset)

    @property
    def records(self) -> list[Record]:
        """The logger's records, in the order in which it made them."""
        return self.audit.records

    @cached_property
    def windows(self) -> tuple[Floats, Floats]:
        """The true start and end of each record."""
        starts = np.array([record.start for record in self.records])
        return starts, np.array([record.end for record in self.records])

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Each logged column, with a value for each record."""
        schema = json.loads(self.setup.plan.schema)
        rows = np.array([record.values for record in self.records], dtype=float)
        digits = np.array(schema["digits"])
        rows = rows.reshape(len(self.records), len(digits)) / 10.0**digits
        return dict(zip(schema["columns"], rows.T, strict=True))

    def has_correct_time(self, record: Record) -> bool:
        """Return whether a record has no clock flag, and bears the true time within the lag."""
        error = self.setup.start + record.end - (record.timestamp or 0)
        return not record.flags & CLOCK_FLAGS and abs(error) <= self.lag_seconds

    @cached_property
    def clock_fault_spans(self) -> list[Span]:
        """The spans from each clock fault until a record shows that it has been put right."""
        correct_ends = [record.end for record in self.records if self.has_correct_time(record)]
        return [
            (
                fault.start,
                next((end for end in correct_ends if end > fault.end + self.lag_seconds), np.inf),
            )
            for fault in self.faults("clock")
        ]
