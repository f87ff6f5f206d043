"""Each day's decision by the host and by the logger, and where the two need not agree."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.deploy.plan import Plan
from interrow.deploy.rule import EPOCH, grown_by_calendar
from interrow.durations import DAY_SECONDS
from interrow.errors import InputError
from interrow.inputs.table import Inputs
from interrow.irrigation import fixed, zones
from interrow.pipeline.load import load_table
from interrow.protocol import Decision
from interrow_hil.scenario.evidence import Evidence, touches

_ROUNDING = 0.1  # minutes, of a day's sum
_LARGEST_STEP_S = 1800  # of the clock, that leaves host and logger the same records


class Ruling(NamedTuple):
    """The host's, for one day. The arrays go by zone."""

    reasons: np.ndarray
    depths: Floats
    ages: Floats
    is_firm: np.ndarray  # the logger must find the same


def close_of(evidence: Evidence, date: datetime.date) -> int:
    """In seconds into the scenario."""
    shift: int = evidence.stage.plan.config["rule"]["shift"]
    return ((date - EPOCH).days + 1) * DAY_SECONDS - shift - evidence.stage.start


def published(evidence: Evidence) -> list[tuple[int, Decision]]:
    """Each different message, with when it first came."""
    first = {it.text: it.time for it in reversed(evidence.seen.decisions)}
    found = [(time, Decision.model_validate_json(text)) for text, time in first.items()]
    return sorted(found, key=lambda pair: pair[0])


def host_table(plan: Plan, table: pd.DataFrame) -> pd.DataFrame:
    """By DATE, with the columns of zones.csv, for a fixed IRT too."""
    inputs = grown_by_calendar(Inputs(table, plan.site), plan.config["columns"])
    if plan.site.pivot:
        return zones.compute(inputs).table
    names = {"IRRIGATE_DEPTH": "DEPTH", "FLAG_IRRIGATE": "REASON"}
    days = fixed.compute(inputs).rename(columns=names).reset_index()
    return days.assign(AGE=days["DEPTH"] * 0)


def is_troubled(evidence: Evidence, date: datetime.date) -> bool:
    """Whether some of the day's records may not be on the flash, or not with their times."""
    interval, start = evidence.stage.plan.logger.interval, evidence.stage.start
    unplaced = [
        (it.began - interval, it.ended + interval)
        for it in evidence.records
        if abs((it.stamp or 0) - start - it.ended) > _LARGEST_STEP_S + interval
    ]
    close = np.array([close_of(evidence, date)], float)
    return bool(
        touches(evidence.flash_trouble + unplaced, close - DAY_SECONDS, close + interval)[0]
    )


def host_rulings(evidence: Evidence) -> dict[datetime.date, Ruling]:
    plan = evidence.stage.plan
    rule = plan.config["rule"]
    try:
        table = load_table(plan.site.model_copy(update={"input": []}), [evidence.store])
        found = host_table(plan, table)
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
        excused[is_near | is_troubled(evidence, date)] = echo - 1
        rulings[date] = Ruling(
            day["REASON"].cat.codes.to_numpy(),
            day["DEPTH"].to_numpy(float),
            day["AGE"].fillna(0).to_numpy(float),
            excused < 0,
        )
    return rulings
