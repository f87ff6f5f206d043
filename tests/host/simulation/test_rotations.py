"""Crops grow in rotation over the columns and are irrigated by rule, on simulated weather."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import interrow
from interrow.errors import InputError
from interrow.inputs import canopy
from interrow.inputs.table import Inputs
from interrow_hil.field.climate import daily_weather
from tests import conftest
from tests.browser import in_browser

EXAMPLE = conftest.ROOT / "docs/examples/wheat-maize.toml"
WEATHER = EXAMPLE.with_name("wheat-maize-weather.csv")
FIELD = f"""
[site]
latitude = 36.83
longitude = 116.57
elevation = 28
utc_offset = 8
weather_surface = "grass"
[[input]]
files = ["{WEATHER.as_posix()}"]
[soil]
horizons = [{{ bottom = 1.2, texture = "sandy loam" }}]
[simulate]
start = 2003-04-20
end = 2003-09-30
"""
MAIZE = """
crop = "maize"
planted = 2003-04-25
row_spacing = 0.76
growth.population = 7
growth.cultivar = { P1 = 230, P2 = 0.4, P5 = 680, G2 = 796, G3 = 7.9, PHINT = 41 }
"""
SOYBEAN = """
crop = "soybean"
planted = 2003-08-25
harvested = 2003-09-25
observations = [{ date = 2003-09-10, lai = 2, height = 0.5 }]
"""
ONE_CROP = "[canopy]" + MAIZE
TWO_CROPS = f"[[season]]{MAIZE}harvested = 2003-08-20\n[[season]]{SOYBEAN}"
both_columns = pytest.mark.parametrize("model", ["shaw", "lshm"])


@pytest.fixture
def load(tmp_path):
    def written(text):
        (tmp_path / "site.toml").write_text(FIELD + text)
        return interrow.load_site(tmp_path / "site.toml")

    return written


@pytest.fixture
def simulate(load):
    def run(text, model="lshm", rain=1.0):
        table = interrow.load_table(site := load(text))
        return interrow.simulate(table.assign(P=rain * table["P"]), site, model=model)

    return run


def test_the_example_runs(tmp_path):
    done = conftest.interrow("simulate", EXAMPLE, "-o", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Nitrogen is taken as ample" in done.stdout
    run, daily = (
        json.loads((tmp_path / "run.json").read_text()),
        pd.read_csv(tmp_path / "daily.csv"),
    )
    assert [crop["crop"] for crop in run["crops"]] == ["wheat", "maize"] * 3
    for crop in run["crops"]:
        assert (
            crop["planted"]
            < crop["emerged"]
            < crop["flowered"]
            < crop["matured"]
            <= crop["harvested"]
        )
        assert 3_000 < crop["grain"] < 11_000
        assert daily.set_index("DATE")["GRAIN_CERES"][crop["harvested"]] == pytest.approx(
            crop["grain"]
        )
    assert abs(run["water_budget"]["error"]) < 0.01
    assert run["water_budget"]["irrigation"] == pytest.approx(6 * 40 + run["irrigated_by_rule"])


def test_the_report_shows_the_crops(simulate, tmp_path):
    simulate("irrigate = {}\n" + TWO_CROPS).write(tmp_path / "out")
    with in_browser(tmp_path / "out/report.html") as page:
        assert "The maize yields" in page.locator(".verdict").inner_text()
        assert "Applied by rule" in page.locator(".headlines").inner_text()
        assert page.locator("#crops tr").count() == 3
        page.locator("#crops figure").first.scroll_into_view_if_needed()
        page.locator("#crops figure").first.get_by_text("Residue").wait_for()


def test_the_examples_weather_is_the_simulators():
    stored = pd.read_csv(WEATHER, index_col=0)
    np.testing.assert_allclose(daily_weather(interrow.load_site(EXAMPLE)), stored, atol=0.11)


def test_a_crop_stands_ripe_until_it_is_harvested(simulate):
    daily = simulate(ONE_CROP).daily
    assert list(daily["STAGE_CERES"].unique()) == [
        *("fallow", "sown", "germinated", "juvenile", "induction", "tassel_growth"),
        *("flowering", "grain_filling", "mature"),
    ]
    assert daily["GRAIN_CERES"].iloc[-1] == daily["GRAIN_CERES"].max() > 0
    assert daily["LAI_CERES"].iloc[-1] == daily["TRANSP_LSHM"].iloc[-1] == 0


def test_growth_wins_over_a_given_leaf_area(simulate):
    pd.testing.assert_frame_equal(simulate(ONE_CROP + "lai = 1").daily, simulate(ONE_CROP).daily)


def test_hourly_weather_grows_the_same_crop(simulate, load):
    by_day = simulate(ONE_CROP)
    hours = by_day.intervals.rename(columns=lambda name: name.removesuffix("_F"))
    hours = hours[["TIMESTAMP_START", "TA", "EA", "WS", "SW_IN", "P"]].iloc[5:-5]
    site = load("[checks]\nexclude = false\n" + ONE_CROP)  # or steady humidity passes for stuck
    grain = interrow.simulate(hours, site, model="lshm").daily["GRAIN_CERES"]
    assert grain.iloc[-1] == pytest.approx(by_day.daily["GRAIN_CERES"].iloc[-1], rel=0.05)


@both_columns
def test_the_soil_is_carried_from_crop_to_crop(simulate, model):
    after_maize = simulate(TWO_CROPS, model, rain=0.3).daily
    after_fallow = simulate("[[season]]" + SOYBEAN, model, rain=0.3).daily
    stored, used = (f"{name}_{model.upper()}" for name in ("STORAGE", "TRANSP"))
    assert after_maize[stored]["2003-08-24"] < after_fallow[stored]["2003-08-24"] - 40
    assert 0 < after_maize[used]["2003-08-25":].sum() < after_fallow[used].sum()
    assert (after_maize[used]["2003-08-21":"2003-08-24"] == 0).all()
    assert after_maize["LAI"]["2003-09-20"] == pytest.approx(2)
    assert after_maize["LAI"]["2003-09-26"] == 0
    assert after_maize["LAI_CERES"]["2003-08-25":"2003-09-25"].isna().all()


def test_straw_is_left_then_rots_and_is_buried(simulate):
    text = TWO_CROPS.replace(
        "harvested = 2003-08-20", "harvested = 2003-08-20\ngrowth.straw_left = 0.5"
    )
    daily = simulate(text + "tillage = 0.75\nresidue = 900").daily
    residue, last = daily["RESIDUE"], daily.loc["2003-08-20"]
    assert residue["2003-08-19"] == 0
    assert residue["2003-08-20"] == pytest.approx((last["BIOMASS_CERES"] - last["GRAIN_CERES"]) / 2)
    air = pd.read_csv(WEATHER, index_col=0)[["TA_MIN", "TA_MAX"]].mean(axis=1)
    unrotted = math.exp(-1.2e-4 * air["2003-08-21":"2003-09-25"].sum())
    assert residue["2003-09-25"] == pytest.approx(0.25 * unrotted * residue["2003-08-20"] + 900)


def test_straw_slows_evaporation(simulate):
    text = ONE_CROP + "harvested = 2003-08-20\ngrowth.straw_left = "
    bare, mulched = (
        simulate(text + fraction, "shaw").daily["EVAP_SHAW"]["2003-08-21":] for fraction in "01"
    )
    assert mulched.sum() < 0.9 * bare.sum()


def test_the_other_models_see_each_seasons_canopy(load):
    first = 'crop = "wheat"\nplanted = 2003-03-01\nharvested = 2003-06-01\nlai = 3\nheight = 0.8\n'
    site = load(f"[[season]]\n{first}width = 0.1\nrow_spacing = 0.2\n[[season]]{SOYBEAN}")
    table = interrow.load_table(site)
    rows = table.index.get_indexer(pd.to_datetime(["2003-05-01", "2003-07-01", "2003-09-20"]))
    plants = canopy.build_records(Inputs(table, site))[rows]
    assert list(table["LAI"].iloc[rows]) == list(plants["lai"]) == [3, 0, 2]
    assert list(plants["leaf_width"][[0, 2]]) == [0.015, 0.07]
    assert list(plants["cover"][[0, 2]]) == [0.5, 1]


@both_columns
@pytest.mark.parametrize("rule", ["depletion", "stress"])
def test_a_rule_saves_a_dry_crop(simulate, model, rule):
    dry = simulate(ONE_CROP, model, rain=0.1).daily
    daily = simulate(f'irrigate.rule = "{rule}"\n{ONE_CROP}', model, rain=0.1).daily
    assert daily["GRAIN_CERES"].iloc[-1] > 2 * dry["GRAIN_CERES"].iloc[-1]
    np.testing.assert_allclose(daily["IRRIGATION"].iloc[1:], daily["IRRIGATE_DEPTH"].iloc[:-1])
    assert not daily["IRRIGATE_DEPTH"][daily["STAGE_CERES"].isin(["fallow", "mature"])].any()
    if rule == "stress":
        by_grade = np.take(
            [0, 12, 19, 25], np.searchsorted([100, 150, 250], daily["ICWSI"].fillna(0))
        )
        np.testing.assert_array_equal(daily["IRRIGATE_DEPTH"], by_grade)


def test_depletion_is_refilled_once_past_its_threshold(simulate):
    prescribed = "[canopy]\nlai = 3\nheight = 1\nroot_depth = 0.8"
    daily = simulate(
        f"allowed_depletion = 0.4\nirrigate.most_depth = 200\n{prescribed}", rain=0
    ).daily
    depletion = daily["DEPLETION_LSHM"]
    due = depletion.where(depletion > 0.4 * daily["AVAILABLE_LSHM"], 0)
    assert (due > 0).sum() > 5
    np.testing.assert_allclose(daily["IRRIGATE_DEPTH"], due)


def test_a_rule_keeps_to_its_limits(simulate):
    limits = "irrigate = { depth = 30, allocation = 100, start = 2003-06-01 }\n"
    holds = "[irrigation]\nleast_interval = 9\n[management]\nirrigation_hours = [22, 4]\n"
    daily = simulate(limits + holds + ONE_CROP, rain=0).daily
    orders = daily["IRRIGATE_DEPTH"][daily["IRRIGATE_DEPTH"] > 0]
    assert list(orders) == pytest.approx([30, 30, 30, 10])
    assert orders.index[0] >= pd.Timestamp("2003-05-31")
    assert orders.index.diff().min() >= pd.Timedelta(days=9)
    assert daily["IRRIGATION"].sum() == pytest.approx(100)
    assert {"too_soon", "allocation_spent"} < set(daily["FLAG_IRRIGATE"])


@both_columns
@pytest.mark.parametrize(
    ("hold", "reason"),
    [
        ("soil_water.above = 2", "soil_is_wet"),
        ("after_rain = { depth = 0.1, days = 14 }", "after_rain"),
    ],
)
def test_the_loggers_holds_apply(simulate, model, hold, reason):
    daily = simulate(f"irrigate = {{}}\n[irrigation]\n{hold}\n{ONE_CROP}", model, rain=0.1).daily
    is_held = daily["FLAG_IRRIGATE"] == reason
    assert is_held.any()
    assert not daily["IRRIGATE_DEPTH"][is_held].any()


def test_the_time_temperature_rule_counts_minutes(simulate):
    rule = '[irrigation]\nrule = "time-temperature"\ntemperature = 29\nminutes = 200\n'
    daily = simulate(f'irrigate.rule = "stress"\n{rule}{ONE_CROP}').daily
    assert 0 < daily["IRRIGATE_DEPTH"].astype(bool).sum() < daily["MINUTES_ABOVE"].count()
    assert ((daily["IRRIGATE_DEPTH"] == 25) == (daily["MINUTES_ABOVE"] > 200)).all()


def test_an_early_harvest_is_remarked_on(simulate, tmp_path):
    simulate(ONE_CROP + "harvested = 2003-06-20").write(tmp_path / "out")
    warnings = json.loads((tmp_path / "out/run.json").read_text())["warnings"]
    assert any("was not mature when it was harvested" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE_CROP.replace("P1 =", "P1V ="), 'unknown key "P1V" in growth.cultivar.*P1, P2, P5'),
        (ONE_CROP.replace("P2 = 0.4, ", ""), "canopy.growth.cultivar lacks P2"),
        (ONE_CROP.replace("PHINT = 41", "PHINT = 0"), "PHINT = 0, but .* from 20 to 100"),
        (ONE_CROP.replace('"maize"', '"cotton"'), 'only "maize" and "wheat"'),
        (ONE_CROP.replace("planted = 2003-04-25", ""), "needs a date"),
        (ONE_CROP.replace("04-25", "04-01"), "simulation starts on 2003-04-20"),
        (ONE_CROP.replace("row_spacing = 0.76", ""), "needs row_spacing"),
        (ONE_CROP + "growth.sowing_depth = 5", "growth.sowing_depth is 5"),
        (ONE_CROP + "root_depth = 0.04", "roots reach only 0.04"),
        (ONE_CROP + 'growth.ecotype = "generic"', "only wheat"),
        (ONE_CROP + "harvested = 2003-04-01", "harvested on 2003-04-01, but planted"),
        (f"{ONE_CROP}[[season]]{SOYBEAN}", r"both \[canopy\] and \[\[season\]\]"),
        (f"[[season]]{SOYBEAN}[[season]]{MAIZE}", "planting in rising order"),
        (TWO_CROPS.replace("08-20", "08-30"), "one crop at a time"),
        (TWO_CROPS.replace("G3 = 7.9, ", ""), r"season\[0\].growth.cultivar lacks G3"),
        ("[[season]]\nlai = 1", r"needs a date in each \[\[season\]\]"),
        ("[[season]]\nplanted = 2003-05-01", r"season\[0\] has no leaf area"),
        (f"[[season]]{SOYBEAN}[[season]]\nplanted = 2003-09-27", r"season\[1\] has no leaf area"),
        (
            f"[[season]]{SOYBEAN}[[season]]\nplanted = 2003-09-27\nlai = 1",
            r"season\[1\] has no height",
        ),
        ("irrigate = { start = 2003-06-01, end = 2003-05-01 }\n" + ONE_CROP, "before its start"),
    ],
    ids=range(20),
)
def test_faults_are_explained(simulate, text, message):
    with pytest.raises(InputError, match=message):
        simulate(text)
