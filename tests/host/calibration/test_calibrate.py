"""Calibration recovers known values, reports honest errors and explains mistakes."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import interrow
from tests.browser import in_browser
from tests.conftest import interrow as command
from tests.host.support.fits import FIELD, GUESS, NOISE, TRUTH, balance_site, calibrated, noise
from tests.host.support.tables import CANOPY, as_csv, site_with, weather

NAME = "</script><b>North</b>"
NO_EFFECT = '{ key = "models.priestley_taylor", bounds = [1, 2] },'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    site = balance_site(folder / "in [1]", "starts = 2\nfitting = { end = 2026-07-02 }", NO_EFFECT)
    site.path.write_text(site.path.read_text().replace("[site]", f'[site]\nname = "{NAME}"'))
    done = command("calibrate", "in [1]/site.toml", "-o", "out", "--workers", 1, cwd=folder)
    assert done.returncode == 0, done.stderr
    assert "Fitting: 100 %" in done.stderr
    assert "models.priestley_taylor is not determined" in done.stderr
    return folder


def test_known_values_are_recovered_within_their_errors(folder):
    parameters = pd.read_csv(folder / "out/parameters.csv")
    fitted, no_effect, truth = parameters[:3], parameters.iloc[3], np.array(list(TRUTH.values()))
    print(fitted)
    assert (abs(fitted["FITTED"] - truth) < 2.5 * fitted["STANDARD_ERROR"]).all()
    assert (fitted["STANDARD_ERROR"] < 0.1 * truth).all()
    assert (fitted["STATUS"] == "determined").all()
    assert (no_effect["FITTED"], no_effect["STATUS"]) == (1.26, "no effect")
    scores = pd.read_csv(folder / "out/scores.csv", index_col=["PERIOD", "TARGET"])
    assert scores.loc["fitting", "N"].eq(48).all() and scores.loc["validation", "N"].eq(24).all()
    assert scores.loc["fitting", "RMSE_AFTER"].to_dict() == pytest.approx(NOISE, rel=0.25)


def test_the_fitted_file_keeps_comments_and_gives_the_fitted_scores(folder):
    text = (folder / "out/fitted.toml").read_text()
    assert all(comment in text for comment in ("# from the mast", "# Sampled on", "# a guess"))
    assert "priestley_taylor =" not in text
    site = interrow.load_site(folder / "out/fitted.toml")
    modelled = interrow.run(interrow.load_table(site), site).intervals["LE_TSEB_PM"]
    pairs = pd.read_csv(folder / "out/pairs.csv").query("TARGET == 'LE'")
    assert pairs["AFTER"].to_numpy() == pytest.approx(modelled.to_numpy(), rel=1e-4, abs=1e-3)
    assert not list((folder / "out").glob(".*"))
    again = command("calibrate", "out/fitted.toml", "-o", "out", cwd=folder)
    assert again.returncode == 1 and "is an input" in again.stderr


def test_the_report_shows_the_fit_and_shades_the_validation(folder):
    with in_browser(folder / "out/report.html") as page:
        assert page.inner_text("h1") == NAME
        assert "3 of 4" in page.inner_text(".headlines")
        assert page.locator(".plot").count() == page.locator(".plot .cartesianlayer").count() == 8
        shaded = page.evaluate("document.querySelector('.plot').layout.shapes")
        assert [(shape["x0"], shape["x1"]) for shape in shaded] == [
            ("2026-07-03T01:00:00", "2026-07-04T00:00:00")
        ]


def test_validation_measurements_do_not_affect_the_fit(tmp_path):
    site = balance_site(tmp_path, "starts = 1\nvalidation = { start = 2026-07-02 }", days=2)
    table = interrow.load_table(site)
    spoilt = table.assign(H=table["H"] - np.repeat([0, 60], 24))
    first, second = (interrow.calibrate(data, site) for data in (table, spoilt))
    pd.testing.assert_frame_equal(first.parameters, second.parameters)
    assert any("H is worse" in warning for warning in second.warnings)


def plate_site(folder, settings, errors):
    """Return a plate's readings, and a site where G is 1.2 times them and no heat is stored."""
    plate = 60 * np.sin(np.arange(len(errors)) * np.pi / 12)
    table = weather(days=len(errors) // 24, minutes=60)[["TIMESTAMP_START"]]
    table = table.assign(PLATE=plate, TS=20.0, SWC=25.0, G=1.2 * plate + errors)
    (folder / "data.csv").write_text(as_csv(table.assign(G_2=1.5 * plate)))
    return plate, site_with(
        folder,
        f"""
[[input]]
files = "data.csv"
columns = {{ G_PLATE = "PLATE" }}
[checks]
exclude = false
[soil]
bulk_density = 1.3
pits = [{{ name = "1", plate = "G_PLATE", layers = [{{ bottom = 0.08, temperature = "TS", water = "SWC" }}] }}]
[calibrate]
model = "calorimetry"
starts = 1
parameters = [{{ key = "input[0].columns.G_PLATE.scale", bounds = [0.5, 2] }}]
{settings}""",
    )


def test_a_linear_model_has_the_textbook_slope_and_error(tmp_path):
    errors = 5 * np.tile([1.0, -1.0], 48)
    plate, site = plate_site(tmp_path, "", errors)
    fit = calibrated(site)
    x, y = plate[1:-1], (1.2 * plate + errors)[1:-1]  # the ends have no storage term
    slope = x @ y / (x @ x)
    error = np.sqrt(((y - slope * x) ** 2).sum() / (len(x) - 1) / (x @ x))
    assert fit.parameters.iloc[0][["FITTED", "STANDARD_ERROR"]].tolist() == pytest.approx(
        [slope, error], rel=1e-3
    )
    fit.write(tmp_path / "out")
    column = interrow.load_site(tmp_path / "out/fitted.toml").input[0].columns["G_PLATE"]
    assert (column.source, column.scale) == ("PLATE", fit.parameters["FITTED"].iloc[0])


def test_weights_set_the_influence_of_each_target(tmp_path):
    both = '{ variable = "G", error = 10, weight = 2 }, { variable = "G_2", error = 10 }'
    fit = calibrated(plate_site(tmp_path, f"targets = [{both}]", np.zeros(48))[1])
    assert fit.parameters["FITTED"].iloc[0] == pytest.approx((2 * 1.2 + 1.5) / 3, abs=1e-3)


def test_lasting_errors_widen_the_standard_error_as_theory_says(tmp_path):
    plate, site = plate_site(tmp_path, "", 5 * noise(1, 960, 0.8))
    lags = abs(np.subtract.outer(*[np.arange(960)] * 2))
    exact = 5 * np.sqrt(plate @ 0.8**lags @ plate) / (plate @ plate)
    assert exact > 1.8 * 5 / np.sqrt(plate @ plate)
    assert calibrated(site).parameters["STANDARD_ERROR"].iloc[0] == pytest.approx(exact, rel=0.15)


def site_with_calibrate(folder, text):
    balance_site(folder, days=2)
    return site_with(folder, f"{FIELD.format(**GUESS)}\n[calibrate]\n{text}")


def test_confounded_parameters_and_bounds_are_reported(tmp_path):
    site = site_with_calibrate(
        tmp_path,
        """starts = 1
iterations = 8
targets = [{ variable = "NETRAD", daytime = true }, { variable = "G" }]
parameters = [
  { key = "canopy.optics.soil_reflectance[*]", bounds = [0.01, 0.6] },
  { key = "models.soil_heat_ratio", bounds = [0.01, 0.1] },
]""",
    )
    fit = calibrated(site)
    assert fit.parameters["STATUS"].tolist() == ["confounded", "confounded", "at a bound"]
    assert fit.correlations.iloc[0, 1] < -0.95
    assert fit.scores.loc[("NETRAD by day", "fitting"), "N"] == 26


def test_failed_runs_are_recorded_and_the_rest_go_on(tmp_path):
    """Leaves cannot reflect over 0.66 where they transmit 0.33."""
    wide = '{ key = "canopy.optics.leaf_reflectance[1]", bounds = [0.1, 1] }'
    fit = calibrated(site_with_calibrate(tmp_path, f"iterations = 4\nparameters = [{wide}]"))
    fit.write(tmp_path / "out")
    record = json.loads((tmp_path / "out/calibration.json").read_text())
    assert record["failed_runs"] and all(record["starts"])
    for run in record["failed_runs"]:
        assert run["values"]["canopy.optics.leaf_reflectance[1]"] > 0.66
        assert "to absorb" in run["error"]
    assert record["misfit"]["after"] < record["misfit"]["before"]


def test_the_interrows_heat_flux_ratio_is_recovered(tmp_path):
    rows = f"{CANOPY}width = 0.4\nrow_spacing = 0.76\n[models]\n"
    true_site, table = site_with(tmp_path, f"{rows}normalized_ratio = 0.2"), weather(minutes=60)
    table["G"] = interrow.run(table, true_site).intervals["G0_INTERROW"] + 3 * noise(0, 48)
    ratio = '{ key = "models.normalized_ratio", bounds = [0.1, 0.5] }'
    text = f'{rows}[calibrate]\nmodel = "sections"\nstarts = 1\nparameters = [{ratio}]'
    parameter = interrow.calibrate(table, site_with(tmp_path, text)).parameters.iloc[0]
    assert abs(parameter["FITTED"] - 0.2) < 2.5 * parameter["STANDARD_ERROR"] < 0.02


def test_a_crop_coefficient_is_recovered_from_daily_water_use(tmp_path):
    def site(peak, text=""):
        soil = '[[soil.horizons]]\nbottom = 1\ntexture = "loam"\n'
        crop = f'{CANOPY}crop = "maize"\nplanted = 2026-04-01\n{soil}'
        return site_with(
            tmp_path, f"{crop}[crop_coefficients]\nsingle = [0.3, {peak}, 0.5]\n{text}"
        )

    table = weather(days=6, minutes=120).assign(P=1.0)
    used = interrow.crop_coefficient_et(table, site(0.9))["ET_KC_SINGLE"]
    (used + 0.1 * noise(0, 6)).rename("ET").to_csv(tmp_path / "et.csv")
    text = f"""[[observations]]
files = "et.csv"
[calibrate]
model = "crop_coefficients"
starts = 1
{one_parameter("crop_coefficients.single[1]", "[0.5, 1.5]")}"""
    peak = interrow.calibrate(table, site(1.2, text)).parameters.iloc[0]
    assert abs(peak["FITTED"] - 0.9) < 2.5 * peak["STANDARD_ERROR"] < 0.05


@pytest.mark.parametrize("model", ["shaw", "lshm"])
def test_a_soil_is_recovered_from_its_water(tmp_path, model):
    def site(capacity, text=""):
        soil = f"{{ bottom = 0.6, field_capacity = {capacity}, wilting_point = 0.1, initial_water = 0.33 }}"
        return site_with(tmp_path, f"{CANOPY}root_depth = 0.5\n[soil]\nhorizons = [{soil}]\n{text}")

    table = weather(days=12, minutes=120).drop(columns="T_CANOPY").assign(P=0.0)
    profile = interrow.simulate(table, site(0.22), model=model).profile
    profile = profile.assign(SWC=profile["SWC"] + 0.2 * noise(0, 12)).drop(columns="TS")
    profile.to_csv(tmp_path / "water.csv", index=False)
    text = f"""[[observations]]
files = "wat*.csv"
[calibrate]
model = "{model}"
starts = 1
parameters = [{{ key = "soil.horizons[*].field_capacity", bounds = [0.15, 0.32] }}]"""
    fit = interrow.calibrate(table, site(0.28, text))
    capacity = fit.parameters.iloc[0]
    assert abs(capacity["FITTED"] - 0.22) < 2.5 * capacity["STANDARD_ERROR"] < 0.02
    fit.write(tmp_path / "out")
    again = interrow.simulate(table, interrow.load_site(tmp_path / "out/fitted.toml"))
    assert again.profile["SWC"].to_numpy() == pytest.approx(fit.pairs["AFTER"].to_numpy())


LAI = 'parameters = [{ key = "canopy.lai", bounds = [1, 3] }]\n'


def one_parameter(key, bounds="[1, 3]"):
    return f'parameters = [{{ key = "{key}", bounds = {bounds} }}]'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (one_parameter("canopy.lia"), 'canopy has no "lia". Did you mean "lai"?'),
        (one_parameter("canopy.crop"), "is not a number"),
        (
            one_parameter("canopy.optics.soil_reflectance"),
            "such as canopy.optics.soil_reflectance[0]",
        ),
        (one_parameter("canopy.optics.soil_reflectance[2]"), "has [0] to [1]"),
        (one_parameter("models.sections"), "is a whole number"),
        (
            one_parameter("soil.horizons[0].saturation"),
            "inside soil.horizons, which the site file lacks",
        ),
        (one_parameter("calibrate.step"), "not a setting of any model"),
        (one_parameter("canopy..lai"), "must be the path of a setting"),
        (one_parameter("canopy.lai", "[3, 1]"), "needs bounds = [least, greatest]"),
        (one_parameter("canopy.lai", "[1, 30]"), "cannot reach 30"),
        (one_parameter("canopy.lai", "[0, 3], log = true"), "must be above 0"),
        (one_parameter("canopy.root_depth", '[1, 2], tie = "factor"'), "has no value"),
        (
            one_parameter("canopy.lai", '[1, 2] }, { key = "canopy.lai", bounds = [1, 3]'),
            "a second time",
        ),
        (one_parameter("canopy.optics.leaf_reflectance[1]", "[0.8, 0.9]"), "failed at every start"),
        (LAI + 'model = "tseb"', 'Did you mean "tseb_p'),
        (LAI + 'model = "calorimetry"', "cannot run. The site file has no [[soil.pits]]"),
        (LAI + 'targets = [{ variable = "SWC" }]', "gives no SWC"),
        (LAI + 'targets = [{ variable = "T_CANOPY" }]', "is an input of the model"),
        (LAI + 'targets = [{ variable = "LE_SOIL" }]', "not both measured and modelled"),
        (LAI + "fitting = { start = 2027-01-01 }", "no measurement in the fitting period"),
        (LAI + "fitting = { end = 2026-07-02 }\nvalidation = { start = 2026-07-02 }", "overlap"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(interrow.InputError) as caught:
        calibrated(site_with_calibrate(tmp_path, text))
    assert message in str(caught.value)
    assert str(caught.value).startswith(str(tmp_path / "site.toml"))


def test_help_imports_nothing_heavy():
    code = "import sys, interrow.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "pydantic", "scipy", "SALib", "dask", "tomlkit"} & set(loaded)
