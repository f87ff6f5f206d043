"""Check the crop water stress index and its limits."""

import math

from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from interrow_core import scaling, stress
from interrow_core.air import saturation_vapour_pressure, wet_bulb
from interrow_core.transpiration import Air, compute_air_properties


def air_of(temperature=30, vapour=1.5):
    air = Air()
    compute_air_properties(air, temperature, vapour, 88)
    return air


def assess(surface, energy=500, elevation=1.0, vapour=1.5, r_air=15):
    result = stress.Stress()
    stress.compute_stress(result, air_of(30, vapour), energy, r_air, elevation, surface)
    return result


@given(st.floats(-100, 700), st.floats(5, 100), st.floats(0, 300))
def test_baselines_are_equations_10_and_11_as_printed(energy, r_air, r_canopy):
    air = air_of()
    slope, gamma, rho_c = air.slope, air.psychrometric, air.heat_capacity
    gamma_star = gamma * (1 + r_canopy / r_air)
    equation_11 = (
        30
        + energy * r_air * gamma_star / (rho_c * (slope + gamma_star))
        - air.deficit / (slope + gamma_star)
    )
    equation_10 = 30 + energy * r_air / rho_c * (1 - 1.26 * slope / (slope + gamma))
    assert stress.baseline_penman_monteith(air, energy, r_air, r_canopy) == approx(equation_11)
    assert stress.baseline_priestley_taylor(air, energy, r_air) == approx(equation_10)


def test_a_wet_canopy_in_the_dark_is_a_wet_bulb():
    assert stress.baseline_penman_monteith(air_of(20, 2), 0, 20, 0) == approx(
        wet_bulb(20, 2, 88), abs=0.1
    )


def test_the_baseline_falls_with_dryness_as_idso_1982_found():
    """Idso's crops have slopes of -1.3 to -3.3 K/kPa."""
    saturation = saturation_vapour_pressure(30)
    slope = assess(30, vapour=saturation - 3).baseline - assess(30, vapour=saturation - 2).baseline
    assert -3.3 < slope < -1.3


def test_index_runs_from_baseline_to_dry_limit():
    limits = assess(30)
    assert limits.dry == approx(30 + 500 * 15 / 1018, abs=0.02)
    assert assess(limits.baseline).index == 0
    assert assess((limits.baseline + limits.dry) / 2).index == approx(0.5)
    assert assess(limits.dry + 3).index == 1


def test_index_is_nan_in_dim_light_under_a_low_sun_and_in_humid_air():
    dark, low, humid = assess(30, energy=-40), assess(30, elevation=0.2), assess(30, 110, 1, 4.2, 8)
    for result in (dark, low, humid):
        assert math.isnan(result.index)
        assert math.isfinite(result.baseline)
    assert math.isnan(dark.dry)


def test_scaled_temperature_follows_the_reference_curve():
    assert scaling.scaled_temperature(36, 30, 30, 18) == 36
    assert scaling.scaled_temperature(36, 30, 18, 18) == 18
    assert scaling.scaled_temperature(36, 30, 24, 18) == 27
    assert math.isnan(scaling.scaled_temperature(19, 18, 30, 18))
