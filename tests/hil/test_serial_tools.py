"""`interrow logger deploy`, `status` and `pull`, on the real interpreter behind a pty."""

import os
import sqlite3
import time

import interrow as api
from interrow.deploy.plan import plan_logger
from interrow_hil.field.signals import simulate_field
from interrow_hil.virtual_board import FaultChange, VirtualBoard
from tests.conftest import interrow
from tests.hil.pivot_rig import BY_TIME
from tests.hil.rig import HOUR, SDI12, SMALL, logger_site

DEVICES = SMALL + SDI12 + 'tdr = { type = "acclima", address = "1" }\nirt = { type = "mlx90614" }\n'


def offline_site(folder, devices):
    logger_site(folder, devices, more=BY_TIME)
    path = folder / "site.toml"
    path.write_text(path.read_text().replace('wifi = "farm"', ""))
    return api.load_site(path)


def test_records_survive_a_redeployment_and_can_be_pulled_twice(tmp_path):
    site = offline_site(tmp_path, DEVICES)
    signals = simulate_field(site, int(time.time()), 24 * HOUR, 3)
    changes = [FaultChange(0, "irt", "silent")]
    board = VirtualBoard(
        plan_logger(site, site.logger[0]), signals, tmp_path / "board", 24 * HOUR, changes=changes
    )

    with board.on_serial_port(2 * HOUR) as port:

        def call(*arguments, status=0):
            process = interrow("logger", *arguments, "--port", port, cwd=tmp_path)
            assert process.returncode == status, process.stdout + process.stderr
            return process.stdout + process.stderr

        assert "Run `interrow logger deploy` first" in call("status", status=1)
        assert "installed and running" in call("deploy", "site.toml")
        status_text = call("status")
        for expected in (
            "Logger a of site north",
            "s from this computer's",
            "T_CANOPY            no reply",
            ": none could be made",
            "0x44",
            "1 Acclima TR315H",
        ):
            assert expected in status_text
        offline_site(tmp_path, SMALL)
        call("deploy", "site.toml")
        first_output = call("pull", "--store", "one.sqlite")
        call("pull", "--store", "two.sqlite")

    first_rows, second_rows = (
        sqlite3.connect(tmp_path / name)
        .execute("SELECT seq, schema FROM records ORDER BY seq")
        .fetchall()
        for name in ("one.sqlite", "two.sqlite")
    )
    assert f"Added {len(first_rows)} records" in first_output
    assert [seq for seq, _ in first_rows] == list(range(1, len(first_rows) + 1))
    assert len(first_rows) >= 9
    assert len({schema for _, schema in first_rows}) == 2
    assert (
        second_rows[: len(first_rows)] == first_rows
    )  # though the first pull had acknowledged them
    assert api.load_table(site, [tmp_path / "one.sqlite"])["SWC"].between(10, 30).any()
    assert "violation" not in (tmp_path / "board/events").read_text()


def test_status_before_pull_does_not_strand_records_that_have_no_time(tmp_path):
    site = offline_site(tmp_path, SMALL)
    signals = simulate_field(site, int(time.time()), 6 * HOUR, 3)
    changes = [FaultChange(0, "clock", "dead_battery")]
    board = VirtualBoard(
        plan_logger(site, site.logger[0]), signals, tmp_path / "board", 6 * HOUR, changes=changes
    )
    with board.on_serial_port(HOUR + 60) as port:
        for arguments in (["deploy", "site.toml"], ["status"], ["pull", "--store", "s.sqlite"]):
            assert interrow("logger", *arguments, "--port", port, cwd=tmp_path).returncode == 0
    rows = (
        sqlite3.connect(tmp_path / "s.sqlite")
        .execute("SELECT time, flags FROM records WHERE boot = 1")
        .fetchall()
    )
    assert [flags for _, flags in rows] == [4] * 4
    assert abs(rows[-1][0] - time.time()) < 300  # the last one ended a simulated minute before


def test_both_passwords_are_asked_for_at_once_and_a_failing_link_is_put_in_words(tmp_path):
    site = logger_site(tmp_path, logger='username = "north-a"')
    signals = simulate_field(site, int(time.time()), HOUR, 3)
    changes = [FaultChange(0, "link", "outage")]
    board = VirtualBoard(
        plan_logger(site, site.logger[0]), signals, tmp_path / "board", HOUR, changes=changes
    )
    passwords = {"INTERROW_WIFI_PASSWORD": "x", "INTERROW_MQTT_PASSWORD": "y"}
    with board.on_serial_port(60) as port:
        deploy = ("logger", "deploy", "site.toml", "--port", port)
        assert " and ".join(passwords) in interrow(*deploy, cwd=tmp_path).stderr
        interrow(*deploy, cwd=tmp_path, env=os.environ | passwords)
        assert "\nLink: no Wi-Fi\n" in interrow("logger", "status", "--port", port).stdout


def test_deploy_reports_a_missing_password_and_a_missing_board(tmp_path):
    logger_site(tmp_path)
    arguments = ("logger", "deploy", "site.toml", "--port", tmp_path / "absent")
    assert "Set INTERROW_WIFI_PASSWORD" in interrow(*arguments, cwd=tmp_path).stderr
    process = interrow(*arguments, cwd=tmp_path, env=os.environ | {"INTERROW_WIFI_PASSWORD": "x"})
    assert (process.returncode, "no MicroPython board answers" in process.stderr) == (1, True)
