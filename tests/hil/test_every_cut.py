"""The whole logger, broker and host, with the power cut at each flash operation in turn."""

import copy
import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from interrow.deploy.plan import plan_logger
from interrow_hil.field.signals import Signals
from interrow_hil.scenario.bench import Bench
from interrow_hil.scenario.checks.delivery import delivery_failures
from interrow_hil.scenario.file import Scenario
from interrow_hil.scenario.observations import Observations
from interrow_hil.scenario.records import audit_records
from interrow_hil.scenario.setup import set_up_scenario
from interrow_hil.virtual_board import FaultChange
from tests.hil.rig import SMALL, logger_site

LOGGER = "sample = 60\ninterval = 60\njournal_kb = 32"
SEGMENT_BYTES, RECORD_BYTES = 16340, 32


class ObservationsWithSizes(Observations):
    def __init__(self, start):
        super().__init__(start)
        self.sizes = {}

    def add_event(self, event):
        super().add_event(event)
        if event.get("event") == "segment" and event["data"]:
            self.sizes[event["path"]] = event["start"] + len(event["data"]) // 2


def copy_store(source, target):
    with (
        closing(sqlite3.connect(source)) as original,
        closing(sqlite3.connect(target)) as duplicate,
    ):
        original.backup(duplicate)


class Sweep:
    """A logger's flash and store, which can be saved and restored to try each cut in turn."""

    def __init__(self, folder):
        self.folder, self.store = folder, folder / "records.sqlite"
        sites = [
            logger_site(folder / name, devices, LOGGER)
            for name, devices in (("old", SMALL), ("new", SMALL + 'irt = { type = "mlx90614" }'))
        ]
        self.old, self.new = (
            set_up_scenario(Scenario(), plan_logger(site, site.logger[0]), 1, []) for site in sites
        )
        self.digits = {
            setup.plan.config["schema"]: json.loads(setup.plan.schema)["digits"]
            for setup in (self.old, self.new)
        }
        self.bench = Bench(self.old, self.store)
        self.bench.observations = ObservationsWithSizes(self.old.start)

    def run(self, setup, minutes, changes=(), offline=False):
        """Deploy on the same flash, and return the number of flash operations that follow."""
        observations, signals = self.bench.observations, setup.signals
        step, before = observations.now // 60 + 1, observations.flash_operations
        later = Signals(
            signals.times[step:],
            {name: values[step:] for name, values in signals.series.items()},
            {},
        )
        outage = [FaultChange(minutes * 60 - 150, "link", "outage")] if offline else []
        board = replace(
            setup.build_board(self.folder / "board"),
            signals=later,
            seconds=minutes * 60 + 20,
            changes=[*changes, *outage],
            flash_kb=256,
            heap_kb=1024,
        )
        self.bench.run(board, 10**9, lambda hours: None)
        return observations.flash_operations - before

    def fill_two_segments(self):
        """Fill the journal to within about three records of a rotation that must drop a segment."""
        sizes = self.bench.observations.sizes
        while (room := 2 * SEGMENT_BYTES - sum(sizes.values())) > 4 * RECORD_BYTES + 30:
            self.run(
                self.old, max(room // (RECORD_BYTES + 2) - 3, 1), [FaultChange(0, "link", "outage")]
            )
        self.run(self.old, 1)

    def save(self):
        shutil.copyfile(self.folder / "board/flash.bin", self.folder / "saved.bin")
        copy_store(self.store, self.folder / "saved.sqlite")
        self._saved = copy.deepcopy(self.bench.observations)

    def restore(self):
        shutil.copyfile(self.folder / "saved.bin", self.folder / "board/flash.bin")
        copy_store(self.folder / "saved.sqlite", self.store)
        self.bench.observations = copy.deepcopy(self._saved)

    def check_delivery(self):
        observations = self.bench.observations
        assert not observations.firmware_errors
        assert (
            delivery_failures(audit_records(observations, self.store, self.digits), observations)
            == []
        )
        return len(observations.frames)


@pytest.mark.long
def test_a_cut_at_every_flash_operation_loses_no_record_and_doubles_none(tmp_path):
    sweep = Sweep(tmp_path)
    with closing(sweep.bench):
        sweep.fill_two_segments()
        sweep.save()
        assert len(sweep.bench.observations.sizes) == 2
        assert sweep.bench.observations.removed_segments == {}
        before, after = sweep.run(sweep.old, 7, offline=True), sweep.run(sweep.new, 3)
        uncut, observations = sweep.check_delivery(), sweep.bench.observations
        # There has been one rotation, and one new schema.
        assert (len(observations.sizes), len(observations.removed_segments)) == (4, 2)
        assert {frame.schema for frame in observations.frames} == set(sweep.digits)

        for operation in range(1, before + after + 1):
            sweep.restore()
            cut = [FaultChange(0, "power", str(operation - before * (operation > before)), 1)]
            sweep.run(sweep.old, 7, cut if operation <= before else [], offline=True)
            sweep.run(sweep.new, 3, cut if operation > before else [])
            assert sum(boot.torn for boot in sweep.bench.observations.boots) == 1, operation
            assert sweep.check_delivery() >= uncut - 1, operation
    print(f"{before + after} cuts")
