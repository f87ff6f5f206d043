"""The rows of many files are joined into one table, whatever their order and intervals."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import interrow
from tests.host.support.tables import as_csv, site_with, table_of, weather


def load(folder, settings_text="", **files):
    for name, content in files.items():
        (folder / f"{name}.csv").write_text(
            content if isinstance(content, str) else as_csv(content)
        )
    return interrow.load_table(site_with(folder, f'[[input]]\nfiles = ["*.csv"]\n{settings_text}'))


def has_note(table, words):
    return any(words in note for note in table.attrs["notes"])


@settings(max_examples=25)
@given(st.lists(st.integers(1, 47), max_size=4), st.integers(2, 9), st.randoms())
def test_any_split_shuffle_and_overlap_gives_one_table(tmp_path_factory, cuts, overlap, random):
    expected = weather(days=1)
    edges = [0, *sorted(cuts), 48]
    parts = [expected[max(0, start - overlap) : stop + overlap] for start, stop in pairwise(edges)]
    random.shuffle(parts)
    files = {
        f"f{n}": part.sample(frac=1, random_state=random.randrange(99))
        for n, part in enumerate(parts)
    }
    table = load(tmp_path_factory.mktemp("split"), **files)
    pd.testing.assert_frame_equal(table[expected.columns], expected, check_freq=False)
    assert table.attrs["notes"] == []


@settings(max_examples=25)
@given(
    st.sampled_from([1, 5, 10, 20, 45, 60, 180, 360]),
    st.sampled_from([15, 30, 60]),
    st.integers(0, 99),
)
def test_totals_and_means_are_conserved(tmp_path_factory, minutes, air_minutes, seed):
    rain = np.random.default_rng(seed).integers(0, 9, 1440 // minutes) / 10
    gauge, air = (
        table_of(days=1, minutes=minutes, P=rain),
        table_of(days=1, minutes=air_minutes, TA=np.arange(1440 // air_minutes) / 4),
    )
    table = load(tmp_path_factory.mktemp("sums"), own=gauge, air=air)
    step = max(minutes, air_minutes) if minutes <= 180 else air_minutes
    assert (table.index - table["TIMESTAMP_START"] == pd.Timedelta(minutes=step)).all()
    assert table["P"].sum(skipna=False) == approx(rain.sum())
    assert table["TA"].mean() == approx(air["TA"].mean())


def test_regridding_handles_angles_flags_and_partly_covered_intervals(tmp_path):
    fine = table_of(
        days=1, minutes=10, WD=[350, 0, 10] * 48, P=1.0, WS=[1.0, 2, 6] * 48, WS_QC=[0, 4, 0] * 48
    )
    fine.loc[fine.index[9], "WS"] = 500
    table = load(tmp_path, a=table_of(days=1, TA=20), b=fine.drop(fine.index[[5, 7, 8]]))
    np.testing.assert_allclose(
        table[["WD", "P", "WS", "WS_QC"]][:4],
        [[0, 3, 3, 4], [355, np.nan, 1.5, 4], [np.nan, np.nan, np.nan, 0], [0, 3, 4, 4]],
    )
    assert has_note(table, "rows of 10 min were put into")
    assert has_note(table, "only part of 2 intervals")
    assert has_note(table, "1 impossible reading of WS")


@pytest.mark.parametrize(("before", "after"), [(30, 60), (60, 10)])
@pytest.mark.parametrize("apart", [False, True])
def test_a_change_of_interval_keeps_every_row(tmp_path, before, after, apart):
    early, late = table_of(minutes=before, P=1), table_of("2026-07-03", 1, after, P=1)
    expected = pd.concat([early, late])
    table = load(tmp_path, **({"a": early, "b": late} if apart else {"a": expected}))
    assert list(table["TIMESTAMP_START"]) == list(expected["TIMESTAMP_START"])
    assert has_note(table, "the interval changes")


def test_a_daily_file_is_spread_over_half_hours(tmp_path):
    daily = "DATE,IRRIGATION,P,LAI,TA_MAX\n2026-07-01,12,4.8,2,30\n2026-07-03,6,0,3,31\n2026-08-01,9,0,3,31\n"
    table = load(tmp_path, "[management]\nirrigation_hours = [6, 9]", a=weather(days=3), b=daily)
    assert table.loc["2026-07-01 06:30":"2026-07-01 09:00", "IRRIGATION"].tolist() == approx(
        [2] * 6
    )
    assert table["IRRIGATION"].sum(skipna=False) == approx(18)
    assert table["P"][:48].tolist() == approx([0.1] * 48)
    assert table["LAI"].iloc[[0, 47, -1]].tolist() == [2, 2, 3]
    assert "TA_MAX" not in table
    assert has_note(table, "TA_MAX left out")
    assert has_note(table, "left out 1 row, first starting at 2026-08-01")


def test_daily_weather_makes_a_daily_table(tmp_path):
    daily = "DATE,TA_MIN,TA_MAX,SW_IN\n2026-07-01,15,30,300\n2026-07-02,16,31,310\n"
    table = load(tmp_path, a=table_of(P=0.5, SWC=25), b=daily)
    assert table[["TA_MAX", "P", "SWC"]].to_numpy().tolist() == [[30, 24, 25], [31, 24, 25]]


def test_a_mapped_column_may_be_added_mid_season(tmp_path):
    late = table_of("2026-07-03", TA=21, Irt=25)
    table = load(tmp_path, 'columns = { T_CANOPY = "Irt" }', a=table_of(TA=20), b=late)
    assert table["T_CANOPY"].count() == 96
    assert has_note(table, "a.csv: no column Irt")


def test_columns_that_the_site_file_names_are_read_unlisted(tmp_path):
    table = load(
        tmp_path,
        '[scaling]\nreference = "T_CANOPY_mast"',
        a=weather().assign(T_CANOPY_mast=25, T_CANOPY_old=1),
    )
    assert "T_CANOPY_mast" in table
    assert "T_CANOPY_old" not in table
