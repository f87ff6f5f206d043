"""A sound logger passes in unusual scenarios, and the bench reports what it could not do."""

import threading
from contextlib import closing

import pytest

from interrow.deploy.plan import plan_logger
from interrow.store.database import LoggerName
from interrow_hil.scenario.bench import Bench
from interrow_hil.scenario.file import Scenario
from interrow_hil.scenario.host import ScenarioHost
from interrow_hil.scenario.setup import set_up_scenario
from interrow_hil.virtual_board import BenchError
from tests.conftest import interrow
from tests.hil.rig import CLOCK, SDI12, logger_site
from tests.hil.test_scenarios import run_and_pass
from tests.host.support.tables import as_csv, weather

NAME = LoggerName("north", "a")
STATION = CLOCK + SDI12 + 'weather = { type = "atmos41", address = "0" }\n'


def scenario(days, *faults, **more):
    return Scenario.model_validate({"days": days, "fault": list(faults), **more})


def test_a_full_flash_is_freed_while_cuts_wait_for_a_write(tmp_path):
    faults = scenario(
        0.15,
        {"kind": "flash_full", "at": "20m", "lasting": "1h"},
        {"kind": "torn_write", "at": "40m", "lasting": "5s", "size": 12},
        {"kind": "power_cut", "at": "50m", "lasting": "5s"},
    )
    result = run_and_pass(faults, logger_site(tmp_path, logger="sample = 300"), tmp_path)
    assert result.counts["power_cuts"] == 2
    assert result.run_data.records[-1].origin


def test_faults_that_never_struck_are_counted(tmp_path):
    faults = scenario(
        0.02, {"kind": "torn_write", "at": "1m", "size": 9000}, {"kind": "hang", "at": "20m"}
    )
    result = run_and_pass(faults, logger_site(tmp_path, logger="sample = 300"), tmp_path)
    assert "Still waiting: 1 power cut, 1 hang." in result.notes[-1]


def test_a_logger_passes_with_its_clock_set_back_by_days_during_an_outage(tmp_path):
    faults = scenario(
        0.2,
        {"kind": "outage", "at": "30m", "lasting": "3h"},
        {"kind": "clock_step", "at": "1h", "size": -300000},
    )
    result = run_and_pass(faults, logger_site(tmp_path, STATION, "sample = 60"), tmp_path)
    assert result.checks["recomputation"].cases


def test_humidity_from_vapour_pressure_passes_in_a_frost(tmp_path):
    frost = weather(days=1)[["TIMESTAMP_START", "SW_IN", "WS"]].assign(TA=-20.0, RH=70.0)
    (tmp_path / "frost.csv").write_text(as_csv(frost))
    replay = scenario(0.05, input=[{"files": [str(tmp_path / "frost.csv")]}])
    site = logger_site(tmp_path, STATION, "sample = 60\ninterval = 60")
    assert run_and_pass(replay, site, tmp_path).checks["readings"].cases


def test_ctrl_c_while_the_host_starts_leaves_nothing_running(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(ScenarioHost, "_wait_for_event", interrupt)
    site, before = logger_site(tmp_path), set(threading.enumerate())
    setup = set_up_scenario(scenario(0.01), plan_logger(site, site.logger[0]), 1, [])
    with pytest.raises(KeyboardInterrupt) as _held:  # its traceback keeps the bench alive
        Bench(setup, tmp_path / "records.sqlite")
    assert "broker" not in [thread.name for thread in set(threading.enumerate()) - before]


def test_the_host_may_ask_the_time_while_it_is_being_moved_on(tmp_path):
    """As it does for a retained message or a last will, which the bench does not wait for."""
    asking = """
import json, sys, threading
def ask():
    while True:
        with open(sys.argv[2]) as control:
            json.load(control)
threading.Thread(target=ask, daemon=True).start()
"""
    with closing(ScenarioHost(tmp_path / "s.sqlite", NAME, [], 0, print, asking)) as host:
        for now in range(5000):
            host.advance_to(now)
        assert host._process.poll() is None


def test_a_thread_that_fails_in_the_host_is_reported_at_once(tmp_path):
    failing = "from interrow.mqtt.client import HostClient\nHostClient._on_connect = lambda *_: {}['planted']"
    with (
        closing(ScenarioHost(tmp_path / "s.sqlite", NAME, [], 0, print, failing)) as host,
        pytest.raises(BenchError, match=r"KeyError: 'planted'\n$"),
    ):
        host.advance_to(0)


def test_an_empty_port_is_not_the_virtual_board(tmp_path):
    process = interrow("hil", "host", "--port", "", "-o", "out", cwd=tmp_path)
    assert (process.returncode, "--port is empty" in process.stderr) == (1, True)
