"""Common mistakes in data files and site files are either read correctly or reported."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import interrow
from tests.host.readers.test_tables import CLEAN, TOA5, load
from tests.host.support.tables import CANOPY, STATION, as_csv, site_with, weather

HOURS = "Date,Hour,TA\n2026-07-13,{},20\n2026-07-13,{},21\n2026-07-13,{},22\n"


def two_rows(names, values):
    return f"TIMESTAMP,{names}\n2026-07-13 10:00,{values}\n2026-07-13 10:30,{values}\n"


def run_warnings(folder, table, station=STATION):
    return " ".join(interrow.run(table, site_with(folder, CANOPY, station))._results.notes)


@pytest.mark.parametrize(
    "text",
    [
        "Plot 1\n\n" + TOA5,
        "sep=,\n" + TOA5,
        TOA5.replace("\n", "\n\n"),
        TOA5.replace('"","","Avg","Avg","Smp"\n', ""),
    ],
)
def test_toa5_with_an_edited_header_is_read(tmp_path, text):
    np.testing.assert_allclose(load(tmp_path, text)["TA"], [20.5, np.nan, 19.25])


@pytest.mark.parametrize("hours", [(1, 2, 3), ("0100", "0200", "0300"), ("1:00", "2:00", "3:00")])
def test_a_date_column_and_an_hour_column_are_combined(tmp_path, hours):
    table = load(tmp_path, HOURS.format(*hours), 'time = { column = "Date", hour = "Hour" }')
    assert table.loc["2026-07-13 03:00", "TA"] == 22


def test_a_year_of_two_digits_may_come_first(tmp_path):
    assert load(tmp_path, CLEAN.replace("2026", "26")).index[0] == pd.Timestamp("2026-07-13 23:00")


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (HOURS.format(1, 2, 3).replace("Hour", "When"), "", "line 3: the date repeats"),
        (two_rows("TA", 20).replace("2026", "26"), "", "day from month or year"),
        (CLEAN.replace("2026-", ""), 'time_format = "%m-%d %H:%M"', "has no year"),
        (CLEAN, 'columns = { AirT = "TA" }', 'Write TA = "AirT"'),
        (CLEAN, 'time = "C:\\data"', "write / for each backslash"),
        (CLEAN, 'interval = "1800"', "without quotes"),
        (as_csv(weather().eval("VPD = TA / 15")), "", 'VPD = { from = "VPD", unit = "kPa" }'),
        (as_csv(weather().eval("SW_IN = SW_IN * 1.8")), "", 'unit = "kJ/m2"'),
    ],
    ids=range(8),
)
def test_a_mistake_is_refused_with_advice(tmp_path, text, settings, message):
    with pytest.raises(interrow.InputError) as caught:
        load(tmp_path, text, settings)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("text", "settings", "name", "value", "note"),
    [
        (two_rows("Wind (kph)", 36), 'columns = { WS = "Wind (kph)" }', "WS", 10, None),
        (two_rows("SWC\n,% vol", 30), "", "SWC", 30, None),
        (two_rows("LE_F_MDS", 80), "", "LE_F", 80, None),
        (two_rows("TA_F_MDS,TA_F", "1,2"), "", "TA_F", 2, None),
        (two_rows("TA,TA_QC", "20,Y"), "", "TA", 20, None),
        (two_rows("LE,ET", "341,0.25"), "", "ET", 0.25, None),
        (two_rows("LE,ET", "341,0.5"), "", "ET", 0.25, "only as mm/hour"),
        (two_rows("WS\n,beaufort", 3), "", "WS", 3, 'the unit "beaufort" of WS is not known'),
        (two_rows("Air,rh", "20,50"), 'columns = { TA = "Air" }', "TA", 20, 'RH = "rh"'),
        (two_rows("TA,Hum", "20,"), 'columns = { RH = "Hum" }', "TA", 20, "Hum holds no values"),
        ("TIMESTAMP,P\n2026-07-13 0:00,1\n2026-07-14 0:00,2\n", "", "P", 1, "the day before"),
    ],
)
def test_an_odd_column_is_read_with_the_expected_note(tmp_path, text, settings, name, value, note):
    table = load(tmp_path, text, settings)
    assert table[name].iloc[0] == approx(value)
    assert [note in message for message in table.attrs["notes"]] == ([True] if note else [])


def test_a_restart_within_an_interval_keeps_the_whole_interval(tmp_path):
    complete = weather()
    restarted = complete[["TIMESTAMP_START"]].assign(TS=20)
    restarted.iloc[0, 0] += pd.Timedelta(minutes=6)
    restarted.to_csv(tmp_path / "a.csv")
    table = load(tmp_path, as_csv(complete))
    assert table["TIMESTAMP_START"].iloc[0] == pd.Timestamp("2026-07-01 00:00")
    assert "only part of 1 interval" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("LE = -SW_IN / 2", "LE is negative under a high sun"),
        ("H = 20 - SW_IN / 5", "H is negative under a high sun"),
        ("PA = 101.3", "88.2 is usual at 1170 m"),
        ("P = 88.0", "Air pressure is PA"),
        ("RH = RH / 100", "If it is a fraction"),
        ("TA = TA + 0 * SW_IN / SW_IN", "TA is missing in 44% of intervals"),
        ("WS = 0.0", "WS is 0 throughout"),
    ],
)
def test_suspicious_readings_give_a_warning(tmp_path, change, warning):
    assert warning in run_warnings(tmp_path, weather(days=3).eval(change))


def test_advection_is_not_taken_for_a_reversed_sign(tmp_path):
    assert "reversed" not in run_warnings(tmp_path, weather().eval("H = -20 - SW_IN / 5"))


def test_a_wrong_longitude_shows_in_the_sunlight(tmp_path):
    assert "solar noon" not in run_warnings(tmp_path, weather())
    east = STATION.replace("-102.1", "-12.1")
    assert "6 hours after solar noon" in run_warnings(tmp_path, weather(), east)


def test_a_table_built_by_hand_is_checked(tmp_path):
    site, table = site_with(tmp_path), weather()
    interrow.run(table.assign(TIMESTAMP_END=table.index), site).write(tmp_path / "out")
    assert (tmp_path / "out/intervals.csv").read_text().count("TIMESTAMP_END") == 1
    with pytest.raises(interrow.InputError, match="several columns TA"):
        interrow.reference_et(pd.concat([table, table["TA"]], axis=1, sort=False), site)
    with pytest.raises(interrow.InputError, match="must come from load_site"):
        interrow.load_table("site.toml")
