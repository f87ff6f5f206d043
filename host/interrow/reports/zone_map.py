"""The data of the map of a pivot's zones by day, which page/zone_map.js draws."""

import math
from typing import Any

import numpy as np
import pandas as pd

from interrow.irrigation.prescription import stress_column, zone_areas, zone_widths
from interrow.pipeline.registry import unit_label
from interrow.reports.advice import PivotAdvice, reason_templates, stress_title, summarise_pivot_day
from interrow.reports.series import encode_array

MAX_ZONE_DAYS = 150_000  # Each takes 16 bytes of the page.
MAX_DAYS = 1000
_MISSING = -32768
_COLOUR_CLASSES = 5


def _fixed_point(values: "pd.Series[float]", scale: int) -> dict[str, Any]:
    """Return values encoded as 16-bit integers, after multiplying them by `scale`."""
    integers = (values * scale).round().clip(_MISSING + 1, -_MISSING - 1).fillna(_MISSING)
    return {"scale": scale, "missing": _MISSING, "values": encode_array(integers, "<i2")}


def _class_edges(values: "pd.Series[float]") -> list[float]:
    """Return round limits between colours. They are the same every day, so that days compare."""
    highest = max(float(values.dropna().quantile(0.99)), 1) if values.count() else 1
    power = 10 ** math.floor(math.log10(highest / _COLOUR_CLASSES))
    step = next(
        factor * power
        for factor in (1, 1.5, 2, 3, 5, 10)
        if factor * power * _COLOUR_CLASSES >= highest * 0.99
    )
    return [round(step * number, 2) for number in range(1, _COLOUR_CLASSES)]


def zone_map_data(advice: PivotAdvice) -> dict[str, Any] | None:
    """Return the map's data for the latest days that fit, or None if no day can be decided.

    Each encoded array holds all the zones of one day, then those of the next.
    """
    layout, rule, decidable = advice.zones.layout, advice.zones.rule, advice.decidable
    if decidable.empty:
        return None
    count, column = layout.zone_count, stress_column(rule)
    shown = decidable.tail(min(MAX_ZONE_DAYS // count, MAX_DAYS) * count)
    # The stress behind each decision is rounded up, so it stays on its side of a threshold.
    by_day = pd.DataFrame(decidable[column].to_numpy().reshape(-1, count)).ffill()
    basis = pd.Series(np.ceil(by_day.to_numpy().ravel()[-len(shown) :] * 10) / 10)
    sectors, area = shown.iloc[: count : layout.ring_count], zone_areas(shown.head(count))
    measures = [
        ("ICWSI", stress_title(rule, "ICWSI"), 10),
        ("MINUTES_ABOVE", stress_title(rule, "MINUTES_ABOVE"), 10),
        ("ET", "ET", 100),
    ]
    sentences = reason_templates(rule, column)
    return {
        "rings": layout.pivot.rings,
        "sectors": np.column_stack([sectors["ANGLE_FROM"], zone_widths(sectors)]).tolist(),
        "dates": shown["DATE"].iloc[::count].dt.strftime("%Y-%m-%d").tolist(),
        "days_known": len(by_day),
        "briefs": [
            summarise_pivot_day(area, depths)
            for depths in shown["DEPTH"].to_numpy().reshape(-1, count)
        ],
        "thresholds": rule.thresholds,
        "depths": sorted(set(rule.depths)),
        "reasons": [[name, sentences.get(name)] for name in shown["REASON"].cat.categories],
        "reason": encode_array(shown["REASON"].cat.codes, "u1"),
        "age": encode_array(shown["AGE"].fillna(0), "u1"),
        "depth": _fixed_point(shown["DEPTH"], 10),
        "basis": _fixed_point(basis, 10),
        "measures": [
            {
                "title": title,
                "unit": unit_label(name),
                "edges": rule.thresholds if name == column else _class_edges(shown[name]),
                **_fixed_point(shown[name], scale),
            }
            for name, title, scale in measures
            if shown[name].count()
        ],
    }
