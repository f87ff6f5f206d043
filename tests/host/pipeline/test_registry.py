"""A run tries every registered model, and sums, fills, compares and scores what each one gives."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import interrow
from interrow.inputs.daily import DayGroups
from interrow.inputs.table import Inputs
from interrow.models import cwsi
from interrow.models.base import ModelSpec, Tables
from interrow.pipeline import registry
from interrow.pipeline.registry import MODELS
from interrow.pipeline.run import run_models
from interrow.reports.summary import compare_methods
from tests.browser import in_browser
from tests.host.models.test_flux_methods import BOWEN
from tests.host.models.test_soil_heat_methods import SOIL, heat_wave, probes
from tests.host.support.tables import CANOPY, site_with, weather

# These need sensors or settings beyond the weather and a canopy.
NEED_SETTING_UP = {
    "bowen", "combination", "crop_coefficients", "diffusivity", "dry_reference",
    "lysimeter", "microlysimeter", "sap_flow", "water_balance",
}  # fmt: skip


def station(days=3):
    """Return weather with a Bowen ratio of 0.5 by day, and gradients of the wrong sign at night."""
    table = weather(days=days)
    net = 0.7 * table["SW_IN"] - 40
    levels = {"TA_1": table["TA"], "TA_2": table["TA"] + 1, "EA_1": 1.2 + net / 1e4}
    table = table.assign(**levels, EA_2=levels["EA_1"] + 0.117, NETRAD=net, G=0.1 * net)
    return table.assign(LE=np.maximum(0.6 * net, 0))


def test_a_rejected_night_is_filled_and_marked(tmp_path):
    daily = interrow.run(station(), site_with(tmp_path, BOWEN)).daily
    np.testing.assert_allclose(daily["ET_BOWEN"], daily["ET"], rtol=0.01)
    assert daily["ET_BOWEN_FILLED"].between(0.4, 0.5).all()
    unfilled = interrow.run(station(), site_with(tmp_path, BOWEN + "[filling]\nenabled = false"))
    assert unfilled.daily["ET_BOWEN"].isna().all()


def test_a_day_mostly_rejected_in_daylight_has_no_total(tmp_path):
    table = station()
    table.loc["2026-07-02 08:00":"2026-07-02 17:00", "TA_2"] -= 3
    daily = interrow.run(table, site_with(tmp_path, BOWEN)).daily
    assert list(daily["ET_BOWEN"].isna()) == [False, True, False]


def test_swapped_levels_are_noticed(tmp_path):
    swapped = BOWEN.replace("lower", "x").replace("upper", "lower").replace("x =", "upper =")
    assert any(
        "swapped" in note for note in run_models(station(), site_with(tmp_path, swapped)).notes
    )


def test_only_what_was_asked_for_is_reported_as_skipped(tmp_path):
    plain = run_models(weather(), site_with(tmp_path, CANOPY))
    assert not set(plain.skip_reasons) & NEED_SETTING_UP
    assert set(plain.unconfigured) >= NEED_SETTING_UP
    assert set(plain.columns_used) >= {"radiation", "one_source", "recursive"}
    asked = run_models(weather(), site_with(tmp_path, BOWEN))
    assert asked.skip_reasons["bowen"].startswith('bowen.lower.temperature names "TA_2"')


def test_modelled_longwave_is_not_taken_for_a_measurement(tmp_path):
    site = site_with(tmp_path)
    assert not run_models(weather(), site).scores
    assert (
        len({score.modelled for score in run_models(weather().assign(LW_IN=350.0), site).scores})
        == 4
    )


@pytest.mark.parametrize("is_daily", [False, True])
@pytest.mark.parametrize("reads", ["TA", "LE"])
def test_a_new_method_is_summed_compared_and_scored(tmp_path, monkeypatch, is_daily, reads):
    def compute(inputs):
        inputs.required(reads)
        if is_daily:
            return Tables(
                daily=pd.DataFrame({"ET_NEW": [4.8, np.nan, 4.8]}, DayGroups(inputs).dates)
            )
        return Tables(
            inputs.make_frame({"ET_NEW": np.where(np.arange(len(inputs)) == 60, np.nan, 0.1)})
        )

    monkeypatch.setitem(MODELS, "new", ModelSpec(name="new", title="New", compute=compute))
    results = run_models(station(), site_with(tmp_path))
    measured, *_, new = compare_methods(results)["ET"]
    assert (new.common_days, new.total) == (2, pytest.approx(9.6))
    assert new.difference == pytest.approx(9.6 - measured.total * 2 / 3)
    assert any(score.modelled == "ET_NEW" for score in results.scores) == (reads != "LE")


def test_a_run_validates_its_table_once(tmp_path, monkeypatch):
    validated, tables = Inputs.validated, []
    monkeypatch.setattr(
        Inputs, "validated", lambda table, site: tables.append(table) or validated(table, site)
    )
    run_models(station(), site_with(tmp_path, CANOPY + BOWEN + "[irrigation]"))
    assert len(tables) == 1


@pytest.mark.parametrize(
    ("modules", "message"),
    [(["bowen", "scores"], "declares no model"), (["bowen", "cwsi"], "reuses")],
)
def test_a_wrongly_listed_module_is_refused(monkeypatch, modules, message):
    monkeypatch.setattr(registry, "_MODEL_MODULES", modules)
    monkeypatch.setattr(cwsi, "MODEL", replace(cwsi.MODEL, name="bowen"))
    with pytest.raises(ValueError, match=message):
        registry._collect_models()


def test_the_report_sets_the_estimates_side_by_side(tmp_path):
    table = station().join(heat_wave()[0].drop(columns="TIMESTAMP_START"))
    interrow.run(table, site_with(tmp_path, CANOPY + BOWEN + SOIL + probes())).write(tmp_path)
    listed = json.loads((tmp_path / "run.json").read_text())["comparisons"]["ET"]
    expected = ["ET", "ET_TSEB_PM", "ET_TSEB_PT", "ET_BOWEN", "ET_ONE_SOURCE", "ET_RECURSIVE"]
    assert [estimate["column"] for estimate in listed if estimate["column"] in expected] == expected
    with in_browser(tmp_path / "report.html") as page:
        assert page.locator("#side-by-side tr").count() == 1 + len(listed)
        assert page.locator("#field-methods .cartesianlayer").count() >= 9
