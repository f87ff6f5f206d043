"""Each day's irrigation decision by the host and by the logger, and where they need not agree."""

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
_MAX_CLOCK_STEP_S = 1800  # the largest that leaves the host and the logger the same records


class ExpectedDecision(NamedTuple):
    """The host's decision for one day. The arrays have a value for each zone."""

    reasons: np.ndarray
    depths: Floats
    ages: Floats
    is_comparable: np.ndarray  # whether the logger must decide the same


def day_end(run_data: RunData, date: datetime.date) -> int:
    """Return when the logger closes a date's irrigation day, in seconds into the scenario."""
    shift: int = run_data.setup.plan.config["rule"]["shift"]
    return ((date - EPOCH).days + 1) * DAY_SECONDS - shift - run_data.setup.start


def published_decisions(run_data: RunData) -> list[tuple[int, Decision]]:
    """Return each distinct decision that the logger published, with the time when it first came."""
    first_times = {
        message.text: message.time for message in reversed(run_data.observations.decisions)
    }
    decisions = [(time, Decision.model_validate_json(text)) for text, time in first_times.items()]
    return sorted(decisions, key=lambda pair: pair[0])


def host_decision_table(plan: LoggerPlan, table: pd.DataFrame) -> pd.DataFrame:
    """Return the host's decisions by DATE, with the columns of zones.csv even for a fixed IRT."""
    inputs = with_calendar_canopy(Inputs(table, plan.site), plan.config["columns"])
    if plan.site.pivot:
        return zones.compute(inputs).table
    names = {"IRRIGATE_DEPTH": "DEPTH", "FLAG_IRRIGATE": "REASON"}
    days = fixed.compute(inputs).rename(columns=names).reset_index()
    return days.assign(AGE=days["DEPTH"] * 0)


def has_unreliable_records(run_data: RunData, date: datetime.date) -> bool:
    """Return whether some of a day's records may be missing from the flash, or wrongly timed."""
    interval, start = run_data.setup.plan.logger.interval, run_data.setup.start
    mistimed = [
        (record.start - interval, record.end + interval)
        for record in run_data.records
        if abs((record.timestamp or 0) - start - record.end) > _MAX_CLOCK_STEP_S + interval
    ]
    closed_at = np.array([day_end(run_data, date)], float)
    spans = run_data.flash_fault_spans + mistimed
    return bool(overlaps_any(spans, closed_at - DAY_SECONDS, closed_at + interval)[0])


def expected_decisions(run_data: RunData) -> dict[datetime.date, ExpectedDecision]:
    """Return the host's decision for each date in the store.

    A zone is not comparable while its sum is within rounding of a threshold, or its records are
    unreliable, nor for as long as that can affect later days.
    """
    plan = run_data.setup.plan
    rule = plan.config["rule"]
    try:
        table = load_table(plan.site.model_copy(update={"input": []}), [run_data.store])
        host_table = host_decision_table(plan, table)
    except InputError:  # too little arrived, which other checks will report
        return {}
    # A difference lasts while a hold-off can stem from it, and then until the zone is read again.
    carry_over_days = rule["held_days"] + max(rule["holds"]["least_interval"] - 1, 0)
    excused_days, decisions = np.full(rule["zones"], -1), {}
    for stamp, day in host_table.groupby("DATE"):
        date = pd.Timestamp(str(stamp)).date()
        sums = day["MINUTES_ABOVE" if rule["by_time"] else "ICWSI"].to_numpy(float)
        is_near = (abs(sums[:, None] - np.array(rule["thresholds"])) <= _ROUNDING).any(axis=1)
        awaits_reading = (excused_days == 0) & np.isnan(sums) & bool(plan.site.pivot)
        excused_days = np.where(awaits_reading, 0, excused_days - 1)
        excused_days[is_near | has_unreliable_records(run_data, date)] = carry_over_days - 1
        decisions[date] = ExpectedDecision(
            day["REASON"].cat.codes.to_numpy(),
            day["DEPTH"].to_numpy(float),
            day["AGE"].fillna(0).to_numpy(float),
            excused_days < 0,
        )
    return decisions
