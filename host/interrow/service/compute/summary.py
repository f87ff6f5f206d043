"""A site's latest answer, as the page, the API and MQTT give it."""

from typing import Any

import numpy as np
import pandas as pd

from interrow.durations import HOUR_SECONDS
from interrow.inputs.daily import evaporated
from interrow.inputs.table import Inputs
from interrow.pipeline.results import Findings
from interrow.reports.advice import irrigators_answer, rule_used
from interrow.service.compute.site import days_of
from interrow.variables import WATER_USES

FORMAT = 1


def _number(value: Any, digits: int = 2) -> float | None:
    return None if pd.isna(value) else round(float(value), digits)


def _so_far(findings: Findings) -> dict[str, Any]:
    """Sums over the last day's intervals, each with the share of that time that it covers."""
    days = days_of(findings.intervals)
    today = Inputs(findings.intervals[days == days[-1]], findings.site)
    midnight = pd.Timestamp(int(days[-1]), unit="D")
    elapsed = (today.table.index[-1] - midnight).total_seconds()
    found: dict[str, Any] = {"date": f"{midnight:%Y-%m-%d}"}
    for key, name in (("et", "LE_TSEB_PM"), ("eto", "ETO")):
        values = today.column(name) if name in today.table else np.full(len(today), np.nan)
        depths = evaporated(today, values) if key == "et" else values
        covered = min(today.seconds[~np.isnan(depths)].sum() / elapsed, 1)
        found[key] = _number(np.nansum(depths)) if covered else None
        found[f"{key}_covered"] = _number(covered)
    return found


def _whole_day(findings: Findings) -> dict[str, Any] | None:
    names = {key.lower(): f"{key}_{findings.answer}" for key in WATER_USES}
    names |= {"et_low": f"{names['et']}_LOW", "et_high": f"{names['et']}_HIGH", "eto": "ETO"}
    fills = [f"{names['et']}_FILLED", "ETO_FILLED"]
    daily = findings.daily.reindex(columns=[*names.values(), *fills])
    if (known := daily.dropna(subset=[names["et"], "ETO"], how="all")).empty:
        return None
    day = known.iloc[-1]
    found = {key: _number(day[name]) for key, name in names.items()}
    filled = _number(day[fills].fillna(0).max())
    return {"date": f"{known.index[-1]:%Y-%m-%d}", **found, "filled": filled}


def _stress(findings: Findings) -> dict[str, Any] | None:
    if "CWSI" not in findings.daily or (known := findings.daily["CWSI"].dropna()).empty:
        return None
    return {"date": f"{known.index[-1]:%Y-%m-%d}", "cwsi": _number(known.iloc[-1])}


def _irrigation(findings: Findings) -> dict[str, Any] | None:
    if not (answer := irrigators_answer(findings)):
        return None
    rule, date = rule_used(findings), answer.date
    closes = date + pd.Timedelta(hours=rule.settings.decide_at) if rule and date else None
    return {
        "date": f"{date:%Y-%m-%d}" if date else None,
        "final": bool(closes and findings.intervals.index[-1] >= closes),
        "irrigate": None if np.isnan(answer.share) else answer.share > 0,
        "share_of_area": _number(answer.share, 4),
        "depth": _number(answer.depth, 1),
        "headline": answer.headline,
        "detail": answer.detail,
    }


def summary_of(findings: Findings, site: str, now: float) -> dict[str, Any]:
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
        "models_skipped": findings.skipped,
    }
