"""Tests the relay's rules, by watching its emulated contacts."""

import pytest
from pytest import approx

from interrow_hil.demo.station import START
from interrow_hil.field.signals import simulate_field
from interrow_hil.virtual_board import FaultChange
from tests.hil.pivot_rig import (
    RELAY,
    decisions_by_day,
    fault,
    hot,
    hot_site,
    pulse_hours,
    reasons,
    run_decision_scenario,
)
from tests.hil.rig import HOUR, during, planted, run_logger

CLOSE = 18 * HOUR


def run(folder, changes=(), hours=(6, 19), **board):
    """Return the seconds after the day's close at which the relay switched, and the board's run."""
    site, (first, last) = hot_site(folder, interval=1800, send_every=0), hours
    signals = simulate_field(site, START + first * HOUR, (last - first + 1) * HOUR, 1)
    signals.series.update(hot((signals.times - START) / 3600, {}))
    changes = [change._replace(second=change.second - first * HOUR) for change in changes]
    trial = run_logger(site, last - first, signals=signals, changes=changes, **board)
    return [event["second"] + first * HOUR - CLOSE for event in trial.events_of("relay")], trial


def test_the_relay_pulses_once_for_each_dry_day_and_not_for_a_cool_one(tmp_path):
    def field(hours, series):
        return {"T_CANOPY": hot(hours, series)["T_CANOPY"] - 10 * (abs(hours - 36) < 12)}

    trial = run_decision_scenario(
        hot_site(tmp_path), 2.85, [fault("power_cut", "18h 40m", "1m")], field
    )
    assert trial.failed == []
    assert reasons(trial) == {19: "0", 20: "2", 21: "1", 22: "2"}
    assert pulse_hours(trial) == [18, 66]
    sent = trial.run_data.observations.decisions
    before, after = [
        next(message for message in sent if message.time > time) for time in (CLOSE, CLOSE + 2400)
    ]
    assert (after.text, after.time < CLOSE + 2600) == (before.text, True)  # again, on restarting
    assert [off - on for on, off in trial.run_data.observations.relay_pulses] == approx(
        [600, 600], abs=0.01
    )


def test_a_day_decided_late_gives_no_pulse(tmp_path):
    trial = run_decision_scenario(hot_site(tmp_path), 0.9, [fault("power_cut", "17h 50m", "2h")])
    assert trial.failed == []
    assert (
        decisions_by_day(trial)[20].reasons,
        decisions_by_day(trial)[20].late,
        pulse_hours(trial),
    ) == ("2", True, [])


def test_a_cut_at_any_write_of_the_decision_or_the_mark_never_gives_two_pulses(tmp_path):
    quiet = during(CLOSE - 60, CLOSE + 60, "link", "outage")  # so no acknowledgement is written
    for operation in range(1, 20):
        cut = FaultChange(CLOSE + 1, "power", str(operation), 5)
        switched, trial = run(tmp_path / str(operation), [cut, *quiet])
        [stop] = trial.events_of("stop")
        assert stop["torn"]
        if stop["time"] - START > CLOSE + 60:
            break  # it fell on the next record
        assert len(switched) in (0, 2)
        assert all(second > 60 for second in switched)
    print(f"{operation - 1} cuts")
    assert (operation > 2, len(switched), switched[0] < 60) == (True, 2, True)


def test_a_reset_switches_the_relay_off_before_the_firmware_loads(tmp_path):
    (on, off), trial = run(tmp_path, [FaultChange(CLOSE + 100, "firmware", "hang")])
    assert off == approx(trial.events_of("boot")[1]["time"] - START - CLOSE, abs=1)
    assert off - on < 110


def test_setting_the_clock_back_does_not_give_the_day_a_second_pulse(tmp_path):
    changes = [
        *during(CLOSE + 800, CLOSE + 9 * HOUR, "link", "outage"),
        FaultChange(CLOSE + 900, "clock", "step", -2 * HOUR),
    ]
    assert len(run(tmp_path, changes, (6, 22))[0]) == 2


def test_the_mark_holds_when_the_decision_is_made_again(tmp_path):
    assert len(run(tmp_path, hours=(6, 18.25))[0]) == 2
    switched, trial = run(tmp_path, hours=(18.25, 19), replaced_files={"decided": b""})
    assert switched == []
    assert (trial.status["decision"]["late"], trial.status["decision"]["relay"]) == (False, True)


@pytest.mark.parametrize(
    "files",
    [{"pulsed.json": b"[206"}, {"pulsed.json.new/in-the-way": b""}],
    ids=["damaged", "unwritable"],
)
def test_the_relay_stays_off_without_an_intact_mark(tmp_path, files):
    switched, trial = run(tmp_path, replaced_files=files)
    assert (switched, trial.status["decision"]["irrigate"]) == ([], 1)


@pytest.mark.parametrize(
    ("instead", "longest"),
    [("yield 10000000", 600), ("raise TypeError", 0), ("raise KeyboardInterrupt", 0)],
)
def test_the_relay_goes_off_though_its_task_fails_or_the_console_interrupts(
    tmp_path, instead, longest
):
    bug = planted("relay", "yield milliseconds", f"yield 0\n        {instead}")
    bug["main.py"] = (
        b"import time\nfrom interrow_logger.boot import start\nstart()\ntime.sleep_ms(9000000)"
    )
    (on, off), _ = run(tmp_path, replaced_files=bug)
    assert off - on == approx(longest, abs=0.1)


@pytest.mark.parametrize(
    ("bug", "check", "words"),
    [
        (("relay", "* 1000", "* 1100"), "relay_off", "stayed on"),
        (
            ("relay", "write_atomic(_MARKS,", "return True\n        write_atomic(_MARKS,"),
            "relay_on",
            "twice",
        ),
    ],
)
def test_the_checks_catch_a_relay_that_breaks_the_rules(tmp_path, bug, check, words):
    trial = run_decision_scenario(hot_site(tmp_path, devices=RELAY), 0.8, bug=planted(*bug))
    assert trial.failed == [check]
    assert words in trial.checks[check].failures[0].message
