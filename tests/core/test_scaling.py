"""Check the scaling of one reading to a day, and the screening of readings."""

import math

from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from interrow_core import scaling
from interrow_core.transpiration import Air, compute_air_properties

ANY = st.floats(-50, 100) | st.just(math.nan)


def test_equation_8_by_hand():
    assert scaling.scaled_depth(0.18, 0.2, 8.0) == approx(7.2)
    assert math.isnan(scaling.scaled_depth(0.18, 0.0, 8.0))


def test_priestley_taylor_reference_from_fao_56_tables():
    """At 25 degC and sea level the slope is 0.189 and the psychrometric constant 0.067 kPa/K."""
    air = Air()
    compute_air_properties(air, 25, 1.5, 101.3)
    expected = 1.26 * 0.189 / (0.189 + 0.067) * 500 * 3600 / 2.442e6
    assert scaling.priestley_taylor_reference(air, 500, 3600) == approx(expected, rel=0.003)


def test_unfit_readings_are_rejected_with_their_reason():
    assert scaling.classify_reading(1.2, 1.3, 0.8, 8) == scaling.SCALED
    assert scaling.classify_reading(0.5, 1.3, 0.8, 8) == scaling.SUN_TOO_LOW
    assert scaling.classify_reading(0.25, 0.25, 0.2, 1) == scaling.SUN_TOO_LOW
    assert scaling.classify_reading(1.2, 1.3, 0.05, 0.5) == scaling.LOW_DEMAND
    assert scaling.classify_reading(1.2, 1.3, 0.3, 8) == scaling.LOW_DEMAND
    assert scaling.classify_reading(1.2, 1.3, 0.8, math.nan) == scaling.WEATHER_GAP
    assert scaling.classify_rise(36, 30, 18, 32) == scaling.SCALED
    assert scaling.classify_rise(36, 22, 18, 32) == scaling.FLAT_REFERENCE
    assert scaling.classify_rise(36, 19, 18, 19) == scaling.FLAT_REFERENCE
    assert scaling.classify_rise(17, 30, 18, 32) == scaling.COLD_READING
    assert scaling.classify_rise(36, 30, math.nan, math.nan) == scaling.REFERENCE_GAP


@given(ANY, st.floats(0, 1), st.floats(0, 1), st.floats(-10, 30), st.floats(0, 30))
def test_an_accepted_reading_is_at_most_doubled(reading, at_reading, at_other_time, low, span):
    at_reading, at_other_time = low + at_reading * span, low + at_other_time * span
    if scaling.classify_rise(reading, at_reading, low, low + span) == scaling.SCALED:
        scaled = scaling.scaled_temperature(reading, at_reading, at_other_time, low)
        assert low <= scaled <= low + 2 * (reading - low) + 1e-9
        assert scaling.scaled_temperature(reading, at_reading, at_reading, low) == approx(reading)
