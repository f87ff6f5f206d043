"""A pivot's zones as polygons on WGS 84, and a prescription as GeoJSON or a zipped shapefile.

A polygon is cut where it crosses longitude 180 (RFC 7946, 3.1.9). The same prescription always
gives the same bytes.
"""

import io
import json
import math
import zipfile
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from interrow.errors import InputError
from interrow.irrigation.pivot import PivotLayout
from interrow.irrigation.prescription import Prescription, zone_widths
from interrow.site.file import Site
from interrow.site.geography import destination_point, metres_per_degree

Point = tuple[float, float]  # longitude, latitude
Ring = list[Point]  # closed, with the inside on its left
Polygon = list[Ring]  # the outside, then any hole
COORDINATE_DECIMALS = 10  # 0.01 mm, so that the narrowest zones keep their area
_MAX_CHORD = 1.0  # degrees; such chords lose 0.005 % of the area
# For each column: its name in both files (dBASE allows 10 letters), type, width and decimals.
_FIELDS = {
    "DATE": ("DATE", "C", 10, 0),
    "DEPTH": ("DEPTH_MM", "N", 7, 2),
    "AGE": ("AGE_DAYS", "N", 4, 0),
    "REASON": ("REASON", "C", 20, 0),
    "RADIUS_FROM": ("R_FROM_M", "N", 8, 2),
    "RADIUS_TO": ("R_TO_M", "N", 8, 2),
    "ANGLE_FROM": ("ANGLE_FROM", "N", 8, 3),
    "ANGLE_TO": ("ANGLE_TO", "N", 8, 3),
    "AREA": ("AREA_M2", "N", 12, 2),
}
_WGS_84 = (
    'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],'
    'PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]]'
)


def _meridian_crossing(one: Point, other: Point, meridian: float) -> Point:
    """Return where an edge crosses a meridian. Neighbours get the same point from either end."""
    (x0, y0), (x1, y1) = sorted((one, other))
    return meridian, round(y0 + (y1 - y0) * (meridian - x0) / (x1 - x0), COORDINATE_DECIMALS)


def _ring_parts(ring: Ring, meridian: float, side: int) -> list[list[Point]]:
    """Return the parts of a ring on one side of a meridian. Each starts and ends on it."""
    start = next(index for index, (x, _) in enumerate(ring) if (x - meridian) * side <= 0)
    parts: list[list[Point]] = []
    for previous, point in pairwise(ring[start:-1] + ring[: start + 1]):
        was_in, is_in = ((x - meridian) * side > 0 for x, _ in (previous, point))
        if is_in and not was_in:
            parts.append([_meridian_crossing(previous, point, meridian)])
        if is_in or was_in:
            parts[-1].append(point if is_in else _meridian_crossing(previous, point, meridian))
    return parts


def _clip_to_side(polygon: Polygon, meridian: float, side: int) -> list[Polygon]:
    """Return the polygons that lie east (`side` is 1) or west (-1) of a meridian.

    Only a convex polygon may have a hole.
    """
    holes = [ring for ring in polygon if all((x - meridian) * side > 0 for x, _ in ring)]
    parts = [
        part for ring in polygon if ring not in holes for part in _ring_parts(ring, meridian, side)
    ]
    # Along the meridian, the polygon fills the spans from each part's end to a part's start.
    ends = sorted(range(len(parts)), key=lambda number: parts[number][-1])
    starts = sorted(range(len(parts)), key=lambda number: parts[number][0])
    following, clipped = dict(zip(ends, starts, strict=True)), []
    while following:
        number, points = min(following), []
        while number in following:
            points += parts[number]
            number = following.pop(number)
        clipped.append([[point for point, _ in groupby([*points, points[0]])], *holes])
    return clipped


def _wrap_longitudes(polygon: Polygon) -> Polygon:
    farthest = max((x for x, _ in polygon[0]), key=abs)
    if abs(farthest) <= 180:
        return polygon
    turn = 360 if farthest < 0 else -360
    return [[(round(x + turn, COORDINATE_DECIMALS), y) for x, y in ring] for ring in polygon]


def split_at_antimeridian(polygon: Polygon) -> list[Polygon]:
    """Return a polygon whose longitudes may pass 180 as polygons whose longitudes do not."""
    west, east = min(polygon[0])[0], max(polygon[0])[0]
    for meridian in (-180.0, 180.0):
        if west < meridian < east:
            return [
                _wrap_longitudes(part)
                for side in (-1, 1)
                for part in _clip_to_side(polygon, meridian, side)
            ]
    return [_wrap_longitudes(polygon)]


def _arcs(site: Site, radii: list[float], start: float, width: float) -> list[list[Point]]:
    """Return a clockwise arc at each radius [m]. An arc of radius zero is one point."""
    along = np.linspace(0, width, math.ceil(width / _MAX_CHORD) + 1)
    bearings = np.round(start + along, 6) % 360
    bearings = bearings.round(6)  # so that 370.1 and 10.1 give the very same points
    north, east = np.round(
        destination_point(site.site, np.array(radii)[:, None], bearings), COORDINATE_DECIMALS
    )
    arcs = [
        list(zip(x, y, strict=True)) for x, y in zip(east.tolist(), north.tolist(), strict=True)
    ]
    return [arc if radius else arc[:1] for radius, arc in zip(radii, arcs, strict=True)]


def _polygon_between(inner: list[Point], outer: list[Point], width: float) -> Polygon:
    """Return the polygon between two arcs that span `width` degrees."""
    if width < 360:
        return [[*outer[::-1], *inner, outer[-1]]]
    return [outer[::-1], inner] if len(inner) > 1 else [outer[::-1]]


def zone_polygons(site: Site, layout: PivotLayout) -> list[list[Polygon]]:
    """Return each zone's anticlockwise polygons. Only a zone on the antimeridian has several."""
    radii, latitude = layout.pivot.rings, site.site.latitude
    if radii[-1] >= (90 - abs(latitude)) * metres_per_degree(latitude)[0]:
        raise InputError(f"{site.path}: the pivot reaches the pole. Correct site.latitude.")
    sectors = layout.zone_bounds().iloc[:: layout.ring_count]
    return [
        split_at_antimeridian(_polygon_between(inner, outer, width))
        for start, width in zip(sectors["ANGLE_FROM"], zone_widths(sectors), strict=True)
        for inner, outer in pairwise(_arcs(site, radii, start, width))
    ]


def _zone_records(prescription: Prescription) -> list[dict[Any, Any]]:
    """Return the fields of each zone, with None where there is no decision."""
    zones = prescription.zones[list(_FIELDS)].assign(DATE=f"{prescription.date:%Y-%m-%d}")
    zones = zones.round({column: field[3] for column, field in _FIELDS.items() if field[1] == "N"})
    zones = zones.astype({"AGE": "Int64"}).set_axis(
        [field[0] for field in _FIELDS.values()], axis=1
    )
    return zones.astype(object).where(zones.notna(), None).to_dict("records")


def write_geojson(prescription: Prescription, shapes: list[list[Polygon]], path: Path) -> None:
    """Write a prescription as GeoJSON. `shapes` holds each zone's polygons."""
    features = (
        {
            "type": "Feature",
            "properties": record,
            "geometry": {"type": "Polygon", "coordinates": polygons[0]}
            if len(polygons) == 1
            else {"type": "MultiPolygon", "coordinates": polygons},
        }
        for record, polygons in zip(_zone_records(prescription), shapes, strict=True)
    )
    lines = ",\n".join(
        json.dumps(feature, separators=(",", ":"), allow_nan=False) for feature in features
    )
    path.write_bytes(f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n'.encode())


def write_shapefile(prescription: Prescription, shapes: list[list[Polygon]], path: Path) -> None:
    """Write a prescription as a zipped shapefile. `shapes` holds each zone's polygons."""
    import shapefile

    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(shapeType=shapefile.POLYGON, **parts) as writer:
        for field in _FIELDS.values():
            writer.field(*field)
        for record, polygons in zip(_zone_records(prescription), shapes, strict=True):
            # A shapefile's rings run clockwise.
            writer.poly([ring[::-1] for polygon in polygons for ring in polygon])
            writer.record(*record.values())
    date = prescription.date
    parts["dbf"].seek(1)  # Replace today's date, which pyshp has put here.
    parts["dbf"].write(bytes([(date.year - 1900) % 256, date.month, date.day]))
    parts["prj"] = io.BytesIO(_WGS_84.encode())
    with zipfile.ZipFile(path, "w") as archive:
        for suffix, part in parts.items():
            member = zipfile.ZipInfo(f"{path.stem}.{suffix}")  # dated 1980, not now
            member.create_system, member.external_attr = 3, 0o100644 << 16  # Unix, on any host
            archive.writestr(member, part.getvalue(), zipfile.ZIP_DEFLATED)
