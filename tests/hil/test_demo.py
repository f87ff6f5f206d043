"""`interrow demo` from end to end, and the simulated soil that it is judged by."""

import os
import sqlite3
from math import erfc

import numpy as np
import pandas as pd
import pytest

from interrow.mqtt.broker import find_free_port
from interrow_hil.field.soil import SoilColumns
from tests.conftest import interrow


def check_delivery(folder, days):
    rows = (
        sqlite3.connect(folder / "records.sqlite")
        .execute("SELECT seq, time FROM records")
        .fetchall()
    )
    assert [seq for seq, _ in rows] == list(range(1, 96 * days + 1))
    assert set(np.diff([time for _, time in rows])) == {900}


@pytest.mark.long
def test_three_days_through_the_embedded_broker_match_the_truth(tmp_path, real_interpreter):
    process = interrow("demo", "-o", tmp_path)
    assert process.returncode == 0, process.stderr
    assert "runs on MicroPython" in process.stderr
    assert f"Report: {tmp_path}/report.html" in process.stdout
    check_delivery(tmp_path, 3)

    intervals, truth = (
        pd.read_csv(tmp_path / name, index_col="TIMESTAMP_END")
        for name in ("intervals.csv", "truth.csv")
    )
    assert truth["G"].std() > 20
    assert intervals["G0_LOGGER"].count() == 288
    assert np.sqrt(((intervals["G0_LOGGER"] - truth["G"]) ** 2).mean()) < 10
    for name, tolerance in {"G0": 0.25, "ETO": 0.002, "T_BASELINE": 0.03, "CWSI": 0.005}.items():
        np.testing.assert_allclose(
            intervals[f"{name}_LOGGER"][1:], intervals[name][1:], atol=tolerance
        )
    assert (intervals.filter(regex="_QC$") == 0).all(axis=None)
    assert set(intervals["TS_1_1_1_N"]) == {150}
    daily = pd.read_csv(tmp_path / "daily.csv")
    np.testing.assert_allclose(intervals["ETO_DAY_LOGGER"][95::96], daily["ETO"], atol=0.02)


def test_the_demo_runs_through_mosquitto_and_without_micropython(tmp_path, mosquitto):
    arguments = ("--days", 1, "--broker", f"mqtt://localhost:{mosquitto.port}")
    environment = os.environ | {"INTERROW_NO_MICROPYTHON": "1"}
    process = interrow("demo", *arguments, "-o", tmp_path / "out", env=environment)
    assert process.returncode == 0, process.stderr
    assert "runs on CPython" in process.stderr
    check_delivery(tmp_path / "out", 1)


@pytest.mark.parametrize(
    ("url", "message"), [("http://127.0.0.1", "--broker must be like"), (None, "Cannot reach")]
)
def test_a_bad_broker_is_refused_without_a_traceback(tmp_path, url, message):
    process = interrow(
        "demo",
        "--days",
        1,
        "--broker",
        url or f"mqtt://127.0.0.1:{find_free_port()}",
        "-o",
        tmp_path,
    )
    assert (process.returncode, "Traceback" in process.stderr) == (1, False)
    assert message in process.stderr


def test_a_users_own_site_file_is_not_replaced(tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    assert interrow("demo", "-o", tmp_path).returncode == 1
    assert (tmp_path / "site.toml").read_text() == "mine"


def test_simulated_soil_follows_the_analytic_answer_to_a_constant_flux():
    soil = SoilColumns(1, 1.35, 0.0, 60)
    soil.set_water_content(np.full(len(soil.temperature), 0.25))
    for _ in range(360):
        soil.advance(np.array([100.0]))
    conductivity, capacity, depth = 1.1, 2.051e6, 0.02
    reach = np.sqrt(conductivity / capacity * 21600)
    x = depth / (2 * reach)
    expected = 200 / conductivity * reach * (np.exp(-(x**2)) / np.sqrt(np.pi) - x * erfc(x))
    assert soil.temperature_weights(depth) @ soil.temperature == pytest.approx([expected], rel=0.01)
    assert soil.flux_weights(depth) @ soil.temperature == pytest.approx([100 * erfc(x)], rel=0.01)
