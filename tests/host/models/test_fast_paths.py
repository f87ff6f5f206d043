"""Vector code, blocks, threads and the table of the sun's positions change no result."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import interrow
from interrow.inputs.table import Inputs
from interrow.models import reference_et, shared_work
from interrow_core.sun import Location, Sun, locate_sun
from tests.core.test_reference_et import filled
from tests.host.support.converged import FLUXES, converged_tseb

PLACE = {"latitude": 35.19, "longitude": -102.1, "elevation": 1170, "utc_offset": -6}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    path = tmp_path_factory.mktemp("site") / "site.toml"
    place = "".join(f"{key} = {value}\n" for key, value in PLACE.items())
    path.write_text(f"[site]\n{place}[canopy]\nrow_spacing = 0.76\n")
    return interrow.load_site(path)


def weather(rows, step="1h", first="1967-12-30 00:30", unit="us"):
    """Return simulated weather over a growing row crop, with gaps in the wind."""
    ends = pd.date_range(first, periods=rows, freq=step, unit=unit)
    rng, growth = np.random.default_rng(0), np.linspace(0, 1, rows)
    day = np.sin((ends.hour.to_numpy() - 7) * np.pi / 12)
    air = 20 + 8 * day + rng.normal(0, 2, rows)
    columns = {
        "TIMESTAMP_START": ends - pd.Timedelta(step),
        "TA": air,
        "RH": rng.uniform(15, 70, rows),
        "WS": np.where(rng.random(rows) < 0.02, np.nan, rng.uniform(0, 8, rows)),
        "SW_IN": 700 * day.clip(0) * rng.uniform(0.3, 1, rows),
        "T_SURFACE": air + day * rng.uniform(0, 8, rows),
        "LAI": 4 * growth,
        "CANOPY_HEIGHT": 0.05 + growth,
        "CANOPY_WIDTH": 0.05 + 0.8 * growth,
    }
    return pd.DataFrame(columns, ends)


@pytest.mark.parametrize("form", ["pm", "pt"])
def test_vector_and_plain_code_agree_on_the_energy_balance(site, form, monkeypatch):
    table = weather(1001)
    result = interrow.tseb(table, site, form)
    monkeypatch.setenv("INTERROW_PLAIN", "1")
    pd.testing.assert_frame_equal(result, interrow.tseb(table, site, form), rtol=0, atol=0.1)


def test_vector_and_plain_code_agree_on_reference_et(site, monkeypatch):
    table = weather(1001)
    result = interrow.reference_et(table, site)
    monkeypatch.setenv("INTERROW_PLAIN", "1")
    pd.testing.assert_frame_equal(result, interrow.reference_et(table, site), rtol=0, atol=1e-12)


def test_plain_code_runs_without_the_vector_extension():
    program = """
import sys
sys.modules["interrow._lanes"] = None
from interrow.compiled import across_rows, has_lanes
from interrow_core.air import saturation_vapour_pressure
print(has_lanes(), across_rows(saturation_vapour_pressure, [24.5]).round(3))
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == ["False", "[3.075]"]  # FAO-56, example 3


@pytest.mark.parametrize("plain", ["0", "1"])
@pytest.mark.parametrize("form", ["pm", "pt"])
def test_shrubland_fluxes_match_a_tightly_converged_solution(data, form, plain, monkeypatch):
    monkeypatch.setenv("INTERROW_PLAIN", plain)
    shrubland = interrow.load_site(data / "shrubland-tseb/site.toml")
    table = interrow.load_table(shrubland)
    result = interrow.tseb(table, shrubland, form, "ratio").iloc[:, : len(FLUXES)]
    np.testing.assert_allclose(result, converged_tseb(table, shrubland, form), rtol=0, atol=0.1)


def test_blocks_and_threads_change_no_bit(site, monkeypatch):
    table = weather(500)
    balance, et = interrow.tseb(table, site, soil_heat="ratio"), interrow.reference_et(table, site)
    monkeypatch.setattr(shared_work, "BLOCK_ROWS", 37)
    monkeypatch.setattr(reference_et, "_BLOCK_ROWS", 37)
    assert interrow.tseb(table, site, soil_heat="ratio", threads=3).equals(balance)
    assert interrow.reference_et(table, site).equals(et)
    assert interrow.reference_et(table[::-1], site).equals(et[::-1])


@pytest.mark.parametrize("unit", ["s", "us", "ns"])
@pytest.mark.parametrize("step", ["1h", "30min", "24h", "7min"])
@pytest.mark.parametrize("last_row", [None, "late", "short"])
def test_a_long_table_gets_the_sun_of_each_row(site, step, unit, last_row):
    """Across 1970 and a leap year, whether or not its rows fit the table of a year."""
    table = weather(20_000, step, unit=unit)
    starts, ends = table["TIMESTAMP_START"].to_numpy(copy=True), table.index.to_numpy(copy=True)
    starts[-1] += np.timedelta64(60 if last_row else 0, "s")
    ends[-1] += np.timedelta64(60 if last_row == "late" else 0, "s")
    suns = Inputs(pd.DataFrame({"TIMESTAMP_START": starts}, ends), site).sun
    for row in [*range(0, len(table), 97), -1]:
        length = pd.Timedelta(ends[row] - starts[row]).as_unit("us")
        middle, sun = pd.Timestamp(starts[row]) + length / 2, Sun()
        hour = (middle - middle.normalize()).total_seconds() / 3600
        hours = length.total_seconds() / 3600
        locate_sun(sun, filled(Location(), **PLACE), middle.day_of_year, hour, hours)
        assert suns[row].tolist() == pytest.approx(list(vars(sun).values()), abs=1e-9)
