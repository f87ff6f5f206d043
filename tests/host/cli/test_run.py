"""Tests of `interrow run`: its output files, its errors and its report."""

import hashlib
import json

import pandas as pd
import pytest

from interrow.errors import InputError
from interrow.files import replace_files
from interrow.models.scores import compute_score
from tests.browser import in_browser
from tests.conftest import interrow
from tests.host.support.tables import CANOPY, as_csv, site_with, weather

NAME = "</script><b>North</b> & 'co'"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    table = weather(days=3).rename(columns={"TA": "TA_1_1_1"}).assign(TA_1_2_1=0.0)
    table = table.assign(LE=0.45 * table["SW_IN"], H=0.1 * table["SW_IN"]).drop(table.index[60])
    (tmp_path / "data.csv").write_text(as_csv(table))
    site_with(tmp_path, f'name = "{NAME}"\n[[input]]\nfiles = ["data.csv"]\n{CANOPY}')
    done = interrow("run", "site.toml", "-o", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Report: out/report.html" in done.stdout
    return tmp_path


def test_a_run_writes_two_tables_a_report_and_run_json(folder):
    out = folder / "out"
    assert set(contents(out)) == {"intervals.csv", "daily.csv", "report.html", "run.json"}
    assert (
        (out / "intervals.csv")
        .read_text()
        .splitlines()[1]
        .startswith("2026-07-01 00:00,2026-07-01 00:30,")
    )
    daily = pd.read_csv(out / "daily.csv", index_col="DATE")
    assert daily["ET_TSEB_PM"].count() == 3
    assert daily["ET_TSEB_PM_FILLED"].to_dict() == pytest.approx(
        {"2026-07-01": 0, "2026-07-02": 1 / 48, "2026-07-03": 0}
    )
    run = json.loads((out / "run.json").read_text())
    assert (
        run["inputs"][0]["sha256"] == hashlib.sha256((folder / "data.csv").read_bytes()).hexdigest()
    )
    assert run["models_run"]["tseb_pt"]["columns"]["TA"] == "TA_1_1_1"
    assert "pits" in run["models_skipped"]["calorimetry"]
    assert run["settings"]["models"]["soil_heat_ratio"] == 0.35
    assert {"LE_TSEB_PM", "H_TSEB_PT", "ET_TSEB_PM"} <= {
        score["modelled"] for score in run["scores"]
    }


def test_bad_input_gives_one_message_and_leaves_the_outputs(folder):
    before = contents(folder / "out")
    (folder / "kelvin.csv").write_text(as_csv(weather().assign(TA=295)))
    (folder / "typo.toml").write_text("[sight]")
    for arguments in (
        ["absent.toml"],
        ["typo.toml"],
        ["site.toml", "absent.csv"],
        ["site.toml", "kelvin.csv"],
    ):
        done = interrow("run", *arguments, "-o", "out", cwd=folder)
        assert done.returncode == 1
        assert done.stderr.startswith(arguments[-1])
        assert done.stderr.count("\n") == 1
    assert contents(folder / "out") == before
    assert interrow("run", "--no-such-flag").returncode == 2


def test_an_input_is_never_replaced_by_an_output(folder):
    (folder / "data.csv").rename(folder / "daily.csv")
    done = interrow("run", "site.toml", "daily.csv", "-o", ".", cwd=folder)
    assert done.returncode == 1
    assert "is an input" in done.stderr


def test_a_failed_write_replaces_nothing(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(InputError, match="cannot write"):
        replace_files(tmp_path, {"a": lambda path: path.write_text("new"), "b": lambda path: None})
    assert contents(tmp_path) == {"a": b"old"}


def test_scores_match_plain_arithmetic():
    score = compute_score(
        ("", "", ""),
        pd.Series([2, 2, 5, None]).to_numpy(float),
        pd.Series([1, 2, 3, 4]).to_numpy(float),
    )
    assert score[3:] == pytest.approx((3, (5 / 3) ** 0.5, 1, 1, 1 - 3 / 5, 1 - 5 / 2))


def test_the_report_shows_its_plots_and_zooms_them_together(folder):
    with in_browser(folder / "out/report.html") as page:
        assert page.inner_text("h1") == NAME
        assert page.locator(".headlines dt").all_inner_texts()[:3] == [
            "Evapotranspiration",
            "Transpiration",
            "Evaporation",
        ]
        assert page.locator(".plot").count() == page.locator(".plot .cartesianlayer").count() >= 8
        assert "no [[soil.pits]]" in page.inner_text("#models")
        assert "Index of agreement" in page.inner_text("#scores")

        last_range = "[...document.querySelectorAll('#balance .plot')].pop().layout.xaxis.range[0]"
        assert page.evaluate(last_range).startswith("2026-07-01T00:30")
        plot = page.locator("#balance .plot").first
        plot.scroll_into_view_if_needed()
        box = plot.bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 150)
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] * 0.7, box["y"] + 150, steps=5)
        page.mouse.up()
        page.wait_for_function(f"() => {last_range}.startsWith('2026-07-02')")
