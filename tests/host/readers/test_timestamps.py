"""Timestamps are read in every usual notation and converted to the site's standard time."""

import numpy as np
import pandas as pd
import pytest

import interrow
from tests.host.support.tables import site_with

TIMES = pd.date_range("2026-07-13 12:00", periods=48, freq="30min")
SERIALS = (TIMES - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
UNIX = (TIMES - pd.Timestamp("1969-12-31 18:00")).total_seconds()
JUST_BEFORE = TIMES - pd.Timedelta(seconds=1)


def load(folder, heading, stamps, settings=""):
    rows = "".join(f"{stamp};{n % 30}\n" for n, stamp in enumerate(stamps))
    (folder / "data.csv").write_text(f"{heading};TA\n{rows}")
    return interrow.load_table(site_with(folder, f'[[input]]\nfiles = ["*.csv"]\n{settings}'))


@pytest.mark.parametrize(
    ("heading", "time_format"),
    [
        *(
            ("Timestamp", time_format)
            for time_format in [
                "%Y/%m/%d %H:%M:%S.000",
                "%Y%m%d%H%M",
                "%Y%m%dT%H%M%S",
                "%Y%m%d %H%M",
                "%Y%m%d %H:%M",
                "%Y-%m-%d_%H:%M",
                "%Y-%m-%dT%H:%M:%S-0600",
                "%Y-%m-%d %H:%M GMT-6",
                "%Y-%j %H:%M",
                "%d.%m.%y %H.%M",
                "%m/%d/%y %I:%M:%S %p",
                "%d%b%Y %H:%M",
                "%d-%b-%y %I:%M%p",
                "%a, %d %b %Y %H:%M",
                "%B %dth, %Y at %I:%M %p",
            ]
        ),
        ("Date Time (local)", "%d/%m/%Y %Hh%M"),
        ("Date;Time", "%d/%m/%Y;%I:%M %p"),
        ("DATE (MM/DD/YYYY);Time", "%m/%d/%Y;%H%M"),
        ("Date;Time", "%Y-%m-%d 00:00:00;1899-12-30 %H:%M:%S"),
        ("Date;Hour;Minute", "%Y-%m-%d;%H;%M"),
        ("Year;Month;Day;Time", "%y;%m;%d;%H:%M"),
        ("Year;DOY;Hour_Minute", "%Y;%j;%H%M"),
    ],
)
def test_each_usual_notation_is_parsed(tmp_path, heading, time_format):
    assert list(load(tmp_path, heading, TIMES.strftime(time_format)).index) == list(TIMES)


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("Timestamp", [f"{days:.5f}" for days in SERIALS]),
        ("Date;Time", [f"{days // 1:.0f};{days % 1:.6f}" for days in SERIALS]),
        ("time", [f"{seconds:.0f}" for seconds in UNIX]),
        ("time", [f"{seconds:.0f}000" for seconds in UNIX]),
        ("time_utc", TIMES + pd.Timedelta(hours=6)),
        ("Date Time GMT-05:00", TIMES + pd.Timedelta(hours=1)),
        (
            "Date;Time",
            JUST_BEFORE.strftime("%Y-%m-%d;")
            + TIMES.strftime("%H:%M").str.replace("00:00", "24:00"),
        ),
    ],
)
def test_day_counts_unix_times_and_zones_are_parsed(tmp_path, heading, stamps):
    assert list(load(tmp_path, heading, stamps).index) == list(TIMES)


@pytest.mark.parametrize("time_format", ["%d/%m/%y %H:%M", "%m/%d/%y %H:%M"])
def test_a_series_that_runs_past_midnight_settles_the_order(tmp_path, time_format):
    times = TIMES - pd.Timedelta(days=10)
    table = load(tmp_path, "Timestamp", times.strftime(time_format))
    assert list(table.index) == list(times)
    assert "03 July 2026" in table.attrs["notes"][0]


def test_one_day_cannot_settle_the_order_of_day_and_month(tmp_path):
    with pytest.raises(interrow.InputError, match=r"line 2.*day from month.*time_format"):
        load(tmp_path, "Timestamp", TIMES[:20].strftime("03/04/25 %H:%M"))


@pytest.mark.parametrize("year", ["1901", "2000", "2028", "2099"])
def test_a_stray_year_is_left_out_by_line(tmp_path, year):
    stamps = list(TIMES.astype(str))
    stamps[5] = year + stamps[5][4:]
    table = load(tmp_path, "Timestamp", stamps)
    assert list(table.index) == list(TIMES.delete(5))
    assert f"data.csv, line 7: {year}-07-13" in table.attrs["notes"][0]


@pytest.mark.parametrize("year", ["0026", "1026", "9999"])
def test_a_stray_century_is_refused_by_line(tmp_path, year):
    with pytest.raises(interrow.InputError, match=r"line 50.*outside the years"):
        load(tmp_path, "Timestamp", [*TIMES, f"{year}-07-14 12:00"])


def test_seasons_years_apart_are_kept(tmp_path):
    season = pd.date_range("2020-07-01", periods=60, freq="h")
    assert len(load(tmp_path, "Timestamp", [*season, *(season + pd.DateOffset(years=4))])) == 120


AUTUMN = pd.date_range("2026-11-01 03:00", periods=16, freq="30min", tz="UTC")


@pytest.mark.parametrize(
    "files",
    [
        *([range(cut, 16), range(cut)] for cut in range(5, 12)),
        [range(9), range(7, 16)],
        [range(15, -1, -1)],
        [[*range(9), *range(3, 16)]],
        [[*range(6), 6, 8, 7, 9, *range(10, 16)]],
    ],
)
def test_the_repeated_hour_is_resolved_however_the_files_are_cut(tmp_path, files):
    local = AUTUMN.tz_convert("America/Chicago").strftime("%Y-%m-%d %H:%M")
    for number, rows in enumerate(files):
        text = "".join(f"{local[row]},{row}\n" for row in rows)
        (tmp_path / f"{number}.csv").write_text(f"TIMESTAMP,TA\n{text}")
    site = site_with(tmp_path, '[[input]]\nfiles = ["*.csv"]\nclock = "America/Chicago"')
    table = interrow.load_table(site)
    assert list(table.index) == list(AUTUMN.tz_convert(None) - pd.Timedelta(hours=6))
    np.testing.assert_array_equal(table["TA"], range(16))
    assert table.attrs["notes"] == []


def test_an_undeclared_clock_change_is_suggested(tmp_path):
    table = load(tmp_path, "Timestamp", AUTUMN.tz_convert("America/Chicago").tz_localize(None))
    assert "clocks went back" in table.attrs["notes"][0]
