"""Both columns take weather, observations and forecasts, and write their outputs."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

import interrow
from interrow.readers.observations import load_observations
from tests.browser import in_browser
from tests.conftest import ROOT
from tests.conftest import interrow as command
from tests.host.support.columns import (
    BARE,
    CROP,
    LOAM,
    MODELS,
    days_of,
    hours_of,
    showers,
    site_with,
)

SITE = """
[site]
name = "<b>North</b>"
latitude = 40.0
longitude = -105.0
elevation = 1400
utc_offset = -7
[[input]]
files = ["weather.csv"]
[canopy]
lai = 3.0
height = 1.0
root_depth = 1.0
[soil]
horizons = [{ bottom = 0.3, texture = "loam" }, { bottom = 1.2, texture = "clay loam" }]
"""


def write_days(table, path):
    dated = table.rename(columns={"TIMESTAMP_START": "DATE"})
    dated.to_csv(path, index=False, date_format="%Y-%m-%d")
    return path


@pytest.fixture
def field(tmp_path):
    write_days(days_of(6), tmp_path / "weather.csv")
    (tmp_path / "site.toml").write_text(SITE)
    return tmp_path


def observing(folder, text, keys="", more=""):
    (folder / "observed.csv").write_text(text)
    (folder / "site.toml").write_text(
        f'{SITE}{more}\n[[observations]]\nfiles = "observed.csv"\n{keys}'
    )
    return interrow.load_site(folder / "site.toml")


def test_a_day_keeps_its_extremes_means_and_totals():
    table = days_of(5, P=showers(5, 5, 12), TA_MAX=[30.0, 31, 28, 33, 30])
    management = {
        "irrigation": [{"date": datetime.date(2025, 6, 2), "depth": 20, "hours": [6, 10]}]
    }
    hours = interrow.simulate(table, site_with(management=management)).intervals
    days = hours.groupby(hours["TIMESTAMP_START"].dt.date)
    assert days["TA_F"].max().to_numpy() == pytest.approx(table["TA_MAX"], abs=0.1)
    assert days["TA_F"].min().to_numpy() == pytest.approx(14, abs=0.15)
    assert days[["SW_IN_F", "WS_F"]].mean().to_numpy() == pytest.approx(np.tile([290, 2], (5, 1)))
    assert days["P_F"].sum().to_numpy() == pytest.approx(table["P"])
    assert hours["IRRIGATION_F"]["2025-06-02 07:00":"2025-06-02 10:00"].tolist() == [5] * 4
    assert hours["SW_IN_F"].idxmax().hour in (12, 13)
    assert (hours["SW_IN_F"].at_time("03:00") == 0).all()
    assert (hours["TA_F_QC"] == 3).all()


@pytest.mark.parametrize("model", MODELS)
def test_gaps_are_filled_and_marked_and_measured_columns_stay(model):
    complete = hours_of(8, 30)
    table = complete.drop(complete.index[100:112])
    table.loc[table.index[200], ["TA", "P"]] = np.nan
    result = interrow.simulate(table, site_with(), model=model)
    rows, name = result.intervals, f"ET_{model.upper()}"
    assert rows.index.equals(complete.index)
    assert rows["TA"].isna().sum() == 13
    assert rows["TA_F_QC"].value_counts().to_dict() == {0: 371, 2: 12, 1: 1}
    assert any("Rain is missing" in warning for warning in result._run.warnings)
    expected = interrow.simulate(complete, site_with(), model=model).daily[name]
    assert result.daily[name].to_numpy() == pytest.approx(expected, rel=0.02)


def test_flagged_weather_that_cannot_be_filled_is_used_with_a_warning():
    table = hours_of(12, EA=np.repeat(np.linspace(1, 1.4, 12), 24))
    result = interrow.simulate(table, site_with())
    assert result.daily["ET_SHAW"].notna().all()
    warnings = " ".join(result._run.warnings)
    assert "used as it is" in warnings and "not used" not in warnings
    assert (result.intervals["EA_QC"] > 0).all()


def test_a_short_day_has_no_total():
    daily = interrow.simulate(hours_of(3).iloc[6:], site_with()).daily
    assert daily["ET_SHAW"].isna().tolist() == [True, False, False]


@pytest.mark.parametrize("model", MODELS)
def test_sensors_under_a_tall_crop_are_moved_above_it(model):
    used = [
        interrow.simulate(days_of(4), site_with(canopy=CROP | {"height": height}), model=model)
        .daily[f"ET_{model.upper()}"]
        .sum()
        for height in (2.0, 3.5)
    ]
    assert used[1] == pytest.approx(used[0], rel=0.2)


def test_roots_take_water_where_their_weight_is():
    def final_water(weights):
        horizons = [
            {"bottom": bottom, "texture": "loam", "root_weight": weight}
            for bottom, weight in zip((0.2, 0.6, 1.0), weights, strict=True)
        ]
        return interrow.simulate(days_of(8), site_with(horizons)).profile["SWC"].to_numpy()[-2:]

    shallow, deep = final_water([1.0, 1.0, 0.0]), final_water([1.0, 0.0, 1.0])
    assert shallow[0] < deep[0] - 3
    assert deep[1] < shallow[1] - 3


@pytest.mark.parametrize(
    ("table", "site", "words"),
    [
        (days_of(3), site_with([]), r"\[\[soil.horizons\]\]"),
        (days_of(3), site_with([{"bottom": 1.0}]), r"horizons\[0\] needs a texture"),
        (days_of(3), site_with([LOAM[0] | {"wilting_point": 0.4}]), "each must be below the next"),
        (days_of(3), site_with(canopy={}), "lai is not known"),
        (days_of(3), site_with(simulate={"end": datetime.date(2025, 7, 1)}), "simulate.end is"),
        (days_of(3), site_with(simulate={"reset": True}), "no measured soil water"),
        (days_of(3).drop(columns="TA_MAX"), site_with(), "no TA_MAX column"),
        (days_of(9).iloc[[0, 1, 7, 8]], site_with(), "missing for 5 days from 2025-06-03"),
        (hours_of(60).iloc[np.r_[:99, -99:0]], site_with(), "gap that cannot be filled"),
        (hours_of(3, 360), site_with(), "3 hours or less"),
        (days_of(3).iloc[:0], site_with(), "no rows"),
    ],
)
def test_what_cannot_be_simulated_is_explained(table, site, words):
    with pytest.raises(interrow.InputError, match=words):
        interrow.simulate(table, site)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("DAY,SWC\n2025-06-02,20", "no column DATE"),
        ("DATE,Moisture\n2025-06-02,20", "no column that can be scored"),
        ("DATE,SWC\n2025-06-02,20", "Add columns TOP and BOTTOM"),
        ("DATE,TOP,BOTTOM,SWC\n2025-06-02,0,30,20", "line 2: BOTTOM is .30.*metres"),
        ("DATE,TOP,BOTTOM,SWC\n2025-06-02,0,0.3,0.2", "Give it in %"),
        ("DATE,LAI\n2025-06-02,2\n2025-06-03,wet", "line 3: LAI is .wet"),
        ("DATE,LAI\n2025-06-02,40", "from 0 to 15"),
        ("DATE,GRAIN (bu/ac)\n2025-06-02,40", 'unit "bu/ac" of GRAIN .* not known'),
        ("DATE,TOP,BOTTOM,SWC\n2025-06-02,,0.3,20", "line 2: TOP is"),
    ],
)
def test_faulty_observations_are_refused(field, text, words):
    with pytest.raises(interrow.InputError, match=f"observed.csv.*{words}"):
        load_observations(observing(field, text))


@pytest.mark.parametrize("model", MODELS)
def test_a_reset_moves_the_profile_to_the_reading_and_is_in_the_budget(field, model):
    text = "DATE,TOP,BOTTOM,SWC\n2025-06-03,0,0.3,30\n2025-06-03,0.3,1.2,25\n2030-01-01,0,0.3,9"
    site = observing(field, text, "hour = 24", "[simulate]\nreset = true")
    still = days_of(6, TA_MIN=10.0, TA_MAX=10.0, EA=1.22, SW_IN=0.0)
    result, name = interrow.simulate(still, site, model=model), model.upper()
    assert result.daily[f"STORAGE_{name}"].iloc[2] == pytest.approx(0.3 * 300 + 0.25 * 900, abs=1)
    assert (result.daily[f"RESET_{name}"] != 0).tolist() == [0, 0, 1, 0, 0, 0]
    result.write(field / "out")
    run = json.loads((field / "out/run.json").read_text())
    assert abs(run["water_budget"]["error"]) < 1e-6
    assert run["energy_budget"]["soil_error"] < 0.01
    assert run["scores"][0]["rmse"] > 3  # the reading is scored before the reset


def test_probes_are_scored_and_can_reset():
    table = hours_of(4, SWC_1=np.linspace(20, 19, 96), TS_1=np.linspace(20, 23, 96))
    soil = {"probes": [{"depth": 0.2, "water": "SWC_1", "temperature": "TS_1"}]}
    free, with_reset = (
        interrow.simulate(
            table, site_with(canopy=BARE, soil=soil, simulate={"reset": reset})
        ).intervals
        for reset in (False, True)
    )
    assert free["SWC_1_SHAW"].iloc[72] > 21
    assert with_reset["SWC_1_SHAW"].iloc[72] == pytest.approx(19.24, abs=0.1)
    assert free["TS_1_SHAW"].between(18, 32).all()


@pytest.mark.parametrize("model", MODELS)
def test_a_forecast_gives_the_day_that_a_longer_record_would(field, model):
    (field / "site.toml").write_text(f"{SITE}[simulate]\nallowed_depletion = 0.8")
    site = interrow.load_site(field / "site.toml")
    longer, name = interrow.simulate(days_of(30), site, model=model).daily, model.upper()
    due = (longer[f"DEPLETION_{name}"] > 0.8 * longer[f"AVAILABLE_{name}"]).idxmax()
    forecast = write_days(days_of(25, "2025-06-06"), field / "ahead.csv")
    options = "--model", model, "--forecast", forecast, "-o", field / "out"
    done = command("simulate", field / "site.toml", *options)
    days = (due - pd.Timestamp("2025-06-06")).days
    assert 2 < days < 24
    assert f"Irrigation is due in {days} days, on {due:%Y-%m-%d}" in done.stdout
    assert pd.read_csv(field / "out/daily.csv")["FORECAST"].tolist() == [0] * 6 + [1] * 24


def test_a_daily_forecast_follows_a_record_that_ends_mid_morning():
    record = hours_of(3, 30).iloc[:-27]
    rows = interrow.simulate(record, site_with(), forecast=days_of(4, "2025-06-03")).intervals
    assert (rows["TIMESTAMP_START"].iloc[1:] == rows.index[:-1]).all()
    assert rows.index[-1] == pd.Timestamp("2025-06-07")
    with pytest.raises(interrow.InputError, match="goes on from there"):
        interrow.simulate(record, site_with(), forecast=days_of(4, "2025-07-01"))


def test_the_command_writes_its_files_and_a_page(field):
    (field / "observed.csv").write_text(
        "DATE,TOP,BOTTOM,SWC\n2025-06-02,0,0.3,20\n2025-06-05,0,0.3,17"
    )
    out = field / "out"
    done = command("simulate", field / "site.toml", "--measured", field / "observed.csv", "-o", out)
    assert done.returncode == 0
    (warning,) = done.stderr.splitlines()
    assert "start at field capacity" in warning
    profile = pd.read_csv(out / "profile.csv")
    assert list(profile) == ["DATE", "TOP", "BOTTOM", "SWC", "TS"]
    assert profile["BOTTOM"].tolist() == [0.3, 1.2] * 6
    errors = profile["SWC"][[2, 8]].to_numpy() - [20, 17]
    run = json.loads((out / "run.json").read_text())
    assert run["scores"][0]["efficiency"] == pytest.approx(1 - (errors**2).mean() / 2.25, abs=0.01)
    assert len(run["inputs"]) == 2
    with in_browser(out / "report.html") as page:
        assert page.inner_text("h1") == "<b>North</b>"
        assert page.locator(".picture .hm image").count() == 2
        assert page.locator(".cycle .scatterlayer .trace").count() == 4
        assert "Model efficiency" in page.inner_text("#scores")


def test_the_sweet_corn_example_has_its_layers_and_a_plausible_et():
    site = interrow.load_site(ROOT / "docs/examples/sweet-corn.toml")
    result = interrow.simulate(interrow.load_table(site), site)
    assert result._run.column.edges.tolist() == [0, 0.1, 0.35, 1.0]
    assert 1.5 < result.daily["ET_LSHM"].mean() < 5


def test_changing_the_result_leaves_the_callers_table_alone():
    table = hours_of(2)
    before = table.copy()
    intervals = interrow.simulate(table, site_with(), model="lshm").intervals
    intervals.loc[intervals.index[0], "TA"] = 99.0
    pd.testing.assert_frame_equal(table, before)
