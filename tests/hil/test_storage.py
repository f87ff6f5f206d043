"""The journal, on real littlefs over an emulated flash."""

import json
import random
import subprocess

import numpy as np
import pytest

from interrow.deploy.bundle import build_library
from interrow_core.sampling import SHORT
from interrow_hil.virtual_board import FaultChange, micropython_command, write_tree
from tests.conftest import ROOT
from tests.hil.rig import HOUR, SDI12, SMALL, SPI, during, logger_site, run_logger

FAST = "sample = 60\ninterval = 60"
PIT = """
[soil]
bulk_density = 1.35
pits = [{ name = "1", plate = "G_PLATE", layers = [{ bottom = 0.04, temperature = "TS", water = "SWC" }] }]
"""
STATION = f"""{SMALL.split("air")[0]}{SDI12}{SPI}
weather = {{ type = "atmos41", address = "0" }}
tdr = {{ type = "acclima", address = "1" }}
tc = {{ type = "thermocouple", input = "0-1" }}
plate = {{ type = "plate", input = "2-3", sensitivity = 60 }}
"""


def on_flash(folder, action):
    write_tree(
        folder, build_library(["interrow_logger.storage.journal", "interrow_hil.board.flash"])
    )
    script = ROOT / "tests/hil/journal_on_flash.py"
    (folder / "script.py").write_text(script.read_text())
    process = subprocess.run(
        [*micropython_command(8192), "script.py", action],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stdout + process.stderr
    print(result := process.stdout.splitlines()[-1])
    return json.loads(result)


def test_a_power_cut_at_every_flash_operation_loses_nothing_committed(tmp_path):
    result = on_flash(tmp_path, "cuts")
    assert result["cuts"] > 200
    assert result["failures"] == []
    assert result["oldest"] > 1  # the run did rotate and drop


@pytest.mark.long
def test_sixty_days_of_sixty_variables_fit_in_two_megabytes(tmp_path):
    assert on_flash(tmp_path, "capacity")["days"] >= 60


def test_damage_is_stepped_over_and_its_numbers_never_reused(tmp_path):
    result = on_flash(tmp_path, "damage")
    assert result["numbers"][:-1] == [1, 2, 4, 5]
    assert result["numbers"][-1] > 6


def test_the_logger_keeps_its_records_through_power_cuts_in_its_writes(tmp_path):
    rng = random.Random(1)
    cuts = [
        FaultChange(300 * n + rng.randrange(60), "power", str(rng.randint(1, 9)), 1)
        for n in range(1, 31)
    ]
    run = run_logger(logger_site(tmp_path, logger=FAST), 3, changes=cuts)
    records = run.records
    assert len(run.events_of("stop")) == 30
    assert records["seq"].tolist() == list(range(1, len(records) + 1))
    assert records["time"].is_unique
    assert len(records) >= 181 - 30
    assert run.status["resets"] == {"power": 31}


def test_state_that_spans_intervals_survives_a_restart(tmp_path):
    site = logger_site(tmp_path, STATION, "sample = 30", PIT)
    table = run_logger(site, 10, changes=[FaultChange(9 * HOUR + 400, "power", "cut", 60)]).table
    before, after = table.iloc[35], table.iloc[36]
    assert after["RECORD_QC"] == SHORT
    assert after["CLEARNESS_LOGGER"] == before["CLEARNESS_LOGGER"] != 0.8
    assert table["ETO_DAY_LOGGER"].iloc[-1] == pytest.approx(table["ETO_LOGGER"].sum(), abs=0.003)
    capacity = 2e6 * 1.35 / 2.65 + 4.2e4 * after["SWC"]
    stored = capacity * 0.04 * (after["TS_END"] - before["TS_END"]) / 900
    assert after["G0_LOGGER"] == pytest.approx(after["G_PLATE"] + stored, abs=0.1)


@pytest.mark.parametrize("fault", ["unwritable", "dead", "flaky"])
@pytest.mark.parametrize("outage", [False, True])
def test_while_the_flash_fails_records_go_by_memory(tmp_path, fault, outage):
    changes = during(630, 2430, "flash", fault) + (
        during(600, 2700, "link", "outage") if outage else []
    )
    run = run_logger(logger_site(tmp_path, logger=FAST), 1.5, changes=changes)
    assert len(run.table) == 91
    assert run.table.attrs["notes"] == []
    assert run.status["flash_errors"] > 0
    assert (run.records["journal"].nunique() == 1) == outage  # unsent ones moved back to flash


def test_memory_that_overflows_is_counted_and_reported(tmp_path):
    changes = during(90, 6 * HOUR, "flash", "dead") + during(60, 5 * HOUR, "link", "outage")
    run = run_logger(logger_site(tmp_path, logger=FAST), 6.5, changes=changes)
    lost = 391 - len(run.table)
    assert lost == run.status["dropped"] > 0
    assert f"up to {lost} records lost" in run.table.attrs["notes"][0]


@pytest.mark.parametrize("limit", ["journal_kb", pytest.param("flash", marks=pytest.mark.long)])
def test_a_full_journal_drops_acknowledged_records_first_and_reports_the_rest(tmp_path, limit):
    logger = FAST + ("\njournal_kb = 32" if limit == "journal_kb" else "")
    board = {"flash_kb": 320} if limit == "flash" else {}
    short = run_logger(
        logger_site(tmp_path / "a", logger=logger),
        40,
        changes=during(30 * HOUR, 38 * HOUR, "link", "outage"),
        **board,
    )
    assert (len(short.records), short.status["dropped"]) == (40 * 60 + 1, 0)
    long = run_logger(
        logger_site(tmp_path / "b", logger=logger),
        60,
        changes=during(HOUR, 59 * HOUR, "link", "outage"),
        **board,
    )
    lost = 60 * 60 + 1 - len(long.records)
    assert lost == long.status["dropped"] > 0
    assert f"up to {lost:,} records lost" in long.table.attrs["notes"][0]
    assert (np.diff(long.records["seq"]) > 1).sum() == 1
