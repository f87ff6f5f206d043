"""The logger's clock, sleep and watchdog."""

import numpy as np
import pytest

from interrow_core.sampling import CLOCK_STEPPED, CLOCK_UNSET, OVERRUN, SHORT
from interrow_hil.virtual_board import FaultChange
from tests.hil.rig import HOUR, NOON, SMALL, during, logger_site, planted, run_logger

OFFLINE = during(0, 3 * HOUR, "link", "outage")  # so that the host cannot correct the clock


def record_times(run):
    return (run.records["time"] - NOON).tolist()


@pytest.mark.parametrize("rate", [0.02, -0.02])
def test_records_stay_on_time_with_ticks_that_run_two_per_cent_off_and_wrap(tmp_path, rate):
    run = run_logger(
        logger_site(tmp_path),
        2,
        changes=[FaultChange(0, "ticks", "rate", rate)],
        first_tick=2**30 - 10**6,
    )
    assert record_times(run) == list(range(900, 2 * HOUR + 1, 900))
    assert set(run.table["TA_N"]) == {150}
    assert set(run.records["flags"]) == {0}


@pytest.mark.parametrize("step", [-2000, -100, -20, 20, 100, 2000, 86400])
@pytest.mark.parametrize("at", [1790, 1810])
def test_a_step_across_an_intervals_end_repeats_no_stamp_and_is_marked(tmp_path, step, at):
    run = run_logger(
        logger_site(tmp_path), 3.5, changes=[*OFFLINE, FaultChange(at, "clock", "step", step)]
    )
    records = run.records
    assert records["time"].is_unique
    assert (records["time"] % 900 == 0).all()
    odd = (records["seconds"] - 900).abs() > 6
    assert odd.any()
    assert (records["flags"][odd] & CLOCK_STEPPED).all()
    assert (records["flags"][records["seconds"] < 894] & SHORT).all()
    # The host has set it right, but for the simulated seconds that pass while it really answers.
    assert abs(run.status["time"] - run.status["uptime"] - NOON) <= 15
    assert run.table["TA_N"].sum() == pytest.approx(records["seconds"].sum() / 6, abs=4)


def test_a_stopped_clock_marks_its_records_and_the_host_places_them(tmp_path):
    changes = [
        *OFFLINE,
        FaultChange(0, "clock", "dead_battery"),
        FaultChange(HOUR + 60, "power", "cut", 830),
    ]
    run = run_logger(logger_site(tmp_path), 4, start=NOON - 6 * HOUR, changes=changes)
    records = run.records
    unset = records[records["flags"] & CLOCK_UNSET > 0]
    assert unset["time"].isna().all()
    assert set(unset["boot"]) == {1, 2}
    assert records["flags"].iloc[-1] == 0
    table = run.table
    assert "left out 4 records from a run whose clock was never set" in table.attrs["notes"][0]
    placed = table[table["RECORD_QC"] == CLOCK_UNSET]
    assert len(placed) >= 7
    np.testing.assert_allclose(placed["TA"], run.truth("TA")[placed.index], atol=0.1)


def test_gps_sets_a_stopped_clock(tmp_path):
    site = logger_site(tmp_path, SMALL + 'gps = { type = "gps", tx = 8, rx = 9 }')
    run = run_logger(site, 3.5, changes=[*OFFLINE, FaultChange(0, "clock", "dead_battery")])
    assert record_times(run)[1:] == list(range(900, 14 * 900 + 1, 900))
    assert run.records["flags"][0] & CLOCK_UNSET


def test_a_garbled_clock_chip_moves_nothing(tmp_path):
    run = run_logger(logger_site(tmp_path), 2, changes=[FaultChange(60, "clock", "garbled")])
    assert record_times(run) == list(range(900, 2 * HOUR + 1, 900))
    assert set(run.records["flags"]) == {0}
    assert run.status["clock_faults"] > 0


@pytest.mark.parametrize("fault", ["none", "ticks_stop", "wakes_early"])
def test_the_logger_sleeps_with_the_radio_off_between_sends(tmp_path, fault):
    site = logger_site(tmp_path, logger="sleep = true\nsend_every = 3600")
    run = run_logger(site, 3, changes=[FaultChange(0, "sleep", fault)], reply_timeout_ms=500)
    assert record_times(run) == list(range(900, 3 * HOUR + 1, 900))
    assert set(run.table["TA_N"]) == {150}
    assert set(run.records["flags"]) == {0}
    assert run.events_of("end")[0]["radio_seconds"] < 60


def test_the_watchdog_ends_a_hang(tmp_path):
    run = run_logger(logger_site(tmp_path), changes=[FaultChange(1000, "firmware", "hang")])
    (stop,) = run.events_of("stop")
    assert (stop["reason"], stop["time"] - NOON <= 1008) == ("watchdog", True)
    assert run.records["flags"].tolist() == [0, SHORT, 0, 0]
    assert (run.status["reset_cause"], run.status["resets"]) == (
        "watchdog",
        {"power": 1, "watchdog": 1},
    )


def test_a_crash_restarts_the_logger_and_is_reported(tmp_path):
    bug = planted("sht4x", "yield 10", "yield (10 if self.clock.uptime() < 2000 else 1 // 0)")
    run = run_logger(logger_site(tmp_path), replaced_files=bug)
    assert run.records["flags"].tolist() == [0, 0, SHORT, 0]
    assert run.status["reset_cause"].startswith("crash: ZeroDivisionError")


def test_a_slow_sensor_skips_samples_on_the_step_and_says_so(tmp_path):
    site = logger_site(tmp_path, logger='board = "esp32s3"')
    run = run_logger(site, 0.5, replaced_files=planted("sht4x", "yield 10", "yield 9000"))
    assert run.records["flags"].tolist() == [OVERRUN] * 2
    assert run.table["TA_N"].tolist() == [75, 75]
    assert run.status["overruns"] >= 150
