"""Likely mistakes in a simulation's site file, observations and forecast are reported."""

import datetime
import json

import numpy as np
import pytest

import interrow
from interrow.qc.screening import screen_table
from interrow.readers.observations import load_observations
from interrow.reports.simulation_summary import simulation_conclusion
from interrow.simulation.run import ColumnRun
from interrow.simulation.setup import prepare_inputs
from tests.conftest import interrow as command
from tests.host.simulation.test_simulate import SITE, observing, write_days
from tests.host.support.columns import BARE, CROP, days_of, hours_of, showers, site_with

KNOWN = {"bottom": 1.2, "texture": "loam", "initial_water": 0.2}


def run_column(site, table=None):
    return ColumnRun(*prepare_inputs(days_of(3) if table is None else table, site))


@pytest.mark.parametrize(
    "text",
    [
        "Date,Top (cm),Bottom (cm),SWC (m3/m3),TS (°F),Grain (t ha-1)\n2025-06-02,0,15,0.2,68,9",
        "DATE,TOP,BOTTOM,SWC,TS,GRAIN\n,mm,mm,%,K,g/m2\n2025-06-02,0,150,20,293.15,900",
    ],
)
def test_observations_are_converted_from_their_stated_units(tmp_path, text):
    observations = load_observations(observing(tmp_path, text))
    assert observations["MEASURED"].tolist() == pytest.approx([20, 20, 9000])
    assert observations["BOTTOM"].iloc[0] == 0.15


@pytest.mark.parametrize(
    "text",
    ["Date,Time,Depth,TS\n2025-06-02,14:30,0.1,25", "TIMESTAMP,DEPTH,TS\n2025-06-02 14:30,0.1,25"],
)
def test_an_observation_may_have_a_time_and_one_depth(tmp_path, text):
    observations = load_observations(observing(tmp_path, text))
    assert observations[["HOUR", "TOP", "BOTTOM"]].to_numpy().tolist() == [[14.5, 0.1, 0.1]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("DATE,ET\n2024-06-02,5", "1 observation outside the simulation"),
        ("DATE,TOP,BOTTOM,SWC\n2025-06-02,0,15,20", "The soil ends at 1.2 m"),
        ("DATE,BIOMASS\n2025-06-02,300", "BIOMASS can be scored only"),
        ("DATE,ET,LAI\n2025-06-02,5,", "LAI holds no values"),
    ],
)
def test_observations_that_go_unscored_are_named(tmp_path, text, words):
    assert any(words in warning for warning in run_column(observing(tmp_path, text)).warnings)


def test_readings_below_the_soil_cannot_reset_it(tmp_path):
    text = "DATE,TOP,BOTTOM,SWC\n2025-06-02,2,3,20"
    with pytest.raises(interrow.InputError, match="Check its dates and depths"):
        run_column(observing(tmp_path, text, more="[simulate]\nreset = true"))


@pytest.mark.parametrize(
    ("site", "words"),
    [
        (site_with([KNOWN | {"bottom": 100}]), "bottom is 100.*metres"),
        (site_with(canopy=CROP | {"root_depth": 120}), "root_depth is 120.*metres"),
        (site_with(canopy=CROP | {"height": 80}), "80 m tall.*metres"),
    ],
)
def test_centimetres_are_refused(site, words):
    with pytest.raises(interrow.InputError, match=words):
        run_column(site)


LAST_YEAR = {"irrigation": [{"date": datetime.date(2024, 6, 2), "depth": 20}]}


@pytest.mark.parametrize(
    ("site", "words"),
    [
        (site_with([KNOWN | {"bottom": 15}]), "15 m deep"),
        (site_with([KNOWN | {"initial_water": 0.02}]), "drier than such a soil gets"),
        (site_with([KNOWN | {"texture": "clay"}]), "set soil.horizons[0].conductivity"),
        (site_with(), "start at field capacity"),
        (site_with([KNOWN], CROP | {"height": 12}), "above the sensors at 2 m"),
        (site_with([KNOWN], station={"longitude": 105}), "West is negative"),
        (site_with([KNOWN], management=LAST_YEAR), "No irrigation under [management]"),
    ],
)
def test_a_likely_mistake_gets_one_warning(site, words):
    (warning,) = run_column(site, days_of(3, P=showers(3, 3, 60))).warnings
    assert words in warning


def test_bare_soil_is_never_due():
    run = run_column(site_with([KNOWN | {"initial_water": 0.12}], BARE))
    assert run.daily["DEPLETION_SHAW"].iloc[-1] > 0.5 * run.daily["AVAILABLE_SHAW"].iloc[-1]
    assert simulation_conclusion(run)[0] == "Irrigation is not due"


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"TA_MIN": 30.0, "TA_MAX": 14.0}, ["swapped"]),
        ({"P": showers(40, 5, 8).cumsum()}, ["running total"]),
        ({"P": showers(40, 5, 8)}, []),
        ({"P": np.tile([0.2, 0.2, 0.2, 0.4, 0.4], 8)}, []),
    ],
)
def test_mistaken_weather_is_diagnosed(columns, words):
    issues = screen_table(days_of(40, **columns), site_with()).issues
    assert all(word in issue.message for word, issue in zip(words, issues, strict=True))


def test_a_wind_run_is_recognised(tmp_path):
    write_days(days_of(6, WS=170.0), tmp_path / "weather.csv")
    (tmp_path / "site.toml").write_text(SITE)
    with pytest.raises(interrow.InputError, match='unit = "km/day"'):
        interrow.load_table(interrow.load_site(tmp_path / "site.toml"))


def test_a_fuller_sensor_is_offered(tmp_path):
    table = hours_of(4).rename(columns={"WS": "WS_2"})
    table["WS_1"] = table["WS_2"].where(np.arange(96) < 48)
    interrow.run(table, site_with()).write(tmp_path)
    assert "WS_2 is fuller: to use it, map it as WS" in (tmp_path / "run.json").read_text()


@pytest.mark.parametrize("rain", ["Rain\n2025-06-03,14,30,1\n", "P\n2025-06-03,14,30,25.4\n"])
def test_a_forecast_need_not_have_the_loggers_columns(tmp_path, rain):
    record = hours_of(2).drop(columns="TIMESTAMP_START").rename(columns={"TA": "AirT", "P": "Rain"})
    record.to_csv(tmp_path / "weather.csv")
    keys = 'interval = 3600\ncolumns = { TA = "AirT", P = { from = "Rain", unit = "in" } }\n'
    (tmp_path / "site.toml").write_text(SITE.replace("[canopy]", f"{keys}[canopy]"))
    (tmp_path / "ahead.csv").write_text(f"DATE,TA_MIN,TA_MAX,{rain}2025-06-04,14,30,0")
    options = "--forecast", tmp_path / "ahead.csv", "-o", tmp_path / "out"
    assert "with 2 days of forecast" in command("simulate", tmp_path / "site.toml", *options).stdout
    run = json.loads((tmp_path / "out/run.json").read_text())
    assert run["water_budget"]["rain"] == pytest.approx(25.4)
