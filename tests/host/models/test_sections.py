"""G0 by interrow section, from a table to the report. Run with -s for the figures."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import interrow
from interrow.models.sections import compare_with_pits
from interrow.pipeline.run import run_models
from interrow.reports.cross_section import MAX_DAYS, cross_section_data
from tests.browser import in_browser
from tests.host.support import bushland
from tests.host.support.tables import CANOPY, site_with, weather

ROWS = "[canopy]\nlai = 1\nheight = 0.5\nwidth = 0.4\nrow_spacing = 0.76\n"


def section_columns(intervals, name):
    return intervals.filter(regex=rf"^{name}_SECTION_\d+$")


@pytest.fixture(scope="module")
def cotton(tmp_path_factory):
    """Three days of middling cover, for each way that the rows run."""
    runs = {}
    for azimuth in (bushland.NORTH_SOUTH, bushland.EAST_WEST):
        site, table = bushland.season(
            tmp_path_factory.mktemp("cotton"), azimuth, bushland.MIDDLE, 3
        )
        runs[azimuth] = interrow.run(table, site)
    return runs


@pytest.mark.parametrize("count", [1, 5, 12])
@pytest.mark.parametrize("measured", [False, True])
def test_sections_average_to_the_soil_of_the_energy_balance(tmp_path, count, measured):
    models = f'[models]\nsections = {count}\nsoil_heat = "ratio"\n'
    table = weather(days=1).assign(
        LAI=np.linspace(0, 3, 48), CANOPY_WIDTH=np.linspace(0.01, 0.8, 48)
    )
    if measured:
        models += 'net_radiation = "measured"\n'
        table = table.assign(SW_OUT=0.25 * table["SW_IN"], NETRAD=0.7 * table["SW_IN"] - 50)
    intervals = interrow.run(table, site_with(tmp_path, ROWS + models)).intervals
    assert section_columns(intervals, "G0").count().tolist() == [48] * count
    for name in ("NETRAD_SOIL", "SHADE", "CANOPY_VIEW"):
        mean = section_columns(intervals, name).mean(axis="columns")
        assert mean.to_numpy() == approx(intervals[f"{name}_INTERROW"].to_numpy())
    expected = intervals["G_TSEB_PM"].to_numpy() / 0.35
    assert intervals["NETRAD_SOIL_INTERROW"].to_numpy() == approx(expected, abs=1e-6)


def test_rows_that_touch_give_the_uniform_fluxes_in_every_section(tmp_path):
    table, irt = weather(days=1), "[radiometer]\nheight = 1.5\nhalf_angle = 5.7\n"
    uniform = interrow.tseb(table, site_with(tmp_path, CANOPY + irt))
    for more in ("row_spacing = 0.76\n", "row_spacing = 0.76\nwidth = 0.9\n"):
        site = site_with(tmp_path, CANOPY + more + irt)
        pd.testing.assert_frame_equal(interrow.tseb(table, site), uniform, check_exact=True)
    assert np.ptp(section_columns(interrow.run(table, site).intervals, "G0"), axis=1).max() < 1e-9


@pytest.mark.parametrize("more", ["", "row_spacing = 0.76", "row_spacing = 0.76\ncover = 0.5"])
def test_a_site_without_rows_is_skipped(tmp_path, more):
    results = run_models(weather(days=1), site_with(tmp_path, CANOPY + more))
    assert results.skip_reasons["sections"].startswith("The canopy has no rows.")
    assert cross_section_data(results) is None


def test_days_without_the_energy_balance_say_what_they_assume(tmp_path):
    table = weather(days=3)
    table.loc[table.index[48:96], "WS"] = np.nan
    table.loc[table.index[97:], "T_CANOPY"] = np.nan
    results = run_models(table, site_with(tmp_path, ROWS))
    assert results.intervals["G0_SECTION_3"].notna().all()
    for source in ("T_CANOPY", "TA"):
        assert any(f"as warm as {source} in 48 intervals" in note for note in results.notes)
    alone = run_models(weather(days=1).drop(columns="T_CANOPY"), site_with(tmp_path, ROWS))
    assert alone.intervals["G0_INTERROW"].notna().all()


def test_a_missing_canopy_loses_only_its_own_intervals(tmp_path):
    table = weather(days=1).assign(CANOPY_WIDTH=0.4)
    table.loc[table.index[[0, 20]], "CANOPY_WIDTH"] = np.nan
    result = interrow.run(table, site_with(tmp_path, ROWS.replace("width = 0.4\n", "")))
    assert section_columns(result.intervals, "G0").count().tolist() == [46] * 5
    assert pd.isna(result.intervals["LIGHT_SECTION_1"].iloc[20])
    result.write(tmp_path / "out")


def test_sunlight_crosses_north_south_rows_but_stays_in_place_between_east_west_rows(cotton):
    peaks, lags, ranges, sunlit = {}, {}, {}, {}
    for azimuth, result in cotton.items():
        intervals = result.intervals
        flux = (
            section_columns(intervals, "G0")
            .groupby(intervals.index.hour + intervals.index.minute / 60)
            .mean()
        )
        peaks[azimuth], lags[azimuth] = flux.idxmax().to_numpy(), np.ptp(flux.idxmax())
        available = (
            section_columns(intervals, "NETRAD_SOIL").to_numpy()
            - section_columns(intervals, "G0").to_numpy()
        )
        by_day = available[intervals["LIGHT_INTERROW"] != "night"].mean(axis=0)
        assert by_day[1:4].min() > by_day[[0, 4]].max()
        ranges[azimuth] = np.ptp(by_day)
        sunlit[azimuth] = 24 * (intervals["LIGHT_SECTION_3"] == "sunlit").mean()
        print(f"\nAzimuth {azimuth}: G0 peaks {flux.max().round().tolist()} at {peaks[azimuth]}")
        print(f"available by day {by_day.round()}, the middle sunlit for {sunlit[azimuth]:.1f} h")
    ns, ew = bushland.NORTH_SOUTH, bushland.EAST_WEST
    assert (np.diff(peaks[ns]) >= 0).all()  # from west to east
    assert lags[ns] >= 4 and lags[ew] <= 1
    assert ranges[ew] > 2 * ranges[ns]
    assert sunlit[ew] > 2 * sunlit[ns] > 0


def test_the_rows_direction_stops_mattering_when_they_close(tmp_path):
    table = weather(first=bushland.END, days=1)
    pitless = bushland.SETTINGS.format
    one, other = (
        interrow.run(table, site_with(tmp_path, pitless(azimuth=azimuth))).intervals
        for azimuth in (0, 90)
    )
    pd.testing.assert_frame_equal(section_columns(one, "G0"), section_columns(other, "G0"))


def test_the_three_comparisons_by_hand(tmp_path):
    pits = "".join(
        bushland.PIT.format(n=n, position=place) for n, place in enumerate((0.1, 0.86, 0.5), 1)
    )
    site = site_with(tmp_path, f"{ROWS}[models]\nsections = 2\n[soil]\nbulk_density = 1.3\n{pits}")
    intervals = pd.DataFrame(
        {
            "G0_INTERROW": [-40.0, 60, 50],
            "G0_SECTION_1": [-30.0, 100, 50],
            "G0_SECTION_2": [-50.0, 20, 50],
            "LIGHT_SECTION_1": ["night", "sunlit", "shaded"],
            "LIGHT_SECTION_2": ["night", "shaded", "shaded"],
            "G0_PIT_1": [-30.0, 80, 40],
            "G0_PIT_2": [-30.0, 100, np.nan],
            "G0_PIT_3": [-60.0, 30, 20],
            "G0": [-40.0, 70, 30],
        }
    )
    scores = {score[:3]: score[3:] for score in compare_with_pits(intervals, site)}
    assert scores["interrow", "mean", "all"][:6] == approx(
        (3, 70 / 3, 20, (500 / 3) ** 0.5, 10, 10 / 3)
    )
    assert scores["interrow", "class", "shaded"][:3] == approx((2, 55, 30))
    assert scores["sections", "class", "shaded"][:3] == approx((2, 35, 30))
    assert scores["sections", "class", "sunlit"] == (1, 100, 90, 10, 10, 10, None)
    assert scores["sections", "class", "all"][0] == 4
    assert scores["sections", "position", "0.1 m, section 1"][:3] == approx((3, 40, 100 / 3))
    assert ("sections", "class", "partly_sunlit") not in scores


def test_the_drawing_of_a_long_table_stays_small(tmp_path):
    results = run_models(weather(days=100, minutes=10), site_with(tmp_path, ROWS))
    drawn = cross_section_data(results)
    assert (len(drawn["days"]), drawn["days_known"]) == (MAX_DAYS, 100)
    assert len(json.dumps(drawn)) < 400_000


def test_the_report_moves_the_shadow_with_the_time(cotton, tmp_path):
    cotton[bushland.NORTH_SOUTH].write(tmp_path)
    scores = json.loads((tmp_path / "run.json").read_text())["section_scores"]
    assert sum(score["by"] == "position" for score in scores) == 5
    with in_browser(tmp_path / "report.html") as page:
        assert page.locator("#interrow-scores tr:has(td)").count() == len(scores)
        assert page.locator("#interrow-flux .scatterlayer .trace").count() == 7
        page.select_option("#interrow-day", "2008-07-24")
        places = []
        for step, clock in (("22", "11:15"), ("29", "14:45")):
            page.fill("#interrow-time", step)
            assert page.inner_text("#interrow-clock") == clock
            shadow, sun = page.locator(".shadow").first, page.locator(".sun")
            places.append((float(shadow.get_attribute("x")), float(sun.get_attribute("cx"))))
        assert places[0][0] < places[1][0] and places[0][1] > places[1][1]
        page.fill("#interrow-time", "0")
        assert "sun is down" in page.inner_text("#interrow-state")
