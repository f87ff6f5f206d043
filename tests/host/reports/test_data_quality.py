"""Gaps, flags and closure reach the terminal, run.json and the report."""

import json

import numpy as np
import pandas as pd
import pytest

import interrow
from interrow.cli.run import run_site
from interrow.models import shared_work
from tests.browser import in_browser
from tests.host.support.tables import CANOPY, as_csv, site_with, weather


@pytest.fixture
def out(tmp_path):
    """The outputs of data from noon, in which TA lacks two hours and eight probes each err once."""
    table = weather(days=4).iloc[24:]
    net = 0.7 * table["SW_IN"] - table["TA"]
    table = table.assign(NETRAD=net, G=0.1 * net, H=0.22 * net, LE=0.5 * net)
    table.loc[table.index[-30:-26], "TA"] = np.nan
    for probe in range(1, 9):
        table[f"TS_{probe}"] = table["T_CANOPY"].mask(table.index == table.index[30], 500)
    (tmp_path / "data.csv").write_text(as_csv(table))
    run_site(site_with(tmp_path, CANOPY).path, [tmp_path / "data.csv"], tmp_path / "out")
    return tmp_path / "out"


def test_the_terminal_is_brief_and_run_json_is_complete(capsys, out):
    printed, run = capsys.readouterr(), json.loads((out / "run.json").read_text())
    assert printed.err.count("Warning:") == 6
    assert f"And {len(run['warnings']) - 6} more warnings" in printed.err
    marked = [line[:10] for line in printed.out.splitlines() if "*" in line]
    assert marked[-2:] == ["2026-07-04", "* Gaps wer"]
    assert "2026-07-03" not in marked
    shares = run["quality"]["columns"]
    assert list(shares["TA"].values()) == pytest.approx([164 / 168, 0, 4 / 168], abs=1e-6)
    assert shares["TS_1"]["flagged"] == pytest.approx(1 / 168, abs=1e-6)
    assert run["closure"]["all_rows"]["ratio"] == pytest.approx(0.8)
    assert run["closure"]["corrected"]["ratio"] == pytest.approx(1)


def test_the_report_shows_quality_in_a_browser(out):
    with in_browser(out / "report.html") as page:
        assert "with gaps filled" in page.inner_text(".headlines")
        assert "Gaps filled" in page.text_content("#answer .legend")
        assert page.locator("#quality li").count() == 5
        assert all(page.inner_text("main").count(f"TS_{n} is outside") == 1 for n in range(1, 9))
        assert "As measured\t0.80\t0.80" in page.inner_text("#closure table")
        assert page.locator("#closure-plot .point").count() == 168
        strip = page.locator("canvas[aria-label^='TA:']")
        for fraction, words in ((0.1, "01: 0 % flagged, 0 %"), (0.9, "04: 0 % flagged, 8 %")):
            strip.hover(position={"x": fraction * strip.bounding_box()["width"], "y": 5})
            assert page.inner_text(".calendar output") == f"TA, 2026-07-{words} missing"
        bottom_pixel = "c => [...c.getContext('2d').getImageData(c.width - 9, 15, 1, 1).data]"
        assert max(strip.evaluate(bottom_pixel)[:3]) < 80


def test_passes_that_share_their_work_give_the_same_results(tmp_path, monkeypatch):
    site = site_with(tmp_path, CANOPY + "width = 0.4\nrow_spacing = 0.76\n")
    table = weather(days=3).assign(
        LAI=np.repeat([1, 1.5, 2, 2.2], 36), SW_OUT=lambda rows: rows.SW_IN / 5
    )
    alone = interrow.run(table, site)
    monkeypatch.setattr(shared_work, "BLOCK_ROWS", 50)
    sharing = interrow.run(table, site)
    pd.testing.assert_frame_equal(sharing.intervals, alone.intervals, check_exact=True)
    pd.testing.assert_frame_equal(sharing.daily, alone.daily, check_exact=True)
