"""Gaps, flags and closure, for run.json and the report. page/quality.js draws them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from interrow.pipeline.results import RunResults
from interrow.qc.closure import Closure
from interrow.reports.series import encode_array
from interrow.variables import START

_FULL = 250  # a whole day, in a byte
_MOST_CELLS = 500_000
_MOST_POINTS = 4000
_FITS = {"all_rows": "As measured", "unflagged": "Unflagged only", "corrected": "Corrected"}


def _days_spanned(findings: RunResults) -> np.ndarray:
    """The share of each day that lies within the record: the hours before it began are no gap."""
    dates, day = findings.quality.good_fraction.index.to_numpy(), np.timedelta64(1, "D")
    first, last = findings.intervals[START].to_numpy()[0], findings.intervals.index.to_numpy()[-1]
    return np.diff(np.concatenate([[first], dates[1:], [last]])) / day


def _shares(findings: RunResults) -> dict[str, dict[str, float]]:
    quality, days = findings.quality, _days_spanned(findings).sum()
    good, flagged = quality.good_fraction.sum() / days, quality.flagged_fraction.sum() / days
    missing = (1 - good - flagged).clip(lower=0)
    shares = pd.DataFrame({"good": good, "flagged": flagged, "missing": missing})
    return {
        str(name): {str(k): round(v, 6) for k, v in it.items()} for name, it in shares.iterrows()
    }


def quality_json(findings: RunResults) -> dict[str, Any]:
    """For run.json."""
    figures = None
    if closure := findings.quality.closure:
        fits = {name: (fit := getattr(closure, name)) and fit._asdict() for name in _FITS}
        figures = {"columns": closure.columns, **fits}
    problems = [it.message for it in findings.quality.issues]
    return {"closure": figures, "quality": {"columns": _shares(findings), "problems": problems}}


def _calendar(findings: RunResults, names: list[str]) -> dict[str, Any]:
    quality, spanned = findings.quality, _days_spanned(findings)
    step = math.ceil(quality.good_fraction.size / _MOST_CELLS)
    firsts = np.arange(0, len(spanned), step)
    good, flagged = (
        np.add.reduceat(it[names].to_numpy(), firsts).T / np.add.reduceat(spanned, firsts)
        for it in (quality.good_fraction, quality.flagged_fraction)
    )

    def as_bytes(share: np.ndarray) -> str:
        """Rounded up, so that one bad reading still shows."""
        return encode_array(np.ceil(share.clip(0, 1) * _FULL - 1e-6), "u1")

    return {
        "first": f"{quality.good_fraction.index[0]:%Y-%m-%d}",
        "days": len(spanned),
        "step": step,
        "full": _FULL,
        "flagged": as_bytes(flagged),
        "missing": as_bytes(1 - good - flagged),
    }


def _scatter(intervals: pd.DataFrame, closure: Closure) -> dict[str, Any]:
    terms = {term: intervals[name] for term, name in closure.columns.items()}
    series = {"available": terms["NETRAD"] - terms["G"], "measured": terms["H"] + terms["LE"]}
    rows = np.flatnonzero((series["available"] + series["measured"]).notna())
    if {"H_CORR", "LE_CORR"} <= set(intervals):
        series["corrected"] = intervals["H_CORR"] + intervals["LE_CORR"]
    # At random, since every nth row could be the same hour of each day.
    shown = np.random.default_rng(0).permutation(rows)[:_MOST_POINTS]
    points = {name: encode_array(it.to_numpy()[shown], "<f4") for name, it in series.items()}
    return {**points, "shown": len(shown), "fit": closure.all_rows._asdict()}


def quality_report_data(findings: RunResults) -> dict[str, Any] | None:
    """For the report. The columns that models used come first."""
    if not (shares := _shares(findings)):
        return None
    used = {name for columns in findings.columns_used.values() for name in columns.values()}
    used |= {name.removesuffix("_F") for name in used}
    names, closure = sorted(shares, key=lambda it: (it not in used, it)), findings.quality.closure
    return {
        "rows": [{"name": name, "is_used": name in used, **shares[name]} for name in names],
        "fits": {
            title: it for name, title in _FITS.items() if (it := getattr(closure, name, None))
        },
        "drawn": {
            "calendar": _calendar(findings, names),
            "scatter": closure and _scatter(findings.intervals, closure),
        },
    }
