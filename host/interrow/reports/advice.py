"""Irrigation advice in plain words, for the top of the report and for the terminal.

The advice says how much water a field or a pivot's zones need, and why.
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

_M2_PER_HECTARE = 10_000
_TOO_EARLY = "The data end too early in their first day to judge it."
_FALLOW = "If there is one, correct planted and harvested in the site file."


def stress_title(rule: IrrigationRule, column: str) -> str:
    """Return the title of a stress column, which is ICWSI or MINUTES_ABOVE."""
    return "Stress index" if column == "ICWSI" else f"Time above {rule.threshold_temperature:g} °C"


def _hold_phrases(rule: IrrigationRule) -> dict[str, str]:
    """Return a phrase for each reason that the rule has to hold water back from a stressed crop."""
    settings = rule.settings
    least_interval = format_count(settings.least_interval, "day")
    after_irrigation = format_count(settings.after_irrigation, "day")
    holds = {
        "watered_since": "it has been watered since",
        "after_irrigation": f"it was watered within {after_irrigation}",
        "too_soon": f"water was prescribed less than {least_interval} before",
    }
    if rain := settings.after_rain:
        holds["after_rain"] = (
            f"{rain.depth:g} mm of rain or more fell in {format_count(rain.days, 'day')}"
        )
    if soil := settings.soil_water:
        holds["soil_is_wet"] = f"soil water is above {soil.above:g} %"
    return holds


def reason_templates(rule: IrrigationRule, column: str) -> dict[str, str]:
    """Return a sentence for each reason, with {value}, {threshold} and {depth} to be filled in."""
    measured = f"{stress_title(rule, column)} {{value}} min"
    over = f"{measured}, over the threshold of {{threshold}}"
    return {
        "no_decision": "No decision: too few good readings. Check the crop yourself.",
        "not_stressed": f"{measured}, not over the threshold of {{threshold}}: no water needed.",
        "irrigate": f"{over}: apply {{depth}} mm.",
        **{reason: f"{over}, but {words}: wait." for reason, words in _hold_phrases(rule).items()},
    }


def explain_decision(
    rule: IrrigationRule, column: str, reason: str, value: float, depth: float
) -> str:
    """Return the sentence that explains a depth [mm] decided from a stress `value` [min]."""
    threshold = rule.thresholds[max(bisect_left(rule.thresholds, value) - 1, 0)]
    digits = 1 if 0 < value - threshold < 1 else 0
    return reason_templates(rule, column)[reason].format(
        value=f"{value:.{digits}f}", threshold=f"{threshold:g}", depth=f"{depth:g}"
    )


class IrrigationAdvice(NamedTuple):
    """The latest irrigation decision, as a headline, an explanation and its figures."""

    headline: str
    detail: str
    date: pd.Timestamp | None = None
    area_fraction: float = np.nan  # of the area that needs water
    depth: float = np.nan  # mm, the mean over that part


class PivotAdvice(NamedTuple):
    """A pivot's zone results, the days of them that can be decided, and the latest prescription."""

    zones: ZoneResults
    decidable: pd.DataFrame
    prescription: Prescription | None

    @classmethod
    def from_results(cls, results: RunResults) -> "PivotAdvice | None":
        """Return the advice for a run, or None if the run has no pivot zones."""
        if not (zones := results.zones):
            return None
        decidable = decidable_days(Inputs(results.intervals, results.site), zones)
        return cls(zones, decidable, make_prescription(decidable, zones.layout))

    @property
    def observed_fraction(self) -> float:
        """The fraction of decidable zone-days that have a value of stress."""
        observed = int(self.decidable[stress_column(self.zones.rule)].count())
        return observed / max(len(self.decidable), 1)


def applied_rule(results: RunResults) -> IrrigationRule | None:
    """Return the irrigation rule that the run applied, or None if it made no decisions."""
    has_decisions = {"pivot", "irrigation"} & results.columns_used.keys()
    return resolve_rule(results.site) if has_decisions else None


def _format_area_share(area: Floats, chosen: np.ndarray) -> str:
    """Return the chosen zones' percentage of the area, never rounded to none or to all."""
    share = 100 * area[chosen].sum() / area.sum()
    if share > 99 and not chosen.all():
        return "over 99 %"
    return "under 1 %" if 0 < share < 1 else f"{share:.0f} %"


def _format_range(values: Floats) -> str:
    return " to ".join(f"{value:g}" for value in sorted({values.min(), values.max()}))


def summarise_pivot_day(area: Floats, depth: Floats) -> str:
    """Return a phrase that says how much of the circle needs water on one day, and how much.

    `area` [m2] and `depth` [mm] have a value for each zone. A depth of NaN means no decision.
    """
    needs_water, unknown = depth > 0, np.isnan(depth)
    if unknown.all():
        return "no decision for any zone"
    if not needs_water.any():
        if unknown.any():
            return f"no water needed on the {_format_area_share(area, ~unknown)} judged"
        return "no water needed"
    return (
        f"apply {_format_range(depth[needs_water])} mm "
        f"to {_format_area_share(area, needs_water)} of the area, "
        f"{np.nansum(area * depth) / 1000:,.0f} m³ in all"
    )


def _pivot_detail(area: Floats, day: pd.DataFrame) -> str:
    depth, age = day["DEPTH"].to_numpy(), day["AGE"].to_numpy()
    held = (depth == 0) & (day["REASON"] != "not_stressed").to_numpy()
    sentences = []
    if (depth > 0).any():
        hectares = (f"{areas.sum() / _M2_PER_HECTARE:,.2f}" for areas in (area[depth > 0], area))
        sentences.append(f"That is {' of '.join(hectares)} ha.")
    if held.any():
        share = _format_area_share(area, held)
        sentences.append(f"Stressed, but watered since or held off: {share} of the area.")
    if (old := age > 0).any():
        days = f"{_format_range(age[old])} days" if age[old].max() > 1 else format_count(1, "day")
        sentences.append(f"Last seen {days} before: {_format_area_share(area, old)}.")
    if (unknown := np.isnan(depth)).any():
        share = _format_area_share(area, unknown)
        sentences.append(f"No decision, for want of good readings: {share}.")
    return " ".join(sentences) or "Every zone was seen that day."


def _dated_advice(
    results: RunResults,
    date: pd.Timestamp,
    headline: str,
    detail: str,
    area: Floats,
    depths: Floats,
) -> IrrigationAdvice:
    """Return the advice for a date, noting a fallow field or data that came after the decision."""
    if is_fallow(results.site, np.array([date.to_datetime64()]))[0]:
        return IrrigationAdvice(f"{date:%Y-%m-%d}: no crop in the field", _FALLOW, date)
    end, decision_hour = results.intervals.index[-1], resolve_rule(results.site).settings.decide_at
    if end > date + pd.Timedelta(hours=decision_hour):
        detail += (
            f" The data go on to {end:%Y-%m-%d %H:%M}, too early to judge the next day. "
            f"Rain and watering after {decision_hour}:00 on {date:%Y-%m-%d} are not counted."
        )
    advice = IrrigationAdvice(f"{date:%Y-%m-%d}: {headline}", detail, date)
    if np.isnan(depths).all():
        return advice
    irrigated_area = float(area[depths > 0].sum())
    depth = float(np.nansum(area * depths)) / irrigated_area if irrigated_area else 0.0
    return advice._replace(area_fraction=irrigated_area / float(area.sum()), depth=depth)


def _pivot_advice(results: RunResults, advice: PivotAdvice) -> IrrigationAdvice:
    if advice.decidable.empty:
        return IrrigationAdvice("No prescription yet", _TOO_EARLY)
    day = advice.decidable.tail(advice.zones.layout.zone_count)
    area = zone_areas(day)
    brief = summarise_pivot_day(area, day["DEPTH"].to_numpy())
    detail = "Too few readings were good, so there is no prescription. Check the crop yourself."
    if advice.prescription:
        detail = _pivot_detail(area, day)
    return _dated_advice(results, day["DATE"].iloc[0], brief, detail, area, day["DEPTH"].to_numpy())


def _fixed_irt_advice(results: RunResults) -> IrrigationAdvice:
    rule = resolve_rule(results.site)
    column, daily = stress_column(rule), results.daily
    inputs = Inputs(results.intervals, results.site)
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
    return _dated_advice(results, date, headline, detail, np.ones(1), np.array([depth], float))


def irrigation_advice(results: RunResults) -> IrrigationAdvice | None:
    """Return the latest advice, or None for a site that asks for no decision."""
    if advice := PivotAdvice.from_results(results):
        return _pivot_advice(results, advice)
    if "irrigation" in results.columns_used:
        return _fixed_irt_advice(results)
    skip_reason = results.skip_reasons.get("pivot") or results.skip_reasons.get("irrigation")
    return IrrigationAdvice("No irrigation decision", skip_reason) if skip_reason else None


def single_irt_warning(results: RunResults) -> str | None:
    """Return a warning if a pivot's whole-field results come from one infrared thermometer."""
    model = primary_model(results.site)
    used = results.columns_used.get(model.name, {}) | results.columns_used.get("cwsi", {})
    column = used.get("T_SURFACE") or used.get("T_CANOPY")
    if not (column and (pivot := results.site.pivot)):
        return None
    moves = any(irt.column == column for irt in pivot.irts)
    where = "moves with the lateral and is not screened" if moves else "sees one spot"
    return (
        f"Daily ET and stress below are from {column} alone, which {where}. "
        "They do not stand for the circle."
    )
