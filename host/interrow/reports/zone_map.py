"""A pivot's zones by day, as page/zone_map.js draws them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from interrow.irrigation.prescription import stress_column, zone_areas, zone_widths
from interrow.reports.advice import PivotAdvice, reason_templates, stress_title, summarise_pivot_day
from interrow.reports.series import encode_array

MAX_ZONE_DAYS = 150_000  # at 16 bytes of the page each
MAX_DAYS = 1000
_MISSING = -32768
_CLASSES = 5


def _fixed_point(values: "pd.Series[float]", scale: int) -> dict[str, Any]:
    whole = (values * scale).round().clip(_MISSING + 1, -_MISSING - 1).fillna(_MISSING)
    return {"scale": scale, "missing": _MISSING, "values": encode_array(whole, "<i2")}


def _edges(values: "pd.Series[float]") -> list[float]:
    """Round numbers between the colours. They are the same every day, so that days compare."""
    most = max(float(values.dropna().quantile(0.99)), 1) if values.count() else 1
    power = 10 ** math.floor(math.log10(most / _CLASSES))
    step = next(it * power for it in (1, 1.5, 2, 3, 5, 10) if it * power * _CLASSES >= most * 0.99)
    return [round(step * number, 2) for number in range(1, _CLASSES)]


def zone_map_data(advice: PivotAdvice) -> dict[str, Any] | None:
    """The latest days that fit. Each packed array has a day's zones together."""
    layout, rule, judged = advice.zones.layout, advice.zones.rule, advice.decidable
    if judged.empty:
        return None
    count, column = layout.zone_count, stress_column(rule)
    shown = judged.tail(min(MAX_ZONE_DAYS // count, MAX_DAYS) * count)
    # What each decision rests on. Rounded up, it stays on its own side of a threshold.
    by_day = pd.DataFrame(judged[column].to_numpy().reshape(-1, count)).ffill()
    basis = pd.Series(np.ceil(by_day.to_numpy().ravel()[-len(shown) :] * 10) / 10)
    sectors, area = shown.iloc[: count : layout.ring_count], zone_areas(shown.head(count))
    measures = [
        ("ICWSI", stress_title(rule, "ICWSI"), "min", 10),
        ("MINUTES_ABOVE", stress_title(rule, "MINUTES_ABOVE"), "min", 10),
        ("ET", "ET", "mm", 100),
    ]
    words = reason_templates(rule, column)
    return {
        "rings": layout.pivot.rings,
        "sectors": np.column_stack([sectors["ANGLE_FROM"], zone_widths(sectors)]).tolist(),
        "dates": shown["DATE"].iloc[::count].dt.strftime("%Y-%m-%d").tolist(),
        "days_known": len(by_day),
        "briefs": [
            summarise_pivot_day(area, it) for it in shown["DEPTH"].to_numpy().reshape(-1, count)
        ],
        "thresholds": rule.thresholds,
        "depths": sorted(set(rule.depths)),
        "reasons": [[name, words.get(name)] for name in shown["REASON"].cat.categories],
        "reason": encode_array(shown["REASON"].cat.codes, "u1"),
        "age": encode_array(shown["AGE"].fillna(0), "u1"),
        "depth": _fixed_point(shown["DEPTH"], 10),
        "basis": _fixed_point(basis, 10),
        "measures": [
            {
                "title": title,
                "unit": unit,
                "edges": rule.thresholds if name == column else _edges(shown[name]),
                **_fixed_point(shown[name], scale),
            }
            for name, title, unit, scale in measures
            if shown[name].count()
        ],
    }
