"""`interrow hil` from end to end."""

import json
import os
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from interrow import load_site, load_table
from interrow.deploy.plan import plan_logger
from interrow_hil.scenario.fault_kinds import FAULT_KINDS
from interrow_hil.scenario.file import load_scenario
from interrow_hil.scenario.runner import run_scenario
from interrow_hil.scenario.setup import set_up_scenario
from tests.browser import in_browser
from tests.conftest import interrow
from tests.hil.rig import SMALL, logger_site
from tests.hil.serial_rig import blank_board
from tests.hil.test_sensors import EVERYTHING
from tests.host.support.tables import as_csv, weather

MIXED = """title = "<b>Mixed</b>"
days = 0.25
fault = [
  { kind = "torn_write", count = 2 }, { kind = "flash_flaky" }, { kind = "dropped" },
  { kind = "delayed" }, { kind = "host_kill", at = "10m", lasting = "1m" }, { kind = "broker_restart" },
  { kind = "clock_step" }, { kind = "garbled" }, { kind = "silent" }, { kind = "hang" },
]"""


def hil(folder, scenario, *arguments, status=0, **options):
    if "\n" in scenario:
        (folder / "scenario.toml").write_text(scenario)
        scenario = "scenario.toml"
    process = interrow("hil", scenario, *arguments, "-o", "out", cwd=folder, **options)
    assert process.returncode == status, process.stdout + process.stderr
    assert "Traceback" not in process.stderr
    return json.loads((folder / "out/hil.json").read_text()), process


def stored_records(folder):
    with closing(sqlite3.connect(folder / "out/hil.sqlite")) as store:
        return store.execute("SELECT * FROM records").fetchall()


def run_and_pass(scenario, site, folder, seed=1):
    result = run_scenario(
        set_up_scenario(scenario, plan_logger(site, site.logger[0]), seed, []), folder
    )
    assert {name: result.checks[name].failures[:3] for name in result.failed} == {}
    return result


@pytest.mark.long
def test_the_scenario_everything_passes_and_its_report_shows_every_fault(tmp_path):
    summary, process = hil(tmp_path, "everything")
    assert (summary["days"], summary["duplicated"]) == (7, 0)
    assert summary["power_cuts"] >= 20 and summary["torn_writes"] and summary["host_kills"]
    assert summary["stored"] == summary["journalled"] > 600
    assert len(stored_records(tmp_path)) == summary["stored"] + summary["stored_from_memory"]
    assert all(check["passed"] and check["judged"] for check in summary["checks"].values())
    assert "Seed 1" in process.stdout
    with in_browser(tmp_path / "out/report.html") as page:
        assert "Every check passed" in page.inner_text("#answer")
        rows = page.locator("#plot .ytick").all_text_contents()
        assert {"stored", "no record", *FAULT_KINDS} <= set(rows)


@pytest.mark.long
def test_a_tenth_of_the_soak_loses_no_record(tmp_path):
    soak = load_scenario("soak")
    tenth = [
        entry.model_copy(update={"at": entry.at // 10, "lasting": [entry.lasting[0] // 10] * 2})
        if entry.at
        else entry.model_copy(update={"count": max(entry.count // 10, 1)})
        for entry in soak.fault
    ]
    scenario = soak.model_copy(update={"days": 12, "fault": tenth})
    counts = run_and_pass(
        scenario, logger_site(tmp_path, logger="sample = 300"), tmp_path, 7
    ).counts
    assert counts["power_cuts"] == 100
    assert counts["stored"] == counts["journalled"] > 1000


@pytest.mark.parametrize(
    ("name", "logger", "count_name"),
    [
        ("power", "", "torn_writes"),
        ("flash", "", "stored_from_memory"),
        ("network", "sleep = true\nsend_every = 3600", "stored"),
        ("host", "", "broker_restarts"),
        ("clock", "", "power_cuts"),
        ("watchdog", "", "watchdog_resets"),
    ],
)
def test_a_small_logger_passes_each_family_of_faults(tmp_path, name, logger, count_name):
    site = logger_site(tmp_path, SMALL, f"sample = 300\n{logger}")
    assert run_and_pass(load_scenario(name), site, tmp_path).counts[count_name] > 0


def test_every_driver_passes_every_fault_of_its_sensor(tmp_path):
    sensors = load_scenario("sensors")
    short_faults = [
        entry.model_copy(update={"lasting": [6000 if entry.kind == "stuck" else 1200] * 2})
        for entry in sensors.fault
    ]
    scenario = sensors.model_copy(update={"days": 0.5, "fault": short_faults})
    result = run_and_pass(scenario, logger_site(tmp_path, EVERYTHING, "sample = 30"), tmp_path)
    assert result.checks["flags"].cases > 200


def test_a_seed_replays_the_run_exactly_and_another_does_not(tmp_path):
    runs = [
        (hil(tmp_path, MIXED, "--seed", seed)[0], stored_records(tmp_path)) for seed in (5, 5, 6)
    ]
    assert runs[0] == runs[1]
    assert runs[0][0]["faults"] != runs[2][0]["faults"]


def test_an_outage_that_outlasts_the_journal_fails_and_names_its_seed(tmp_path):
    logger_site(tmp_path, logger="sample = 60\ninterval = 60\njournal_kb = 32")
    scenario = 'title = "<b>Long</b>"\nsite = "site.toml"\nfault = [{ kind = "outage", at = "1m", lasting = "20h" }]'
    summary, process = hil(tmp_path, scenario, "--seed", 9, status=1)
    assert 0 < summary["stored"] < summary["journalled"]
    assert "dropped from a full journal" in process.stdout
    assert "interrow hil scenario.toml --seed 9 -o out" in process.stderr
    with in_browser(tmp_path / "out/report.html") as page:
        assert page.inner_text("h1") == "<b>Long</b>"
        assert "1 of 9 checks failed" in page.inner_text("#answer")


def test_an_old_data_file_is_replayed_through_the_sensors(tmp_path):
    table = weather(days=2)
    table["TIMESTAMP_START"] -= np.timedelta64(3 * 1461, "D")
    table.index -= np.timedelta64(3 * 1461, "D")
    (tmp_path / "data.csv").write_text(as_csv(table))
    logger_site(tmp_path, logger="sample = 60\ninterval = 1800")
    summary, _ = hil(tmp_path, 'site = "site.toml"\n[[input]]\nfiles = ["data.csv"]')
    assert "moved 12 years on" in summary["notes"][0]
    logged = load_table(load_site(tmp_path / "site.toml"), tmp_path / "out/hil.sqlite")
    np.testing.assert_allclose(logged["TA"][:48], table["TA"][:48], atol=0.15)
    process = interrow("hil", "network", "--weather", "data.csv", "-o", "out", cwd=tmp_path)
    assert (process.returncode, "needs 4 days from 2014-07-01" in process.stderr) == (1, True)


def test_a_scenario_runs_on_a_board_behind_a_serial_port(tmp_path):
    logger_site(tmp_path, logger="sample = 60")
    with blank_board(tmp_path / "flash") as port:
        summary, process = hil(tmp_path, MIXED, "--site", "site.toml", "--port", port)
    assert set(summary["not_applicable"]) == {"torn_write", "flash_flaky"}
    assert "Not applicable: torn_write" in process.stderr
    assert (summary["watchdog_resets"], summary["host_kills"], summary["power_cuts"]) == (1, 1, 0)
    assert summary["stored"] == summary["journalled"] >= 23


def test_without_micropython_the_summary_lists_the_faults_left_out(tmp_path):
    summary, _ = hil(tmp_path, MIXED, env=os.environ | {"INTERROW_NO_MICROPYTHON": "1"})
    assert (summary["power_cuts"], summary["torn_writes"]) == (2, 0)
    assert list(summary["not_applicable"]) == ["flash_flaky"]
    assert "ran on CPython" in summary["notes"][0]


def test_an_unknown_scenario_is_refused_with_a_suggestion(tmp_path):
    process = interrow("hil", "evrything", "-o", "out", cwd=tmp_path)
    assert (process.returncode, 'Did you mean "everything"?' in process.stderr) == (1, True)
    assert not (tmp_path / "out").exists()
