"""A text table is read the same however it was saved, and a bad one is refused with advice."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import interrow
from interrow.units import find_conversion
from tests.host.support.tables import as_csv, site_with, weather

CLEAN = (
    "TIMESTAMP,TA,RH\n2026-07-13 23:00,20.5,50\n2026-07-13 23:30,,55\n2026-07-14 00:00,19.25,60\n"
)
TOA5 = """"TOA5","Plot1","CR1000","1234","CR1000.Std.32","CPU:a.CR1","5678","Min30"
"TIMESTAMP","RECORD","TA_Avg","T(1,2)","RH"
"TS","RN","Deg F","degC","%"
"","","Avg","Avg","Smp"
"2026-07-13 23:00:00",0,68.9,1,50
"2026-07-13 23:30:00",1,"NAN",1,55
"2026-07-13 24:00:00",2,66.65,1,60
"""
AMERIFLUX = """# Site: US-XXX,,,
# Version: 2-5,,,
TIMESTAMP_START,TIMESTAMP_END,TA,RH,CO2,G
202607132230,202607132300,20.5,50,400,-9999
202607132300,202607132330,-9999,55,400,-9999
202607132330,202607140000,19.25,60,400,-9999
"""


def load(folder, text, settings="", encoding="utf-8"):
    (folder / "data.csv").write_text(text, encoding, newline="")
    return interrow.load_table(site_with(folder, f'[[input]]\nfiles = ["*.csv"]\n{settings}'))


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (CLEAN, ""),
        (TOA5, ""),
        (AMERIFLUX, ""),
        ("\ufeff" + CLEAN.replace("\n", "\r\n"), ""),
        (CLEAN.replace(",", "\t"), ""),
        (CLEAN.replace(",", ";").replace(".", ","), ""),
        ("Weather, 2026\n\n" + CLEAN + ",,\nTotal,39.75,165\n", ""),
        (CLEAN.replace("TA,RH", " ta , Rh\n,degC,%"), ""),
        (CLEAN.replace(",,", ",n/a,"), ""),
        (CLEAN.replace(",,", ",broken,"), 'missing = ["Broken"]'),
        (CLEAN.replace("TIMESTAMP", "Date,Time").replace(" ", ","), ""),
        (re.sub(r"2026-07-(\d\d)", r"\1.07.2026", CLEAN), ""),
        (re.sub(r"2026-07-(\d\d)", r"\1-Jul-26", CLEAN), ""),
        (
            re.sub(r"2026-07-(\d\d) (..)(:..)", r"7/\1/2026 \2\3 PM", CLEAN)
            .replace(" 23", " 11")
            .replace("00:00 PM", "12:00 AM"),
            "",
        ),
        (re.sub(r" (..:..)", r"T\1:00-06:00", CLEAN), ""),
        (CLEAN.replace("13 23", "14 05").replace("14 00", "14 06"), 'clock = "UTC"'),
        (CLEAN.replace("14 00", "14 01").replace("13 23", "14 00"), 'clock = "America/Chicago"'),
        (
            "doy hr TA RH\n194  22.5 20.5 50\n194 23 NaN 55\n194 23.5 19.25 60\n",
            'stamp = "start"\ntime = { year = 2026, day_of_year = "doy", hour = "hr" }',
        ),
        (
            "d,h,TA,RH\n194,2300,20.5,50\n194,2330,-6999,55\n194,2400,19.25,60\n",
            'time = { year = 2026, day_of_year = "d", hour = "h" }',
        ),
        (CLEAN + "2026-07-13 23:00,20.5,50\n", ""),
    ],
)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, text, settings):
    table = load(tmp_path, text, settings)
    assert list(table.columns) == ["TIMESTAMP_START", "TA", "RH"]
    assert list(table.index) == list(pd.date_range("2026-07-13 23:00", periods=3, freq="30min"))
    assert (table.index - table["TIMESTAMP_START"] == pd.Timedelta("30min")).all()
    np.testing.assert_allclose(table[["TA", "RH"]], [[20.5, 50], [np.nan, 55], [19.25, 60]])


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "cp1252"])
def test_the_encoding_is_detected(tmp_path, encoding):
    table = load(tmp_path, CLEAN.replace(",TA", ",Air °C"), 'columns = { TA = "Air °C" }', encoding)
    assert table["TA"].iloc[0] == 20.5


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("", "", "is empty"),
        ("TIMESTAMP,TA\n", "", "no rows of data"),
        ("\0\1\2" + CLEAN, "", "not a text file"),
        (CLEAN.replace("19.25", "19.2x"), "", 'line 4: TA is "19.2x", which is not a number'),
        (CLEAN.replace(",,55", ",1,2,55"), "", "line 3: has 4 cells under 3 column names"),
        (CLEAN.replace("07-14", "07-34"), "", "line 4: TIMESTAMP"),
        (CLEAN.replace("2026-07-14", "2926-07-14"), "", "outside the years"),
        (re.sub(r"2026-07-1(\d)", r"0\1/07/26", CLEAN), "", "nothing tells day from month"),
        (CLEAN.replace("RH", "TA"), "", "several columns"),
        (CLEAN.replace("TIMESTAMP", "When"), "", 'time = "When"'),
        (CLEAN, 'columns = { TS = "TA1" }', 'input[0].columns.TS names "TA1"'),
        (
            CLEAN.replace("20.5", "293").replace("19.25", "292"),
            "",
            'TA = { from = "TA", unit = "K" }',
        ),
        (CLEAN.replace("20.5", "88").replace("19.25", "71"), "", 'unit = "degF"'),
        (CLEAN, 'columns = { TA = { from = "TA", unit = "K" } }', 'unit = "degC"'),
        (re.sub(r",(\d\d)\n", r",0.\1\n", CLEAN), "", 'unit = "fraction"'),
        (re.sub(r",(\d\d)\n", r",8\1\n", CLEAN).replace("RH", "PA"), "", 'unit = "hPa"'),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_advice(tmp_path, text, settings, message):
    with pytest.raises(interrow.InputError) as caught:
        load(tmp_path, text, settings)
    assert message in str(caught.value)
    assert "data.csv" in str(caught.value)


@pytest.mark.parametrize(
    ("factor", "advice"), [(10, "scale = 0.1"), (0.0018, '"MJ/m2"'), (0.001, '"kW/m2"')]
)
def test_radiation_in_another_unit_names_the_likely_one(tmp_path, factor, advice):
    table = weather()
    with pytest.raises(interrow.InputError, match=advice):
        load(tmp_path, as_csv(table.assign(SW_IN=table["SW_IN"] * factor)))


def test_time_format_settles_an_ambiguous_date(tmp_path):
    table = load(tmp_path, "DATE,P\n03/04/25,1\n04/04/25,2\n", 'time_format = "%d/%m/%y"')
    assert list(table["TIMESTAMP_START"]) == [
        pd.Timestamp("2025-04-03"),
        pd.Timestamp("2025-04-04"),
    ]
    assert table.index[0] == pd.Timestamp("2025-04-04")


def test_the_repeated_autumn_hour_is_resolved(tmp_path):
    text = "TIMESTAMP,TA\n" + "".join(f"2026-11-01 0{h}:00,{n}\n" for n, h in enumerate("0112"))
    table = load(tmp_path, text, 'clock = "America/Chicago"')
    assert list(table.index) == list(pd.date_range("2026-10-31 23:00", periods=4, freq="h"))


def test_files_join_on_time_and_nothing_is_dropped_in_silence(tmp_path):
    (tmp_path / "later.csv").write_text(
        "TIMESTAMP,TA,WS\n2026-07-14 00:00,18,2\n2026-07-14 00:30,17,3\n2026-07-14 01:00,1"
    )
    table = load(tmp_path, CLEAN)
    assert table["TA"].tolist()[2:] == [19.25, 17]
    assert table["WS"].tolist()[2:] == [2, 3]
    cut, conflict = table.attrs["notes"]
    assert "later.csv, line 4" in cut
    assert "first TA at 2026-07-14 00:00" in conflict


@pytest.mark.parametrize(
    ("spelling", "target", "value", "expected"),
    [
        ("°F", "degC", 212, 100),
        ("W m-2", "W/m2", 5, 5),
        ("W/m²", "W/m2", 5, 5),
        ("MJ m-2 d-1", "W/m2", 8.64, 100),
        ("MJ/m2", "W/m2", 1.8, 1000),
        ("langley/day", "W/m2", 100, 48.46),
        ("meters/second", "m/s", 2, 2),
        ("mph", "m/s", 10, 4.4704),
        ("mbar", "kPa", 1013, 101.3),
        ("kPa", "hPa", 1.5, 15),
        ("m^3/m^3", "%", 0.3, 30),
        ("mm/h", "mm", 10, 5),
        ("W+1m-2", "W/m2", 5, 5),
        ("mm+1hour-1", "mm", 10, 5),
        ("dS m-1", "dS/m", 1, 1),
        ("inches", "mm", 1, 25.4),
    ],
)
def test_unit_spellings_convert_correctly(spelling, target, value, expected):
    assert find_conversion(spelling, target).convert(np.array(value), np.array(1800.0)) == approx(
        expected, rel=1e-4
    )


@given(st.text(alphabet='0123456789,;-: \t\n".TAe', max_size=60), st.integers(0, len(CLEAN)))
def test_a_damaged_file_is_read_or_refused_never_a_crash(tmp_path_factory, junk, position):
    try:
        table = load(tmp_path_factory.mktemp("junk"), CLEAN[:position] + junk + CLEAN[position:])
    except interrow.InputError as error:
        assert "data.csv" in str(error)
    else:
        assert table.index.is_monotonic_increasing


def test_real_toa5_and_ameriflux_files_load(tmp_path, data):
    site = site_with(tmp_path, '[[input]]\ncolumns = { PA = "PA_CF1_1_1_Avg" }')
    toa5 = interrow.load_table(site, [data / "formats/toa5.dat"])
    assert len(toa5) == 96
    assert toa5["PA"].iloc[0] == approx(95.9666)  # its units row says Pa
    flux = interrow.load_table(site_with(tmp_path), [data / "formats/ameriflux.csv"])
    assert flux.loc["2011-01-01 07:30", "G_2_1_1"] == 38.0466
    assert np.isnan(flux.loc["2011-01-01 08:00", "LE"])
