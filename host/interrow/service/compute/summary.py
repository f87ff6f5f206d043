"""A site's latest answer, as the page, the API and MQTT give it."""

from typing import Any

import numpy as np
import pandas as pd

from interrow.durations import HOUR_SECONDS
from interrow.inputs.daily import flux_to_depth
from interrow.inputs.table import Inputs
from interrow.pipeline.registry import primary_model
from interrow.pipeline.results import RunResults
from interrow.reports.advice import applied_rule, irrigation_advice
from interrow.service.compute.site import row_days
from interrow.variables import WATER_USE_VARIABLES

FORMAT = 1


def _number(value: Any, digits: int = 2) -> float | None:
    return None if pd.isna(value) else round(float(value), digits)


def _so_far(findings: RunResults) -> dict[str, Any]:
    """Sums over the last day's intervals, each with the share of that time that it covers."""
    days = row_days(findings.intervals)
    today = Inputs(findings.intervals[days == days[-1]], findings.site)
    midnight = pd.Timestamp(int(days[-1]), unit="D")
    elapsed = (today.table.index[-1] - midnight).total_seconds()
    found: dict[str, Any] = {"date": f"{midnight:%Y-%m-%d}"}
    latent_heat = f"LE_{primary_model(findings.site).suffixes[0]}"
    for key, name in (("et", latent_heat), ("eto", "ETO")):
        values = today.column(name) if name in today.table else np.full(len(today), np.nan)
        depths = flux_to_depth(today, values) if key == "et" else values
        covered = min(today.seconds[~np.isnan(depths)].sum() / elapsed, 1)
        found[key] = _number(np.nansum(depths)) if covered else None
        found[f"{key}_covered"] = _number(covered)
    return found


def _whole_day(findings: RunResults) -> dict[str, Any] | None:
    names = {key.lower(): f"{key}_{findings.primary_suffix}" for key in WATER_USE_VARIABLES}
    names |= {"et_low": f"{names['et']}_LOW", "et_high": f"{names['et']}_HIGH", "eto": "ETO"}
    fills = [f"{names['et']}_FILLED", "ETO_FILLED"]
    daily = findings.daily.reindex(columns=[*names.values(), *fills])
    if (known := daily.dropna(subset=[names["et"], "ETO"], how="all")).empty:
        return None
    day = known.iloc[-1]
    found = {key: _number(day[name]) for key, name in names.items()}
    filled = _number(day[fills].fillna(0).max())
    return {"date": f"{known.index[-1]:%Y-%m-%d}", **found, "filled": filled}


def _stress(findings: RunResults) -> dict[str, Any] | None:
    if "CWSI" not in findings.daily or (known := findings.daily["CWSI"].dropna()).empty:
        return None
    return {"date": f"{known.index[-1]:%Y-%m-%d}", "cwsi": _number(known.iloc[-1])}


def _irrigation(findings: RunResults) -> dict[str, Any] | None:
    if not (answer := irrigation_advice(findings)):
        return None
    rule, date = applied_rule(findings), answer.date
    closes = date + pd.Timedelta(hours=rule.settings.decide_at) if rule and date else None
    return {
        "date": f"{date:%Y-%m-%d}" if date else None,
        "final": bool(closes and findings.intervals.index[-1] >= closes),
        "irrigate": None if np.isnan(answer.area_fraction) else answer.area_fraction > 0,
        "share_of_area": _number(answer.area_fraction, 4),
        "depth": _number(answer.depth, 1),
        "headline": answer.headline,
        "detail": answer.detail,
    }


def build_summary(findings: RunResults, site: str, now: float) -> dict[str, Any]:
    station, end = findings.site.site, findings.intervals.index[-1]
    return {
        "format": FORMAT,
        "site": site,
        "name": station.name,
        "utc_offset": station.utc_offset,
        "time": round(end.timestamp() - station.utc_offset * HOUR_SECONDS),
        "until": f"{end:%Y-%m-%d %H:%M}",
        "computed": round(now),
        "so_far": _so_far(findings),
        "whole_day": _whole_day(findings),
        "stress": _stress(findings),
        "irrigation": _irrigation(findings),
        "models_skipped": findings.skip_reasons,
    }
