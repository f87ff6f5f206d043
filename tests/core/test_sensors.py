"""Check the sensors' conversions against published tables and manuals."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from interrow_core import calorimetry, heat_plate, radiometry, sampling, soil_water, thermocouple

NIST_TABLE = {
    -200: -5.603,
    -100: -3.379,
    -20: -0.757,
    0: 0,
    25: 0.992,
    50: 2.036,
    100: 4.279,
    400: 20.872,
}


@pytest.mark.parametrize(("temperature", "voltage"), NIST_TABLE.items())
def test_type_t_table(temperature, voltage):
    assert thermocouple.type_t_voltage(temperature) == pytest.approx(voltage, abs=0.0005)
    assert thermocouple.type_t_temperature(voltage) == pytest.approx(temperature, abs=0.05)


@pytest.mark.parametrize(("voltage", "tip"), [(0.5, 37.14), (-1.0, -0.21)])
def test_cold_junction_adds_voltages(voltage, tip):
    assert thermocouple.compensated_temperature(voltage, 25) == pytest.approx(tip, abs=0.005)


@given(st.floats(-199, 399))
def test_type_t_inverse_is_within_nists_bound(temperature):
    voltage = thermocouple.type_t_voltage(temperature)
    assert thermocouple.type_t_temperature(voltage) == pytest.approx(temperature, abs=0.04)


def test_a_voltage_beyond_the_table_gives_nan():
    assert math.isnan(thermocouple.compensated_temperature(64, 20))


@pytest.mark.parametrize(("permittivity", "water"), [(1.881, 0), (42, 0.52)])
def test_topp_gives_the_cs650_manuals_points(permittivity, water):
    content = soil_water.water_content(permittivity, soil_water.WaterCalibration())
    assert content == pytest.approx(water, abs=0.003)


def test_a_custom_polynomial_replaces_topps():
    curve = soil_water.WaterCalibration()
    soil_water.set_curve(curve, 0.01, 0.02, 0, 0)
    assert soil_water.water_content(10, curve) == pytest.approx(0.21)


def test_black_body_at_300_kelvin():
    assert radiometry.black_body(26.85) == pytest.approx(459.3, abs=0.05)


@given(st.floats(-30, 60), st.floats(0.8, 1))
def test_any_surface_looks_black_under_a_sky_at_its_temperature(temperature, emissivity):
    sky = radiometry.black_body(temperature)
    radiometric = radiometry.radiometric_temperature(temperature, sky, emissivity)
    assert radiometric == pytest.approx(temperature, abs=1e-9)


def test_a_cold_sky_makes_a_grey_surface_look_cooler():
    outgoing = 0.95 * 459.3 + 0.05 * 300
    assert radiometry.temperature_from_longwave(outgoing, 300, 0.95) == pytest.approx(
        26.85, abs=0.01
    )


def test_storage_of_a_warming_layer():
    capacity = calorimetry.heat_capacity(1.325, 0.25)
    assert capacity == pytest.approx(1.0e6 + 1.05e6)
    assert calorimetry.layer_storage(capacity, 0.04, 0.9, 900) == pytest.approx(82)


def test_philip_correction_of_an_hft3():
    assert heat_plate.philip_ratio(3.93 / 38.56, 1.22, 0.5) == pytest.approx(1.131, abs=0.001)


def test_self_calibration_by_the_manuals_formula():
    expected = 2 * 7.5e-3 * 10**2 * 38.85e-4 / (1.09**2 * 100) * 1e6
    assert heat_plate.self_calibration(1, 9, 2, 1090, 100) == pytest.approx(expected)


@given(st.lists(st.floats(-100, 100) | st.just(math.nan), max_size=200))
def test_the_accumulator_gives_the_mean_of_the_good_samples(samples):
    accumulator = sampling.Accumulator()
    for sample in samples:
        sampling.add_sample(accumulator, sample)
    good = [sample for sample in samples if not math.isnan(sample)]
    assert accumulator.count == len(good)
    expected = math.fsum(good) / len(good) if good else math.nan
    assert sampling.sample_mean(accumulator) == pytest.approx(expected, abs=1e-9, nan_ok=True)
