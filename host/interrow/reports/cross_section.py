"""The interrow through the day, and against its pits. page/cross_section.js draws the first."""

import math
from typing import Any

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows
from interrow.inputs import canopy
from interrow.inputs.table import Inputs
from interrow.models import sections
from interrow.models.sections import SectionScore, compare_with_pits, locate_pits
from interrow.pipeline.results import RunResults
from interrow_core import rows

MAX_DAYS = 40
_MOST_STEPS = 96  # in a day
_MOST_CURVES = 400  # days times sections
_COMPASS = (
    *("north", "north-east", "east", "south-east"),
    *("south", "south-west", "west", "north-west"),
)


def score_sections(findings: RunResults) -> list[SectionScore]:
    if {"sections", "calorimetry"} <= findings.columns_used.keys():
        return compare_with_pits(findings.intervals, findings.site)
    return []


def _listed(values: "Floats | pd.Series[float]", digits: int) -> list[float | None]:
    return [round(it, digits) if math.isfinite(it) else None for it in values.tolist()]


def _day(inputs: Inputs, has_pits: bool) -> dict[str, Any]:
    table, sun, plants = inputs.table, inputs.sun, canopy.build_records(inputs)
    names = sections.section_suffixes(inputs.site)
    slope = over_rows(rows.cross_row_slope, plants, np.pi / 2 - sun["elevation"], sun["azimuth"])
    date = inputs.midpoints[0].astype("datetime64[D]")
    leafy = over_rows(rows.has_rows, plants)
    return {
        "date": str(date),
        "hours": _listed((inputs.midpoints - date) / np.timedelta64(1, "h"), 3),
        "width": _listed(np.where(leafy, plants["cover"] * plants["row_spacing"], 0), 3),
        "height": _listed(np.where(leafy, plants["height"], 0), 3),
        "slope": _listed(np.where(sun["elevation"] > 0, slope, np.nan), 3),
        "elevation": _listed(np.degrees(sun["elevation"]), 0),
        "shade": [_listed(table[f"SHADE_{name}"], 2) for name in names],
        "flux": [_listed(table[f"G0_{name}"], 0) for name in names],
        "whole": _listed(table[f"G0_{sections.INTERROW_SUFFIX}"], 0),
        "pits": _listed(table["G0"], 0) if has_pits else None,
    }


def cross_section_data(findings: RunResults) -> dict[str, Any] | None:
    """Days that have G0, evenly spread over the run where there are too many."""
    if "sections" not in findings.columns_used:
        return None
    site, intervals = findings.site, findings.intervals
    dates = Inputs(intervals, site).midpoints.astype("datetime64[D]")
    known, counts = np.unique(
        dates[intervals[f"G0_{sections.INTERROW_SUFFIX}"].notna()], return_counts=True
    )
    if not len(known):
        return None
    shown = min(len(known), MAX_DAYS, _MOST_CURVES // site.models.sections)
    picks = np.linspace(0, len(known) - 1, shown).round().astype(int)
    tables = (intervals[dates == date] for date in known[picks])
    days = [
        _day(
            Inputs(it.iloc[:: math.ceil(len(it) / _MOST_STEPS)], site),
            "calorimetry" in findings.columns_used,
        )
        for it in tables
    ]
    # The page opens on a full day whose rows are nearest to covering half the ground.
    spacing = site.canopy.row_spacing or 1.0
    unlike = [abs(max(day["width"]) / spacing - 0.5) for day in days]
    ahead = round(site.canopy.row_azimuth / 45)
    return {
        "spacing": spacing,
        "sides": [_COMPASS[(ahead + turn) % 8] for turn in (-2, 2)],
        "pits": sorted({place for place, _, _ in locate_pits(site)}),
        "days": days,
        "days_known": len(known),
        "first_shown": int(np.lexsort((unlike, counts[picks] < np.median(counts[picks])))[0]),
    }
