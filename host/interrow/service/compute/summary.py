"""The summary of a site's latest results, which the page, the API and MQTT all give.

Its fields are described in docs/reference/web-api.md.
"""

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

FORMAT = 1  # The format number of the results message.


def _round_or_none(value: Any, digits: int = 2) -> float | None:
    return None if pd.isna(value) else round(float(value), digits)


def _latest_day_so_far(results: RunResults) -> dict[str, Any]:
    """Return the latest day's ET and reference ET so far, in mm.

    Each sum comes with the share of the time since midnight that it covers.
    """
    days = row_days(results.intervals)
    today = Inputs(results.intervals[days == days[-1]], results.site)
    midnight = pd.Timestamp(int(days[-1]), unit="D")
    elapsed = (today.table.index[-1] - midnight).total_seconds()
    sums: dict[str, Any] = {"date": f"{midnight:%Y-%m-%d}"}
    latent_heat = f"LE_{primary_model(results.site).suffixes[0]}"
    for key, name in (("et", latent_heat), ("eto", "ETO")):
        values = today.column(name) if name in today.table else np.full(len(today), np.nan)
        depths = flux_to_depth(today, values) if key == "et" else values
        covered = min(today.seconds[~np.isnan(depths)].sum() / elapsed, 1)
        sums[key] = _round_or_none(np.nansum(depths)) if covered else None
        sums[f"{key}_covered"] = _round_or_none(covered)
    return sums


def _last_whole_day(results: RunResults) -> dict[str, Any] | None:
    """Return the totals in mm of the last day that has ET or reference ET, or None."""
    names = {key.lower(): f"{key}_{results.primary_suffix}" for key in WATER_USE_VARIABLES}
    names |= {"et_low": f"{names['et']}_LOW", "et_high": f"{names['et']}_HIGH", "eto": "ETO"}
    filled_columns = [f"{names['et']}_FILLED", "ETO_FILLED"]
    daily = results.daily.reindex(columns=[*names.values(), *filled_columns])
    if (known := daily.dropna(subset=[names["et"], "ETO"], how="all")).empty:
        return None
    day = known.iloc[-1]
    totals = {key: _round_or_none(day[name]) for key, name in names.items()}
    filled = _round_or_none(day[filled_columns].fillna(0).max())
    return {"date": f"{known.index[-1]:%Y-%m-%d}", **totals, "filled": filled}


def _latest_stress(results: RunResults) -> dict[str, Any] | None:
    if "CWSI" not in results.daily or (known := results.daily["CWSI"].dropna()).empty:
        return None
    return {"date": f"{known.index[-1]:%Y-%m-%d}", "cwsi": _round_or_none(known.iloc[-1])}


def _latest_decision(results: RunResults) -> dict[str, Any] | None:
    if not (advice := irrigation_advice(results)):
        return None
    rule, date = applied_rule(results), advice.date
    decision_time = date + pd.Timedelta(hours=rule.settings.decide_at) if rule and date else None
    return {
        "date": f"{date:%Y-%m-%d}" if date else None,
        "final": bool(decision_time and results.intervals.index[-1] >= decision_time),
        "irrigate": None if np.isnan(advice.area_fraction) else advice.area_fraction > 0,
        "share_of_area": _round_or_none(advice.area_fraction, 4),
        "depth": _round_or_none(advice.depth, 1),
        "headline": advice.headline,
        "detail": advice.detail,
    }


def build_summary(results: RunResults, site: str, now: float) -> dict[str, Any]:
    """Return the summary of a run for the site with this id, ready to be written as JSON.

    `now` is the Unix time to record as the time of computing.
    """
    station, end = results.site.site, results.intervals.index[-1]
    return {
        "format": FORMAT,
        "site": site,
        "name": station.name,
        "utc_offset": station.utc_offset,
        "time": round(end.timestamp() - station.utc_offset * HOUR_SECONDS),
        "until": f"{end:%Y-%m-%d %H:%M}",
        "computed": round(now),
        "so_far": _latest_day_so_far(results),
        "whole_day": _last_whole_day(results),
        "stress": _latest_stress(results),
        "irrigation": _latest_decision(results),
        "models_skipped": results.skip_reasons,
    }
