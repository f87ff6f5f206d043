"""The irrigator's answer, for the report's top and the terminal.

Why a zone or a field gets its depth, in plain words.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.errors import format_count
from interrow.inputs.seasons import is_fallow
from interrow.inputs.table import Inputs
from interrow.irrigation.prescription import (
    Prescription,
    decidable_days,
    latest_decision_day,
    make_prescription,
    stress_column,
    zone_areas,
)
from interrow.irrigation.rule import IrrigationRule, resolve_rule
from interrow.irrigation.zones import ZoneResults
from interrow.pipeline.registry import primary_model
from interrow.pipeline.results import RunResults


def stress_title(rule: IrrigationRule, column: str) -> str:
    return "Stress index" if column == "ICWSI" else f"Time above {rule.threshold_temperature:g} °C"


def _holds(rule: IrrigationRule) -> dict[str, str]:
    given = rule.settings
    holds = {
        "watered_since": "it has been watered since",
        "after_irrigation": f"it was watered within {format_count(given.after_irrigation, 'day')}",
        "too_soon": f"water was prescribed less than {format_count(given.least_interval, 'day')} before",
    }
    if rain := given.after_rain:
        holds["after_rain"] = (
            f"{rain.depth:g} mm of rain or more fell in {format_count(rain.days, 'day')}"
        )
    if soil := given.soil_water:
        holds["soil_is_wet"] = f"soil water is above {soil.above:g} %"
    return holds


def reason_templates(rule: IrrigationRule, column: str) -> dict[str, str]:
    """For each reason, with {value}, {threshold} and {depth} to be filled in."""
    measured = f"{stress_title(rule, column)} {{value}} min"
    over = f"{measured}, over the threshold of {{threshold}}"
    return {
        "no_decision": "No decision: too few good readings. Check the crop yourself.",
        "not_stressed": f"{measured}, not over the threshold of {{threshold}}: no water needed.",
        "irrigate": f"{over}: apply {{depth}} mm.",
        **{reason: f"{over}, but {words}: wait." for reason, words in _holds(rule).items()},
    }


def explain_decision(
    rule: IrrigationRule, column: str, reason: str, value: float, depth: float
) -> str:
    threshold = rule.thresholds[max(bisect_left(rule.thresholds, value) - 1, 0)]
    digits = 1 if 0 < value - threshold < 1 else 0
    return reason_templates(rule, column)[reason].format(
        value=f"{value:.{digits}f}", threshold=f"{threshold:g}", depth=f"{depth:g}"
    )


_HECTARE = 10_000
_TOO_EARLY = "The data end too early in their first day to judge it."
_FALLOW = "If there is one, correct planted and harvested in the site file."


class IrrigationAdvice(NamedTuple):
    headline: str
    detail: str
    date: pd.Timestamp | None = None
    area_fraction: float = np.nan  # of the area that needs water
    depth: float = np.nan  # mm, the mean over that part


class PivotAdvice(NamedTuple):
    zones: ZoneResults
    decidable: pd.DataFrame
    prescription: Prescription | None

    @classmethod
    def from_results(cls, findings: RunResults) -> "PivotAdvice | None":
        if not (zones := findings.zones):
            return None
        judged = decidable_days(Inputs(findings.intervals, findings.site), zones)
        return cls(zones, judged, make_prescription(judged, zones.layout))

    @property
    def observed_fraction(self) -> float:
        return int(self.decidable[stress_column(self.zones.rule)].count()) / max(
            len(self.decidable), 1
        )


def applied_rule(findings: RunResults) -> IrrigationRule | None:
    return (
        resolve_rule(findings.site)
        if {"pivot", "irrigation"} & findings.columns_used.keys()
        else None
    )


def _percent(area: Floats, chosen: np.ndarray) -> str:
    """Never rounded to none or to all."""
    share = 100 * area[chosen].sum() / area.sum()
    if share > 99 and not chosen.all():
        return "over 99 %"
    return "under 1 %" if 0 < share < 1 else f"{share:.0f} %"


def _span(values: Floats) -> str:
    return " to ".join(f"{it:g}" for it in sorted({values.min(), values.max()}))


def summarise_pivot_day(area: Floats, depth: Floats) -> str:
    """How much of one day's circle needs water, and how much it needs."""
    thirsty, unknown = depth > 0, np.isnan(depth)
    if unknown.all():
        return "no decision for any zone"
    if not thirsty.any():
        return "no water needed" + f" on the {_percent(area, ~unknown)} judged" * bool(
            unknown.any()
        )
    return (
        f"apply {_span(depth[thirsty])} mm to {_percent(area, thirsty)} of the area, "
        f"{np.nansum(area * depth) / 1000:,.0f} m³ in all"
    )


def _circle_in_detail(area: Floats, day: pd.DataFrame) -> str:
    depth, age = day["DEPTH"].to_numpy(), day["AGE"].to_numpy()
    held = (depth == 0) & (day["REASON"] != "not_stressed").to_numpy()
    said = []
    if (depth > 0).any():
        hectares = (f"{it.sum() / _HECTARE:,.2f}" for it in (area[depth > 0], area))
        said.append(f"That is {' of '.join(hectares)} ha.")
    if held.any():
        said.append(f"Stressed, but watered since or held off: {_percent(area, held)} of the area.")
    if (old := age > 0).any():
        days = f"{_span(age[old])} days" if age[old].max() > 1 else format_count(1, "day")
        said.append(f"Last seen {days} before: {_percent(area, old)}.")
    if (unknown := np.isnan(depth)).any():
        said.append(f"No decision, for want of good readings: {_percent(area, unknown)}.")
    return " ".join(said) or "Every zone was seen that day."


def _dated(
    findings: RunResults,
    date: pd.Timestamp,
    headline: str,
    detail: str,
    area: Floats,
    depths: Floats,
) -> IrrigationAdvice:
    if is_fallow(findings.site, np.array([date.to_datetime64()]))[0]:
        return IrrigationAdvice(f"{date:%Y-%m-%d}: no crop in the field", _FALLOW, date)
    end, closes = findings.intervals.index[-1], resolve_rule(findings.site).settings.decide_at
    if end > date + pd.Timedelta(hours=closes):
        detail += (
            f" The data go on to {end:%Y-%m-%d %H:%M}, too early to judge the next day. "
            f"Rain and watering after {closes}:00 on {date:%Y-%m-%d} are not counted."
        )
    answer = IrrigationAdvice(f"{date:%Y-%m-%d}: {headline}", detail, date)
    if np.isnan(depths).all():
        return answer
    thirsty = float(area[depths > 0].sum())
    depth = float(np.nansum(area * depths)) / thirsty if thirsty else 0.0
    return answer._replace(area_fraction=thirsty / float(area.sum()), depth=depth)


def _for_pivot(findings: RunResults, advice: PivotAdvice) -> IrrigationAdvice:
    if advice.decidable.empty:
        return IrrigationAdvice("No prescription yet", _TOO_EARLY)
    day = advice.decidable.tail(advice.zones.layout.zone_count)
    area = zone_areas(day)
    brief = summarise_pivot_day(area, day["DEPTH"].to_numpy())
    detail = "Too few readings were good, so there is no prescription. Check the crop yourself."
    if advice.prescription:
        detail = _circle_in_detail(area, day)
    return _dated(findings, day["DATE"].iloc[0], brief, detail, area, day["DEPTH"].to_numpy())


def _for_fixed_irt(findings: RunResults) -> IrrigationAdvice:
    rule = resolve_rule(findings.site)
    column, daily = stress_column(rule), findings.daily
    inputs = Inputs(findings.intervals, findings.site)
    if (date := latest_decision_day(inputs, rule, daily[column].dropna().index.max())) is None:
        return IrrigationAdvice("No decision yet", _TOO_EARLY)
    day = daily.reindex([date]).fillna({"FLAG_IRRIGATE": "no_decision"}).iloc[0]
    reason, depth = day["FLAG_IRRIGATE"], day["IRRIGATE_DEPTH"]
    headline = {
        "irrigate": f"irrigate with {depth:g} mm",
        "not_stressed": "no water needed",
        "no_decision": "no decision",
    }.get(reason, "stressed, but wait")
    detail = explain_decision(rule, column, reason, day[column], depth)
    return _dated(findings, date, headline, detail, np.ones(1), np.array([depth], float))


def irrigation_advice(findings: RunResults) -> IrrigationAdvice | None:
    """None for a site that asks for no decision."""
    if advice := PivotAdvice.from_results(findings):
        return _for_pivot(findings, advice)
    if "irrigation" in findings.columns_used:
        return _for_fixed_irt(findings)
    lack = findings.skip_reasons.get("pivot") or findings.skip_reasons.get("irrigation")
    return IrrigationAdvice("No irrigation decision", lack) if lack else None


def single_irt_warning(findings: RunResults) -> str | None:
    """On a pivot, the models of a whole field see only one IRT of many."""
    used = findings.columns_used.get(
        primary_model(findings.site).name, {}
    ) | findings.columns_used.get("cwsi", {})
    column = used.get("T_SURFACE") or used.get("T_CANOPY")
    if not (column and (pivot := findings.site.pivot)):
        return None
    moves = any(irt.column == column for irt in pivot.irts)
    where = "moves with the lateral and is not screened" if moves else "sees one spot"
    return (
        f"Daily ET and stress below are from {column} alone, which {where}. "
        "They do not stand for the circle."
    )
