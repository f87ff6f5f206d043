"""A pivot's zones as polygons on WGS 84.

Cut a polygon where it crosses longitude 180 (RFC 7946, 3.1.9).

A prescription as GeoJSON and as a zipped shapefile. The same one gives the same bytes.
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


def _crossing(one: Point, other: Point, line: float) -> Point:
    """The same from either end, so that neighbours share it."""
    (x0, y0), (x1, y1) = sorted((one, other))
    return line, round(y0 + (y1 - y0) * (line - x0) / (x1 - x0), COORDINATE_DECIMALS)


def _stretches(ring: Ring, line: float, side: int) -> list[list[Point]]:
    """The parts of a ring that lie on one side, each from the line and back to it."""
    start = next(at for at, (x, _) in enumerate(ring) if (x - line) * side <= 0)
    found: list[list[Point]] = []
    for last, point in pairwise(ring[start:-1] + ring[: start + 1]):
        was_in, is_in = ((x - line) * side > 0 for x, _ in (last, point))
        if is_in and not was_in:
            found.append([_crossing(last, point, line)])
        if is_in or was_in:
            found[-1].append(point if is_in else _crossing(last, point, line))
    return found


def _beside(polygon: Polygon, line: float, side: int) -> list[Polygon]:
    """What lies east (1) or west (-1) of the line. Only a convex polygon may have a hole."""
    holes = [ring for ring in polygon if all((x - line) * side > 0 for x, _ in ring)]
    parts = [it for ring in polygon if ring not in holes for it in _stretches(ring, line, side)]
    # Along the line, the polygon fills the spans from each stretch's end to a stretch's start.
    ends = sorted(range(len(parts)), key=lambda number: parts[number][-1])
    starts = sorted(range(len(parts)), key=lambda number: parts[number][0])
    following, pieces = dict(zip(ends, starts, strict=True)), []
    while following:
        number, points = min(following), []
        while number in following:
            points += parts[number]
            number = following.pop(number)
        pieces.append([[point for point, _ in groupby([*points, points[0]])], *holes])
    return pieces


def _wrapped(polygon: Polygon) -> Polygon:
    farthest = max((x for x, _ in polygon[0]), key=abs)
    if abs(farthest) <= 180:
        return polygon
    turn = 360 if farthest < 0 else -360
    return [[(round(x + turn, COORDINATE_DECIMALS), y) for x, y in ring] for ring in polygon]


def split_at_antimeridian(polygon: Polygon) -> list[Polygon]:
    """A polygon whose longitudes may run on past 180, as pieces whose longitudes do not."""
    west, east = min(polygon[0])[0], max(polygon[0])[0]
    for line in (-180.0, 180.0):
        if west < line < east:
            return [_wrapped(it) for side in (-1, 1) for it in _beside(polygon, line, side)]
    return [_wrapped(polygon)]


_LONGEST_CHORD = 1.0  # degrees; it loses 0.005 % of the area


def _arcs(site: Site, radii: list[float], start: float, width: float) -> list[list[Point]]:
    """Clockwise, one at each radius. That at the centre is one point."""
    along = np.linspace(0, width, math.ceil(width / _LONGEST_CHORD) + 1)
    bearings = np.round(start + along, 6) % 360
    bearings = bearings.round(6)  # so that 370.1 and 10.1 give the very same points
    north, east = np.round(
        destination_point(site.site, np.array(radii)[:, None], bearings), COORDINATE_DECIMALS
    )
    arcs = [
        list(zip(x, y, strict=True)) for x, y in zip(east.tolist(), north.tolist(), strict=True)
    ]
    return [arc if radius else arc[:1] for radius, arc in zip(radii, arcs, strict=True)]


def _between(inner: list[Point], outer: list[Point], width: float) -> Polygon:
    if width < 360:
        return [[*outer[::-1], *inner, outer[-1]]]
    return [outer[::-1], inner] if len(inner) > 1 else [outer[::-1]]


def zone_polygons(site: Site, layout: PivotLayout) -> list[list[Polygon]]:
    """The pieces of each zone, anticlockwise. There is one, but on the antimeridian."""
    radii, latitude = layout.pivot.rings, site.site.latitude
    if radii[-1] >= (90 - abs(latitude)) * metres_per_degree(latitude)[0]:
        raise InputError(f"{site.path}: the pivot reaches the pole. Correct site.latitude.")
    sectors = layout.zone_bounds().iloc[:: layout.ring_count]
    return [
        split_at_antimeridian(_between(inner, outer, width))
        for start, width in zip(sectors["ANGLE_FROM"], zone_widths(sectors), strict=True)
        for inner, outer in pairwise(_arcs(site, radii, start, width))
    ]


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


def _records(prescription: Prescription) -> list[dict[Any, Any]]:
    """With None for no decision."""
    zones = prescription.zones[list(_FIELDS)].assign(DATE=f"{prescription.date:%Y-%m-%d}")
    zones = zones.round({column: it[3] for column, it in _FIELDS.items() if it[1] == "N"})
    zones = zones.astype({"AGE": "Int64"}).set_axis([it[0] for it in _FIELDS.values()], axis=1)
    return zones.astype(object).where(zones.notna(), None).to_dict("records")


def write_geojson(prescription: Prescription, shapes: list[list[Polygon]], path: Path) -> None:
    features = (
        {
            "type": "Feature",
            "properties": record,
            "geometry": {"type": "Polygon", "coordinates": pieces[0]}
            if len(pieces) == 1
            else {"type": "MultiPolygon", "coordinates": pieces},
        }
        for record, pieces in zip(_records(prescription), shapes, strict=True)
    )
    lines = ",\n".join(json.dumps(it, separators=(",", ":"), allow_nan=False) for it in features)
    path.write_bytes(f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n'.encode())


def write_shapefile(prescription: Prescription, shapes: list[list[Polygon]], path: Path) -> None:
    import shapefile

    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(shapeType=shapefile.POLYGON, **parts) as writer:
        for field in _FIELDS.values():
            writer.field(*field)
        for record, pieces in zip(_records(prescription), shapes, strict=True):
            writer.poly([ring[::-1] for piece in pieces for ring in piece])  # ESRI's run clockwise
            writer.record(*record.values())
    date = prescription.date
    parts["dbf"].seek(1)  # where pyshp has put today's date
    parts["dbf"].write(bytes([(date.year - 1900) % 256, date.month, date.day]))
    parts["prj"] = io.BytesIO(_WGS_84.encode())
    with zipfile.ZipFile(path, "w") as archive:
        for suffix, part in parts.items():
            member = zipfile.ZipInfo(f"{path.stem}.{suffix}")  # dated 1980, not now
            member.create_system, member.external_attr = 3, 0o100644 << 16  # Unix, on any host
            archive.writestr(member, part.getvalue(), zipfile.ZIP_DEFLATED)
