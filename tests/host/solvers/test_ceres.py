"""Check the crop models alone, in soil that stays at field capacity."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interrow.compiled import as_record, over_rows, records
from interrow.solvers import ceres, ceres_maize, ceres_roots, ceres_wheat
from interrow.solvers.profile import Profile

MAIZE = {"P1": 212, "P2": 0.75, "P5": 850, "G2": 800, "G3": 8.5, "PHINT": 49}
WHEAT = {"P1V": 0, "P1D": 0, "P5": 505, "G1": 35.42, "G2": 22.6, "G3": 0.78, "PHINT": 95}


def soil(thickness=0.1, water=0.3):
    profile = records(Profile, count=round(1.5 / thickness))
    cells = profile["cells"][0]
    cells["top"], cells["thickness"] = thickness * np.arange(len(cells)), thickness
    cells["water"] = water
    cells["soil"]["field_capacity"], cells["soil"]["wilting_point"] = 0.3, 0.1
    return profile


def sown(kernel, **cultivar):
    is_maize = kernel is ceres_maize
    crop = ceres_maize.Maize() if is_maize else ceres_wheat.Wheat()
    coefficients = (MAIZE if is_maize else WHEAT) | cultivar
    vars(crop.cultivar).update({name: float(value) for name, value in coefficients.items()})
    if is_maize:
        crop.row_spacing, crop.half_height_stem = 0.76, 45.0
    plant = crop.plant
    plant.population, plant.sowing_depth = 7.0 if is_maize else 200.0, 0.05
    plant.full_height, plant.max_root_depth = 2.0, 1.2
    return crop


def days(count, temperature=22.0, water=2.0, latitude=0.0, declination=0.0):
    """Return days of constant weather. `water` is the roots' supply divided by the demand."""
    return records(
        ceres.Day,
        count,
        t_min=temperature,
        t_max=temperature,
        solar=20.0,
        latitude=latitude,
        declination=declination,
        supply=water,
        demand=1.0,
        allowed=np.minimum(water, 1.0),
    )


def grow(kernel, weather, profile=None, **cultivar):
    """Grow a crop, and return the plant at the end of each day."""
    crop = as_record(sown(kernel, **cultivar))[None]
    profile = soil() if profile is None else profile
    plants = np.repeat(crop["plant"], len(weather))
    for number in range(len(weather)):
        over_rows(kernel.grow, crop, weather[number : number + 1], profile)
        plants[number] = crop["plant"][0]
    return plants


def day_of(plants, stage):
    """Return the first day, counted from 1, on which the plant is at a stage."""
    assert (plants["stage"] == stage).any()
    return 1 + int((plants["stage"] == stage).argmax())


@pytest.mark.parametrize(
    ("latitude", "declination", "hours"),
    [(0, 0, 12.8), (51.5, 23.44, 18.2), (51.5, -23.44, 9.15), (80, 23.44, 24), (-80, 23.44, 0)],
)
def test_photoperiod_runs_from_civil_dawn_to_dusk(latitude, declination, hours):
    """The values for 51.5 degrees north are the almanac's for London, at the solstices."""
    day = days(1, latitude=latitude, declination=math.radians(declination))
    assert over_rows(ceres.photoperiod, day)[0] == pytest.approx(hours, abs=0.05)


def test_maize_keeps_the_published_timetable():
    """The days were worked out for 10 degree days a day, with no delay by day length."""
    plants = grow(ceres_maize, days(220, 18.0), P1=210, P2=0, PHINT=50)
    assert day_of(plants, ceres.EMERGED) == 1 + 8  # 45 + 6 x 5 cm, with 5 to spare
    assert day_of(plants, ceres_maize.TASSEL_GROWTH) == 9 + 21 + 4  # at 255 since emergence
    assert day_of(plants, ceres.FLOWERING) == 9 + 78  # 15.2 leaves; 15.7 x 50 = 785
    assert day_of(plants, ceres.FILLING) == 87 + 17
    assert day_of(plants, ceres.MATURE) == 87 + 85


def test_wheat_keeps_the_published_timetable():
    plants = grow(ceres_wheat, days(120, 20.0))
    # Since germination on the first day: 400, 3 x 95, 2 x 95, 200 and 505 degree days.
    assert [day_of(plants, stage) - 1 for stage in range(2, 7)] == [20, 35, 44, 54, 79]
    assert plants["grain"][-1] / plants["kernels"][-1] == pytest.approx(0.0226, rel=0.01)


def test_long_days_delay_maize_and_hasten_wheat():
    def flowering(kernel, declination, **cultivar):
        weather = days(200, latitude=45, declination=declination)
        return day_of(grow(kernel, weather, **cultivar), ceres.FLOWERING)

    assert flowering(ceres_maize, 0.4) > flowering(ceres_maize, -0.1) + 3
    assert flowering(ceres_wheat, 0.4, P1D=70) < flowering(ceres_wheat, -0.1, P1D=70) - 7


def test_winter_wheat_flowers_only_after_cold():
    assert grow(ceres_wheat, days(300), P1V=48)["stage"].max() == ceres.EMERGED
    wintered = np.concatenate([days(60, 4.0), days(100)])
    assert grow(ceres_wheat, wintered, P1V=48)["stage"][-1] == ceres.MATURE


@pytest.mark.parametrize("kernel", [ceres_maize, ceres_wheat])
def test_less_water_gives_less_leaf_and_grain(kernel):
    crops = [grow(kernel, days(160, water=water)) for water in (2.0, 1.1, 0.7, 0.4)]
    assert (np.diff([plants["lai"].max() for plants in crops]) < 0).all()
    assert (np.diff([plants["grain"][-1] for plants in crops]) < 0).all()


def test_drought_at_silking_costs_maize_most():
    silking = day_of(grow(ceres_maize, days(160)), ceres.FLOWERING)

    def grain(start):
        water = np.where(np.isin(np.arange(160), range(start, start + 12)), 0.3, 2.0)
        return grow(ceres_maize, days(160, water=water))["grain"][-1]

    assert grain(silking) < 0.7 * min(grain(silking - 45), grain(silking + 35))


def test_in_dry_soil_maize_seed_fails_and_wheat_seed_waits():
    assert day_of(grow(ceres_maize, days(30), soil(water=0.09)), ceres.FAILED) == 21
    assert grow(ceres_wheat, days(30), soil(water=0.09))["stage"][-1] == ceres.SOWN


def test_frost_kills_grown_maize_but_not_wheat():
    weather = np.concatenate([days(40), days(1, -6.0), days(100)])
    assert grow(ceres_maize, weather)["stage"][-1] == ceres.FAILED
    assert grow(ceres_wheat, weather)["stage"][-1] == ceres.MATURE


@pytest.mark.parametrize("thickness", [0.01, 0.1, 0.5])
def test_root_length_is_that_of_the_mass_however_the_soil_is_cut(thickness):
    profile, plant = soil(thickness), records(ceres.Plant, population=10, sowing_depth=0.05)
    plant["max_root_depth"] = 0.8
    for _ in range(20):
        over_rows(ceres_roots.deepen_roots, plant, profile, 0.047)
        over_rows(ceres_roots.distribute_roots, plant, profile, 0.1, 0.0)
    cells = profile["cells"][0]
    rooted = np.clip(0.8 - cells["top"], 0, thickness)
    assert plant["root_depth"] == 0.8
    assert 100 * cells["roots"] @ rooted == pytest.approx(20 * 0.1 * 10 * 0.98)


@pytest.mark.parametrize("kernel", [ceres_maize, ceres_wheat])
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32), mean=st.floats(-10, 40), latitude=st.floats(-90, 90))
def test_any_weather_gives_a_possible_plant(kernel, seed, mean, latitude):
    random = np.random.default_rng(seed)
    weather = days(250, random.normal(mean, 6, 250), random.exponential(1.5, 250), latitude, 0.3)
    weather["t_max"] += random.uniform(0, 20, 250)
    weather["solar"] = random.uniform(-5, 35, 250).clip(0)
    plants = grow(kernel, weather)
    for name in ("lai", "leaf", "stem", "ear", "reserve", "grain", "root", "seed", "height"):
        assert (plants[name] >= 0).all(), name
    for name in ("stage", "grain", "root_depth", "height"):
        assert (np.diff(plants[name]) >= -1e-12).all(), name
    assert (plants["biomass"] <= plants["assimilate"].cumsum() + 0.6 + 1e-9).all()  # and the seed


@pytest.mark.parametrize("kernel", [ceres_maize, ceres_wheat])
def test_a_compiled_season_agrees_with_python(kernel):
    crop, profile, day = sown(kernel), Profile(), ceres.Day()
    profile.count, weather = 15, days(130, water=0.9)
    for number, cell in enumerate(profile.cells):
        cell.top, cell.thickness, cell.water = 0.1 * number, 0.1, 0.3
        cell.soil.field_capacity, cell.soil.wilting_point = 0.3, 0.1
    vars(day).update(zip(weather.dtype.names, weather[0].item(), strict=True))
    for _ in weather:
        kernel.grow(crop, day, profile)
    assert crop.plant.grain > 0
    assert as_record(crop.plant).item() == pytest.approx(grow(kernel, weather)[-1].item())
