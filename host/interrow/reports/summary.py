"""A run's main results in brief, for the top of the report and for the terminal.

The module makes the headlines and the table of recent days, orders the warnings, and compares every
method's estimate of daily water use.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.irrigation.prescription import stress_column
from interrow.irrigation.rule import resolve_rule
from interrow.models.scaling import SCALING_METHOD_TITLES
from interrow.models.uncertainty import CONFIDENCE_LABEL
from interrow.pipeline.registry import MODELS, model_titles, unit_label
from interrow.pipeline.results import RunResults
from interrow.reports.advice import stress_title
from interrow.variables import WATER_USE_VARIABLES

QUANTITY_TITLES = {"ET": "Evapotranspiration", "EVAP": "Evaporation", "TRANSP": "Transpiration"}
_FILLED_MARK = "*"
_SERIOUS_SEVERITY = 0.5  # An issue that is more severe than this puts all the results in doubt.
_MAX_TOP_WARNINGS, _MAX_ISSUES_TO_FIX = 2, 5
_DAILY_ET_UNIT = f"{unit_label('ET')}/day"
# These give the title and the decimals of columns in the table of days.
_DAILY_COLUMNS = {
    "ET": ("Measured ET", 2),
    "ETO": ("Grass ETo", 2),
    "CWSI": ("Stress, 0 to 1", 2),
}
_WITHOUT_ENERGY_BALANCE = {"ETR": ("Alfalfa ETr", 2), "G0": ("Soil heat flux", 1)}


class Headline(NamedTuple):
    """One main figure of a report, as text."""

    label: str
    value: str
    detail: str


def _is_filled(daily: pd.DataFrame, name: str) -> "pd.Series[bool]":
    return daily.get(f"{name}_FILLED", pd.Series(0.0, daily.index)) > 0


def _describe_days(daily: pd.DataFrame, name: str) -> str:
    count, filled = daily[name].count(), _is_filled(daily, name).sum()
    if count == 1:
        return "the one day" + (", with gaps filled" if filled else "")
    return f"mean of {count:,} days" + (f", {filled:,} with gaps filled" if filled else "")


def _water_use_headlines(results: RunResults) -> list[Headline]:
    daily, name = results.daily, f"ET_{results.primary_suffix}"
    if name not in daily or (total := daily[name].dropna()).empty:
        return []
    detail = _describe_days(daily, name)
    if results.scaling.has_single_readings:
        method = SCALING_METHOD_TITLES[results.site.scaling.method]
        detail += f", scaled from one reading by {method}"
    if f"{name}_LOW" in daily and daily[f"{name}_LOW"].notna().any():
        # A bias is the same every day, so the mean's band is no narrower than a day's.
        low, high = (
            total.mean() + (daily[name + suffix] - total).mean() for suffix in ("_LOW", "_HIGH")
        )
        detail = f"{low:.1f} to {high:.1f} from input errors ({CONFIDENCE_LABEL}); {detail}"
    headlines = [Headline("Evapotranspiration", f"{total.mean():.1f} {_DAILY_ET_UNIT}", detail)]
    for depth, label, source in (
        ("TRANSP", "Transpiration", "through the leaves"),
        ("EVAP", "Evaporation", "from the soil"),
    ):
        mean = daily[f"{depth}_{results.primary_suffix}"].mean()
        headlines.append(Headline(label, f"{mean:.1f} {_DAILY_ET_UNIT}", source))
    return headlines


def run_headlines(results: RunResults) -> list[Headline]:
    """Return the main figures of a run: water use, stress, reference ET or soil heat flux."""
    daily = results.daily.reindex(columns=[*_DAILY_COLUMNS, *_WITHOUT_ENERGY_BALANCE])
    water = _water_use_headlines(results)
    headlines = list(water)
    if not (stress := daily["CWSI"].dropna()).empty:
        detail = f"on {stress.index[-1]:%Y-%m-%d}; 0 is well watered, 1 is not transpiring"
        headlines.append(Headline("Water stress (CWSI)", f"{stress.iloc[-1]:.2f}", detail))
    if not (grass := daily["ETO"].dropna()).empty:
        detail = _describe_days(results.daily, "ETO")
        headlines.append(
            Headline("Reference ET, grass", f"{grass.mean():.1f} {_DAILY_ET_UNIT}", detail)
        )
    if "G0" in results.intervals and not water and results.intervals["G0"].notna().any():
        flux = results.intervals["G0"]
        span = f"{flux.min():.0f} to {flux.max():.0f} {unit_label('G0')}"
        headlines.append(Headline("Soil heat flux", span, "positive into the soil"))
    return headlines


def _heading(title: str, column: str) -> str:
    """Return a title with its column's unit. The two ends of a band share the unit beside them."""
    unit = "" if column.endswith(("_LOW", "_HIGH")) else unit_label(column)
    return f"{title}, {unit}" if unit else title


def _format_cells(values: "pd.Series[float]", number_format: str) -> list[str]:
    return ["-" if pd.isna(value) else format(value, number_format) for value in values]


def _marked_cells(days: pd.DataFrame, name: str, digits: int) -> list[str]:
    """Return a column as text, with a mark before each filled value so that digits line up."""
    cells = zip(_format_cells(days[name], f".{digits}f"), _is_filled(days, name), strict=True)
    return [_FILLED_MARK + cell if is_filled else cell for cell, is_filled in cells]


def filled_footnote(table: pd.DataFrame) -> str | None:
    """Return the footnote for a table from `format_daily_table`, if it marks any filled day."""
    if any(cell.startswith(_FILLED_MARK) for cell in table.to_numpy().flat):
        return (
            f"{_FILLED_MARK} Gaps were filled. "
            "The _FILLED columns of daily.csv say how much of the day."
        )
    return None


def _decision_columns(results: RunResults, days: pd.DataFrame) -> dict[str, list[str]]:
    rule = resolve_rule(results.site)
    column = stress_column(rule)
    return {
        _heading(stress_title(rule, column), column): _format_cells(days[column], ".0f"),
        _heading("Apply", "IRRIGATE_DEPTH"): _format_cells(days["IRRIGATE_DEPTH"], "g"),
        "Why": [reason.replace("_", " ") for reason in days["FLAG_IRRIGATE"].fillna("no_decision")],
    }


def _field_method_columns(results: RunResults) -> dict[str, tuple[str, int]]:
    """Return the title and decimals of the water use by each field method that the site set up."""
    return {
        f"{depth}_{suffix}": (f"{depth}_{suffix}", 2)
        for name in results.method_columns
        if MODELS[name].is_requested(results.site) or MODELS[name].is_reference_measurement
        for suffix in MODELS[name].suffixes
        for depth in WATER_USE_VARIABLES
    }


def format_daily_table(results: RunResults, day_count: int) -> pd.DataFrame:
    """Return the last `day_count` days as a table of text with plain headings."""
    daily, suffix = results.daily, results.primary_suffix
    wanted = {
        f"ET_{suffix}": ("Scaled ET" if results.scaling.has_single_readings else "ET", 2),
        f"ET_{suffix}_LOW": ("Low", 2),
        f"ET_{suffix}_HIGH": ("High", 2),
        f"EVAP_{suffix}": ("Evaporation", 2),
        f"TRANSP_{suffix}": ("Transpiration", 2),
        **_field_method_columns(results),
        **_DAILY_COLUMNS,
        **({} if f"ET_{suffix}" in daily else _WITHOUT_ENERGY_BALANCE),
    }
    shown = daily.tail(day_count)
    dates_with_values = daily.index[daily.filter(list(wanted)).notna().any(axis="columns")]
    if (
        len(dates_with_values)
        and dates_with_values[-1] < shown.index[0]
        and "irrigation" not in results.columns_used
    ):
        shown = daily[: dates_with_values[-1]].tail(day_count)
    columns = {
        _heading(title, name): _marked_cells(shown, name, digits)
        for name, (title, digits) in wanted.items()
        if name in daily and daily[name].notna().any()
    }
    if "irrigation" in results.columns_used:
        columns |= _decision_columns(results, shown)
    dates = [f"{date:%Y-%m-%d}" for date in shown.index]
    return pd.DataFrame({"Date": dates, **columns} if columns else {})


class WarningGroups(NamedTuple):
    """The warnings for the report's top, for its list of things to fix, and for its end."""

    top: list[str]
    to_fix: list[str]
    rest: list[str]


def warnings_by_urgency(results: RunResults) -> list[str]:
    """Return serious issues in the data, then notes from readers and models, then lesser issues."""
    severities = {issue.message: issue.severity for issue in results.quality.issues}
    return sorted(results.notes, key=lambda note: -severities.get(note, _SERIOUS_SEVERITY))


def group_warnings(results: RunResults, already_shown: Collection[str]) -> WarningGroups:
    """Return the warnings by their place in the report, leaving out the notes in `already_shown`.

    Only the worst issue, if it is serious, appears in two places.
    """
    issues = results.quality.issues
    messages = [issue.message for issue in issues]
    others = [note for note in results.notes if note not in messages and note not in already_shown]
    worst = [issue.message for issue in issues[:1] if issue.severity > _SERIOUS_SEVERITY]
    top = [*worst, *others][:_MAX_TOP_WARNINGS]
    rest = [note for note in others if note not in top] + messages[_MAX_ISSUES_TO_FIX:]
    return WarningGroups(top, messages[:_MAX_ISSUES_TO_FIX], rest)


class MethodComparison(NamedTuple):
    """One method's daily estimates, compared with a reference column.

    The totals, difference and RMSE are in mm, over the `common_days` that both have. The field
    names are keys of run.json, where `yardstick_total` is the reference's total.
    """

    column: str
    label: str
    days: int
    filled_days: int
    common_days: int
    total: float | None
    yardstick_total: float | None
    difference: float | None
    rmse: float | None


def estimate_labels(results: RunResults, quantity: str) -> dict[str, str]:
    """Return a label for each daily column that estimates a quantity, the reference first."""
    labels = {quantity: "Measured"}
    models = [MODELS[name] for name in results.columns_used if name in MODELS]
    for model in models:
        if model.is_reference_measurement:
            labels[f"{quantity}_{model.suffixes[0]}"] = model.title
    if results.scaling.has_single_readings:
        labels[f"{quantity}_{results.primary_suffix}"] = model_titles()["scaling"]
    for model in models:
        for suffix in model.suffixes:
            variant = f" ({suffix})" if len(model.suffixes) > 1 else ""
            labels[f"{quantity}_{suffix}"] = model.title + variant
    daily = results.daily
    return {name: label for name, label in labels.items() if name in daily and daily[name].count()}


def _compare_with_reference(
    results: RunResults, column: str, label: str, reference_column: str
) -> MethodComparison:
    daily = results.daily
    estimate, reference = daily[column].to_numpy(), daily[reference_column].to_numpy()
    filled = int((daily[name] > 0).sum()) if (name := f"{column}_FILLED") in daily else 0
    both = ~np.isnan(estimate + reference)
    counts = column, label, int(daily[column].count()), filled, int(both.sum())
    if not both.any():
        return MethodComparison(*counts, None, None, None, None)
    total, reference_total = float(estimate[both].sum()), float(reference[both].sum())
    rmse = float(np.sqrt(np.mean((estimate - reference)[both] ** 2)))
    return MethodComparison(*counts, total, reference_total, total - reference_total, rmse)


def compare_methods(results: RunResults) -> dict[str, list[MethodComparison]]:
    """Return the comparison of all methods, for each quantity that a field method estimated."""
    suffixes = [suffix for name in results.method_columns for suffix in MODELS[name].suffixes]
    comparisons = {}
    for quantity in QUANTITY_TITLES:
        labels = estimate_labels(results, quantity)
        if any(f"{quantity}_{suffix}" in labels for suffix in suffixes):
            comparisons[quantity] = [
                _compare_with_reference(results, column, label, next(iter(labels)))
                for column, label in labels.items()
            ]
    return comparisons
