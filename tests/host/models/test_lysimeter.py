"""The weighing lysimeter, on simulated records.

Run with -s for the figures of docs/explanation/validation.md.
"""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import interrow
from interrow.pipeline.run import run_models
from tests.host.support.lysimeters import simulated
from tests.host.support.tables import CANOPY, site_with, table_of

HARVEST = "[lysimeter]\nvisits = [{ start = 2026-07-11T14:00:00, end = 2026-07-11T14:10:00 }]\n"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return site_with(tmp_path_factory.mktemp("site"), HARVEST)


def daily_rmse(site, without=(), **layout):
    errors = []
    for seed in range(5):
        table, truth = simulated(seed, seepage=0.2, **layout)
        daily = interrow.lysimeter_et(table.drop(columns=list(without)), site, daily=True)
        errors += list(daily["ET_LYSIMETER"] - truth["ET_LYSIMETER"])
    errors = np.abs(errors)
    rmse = np.sqrt(np.mean(errors**2))
    print(
        layout, without, f"RMSE {rmse:.3f}, worst {errors.max():.2f}, within {(errors < 0.1).sum()}"
    )
    return rmse


@pytest.mark.parametrize(
    ("minutes", "noise"), [(5, 0.02), (5, 0.05), (5, 0.1), (30, 0.03), (60, 0.02)]
)
def test_daily_et_is_within_a_tenth_of_a_millimetre(site, minutes, noise):
    assert daily_rmse(site, minutes=minutes, noise=noise) < 0.1


def test_fewer_sensors_cost_accuracy(site):
    assert daily_rmse(site, ["TA"]) < 0.15
    assert daily_rmse(site, ["TA", "P", "IRRIGATION"]) < 0.5


def test_each_event_goes_to_its_own_column(site):
    table, truth = simulated(seepage=0.2)
    daily = interrow.lysimeter_et(table, site, daily=True)
    np.testing.assert_allclose(daily[truth.columns], truth, atol=0.3)
    flags = interrow.lysimeter_et(table, site)["FLAG_LYSIMETER"]
    expected = {
        "07-01 12:00": "steady",
        "07-03 15:20": "rain",
        "07-04 10:00": "irrigation",
        "07-05 11:05": "drainage",
        "07-07 10:10": "service",
        "07-11 14:05": "service",
    }
    assert {time: flags[f"2026-{time}"] for time in expected} == expected


def test_irrigation_is_found_without_a_meter(site):
    table, truth = simulated()
    daily = interrow.lysimeter_et(table.drop(columns="IRRIGATION"), site, daily=True)
    np.testing.assert_allclose(daily[truth.columns], truth, atol=0.3)


def test_smoothing_steadies_the_rate(tmp_path, site):
    table, calm = simulated()[0], simulated(noise=0)[0]
    raw = site_with(tmp_path, HARVEST + "smoothing = 0")
    truth = interrow.lysimeter_et(calm, raw)["ET_LYSIMETER"]
    smooth, rough = (
        interrow.lysimeter_et(table, variant)["ET_LYSIMETER"] - truth for variant in (site, raw)
    )
    assert smooth.std() < rough.std() / 4


def test_gaps_are_bridged_and_marked_or_left_empty(site):
    table, truth = simulated()
    table.loc["2026-07-02 10:00":"2026-07-02 12:00", "LYSIMETER"] = np.nan
    table = table.drop(table["2026-07-18 06:00":"2026-07-19 12:00"].index)
    daily = interrow.lysimeter_et(table, site, daily=True)
    assert daily["ET_LYSIMETER"].iloc[1] == pytest.approx(truth["ET_LYSIMETER"].iloc[1], abs=0.05)
    assert daily["ET_LYSIMETER_FILLED"].iloc[1] == pytest.approx(25 / 288)
    assert np.flatnonzero(daily["ET_LYSIMETER"].isna()).tolist() == [17, 18]


def test_a_stuck_scale_is_not_taken_for_no_et(site):
    table, _ = simulated()
    table.loc["2026-07-18":, "LYSIMETER"] = 555.0
    results = run_models(table, site)
    assert results.daily["ET_LYSIMETER"][-3:].isna().all()
    assert any("LYSIMETER is stuck" in note for note in results.notes)


def test_kilograms_taken_for_millimetres_are_noticed(site):
    table, _ = simulated()
    for scale, expected in ((1, False), (4, True)):
        results = run_models(table.assign(LYSIMETER=scale * table["LYSIMETER"]), site)
        assert any("If it is in kg" in note for note in results.notes) == expected


def test_daily_weighings_use_the_gauged_rain_and_drainage(site):
    table = table_of(days=3, minutes=1440, LYSIMETER=[500, 494, 505.5], P=[0, 0, 20.0])
    daily = interrow.lysimeter_et(table.assign(DRAINAGE=[0, 0, 4.0]), site, daily=True)
    np.testing.assert_allclose(daily["ET_LYSIMETER"], [np.nan, 6, 4.5])


def test_the_models_are_scored_against_the_lysimeter(tmp_path):
    table = simulated(minutes=30)[0][: 48 * 5]
    results = run_models(table.assign(T_CANOPY=table["TA"]), site_with(tmp_path, CANOPY))
    scored = {
        score.modelled: score.n for score in results.scores if score.measured == "ET_LYSIMETER"
    }
    assert scored["ET_TSEB_PM"] == 5 and "ET_LYSIMETER" not in scored


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from([np.nan, 0, 0, -0.2, -0.3, 0.1, 5, -40]), min_size=1, max_size=100),
    st.sampled_from([5, 60, 180]),
)
def test_any_record_gives_a_result_or_a_reason(site, steps, minutes):
    table = table_of(days=13, minutes=minutes)[: len(steps)]
    table = table.assign(
        LYSIMETER=pd.Series(steps).cumsum().to_numpy(), P=np.equal(steps, 0.1) * 1.0
    )
    if table["LYSIMETER"].count() < 6:
        with pytest.raises(interrow.InputError, match="under 6 usable"):
            interrow.lysimeter_et(table, site)
    elif table["LYSIMETER"].value_counts().max() * minutes < 12 * 60:  # or it may be stuck
        intervals = interrow.lysimeter_et(table, site)
        assert (
            intervals["ET_LYSIMETER"].isna() == (intervals["FLAG_LYSIMETER"] == "missing_input")
        ).all()
        assert not (intervals[["P_LYSIMETER", "DRAINAGE_LYSIMETER"]] < -1e-9).any(axis=None)
