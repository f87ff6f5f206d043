"""Summaries of gaps, flags and energy-balance closure, for run.json and the report.

page/quality.js draws the calendar of gaps and the plot of closure.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from interrow.pipeline.registry import unit_label
from interrow.pipeline.results import RunResults
from interrow.qc.closure import Closure
from interrow.reports.series import encode_array
from interrow.variables import START

_FULL_DAY = 250  # The value of a byte that stands for a whole day.
_MAX_CELLS = 500_000
_MAX_POINTS = 4000
_FIT_TITLES = {"all_rows": "As measured", "unflagged": "Unflagged only", "corrected": "Corrected"}


def _days_spanned(results: RunResults) -> np.ndarray:
    """Return the fraction of each day within the record. Hours outside it do not count as gaps."""
    dates, day = results.quality.good_fraction.index.to_numpy(), np.timedelta64(1, "D")
    first, last = results.intervals[START].to_numpy()[0], results.intervals.index.to_numpy()[-1]
    return np.diff(np.concatenate([[first], dates[1:], [last]])) / day


def _column_shares(results: RunResults) -> dict[str, dict[str, float]]:
    """Return the fractions of the record that are good, flagged and missing in each column."""
    quality, days = results.quality, _days_spanned(results).sum()
    good, flagged = quality.good_fraction.sum() / days, quality.flagged_fraction.sum() / days
    missing = (1 - good - flagged).clip(lower=0)
    shares = pd.DataFrame({"good": good, "flagged": flagged, "missing": missing})
    return {
        str(name): {str(status): round(share, 6) for status, share in row.items()}
        for name, row in shares.iterrows()
    }


def quality_json(results: RunResults) -> dict[str, Any]:
    """Return the "closure" and "quality" entries of run.json."""
    figures = None
    if closure := results.quality.closure:
        fits = {name: (fit := getattr(closure, name)) and fit._asdict() for name in _FIT_TITLES}
        figures = {"columns": closure.columns, **fits}
    messages = [issue.message for issue in results.quality.issues]
    return {
        "closure": figures,
        "quality": {"columns": _column_shares(results), "problems": messages},
    }


def _calendar_data(results: RunResults, names: list[str]) -> dict[str, Any]:
    quality, spanned = results.quality, _days_spanned(results)
    step = math.ceil(quality.good_fraction.size / _MAX_CELLS)
    first_days = np.arange(0, len(spanned), step)
    good, flagged = (
        np.add.reduceat(fractions[names].to_numpy(), first_days).T
        / np.add.reduceat(spanned, first_days)
        for fractions in (quality.good_fraction, quality.flagged_fraction)
    )

    def as_bytes(share: np.ndarray) -> str:
        """Encode fractions as bytes, rounded up so that one bad reading still shows."""
        return encode_array(np.ceil(share.clip(0, 1) * _FULL_DAY - 1e-6), "u1")

    return {
        "first": f"{quality.good_fraction.index[0]:%Y-%m-%d}",
        "days": len(spanned),
        "step": step,
        "full": _FULL_DAY,
        "flagged": as_bytes(flagged),
        "missing": as_bytes(1 - good - flagged),
    }


def _closure_data(intervals: pd.DataFrame, closure: Closure) -> dict[str, Any]:
    terms = {term: intervals[name] for term, name in closure.columns.items()}
    series = {"available": terms["NETRAD"] - terms["G"], "measured": terms["H"] + terms["LE"]}
    rows = np.flatnonzero((series["available"] + series["measured"]).notna())
    if {"H_CORR", "LE_CORR"} <= set(intervals):
        series["corrected"] = intervals["H_CORR"] + intervals["LE_CORR"]
    # Rows are chosen at random, since every nth row could be the same hour of each day.
    shown = np.random.default_rng(0).permutation(rows)[:_MAX_POINTS]
    points = {
        name: encode_array(values.to_numpy()[shown], "<f4") for name, values in series.items()
    }
    return {
        **points,
        "shown": len(shown),
        "fit": closure.all_rows._asdict(),
        "unit": unit_label("NETRAD"),
    }


def quality_report_data(results: RunResults) -> dict[str, Any] | None:
    """Return the data of the report's section on quality, or None if no column was checked.

    The columns that models used come first.
    """
    if not (shares := _column_shares(results)):
        return None
    used = {name for columns in results.columns_used.values() for name in columns.values()}
    used |= {name.removesuffix("_F") for name in used}
    names = sorted(shares, key=lambda name: (name not in used, name))
    closure = results.quality.closure
    return {
        "rows": [{"name": name, "is_used": name in used, **shares[name]} for name in names],
        "fits": {
            title: fit
            for name, title in _FIT_TITLES.items()
            if (fit := getattr(closure, name, None))
        },
        "drawn": {
            "calendar": _calendar_data(results, names),
            "scatter": closure and _closure_data(results.intervals, closure),
        },
    }
