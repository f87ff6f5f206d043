"""When irrigation is next due."""

import datetime
from typing import NamedTuple

import numpy as np

from interrow.simulation.run import ColumnRun


class Outlook(NamedTuple):
    today: datetime.date  # the last day of the record
    depletion: float  # mm, then
    allowed: float  # mm
    days_ahead: int  # in the forecast
    days_until_due: int | None  # None if not within those
    refill: float | None  # mm, on that day
    has_crop: bool  # on any of those days


def irrigation_outlook(trial: ColumnRun) -> Outlook:
    """It is due on the first day that ends with a crop's root zone beyond its allowed depletion."""
    forcing, outcome = trial.forcing, trial.trajectory.outcome
    now, ends = forcing.recorded_rows - 1, forcing.first_rows[1:] - 1
    rows = np.append(now, ends[ends > now])
    depletion = outcome["depletion"][rows]
    allowed = trial.settings.allowed_depletion * outcome["available"][rows]
    days = forcing.days.day_of_row[rows] - forcing.days.day_of_row[now]
    is_planted = (trial.trajectory.lai[rows] > 0) & (allowed > 0)
    due = np.flatnonzero(is_planted & (depletion > allowed))
    return Outlook(
        forcing.days.dates[forcing.days.day_of_row[now]].date(),
        float(depletion[0]),
        float(allowed[0]),
        int(days[-1]),
        int(days[due[0]]) if len(due) else None,
        float(depletion[due[0]]) if len(due) else None,
        bool(is_planted.any()),
    )
