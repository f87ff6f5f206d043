"""Soil heat flux, reference ET, the two-source energy balance and the stress index."""

import numpy as np
import pandas as pd
import pytest
import refet
from pytest import approx

import interrow
from tests.host.support.tables import CANOPY, STATION, site_with, table_of, weather

OMEGA = 2 * np.pi / 86400
PIT = """
[soil]
bulk_density = 1.325
[[soil.pits]]
name = "a"
plate = "G_PLATE"
layers = [
  { bottom = 0.02, temperature = "TS_1", water = "SWC" },
  { bottom = 0.05, temperature = "TS_2", water = "SWC" },
  { bottom = 0.08, temperature = "TS_3", water = "SWC" },
]
"""


def heat_wave():
    """Return the analytic daily wave in a uniform soil as 15-minute means, and its surface flux."""
    table = table_of(minutes=15)
    end = (table.index - table.index[0]).total_seconds().to_numpy()
    capacity, conductivity = 2.05e6, 1.0
    k = (1 + 1j) * np.sqrt(OMEGA * capacity / (2 * conductivity))
    now = 10 * np.exp(1j * OMEGA * end)
    mean = now * (1 - np.exp(-900j * OMEGA)) / (900j * OMEGA)
    for number, depth in enumerate((0.01, 0.035, 0.065), 1):
        table[f"TS_{number}"] = 20 + (mean * np.exp(-k * depth)).real
        table[f"TS_{number}_END"] = 20 + (now * np.exp(-k * depth)).real
    table = table.assign(SWC=25.0, G_PLATE=(conductivity * k * mean * np.exp(-k * 0.08)).real)
    return table, (conductivity * k * mean).real


@pytest.mark.parametrize("ends", [False, True])
def test_calorimetry_recovers_the_analytic_flux(tmp_path, ends):
    table, truth = heat_wave()
    table = table if ends else table.filter(regex="^(?!.*_END)")
    result = interrow.soil_heat_flux(table, site_with(tmp_path, PIT))
    assert result["G0"].count() == len(table) - (1 if ends else 2)
    assert np.nanmax(np.abs(result["G0"] - truth)) < 0.5
    np.testing.assert_allclose(result["G0_PIT_a"], table["G_PLATE"] + result["SG_PIT_a"])


def test_no_difference_is_taken_across_a_gap(tmp_path):
    table = heat_wave()[0].filter(regex="^(?!.*_END)")
    table = table.drop(table.index[50:60])
    table.loc[table.index[100], "TS_2"] = np.nan
    result = interrow.soil_heat_flux(table, site_with(tmp_path, PIT))
    assert np.flatnonzero(result["G0"].isna()).tolist() == [0, 49, 50, 99, 100, 101, len(table) - 1]


def test_water_may_come_from_permittivity(tmp_path):
    table, truth = heat_wave()
    text = PIT.replace('"SWC"', '"PERMITTIVITY"').replace(
        "[soil]", "[soil]\nwater_polynomial = [0.05, 0.02]"
    )
    result = interrow.soil_heat_flux(table.assign(PERMITTIVITY=10.0), site_with(tmp_path, text))
    assert np.nanmax(np.abs(result["G0"] - truth)) < 0.5


def test_a_pit_that_names_an_absent_column_stops_the_run(tmp_path):
    table = heat_wave()[0].rename(columns={"SWC": "SWC_1"})
    with pytest.raises(
        interrow.InputError, match=r'layers\[0\].water names "SWC".*Did you mean "SWC_1"'
    ):
        interrow.run(table, site_with(tmp_path, PIT))


@pytest.mark.parametrize("sky", ["simple", "full"])
def test_reference_et_agrees_with_refet(tmp_path, sky):
    site = site_with(tmp_path, f'wind_height = 3\n[models]\nclear_sky = "{sky}"')
    shared = {"zw": 3, "elev": 1170, "lat": 35.19, "method": "asce"}
    days = table_of("2026-01-01", 365, 1440, TA_MIN=8.0, TA_MAX=25.0, EA=0.9, WS=3.0, SW_IN=130.0)
    peer = refet.Daily(
        tmin=8,
        tmax=25,
        ea=0.9,
        rs=np.full(365, 130 * 0.0864),
        uz=3,
        doy=np.arange(1, 366),
        rso_type=sky,
        **shared,
    )
    result = interrow.reference_et(days, site)
    np.testing.assert_allclose(result["ETO"], peer.eto(), atol=0.003)
    np.testing.assert_allclose(result["ETR"], peer.etr(), atol=0.003)
    if sky == "simple":  # refet takes a low sun's sky as clear, so only the midday is compared
        hours = weather(days=1, minutes=60).assign(EA=1.2).iloc[9:17]
        peer = refet.Hourly(
            tmean=hours["TA"].to_numpy(),
            ea=1.2,
            rs=hours["SW_IN"].to_numpy() * 0.0036,
            uz=3,
            lon=-102.1,
            doy=182,
            time=np.arange(15, 23),
            **shared,
        )
        np.testing.assert_allclose(
            interrow.reference_et(hours, site)["ETR"], peer.etr(), atol=0.001
        )


def test_every_humidity_gives_the_same_answer(tmp_path):
    site, table = site_with(tmp_path), weather().drop(columns="RH")
    saturation = 0.6108 * np.exp(17.27 * table["TA"] / (table["TA"] + 237.3))
    humidities = {
        "EA": 1.228,
        "T_DP": 10.0,
        "RH_1_1_1": 122.8 / saturation,
        "VPD": 10 * saturation - 12.28,
    }
    first, *others = (
        interrow.reference_et(table.assign(**{name: values}), site)
        for name, values in humidities.items()
    )
    for other in others:
        np.testing.assert_allclose(other, first, atol=1e-4)


@pytest.mark.parametrize("latitude", [70, -78])
@pytest.mark.parametrize("date", ["2026-06-21", "2026-12-21"])
def test_polar_day_and_night_give_results(tmp_path, latitude, date):
    site = site_with(
        tmp_path, f'{CANOPY}[models]\nclear_sky = "full"', STATION.replace("35.19", str(latitude))
    )
    result = interrow.run(weather(first=date).assign(SW_IN=20.0), site).intervals
    assert result[["ETO", "LW_IN_F", "LE_TSEB_PM", "LE_TSEB_PT"]].notna().all(axis=None)
    days = table_of(date, 1, 1440, TA_MIN=-5.0, TA_MAX=2.0, EA=0.3, WS=3.0, SW_IN=0.0)
    assert interrow.reference_et(days, site).notna().all(axis=None)


def test_tseb_rows_are_independent_of_order_repeats_blocks_and_threads(tmp_path):
    site, table = site_with(tmp_path, CANOPY), weather()
    alone = interrow.tseb(table, site, form="pt", soil_heat="ratio")
    rows = np.random.default_rng(1).integers(len(table), size=17000)
    mixed = interrow.tseb(table.iloc[rows], site, form="pt", soil_heat="ratio", threads=2)
    pd.testing.assert_frame_equal(mixed, alone.iloc[rows])


def test_tseb_takes_soil_heat_from_the_chosen_source(tmp_path):
    table = weather(minutes=15).assign(**heat_wave()[0], G=33.0)
    plain, pits = site_with(tmp_path, CANOPY), site_with(tmp_path, CANOPY + PIT)
    assert (interrow.tseb(table, plain, soil_heat="measured")["G_TSEB_PM"] == 33).all()
    assert (interrow.tseb(table, plain)["G_TSEB_PM"] != 33).all()
    result = interrow.tseb(table, pits)
    np.testing.assert_allclose(
        result["G_TSEB_PM"][1:], interrow.soil_heat_flux(table, pits)["G0"][1:]
    )
    assert result["FLAG_G_TSEB_PM"].tolist() == ["combined"] + ["pits"] * (len(table) - 1)
    without = interrow.tseb(table.assign(G=np.nan), plain, soil_heat="measured")
    assert set(without["FLAG_TSEB_PM"]) == {"missing_input"}


def test_faulty_readings_are_flagged_kept_and_unused(tmp_path):
    table = weather().assign(P=0.0)
    table.loc[table.index[[20, 21]], "TA"] = [999, np.nan]
    table.loc[table.index[60], "P"] = 411
    result = interrow.run(table, site_with(tmp_path, CANOPY))
    faulty = result.intervals.iloc[[20, 21]]
    assert faulty["TA"].iloc[0] == 999
    assert faulty["TA_QC"].tolist() == approx([16, np.nan], nan_ok=True)
    assert faulty["FLAG_TSEB_PM"].tolist() == ["missing_input"] * 2
    assert result.daily["ET_TSEB_PM_FILLED"].tolist() == approx([2 / 48, 0])
    assert result.daily["P"].tolist() == [0, 411]
    result.write(tmp_path)
    assert "P is 411 mm" in (tmp_path / "run.json").read_text()


def test_daily_water_use_is_the_sum_of_latent_heat(tmp_path):
    result = interrow.run(
        weather(first="2028-02-28").assign(LE=244.0, TA=25.0), site_with(tmp_path, CANOPY)
    )
    daily = result.daily
    assert daily.index[-1] == pd.Timestamp("2028-02-29")
    assert daily["ET"].tolist() == approx([8.63, 8.63], abs=0.01)
    np.testing.assert_allclose(daily["ET_TSEB_PM"], daily["EVAP_TSEB_PM"] + daily["TRANSP_TSEB_PM"])


def test_canopy_from_a_column_then_observations_then_constants(tmp_path):
    text = "[canopy]\nplanted = 2026-06-29\nlai = 9\nheight = 0.5\n"
    text += "observations = [{ date = 2026-07-03, lai = 2 }]"
    site = site_with(tmp_path, text)
    result = interrow.run(table_of("2026-06-28", 8, 1440), site).intervals
    assert result["LAI"].tolist() == [0, 0, 0.5, 1, 1.5, 2, 2, 2]
    assert set(result["CANOPY_HEIGHT"]) == {0.5}
    assert set(interrow.run(table_of(LAI=1.0), site).intervals["LAI"]) == {1}


def test_surface_temperature_from_a_pyrgeometer(tmp_path):
    table = weather().drop(columns="T_CANOPY").assign(LW_IN=350.0, LW_OUT=0.98 * 459.3 + 7)
    result = interrow.run(table, site_with(tmp_path, CANOPY)).intervals
    np.testing.assert_allclose(result["T_SURFACE"], 26.85, atol=0.01)


def test_a_crop_taller_than_its_sensors_needs_a_reference_station(tmp_path):
    tall = "[canopy]\nlai = 4\nheight = 2.5"
    assert set(interrow.tseb(weather(), site_with(tmp_path, tall))["FLAG_TSEB_PM"]) == {
        "sensors_in_canopy"
    }
    site = site_with(tmp_path, 'weather_surface = "grass"\n' + tall)
    assert interrow.tseb(weather(), site)["LE_TSEB_PM"].notna().all()


def test_cwsi_only_by_day_and_higher_for_a_hotter_canopy(tmp_path):
    site, table = site_with(tmp_path, CANOPY), weather()
    cool, hot = (
        interrow.cwsi(table.assign(T_CANOPY=table["T_CANOPY"] + warming), site)
        for warming in (0, 2)
    )
    assert cool["T_BASELINE"].notna().all()
    assert cool["CWSI"][table["SW_IN"] == 0].isna().all()
    assert (hot["CWSI"] > cool["CWSI"])[table["SW_IN"] > 600].all()


def test_wrong_calls_get_plain_errors(tmp_path):
    site = site_with(tmp_path, CANOPY)
    for call, message in [
        (lambda: interrow.tseb(weather(), site, form="PM"), 'Did you mean "pm"'),
        (lambda: interrow.tseb(weather().drop(columns="WS"), site), "no WS column"),
        (lambda: interrow.reference_et(weather().reset_index(), site), "indexed by TIMESTAMP_END"),
        (lambda: interrow.reference_et(weather().assign(TA="warm"), site), "must hold numbers"),
    ]:
        with pytest.raises(interrow.InputError, match=message):
            call()
