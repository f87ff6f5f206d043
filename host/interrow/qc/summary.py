"""The state of a run's data, as its outputs tell it."""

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

_WORTH_A_WORD = 0.02  # of the time


class QualitySummary(NamedTuple):
    """The two tables have a row for each date and a column for each column of readings."""

    good_fraction: pd.DataFrame  # the share of the day
    flagged_fraction: pd.DataFrame  # the rest is gaps
    issues: list[DataIssue]  # the weightiest first
    closure: Closure | None


def _fuller_sensor(inputs: Inputs, name: str) -> str:
    """Advice, if another sensor of the same thing has under half the gaps."""
    variable, suffix = split_column_name(name) or (name, "")
    others = [it for it in sensor_columns(variable, inputs.table.columns) if "_F" not in it]
    gaps = inputs.table[list(dict.fromkeys([name, *others]))].isna().sum()
    if not suffix or gaps.min() >= gaps[name] / 2:
        return ""
    return f" {gaps.idxmin()} is fuller: to use it, map it as {variable} in [input.columns]."


def _gaps(inputs: Inputs, needed: list[str]) -> list[DataIssue]:
    span = (inputs.table.index[-1] - inputs.start[0]).total_seconds()
    problems, is_lit = [], inputs.sun["extraterrestrial"] > 0
    if (absent := 1 - inputs.seconds.sum() / span) > _WORTH_A_WORD:
        breaks = inputs.start[1:] - inputs.table.index.to_numpy()[:-1]
        row = int(breaks.argmax())
        text = (
            f"No row covers {absent:.0%} of the time. The longest break is from "
            f"{inputs.table.index[row]} to {pd.Timestamp(inputs.start[row + 1])}. "
            "Look for a download that is missing."
        )
        problems.append(DataIssue(absent, text))
    for name in needed:
        gaps = inputs.table[name].isna().to_numpy() & (is_lit | (not name.startswith("SW_")))
        if (share := float(gaps.mean())) > _WORTH_A_WORD:
            first = inputs.table.index[gaps][0]
            text = f"{name} is needed, but missing in {share:.0%} of intervals, first at {first}."
            problems.append(DataIssue(share, text + _fuller_sensor(inputs, name)))
    return problems


def summarise_quality(
    inputs: Inputs, screening: Screening, problems: list[DataIssue], needed: set[str]
) -> QualitySummary:
    """`inputs` are as they were read. Gaps in the `needed` columns count as problems."""
    days, share = DayGroups(inputs), inputs.seconds / DAY_SECONDS
    good, flagged = {}, {}
    for name, rejected in screening.flagged_rows.items():
        is_given = inputs.table[name].notna().to_numpy()
        # A logger leaves empty, and flags, what had no good sample.
        has_fault = ~is_given & (np.nan_to_num(screening.qc_columns[f"{name}_QC"]) > 0)
        good[name] = days.sum(share * (is_given & ~rejected))
        flagged[name] = days.sum(share * (rejected | has_fault))
    problems = [*problems, *_gaps(inputs, [name for name in good if name in needed])]
    return QualitySummary(
        pd.DataFrame(good, days.dates),
        pd.DataFrame(flagged, days.dates),
        sorted(problems, key=lambda problem: -problem.severity),
        screening.closure,
    )
