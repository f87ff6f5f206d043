"""Check air, sun and reference ET against the worked examples of FAO-56 (Allen et al. 1998)."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from interrow_core import air, sky
from interrow_core import reference_et as et
from interrow_core.sun import Location, Sun, locate_sun

MJ_A_DAY, MJ_AN_HOUR = 1e6 / 86400, 1e6 / 3600


def filled(record, **fields):
    """Set fields that the record already has, and return the record."""
    assert set(fields) <= set(vars(record))
    vars(record).update(fields)
    return record


def sun_at(latitude, day, hour=12, hours=24, longitude=0, utc_offset=0):
    sun = Sun()
    location = filled(
        Location(), latitude=latitude, longitude=longitude, utc_offset=utc_offset, elevation=0
    )
    locate_sun(sun, location, day, hour, hours)
    return sun


def weather_under(sun, elevation, solar, **fields):
    clear = sky.clear_sky_simple(sun.extraterrestrial, elevation)
    clearness = sky.track_clearness(sky.Cloudiness(), sun, solar, clear)
    return filled(et.Weather(), hours=sun.hours, solar=solar, clearness=clearness, **fields)


def test_examples_2_and_3_air():
    assert air.standard_pressure(1800) == approx(81.8, abs=0.05)
    assert air.psychrometric_constant(81.8) == approx(0.054, abs=0.0005)
    assert air.saturation_vapour_pressure(24.5) == approx(3.075, abs=0.0005)
    assert air.saturation_vapour_pressure(15) == approx(1.705, abs=0.0005)


def test_example_4_wet_bulb():
    assert air.wet_bulb(25.6, 1.91, 87.9) == approx(19.5, abs=0.05)


def test_dry_air_at_sea_level_has_the_standard_atmospheres_density():
    assert air.air_heat_capacity(15, 0, 101.325) / air.SPECIFIC_HEAT == approx(1.225, abs=0.001)


def test_example_8_extraterrestrial_radiation():
    assert sun_at(-20, 246).extraterrestrial / MJ_A_DAY == approx(32.2, abs=0.05)


def test_example_17_bangkok():
    sun = sun_at(13 + 44 / 60, 105)
    assert sun.extraterrestrial / MJ_A_DAY == approx(38.06, abs=0.005)
    weather = weather_under(sun, 2, 22.65 * MJ_A_DAY, t_min=25.6, t_max=34.8, vapour=2.85, wind=2)
    net = et.reference_net_radiation(weather)
    assert net / MJ_A_DAY == approx(14.33, abs=0.01)
    assert et.penman_monteith(weather, 2, net - 0.14 * MJ_A_DAY, 900, 0.34) == approx(
        5.72, abs=0.005
    )


def test_example_18_uccle():
    sun = sun_at(50.8, 187)
    assert sun.extraterrestrial / MJ_A_DAY == approx(41.09, abs=0.005)
    assert sky.clear_sky_simple(sun.extraterrestrial, 100) / MJ_A_DAY == approx(30.90, abs=0.005)
    wind = et.wind_at_two_metres(2.78, 10)
    assert wind == approx(2.078, abs=0.002)
    weather = weather_under(
        sun, 100, 22.07 * MJ_A_DAY, t_min=12.3, t_max=21.5, vapour=1.409, wind=wind
    )
    assert et.reference_net_radiation(weather) / MJ_A_DAY == approx(13.28, abs=0.01)
    assert et.reference_et(weather, 100, False) == approx(3.88, abs=0.005)


def ndiaye(hour, solar, temperature, humidity, wind):
    """Return the sun and the weather of one hour at N'Diaye, the site of example 19."""
    sun = sun_at(16 + 13 / 60, 274, hour, 1, -16.25, -1)
    vapour = air.vapour_from_humidity(temperature, humidity)
    fields = {"t_min": temperature, "t_max": temperature, "vapour": vapour, "wind": wind}
    return sun, weather_under(sun, 8, solar * MJ_AN_HOUR, **fields)


def test_example_19_afternoon():
    sun, weather = ndiaye(14.5, 2.45, 38, 52, 3.3)
    assert sun.extraterrestrial / MJ_AN_HOUR == approx(3.543, abs=0.001)
    assert et.reference_net_radiation(weather) / MJ_AN_HOUR == approx(1.749, abs=0.001)
    available = et.reference_available_energy(weather, False)
    assert et.penman_monteith(weather, 8, available, 37, 0.34) == approx(0.63, abs=0.005)
    assert et.reference_et(weather, 8, False) == approx(0.656, abs=0.001)  # with ASCE's Cd


def test_example_19_night():
    sun, weather = ndiaye(2.5, 0, 28, 90, 1.9)
    assert sun.extraterrestrial == 0
    assert et.reference_net_radiation(weather) / MJ_AN_HOUR == approx(-0.100, abs=0.001)
    assert et.reference_et(weather, 8, False) == approx(0, abs=0.005)


def test_cloudiness_is_held_from_the_last_high_sun():
    state = sky.Cloudiness()
    assert sky.track_clearness(state, sun_at(35, 180, 16, 1), 300, 600) == 0.5
    for hour, solar, clear in [(18.5, 90, 90), (23, 0, 0), (5.5, 10, 80)]:
        assert sky.track_clearness(state, sun_at(35, 180, hour, 1), solar, clear) == 0.5
    assert sky.track_clearness(state, sun_at(35, 181, 8, 1), 700, 600) == 1


def test_a_low_winter_sun_still_shows_the_clouds():
    assert sky.track_clearness(sky.Cloudiness(), sun_at(56, 355, 12, 1), 60, 150) == 0.4


def test_sun_position_against_reda_and_andreas_2004():
    sun = sun_at(39.742476, 290, 12 + 30.5 / 60, 1, -105.1786, -7)
    assert 90 - math.degrees(sun.elevation) == approx(50.11, abs=1.2)
    assert math.degrees(sun.azimuth) == approx(194.34, abs=0.5)


@given(st.floats(-90, 90), st.integers(1, 366), st.floats(-180, 180))
def test_the_hours_add_up_to_the_day_at_any_latitude(latitude, day, longitude):
    hours = [sun_at(latitude, day, hour + 0.5, 1, longitude).extraterrestrial for hour in range(24)]
    assert sum(hours) / 24 == approx(sun_at(latitude, day).extraterrestrial, abs=1e-6)


@pytest.mark.parametrize("temperature", [-10, 10, 35])
def test_an_overcast_sky_tends_to_a_black_body(temperature):
    assert sky.sky_longwave(temperature, 0.2, 0) == approx(
        5.67e-8 * (temperature + 273.15) ** 4, rel=1e-4
    )
