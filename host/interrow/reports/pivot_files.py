"""The output files that only a pivot has, and the pivot's part of run.json."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from interrow.reports.advice import PivotAdvice
from interrow.reports.gis import write_geojson, write_shapefile, zone_polygons
from interrow.reports.tables import write_table
from interrow.site.file import Site

PIVOT_FILES = ZONES_FILE, SHAPEFILE, GEOJSON_FILE, SPEEDS_FILE = (
    "zones.csv",
    "prescription.zip",
    "prescription.geojson",
    "speeds.csv",
)
_DECIMALS = {
    **dict.fromkeys(("ICWSI", "MINUTES_ABOVE", "APPLIED", "DECIDED"), 1),
    **dict.fromkeys(("ET", "EVAP", "TRANSP", "DEPTH", "HOURS"), 2),
}


def round_pivot_table(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table of zones or speeds, rounded as it is in the CSV files."""
    return table.round(_DECIMALS)


def _write_table(table: pd.DataFrame, path: Path) -> None:
    write_table(round_pivot_table(table), path)


def pivot_writers(site: Site, advice: PivotAdvice) -> dict[str, Callable[[Path], object]]:
    """Return a function to write each of the pivot's files, by file name."""
    writers: dict[str, Callable[[Path], object]] = {
        ZONES_FILE: partial(_write_table, advice.zones.table)
    }
    if prescription := advice.prescription:
        shapes = zone_polygons(site, advice.zones.layout)
        writers[SHAPEFILE] = partial(write_shapefile, prescription, shapes)
        writers[GEOJSON_FILE] = partial(write_geojson, prescription, shapes)
        writers[SPEEDS_FILE] = partial(_write_table, prescription.speeds)
    return writers


def pivot_json(advice: PivotAdvice) -> dict[str, Any]:
    """Return the pivot's entry in run.json."""
    rule, prescription = advice.zones.rule, advice.prescription
    return {
        "rule": rule.settings.rule,
        "thresholds": rule.thresholds,
        "depths": rule.depths,
        "temperature": rule.threshold_temperature,
        "readings": advice.zones.outcome_counts,
        "share_of_zone_days_seen": round(advice.observed_fraction, 4),
        "prescription_date": f"{prescription.date:%Y-%m-%d}" if prescription else None,
    }
