"""The quality checks catch bad data and wrong settings, and pass real weather."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import interrow
from interrow.inputs.table import Inputs
from interrow.qc.screening import screen_table
from interrow_core.sampling import IMPLAUSIBLE, LOW_TURBULENCE, OPEN_WIRE, SPIKE, STUCK
from tests.host.support.tables import CANOPY, STATION, site_with, weather

UTE = "[site]\nlatitude = 37.7353\nlongitude = -111.5708\nelevation = 1729\nutc_offset = -7\n"


def sunny(site, **options):
    """Return seeded weather with the site's own sunlight, under broken cloud."""
    table, random = weather(**options), np.random.default_rng(1)
    cloud = np.where(random.random(len(table)) < 0.25, random.random(len(table)), 1)
    table["SW_IN"] = (0.76 * Inputs(table, site).sun["extraterrestrial"] * cloud).round(1)
    return table.assign(WS=(3 + random.random(len(table))).round(2))


def screening_messages(table, site):
    return " ".join(issue.message for issue in screen_table(table, site).issues)


def test_good_weather_has_a_flag_of_0_for_each_variable_and_no_issue(tmp_path):
    site = site_with(tmp_path)
    screening = screen_table(sunny(site, days=40), site)
    assert screening.issues == []
    assert {name: set(flags) for name, flags in screening.qc_columns.items()} == {
        f"{name}_QC": {0} for name in ("TA", "RH", "WS", "SW_IN", "T_CANOPY")
    }


def test_spikes_and_stuck_values_are_flagged_kept_and_not_used(tmp_path):
    site = site_with(tmp_path, CANOPY)
    table = sunny(site, days=4).assign(RH_QC=0.0)
    table.iloc[30, table.columns.get_loc("TA")] += 12
    table.iloc[60:90, table.columns.get_loc("RH")] = 41.5
    table.iloc[60, table.columns.get_loc("RH_QC")] = OPEN_WIRE
    intervals = interrow.run(table, site).intervals
    assert intervals["TA_QC"].loc[lambda flags: flags > 0].to_dict() == {table.index[30]: SPIKE}
    assert intervals["RH_QC"].iloc[59:91].tolist() == [0, STUCK | OPEN_WIRE, *[STUCK] * 29, 0]
    pd.testing.assert_frame_equal(intervals[["TA", "RH"]], table[["TA", "RH"]])
    assert np.flatnonzero(intervals["ETO"].isna()).tolist() == [30, *range(60, 90)]
    assert intervals["TA_F"].iloc[30] == approx(table["TA"].iloc[[29, 31]].mean())
    not_excluded = interrow.run(table, site_with(tmp_path, "[checks]\nexclude = false")).intervals
    assert (not_excluded["ETO"].notna().all(), not_excluded["TA_QC"].iloc[30]) == (True, SPIKE)


def test_weather_is_not_taken_for_a_fault(tmp_path):
    """The table has a front, a calm and foggy night, and a constant in place of a sensor."""
    site = site_with(tmp_path)
    table = sunny(site, days=3).assign(PA=88.0)
    table["TA"] -= 14 * (np.arange(len(table)) > 80)
    table.loc[table.index[40:62], ["WS", "RH"]] = [0.2, 100]
    assert screening_messages(table, site) == ""


def test_impossible_sunlight_is_flagged(tmp_path):
    site = site_with(tmp_path)
    table = sunny(site, days=3)
    table.loc[table.index[[3, 15, 73]], "SW_IN"] = [120, 1300, 0]
    flags = screen_table(table, site).qc_columns["SW_IN_QC"]
    assert np.flatnonzero(flags == IMPLAUSIBLE).tolist() == [3, 15, 73]


@pytest.mark.parametrize(
    ("minutes", "shift", "words"),
    [
        (30, 60, "minutes after solar noon, which misleads every model. For daylight saving"),
        (30, -30, 'set stamp = "start" or "middle"'),
        (60, -30, "30 minutes before"),
        (10, 360, 'clock = "UTC"'),
        (30, -180, "3 hours before solar noon, which misleads every model. Check longitude"),
    ],
)  # fmt: skip
def test_a_wrong_clock_is_named_and_costs_no_readings(tmp_path, minutes, shift, words):
    site = site_with(tmp_path)
    table = sunny(site, days=6, minutes=minutes)
    table["TIMESTAMP_START"] += pd.Timedelta(minutes=shift)
    table.index += pd.Timedelta(minutes=shift)
    assert words in screening_messages(table, site)
    assert screen_table(table, site).table["SW_IN"].notna().all()


def test_a_longitude_of_the_wrong_sign_is_reported(tmp_path):
    table = sunny(site_with(tmp_path), days=3)
    east = site_with(tmp_path, station=STATION.replace("-102.1", "102.1"))
    assert "Should longitude be -102.1?" in screening_messages(table, east)


@pytest.mark.parametrize(("gain", "words"), [(0.6, "dirt, shade or"), (1.4, "a wrong calibration")])
def test_a_dim_or_bright_pyranometer_is_reported(tmp_path, gain, words):
    site = site_with(tmp_path)
    table = sunny(site, days=30)
    assert words in screening_messages(table.assign(SW_IN=gain * table["SW_IN"]), site)


def test_net_radiation_is_checked_against_its_parts(tmp_path):
    site = site_with(tmp_path)
    table = sunny(site, days=2)
    table = table.assign(
        SW_OUT=0.2 * table["SW_IN"], LW_IN=300 + table["TA"], LW_OUT=400 + 2 * table["TA"]
    )
    table["NETRAD"] = 1.05 * (0.8 * table["SW_IN"] - 100 - table["TA"])
    assert screening_messages(table, site) == ""
    table.loc[table.index[20:30], "NETRAD"] -= 250
    assert "NETRAD is not the sum of its four parts in 10 intervals" in screening_messages(
        table, site
    )


def fluxes(site, days):
    """Return weather with fluxes whose balance closes to 0.7 at first, and later to 0.9."""
    table = sunny(site, days=days)
    net = 0.7 * table["SW_IN"] - 2 * table["TA"]
    share = np.where(np.arange(len(table)) < len(table) / 2, 0.7, 0.9)
    friction = np.where(np.arange(len(table)) % 48 < 6, 0.05, 0.3)
    return table.assign(
        NETRAD=net, G=0.1 * net, H=0.3 * share * net, LE=0.6 * share * net, USTAR=friction
    )


def test_closure_is_corrected_period_by_period_and_keeps_the_bowen_ratio(tmp_path):
    site = site_with(tmp_path)
    table = fluxes(site, 30)
    screening = screen_table(table, site)
    assert screening.closure.all_rows.ratio == approx(0.8, abs=0.01)
    assert screening.closure.all_rows.slope == approx(0.8, abs=0.01)
    np.testing.assert_allclose(screening.qc_columns["H_CORR"], 0.3 * table["NETRAD"])
    np.testing.assert_allclose(screening.qc_columns["LE_CORR"], 0.6 * table["NETRAD"])


def test_a_balance_too_far_out_is_reported_and_not_corrected(tmp_path):
    site = site_with(tmp_path)
    table = fluxes(site, 3)
    screening = screen_table(table.assign(LE=-table["LE"]), site)
    assert "LE_CORR" not in screening.qc_columns
    assert "LE is negative under a high sun" in screening_messages(
        table.assign(LE=-table["LE"]), site
    )


def test_fluxes_in_still_air_are_filtered(tmp_path):
    site = site_with(tmp_path)
    table = fluxes(site, 3)
    screening = screen_table(table, site)
    assert ((screening.qc_columns["LE_QC"] == LOW_TURBULENCE) == (table["USTAR"] < 0.15)).all()
    assert (screening.closure.all_rows.n, screening.closure.unflagged.n) == (144, 126)
    assert screening_messages(table, site_with(tmp_path, "[checks]\nustar = 0")) == ""


def test_closure_at_us_ute(data, tmp_path):
    site = site_with(tmp_path, station=UTE)
    table = interrow.load_table(site, data / "utah-cropland/US-UTE_2024.csv")
    fit = screen_table(table, site).closure.all_rows
    rows = interrow.run(table, site).intervals.dropna(subset=["NETRAD", "G", "H", "LE"])
    corrected_ratio = (rows["H_CORR"] + rows["LE_CORR"]).sum() / (rows["NETRAD"] - rows["G"]).sum()
    print(f"US-UTE: {fit}; corrected {corrected_ratio:.4f}")
    assert (fit.n, fit.ratio, corrected_ratio) == (2673, approx(0.76, abs=0.005), approx(1))


@pytest.mark.parametrize(
    "name",
    [
        "shrubland-tseb/site.toml",
        "nevada-reference-et/daily.toml",
        "nevada-reference-et/hourly.toml",
    ],
)
def test_no_reading_of_the_good_real_data_sets_is_rejected(data, name):
    site = interrow.load_site(data / name)
    screening = screen_table(interrow.load_table(site), site)
    assert not any(rows.any() for rows in screening.flagged_rows.values())
    # That station's clock does follow daylight saving, which its site file ignores.
    assert ["daylight saving" in issue.message for issue in screening.issues] == [True] * (
        "hourly" in name
    )
