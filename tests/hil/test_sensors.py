"""Every driver against its emulated chip, which reports any breach of timing or sequence."""

import dataclasses

import numpy as np
import pytest
from pytest import approx

from interrow.deploy.devices import driver_specs
from interrow_core import sampling as flags
from interrow_hil.field.signals import simulate_field
from interrow_hil.virtual_board import FaultChange
from tests.hil.rig import CLOCK, HOUR, NOON, SDI12, SPI, during, logger_site, planted, run_logger

EVERYTHING = f"""{CLOCK}{SDI12}{SPI}
air = {{ type = "sht4x", columns = {{ temperature = "TA_2", humidity = "RH_2" }} }}
irt = {{ type = "mlx90614", gain = 1.02, offset = -0.4, columns = {{ temperature = "T_CANOPY_1" }} }}
small = {{ type = "ads1115" }}
sun = {{ type = "pyranometer", on = "small", input = "0-1", sensitivity = 200, columns = {{ solar = "SW_IN_2" }} }}
mux = {{ type = "multiplexer", on = "adc", input = "0-1", address_pins = [6, 7, 10] }}
tc = {{ type = "thermocouple", on = "mux", input = 5, offset = 0.3, columns = {{ temperature = "TS_1" }} }}
plate = {{ type = "plate", on = "mux", input = 2, sensitivity = 25, soil_conductivity = 0.4, columns = {{ flux = "G_PLATE_1" }} }}
heated = {{ type = "hfp01sc", on = "mux", input = 0, shunt_input = 1, heater = 11, heater_ohms = 101, sensitivity = 60, columns = {{ flux = "G_PLATE_2", sensitivity = "AUX_S" }} }}
si111 = {{ type = "apogee_si100", on = "mux", input = 3, thermistor_input = 4, excitation = 2.048, m = [82000, 7.8e6, 1.4e9], b = [13000, 1.8e5, -3.4e6], columns = {{ temperature = "T_CANOPY_2" }} }}
max = {{ type = "max31856", select = 20, columns = {{ temperature = "TS_2" }} }}
weather = {{ type = "atmos41", address = "0" }}
tdr = {{ type = "acclima", address = "1", polynomial = [-0.02, 0.02], columns = {{ water = "SWC_1", conductivity = "EC" }} }}
cs = {{ type = "cs655", address = "2", columns = {{ water = "SWC_2", temperature = "TS_3" }} }}
teros = {{ type = "teros12", address = "3", columns = {{ water = "SWC_3" }} }}
si411 = {{ type = "apogee_si400", address = "a", offset = 0.5, columns = {{ temperature = "T_CANOPY_3" }} }}
net = {{ type = "sn500", address = "Z", columns = {{ sky = "LW_IN", reflected = "SW_OUT" }} }}
other = {{ type = "sdi12_generic", address = "7", command = "M2", seconds = 3, crc = false, scale = [0.1], columns = {{ 1 = "TS_4", 9 = "AUX_X" }} }}
now = {{ type = "sdi12_generic", address = "8", command = "R0", columns = {{ 2 = "TA_3" }} }}
cups = {{ type = "anemometer", pin = 12, slope = 0.75, offset = 0.2, columns = {{ wind = "WS_2" }} }}
bucket = {{ type = "rain_gauge", pin = 13, tip = 0.2, columns = {{ rain = "P_2" }} }}
gps = {{ type = "gps", tx = 8, rx = 9 }}
battery = {{ type = "battery", pin = 26, divider = 5.7 }}
meter = {{ type = "pulse_meter", pin = 15, depth = 0.01 }}
valve = {{ type = "relay", pin = 14, seconds = 5 }}
"""
TOLERANCES = {
    "TA": 0.1,
    "RH": 1,
    "T_CANOPY": 0.15,
    "SW_IN": 15,
    "SW_OUT": 3,
    "LW_IN": 2,
    "TS": 0.1,
    "G_PLATE": 1.5,
}
TOLERANCES |= {"SWC": 0.3, "WS": 0.15, "EA": 0.02, "PA": 0.02, "BATTERY": 0.05, "AUX_X": 0.1}


def test_every_driver_reads_the_field(tmp_path):
    site = logger_site(tmp_path, EVERYTHING)
    assert {device.type for device in site.logger[0].devices.values()} == set(driver_specs())
    signals = simulate_field(site, NOON, HOUR + 120, 3)
    steps = np.arange(len(signals.times))
    wet_and_northerly = {"P": 0.1 * np.minimum(steps, 50), "WD": np.zeros(len(steps))}
    wet_and_northerly["IRRIGATION"] = 0.04 * np.minimum(steps, 50)
    run = run_logger(
        site, signals=dataclasses.replace(signals, series=signals.series | wet_and_northerly)
    )
    table = run.table
    assert len(table) == 4
    checked = [
        (name, limit)
        for start, limit in TOLERANCES.items()
        for name in table.filter(regex=rf"^{start}(_\d)?$")
    ]
    assert len(checked) == 27
    for name, limit in checked:
        rows = slice(int(name == "G_PLATE_2"), None)  # it spends part of the first calibrating
        np.testing.assert_allclose(
            table[name].iloc[rows], run.truth(name).iloc[rows], atol=limit, err_msg=name
        )
    assert table[["P", "P_2"]].sum().tolist() == approx([5, 5], abs=0.21)
    assert table["IRRIGATION"].sum() == approx(2, abs=0.03)
    assert not run.events_of("relay")
    assert (np.cos(np.radians(table["WD"])) > 0.99).all()
    assert table[["GPS_NORTH", "GPS_EAST", "EC"]].iloc[0].tolist() == approx(
        [10, -20, 0.31], abs=0.06
    )
    assert table["AUX_S"].iloc[-1] == approx(0.92 * 60, rel=0.02)
    assert table.pop("G_PLATE_2_QC").tolist() == [flags.CALIBRATING, 0, 0, 0]
    assert (table.filter(regex="_QC$") == 0).all(axis=None)
    assert table["G_PLATE_2_N"].tolist() == [90, 150, 150, 150]
    assert run.status["battery"] == approx(13.8, abs=0.5)


@pytest.mark.parametrize(
    "faults",
    [
        {
            "tc": ("open", "TS_1", flags.OPEN_WIRE),
            "max": ("open", "TS_2", flags.OPEN_WIRE),
            "sun": ("open", "SW_IN_2", flags.CLIPPED),
            "si111": ("open", "T_CANOPY_2", flags.OPEN_WIRE),
            "irt": ("open", "T_CANOPY_1", flags.SENSOR_ERROR),
            "air": ("silent", "TA_2 RH_2", flags.NO_REPLY),
            "tdr": ("silent", "SWC_1 EC", flags.NO_REPLY),
            "teros": ("zeroed", "SWC_3", flags.OUT_OF_RANGE),
            "cs": ("zeroed", "SWC_2", flags.SENSOR_ERROR),
            "weather": ("zeroed", "SW_IN P WS WD TA EA PA RH", flags.SENSOR_ERROR),
            "gps": ("garbled", "GPS_NORTH GPS_EAST", flags.GARBLED),
            "battery": ("open", "BATTERY", flags.OUT_OF_RANGE),
        },
        {"i2c": ("hung", "TA_2 RH_2 T_CANOPY_1 SW_IN_2", flags.NO_REPLY)},
        {"spi": ("hung", "TS_1 TS_2 G_PLATE_1 G_PLATE_2 AUX_S T_CANOPY_2", flags.NO_REPLY)},
    ],
    ids=["sensors", "i2c", "spi"],
)
def test_a_fault_is_flagged_stops_nothing_else_and_is_tried_again(tmp_path, faults):
    changes = [
        change
        for target, (kind, _, _) in faults.items()
        for change in during(930, 2730, target, kind)
    ]
    table = run_logger(logger_site(tmp_path, EVERYTHING), 1.25, changes=changes).table
    broken = {column: flag for _, columns, flag in faults.values() for column in columns.split()}
    row = table.iloc[2]
    for column in (name[:-3] for name in table.filter(regex="_QC$") if name != "RECORD_QC"):
        assert row[f"{column}_QC"] == broken.get(column, 0), column
        assert np.isnan(row[column]) == (column in broken) == (row[f"{column}_N"] == 0), column
    assert (table.iloc[-1].filter(regex="_QC$") == 0).all()
    assert (table["RECORD_QC"] == 0).all()


def test_sdi12_retries_cope_with_sensors_that_bend_the_standard(tmp_path):
    probes = "".join(
        f'p{n} = {{ type = "acclima", address = "{n}", columns = {{ water = "SWC_{n}" }} }}\n'
        for n in range(1, 5)
    )
    faults = {"p1": "not_concurrent", "p2": "garbled", "p3": "drowsy"}
    changes = [FaultChange(0, target, kind) for target, kind in faults.items()]
    run = run_logger(logger_site(tmp_path, CLOCK + SDI12 + probes), 2, changes=changes)
    for name in ("SWC_1", "SWC_2", "SWC_3", "SWC_4"):
        np.testing.assert_allclose(run.table[name], run.truth(name), atol=0.3)
        assert run.table[f"{name}_N"].sum() >= (118 if name == "SWC_2" else 120)


def test_bad_checksums_stuck_values_and_a_disagreeing_pair_are_flagged(tmp_path):
    devices = f"""{CLOCK}{SPI}
    air = {{ type = "sht4x" }}
    tc = {{ type = "thermocouple", input = "0-1" }}
    one = {{ type = "mlx90614", columns = {{ temperature = "T_CANOPY_1" }} }}
    two = {{ type = "mlx90614", address = 0x5B, columns = {{ temperature = "T_CANOPY_2" }} }}
    """
    site = logger_site(tmp_path, devices, 'pairs = { T_CANOPY = ["T_CANOPY_1", "T_CANOPY_2"] }')
    changes = [
        FaultChange(0, "air", "garbled"),
        FaultChange(0, "adc", "stuck"),
        *during(903, 4503, "two", "stuck"),
    ]
    run = run_logger(site, 1.5, start=NOON - 5 * HOUR, changes=changes)
    table = run.table
    assert set(table["TA_QC"]) == {flags.GARBLED}
    assert table["TA_N"].between(50, 100).all()
    np.testing.assert_allclose(table["TA"], run.truth("TA"), atol=0.15)
    assert table["TS_QC"].tolist() == [flags.STUCK] * 6
    assert table["TS"][1:].isna().all()
    apart = (table["T_CANOPY_1"] - table["T_CANOPY_2"]).abs() > 1
    assert 0 < apart.sum() < 5
    assert (table["T_CANOPY"].isna() == apart).all()
    assert (table["T_CANOPY_QC"][apart] == flags.PAIR_DISAGREES).all()


def test_the_open_wire_test_allows_for_its_own_current(tmp_path):
    """Its 10 µA add 12 mV to a sound circuit, and this pyranometer's range at noon is 16 mV."""
    devices = f"""{CLOCK}{SPI}
    sun = {{ type = "pyranometer", input = "0-1", sensitivity = 10 }}
    cell = {{ type = "pyranometer", input = "2-3", sensitivity = 200, columns = {{ solar = "SW_IN_2" }} }}
    """
    changes = [FaultChange(900, name, "open") for name in ("sun", "cell")]
    run = run_logger(logger_site(tmp_path, devices), 0.75, changes=changes)
    sunshine = run.truth("SW_IN").iloc[0]
    assert sunshine > 500
    assert run.table[["SW_IN", "SW_IN_2"]].iloc[0].tolist() == approx([sunshine] * 2, abs=15)
    assert run.table[["SW_IN_QC", "SW_IN_2_QC"]].iloc[2].tolist() == [flags.OPEN_WIRE] * 2


def test_a_failed_self_calibration_keeps_the_certificate_and_says_so(tmp_path):
    run = run_logger(
        logger_site(tmp_path, EVERYTHING), 0.5, changes=[FaultChange(0, "heated", "dead_heater")]
    )
    assert run.table["AUX_S_QC"].tolist() == [flags.SENSOR_ERROR] * 2
    assert run.table["G_PLATE_2"].iloc[1] == approx(0.92 * run.truth("G_PLATE_2").iloc[1], abs=1)


@pytest.mark.parametrize(
    ("module", "right", "wrong", "violation"),
    [
        ("sdi12", "12600", "10800", "break shorter than 12 ms"),
        ("sdi12", "+ 1000)", "+ 9000)", "not released within 7.5 ms"),
        ("ads1220", "(53)", "(45)", "before its conversion was done"),
        ("multiplexer", "self.settings['settle_ms'] + 1", "0", "before it had settled"),
    ],
)
def test_the_chips_catch_a_driver_that_breaks_their_timing(
    tmp_path, module, right, wrong, violation
):
    with pytest.raises(AssertionError, match=violation):
        run_logger(
            logger_site(tmp_path, EVERYTHING), 0.1, replaced_files=planted(module, right, wrong)
        )
