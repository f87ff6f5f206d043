"""The report's data on the sections between two crop rows, and their scores against the pits.

page/cross_section.js draws the rows, their shadows and each section's soil heat flux through a day.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows
from interrow.inputs import canopy
from interrow.inputs.table import Inputs
from interrow.models import sections
from interrow.models.sections import SectionScore, compare_with_pits, locate_pits
from interrow.pipeline.registry import unit_label
from interrow.pipeline.results import RunResults
from interrow_core import rows

MAX_DAYS = 40
_MAX_STEPS = 96  # in a day
_MAX_CURVES = 400  # days times sections
_COMPASS = (
    *("north", "north-east", "east", "south-east"),
    *("south", "south-west", "west", "north-west"),
)


def score_sections(results: RunResults) -> list[SectionScore]:
    """Return the scores of the sections' G0 against the pits, if both models ran."""
    if {"sections", "calorimetry"} <= results.columns_used.keys():
        return compare_with_pits(results.intervals, results.site)
    return []


def _json_list(values: "Floats | pd.Series[float]", digits: int) -> list[float | None]:
    return [round(value, digits) if math.isfinite(value) else None for value in values.tolist()]


def _day_data(inputs: Inputs, has_pits: bool) -> dict[str, Any]:
    table, sun, plants = inputs.table, inputs.sun, canopy.build_records(inputs)
    names = sections.section_suffixes(inputs.site)
    slope = over_rows(rows.cross_row_slope, plants, np.pi / 2 - sun["elevation"], sun["azimuth"])
    date = inputs.midpoints[0].astype("datetime64[D]")
    leafy = over_rows(rows.has_rows, plants)
    return {
        "date": str(date),
        "hours": _json_list((inputs.midpoints - date) / np.timedelta64(1, "h"), 3),
        "width": _json_list(np.where(leafy, plants["cover"] * plants["row_spacing"], 0), 3),
        "height": _json_list(np.where(leafy, plants["height"], 0), 3),
        "slope": _json_list(np.where(sun["elevation"] > 0, slope, np.nan), 3),
        "elevation": _json_list(np.degrees(sun["elevation"]), 0),
        "shade": [_json_list(table[f"SHADE_{name}"], 2) for name in names],
        "flux": [_json_list(table[f"G0_{name}"], 0) for name in names],
        "interrow": _json_list(table[f"G0_{sections.INTERROW_SUFFIX}"], 0),
        "pits": _json_list(table["G0"], 0) if has_pits else None,
    }


def cross_section_data(results: RunResults) -> dict[str, Any] | None:
    """Return the data that the page draws, or None if no day has the sections' G0.

    If there are too many days, those shown are spread evenly over the run.
    """
    if "sections" not in results.columns_used:
        return None
    site, intervals = results.site, results.intervals
    dates = Inputs(intervals, site).midpoints.astype("datetime64[D]")
    dates_with_flux, counts = np.unique(
        dates[intervals[f"G0_{sections.INTERROW_SUFFIX}"].notna()], return_counts=True
    )
    if not len(dates_with_flux):
        return None
    shown = min(len(dates_with_flux), MAX_DAYS, _MAX_CURVES // site.models.sections)
    picks = np.linspace(0, len(dates_with_flux) - 1, shown).round().astype(int)
    tables = (intervals[dates == date] for date in dates_with_flux[picks])
    days = [
        _day_data(
            Inputs(table.iloc[:: math.ceil(len(table) / _MAX_STEPS)], site),
            "calorimetry" in results.columns_used,
        )
        for table in tables
    ]
    # The page opens on a full day whose rows are nearest to covering half the ground.
    spacing = site.canopy.row_spacing or 1.0
    distance_from_half_cover = [abs(max(day["width"]) / spacing - 0.5) for day in days]
    row_direction = round(site.canopy.row_azimuth / 45)
    return {
        "unit": unit_label("G0"),
        "spacing": spacing,
        "sides": [_COMPASS[(row_direction + turn) % 8] for turn in (-2, 2)],
        "pits": sorted({position for position, _, _ in locate_pits(site)}),
        "days": days,
        "days_known": len(dates_with_flux),
        "first_shown": int(
            np.lexsort((distance_from_half_cover, counts[picks] < np.median(counts[picks])))[0]
        ),
    }
