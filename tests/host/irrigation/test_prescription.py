"""Tests a pivot's prescription: its files as GDAL reads them, and its place in the report."""

import json
import math
import zipfile

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from pyproj import Geod
from pytest import approx

import interrow
from interrow.cli.run import run_site
from interrow.inputs.table import Inputs
from interrow.irrigation.pivot import PivotLayout
from interrow.irrigation.prescription import decidable_days, make_prescription
from interrow.pipeline.run import run_models
from interrow.reports import zone_map
from interrow.reports.gis import write_geojson, write_shapefile, zone_polygons
from tests.browser import in_browser
from tests.host.support.pivots import (
    FULL_COVER,
    dry_between,
    hours_of,
    pivot_site,
    pivot_table,
    zones_of,
)
from tests.host.support.tables import STATION, as_csv, site_with, table_of

EARTH = Geod(ellps="WGS84")
PRESCRIPTION = {"prescription.zip", "prescription.geojson", "speeds.csv"}
NAN = math.nan


def prescribed(site, depths):
    layout = PivotLayout(site)
    depth = np.resize(np.array(depths, float), layout.zone_count)
    reason = np.where(np.isnan(depth), "no_decision", "irrigate")
    day = layout.zone_bounds().assign(
        DATE=pd.Timestamp("2026-07-01"), DEPTH=depth, AGE=2 + 0 * depth, REASON=reason
    )
    return make_prescription(day, layout)


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [(35.19, -102.1), (-78, 20), (-16.8, 179.999), (65, -179.9995), (52, 180)],
)
@pytest.mark.parametrize(
    ("rings", "sector", "arc", "widths"),
    [
        ([0, 30, 400], 15, [0, 360], [15] * 24),
        ([50, 200, 5000], 50, [290.1, 50.1], [50, 50, 20]),
        ([0, 20, 200, 400], 360, [10.1, 10.1], [360]),
        ([0, 200, 400], 300, [120, 120], [300, 60]),
        ([0, 10, 400], 0.5, [359, 1], [0.5] * 4),
    ],
)
def test_both_files_open_with_the_right_areas(
    tmp_path, latitude, longitude, rings, sector, arc, widths
):
    station = STATION.replace("35.19", str(latitude)).replace("-102.1", str(longitude))
    site = site_with(tmp_path, f"[pivot]\n{rings = }\n{sector = }\n{arc = }", station)
    prescription, shapes = prescribed(site, [12.5, NAN, 0]), zone_polygons(site, PivotLayout(site))
    expected = np.outer(np.radians(widths), np.diff(np.square(rings)) / 2).ravel()
    # Geodesic areas are signed: GeoJSON runs anticlockwise, and a shapefile clockwise.
    for write, name, sign in ((write_geojson, "p.geojson", 1), (write_shapefile, "p.zip", -1)):
        write(prescription, shapes, tmp_path / name)
        metadata, _, geometry, columns = pyogrio.raw.read(tmp_path / name)
        zones, fields = (
            shapely.from_wkb(geometry),
            dict(zip(metadata["fields"], columns, strict=True)),
        )
        assert metadata["crs"] == "EPSG:4326"
        assert shapely.is_valid(zones).all()
        assert shapely.coverage_is_valid(zones)  # neighbours share their edges, point for point
        west, _, east, _ = shapely.bounds(shapely.get_parts(zones)).T
        assert ((west >= -180) & (east <= 180) & (east - west < 1)).all()
        assert [sign * EARTH.geometry_area_perimeter(zone)[0] for zone in zones] == approx(
            expected, rel=1e-3
        )
        assert fields["AREA_M2"] == approx(expected, abs=0.01)
        assert fields["DEPTH_MM"][:3] == approx([12.5, NAN, 0], nan_ok=True)
        assert fields["AGE_DAYS"][:2] == approx([2, NAN], nan_ok=True)
        assert (str(fields["DATE"][0]), fields["REASON"][1]) == ("2026-07-01", "no_decision")
        middle = EARTH.fwd(longitude, latitude, arc[0] + widths[0] / 2, (rings[1] + rings[2]) / 2)
        assert np.flatnonzero(shapely.intersects_xy(zones, *middle[:2])).tolist() == [1]


@pytest.mark.parametrize("is_known", [True, False])
def test_the_speed_table_by_hand(tmp_path, is_known):
    """The outer ring has three quarters of the area, and a sector takes 2 hours at full speed."""
    machine = "full_speed_depth = 5\nfull_speed_hours = 10" * is_known
    site = pivot_site(tmp_path, f"arc = [300, 90]\n{machine}")
    speeds = prescribed(site, [5, 25, 12, 0, 0, 0, NAN, NAN, NAN, 10]).speeds
    assert speeds["WATER"].fillna("").tolist() == ["on", "on", "off", "", "on"]
    expected = {
        "DEPTH": [20, 3, 0, NAN, 10],
        "DECIDED": [100, 100, 100, 0, 75],
        "SPEED": [25, 100, 100, NAN, 50] if is_known else [NAN, NAN, 100, NAN, NAN],
        "APPLIED": [20, 5, 0, NAN, 10] if is_known else [NAN, NAN, 0, NAN, NAN],
        "HOURS": [8, 2, 2, NAN, 4] if is_known else [NAN] * 5,
    }
    for name, values in expected.items():
        assert speeds[name].tolist() == approx(values, nan_ok=True), name


@pytest.mark.parametrize(
    ("end", "decide_at", "date"),
    [
        ("07-01 11:00", 24, None),
        ("07-02 00:00", 24, "07-01"),
        ("07-02 00:15", 24, "07-01"),
        ("07-02 14:00", 24, "07-01"),
        ("07-02 17:00", 24, "07-02"),
        ("07-02 21:00", 19, "07-02"),
    ],
)
@pytest.mark.parametrize("is_blind", [False, True])
def test_the_day_is_the_last_whose_sun_has_mostly_passed(tmp_path, end, decide_at, date, is_blind):
    site = pivot_site(tmp_path, irrigation=f"{decide_at = }")
    table = pivot_table(site, days=2, minutes=15).loc[: f"2026-{end}"]
    if is_blind:
        table.loc["2026-07-02":, "PIVOT_ANGLE"] = NAN
    zones = zones_of(table, site)
    prescription = make_prescription(decidable_days(Inputs(table, site), zones), zones.layout)
    assert (prescription and f"{prescription.date:%m-%d}") == date


@pytest.fixture
def field(tmp_path):
    """A pivot read on day one except from 180 to 210 degrees, and then parked in the east."""
    site = pivot_site(tmp_path, 'reference = "T_SURFACE_REF"\nfull_speed_depth = 5')
    table = pivot_table(
        site, lambda hours: np.where(hours < 24, 60 * hours, 100), dry_between(330, 360), days=4
    )
    table.loc[table["PIVOT_ANGLE"].between(180, 210), "PIVOT_ANGLE"] = NAN
    return table.loc[:"2026-07-04 08:00"], site


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_run_writes_and_names_the_prescription(tmp_path, field, capsys):
    table, site = field
    (tmp_path / "data.csv").write_text(as_csv(table))
    results = run_site(site.path, [tmp_path / "data.csv"], tmp_path / "out")
    printed, written = capsys.readouterr().out, contents(tmp_path / "out")
    assert "2026-07-03: apply 25 mm to 6 % of the area, 785 m³ in all." in printed
    assert "T_SURFACE_1 alone, which moves" in printed
    assert f"Prescription: {tmp_path / 'out/prescription.zip'}" in printed
    zones = pd.read_csv(tmp_path / "out/zones.csv", parse_dates=["DATE"])
    expected = results.zones.table.astype({"REASON": str})
    pd.testing.assert_frame_equal(zones, expected, check_dtype=False, atol=0.051)
    assert written["speeds.csv"].splitlines()[-1] == b"2026-07-03,330,360,18.8,on,26.6,18.8,,100"
    pivot = json.loads(written["run.json"])["pivot"]
    assert (pivot["prescription_date"], pivot["thresholds"]) == ("2026-07-03", [100, 150, 250])
    assert pivot["share_of_zone_days_seen"] == approx((22 + 2 + 2) / 72, abs=1e-4)
    with zipfile.ZipFile(tmp_path / "out/prescription.zip") as archive:  # no trace of the clock
        assert {entry.date_time[0] for entry in archive.infolist()} == {1980}
        assert list(archive.read("prescription.dbf")[1:4]) == [126, 7, 3]


def test_a_stale_prescription_is_removed_but_a_users_file_stays(tmp_path, field):
    table, site = field
    out = tmp_path / "out"
    interrow.run(table.loc[:"2026-07-01"], site).write(out)
    assert set(contents(out)) > PRESCRIPTION
    (out / "speeds.csv").write_text("edited")
    for hour, left in (("09", {"zones.csv"}), ("10", set())):
        interrow.run(table.loc[: f"2026-07-01 {hour}:00"], site).write(out)
        assert set(contents(out)) & {"zones.csv", *PRESCRIPTION} == {"speeds.csv", *left}
        site = site_with(tmp_path)


def test_a_fixed_irt_is_answered_in_words(tmp_path, capsys):
    table = table_of(days=3, minutes=15).loc[:"2026-07-03 06:00"]
    table["T_CANOPY"] = np.where(abs(hours_of(table) % 24 - 14) < 3, 31.0, 22.0)
    (tmp_path / "data.csv").write_text(as_csv(table))
    site = site_with(tmp_path, '[canopy]\ncrop = "cotton"\n[irrigation]\nrule = "time-temperature"')
    run_site(site.path, [tmp_path / "data.csv"], tmp_path / "out")
    for text in (capsys.readouterr().out, (tmp_path / "out/report.html").read_text("utf-8")):
        assert "2026-07-02: irrigate with 25 mm" in text
        assert "Time above 28 °C 360 min, over the threshold of 330: apply 25 mm." in text


def test_the_map_in_a_browser(tmp_path, field, monkeypatch):
    monkeypatch.setattr(zone_map, "MAX_ZONE_DAYS", 48)
    result = interrow.run(*field)
    result.write(tmp_path / "out")
    index = result.zones["ICWSI"].iloc[23]
    with in_browser(tmp_path / "out/report.html") as page:
        zone, drawing = (page.locator(f"[data-part={part}]") for part in ("zone", "drawing"))
        assert page.inner_text("h2").startswith("2026-07-03: apply 25 mm")
        assert "the last 2 of 3 days" in page.inner_text(".zone-map")
        reason = f"Stress index {index:.0f} min, over the threshold of 250: apply 25 mm."
        assert f"Seen 2 days earlier. {reason}" in zone.inner_text()
        drawing.press("ArrowRight")
        drawing.press("ArrowDown")
        assert zone.inner_text().startswith("0° to 30°, 0 to 200 m")
        assert "no water needed" in zone.inner_text()
        box = drawing.bounding_box()
        drawing.click(position={"x": 0.45 * box["width"], "y": 0.85 * box["height"]})
        assert zone.inner_text().startswith("180° to 210°, 200 to 400 m")
        assert "No decision" in zone.inner_text()
        page.select_option("[data-part=day]", "2026-07-02")
        page.select_option("[data-part=measure]", "ET")
        assert "on 2026-07-02" in zone.inner_text()
        assert "No value that day" in page.inner_text("[data-part=legend]")
        assert "no decision" in page.inner_text("#speeds")
        assert "Too near dawn or dusk" in page.inner_text("#readings")


def test_a_mistyped_column_leaves_no_prescription_and_says_why(tmp_path, field, capsys):
    table, site = field
    interrow.run(table, site).write(tmp_path / "out")
    (tmp_path / "data.csv").write_text(as_csv(table))
    site = pivot_site(tmp_path, 'reference = "T_SURFACE_RF"')
    run_site(site.path, [tmp_path / "data.csv"], tmp_path / "out")
    message = 'No irrigation decision.\npivot.reference names "T_SURFACE_RF", which the data lack.'
    assert message in capsys.readouterr().out
    assert not PRESCRIPTION & contents(tmp_path / "out").keys()


def test_a_zones_prescription_ends_with_the_harvest(tmp_path, field, capsys):
    (tmp_path / "data.csv").write_text(as_csv(field[0]))
    site = pivot_site(tmp_path, canopy=f"{FULL_COVER}harvested = 2026-07-02")
    zones = run_site(site.path, [tmp_path / "data.csv"], tmp_path / "out").zones.table
    assert zones.groupby("DATE")["DEPTH"].max().tolist() == approx([25, 25, NAN, NAN], nan_ok=True)
    assert "2026-07-03: no crop in the field" in capsys.readouterr().out
    assert not PRESCRIPTION & contents(tmp_path / "out").keys()


def test_feet_and_inches_are_suspected(tmp_path):
    site = pivot_site(tmp_path, irrigation="depths = [0.5, 0.75, 1]")
    site.path.write_text(site.path.read_text().replace("200, 400", "200, 1300"))
    for candidate, is_suspect in (
        (interrow.load_site(site.path), True),
        (pivot_site(tmp_path), False),
    ):
        notes = " ".join(run_models(pivot_table(candidate, minutes=30), candidate).notes)
        assert ("are inches" in notes, "in feet" in notes) == (is_suspect, is_suspect)
