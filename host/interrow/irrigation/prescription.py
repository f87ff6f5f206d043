"""What to do now: the latest day that can be judged, and its depths by zone and by sector."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS
from interrow.inputs.table import Inputs
from interrow.irrigation.decisions import RuleDays
from interrow.irrigation.pivot import Layout
from interrow.irrigation.rule import Rule
from interrow.irrigation.zones import Zones
from interrow_core.irrigation import LEAST_COVERAGE
from interrow_core.sky import LOW_SUN

_FULL_SPEED, _LEAST_SPEED = 100.0, 1.0  # % of the time that the end tower runs


class Prescription(NamedTuple):
    date: pd.Timestamp
    zones: pd.DataFrame  # that day's rows of the zones table, with AREA in m2
    speeds: pd.DataFrame


def measure_of(rule: Rule) -> str:
    """The column that the rule compares with its thresholds."""
    return "MINUTES_ABOVE" if rule.is_by_time else "ICWSI"


def latest_day(inputs: Inputs, rule: Rule, last_measured: pd.Timestamp) -> pd.Timestamp | None:
    """The last day, unless the table ends too early in it. `last_measured` may be NaT.

    A day that is over counts even if nothing was seen, since rain and watering still do.
    """
    days = RuleDays(inputs, rule.settings.decide_at)
    slots = days.slot_elevation.shape[1]
    reached = (days.second[-1] + days.seconds[-1] / 2) * slots / DAY_SECONDS
    high = np.flatnonzero(days.slot_elevation[-1] >= LOW_SUN)
    enough = high[0] + LEAST_COVERAGE * len(high) if len(high) else slots
    if reached >= enough or last_measured == days.dates[-1]:
        return days.dates[-1]
    return days.dates[-2] if len(days) > 1 else None


def judged_days(inputs: Inputs, zones: Zones) -> pd.DataFrame:
    """The zones table, less a last day that has barely begun."""
    table = zones.table
    measured = table["DATE"][table[measure_of(zones.rule)].notna()]
    date = latest_day(inputs, zones.rule, measured.max())
    return table.iloc[: 0 if date is None else int((table["DATE"] <= date).sum())]


def widths(zones: pd.DataFrame) -> Floats:
    """Degrees."""
    back = (zones["ANGLE_FROM"] - zones["ANGLE_TO"]).round(6)  # or a whole turn could be none
    return np.asarray(360 - back % 360, float).round(6)


def areas(zones: pd.DataFrame) -> Floats:
    """m2."""
    squares = zones["RADIUS_TO"] ** 2 - zones["RADIUS_FROM"] ** 2
    return np.asarray(squares * np.radians(widths(zones)) / 2, float)


def speed_table(zones: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """From one day's zones. A sector gets the mean depth, by area, of those with a decision.

    The greatest depth would let one false alarm near the centre water the whole sector.
    """
    pivot, sectors = layout.pivot, zones.iloc[:: layout.rings]
    area = areas(zones).reshape(-1, layout.rings)
    depths = zones["DEPTH"].to_numpy(float).reshape(area.shape)
    decided = (area * ~np.isnan(depths)).sum(axis=1)
    depth = np.nansum(area * depths, axis=1) / np.where(decided > 0, decided, np.nan)
    depth = np.where(depth > 0, np.maximum(depth.round(1), 0.1), depth)
    least, is_off = pivot.full_speed_depth or np.nan, depth == 0
    speed = np.clip(_FULL_SPEED * least / np.where(is_off, 1, depth), _LEAST_SPEED, _FULL_SPEED)
    speed = np.where(is_off, _FULL_SPEED, speed.round(1))
    slowing = _FULL_SPEED / speed
    return sectors[["DATE", "ANGLE_FROM", "ANGLE_TO"]].assign(
        DEPTH=depth,
        WATER=pd.Series(depth > 0, sectors.index).map({True: "on", False: "off"}).where(depth >= 0),
        SPEED=speed,
        APPLIED=np.where(is_off, 0, least * slowing),
        HOURS=(pivot.full_speed_hours or np.nan) * widths(sectors) / pivot.span * slowing,
        DECIDED=100 * decided / area.sum(axis=1),
    )


def prescribe(judged: pd.DataFrame, layout: Layout) -> Prescription | None:
    """For the last of the judged days. There is none unless some zone has a decision."""
    day = judged.tail(layout.zones).reset_index(drop=True)
    if day["DEPTH"].isna().all():
        return None
    return Prescription(day["DATE"].iloc[0], day.assign(AREA=areas(day)), speed_table(day, layout))
