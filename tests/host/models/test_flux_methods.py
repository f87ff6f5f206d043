"""Radiation, the Bowen ratio, and the methods that use the surface's temperature."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import interrow
from interrow.compiled import over_rows, records
from interrow.models import recursive, weather_radiation
from interrow_core.transpiration import Air, compute_air_properties, penman_monteith_flux
from tests.host.support.tables import CANOPY, site_with, table_of, weather

BOWEN = """[bowen]
lower = { temperature = "TA_2", vapour = "EA_2" }
upper = { temperature = "TA_1", vapour = "EA_1" }
"""
DRY = '[dry_reference]\ndry = "T_SURFACE_DRY"\ndrying = "T_SURFACE"\n'
STEADY_WEATHER = {"TA": 20.0, "EA": 1.0, "PA": 100.0, "WS": 2.0}
HEAT_CAPACITY = 1199.3  # J m-3 K-1, of that air


def gradients(warmer, moister, net=450.0, **layout):
    levels = {"TA_1": 20.0, "TA_2": 20.0 + warmer, "EA_1": 1.5, "EA_2": 1.5 + moister}
    return table_of(**layout, **levels, PA=100.0, NETRAD=net, G=50.0)


def test_radiation_of_fao_56_example_18(tmp_path):
    station = "[site]\nlatitude = 50.8\nlongitude = 4.3\nelevation = 100\nutc_offset = 1\n"
    site = site_with(tmp_path, "[albedo]\ncolour = 0.23\nroughness = 0", station)
    day = table_of("2026-07-06", 1, 1440, TA_MAX=21.5, TA_MIN=12.3, EA=1.409, SW_IN=22.07 / 0.0864)
    result = interrow.weather_radiation(day, site).iloc[0] * 0.0864
    assert result["SW_IN_CLEAR"] == pytest.approx(30.90, abs=0.03)
    assert result["NETRAD_WEATHER"] == pytest.approx(13.28, abs=0.02)
    assert result["SW_DIF_WEATHER"] == pytest.approx(22.07 * (1.33 - 1.46 * 22.07 / 41.09), 0.002)


def test_sky_emissivities_worked_by_hand():
    result = weather_radiation.sky_emissivities(np.array(26.85), np.array(2.0), np.array(0.5))
    expected = {"IDSO": 0.8766, "BRUNT": 0.8113, "BRUTSAERT": 0.8422, "CRAWFORD": 0.9211}
    assert result == pytest.approx(expected, abs=2e-4)


@given(st.floats(0, 2), st.floats(0, 1))
def test_the_diffuse_fraction_stays_within_its_limits(transmitted, sine):
    assert 0.22 <= weather_radiation.hourly_diffuse_fraction(transmitted, sine) <= 1
    assert 0.23 <= weather_radiation.daily_diffuse_fraction(transmitted) <= 1


def test_bare_soil_is_darker_when_wet_and_under_a_high_sun(tmp_path):
    site = site_with(tmp_path, "[canopy]\nlai = 0")
    dry, wet = (
        interrow.weather_radiation(weather().assign(SWC=water), site)["ALB_WEATHER"]
        for water in (0, 35)
    )
    assert (dry.min(), wet.min()) == pytest.approx((20, 11), abs=0.3)  # Bushland's clay loam
    assert dry.max() > 25
    np.testing.assert_allclose((dry - wet).dropna(), 9)


@pytest.mark.parametrize(
    ("warmer", "moister", "net", "flag", "latent"),
    [
        (1.0, 0.133, 450.0, "accepted", 400 / 1.5),
        (-1.0, 0.133, 450.0, "accepted", 800),
        (1.0, 0.0, 450.0, "accepted", 0),
        (-2.0, 0.14, 450.0, "near_minus_one", np.nan),
        (0.01, 0.001, 450.0, "small_gradients", np.nan),
        (1.0, 0.133, -50.0, "wrong_sign", np.nan),
        (np.nan, 0.133, 450.0, "missing_input", np.nan),
    ],
)
def test_bowen_ratio_gives_the_expected_flux_and_flag(tmp_path, warmer, moister, net, flag, latent):
    row = interrow.bowen_ratio(gradients(warmer, moister, net), site_with(tmp_path, BOWEN)).iloc[0]
    assert row["FLAG_BOWEN"] == flag
    assert row["LE_BOWEN"] == pytest.approx(latent, nan_ok=True)


def test_accepted_fluxes_run_down_their_gradients(tmp_path):
    site = site_with(tmp_path, BOWEN)

    @given(st.floats(-3, 3), st.floats(-0.5, 0.5), st.floats(-100, 800))
    def check(warmer, moister, net):
        table = gradients(warmer, moister, net, days=1, minutes=180)
        row = interrow.bowen_ratio(table, site).iloc[0]
        if row["FLAG_BOWEN"] == "accepted":
            assert min(row["LE_BOWEN"] * moister, row["H_BOWEN"] * warmer) > -1e-9
            assert abs(row["LE_BOWEN"]) <= 4.001 * abs(net - 50)

    check()


def test_one_source_in_nearly_neutral_air_has_fao_56s_resistance(tmp_path):
    site = site_with(tmp_path, "[canopy]\nlai = 2.88\nheight = 0.12")
    table = table_of(**STEADY_WEATHER, T_SURFACE=20.02, NETRAD=400.0, G=40.0)
    row = interrow.one_source(table, site).iloc[0]
    assert HEAT_CAPACITY * 0.02 / row["H_ONE_SOURCE"] == pytest.approx(208 / 2, rel=0.02)
    assert row["LE_ONE_SOURCE"] + row["H_ONE_SOURCE"] == pytest.approx(360)


def test_one_source_converges_and_conducts_more_from_a_warmer_surface(tmp_path):
    site, excess_temperature = site_with(tmp_path, CANOPY), np.linspace(-15, 30, 96)
    for wind in (0.0, 0.7, 1.5, 3.0, 10.0):
        table = table_of(
            **STEADY_WEATHER | {"WS": wind}, T_SURFACE=20 + excess_temperature, NETRAD=400.0
        )
        result = interrow.one_source(table, site)
        assert set(result["FLAG_ONE_SOURCE"]) == {"solved"}
        conductance = result["H_ONE_SOURCE"] / excess_temperature
        assert conductance.min() > 0 and conductance.iloc[-1] > conductance.iloc[0]


@pytest.mark.parametrize("method", [interrow.one_source, interrow.recursive_et])
def test_rows_without_a_result_say_why(tmp_path, method):
    table = weather().assign(CANOPY_HEIGHT=0.7)
    table.loc[table.index[0], "WS"], table.loc[table.index[1], "CANOPY_HEIGHT"] = np.nan, 2.5
    result = method(table, site_with(tmp_path, CANOPY))
    assert list(result.iloc[:3, -1]) == ["missing_input", "sensors_in_canopy", "solved"]
    assert result.iloc[:2, :-1].isna().all(axis=None)


@given(st.floats(0, 45), st.floats(-80, 700), st.floats(5, 150), st.floats(0, 500))
def test_recursion_finds_the_root_and_exceeds_penman_monteith(t_air, energy, r_air, r_canopy):
    air = records(Air)
    over_rows(compute_air_properties, air, t_air, 0.5, 100)
    capacity = air["heat_capacity"][0]

    def latent(surface):
        saturated = 0.6108 * np.exp(17.27 * surface / (surface + 237.3))
        return capacity * (saturated - 0.5) / (0.0665 * (r_air + r_canopy))

    root = brentq(
        lambda surface: capacity * (surface - t_air) / r_air + latent(surface) - energy, -90, 150
    )
    assert recursive.solve_surface_temperature(air, energy, r_air, r_canopy) == pytest.approx(
        root, abs=1e-3
    )
    assert latent(root) >= over_rows(penman_monteith_flux, air, energy, r_air, r_canopy) - 0.01


def test_dry_reference_worked_by_hand(tmp_path):
    table = table_of(**STEADY_WEATHER, T_SURFACE=20.0, T_SURFACE_DRY=30.0)
    result = interrow.bare_soil_evaporation(table, site_with(tmp_path, DRY + "resistance = 100"))
    expected = HEAT_CAPACITY * 10 / 100 + 0.95 * (478.90 - 418.77)
    assert result["LE_SOIL_DRY_REFERENCE"].iloc[0] == pytest.approx(expected, abs=0.1)


def test_soil_as_hot_as_the_dry_one_does_not_evaporate(tmp_path):
    table = weather().assign(T_CANOPY_DRY=lambda frame: frame["T_CANOPY"])
    result = interrow.run(table, site_with(tmp_path, DRY.replace("SURFACE", "CANOPY")))
    np.testing.assert_allclose(result.daily["EVAP_DRY_REFERENCE"], [0, 0], atol=1e-9)
