"""The day on which a simulation expects irrigation to be due next."""

import datetime
from typing import NamedTuple

import numpy as np

from interrow.simulation.run import ColumnRun


class Outlook(NamedTuple):
    """The root zone's depletion at the end of the record, and when irrigation is due."""

    today: datetime.date  # the last day of the record
    depletion: float  # mm, on that day
    allowed: float  # mm
    days_ahead: int  # in the forecast
    days_until_due: int | None  # None if it is not due within the forecast
    refill: float | None  # mm, on the day when it is due
    has_crop: bool  # today or on any day of the forecast


def irrigation_outlook(run: ColumnRun) -> Outlook:
    """Return the outlook for irrigation from the end of the record through the forecast.

    Irrigation is due on the first day that ends with a crop's root zone depleted by more than is
    allowed.
    """
    forcing, outcome = run.forcing, run.trajectory.outcome
    now, ends = forcing.recorded_rows - 1, forcing.first_rows[1:] - 1
    rows = np.append(now, ends[ends > now])
    depletion = outcome["depletion"][rows]
    allowed = run.settings.allowed_depletion * outcome["available"][rows]
    days = forcing.days.day_of_row[rows] - forcing.days.day_of_row[now]
    is_planted = (run.trajectory.lai[rows] > 0) & (allowed > 0)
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
