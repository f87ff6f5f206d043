"""Tests how a logger is planned and built from its site file, and which mistakes are refused."""

import os
import re
import signal
import subprocess
import sys

import pytest

import interrow as api
from interrow.deploy.bundle import build_bundle
from interrow.deploy.devices import driver_specs
from interrow.deploy.plan import plan_logger
from interrow.deploy.status_text import describe_decision
from interrow.deploy.wiring_table import format_wiring_table, plan_warnings
from interrow_hil.field.signals import simulate_field
from interrow_hil.virtual_board import VirtualBoard
from tests.conftest import ROOT, interrow
from tests.hil.rig import CLOCK, NOON, SDI12, SMALL, SPI, logger_site

TDR = 'tdr = { type = "acclima", address = "1" }\n'
MUX = 'mux = { type = "multiplexer", on = "adc", input = 0, address_pins = [6, 7] }\n'
THERMOCOUPLE = 'tc = { type = "thermocouple", input = "0-1" }\n'


@pytest.mark.parametrize(
    ("devices", "logger", "message"),
    [
        ('air = { type = "sht45" }', "", 'Did you mean "sht4x"'),
        (
            'air = { type = "sht4x" }',
            "",
            "air.on must name an earlier device that is, or leads to, type i2c",
        ),
        (SMALL.replace("sda = 4", "sda = 6"), "", "i2c has pins that fit no free I2C port"),
        (
            SMALL.replace("sda = 4", "sda = 24"),
            "",
            "i2c.sda is 24, but on the Raspberry Pi Pico 2 W",
        ),
        (SMALL.replace("scl = 5", "scl = 19"), 'board = "esp32s3"', "on the ESP32-S3"),
        (SMALL + SPI.replace("17", "4"), "", "adc.select is pin 4, which is already i2c.sda"),
        (SMALL + 'b = { type = "battery", pin = 7, divider = 5 }', "", "must be one of 26, 27, 28"),
        (SDI12 + TDR + TDR.replace("tdr", "tdr2"), "", "tdr2.address is '1', which tdr also uses"),
        (
            SDI12 + TDR + TDR.replace("tdr", "tdr2").replace("1", "2"),
            "",
            "tdr2 logs SWC, as tdr does",
        ),
        (SDI12 + TDR.replace('"1"', '"12"'), "", "tdr.address is '12', but must be one of"),
        (SDI12 + TDR.replace("address", "adress"), "", 'Did you mean "address"'),
        (SDI12 + TDR.replace("}", ", every = 7 }"), "", "tdr.every must be a multiple of sample"),
        (SDI12 + TDR.replace("}", ', columns = { water = "TS" } }'), "", "is TS, which is in degC"),
        (
            SDI12 + TDR.replace("}", ", every = 1 }"),
            "sample = 1",
            "sdi12 needs 1.7 s to read its sensors",
        ),
        (
            SPI + THERMOCOUPLE + 'p = { type = "plate", input = "1", sensitivity = 60 }',
            "",
            "p.input is '1', which tc also uses",
        ),
        (SPI + 'p = { type = "plate", input = "0-1" }', "", "p.sensitivity is missing"),
        (
            SPI + 'p = { type = "plate", input = "0-1", sensitivity = 6e-5 }',
            "",
            "a number from 5 to 500",
        ),
        (
            SPI + 's = { type = "pyranometer", input = "0", sensitivity = 2000 }',
            "",
            "would clip adc",
        ),
        (CLOCK + 'a = { type = "ads1115" }\n' + THERMOCOUPLE, "", "tc.on must name"),
        (
            SDI12 + TDR + 'w = { type = "atmos41", address = "0", every = 36 }',
            "",
            "tdr.every must be a multiple of w's 36 s",
        ),
        (
            SPI + MUX + MUX.replace("mux =", "inner =").replace('"adc"', '"mux"'),
            "",
            "already mux.address_pins",
        ),
        (SMALL, 'pairs = { T_CANOPY = ["TA", "RH"] }', "a new name for two IRTs"),
        (SMALL, 'pairs = { T_CANOPY_N = ["T_CANOPY_1", "T_CANOPY_2"] }', "a new name for two IRTs"),
        (CLOCK, "", "logs 0 variables"),
        (SMALL, "interval = 700", "divides an hour"),
        (SMALL, "sleep = true", "sleep needs send_every"),
        (SMALL, 'password = "x"', 'unknown key "password"'),
        (SMALL, 'pairs = { T_CANOPY = ["T_CANOPY_1", "T_CANOPY_2"] }', "which no device logs"),
    ],
)
def test_a_bad_configuration_is_refused_on_the_host(tmp_path, devices, logger, message):
    with pytest.raises(api.InputError) as caught:
        site = logger_site(tmp_path, devices, logger)
        plan_logger(site, site.logger[0])
    assert message in str(caught.value)
    assert "site.toml: logger[0]" in str(caught.value)


@pytest.mark.parametrize(
    ("mqtt", "message"),
    [
        *(
            (f'broker = "mqtt://{host}"', "IPv4 address or a name")
            for host in ("192.0.2.300", "192.0.2", "a..b", "pi.local")
        ),
        ('broker = "mqtts://a.test"\nauthority = "ca.pem"', "needs a ds3231 or gps"),
    ],
)
def test_a_broker_that_the_board_could_never_reach_is_refused(tmp_path, mqtt, message):
    site = logger_site(tmp_path, SDI12 + TDR, mqtt=mqtt)
    with pytest.raises(api.InputError, match=message):
        plan_logger(site, site.logger[0])


def test_build_writes_only_what_is_needed_and_no_password(tmp_path):
    environment = os.environ | {"INTERROW_WIFI_PASSWORD": "hunter2"}
    process = interrow(
        "logger",
        "build",
        ROOT / "docs/examples/station.toml",
        "-o",
        tmp_path / "out",
        env=environment,
    )
    assert re.search(r"adc2 +ADS1220 converter +spi: select GP20", process.stdout)
    logger_site(tmp_path)
    assert (
        interrow(
            "logger", "build", "site.toml", "-o", "out", cwd=tmp_path, env=environment
        ).returncode
        == 0
    )
    drivers = {path.stem for path in (tmp_path / "out/lib/interrow_logger/drivers").iterdir()}
    assert drivers == {"__init__", "i2c", "ds3231", "sht4x"}
    assert not [path for path in (tmp_path / "out").rglob("*.*") if b"hunter2" in path.read_bytes()]


def test_the_manual_names_every_device_and_setting():
    manual = (ROOT / "docs/reference/devices.md").read_text()
    for name, spec in driver_specs().items():
        (row,) = [line for line in manual.splitlines() if line.startswith(f"| `{name}` |")]
        keys = [
            key
            for key in [*spec.settings, *spec.outputs]
            if key not in ("address", "crc", "origin")
        ]
        assert [key for key in keys if f"`{key}`" not in row] == [], name


def test_every_example_loads():
    for path in (ROOT / "docs/examples").glob("*.toml"):
        if path.name != "scenario.toml":
            assert api.load_site(path).site.name != "Unnamed site"


def test_serve_stores_a_loggers_records_and_stops_cleanly(tmp_path, mosquitto):
    url = f"mqtt://{mosquitto.host}:{mosquitto.port}"
    site = logger_site(tmp_path, mqtt=f'broker = "{url}"')
    command = [
        sys.executable,
        "-m",
        "interrow",
        "serve",
        "site.toml",
        "--broker",
        url,
        "--store",
        "s.sqlite",
    ]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as host:
        try:
            assert "Listening to 1 logger" in host.stderr.readline()
            signals = simulate_field(site, NOON, 1000, 1)
            list(
                VirtualBoard(
                    plan_logger(site, site.logger[0]), signals, tmp_path / "board", 1000
                ).events()
            )
        finally:
            host.send_signal(signal.SIGTERM)
        assert "refused 0 messages" in host.stdout.read()
    assert host.returncode == 0
    assert api.load_table(site, [tmp_path / "s.sqlite"])["TA"].count() >= 1


def pivot_example(folder, *changes):
    text = (ROOT / "docs/examples/pivot.toml").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "pivot.toml").write_text(text)
    site = api.load_site(folder / "pivot.toml")
    return plan_logger(site, site.logger[0])


def test_the_pivot_example_decides_and_switches_its_relay_off_first(tmp_path):
    plan = pivot_example(tmp_path)
    assert "decides irrigation for 144 zones at 20:00" in format_wiring_table(plan)
    assert ["by the calendar" in warning for warning in plan_warnings(plan)] == [True]
    assert build_bundle(plan)["main.py"].startswith(
        b"from machine import Pin\n\nPin(14, Pin.OUT, value=0)"
    )


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (
            ("sector = 10", "sector = 0.5"),
            "2,880 zones, and the Raspberry Pi Pico 2 W has room for",
        ),
        (('temperature = "T_CANOPY_3"', 'temperature = "T_CANOPY_9"'), "it lacks T_CANOPY_3"),
        (("gps = {", "# "), "it lacks PIVOT_ANGLE or a gps"),
        (("weather = {", "# "), "it lacks P, TA, WS, SW_IN, RH or EA"),
        (("sector = 10", 'sector = 10\nwater = "AUX_FLOW"'), "it lacks AUX_FLOW"),
        (('{ column = "T_CANOPY_', '{ column = "T_SURFACE_'), "none of the rule's IRTs"),
    ],
)
def test_a_rule_that_the_logger_cannot_apply_is_warned_of_and_with_a_relay_refused(
    tmp_path, change, why
):
    plan = pivot_example(tmp_path, change, ("start = {", "# "))
    assert why in plan_warnings(plan)[-1]
    assert not [path for path in build_bundle(plan) if "irrigation" in path]
    with pytest.raises(api.InputError, match=f"start needs the logger to decide.*{why}"):
        pivot_example(tmp_path, change)


def test_a_journal_too_small_for_a_day_is_warned_of(tmp_path):
    plan = pivot_example(tmp_path, ("sample = 20", "sample = 20\njournal_kb = 64"))
    assert "Raise journal_kb" in plan_warnings(plan)[-1]


@pytest.mark.parametrize(
    ("last", "words"),
    [
        (None, "Decision: none yet"),
        ({"undecided": 1, "error": "OSError(5,)"}, "none could be made; OSError(5,)"),
        ({"relay": True}, "irrigate 30% of the area, no decision for 5%; relay pulsed"),
    ],
)
def test_the_status_gives_the_last_decision(last, words):
    usual = {"date": "2026-07-20", "late": False, "error": "", "irrigate": 0.3, "undecided": 0.05}
    [line] = describe_decision({"decision": last and usual | last})
    assert line.endswith(words)


def test_a_logger_says_that_it_knows_neither_rotations_nor_harvests(tmp_path):
    plan = pivot_example(tmp_path, ("[canopy]\n", "[canopy]\nharvested = 2026-10-20\n"))
    assert "after the harvest on 2026-10-20" in " ".join(plan_warnings(plan))
    with pytest.raises(api.InputError, match=r"not a \[\[season\]\]"):
        pivot_example(tmp_path, ("[canopy]\n", "[[season]]\n"))
