"""The files that only a pivot has, and its part of run.json."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from interrow.reports.advice import PivotAdvice
from interrow.reports.gis import outlines, write_geojson, write_shapefile
from interrow.reports.tables import write_table
from interrow.site.file import Site

PIVOT_FILES = ZONES, SHAPEFILE, GEOJSON, SPEEDS = (
    "zones.csv",
    "prescription.zip",
    "prescription.geojson",
    "speeds.csv",
)
_DIGITS = {
    **dict.fromkeys(("ICWSI", "MINUTES_ABOVE", "APPLIED", "DECIDED"), 1),
    **dict.fromkeys(("ET", "EVAP", "TRANSP", "DEPTH", "HOURS"), 2),
}


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.round(_DIGITS)


def _write_table(table: pd.DataFrame, path: Path) -> None:
    write_table(rounded(table), path)


def pivot_writers(site: Site, advice: PivotAdvice) -> dict[str, Callable[[Path], object]]:
    writers: dict[str, Callable[[Path], object]] = {
        ZONES: partial(_write_table, advice.zones.table)
    }
    if prescription := advice.prescription:
        shapes = outlines(site, advice.zones.layout)
        writers[SHAPEFILE] = partial(write_shapefile, prescription, shapes)
        writers[GEOJSON] = partial(write_geojson, prescription, shapes)
        writers[SPEEDS] = partial(_write_table, prescription.speeds)
    return writers


def describe_pivot(advice: PivotAdvice) -> dict[str, Any]:
    rule, prescription = advice.zones.rule, advice.prescription
    return {
        "rule": rule.settings.rule,
        "thresholds": rule.thresholds,
        "depths": rule.depths,
        "temperature": rule.temperature,
        "readings": advice.zones.fates,
        "share_of_zone_days_seen": round(advice.share_seen, 4),
        "prescription_date": f"{prescription.date:%Y-%m-%d}" if prescription else None,
    }
