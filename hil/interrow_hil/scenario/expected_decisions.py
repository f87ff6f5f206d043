"""Each day's decision by the host and by the logger, and where the two need not agree."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.deploy.plan import LoggerPlan
from interrow.deploy.rule import EPOCH, with_calendar_canopy
from interrow.durations import DAY_SECONDS
from interrow.errors import InputError
from interrow.inputs.table import Inputs
from interrow.irrigation import fixed, zones
from interrow.pipeline.load import load_table
from interrow.protocol import Decision
from interrow_hil.scenario.run_data import RunData, overlaps_any

_ROUNDING = 0.1  # minutes, of a day's sum
_LARGEST_STEP_S = 1800  # of the clock, that leaves host and logger the same records


class ExpectedDecision(NamedTuple):
    """The host's, for one day. The arrays go by zone."""

    reasons: np.ndarray
    depths: Floats
    ages: Floats
    is_comparable: np.ndarray  # the logger must find the same


def day_end(evidence: RunData, date: datetime.date) -> int:
    """In seconds into the scenario."""
    shift: int = evidence.setup.plan.config["rule"]["shift"]
    return ((date - EPOCH).days + 1) * DAY_SECONDS - shift - evidence.setup.start


def published_decisions(evidence: RunData) -> list[tuple[int, Decision]]:
    """Each different message, with when it first came."""
    first = {it.text: it.time for it in reversed(evidence.observations.decisions)}
    found = [(time, Decision.model_validate_json(text)) for text, time in first.items()]
    return sorted(found, key=lambda pair: pair[0])


def host_decision_table(plan: LoggerPlan, table: pd.DataFrame) -> pd.DataFrame:
    """By DATE, with the columns of zones.csv, for a fixed IRT too."""
    inputs = with_calendar_canopy(Inputs(table, plan.site), plan.config["columns"])
    if plan.site.pivot:
        return zones.compute(inputs).table
    names = {"IRRIGATE_DEPTH": "DEPTH", "FLAG_IRRIGATE": "REASON"}
    days = fixed.compute(inputs).rename(columns=names).reset_index()
    return days.assign(AGE=days["DEPTH"] * 0)


def has_unreliable_records(evidence: RunData, date: datetime.date) -> bool:
    """Whether some of the day's records may not be on the flash, or not with their times."""
    interval, start = evidence.setup.plan.logger.interval, evidence.setup.start
    unplaced = [
        (it.start - interval, it.end + interval)
        for it in evidence.records
        if abs((it.timestamp or 0) - start - it.end) > _LARGEST_STEP_S + interval
    ]
    close = np.array([day_end(evidence, date)], float)
    return bool(
        overlaps_any(evidence.flash_fault_spans + unplaced, close - DAY_SECONDS, close + interval)[
            0
        ]
    )


def expected_decisions(evidence: RunData) -> dict[datetime.date, ExpectedDecision]:
    plan = evidence.setup.plan
    rule = plan.config["rule"]
    try:
        table = load_table(plan.site.model_copy(update={"input": []}), [evidence.store])
        found = host_decision_table(plan, table)
    except InputError:  # too little arrived, which other checks will report
        return {}
    # A difference lasts while a hold-off can stem from it, and then until the zone is read again.
    echo = rule["held_days"] + max(rule["holds"]["least_interval"] - 1, 0)
    excused, rulings = np.full(rule["zones"], -1), {}
    for stamp, day in found.groupby("DATE"):
        date = pd.Timestamp(str(stamp)).date()
        sums = day["MINUTES_ABOVE" if rule["by_time"] else "ICWSI"].to_numpy(float)
        is_near = (abs(sums[:, None] - np.array(rule["thresholds"])) <= _ROUNDING).any(axis=1)
        waits = (excused == 0) & np.isnan(sums) & bool(plan.site.pivot)
        excused = np.where(waits, 0, excused - 1)
        excused[is_near | has_unreliable_records(evidence, date)] = echo - 1
        rulings[date] = ExpectedDecision(
            day["REASON"].cat.codes.to_numpy(),
            day["DEPTH"].to_numpy(float),
            day["AGE"].fillna(0).to_numpy(float),
            excused < 0,
        )
    return rulings
