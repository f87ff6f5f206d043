"""Tests how the readings of a pivot's infrared thermometers become a depth for each zone."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import interrow
from interrow.irrigation import zones
from interrow_core import pivot
from tests.host.support.pivots import dry_between, hours_of, pivot_site, pivot_table, zones_of
from tests.host.support.tables import as_csv

REFERENCE = 'reference = "T_SURFACE_REF"\n'
PLACE = ["RADIUS_FROM", "ANGLE_FROM", "ANGLE_TO"]


def zones_to_water(table, site):
    rows = zones_of(table, site).table
    return rows.loc[rows["DEPTH"] > 0, PLACE].to_numpy().tolist()


def sectors_read(table, site):
    rows = zones_of(table, site).table
    return sorted(set(rows.loc[rows["READINGS"] > 0, "ANGLE_FROM"]))


@pytest.mark.parametrize("reference", [REFERENCE, ""])
@pytest.mark.parametrize("speed", [60, -60, 150])
def test_a_dry_zone_is_found_either_way_round_and_with_several_visits(tmp_path, speed, reference):
    site = pivot_site(tmp_path, reference)
    table = pivot_table(site, lambda hours: speed * hours, dry_between(330, 360))
    assert zones_to_water(table, site) == [[200, 330, 360]]


@pytest.mark.parametrize("minutes", [1, 15, 30, 60])
def test_a_zones_day_is_what_a_fixed_irt_over_it_would_give_at_any_interval(tmp_path, minutes):
    site = pivot_site(tmp_path, sector=180)
    fixed = pivot_table(site, stretch=lambda angle, ring: 1.5, minutes=1)
    fixed = fixed.drop(columns=["T_SURFACE_1", "T_SURFACE_REF"]).rename(
        columns={"T_SURFACE_2": "T_SURFACE"}
    )
    alone = site.model_copy(
        update={"pivot": None, "models": type(site.models)(soil_heat="normalized")}
    )
    expected = interrow.run(fixed, alone)
    table = pivot_table(site, stretch=lambda angle, ring: 1.5, minutes=minutes)
    zone = zones_of(table, site).table.iloc[3]
    assert zone["ICWSI"] == approx(expected.intervals["CWSI"].sum(), abs=0.6 * max(minutes, 15))
    assert zone["MINUTES_ABOVE"] == approx((fixed["T_SURFACE"] > 28).sum(), abs=max(minutes, 15))
    for name in ("ET", "EVAP", "TRANSP"):
        assert zone[name] == approx(expected.daily[f"{name}_TSEB_PM"].iloc[0], abs=0.1)


def test_many_zones_et_is_as_if_each_were_solved_alone(tmp_path, monkeypatch):
    site = pivot_site(tmp_path, sector=4, canopy="[canopy]\nlai = 2\nheight = 0.6")
    table = pivot_table(site, stretch=lambda angle, ring: 1 + angle / 300 * ring / 2, minutes=1)
    between = zones_of(table, site).table
    monkeypatch.setattr(zones, "INTERPOLATION_LEVELS", 180)
    alone = zones_of(table, site).table
    assert np.ptp(alone["ET"]) > 3
    for name in ("ET", "EVAP", "TRANSP"):
        np.testing.assert_allclose(between[name], alone[name], atol=0.03)


def test_a_decision_in_the_evening_has_the_days_et(tmp_path):
    table = pivot_table(pivot_site(tmp_path), days=2)
    full_day = zones_of(table, pivot_site(tmp_path)).table["ET"]
    site = pivot_site(tmp_path, irrigation="decide_at = 20")
    evening = zones_of(table[hours_of(table) < 44], site).table["ET"]
    np.testing.assert_allclose(evening[24:], full_day[24:], atol=0.05)


def test_a_part_circle_through_north_has_the_right_sectors(tmp_path):
    site = pivot_site(tmp_path, REFERENCE + "arc = [290, 85]")
    table = pivot_table(site, lambda hours: 280 + abs(80 * hours % 340 - 170), dry_between(0, 20))
    results = zones_of(table, site)
    edges = results.table[["ANGLE_FROM", "ANGLE_TO"]].drop_duplicates().to_numpy().tolist()
    assert edges == [[290, 320], [320, 350], [350, 20], [20, 50], [50, 80], [80, 85]]
    assert zones_to_water(table, site) == [[200, 350, 20]]
    assert results.outcome_counts["with no position, or off the arc"] > 0


@given(st.floats(0, 360), st.floats(0, 360), st.floats(0.5, 360))
def test_a_sector_holds_the_angles_placed_in_it(first, angle, width):
    sectors = pivot.Sectors()
    sectors.first, sectors.width = first, width
    beyond = (angle - first - pivot.sector_at(sectors, angle) * width + 1e-6) % 360
    assert beyond <= width + 2e-6


@pytest.mark.parametrize("names", [("GPS_NORTH", "GPS_EAST"), ("GPS_LATITUDE", "GPS_LONGITUDE")])
def test_gps_places_the_lateral(tmp_path, names):
    """At 35.19 N a degree is 110,944 m of latitude and 91,077 m of longitude."""
    site = pivot_site(tmp_path)
    table = pivot_table(site, stretch=dry_between(30, 60))
    angle = np.radians(table.pop("PIVOT_ANGLE"))
    fix = 400 * np.cos(angle), 400 * np.sin(angle)
    if "GPS_LATITUDE" in names:
        fix = 35.19 + fix[0] / 110944, -102.1 + fix[1] / 91077
    assert zones_to_water(table.assign(**dict(zip(names, fix, strict=True))), site) == [
        [200, 30, 60]
    ]


def test_a_parked_machine_sees_where_its_irts_look(tmp_path):
    irts = '[{ column = "T_SURFACE_1", radius = 50, looks = -90, reach = 10 }, { column = "T_SURFACE_2", radius = 195, looks = 0, reach = 10 }]'
    site = pivot_site(tmp_path, irts=irts)
    rows = zones_of(pivot_table(site, lambda hours: 0 * hours + 5), site).table
    assert rows.loc[rows["READINGS"] > 0, PLACE].to_numpy().tolist() == [
        [200, 0, 30],
        [0, 330, 360],
    ]
    assert (rows["REASON"] == "no_decision").sum() == rows["DEPTH"].isna().sum() == 22


def test_readings_near_dawn_and_dusk_or_in_rain_are_left_out(tmp_path):
    """The sun has 0.6 of noon's height from about 09:00 to 16:50."""
    site = pivot_site(tmp_path)
    table = pivot_table(site, lambda hours: 15 * hours)
    assert sectors_read(table, site) == [120, 150, 180, 210, 240]
    shower = np.where((hours_of(table) > 11.9) & (hours_of(table) < 13.2), 0.5, 0)
    assert sectors_read(table.assign(P=shower), site) == [120, 150, 210, 240]


@pytest.mark.parametrize(
    ("looks", "speed", "is_dry"),
    [(90, 20, True), (-90, 20, False), (-90, -20, True), (0, 20, False)],
)
def test_leaves_are_dry_only_ahead_of_the_spray(tmp_path, looks, speed, is_dry):
    site = pivot_site(
        tmp_path, irts=f'[{{ column = "T_SURFACE_2", radius = 300, looks = {looks}, reach = 12 }}]'
    )
    results = zones_of(pivot_table(site, lambda hours: speed * hours).assign(IRRIGATION=1.0), site)
    assert (
        "used" in results.outcome_counts,
        "over leaves just wetted" in results.outcome_counts,
    ) == (
        is_dry,
        not is_dry,
    )


def test_a_machine_that_turns_back_sees_what_it_has_wetted_until_that_dries(tmp_path):
    site = pivot_site(tmp_path, irts='[{ column = "T_SURFACE_2", radius = 300, reach = 12 }]')
    table = pivot_table(site, lambda hours: 180 - 60 * abs(hours - 12))
    table["IRRIGATION"] = np.where(hours_of(table) < 12, 0.0, 1.0)
    assert zones_of(table, site).outcome_counts["over leaves just wetted"] > 50
    table["IRRIGATION"] = 1 - table["IRRIGATION"]
    assert 2 <= zones_of(table, site).outcome_counts["over leaves just wetted"] <= 12


def test_spikes_are_left_out_but_not_a_dry_zones_only_reading(tmp_path):
    site = pivot_site(tmp_path)
    table = pivot_table(site)
    table.loc[table.index[[122, 150, 174]], "T_SURFACE_1"] += [20, -8, 30]
    results = zones_of(table, site)
    assert (results.outcome_counts["spikes"], results.table["ICWSI"].max()) == (3, approx(0, abs=3))
    assert zones_to_water(pivot_table(site, stretch=dry_between(30, 60), minutes=30), site) == [
        [200, 30, 60]
    ]


def test_hot_soil_is_not_stress_but_hot_leaves_are(tmp_path):
    site = pivot_site(tmp_path, "", canopy="[canopy]\nlai = 1\nheight = 0.5")
    table = pivot_table(site)
    table["T_SURFACE_1"] = table["TA"] + 6 * table["SW_IN"] / 950
    table["T_SURFACE_2"] = table["TA"] + 19 * table["SW_IN"] / 950
    depths = zones_of(table, site).table.groupby("RADIUS_FROM")["DEPTH"]
    assert (depths.max()[0], depths.min()[200] > 0) == (0, True)
    naive = pivot_site(tmp_path, "", "most_soil_in_view = 1", "[canopy]\nlai = 1\nheight = 0.5")
    assert zones_of(table, naive).table["DEPTH"].min() > 0


@pytest.mark.parametrize(
    ("zone_control", "after"), [("true", "irrigate"), ("false", "watered_since")]
)
def test_an_unseen_zone_keeps_its_decision_until_it_is_watered(tmp_path, zone_control, after):
    """Seen on day 1, watered in the night of day 3, and dry again when the machine passes on day 5."""
    irts = '[{ column = "T_SURFACE_2", radius = 300, reach = 12 }]'
    site = pivot_site(tmp_path, f"{REFERENCE}zone_control = {zone_control}", irts=irts)
    table = pivot_table(site, lambda hours: 30 * hours, lambda angle, ring: 1.6, days=5)
    day, hour = np.divmod(hours_of(table), 24)
    table["T_SURFACE_2"] = table["T_SURFACE_2"].where((day == 0) | (day == 4))
    table["IRRIGATION"] = 1.0 * (((day == 2) & (hour < 6)) | (day == 4))
    zone = zones_of(table, site).table.query("RADIUS_FROM == 200 and ANGLE_FROM == 30")
    assert zone["REASON"].tolist() == ["irrigate"] * 2 + ["watered_since"] * 2 + [after]
    assert zone["AGE"].tolist() == [0, 1, 2, 3, 0]
    assert zone["DEPTH"].tolist()[:4] == [25, 25, 0, 0]
    assert zone["ICWSI"].notna().tolist() == [True, False, False, False, True]


@pytest.mark.parametrize(
    ("gap", "is_judged"), [((11, 12.5), True), ((9, 14), False), ((0, 8), False)]
)
def test_a_gap_in_the_reference_is_made_up_for_or_gives_no_decision(tmp_path, gap, is_judged):
    site = pivot_site(tmp_path, sector=360)
    table = pivot_table(site, stretch=lambda angle, ring: 1.5)
    complete = zones_of(table, site).table
    with_gap = zones_of(table[(hours_of(table) < gap[0]) | (hours_of(table) > gap[1])], site).table
    assert with_gap["DEPTH"].notna().all() if is_judged else with_gap["DEPTH"].isna().all()
    if is_judged:
        np.testing.assert_allclose(with_gap[["ICWSI", "ET"]], complete[["ICWSI", "ET"]], rtol=0.06)


def test_with_no_weather_a_stationary_irt_serves_the_time_temperature_rule(tmp_path):
    site = pivot_site(
        tmp_path, irrigation='rule = "time-temperature"\ntemperature = 30\nminutes = 300'
    )
    table = pivot_table(site, stretch=dry_between(0, 30)).drop(columns=["TA", "RH", "WS", "SW_IN"])
    assert zones_to_water(table, site) == [[200, 0, 30]]


@settings(max_examples=15)
@given(st.floats(1, 1.8), st.floats(0.02, 0.4), st.floats(-200, 200), st.floats(0, 360))
def test_a_warmer_zone_never_gets_less_water(tmp_path_factory, stretch, more, speed, start):
    site = pivot_site(tmp_path_factory.mktemp("site"))
    table = pivot_table(
        site,
        lambda hours: start + speed * hours,
        lambda angle, ring: stretch + more * (ring - 1),
        minutes=15,
    )
    rows = zones_of(table, site).table.dropna(subset="ICWSI")
    inner, outer = (
        ring[["ICWSI", "MINUTES_ABOVE", "DEPTH"]].to_numpy()
        for _, ring in rows.groupby("RADIUS_FROM")
    )
    assert (outer >= inner).all()


def test_irt_columns_named_t_canopy_are_read_from_a_file(tmp_path):
    irts = '[{ column = "T_CANOPY_1", radius = 100 }, { column = "T_CANOPY_2", radius = 300 }]'
    site = pivot_site(tmp_path, 'reference = "T_CANOPY_REF"', irts=irts)
    table = pivot_table(site, stretch=dry_between(0, 30)).rename(
        columns=lambda column: column.replace("SURFACE", "CANOPY")
    )
    (tmp_path / "data.csv").write_text(as_csv(table))
    rows = interrow.run(interrow.load_table(site, tmp_path / "data.csv"), site).zones
    assert (rows["DEPTH"] > 0).sum() == 1
    assert rows["DATE"].unique() == [pd.Timestamp("2026-07-01")]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pivot": 'water = "Water On"'}, "pivot.water is 'Water On'. Map that column to AUX_WATER"),
        ({"irrigation": "temperature = 82"}, "is 82. Give it in degC"),
        ({"irrigation": "decide_at = 8"}, "8 pm is 20"),
        ({"irrigation": "decide_at = 25"}, "less than or equal to 24"),
        ({"irts": '[{ column = "T_SURFACE_1", radius = 450 }]'}, "pivot.irts[0] sees the crop at 450 m, outside the rings"),
        ({"irts": '[{ column = "TA", radius = 50 }]'}, 'names "TA" as an IRT'),
        ({"pivot": 'reference = "T_SURFACE_1"'}, '"T_SURFACE_1" twice'),
        ({"pivot": "arc = [-90, 90]"}, "two bearings from 0 to 360"),
        ({"irrigation": "thresholds = [100, 50]\ndepths = [1, 2]"}, "rising order"),
        ({"irrigation": "thresholds = [100]"}, "one of depths (mm) for each of thresholds"),
        ({"irrigation": 'rule = "time-temperature"'}, "none are published for generic"),
        ({"irrigation": 'baseline = "idso"'}, "but generic has none"),
    ],
)  # fmt: skip
def test_bad_settings_are_refused(tmp_path, settings, message):
    table = pivot_table(pivot_site(tmp_path), minutes=30)
    with pytest.raises(interrow.InputError, match=re.escape(message)):
        interrow.run(table, pivot_site(tmp_path, **settings))


def test_a_gps_at_the_centre_gives_no_bearing():
    assert math.isnan(pivot.bearing(3, -4))
    assert pivot.bearing(-100, -100) == approx(225)
