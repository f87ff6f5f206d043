"""Tests the irrigation rules for a field with one fixed infrared thermometer."""

import numpy as np
import pytest
from pytest import approx

import interrow
from interrow_core import irrigation, stress
from tests.host.support.pivots import FULL_COVER, hours_of
from tests.host.support.tables import STATION, site_with, table_of, weather

BY_TIME = '[canopy]\ncrop = "cotton"\n[irrigation]\nrule = "time-temperature"\n'


def field_at_index(folder, index, more="", **layout):
    site = site_with(folder, f"{FULL_COVER}[irrigation]\n{more}")
    table = weather(**layout).drop(columns="T_CANOPY")
    limits = interrow.cwsi(table, site)
    rise = (limits["T_DRY"] - limits["T_BASELINE"]).fillna(0)
    return table.assign(T_SURFACE=limits["T_BASELINE"] + index * rise), site


def reasons(table, site):
    return interrow.run(table, site).daily["FLAG_IRRIGATE"].tolist()


@pytest.mark.parametrize("minutes", [1, 10, 20, 60])
@pytest.mark.parametrize(("index", "depth"), [(0.1, 0), (0.19, 12), (0.3, 19), (0.6, 25)])
def test_the_index_is_in_minutes_at_any_interval(tmp_path, minutes, index, depth):
    """On 1 July at 35.19 N the sun is above 0.3 rad for 11.2 hours."""
    day = interrow.run(*field_at_index(tmp_path, index, days=1, minutes=minutes)).daily.iloc[0]
    assert day["ICWSI"] == approx(index * 672, abs=index * max(minutes, 10))
    assert (day["IRRIGATE_DEPTH"], day["IRRIGATE"]) == (depth, depth > 0)


def test_cottons_published_threshold_needs_nothing_but_the_irt(tmp_path):
    table = table_of(days=3, minutes=15)
    day, hour = np.divmod(hours_of(table), 24)
    table["T_CANOPY"] = np.where((hour > 11) & (hour < 16.25 + 0.25 * day), 31.0, 22.0)
    result = interrow.run(table, site_with(tmp_path, BY_TIME))
    assert result.daily["MINUTES_ABOVE"].tolist() == [315, 330, 345]
    assert result.daily["IRRIGATE"].tolist() == [0, 0, 1]
    result.write(tmp_path / "out")
    assert "Check them locally" in (tmp_path / "out/run.json").read_text()


def test_idsos_limits_for_maize_by_hand():
    """At 30 degC, saturation is 4.243 kPa, and 5.061 at 33.11."""
    limits = stress.Stress()
    limits.dry = 0.0
    irrigation.use_idso_limits(limits, 30, 1.243, 3.11, -1.97)
    assert (limits.baseline, limits.dry) == approx(
        (30 + 3.11 - 5.91, 33.11 + 1.97 * 0.818), abs=0.01
    )


def test_the_index_is_zero_at_idsos_baseline(tmp_path):
    site = site_with(tmp_path, f'{FULL_COVER}crop = "maize"\n[irrigation]\nbaseline = "idso"')
    table = weather(days=1).drop(columns="T_CANOPY")
    deficit = 0.6108 * np.exp(17.27 * table["TA"] / (table["TA"] + 237.3)) * (1 - table["RH"] / 100)
    icwsi = [
        interrow.run(table.assign(T_SURFACE=table["TA"] + 3.11 - 1.97 * deficit + above), site)
        .daily["ICWSI"]
        .iloc[0]
        for above in (0, 30)
    ]
    assert icwsi == approx([0, 672], abs=20)


def test_too_little_data_gives_no_decision_rather_than_no_stress(tmp_path):
    table, site = field_at_index(tmp_path, 0.0, days=4)
    day, hour = np.divmod(hours_of(table), 24)
    table.loc[(day == 1) & (hour > 10) & (hour < 15), "T_SURFACE"] = np.nan
    daily = interrow.run(table[day != 2], site).daily
    assert daily["FLAG_IRRIGATE"].tolist() == [
        "not_stressed",
        "no_decision",
        "no_decision",
        "not_stressed",
    ]
    assert daily[["ICWSI", "MINUTES_ABOVE", "IRRIGATE"]].iloc[1:3].isna().all(axis=None)


@pytest.mark.parametrize(
    ("hold", "expected"),
    [
        ("", "irrigate irrigate irrigate irrigate irrigate"),
        ("after_rain = { depth = 10, days = 2 }", "irrigate after_rain after_rain irrigate irrigate"),
        ("after_rain = { depth = 11 }", "irrigate irrigate irrigate irrigate irrigate"),
        ("after_irrigation = 2", "irrigate irrigate after_irrigation after_irrigation irrigate"),
        ("after_irrigation = 1\n[management]\nirrigation = [{ date = 2026-07-01, depth = 20 }]", "after_irrigation irrigate after_irrigation irrigate irrigate"),
        ("least_interval = 3", "irrigate too_soon too_soon irrigate too_soon"),
        ("soil_water = { above = 30 }", "irrigate irrigate irrigate soil_is_wet irrigate"),
    ],
)  # fmt: skip
def test_each_hold_rule_delays_irrigation(tmp_path, hold, expected):
    table, site = field_at_index(tmp_path, 0.6, hold, days=5, minutes=15)
    day, hour = np.divmod(hours_of(table), 24)
    table = table.assign(
        P=0.2 * ((day == 1) & (hour < 12.5)),
        IRRIGATION=1.0 * (day == 2),
        SWC_1=np.where(day == 3, 33.0, 24),
    )
    assert reasons(table, site) == expected.split()


def test_rain_after_the_decision_counts_for_the_next(tmp_path):
    table, site = field_at_index(
        tmp_path, 0.6, "decide_at = 21\nafter_rain = { depth = 10 }", days=2
    )
    table["P"] = np.where((hours_of(table) > 22) & (hours_of(table) < 23), 8.0, 0)
    assert reasons(table, site) == ["irrigate", "after_rain"]


def test_seasons_of_one_crop_have_its_presets_and_a_rotation_has_none(tmp_path):
    table = table_of(days=3, minutes=15)
    table["T_CANOPY"] = np.where(abs(hours_of(table) % 24 - 13.5) < 2.5, 31.0, 22.0)
    text = """
season = [{ crop = "%s", planted = 2025-05-01, harvested = 2025-10-01 }, { crop = "maize", planted = 2026-07-02 }]
irrigation.rule = "time-temperature"
"""
    site = site_with(tmp_path, STATION, station=text % "maize")
    assert reasons(table, site) == ["no_decision", "irrigate", "irrigate"]  # 300 min, over 240
    with pytest.raises(interrow.InputError, match="published for a rotation of several crops"):
        reasons(table, site_with(tmp_path, STATION, station=text % "cotton"))
