"""Permittivity and water content from simulated and real TDR waveforms."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from interrow import tdr_permittivity
from tests.browser import in_browser
from tests.conftest import interrow
from tests.host.support.waveforms import save, simulate


def read(trace, length=0.15, window=3.0, offset=0.085, **more):
    return tdr_permittivity(
        trace, probe_length=length, window=window, probe_offset=offset, **more
    ).iloc[0]


@settings(max_examples=60)
@given(
    st.floats(2.5, 81),
    st.floats(0.1, 0.3),
    st.floats(4, 6),
    st.sampled_from([251, 1024]),
    st.floats(0, 0.01),
)
def test_a_known_permittivity_is_recovered(permittivity, length, window, points, salt):
    row = read(simulate(permittivity, length, salt * permittivity, window, points), length, window)
    assert row.FLAG_TDR == "ok"
    assert approx(permittivity**0.5, abs=0.17) == row.PERMITTIVITY**0.5  # 2 % of water


def test_travel_time_and_water():
    row = read(simulate(25))
    assert approx(2 * 0.15 * 5 / 0.2998, rel=0.01) == row.TRAVEL_TIME
    assert approx(40.0, abs=0.5) == row.SWC  # Topp et al. 1980
    assert approx(35, abs=0.5) == read(simulate(25), calibration=[0.1, 0.01]).SWC


def test_a_connector_is_not_the_head():
    assert approx(16, rel=0.03) == read(simulate(16, connector=60)).PERMITTIVITY


def test_without_an_offset_the_rods_begin_at_the_fall():
    assert approx(36, rel=0.04) == read(simulate(36, offset=0.15), offset=0).PERMITTIVITY
    assert read(simulate(3), offset=0).FLAG_TDR == "no probe offset"


@pytest.mark.parametrize(
    "trace",
    [
        simulate(30, conductivity=20),
        simulate(80, length=0.3),  # its end is beyond the window
        simulate(25)[50:],  # its head is before it
        np.zeros(251),
        np.linspace(0, 1, 251),
        np.random.default_rng(0).normal(0, 0.2, 251),
        np.full(251, np.nan),
    ],
)
def test_an_unreadable_waveform_gives_a_flagged_empty_row(trace):
    row = read(trace)
    assert row.FLAG_TDR != "ok" and row[["PERMITTIVITY", "SWC", "TRAVEL_TIME"]].isna().all()


@pytest.mark.parametrize(
    "layout",
    [
        {"more": ()},
        {"more": (1.74,)},
        {"more": (1, 0, 0, 5, 60)},
        {"velocity": 0.67},
        {"end": ","},
        {"end": "\r\n"},
    ],
)
def test_each_layout_of_header_is_read(tmp_path, layout):
    table = tdr_permittivity(save(tmp_path / "a.dat", simulate(16), **layout))
    assert table.PERMITTIVITY[0] == approx(16, rel=0.03)


def test_the_command_writes_a_table_and_a_page_of_fits(tmp_path):
    save(tmp_path / "=good&lt.dat", simulate(16))
    save(tmp_path / "salty.dat", simulate(30, conductivity=20))
    (tmp_path / "cut.dat").write_text((tmp_path / "salty.dat").read_text()[:900])
    process = interrow(
        "tdr", "=good&lt.dat", "salty.dat", "cut.dat", "--plot", "fits.html", cwd=tmp_path
    )
    table = pd.read_csv(io.StringIO(process.stdout))
    assert list(table.FLAG_TDR) == ["ok", "no end reflection", "unreadable"]
    assert table.FILE[0] == "'=good&lt.dat" and "cut.dat: has no header" in process.stderr
    with in_browser(tmp_path / "fits.html") as page:
        assert page.locator("figcaption").first.inner_text() == "=good&lt.dat"
        assert page.locator(".js-plotly-plot").count() == 2


def test_real_waveforms_give_the_permittivities_of_water_and_air(data):
    files = sorted((data / "tdr-waveforms").iterdir())
    table = tdr_permittivity(files).set_axis([path.stem for path in files])
    assert 74 < table.PERMITTIVITY["water"] < 86 and table.PERMITTIVITY["air"] < 2
    assert set(table.FLAG_TDR) == {"ok"}
