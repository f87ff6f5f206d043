"""The pivot's demo, its scores, and the simulated field under the pivot."""

import numpy as np
import pandas as pd
import pytest

from interrow.site.file import load_site
from interrow_hil.demo.pivot import SEED, SITE_FILE
from interrow_hil.demo.pivot_scores import (
    DetectionCounts,
    compare_strategies,
    format_comparison,
    zone_truth,
)
from interrow_hil.demo.pivot_season import Field, irrigate_by_prescription
from interrow_hil.demo.station import START
from interrow_hil.field.signals import simulate_field
from tests.conftest import interrow

SITE = load_site(SITE_FILE)


def with_pivot(**changes):
    return SITE.model_copy(update={"pivot": SITE.pivot.model_copy(update=changes)})


def no_water_use(*arguments):
    """Skip the zones' ET, which takes most of the loop's time and affects no decision."""
    return dict.fromkeys(("ET", "EVAP", "TRANSP"), arguments[-1].surface * np.nan)


@pytest.fixture(scope="module")
def months():
    """Each seed has its own soil, weather and sensors. None helped to choose the thresholds."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("interrow.irrigation.zones.zone_water_use", no_water_use)
        fields = [Field(SITE, 30, SEED + number) for number in range(3)]
        return [(field, irrigate_by_prescription(field)) for field in fields]


@pytest.mark.long
def test_stressed_zones_are_flagged_and_others_are_not(months):
    """Over the fields together: a single one can fall short, by its sensors' biases."""
    counts = []
    for field, (season, logged, decisions) in months:
        assert logged.filter(like="T_CANOPY").isna().any().all()
        counts.append(DetectionCounts.from_season(season, decisions, SITE.irrigation.thresholds[0]))
        print(f"\nSeed {field.seed}. {counts[-1]}")
    total = DetectionCounts(*np.sum(counts, axis=0))
    print(f"\nTogether. {total}")
    assert min(total.stressed, total.unstressed) > 1000
    assert total.hits >= 0.9 * total.stressed
    assert total.false_alarms <= 0.05 * total.unstressed


@pytest.mark.long
def test_prescriptions_use_less_water_than_weekly_refills(months):
    field, loop = months[0]
    summaries = compare_strategies(field, loop.season)
    print(f"\n{format_comparison(summaries)}")
    prescribed, refilled, same_water = summaries.values()
    assert same_water.irrigation == pytest.approx(prescribed.irrigation, rel=0.01)
    assert 0 < prescribed.irrigation < refilled.irrigation


@pytest.mark.long
def test_the_machine_waters_only_as_prescribed_and_within_its_capacity(months):
    _, (season, logged, decisions) = months[0]
    applied = zone_truth(season)["IRRIGATION"].to_numpy().reshape(30, -1)
    ordered = decisions["DEPTH"].fillna(0).to_numpy().reshape(30, -1)
    assert not applied[0].any()
    assert (applied.cumsum(axis=0)[1:] <= ordered.cumsum(axis=0)[:-1] + 1e-9).all()
    assert logged["IRRIGATION"].max() == pytest.approx(12 / 720, abs=1e-4)


def test_the_folder_runs_again_to_the_decisions_that_were_applied(tmp_path):
    process = interrow("demo", "--pivot", "--days", 3, "-o", tmp_path)
    assert process.returncode == 0, process.stderr
    assert "no firmware or broker" in process.stderr
    assert "Simulated" in process.stdout
    assert interrow("run", tmp_path / "site.toml", "-o", tmp_path / "again").returncode == 0
    assert (tmp_path / "zones.csv").read_text() == (tmp_path / "again/zones.csv").read_text()

    zones, truth = (pd.read_csv(tmp_path / name) for name in ("zones.csv", "truth.csv"))
    decisions = irrigate_by_prescription(Field(SITE, 3, SEED)).decisions
    np.testing.assert_array_equal(zones["DEPTH"], decisions["DEPTH"])
    np.testing.assert_array_equal(zones.iloc[:, :5], truth.iloc[:, :5])


def test_a_broker_is_refused(tmp_path):
    process = interrow("demo", "--pivot", "--broker", "mqtt://127.0.0.1:1", "-o", tmp_path)
    assert (process.returncode, "no broker" in process.stderr) == (2, True)


def test_a_users_own_data_are_not_replaced(tmp_path):
    (tmp_path / "logged.csv").write_text("mine")
    assert interrow("demo", "--pivot", "-o", tmp_path).returncode == 1
    assert (tmp_path / "logged.csv").read_text() == "mine"


def test_a_part_circle_goes_to_and_fro_over_dry_patches():
    series = simulate_field(with_pivot(arc=[270, 90], water="AUX_1"), START, 86400, 1).series
    angle, noon = series["PIVOT_ANGLE"], slice(660, 840)
    assert (angle.min(), angle.max()) == pytest.approx((270, 450), abs=0.5)
    bearing = np.degrees(np.arctan2(series["GPS_EAST"], series["GPS_NORTH"]))
    np.testing.assert_allclose(bearing, angle - 360, atol=1e-6)
    np.testing.assert_array_equal(series["AUX_1"][1:] > 0, np.diff(series["IRRIGATION"]) > 0)
    excess = np.array([series[irt.column] - series["T_CANOPY_REF"] for irt in SITE.pivot.irts])
    assert excess[:, noon].max() > 3
    assert abs(np.median(excess[:, noon])) < 0.5


def test_an_irt_that_looks_behind_the_spray_sees_cool_leaves():
    behind = [irt.model_copy(update={"looks": -90}) for irt in SITE.pivot.irts]
    series = simulate_field(with_pivot(irts=behind), START, 86400, 3).series  # a dry day
    assert np.median((series["T_CANOPY_8"] - series["T_CANOPY_REF"])[900:1020]) < -2
