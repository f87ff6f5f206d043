"""Check the two-source energy balance, and the radiation and turbulence that it uses."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from interrow_core import (
    air,
    canopy,
    exposure,
    footprint,
    ground_flux,
    longwave,
    shortwave,
    stability,
    tseb,
    two_source,
)
from interrow_core.forcing import Forcing, Settings
from interrow_core.radiometry import black_body
from interrow_core.search import RootSearch, begin_search, refine
from interrow_core.sun import Sun
from interrow_core.transpiration import penman_monteith_flux
from tests.core.test_reference_et import filled

NOON = {
    "surface_temperature": 33.0,
    "air_temperature": 30.0,
    "vapour": 1.5,
    "pressure": 88.0,
    "wind": 3.0,
    "wind_height": 4.0,
    "air_height": 4.0,
    "solar": 900.0,
    "sky_longwave": 390.0,
    "sun_elevation": 1.2,
    "hour_angle": 0.0,
}


def solve(penman=False, lai=1.5, cover=1.0, height=0.6, method=ground_flux.RATIO, **changes):
    """Solve a noon interval with these changes, and return its flag, fluxes and workspace."""
    fields = NOON | changes
    solar = fields.pop("solar")
    forcing = filled(Forcing(), **fields)
    filled(forcing.canopy, lai=lai, height=height, cover=cover)
    model_settings = filled(Settings(), penman_monteith=penman)
    model_settings.ground.method = method
    optics, exposed = exposure.Optics(), exposure.Exposure()
    filled(optics.visible, leaf_absorptance=0.85, soil_reflectance=0.15)
    filled(optics.infrared, leaf_absorptance=0.35, soil_reflectance=0.25)
    sun = filled(Sun(), elevation=forcing.sun_elevation, azimuth=3.0)
    exposure.compute_exposure(exposed, forcing.canopy, optics, sun, solar, forcing.pressure)
    filled(forcing, shortwave=exposed.shortwave, gaps=exposed.gaps)
    forcing.in_view = footprint.canopy_view_fraction(forcing.canopy, footprint.View())
    fluxes, work = two_source.Fluxes(), tseb.Workspace()
    return tseb.solve(fluxes, forcing, model_settings, work), fluxes, work


def test_series_network_against_norman_et_al_1995s_linear_solution():
    """T_R 308 K, T_A 303 K, r_A 30, r_X 20, r_S 100, f 0.5 and H_C 50 give these temperatures."""
    network, fluxes = two_source.Network(), two_source.Fluxes()
    filled(network, surface_temperature=308 - 273.15, in_view=0.5)
    filled(network.air, temperature=303 - 273.15, heat_capacity=1150)
    soil_wind = (1 / 100 - 0.0038 * (309.583 - 306.392) ** (1 / 3)) / 0.012
    filled(network.resistances, air=30, leaf_conductance=1 / 20, soil_wind=soil_wind)
    contrast = (309.583**4 - 306.392**4) / 308**4
    two_source.balance_sources(
        fluxes, network, filled(canopy.Canopy(), lai=1), ground_flux.GroundFluxModel(), contrast
    )
    assert fluxes.canopy_temperature + 273.15 == approx(306.392, abs=0.002)
    assert fluxes.soil_temperature + 273.15 == approx(309.583, abs=0.002)
    assert fluxes.canopy_sensible == approx(50, abs=0.1)
    assert fluxes.canopy_sensible + fluxes.soil_sensible == approx(1150 * 2.523 / 30, abs=0.1)


def test_unstressed_canopies_transpire_by_equations_1_and_2():
    flag, fluxes, work = solve()
    state = work.network.air
    assert flag == tseb.UNSTRESSED
    fraction = 1.26 * state.slope / (state.slope + state.psychrometric)
    assert fluxes.canopy_latent == approx(fraction * fluxes.canopy_net, abs=0.01)
    flag, fluxes, work = solve(penman=True, lai=3, surface_temperature=29.5)
    assert flag == tseb.UNSTRESSED
    expected = penman_monteith_flux(state, fluxes.canopy_net, work.network.resistances.air, 50)
    assert fluxes.canopy_latent == approx(expected, abs=0.01)


@pytest.mark.parametrize("penman", [False, True])
def test_a_warming_surface_passes_through_every_limit_in_order(penman):
    results = [
        solve(penman, surface_temperature=temperature) for temperature in np.arange(20, 52, 0.1)
    ]
    flags = list(dict.fromkeys(flag for flag, _, _ in results))
    assert flags == [tseb.WET_BULB, tseb.UNSTRESSED, tseb.STRESSED, tseb.DRY_SOIL]
    latent = np.array([fluxes.canopy_latent + fluxes.soil_latent for _, fluxes, _ in results])
    assert np.abs(np.diff(latent)).max() < 15
    assert latent[0] > 500 > 100 > latent[-1]
    assert results[10][1].soil_temperature == approx(air.wet_bulb(30, 1.5, 88), abs=1e-3)


@given(
    penman=st.booleans(),
    lai=st.sampled_from([0, 0.011, 12]) | st.floats(0, 8),
    cover=st.floats(0.05, 1),
    height=st.floats(0.02, 3),
    air_temperature=st.floats(-10, 45),
    excess=st.just(0) | st.floats(-10, 30),
    humidity=st.floats(3, 100),
    wind=st.just(0) | st.floats(0, 15),
    elevation=st.floats(-1.5, 1.5),
    method=st.sampled_from([ground_flux.RATIO, ground_flux.PHASE]),
)
@settings(max_examples=600)
def test_any_weather_gives_a_closed_balance(
    excess, humidity, elevation, air_temperature, **changes
):
    surface = air_temperature + excess
    flag, fluxes, work = solve(
        air_temperature=air_temperature,
        surface_temperature=surface,
        vapour=air.vapour_from_humidity(air_temperature, humidity),
        sun_elevation=elevation,
        solar=1000 * max(math.sin(elevation), 0),
        sky_longwave=0.8 * black_body(air_temperature),
        **changes,
    )
    assert flag < tseb.NOT_CONVERGED
    assert fluxes.canopy_net == approx(fluxes.canopy_sensible + fluxes.canopy_latent, abs=1e-6)
    assert fluxes.soil_net == approx(
        fluxes.ground + fluxes.soil_sensible + fluxes.soil_latent, abs=1e-6
    )
    assert fluxes.soil_latent >= 0
    if flag < tseb.BARE_SOIL:
        in_view = work.network.in_view
        leaves, soil = black_body(fluxes.canopy_temperature), black_body(fluxes.soil_temperature)
        assert in_view * leaves + (1 - in_view) * soil == approx(black_body(surface))


@pytest.mark.parametrize("penman", [False, True])
def test_a_few_leaves_are_nearly_bare_soil(penman):
    flag, bare, _ = solve(penman, lai=0, surface_temperature=40)
    _, sparse, _ = solve(penman, lai=0.011, height=0.03, surface_temperature=40)
    assert flag == tseb.BARE_SOIL
    assert (bare.canopy_latent, bare.soil_temperature) == (0, 40)
    assert sparse.soil_latent + sparse.canopy_latent == approx(bare.soil_latent, abs=15)


def test_a_full_cover_has_the_radiometers_temperature():
    assert solve(lai=12)[1].canopy_temperature == approx(33, abs=0.1)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"wind": math.nan}, tseb.MISSING_INPUT),
        ({"method": ground_flux.MEASURED}, tseb.MISSING_INPUT),
        ({"air_temperature": 303}, tseb.INVALID_INPUT),
        ({"height": 0}, tseb.INVALID_INPUT),
        ({"height": 5}, tseb.SENSORS_IN_CANOPY),
    ],
)
def test_bad_input_gives_a_flag_and_no_fluxes(changes, expected):
    flag, fluxes, _ = solve(**changes)
    assert flag == expected
    assert all(math.isnan(value) for value in vars(fluxes).values())


def test_phase_model_peaks_three_hours_before_noon():
    model = ground_flux.GroundFluxModel()
    assert ground_flux.phase_flux(model, 400, -math.pi / 4) == approx(60)
    assert ground_flux.phase_flux(model, 400, math.pi / 4) == approx(0, abs=1e-9)
    assert ground_flux.phase_flux(model, -60, 3) == -30


def test_spherical_leaves_have_the_analytic_extinction():
    assert canopy.beam_extinction(1, 1) == approx(0.5 / math.cos(1), rel=0.002)
    two_e3_of_one = 2 * 0.1096920  # the exponential integral E3
    depth = canopy.diffuse_optical_depth(filled(canopy.Canopy(), lai=2, height=1))
    assert math.exp(-depth) == approx(two_e3_of_one, abs=0.002)


def test_clumps_seen_from_above_are_gaps_plus_dense_leaves():
    clumps = filled(canopy.Canopy(), lai=1, height=1, cover=0.25)
    assert math.exp(-canopy.beam_optical_depth(clumps, 0)) == approx(
        0.75 + 0.25 * math.exp(-2), abs=1e-3
    )


def test_black_leaves_obey_beers_law_and_deep_ones_reflect_as_campbell_and_norman_say():
    absorbed = filled(shortwave.NetRadiation(), canopy=0, soil=0)
    shortwave.absorb_stream(
        absorbed, filled(shortwave.Band(), leaf_absorptance=1, soil_reflectance=0), 100, 1, 2
    )
    assert (absorbed.soil, absorbed.canopy) == approx((100 / math.e, 100 - 100 / math.e))
    absorbed = filled(shortwave.NetRadiation(), canopy=0, soil=0)
    shortwave.absorb_stream(
        absorbed, filled(shortwave.Band(), leaf_absorptance=0.25, soil_reflectance=0.2), 100, 40, 40
    )
    assert absorbed.canopy == approx(100 * (1 - 1 / 3))


@given(st.floats(0, 1200), st.floats(0, math.pi))
def test_the_four_streams_add_up_to_the_sunlight(solar, zenith):
    light = shortwave.Sunlight()
    shortwave.split_sunlight(light, solar, zenith, 90)
    assert min(vars(light).values()) >= 0
    assert sum(vars(light).values()) == approx(solar)


@given(st.floats(0, 1), st.floats(0.8, 1), st.floats(0.8, 1))
def test_no_longwave_flows_when_all_is_at_one_temperature(gaps, leaf, soil):
    absorbed = shortwave.NetRadiation()
    exchange = filled(
        longwave.Longwave(), sky=400, gaps=gaps, leaf_emissivity=leaf, soil_emissivity=soil
    )
    longwave.exchange_longwave(absorbed, exchange, 400, 400)
    assert (absorbed.canopy, absorbed.soil) == approx((0, 0), abs=1e-9)


@pytest.mark.parametrize("zeta", [-5, -0.3])
def test_corrections_are_integrals_of_brutsaerts_gradients(zeta):
    y = np.geomspace(1e-12, -zeta, 20000)
    shear = (0.33 + 0.41 * y ** (4 / 3)) / (0.33 + y)
    heat = (0.33 + 0.057 * y**0.78) / (0.33 + y**0.78)
    assert stability.momentum_correction(zeta) == approx(np.trapezoid((1 - shear) / y, y), abs=1e-4)
    assert stability.heat_correction(zeta) == approx(np.trapezoid((1 - heat) / y, y), abs=1e-4)


@given(st.floats(-30, 30), st.floats(-2, 2), st.floats(1e-3, 1e3))
def test_search_finds_a_root_or_the_bound_before_it(cube, start, slope):
    search = RootSearch()
    begin_search(search, start, -2, 2, slope)
    assert any(refine(search, search.guess**3 - cube, 0, 1e-7) for _ in range(100))
    assert search.guess == approx(np.clip(np.cbrt(cube), -2, 2), abs=1e-6)
