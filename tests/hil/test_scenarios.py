"""interrow hil, end to end."""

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
        (folder / "trial.toml").write_text(scenario)
        scenario = "trial.toml"
    done = interrow("hil", scenario, *arguments, "-o", "out", cwd=folder, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return json.loads((folder / "out/hil.json").read_text()), done


def stored(folder):
    with closing(sqlite3.connect(folder / "out/hil.sqlite")) as store:
        return store.execute("SELECT * FROM records").fetchall()


def trial_of(scenario, site, folder, seed=1):
    trial = run_scenario(
        set_up_scenario(scenario, plan_logger(site, site.logger[0]), seed, []), folder
    )
    assert {name: trial.checks[name].failures[:3] for name in trial.failed} == {}
    return trial


@pytest.mark.long
def test_everything(tmp_path):
    found, done = hil(tmp_path, "everything")
    assert (found["days"], found["duplicated"]) == (7, 0)
    assert found["power_cuts"] >= 20 and found["torn_writes"] and found["host_kills"]
    assert found["stored"] == found["journalled"] > 600
    assert len(stored(tmp_path)) == found["stored"] + found["stored_from_memory"]
    assert all(check["passed"] and check["judged"] for check in found["checks"].values())
    assert "Seed 1" in done.stdout
    with in_browser(tmp_path / "out/report.html") as page:
        assert "Every check passed" in page.inner_text("#answer")
        rows = page.locator("#plot .ytick").all_text_contents()
        assert {"stored", "no record", *FAULT_KINDS} <= set(rows)


@pytest.mark.long
def test_a_tenth_of_the_soak(tmp_path):
    soak = load_scenario("soak")
    tenth = [
        it.model_copy(update={"at": it.at // 10, "lasting": [it.lasting[0] // 10] * 2})
        if it.at
        else it.model_copy(update={"count": max(it.count // 10, 1)})
        for it in soak.fault
    ]
    scenario = soak.model_copy(update={"days": 12, "fault": tenth})
    counts = trial_of(scenario, logger_site(tmp_path, logger="sample = 300"), tmp_path, 7).counts
    assert counts["power_cuts"] == 100
    assert counts["stored"] == counts["journalled"] > 1000


@pytest.mark.parametrize(
    ("name", "logger", "happened"),
    [
        ("power", "", "torn_writes"),
        ("flash", "", "stored_from_memory"),
        ("network", "sleep = true\nsend_every = 3600", "stored"),
        ("host", "", "broker_restarts"),
        ("clock", "", "power_cuts"),
        ("watchdog", "", "watchdog_resets"),
    ],
)
def test_each_family_on_a_small_logger(tmp_path, name, logger, happened):
    site = logger_site(tmp_path, SMALL, f"sample = 300\n{logger}")
    assert trial_of(load_scenario(name), site, tmp_path).counts[happened] > 0


def test_every_fault_of_every_kind_of_sensor(tmp_path):
    sensors = load_scenario("sensors")
    briefly = [
        it.model_copy(update={"lasting": [6000 if it.kind == "stuck" else 1200] * 2})
        for it in sensors.fault
    ]
    scenario = sensors.model_copy(update={"days": 0.5, "fault": briefly})
    trial = trial_of(scenario, logger_site(tmp_path, EVERYTHING, "sample = 30"), tmp_path)
    assert trial.checks["flags"].cases > 200


def test_a_seed_replays_the_run_exactly_and_another_does_not(tmp_path):
    runs = [(hil(tmp_path, MIXED, "--seed", seed)[0], stored(tmp_path)) for seed in (5, 5, 6)]
    assert runs[0] == runs[1]
    assert runs[0][0]["faults"] != runs[2][0]["faults"]


def test_an_outage_that_outlasts_the_journal_fails_and_names_its_seed(tmp_path):
    logger_site(tmp_path, logger="sample = 60\ninterval = 60\njournal_kb = 32")
    scenario = 'title = "<b>Long</b>"\nsite = "site.toml"\nfault = [{ kind = "outage", at = "1m", lasting = "20h" }]'
    found, done = hil(tmp_path, scenario, "--seed", 9, status=1)
    assert 0 < found["stored"] < found["journalled"]
    assert "dropped from a full journal" in done.stdout
    assert "interrow hil trial.toml --seed 9 -o out" in done.stderr
    with in_browser(tmp_path / "out/report.html") as page:
        assert page.inner_text("h1") == "<b>Long</b>"
        assert "1 of 9 checks failed" in page.inner_text("#answer")


def test_an_old_data_file_is_replayed_through_the_sensors(tmp_path):
    table = weather(days=2)
    table["TIMESTAMP_START"] -= np.timedelta64(3 * 1461, "D")
    table.index -= np.timedelta64(3 * 1461, "D")
    (tmp_path / "data.csv").write_text(as_csv(table))
    logger_site(tmp_path, logger="sample = 60\ninterval = 1800")
    found, _ = hil(tmp_path, 'site = "site.toml"\n[[input]]\nfiles = ["data.csv"]')
    assert "moved 12 years on" in found["notes"][0]
    logged = load_table(load_site(tmp_path / "site.toml"), tmp_path / "out/hil.sqlite")
    np.testing.assert_allclose(logged["TA"][:48], table["TA"][:48], atol=0.15)
    done = interrow("hil", "network", "--weather", "data.csv", "-o", "out", cwd=tmp_path)
    assert (done.returncode, "needs 4 days from 2014-07-01" in done.stderr) == (1, True)


def test_on_a_board_behind_a_serial_port(tmp_path):
    logger_site(tmp_path, logger="sample = 60")
    with blank_board(tmp_path / "flash") as port:
        found, done = hil(tmp_path, MIXED, "--site", "site.toml", "--port", port)
    assert set(found["not_applicable"]) == {"torn_write", "flash_flaky"}
    assert "Not applicable: torn_write" in done.stderr
    assert (found["watchdog_resets"], found["host_kills"], found["power_cuts"]) == (1, 1, 0)
    assert found["stored"] == found["journalled"] >= 23


def test_without_micropython_it_says_what_it_could_not_try(tmp_path):
    found, _ = hil(tmp_path, MIXED, env=os.environ | {"INTERROW_NO_MICROPYTHON": "1"})
    assert (found["power_cuts"], found["torn_writes"]) == (2, 0)
    assert list(found["not_applicable"]) == ["flash_flaky"]
    assert "ran on CPython" in found["notes"][0]


def test_an_unknown_scenario(tmp_path):
    done = interrow("hil", "evrything", "-o", "out", cwd=tmp_path)
    assert (done.returncode, 'Did you mean "everything"?' in done.stderr) == (1, True)
    assert not (tmp_path / "out").exists()
