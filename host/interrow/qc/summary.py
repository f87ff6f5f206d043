"""Summarise the quality of a run's data for its reports."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.durations import DAY_SECONDS
from interrow.errors import DataIssue
from interrow.inputs.daily import DayGroups
from interrow.inputs.table import Inputs
from interrow.qc.closure import Closure
from interrow.qc.screening import Screening
from interrow.variables import sensor_columns, split_column_name

_MAX_UNREPORTED_GAPS = 0.02  # as a fraction of the time


class QualitySummary(NamedTuple):
    """How much of each day's data is good, with the warnings and the closure.

    The two tables have a row for each date, and a column for each column of readings.
    """

    good_fraction: pd.DataFrame  # of the day
    flagged_fraction: pd.DataFrame  # What is neither good nor flagged is missing.
    issues: list[DataIssue]  # the most severe first
    closure: Closure | None


def _suggest_fuller_sensor(inputs: Inputs, name: str) -> str:
    """Return advice to use another sensor of the same variable, if it has under half the gaps."""
    variable, suffix = split_column_name(name) or (name, "")
    others = [
        column for column in sensor_columns(variable, inputs.table.columns) if "_F" not in column
    ]
    gaps = inputs.table[list(dict.fromkeys([name, *others]))].isna().sum()
    if not suffix or gaps.min() >= gaps[name] / 2:
        return ""
    return f" {gaps.idxmin()} is fuller: to use it, map it as {variable} in [input.columns]."


def _describe_gaps(inputs: Inputs, needed: list[str]) -> list[DataIssue]:
    """Warn of time that no row covers, and of gaps in the `needed` columns."""
    span = (inputs.table.index[-1] - inputs.start[0]).total_seconds()
    issues, is_daylight = [], inputs.sun["extraterrestrial"] > 0
    if (uncovered := 1 - inputs.seconds.sum() / span) > _MAX_UNREPORTED_GAPS:
        breaks = inputs.start[1:] - inputs.table.index.to_numpy()[:-1]
        row = int(breaks.argmax())
        message = (
            f"No row covers {uncovered:.0%} of the time. The longest break is from "
            f"{inputs.table.index[row]} to {pd.Timestamp(inputs.start[row + 1])}. "
            "Look for a download that is missing."
        )
        issues.append(DataIssue(uncovered, message))
    for name in needed:
        gaps = inputs.table[name].isna().to_numpy() & (is_daylight | (not name.startswith("SW_")))
        if (fraction := float(gaps.mean())) > _MAX_UNREPORTED_GAPS:
            first = inputs.table.index[gaps][0]
            message = (
                f"{name} is needed, but missing in {fraction:.0%} of intervals, first at {first}."
            )
            issues.append(DataIssue(fraction, message + _suggest_fuller_sensor(inputs, name)))
    return issues


def summarise_quality(
    inputs: Inputs, screening: Screening, issues: list[DataIssue], needed: set[str]
) -> QualitySummary:
    """Summarise a screening, adding warnings of gaps in the `needed` columns to `issues`.

    `inputs` holds the readings as they were read, before screening.
    """
    days, day_fraction = DayGroups(inputs), inputs.seconds / DAY_SECONDS
    good, flagged = {}, {}
    for name, rejected in screening.flagged_rows.items():
        has_value = inputs.table[name].notna().to_numpy()
        # A logger leaves a reading empty, and flags it, if the interval had no good sample.
        has_fault = ~has_value & (np.nan_to_num(screening.qc_columns[f"{name}_QC"]) > 0)
        good[name] = days.sum(day_fraction * (has_value & ~rejected))
        flagged[name] = days.sum(day_fraction * (rejected | has_fault))
    issues = [*issues, *_describe_gaps(inputs, [name for name in good if name in needed])]
    return QualitySummary(
        pd.DataFrame(good, days.dates),
        pd.DataFrame(flagged, days.dates),
        sorted(issues, key=lambda issue: -issue.severity),
        screening.closure,
    )
