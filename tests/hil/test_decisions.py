"""Compares the logger's irrigation decisions with the host's. Run with -s for heap figures."""

import json

import numpy as np
import pytest
from pytest import approx

import interrow
from interrow.deploy.bundle import build_bundle
from interrow.deploy.plan import plan_logger
from interrow_core import irrigation as core
from interrow_hil.demo.station import START
from interrow_hil.field.signals import simulate_field
from interrow_hil.scenario.expected_decisions import host_decision_table
from interrow_hil.virtual_board import FaultChange
from tests.hil.pivot_rig import (
    FULL_COVER,
    WEATHER,
    decisions_by_day,
    fault,
    hot,
    hot_site,
    irts,
    pulse_hours,
    reasons,
    run_decision_scenario,
    slow,
)
from tests.hil.rig import HOUR, during, logger_site, planted, run_logger

ROWS = """[canopy]
row_spacing = 0.76
observations = [
  { date = 2026-07-01, lai = 0.6, height = 0.3, width = 0.25 },
  { date = 2026-08-01, lai = 1.6, height = 0.6, width = 0.5 },
]
"""
PIVOT = """[pivot]
rings = [20, 100, 200]
sector = 25
irts = [
  { column = "T_CANOPY_1", radius = 60, reach = 8 },
  { column = "T_CANOPY_2", radius = 150, looks = -90, reach = 8 },
]
"""
REFERENCE = 'reference = "T_CANOPY_REF"\n'
ANGLE = 'angle = { type = "sdi12_generic", address = "1", columns = { 1 = "PIVOT_ANGLE" } }\n'
GPS = 'gps = { type = "gps", tx = 8, rx = 9 }\n'
METER = 'meter = { type = "pulse_meter", pin = 13, depth = 0.05 }\n'
PROBE = 'probe = { type = "acclima", address = "2" }\n'
GAUGE = 'gauge = { type = "rain_gauge", pin = 13, tip = 0.2 }\n'
RELAY = 'start = { type = "relay", pin = 14, seconds = 5, least_share = %s }\n'
MIDDAY_CUT = fault("power_cut", "12h 10m", "25m")
STATIONARY = WEATHER + irts("T_CANOPY_1", "T_CANOPY_2", "T_CANOPY_REF")


def patchy(hours, series):
    """Return a 14-hour lap over hot patches, with spikes, irrigation, and rain on day two."""
    angle = 300 + hours * 360 / 14
    well_watered = series["TA"] - 2 - series["SW_IN"] / 250
    heat = np.maximum(np.sin(np.radians(angle)), 0) * series["SW_IN"] / 1000
    spikes = 8 * (np.round(hours * 60) % 170 == 0)
    return {
        "PIVOT_ANGLE": angle,
        "GPS_NORTH": 150 * np.cos(np.radians(angle)),
        "GPS_EAST": 150 * np.sin(np.radians(angle)),
        "T_CANOPY_REF": well_watered,
        "T_CANOPY_1": well_watered + 10 * heat + spikes,
        "T_CANOPY_2": well_watered + 22 * (series["SW_IN"] / 1000 - heat),
        "IRRIGATION": np.interp(hours, [14, 17], [0, 3]),
        "P": np.interp(hours, [34, 34.5], [0, 3]),
    }


def assert_logger_agrees_with_host(trial, *expected_reasons):
    assert trial.failed == [], [check.failures[:3] for check in trial.checks.values()]
    assert trial.checks["decisions"].summary.endswith("; 0 not comparable")
    assert {20, 21} <= set(decisions_by_day(trial))
    assert set(expected_reasons) <= set(map(int, "".join(reasons(trial).values())))


@pytest.mark.parametrize(
    ("more", "devices", "wanted"),
    [
        (
            f"{FULL_COVER}{PIVOT}{REFERENCE}[irrigation]\ndecide_at = 20\nleast_interval = 2",
            ANGLE + METER + RELAY % 0.1,
            [core.WATERED_SINCE, core.TOO_SOON],
        ),
        (
            f'{FULL_COVER}{PIVOT}arc = [200, 130]\nzone_control = true\n[irrigation]\ndecide_at = 19\nbaseline = "idso"\n'
            "idso = [1.49, -2.09]\nafter_rain = { depth = 2.5 }",
            GPS + METER + RELAY % 0.95,
            [core.AFTER_RAIN],
        ),
        (
            f"{ROWS}{PIVOT}{REFERENCE}[irrigation]\ndecide_at = 20\nthresholds = [30, 90, 200]\ndepths = [5, 10, 15]\n"
            "after_irrigation = 2\n[management]\nirrigation = [{ date = 2026-07-21, depth = 9 }]",
            GPS,
            [core.AFTER_IRRIGATION],
        ),
        (
            f'weather_surface = "grass"\n{ROWS}{PIVOT}[irrigation]\ndecide_at = 20\nrule = "time-temperature"\n'
            "temperature = 29\nminutes = 200",
            ANGLE,
            [],
        ),
    ],
    ids=["full-stationary", "full-modelled", "partial-stationary", "partial-modelled"],
)
def test_a_pivot_decides_as_the_host_does_across_a_midday_cut(tmp_path, more, devices, wanted):
    site = logger_site(tmp_path, STATIONARY + devices, slow(600), more)
    trial = run_decision_scenario(site, 1.87, [MIDDAY_CUT], patchy)
    assert_logger_agrees_with_host(
        trial, core.NO_DECISION, core.NOT_STRESSED, core.IRRIGATE, *wanted
    )
    assert bool(pulse_hours(trial)) == (RELAY % 0.1 in devices)
    has_balance = any("tseb" in path for path in build_bundle(trial.run_data.setup.plan))
    assert has_balance == (ROWS in more)


@pytest.mark.parametrize("cover", [FULL_COVER, ROWS], ids=["full", "partial"])
def test_a_fixed_irt_finds_the_hosts_index_across_a_midday_cut(tmp_path, cover):
    def field(hours, series):
        wet = np.interp(hours, [30, 31], [0.15, 0.4]) * series["SWC"][0] / 0.25
        return {"T_CANOPY": series["TA"] + series["SW_IN"] / 45, "SWC": wet}

    more = f"{cover}[irrigation]\nsoil_water = {{ above = 30 }}"
    site = logger_site(tmp_path, WEATHER + PROBE + irts("T_CANOPY"), slow(900), more)
    trial = run_decision_scenario(site, 2.05, [MIDDAY_CUT], field)
    assert_logger_agrees_with_host(trial, core.IRRIGATE, core.SOIL_IS_WET)
    table = interrow.load_table(site, [trial.run_data.store])
    index = host_decision_table(trial.run_data.setup.plan, table)["ICWSI"][:2]
    assert [decisions_by_day(trial)[day].sum for day in (20, 21)] == approx(
        index.tolist(), abs=0.06
    )


def test_too_little_data_is_no_decision_and_days_missed_are_caught_up(tmp_path):
    faults = [
        fault("silent", "10h", "3h", device="T_CANOPY"),
        fault("power_cut", "1d 17h 50m", "1d 3h"),
    ]
    trial = run_decision_scenario(hot_site(tmp_path, "least_interval = 3"), 3.8, faults)
    assert trial.failed == []
    # The 21st was never published, and came too late for the relay, but it holds the 23rd off.
    assert reasons(trial) == {19: "0", 20: "0", 22: "0", 23: str(core.TOO_SOON)}
    assert pulse_hours(trial) == []


def test_rain_that_never_reached_the_flash_leaves_no_decision_while_it_could_hold(tmp_path):
    def field(hours, series):
        return hot(hours, series) | {"P": np.interp(hours, [2, 3], [0, 12])}

    site = hot_site(tmp_path, "after_rain = { depth = 10, days = 2 }", GAUGE, send_every=3600)
    trial = run_decision_scenario(site, 2.8, [fault("flash_unwritable", "1h 50m", "90m")], field)
    assert trial.failed == []
    assert trial.counts["stored_from_memory"]
    assert reasons(trial) == {19: "0", 20: "0", 21: "0", 22: "2"}


def test_rain_while_the_clock_was_unset_is_not_taken_for_yesterdays(tmp_path):
    def field(hours, series):
        return hot(hours, series) | {"P": np.interp(hours, [25, 26], [0, 12])}

    faults = [
        fault("clock_battery", "17h", "1h"),
        fault("power_cut", "17h 30m", "1m"),
        fault("outage", "17h", "11h"),
    ]
    site = hot_site(tmp_path, "after_rain = { depth = 10 }", GAUGE)
    trial = run_decision_scenario(site, 2.8, faults, field)
    assert trial.failed == []
    assert reasons(trial) == {19: "0", 20: "0", 21: "0", 22: "2"}


def test_a_flash_that_is_dead_as_the_day_closes_says_so(tmp_path):
    trial = run_decision_scenario(hot_site(tmp_path), 0.9, [fault("flash_dead", "17h 20m", "2h")])
    assert trial.failed == []
    messages = [
        json.loads(message.text)
        for message in trial.run_data.observations.decisions
        if message.time > 18 * HOUR
    ]
    assert (messages[0]["date"], messages[0]["reasons"]) == ("2026-07-20", "0")
    assert "OSError" in messages[0]["error"]
    assert pulse_hours(trial) == []


def test_a_new_deployment_keeps_the_day_and_its_memory_and_a_damaged_file_is_made_again(tmp_path):
    def deploy(start, hours, devices, interval, **board):
        site = hot_site(tmp_path, "least_interval = 3", devices, interval, send_every=0)
        signals = simulate_field(site, START + start * HOUR, (hours + 1) * HOUR, 1)
        signals.series.update(hot((signals.times - START) / 3600, {}))
        return run_logger(site, hours, signals=signals, **board).status["decision"]

    deploy(0, 12, "", 900)
    first = deploy(12, 8, 'air = { type = "sht4x" }', 600)
    assert (first["date"], first["irrigate"], first["late"]) == ("2026-07-20", 1, False)
    assert deploy(21, 1, "", 900) == first
    again = deploy(23, 1, "", 900, replaced_files={"decided": b"{}\n\0\0\0"})
    assert again == first | {"late": True}
    second = deploy(25, 18, "", 900)
    assert (second["date"], second["irrigate"], second["undecided"]) == ("2026-07-21", 0, 0)


@pytest.mark.parametrize("step", [-3 * 86400, 5 * HOUR, 400 * 86400])
def test_a_clock_that_jumps_spoils_only_that_day(tmp_path, step):
    site = hot_site(tmp_path, interval=1800, send_every=0)
    signals = simulate_field(site, START, 68 * HOUR, 1)
    signals.series.update(hot((signals.times - START) / 3600, {}))
    changes = [
        FaultChange(32 * HOUR, "clock", "step", step),
        *during(31 * HOUR, 34 * HOUR, "link", "outage"),
    ]
    trial = run_logger(site, 67, signals=signals, changes=changes)
    pulses = [round(event["second"] / HOUR) for event in trial.events_of("relay") if event["on"]]
    assert pulses == [18, 66]


def test_the_check_catches_a_logger_that_ignores_wet_leaves(tmp_path):
    more = f"{FULL_COVER}{PIVOT}{REFERENCE}[irrigation]\ndecide_at = 18"
    site = logger_site(tmp_path, STATIONARY + ANGLE + METER, slow(600), more)
    bug = planted("irrigation.zone_readings", "is_high and outcome == pivot.USED", "is_high")
    trial = run_decision_scenario(site, 0.8, field=patchy, bug=bug)
    assert trial.failed == ["decisions"]
    assert "but the host finds" in trial.checks["decisions"].failures[0].message


@pytest.mark.long
def test_1080_zones_and_12_irts_fit_and_their_heap_is_flat(tmp_path):
    columns = [f"T_CANOPY_{number}" for number in range(1, 13)]
    entries = ", ".join(
        f'{{ column = "{column}", radius = {20 + 30 * index}, reach = 8 }}'
        for index, column in enumerate(columns)
    )
    more = f"{ROWS}[pivot]\nrings = {list(range(10, 371, 60))}\nsector = 2\n{REFERENCE}irts = [{entries}]"
    devices = WEATHER + GPS + METER + irts(*columns, "T_CANOPY_REF")
    site = logger_site(tmp_path / "empty", devices, slow(1800, 0), more)
    emulator_kb = run_logger(site, 0).events_of("hour")[0]["heap"] // 1024
    site = logger_site(tmp_path / "full", devices, slow(1800, 0), more)
    trial = run_logger(site, 73, start=START, heap_kb=384 + emulator_kb)
    assert not trial.events_of("stop")
    decision = trial.status["decision"]
    assert (decision["date"], decision["error"]) == ("2026-07-22", "")
    assert decision["undecided"] < 1
    heap = np.array([event["heap"] for event in trial.events_of("hour")[1:]]) / 1024 - emulator_kb
    days = np.median(heap[:72].reshape(3, 24), axis=1)
    plan = plan_logger(site, site.logger[0])
    size = sum(
        len(content) for path, content in build_bundle(plan).items() if path.endswith(".mpy")
    )
    print(f"live heap by day {days.round(1)} kB, {heap.max():.1f} at most; {size} B of bytecode")
    assert plan.config["rule"]["zones"] == 1080
    assert abs(days[-1] - days[1]) < 1
