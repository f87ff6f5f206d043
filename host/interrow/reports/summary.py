"""The answer in brief, for the report's top and the terminal.

Which warnings are told first.

Every estimate of daily water use, side by side.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.irrigation.prescription import stress_column
from interrow.irrigation.rule import resolve_rule
from interrow.models.scaling import SCALING_METHOD_TITLES
from interrow.models.uncertainty import CONFIDENCE_LABEL
from interrow.pipeline.registry import MODELS, model_titles
from interrow.pipeline.results import RunResults
from interrow.reports.advice import stress_title
from interrow.variables import WATER_USE_VARIABLES

_FILLED = "*"
_DAILY_COLUMNS = {
    "ET": ("Measured ET, mm", 2),
    "ETO": ("Grass ETo, mm", 2),
    "CWSI": ("Stress, 0 to 1", 2),
}
_WITHOUT_ENERGY_BALANCE = {"ETR": ("Alfalfa ETr, mm", 2), "G0": ("Soil heat flux, W/m²", 1)}


class Headline(NamedTuple):
    label: str
    value: str
    detail: str


def _is_filled(daily: pd.DataFrame, name: str) -> "pd.Series[bool]":
    return daily.get(f"{name}_FILLED", pd.Series(0.0, daily.index)) > 0


def _days(daily: pd.DataFrame, name: str) -> str:
    count, filled = daily[name].count(), _is_filled(daily, name).sum()
    if count == 1:
        return "the one day" + (", with gaps filled" if filled else "")
    return f"mean of {count:,} days" + (f", {filled:,} with gaps filled" if filled else "")


def _water_use(findings: RunResults) -> list[Headline]:
    daily, name = findings.daily, f"ET_{findings.primary_suffix}"
    if name not in daily or (total := daily[name].dropna()).empty:
        return []
    detail = _days(daily, name)
    if findings.scaling.is_sparse:
        method = SCALING_METHOD_TITLES[findings.site.scaling.method]
        detail += f", scaled from one reading by {method}"
    if f"{name}_LOW" in daily and daily[f"{name}_LOW"].notna().any():
        # A bias is the same every day, so the mean's band is no narrower than a day's.
        low, high = (total.mean() + (daily[name + it] - total).mean() for it in ("_LOW", "_HIGH"))
        detail = f"{low:.1f} to {high:.1f} from input errors ({CONFIDENCE_LABEL}); {detail}"
    found = [Headline("Evapotranspiration", f"{total.mean():.1f} mm/day", detail)]
    for depth, label, source in (
        ("TRANSP", "Transpiration", "through the leaves"),
        ("EVAP", "Evaporation", "from the soil"),
    ):
        mean = daily[f"{depth}_{findings.primary_suffix}"].mean()
        found.append(Headline(label, f"{mean:.1f} mm/day", source))
    return found


def run_headlines(findings: RunResults) -> list[Headline]:
    daily = findings.daily.reindex(columns=[*_DAILY_COLUMNS, *_WITHOUT_ENERGY_BALANCE])
    water = _water_use(findings)
    found = list(water)
    if not (stress := daily["CWSI"].dropna()).empty:
        detail = f"on {stress.index[-1]:%Y-%m-%d}; 0 is well watered, 1 is not transpiring"
        found.append(Headline("Water stress (CWSI)", f"{stress.iloc[-1]:.2f}", detail))
    if not (grass := daily["ETO"].dropna()).empty:
        detail = _days(findings.daily, "ETO")
        found.append(Headline("Reference ET, grass", f"{grass.mean():.1f} mm/day", detail))
    if "G0" in findings.intervals and not water and findings.intervals["G0"].notna().any():
        flux = findings.intervals["G0"]
        span = f"{flux.min():.0f} to {flux.max():.0f} W/m²"
        found.append(Headline("Soil heat flux", span, "positive into the soil"))
    return found


def _cells(values: "pd.Series[float]", layout: str) -> list[str]:
    return ["-" if pd.isna(it) else format(it, layout) for it in values]


def _marked_cells(days: pd.DataFrame, name: str, digits: int) -> list[str]:
    """The mark goes first, so that digits still line up."""
    cells = zip(_cells(days[name], f".{digits}f"), _is_filled(days, name), strict=True)
    return [_FILLED + cell if is_filled else cell for cell, is_filled in cells]


def filled_footnote(table: pd.DataFrame) -> str | None:
    """For a daily_table that has marks."""
    if any(cell.startswith(_FILLED) for cell in table.to_numpy().flat):
        return (
            f"{_FILLED} Gaps were filled. The _FILLED columns of daily.csv say how much of the day."
        )
    return None


def _decisions(findings: RunResults, days: pd.DataFrame) -> dict[str, list[str]]:
    rule = resolve_rule(findings.site)
    column = stress_column(rule)
    return {
        f"{stress_title(rule, column)}, min": _cells(days[column], ".0f"),
        "Apply, mm": _cells(days["IRRIGATE_DEPTH"], "g"),
        "Why": [it.replace("_", " ") for it in days["FLAG_IRRIGATE"].fillna("no_decision")],
    }


def _asked_for(findings: RunResults) -> dict[str, tuple[str, int]]:
    """The water use by the field methods that the site set up."""
    return {
        f"{depth}_{ending}": (f"{depth}_{ending}, mm", 2)
        for name in findings.method_columns
        if MODELS[name].is_requested(findings.site) or MODELS[name].is_reference_measurement
        for ending in MODELS[name].suffixes
        for depth in WATER_USE_VARIABLES
    }


def format_daily_table(findings: RunResults, day_count: int) -> pd.DataFrame:
    """The last days as text, under plain headings."""
    daily, answer = findings.daily, findings.primary_suffix
    wanted = {
        f"ET_{answer}": ("Scaled ET, mm" if findings.scaling.is_sparse else "ET, mm", 2),
        f"ET_{answer}_LOW": ("Low", 2),
        f"ET_{answer}_HIGH": ("High", 2),
        f"EVAP_{answer}": ("Evaporation, mm", 2),
        f"TRANSP_{answer}": ("Transpiration, mm", 2),
        **_asked_for(findings),
        **_DAILY_COLUMNS,
        **({} if f"ET_{answer}" in daily else _WITHOUT_ENERGY_BALANCE),
    }
    shown = daily.tail(day_count)
    known = daily.index[daily.filter(list(wanted)).notna().any(axis="columns")]
    if len(known) and known[-1] < shown.index[0] and "irrigation" not in findings.columns_used:
        shown = daily[: known[-1]].tail(day_count)
    columns = {
        heading: _marked_cells(shown, name, digits)
        for name, (heading, digits) in wanted.items()
        if name in daily and daily[name].notna().any()
    }
    if "irrigation" in findings.columns_used:
        columns |= _decisions(findings, shown)
    dates = [f"{date:%Y-%m-%d}" for date in shown.index]
    return pd.DataFrame({"Date": dates, **columns} if columns else {})


_GRAVE = 0.5  # the weight of a problem that puts the whole answer in doubt
_AT_TOP, _TO_FIX = 2, 5


class WarningGroups(NamedTuple):
    """For the report."""

    top: list[str]
    to_fix: list[str]
    rest: list[str]


def warnings_by_urgency(findings: RunResults) -> list[str]:
    """Grave problems, then what reading and modelling had to say, then lesser problems."""
    weights = {it.message: it.severity for it in findings.quality.issues}
    return sorted(findings.notes, key=lambda note: -weights.get(note, _GRAVE))


def group_warnings(findings: RunResults, already_shown: Collection[str]) -> WarningGroups:
    """Only the worst problem, if grave, is in two places. `told` are elsewhere on the page."""
    problems = findings.quality.issues
    texts = [it.message for it in problems]
    others = [it for it in findings.notes if it not in texts and it not in already_shown]
    top = [*(it.message for it in problems[:1] if it.severity > _GRAVE), *others][:_AT_TOP]
    rest = [it for it in others if it not in top] + texts[_TO_FIX:]
    return WarningGroups(top, texts[:_TO_FIX], rest)


QUANTITY_TITLES = {"ET": "Evapotranspiration", "EVAP": "Evaporation", "TRANSP": "Transpiration"}


class MethodComparison(NamedTuple):
    """From `common_days` on, it is of the days that this and the yardstick both have, in mm."""

    column: str
    label: str
    days: int
    filled_days: int
    common_days: int
    total: float | None
    yardstick_total: float | None
    difference: float | None
    rmse: float | None


def estimate_labels(findings: RunResults, quantity: str) -> dict[str, str]:
    """The labels of the daily columns that hold any value. The first is the yardstick."""
    labels = {quantity: "Measured"}
    models = [MODELS[name] for name in findings.columns_used if name in MODELS]
    for model in models:
        if model.is_reference_measurement:
            labels[f"{quantity}_{model.suffixes[0]}"] = model.title
    if findings.scaling.is_sparse:
        labels[f"{quantity}_{findings.primary_suffix}"] = model_titles()["scaling"]
    for model in models:
        for suffix in model.suffixes:
            variant = f" ({suffix})" if len(model.suffixes) > 1 else ""
            labels[f"{quantity}_{suffix}"] = model.title + variant
    daily = findings.daily
    return {name: it for name, it in labels.items() if name in daily and daily[name].count()}


def _estimate(findings: RunResults, column: str, label: str, yardstick: str) -> MethodComparison:
    daily = findings.daily
    own, other = daily[column].to_numpy(), daily[yardstick].to_numpy()
    filled = int((daily[name] > 0).sum()) if (name := f"{column}_FILLED") in daily else 0
    both = ~np.isnan(own + other)
    counts = column, label, int(daily[column].count()), filled, int(both.sum())
    if not both.any():
        return MethodComparison(*counts, None, None, None, None)
    total, against = float(own[both].sum()), float(other[both].sum())
    rmse = float(np.sqrt(np.mean((own - other)[both] ** 2)))
    return MethodComparison(*counts, total, against, total - against, rmse)


def compare_methods(findings: RunResults) -> dict[str, list[MethodComparison]]:
    """For each quantity that a field method has estimated."""
    endings = [it for name in findings.method_columns for it in MODELS[name].suffixes]
    found = {}
    for quantity in QUANTITY_TITLES:
        labels = estimate_labels(findings, quantity)
        if any(f"{quantity}_{it}" in labels for it in endings):
            found[quantity] = [
                _estimate(findings, *it, next(iter(labels))) for it in labels.items()
            ]
    return found
