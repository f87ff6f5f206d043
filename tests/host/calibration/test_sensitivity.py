"""Sensitivity indices match those of a weighted sum, for which they are known exactly."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import interrow
from interrow.models.base import Tables
from interrow.pipeline.registry import MODELS
from tests.browser import in_browser
from tests.conftest import interrow as command
from tests.host.support.fits import balance_site
from tests.host.support.tables import CANOPY, site_with, weather


@pytest.fixture
def summed(tmp_path, monkeypatch):
    """A model that returns 4 a + 2 b + c for three settings, and a function to analyse it."""

    def model(inputs):
        settings = inputs.site.models
        if settings.phase_amplitude > model.fails_over:
            raise ZeroDivisionError("too much")
        total = (
            4 * settings.soil_heat_ratio + 2 * settings.normalized_ratio + settings.phase_amplitude
        )
        return Tables(inputs.make_frame({"LE_TSEB_PM": np.full(len(inputs), total)}))

    model.fails_over = 1
    monkeypatch.setitem(MODELS, "tseb_pm", replace(MODELS["tseb_pm"], compute=model))
    keys = ("phase_amplitude", "soil_heat_ratio", "normalized_ratio", "phase_night_ratio")
    varied = ", ".join(f'{{ key = "models.{key}", bounds = [0, 1] }}' for key in keys)
    text = f'[calibrate]\nsamples = 64\ntargets = [{{ variable = "LE" }}]\nparameters = [{varied}]'
    site = site_with(tmp_path, CANOPY + text)
    return model, lambda method: interrow.calibrate(weather(days=1), site, sensitivity=method)


@pytest.mark.parametrize(
    ("method", "expected", "tolerance"),
    [
        ("oat", {"SWING": [4, 2, 1, 0]}, 1e-6),
        ("morris", {"MU_STAR": [4, 2, 1, 0], "SIGMA": [0, 0, 0, 0]}, 1e-5),
        ("sobol", dict.fromkeys(("TOTAL", "FIRST"), (16 / 21, 4 / 21, 1 / 21, 0)), 0.06),
    ],
)
def test_each_method_gives_the_exact_indices_of_a_sum(summed, method, expected, tolerance):
    sensitivity = summed[1](method)
    table = sensitivity.table.loc["mean LE"]
    assert table.index[0] == "models.soil_heat_ratio"
    for name, values in expected.items():
        assert table[name].tolist() == pytest.approx(values, abs=tolerance)
    assert sensitivity.warnings == [
        "models.phase_night_ratio has no effect on any target. Drop it."
    ]


def test_samples_with_a_failed_run_are_left_out(summed):
    model, analyse = summed
    model.fails_over = 0.9
    sensitivity = analyse("morris")
    assert sensitivity.table["MU_STAR"].tolist() == pytest.approx([4, 2, 1, 0], abs=1e-5)
    assert any("ZeroDivisionError: too much" in warning for warning in sensitivity.warnings)
    assert any("of 64 samples had no failed run" in warning for warning in sensitivity.warnings)


def test_the_command_writes_the_ranking_and_its_page(tmp_path):
    balance_site(tmp_path, "samples = 4", days=1)
    done = command(
        "calibrate", "--sensitivity", "site.toml", "-o", "out", "--workers", 1, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "out/sensitivity.csv", index_col=["QUANTITY", "PARAMETER"])
    assert table.loc["mean NETRAD", "MU_STAR"].idxmax() == "canopy.lai"
    with in_browser(tmp_path / "out/sensitivity.html") as page:
        assert page.locator("h2").all_inner_texts()[:2] == ["Misfit", "Mean NETRAD"]
        assert page.locator(".bar span").count() == len(table) == 15
    assert command("calibrate", "site.toml", "-o", "out", "--sensitivity", "x").returncode == 2
