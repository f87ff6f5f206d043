"""Crops match two field trials, with their published cultivars and nothing fitted."""

import pandas as pd
import pytest

import interrow

MAIZE, WHEAT = "florida-maize-growth", "kansas-wheat-growth"
MEASURED = {MAIZE: ("1982-05-12", "1982-07-04", 11_881), WHEAT: ("1982-05-21", "1982-06-23", 4_695)}
pytestmark = pytest.mark.parametrize("model", ["shaw", "lshm"])


def grown(folder, model, irrigation=1.0, rain=1.0):
    site = interrow.load_site(folder / "site.toml")
    irrigations = [
        event.model_copy(update={"depth": irrigation * event.depth})
        for event in site.management.irrigation
    ]
    site = site.model_copy(
        update={"management": site.management.model_copy(update={"irrigation": irrigations})}
    )
    table = interrow.load_table(site)
    return interrow.simulate(table.assign(P=rain * table["P"]), site, model=model).daily


@pytest.mark.parametrize("trial", [MAIZE, WHEAT])
def test_stages_yield_and_leaf_area_match_the_field(data, trial, model):
    daily, (flowered, matured, grain) = grown(data / trial, model), MEASURED[trial]
    for stage, date, days in (("flowering", flowered, 4), ("mature", matured, 6)):
        assert abs((daily["STAGE_CERES"] == stage).idxmax() - pd.Timestamp(date)).days <= days
    assert daily["GRAIN_CERES"].iloc[-1] == pytest.approx(grain, rel=0.12)
    measured = pd.read_csv(data / trial / "measured.csv", index_col=0, parse_dates=True)
    assert ((daily["LAI_CERES"][measured.index] - measured["LAI"]) ** 2).mean() ** 0.5 < 0.95


def test_maize_with_less_irrigation_follows_dssat(data, model):
    """DSSAT 4.8 gives 9,433 kg/ha with half of it, and 2,162 with none."""
    half, none = (
        grown(data / MAIZE, model, fraction)["GRAIN_CERES"].iloc[-1] for fraction in (0.5, 0)
    )
    assert half == pytest.approx(9_433, rel=0.2)
    assert none == pytest.approx(2_162, abs=2_000)


def test_wheat_needs_its_rain_more_than_its_irrigation(data, model):
    """DSSAT 4.8 gives 4,979 kg/ha with no irrigation, and 1,254 with a quarter of the rain too."""
    wet, dry = (
        grown(data / WHEAT, model, 0, fraction)["GRAIN_CERES"].iloc[-1] for fraction in (1, 0.25)
    )
    assert wet == pytest.approx(4_979, rel=0.12)
    assert dry < 0.85 * wet
