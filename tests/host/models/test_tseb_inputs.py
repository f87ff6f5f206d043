"""Soil heat, radiation and canopy as they enter the energy balance."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import interrow
from interrow_core import ground_flux, inertia, sky
from tests.host.support.tables import CANOPY, as_csv, site_with, weather

BARE = "[canopy]\nlai = 0\n[soil]\nthermal_inertia = 900"
OMEGA = 2 * math.pi / 86400


def with_wave(table):
    """Add a surface that swings by 10 K, and return its flux into a half-space of unit inertia."""
    step = table.index[0] - table["TIMESTAMP_START"].iloc[0]
    angle = OMEGA * ((table.index - step / 2 - table.index[0].floor("D")).total_seconds() - 50000)
    table = table.drop(columns="T_CANOPY", errors="ignore").assign(
        T_SURFACE=28 + 10 * np.cos(angle)
    )
    return table, pd.Series(10 * math.sqrt(OMEGA) * np.cos(angle + math.pi / 4), table.index)


def soil_heat(table, site, method):
    return interrow.tseb(table, site, soil_heat=method)["G_TSEB_PM"]


def test_a_steady_warming_draws_heat_as_the_root_of_time():
    """Carslaw and Jaeger's half-space: the heat taken in is 4 b t^1.5 / (3 sqrt(pi))."""
    heat = 0.0
    for number in range(inertia.MODES):
        mode = inertia.Mode()
        mode.number, mode.temperature = number, 0.0
        heat += sum(600 * inertia.advance_mode(mode, 0.1 * step, 600) for step in range(1, 61))
    assert heat == approx(4 * (0.1 / 600) * 36000**1.5 / (3 * math.sqrt(math.pi)), rel=0.005)


def test_inertia_gives_the_analytic_wave_from_the_first_hour(tmp_path):
    table, flux = with_wave(weather(days=3))
    result = soil_heat(table, site_with(tmp_path, BARE), "inertia")
    np.testing.assert_allclose(result, 900 * flux, atol=1.5)  # of 77


def test_a_closed_canopy_halves_the_wave_and_delays_it_90_minutes(tmp_path):
    table, flux = with_wave(weather(days=3))
    site = site_with(tmp_path, "[canopy]\nlai = 14\nheight = 0.8")
    np.testing.assert_allclose(soil_heat(table, site, "inertia")[3:], 700 * flux[:-3], atol=1.5)


@settings(max_examples=25)
@given(st.integers(0, 239), st.integers(1, 60), st.booleans(), st.randoms())
def test_gaps_and_the_order_of_rows_hardly_change_the_inertia_flux(
    tmp_path_factory, first, length, cut, random
):
    table, flux = with_wave(weather(days=5))
    gap = table.index[first : first + length]
    table = table.drop(gap) if cut else table.assign(T_SURFACE=table["T_SURFACE"].drop(gap))
    table = table.iloc[random.sample(range(len(table)), len(table))]
    result = soil_heat(table, site_with(tmp_path_factory.mktemp("site"), BARE), "inertia").dropna()
    assert len(result) == 240 - len(gap)
    np.testing.assert_allclose(result, 900 * flux[result.index], atol=2)


def test_inertia_handles_two_seasons_years_apart(tmp_path):
    table, flux = with_wave(weather(days=2))
    later = table.assign(TIMESTAMP_START=table["TIMESTAMP_START"] + pd.Timedelta(days=14610))
    later.index += pd.Timedelta(days=14610)
    result = soil_heat(pd.concat([table, later]), site_with(tmp_path, BARE), "inertia")
    np.testing.assert_allclose(result, np.tile(900 * flux, 2), atol=1.5)


def test_the_normalized_model_at_and_between_the_days_extremes():
    flux = [ground_flux.normalized_flux(net, -60, 500, 0.31) for net in (-60, 220, 500)]
    assert flux == approx([-60, (-60 + 155) / 2, 155])


def test_normalized_on_bare_soil_follows_the_days_net_radiation(tmp_path):
    result = interrow.tseb(weather(days=1), site_with(tmp_path, BARE), soil_heat="normalized")
    net, flux = result["NETRAD_TSEB_PM"], result["G_TSEB_PM"]
    assert (flux.min(), flux.max()) == approx((net.min(), 0.31 * net.max()))
    assert flux.corr(net) == approx(1)


def test_auto_averages_inertia_and_normalized_and_flags_each_fallback(tmp_path):
    site, table = site_with(tmp_path, CANOPY), weather(days=3)
    both = soil_heat(table, site, "inertia") + soil_heat(table, site, "normalized")
    np.testing.assert_allclose(soil_heat(table, site, "auto"), both / 2)
    for rows, source in (
        (table, "combined"),
        (table.iloc[:20], "normalized"),
        (table.between_time("12:00", "13:00"), "ratio"),
        (pd.concat([table, table]), "ratio"),
    ):
        assert set(interrow.tseb(rows, site)["FLAG_G_TSEB_PM"]) == {source}
    with pytest.raises(interrow.InputError, match="each interval once"):
        soil_heat(pd.concat([table, table]), site, "inertia")


def test_clear_sky_longwave_by_hand():
    """At 20 degC and 1.2271 kPa there are 19.465 kg of water: 59.38 + 173.70 + 85.56."""
    assert sky.sky_longwave(20, 1.2271, 1) == approx(318.64, abs=0.05)
    assert sky.sky_longwave(20, 1.2271, 0) == approx(418.77, abs=0.05)


def test_measured_reflection_sets_absorption_unless_the_reading_is_impossible(tmp_path):
    site, table = site_with(tmp_path, BARE), weather(days=1)

    def net(albedo):
        return interrow.tseb(table.assign(SW_OUT=albedo * table["SW_IN"]), site)["NETRAD_TSEB_PM"]

    np.testing.assert_allclose(net(0.1) - net(0.3), 0.2 * table["SW_IN"], atol=1e-6)
    np.testing.assert_allclose(net(0.0), net(np.nan))


def test_measured_net_radiation_is_used_only_when_asked_and_then_not_scored(tmp_path):
    table = weather(days=1)
    table = table.assign(NETRAD=(0.7 * table["SW_IN"] - 40).drop(table.index[24]))
    usual = interrow.tseb(table, site_with(tmp_path, CANOPY))["NETRAD_TSEB_PM"]
    assert (usual - table["NETRAD"]).abs().max() > 10
    site = site_with(tmp_path, f'{CANOPY}\n[models]\nnet_radiation = "measured"')
    result = interrow.tseb(table, site)
    np.testing.assert_allclose(result["NETRAD_TSEB_PM"], table["NETRAD"].fillna(usual), atol=3)
    parts = result[["G_TSEB_PM", "H_TSEB_PM", "LE_TSEB_PM"]].sum(axis=1)
    np.testing.assert_allclose(parts, result["NETRAD_TSEB_PM"], atol=0.1)
    interrow.run(table, site).write(tmp_path / "out")
    assert '"modelled": "NETRAD_TSEB' not in (tmp_path / "out/run.json").read_text()
    with pytest.raises(interrow.InputError, match="no NETRAD column"):
        interrow.tseb(table.drop(columns="NETRAD"), site)


@pytest.mark.parametrize("form", ["pm", "pt"])
def test_only_green_leaves_transpire(tmp_path, form):
    site, noon = site_with(tmp_path, CANOPY), weather(days=1).between_time("11:00", "14:00")
    all_green, half, dead = (
        interrow.tseb(noon.assign(GREEN_FRACTION=green, T_CANOPY=noon["TA"] + 4), site, form)[
            f"LE_CANOPY_TSEB_{form.upper()}"
        ]
        for green in (1.0, 0.5, 0.0)
    )
    assert (all_green > 1.2 * half).all() and (half > 50).all()
    assert dead.abs().max() < 0.01


def test_observations_are_joined_by_growing_degree_days(tmp_path):
    """From noon to noon over days of 0, 10, 20, 0 and 10 degree days: 0 + 10 + 20 + 0 + 5 in all."""
    table = weather(days=5).assign(TA=np.repeat([12.0, 25.6, 35.6, 15.6, 25.6], 48))
    (tmp_path / "data.csv").write_text(as_csv(table))
    observations = "[{ date = 2026-07-01, lai = 1, green_fraction = 1 }, { date = 2026-07-05, lai = 4.5, green_fraction = 0.3 }]"
    text = (
        f'[[input]]\nfiles = ["data.csv"]\n[canopy]\ncrop = "cotton"\nobservations = {observations}'
    )
    result = interrow.load_table(site_with(tmp_path, text))
    midnights = [datetime.datetime(2026, 7, day) for day in (2, 3, 4, 5)]
    assert result.loc[midnights, "LAI"].tolist() == approx([1, 2, 4, 4], abs=0.03)
    assert result["GREEN_FRACTION"].iloc[[0, -1]].tolist() == approx([1, 0.3])


def test_without_degree_days_observations_are_joined_by_the_calendar(tmp_path):
    (tmp_path / "data.csv").write_text(as_csv(weather(days=3).assign(TA=2.0)))
    observations = "[{ date = 2026-06-22, lai = 1 }, { date = 2026-07-12, lai = 3 }]"
    site = site_with(
        tmp_path, f'[[input]]\nfiles = ["data.csv"]\n[canopy]\nobservations = {observations}'
    )
    assert interrow.load_table(site).loc["2026-07-02 12:00", "LAI"] == approx(2, abs=0.01)
