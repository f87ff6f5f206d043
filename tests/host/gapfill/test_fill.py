"""Gaps are filled, rain gauges are combined, and missing daily weather is estimated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import interrow
from interrow.gapfill.fill import fill_gaps
from interrow.gapfill.series import DIURNAL_MEAN, ESTIMATED, INTERPOLATED
from tests.host.support.tables import CANOPY, site_with, table_of, weather


def with_gaps(table, column, rows):
    return table.assign(**{column: table[column].drop(table.index[rows])})


def test_a_short_gap_is_interpolated_and_a_long_one_takes_the_diurnal_mean(tmp_path):
    table = weather(days=5)
    table["TA"] += np.repeat([0, 1, 2, 6, 9], 48)
    gappy = with_gaps(table, "TA", [10, 11, 12, *range(110, 118)])
    intervals = interrow.run(gappy, site_with(tmp_path)).intervals
    np.testing.assert_allclose(
        intervals["TA_F"].iloc[9:14], np.linspace(*table["TA"].iloc[[9, 13]], 5)
    )
    np.testing.assert_allclose(intervals["TA_F"].iloc[110:118], table["TA"].iloc[14:22] + 4)
    assert intervals["TA_F_QC"].value_counts().to_dict() == {
        0: 229,
        DIURNAL_MEAN: 8,
        INTERPOLATED: 3,
    }
    assert intervals["TA"].isna().sum() == intervals["ETO"].isna().sum() == 11


def test_the_diurnal_mean_reaches_no_further_than_its_window(tmp_path):
    table = with_gaps(weather(days=12), "WS", slice(96, None))
    wind = fill_gaps(table, site_with(tmp_path, "[filling]\nwindow = 3")).filled_columns["WS_F"]
    assert np.isnan(wind).tolist() == [False] * 4 * 48 + [True] * 8 * 48


@settings(max_examples=20)
@given(st.sets(st.integers(1, 142), max_size=60), st.booleans())
def test_filling_changes_no_reading_and_stays_within_them(tmp_path_factory, gaps, are_absent):
    table, site = weather(days=3), site_with(tmp_path_factory.mktemp("site"))
    gappy = (
        table.drop(table.index[list(gaps)]) if are_absent else with_gaps(table, "TA", list(gaps))
    )
    filled = fill_gaps(gappy, site).gap_filled
    assert filled.index.equals(table.index)
    pd.testing.assert_series_equal(
        filled["TA"].drop(table.index[list(gaps)]), gappy["TA"].dropna(), check_freq=False
    )
    assert filled["TA"].dropna().between(table["TA"].min(), table["TA"].max()).all()


@pytest.mark.parametrize("are_absent", [True, False])
def test_a_days_total_is_filled_and_marked_or_else_empty(tmp_path, are_absent):
    site, table = site_with(tmp_path, CANOPY), weather(days=5)
    gaps = [*range(68, 80), *range(150, 185)]
    gappy = table.drop(table.index[gaps]) if are_absent else with_gaps(table, "TA", gaps)
    expected, result = interrow.run(table, site).daily, interrow.run(gappy, site)
    assert len(result.intervals) == len(gappy)
    for name in ("ETO", "ET_TSEB_PM", "TRANSP_TSEB_PT", "TA_MAX"):
        np.testing.assert_allclose(result.daily[f"{name}_FILLED"], [0, 0.25, 0, np.nan, 0])
        np.testing.assert_allclose(
            result.daily[name], expected[name] * [1, 1, 1, np.nan, 1], rtol=0.02
        )
    unfilled = interrow.run(gappy, site_with(tmp_path, "[filling]\nenabled = false"))
    assert unfilled.daily["ETO"].isna().tolist() == [False, True, False, True, False]


def test_a_file_without_nights_of_sunlight_loses_no_day(tmp_path):
    site, table = site_with(tmp_path), weather(days=3)
    daytime_only = table.assign(SW_IN=table["SW_IN"].where(table.index.hour.isin(range(5, 21))))
    result = interrow.run(daytime_only, site)
    assert set(result.intervals["SW_IN_F_QC"]) == {0, ESTIMATED}
    np.testing.assert_allclose(
        result.daily["ETO"], interrow.run(table, site).daily["ETO"], rtol=1e-6
    )


@pytest.mark.parametrize(
    ("combine", "depths"), [("greatest", [12, 6]), ("median", [10, 6]), ("mean", [22 / 3, 14 / 3])]
)
def test_gauges_are_combined_though_they_tip_apart_clog_and_drop_out(tmp_path, combine, depths):
    rain = np.zeros((3, 96))
    rain[0, [20, 21, 70]], rain[1, [21, 22, 70]], rain[2, 70] = [4, 6, 6], [8, 4, 6], 2
    rain[0, 60:65] = np.nan
    table = table_of(P_1=rain[0], P_2=rain[1], P_3=rain[2])
    site = site_with(tmp_path, f'[rain]\ncombine = "{combine}"')
    assert interrow.run(table, site).daily["P_F"].tolist() == approx(depths)
    assert [issue.message[:15] for issue in fill_gaps(table, site).issues] == ["P_3 caught 2 mm"]
    with pytest.raises(interrow.InputError, match=r'rain\.gauges names "P_4", which the data lack'):
        interrow.run(table, site_with(tmp_path, '[rain]\ngauges = ["P_1", "P_4"]'))


def test_listed_irrigations_are_spread_over_their_hours_unless_metered(tmp_path):
    listed = "{ date = 2026-07-01, depth = 9 }, { date = 2026-07-02, depth = 12, hours = [23, 1] }, { date = 2026-07-04, depth = 30 }"
    site = site_with(
        tmp_path, f"[management]\nirrigation_hours = [6, 8.25]\nirrigation = [{listed}]"
    )
    result = interrow.run(
        table_of(days=4, minutes=60, IRRIGATION=5.0 * (np.arange(96) == 85)), site
    )
    applied = result.intervals["IRRIGATION_F"].reset_index(drop=True)
    assert applied[applied > 0].to_dict() == approx({6: 4, 7: 4, 8: 1, 47: 6, 48: 6, 85: 5})
    assert result.daily["IRRIGATION_F"].tolist() == approx([9, 6, 6, 5])


def test_fao_56s_examples_15_and_20_with_nothing_but_temperatures(tmp_path):
    """Near Lyon in July, FAO-56 gets 22.3 MJ/m2 of sunlight, 1.68 kPa and 4.6 mm."""
    site = site_with(
        tmp_path,
        station="[site]\nlatitude = 45.72\nlongitude = 4.8\nelevation = 200\nutc_offset = 1",
    )
    result = interrow.run(table_of("2026-07-15", 1, 1440, TA_MIN=14.8, TA_MAX=26.6), site)
    day = result.intervals.iloc[0]
    assert [day["SW_IN_F"] * 0.0864, day["EA_F"], day["WS_F"]] == approx([22.3, 1.68, 2], rel=0.003)
    assert day[["SW_IN_F_QC", "EA_F_QC", "WS_F_QC"]].tolist() == [ESTIMATED] * 3
    assert result.daily[["ETO", "ETO_FILLED"]].iloc[0].tolist() == approx([4.56, 1], abs=0.02)


def test_only_the_days_that_lack_something_are_estimated(tmp_path):
    table = table_of(
        days=3, minutes=1440, TA_MIN=15.0, TA_MAX=31.0, SW_IN=300.0, WS=4.0, RH=[40, np.nan, 45]
    )
    site = site_with(tmp_path, "[filling]\ndew_point_depression = 2")
    result = interrow.run(table, site)
    assert result.daily["ETO_FILLED"].tolist() == [0, 1, 0]
    # FAO-56, table 2.3, at 13 degC.
    assert result.intervals["EA_F"].iloc[1] == approx(1.498, abs=0.001)
    np.testing.assert_allclose(
        result.daily["ETO"].iloc[[0, 2]], interrow.reference_et(table, site)["ETO"].dropna()
    )
