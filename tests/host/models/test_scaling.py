"""Daily water use from one reading a day."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

import interrow
from interrow.cli.run import run_site
from tests.browser import in_browser
from tests.host.support.tables import CANOPY, as_csv, site_with, weather

NO_BAND = "[uncertainty]\nenabled = false\n"
RATIO = '[models]\nsoil_heat = "ratio"\n'
TWO_FILES = '[[input]]\nfiles = "weather.csv"\n[[input]]\nfiles = "irt*.csv"\n'


def field(days=2, **layout):
    return weather(days=days, **layout).rename(columns={"T_CANOPY": "T_SURFACE"})


def read_at(table, *ends):
    """Keep the surface temperature only in the intervals that end at these times in July."""
    is_read = table.index.isin(pd.to_datetime([f"2026-07-{end}" for end in ends]))
    return table.assign(T_SURFACE=table["T_SURFACE"].where(is_read))


def run(folder, table, text=""):
    return interrow.run(table, site_with(folder, CANOPY + NO_BAND + text))


def depth(rows, column):
    return rows[column] * 1800 / (2.501e6 - 2361 * rows["TA"])


def slope_and_gamma(air):
    saturation = 0.6108 * np.exp(17.27 * air / (air + 237.3))
    return 4098 * saturation / (air + 237.3) ** 2, 0.000665 * 88.2, saturation


def grass_energy(rows):
    """Return Rn - G [W/m2] by solving equation 1 of ASCE-EWRI (2005) for a wind of 3 m/s."""
    slope, gamma, saturation = slope_and_gamma(rows["TA"])
    drying = gamma * 18.5 / (rows["TA"] + 273) * 3 * saturation * (1 - rows["RH"] / 100)
    day, night = (
        (rows["ETO"] * (slope + gamma * (1 + 3 * cd)) - drying) / (0.408 * slope * 0.0018)
        for cd in (0.24, 0.96)
    )
    return day.where(night >= 0, night)


def test_equation_8_by_hand(tmp_path):
    result = run(tmp_path, read_at(field(1), "01 11:30"))
    rows, day = result.intervals, result.daily.iloc[0]
    slope, gamma, _ = slope_and_gamma(rows["TA"])
    rows = rows.assign(PT=1.26 * slope / (slope + gamma) * grass_energy(rows))
    # The almanac's sun is up from 05:37 to 20:06.
    for form, reference in (("PM", rows["ETO"]), ("PT", depth(rows, "PT"))):
        daytime = reference.between_time("06:00", "20:00").sum()
        for name, flux in (("ET", "LE"), ("EVAP", "LE_SOIL"), ("TRANSP", "LE_CANOPY")):
            share = (depth(rows, f"{flux}_TSEB_{form}") / reference)["2026-07-01 11:30"]
            column = f"{name}_TSEB_{form}_BY_ETO"
            assert day[column] == approx(share * reference.sum(), rel=0.002)
            assert day[f"{column}_DAYTIME"] == approx(share * daytime, rel=0.002)


def test_a_constant_share_of_reference_et_is_recovered_at_any_hour(tmp_path):
    table, site = field(1), site_with(tmp_path, CANOPY + RATIO)
    wanted = 0.8 * interrow.reference_et(table, site)["ETO"]
    cool, hot = table["TA"] - 10, table["TA"] + 20
    for _ in range(24):
        table["T_SURFACE"] = (cool + hot) / 2
        wet = depth(table.join(interrow.tseb(table, site)), "LE_TSEB_PM") > wanted
        cool, hot = cool.mask(wet, table["T_SURFACE"]), hot.where(wet, table["T_SURFACE"])
    day = run(tmp_path, table, RATIO + "[scaling]\nhours = [9.75, 12.75, 15.75]").daily
    assert_allclose(day.filter(regex="^ET_TSEB_PM_BY_ETO_AT").iloc[0], [wanted.sum()] * 3, 0.003)


@pytest.mark.parametrize("ends", [["01 10:00", "02 15:30"], ["01 11:00", "01 14:00", "02 13:00"]])
def test_a_surface_that_follows_the_stationary_irt_is_recovered(tmp_path, ends):
    table = field()
    table["T_SURFACE_REF"] = reference = table["T_SURFACE"]
    table["T_SURFACE"] = reference.min() + 1.2 * (reference - reference.min())
    continuous = run(tmp_path, table).daily
    result = run(tmp_path, read_at(table, *ends), '[scaling]\nreference = "T_SURFACE_REF"')
    for form in ("PM", "PT"):
        assert_allclose(result.intervals[f"T_SURFACE_TSEB_{form}_BY_TEMP"], table["T_SURFACE"])
        for name in (f"{term}_TSEB_{form}" for term in ("ET", "EVAP", "TRANSP")):
            assert_allclose(result.daily[f"{name}_BY_TEMP"], continuous[name], rtol=1e-4)


@pytest.mark.parametrize("form", ["PM", "PT"])
def test_equations_9_to_11_and_the_second_iteration_by_hand(tmp_path, form):
    table, site = field(1), site_with(tmp_path, CANOPY)
    rows = run(tmp_path, read_at(table, "01 13:00")).intervals
    air = rows["TA"]
    slope, gamma, saturation = slope_and_gamma(air)
    vapour = saturation * rows["RH"] / 100
    rho_c = 1013 * (88.2 - 0.378 * vapour) / (0.28705 * (air + 273.15))
    r_air = 4.72 * np.log((2 - 0.65 * 0.7) / (0.125 * 0.7)) ** 2 / (1 + 0.54 * 3)

    def curve(energy):
        star = gamma * (1 + np.where(energy < 0, 200, 50) / r_air)
        heating = energy * r_air / rho_c
        equation_10 = air + heating * (1 - 1.26 * slope / (slope + gamma))
        equation_11 = air + (heating * star - (saturation - vapour)) / (slope + star)
        reference = equation_11 if form == "PM" else equation_10
        rise = reference - reference.min()
        gain = ((rows["T_SURFACE"] - reference.min()) / rise)["2026-07-01 13:00"]
        return reference.min() + gain * rise

    first = curve(grass_energy(rows))
    fluxes = interrow.tseb(rows[["LW_IN_F", *table]].assign(T_SURFACE=first), site, form.lower())
    second = curve(fluxes[f"NETRAD_TSEB_{form}"] - fluxes[f"G_TSEB_{form}"])
    assert_allclose(rows[f"T_SURFACE_TSEB_{form}_BY_TEMP"], second, atol=0.01)
    assert (second - first).abs().max() > 0.03


def test_no_other_hour_leaks_into_a_chosen_one(tmp_path):
    table, hours = field(3), "[scaling]\nhours = [12.75]"
    alone = read_at(table, "01 13:00", "02 13:00", "03 13:00")
    spoiled = table.assign(
        T_SURFACE=alone["T_SURFACE"].fillna(table["TA"] + 9), T_CANOPY=40.0, LW_OUT=500.0
    )
    expected = run(tmp_path, alone).daily.filter(like="_BY_")
    assert expected.notna().all().all()
    for variant in (table, spoiled):
        pd.testing.assert_frame_equal(run(tmp_path, variant, hours).daily[list(expected)], expected)


def test_chosen_hours_are_scored_and_the_one_nearest_noon_has_the_plain_names(tmp_path):
    table = field(3)
    result = run(tmp_path, table.assign(ET=0.125), "[scaling]\nhours = [12.75, 9.75, 5]")
    result.write(tmp_path / "out")
    days, run_json = result.daily, json.loads((tmp_path / "out/run.json").read_text())
    assert_allclose(days["ET_TSEB_PT_BY_TEMP"], days["ET_TSEB_PT_BY_TEMP_AT_1245"])
    scores = {(score["modelled"], score["measured"]): score for score in run_json["scores"]}
    name = "ET_TSEB_PM_BY_ETO_AT_0945"
    assert scores[name, "ET"]["bias"] == approx(days[name].mean() - 6)
    assert scores[name, "ET_TSEB_PM"]["bias"] == approx((days[name] - days["ET_TSEB_PM"]).mean())
    assert sum("_AT_" in modelled for modelled, _ in scores) == 2 * 4 * 2
    assert any("05:00" in warning and "dawn" in warning for warning in run_json["warnings"])
    assert "Against the sum of all readings" in (tmp_path / "out/report.html").read_text()


def test_each_empty_day_has_its_reason(tmp_path):
    table = read_at(field(6), "01 12:00", "03 07:00", "04 13:00", "05 13:00", "06 13:00")
    table.loc["2026-07-04 13:00", ["SW_IN", "RH"]] = 30, 98
    table.loc["2026-07-05 03:00", "WS"] = np.nan
    table["T_CANOPY_REF"] = table["TA"].mask(table.index == "2026-07-06 02:00")
    settings = '[scaling]\nreference = "T_CANOPY_REF"\n[checks]\nexclude = false'  # RH jumps
    days = run(tmp_path, table, settings).daily
    shared = ["scaled", "no_reading", "low_sun", "low_demand", "weather_gap"]
    for method, last in (("ETO", "scaled"), ("TEMP", "reference_gap")):
        flags = days[f"FLAG_TSEB_PM_BY_{method}"]
        assert flags.tolist() == [*shared, last]
        for name in days.filter(regex=f"^(ET|EVAP|TRANSP)_TSEB_PM_BY_{method}"):
            assert days[name].notna().equals(flags == "scaled")


@settings(max_examples=15)
@given(st.integers(10, 42), st.floats(-6, 20), st.floats(0, 1), st.floats(0, 9), st.integers(1, 12))
def test_a_value_is_plausible_or_withheld(tmp_path_factory, row, excess, light, wind, month):
    table = field(1, first=f"2026-{month:02}-15").assign(WS=wind, T_SURFACE=np.nan)
    end = table.index[row]
    table.loc[end, ["SW_IN", "T_SURFACE"]] = (
        table["SW_IN"][end] * light,
        table["TA"][end] + excess,
    )
    day = run(tmp_path_factory.mktemp("site"), table).daily.iloc[0]
    for name in (f"TSEB_{form}_BY_{by}" for form in ("PM", "PT") for by in ("ETO", "TEMP")):
        if day[f"FLAG_{name}"] == "scaled":
            assert -1 < day[f"ET_{name}"] < 3 * day["ETO"]
            assert day[f"ET_{name}"] == approx(day[f"EVAP_{name}"] + day[f"TRANSP_{name}"])
        else:
            assert np.isnan(day[f"ET_{name}"])


def test_bare_soil_is_scaled_too(tmp_path):
    table = read_at(field(1), "01 13:00").assign(LAI=0.0, CANOPY_HEIGHT=0.0)
    day = run(tmp_path, table).daily.iloc[0]
    assert day["TRANSP_TSEB_PM_BY_TEMP"] == 0 < day["EVAP_TSEB_PM_BY_TEMP"]


def test_a_continuous_site_with_gaps_is_not_scaled_by_default(tmp_path):
    table = field()
    table.iloc[::10, table.columns.get_loc("T_SURFACE")] = np.nan
    assert run(tmp_path, table).daily.filter(like="_BY_").empty


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('hours = [12]\nreference = "T_SURFACE"', "also gives the readings"),
        ('hours = [12]\nreference = "T_CANOPY_REF"', "which the data lack"),
        ('reference = "TA"', "no surface temperature"),
        ("hours = [12, 12.001]", '"12:00" twice'),
        ("hours = [945]", "less than 24"),
    ],
)
def test_wrong_settings_are_named(tmp_path, text, message):
    with pytest.raises(interrow.InputError, match=message):
        run(tmp_path, field(1), f"[scaling]\n{text}")


def two_files(folder, readings, text=""):
    (folder / "weather.csv").write_text(as_csv(field(4).drop(columns="T_SURFACE")))
    rows = "".join(f"2026-07-{reading}\n" for reading in readings)
    (folder / "irt.csv").write_text(f"TIMESTAMP,T_CANOPY\n{rows}")
    return site_with(folder, CANOPY + TWO_FILES + text)


@pytest.mark.parametrize(
    ("readings", "text", "expected"),
    [
        (["01 11:10,30"], "", {"01 11:30": 30}),
        (["01 11:00,30", "02 11:00,31"], "", {"01 11:00": 30, "02 11:00": 31}),
        (["01 11:00,30", "02 11:00,31"], 'stamp = "start"', {"01 11:30": 30, "02 11:30": 31}),
        (["01 11:10,30", "02 11:40,31"], "interval = 1800", {"01 11:30": 30, "02 12:00": 31}),
        (["01 11:00,30", "02 11:00,31"], "interval = 1800", {"01 11:00": 30, "02 11:00": 31}),
        (
            ["01 14:05,30", "02 10:31,31", "04 12:59,32"],
            "",
            {"01 14:30": 30, "02 11:00": 31, "04 13:00": 32},
        ),
        (["01 11:01,30", "01 11:02,31", "01 11:03,35"], "", {"01 11:30": 32}),
        (["01 11:10,30", "09 11:10,31"], "", {"01 11:30": 30}),
    ],
)
def test_a_reading_joins_the_interval_that_holds_its_stamp(tmp_path, readings, text, expected):
    table = interrow.load_table(two_files(tmp_path, readings, text))
    assert {
        f"{end:%d %H:%M}": value for end, value in table["T_CANOPY"].dropna().items()
    } == expected
    assert table["TIMESTAMP_START"].equals(field(4)["TIMESTAMP_START"])
    outside = readings[-1].startswith("09")
    assert ["left out" in note for note in table.attrs["notes"]] == [True] * outside


def test_readings_need_a_time_of_day(tmp_path):
    with pytest.raises(interrow.InputError, match="no time of day"):
        interrow.load_table(two_files(tmp_path, ["01,30", "02,31"]))


def test_the_outputs_of_a_site_with_one_reading_a_day(tmp_path, capsys):
    site = two_files(tmp_path, ["01 11:10,29", "02 13:45,33", "04 06:50,19"])
    days = run_site(site.path, [], tmp_path / "out").daily
    printed = capsys.readouterr()
    et, low, high = (
        days[f"ET_TSEB_PM_BY_ETO{suffix}"].dropna() for suffix in ("", "_LOW", "_HIGH")
    )
    assert "Scaled ET, mm" in printed.out
    assert f"{et.iloc[0]:.2f}" in printed.out
    assert "empty on 2 of 4 days: no reading (1), a reading too near dawn" in printed.err
    assert "every day has a gap" not in printed.err
    with in_browser(tmp_path / "out/report.html") as page:
        headline = page.locator(".headlines div").first.inner_text()
        assert f"{et.mean():.1f} mm/day" in headline
        assert f"{low.mean():.1f} to {high.mean():.1f}" in headline
        assert "scaled from one reading" in headline
        first = page.locator("figure").first
        assert "scaled from one reading" in first.locator("figcaption").inner_text()
        assert first.locator("path.yerror").count() == 2
