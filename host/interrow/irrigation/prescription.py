"""What to do now: the latest day that can be judged, and its depths by zone and by sector."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS
from interrow.inputs.table import Inputs
from interrow.irrigation.decisions import DecisionDays
from interrow.irrigation.pivot import PivotLayout
from interrow.irrigation.rule import IrrigationRule
from interrow.irrigation.zones import ZoneResults
from interrow_core.irrigation import MIN_COVERAGE
from interrow_core.sky import LOW_SUN

_FULL_SPEED, _LEAST_SPEED = 100.0, 1.0  # % of the time that the end tower runs


class Prescription(NamedTuple):
    date: pd.Timestamp
    zones: pd.DataFrame  # that day's rows of the zones table, with AREA in m2
    speeds: pd.DataFrame


def stress_column(rule: IrrigationRule) -> str:
    """The column that the rule compares with its thresholds."""
    return "MINUTES_ABOVE" if rule.is_time_temperature else "ICWSI"


def latest_decision_day(
    inputs: Inputs, rule: IrrigationRule, last_measured: pd.Timestamp
) -> pd.Timestamp | None:
    """The last day, unless the table ends too early in it. `last_measured` may be NaT.

    A day that is over counts even if nothing was seen, since rain and watering still do.
    """
    days = DecisionDays(inputs, rule.settings.decide_at)
    slots = days.slot_elevation.shape[1]
    reached = (days.second_of_day[-1] + days.seconds[-1] / 2) * slots / DAY_SECONDS
    high = np.flatnonzero(days.slot_elevation[-1] >= LOW_SUN)
    enough = high[0] + MIN_COVERAGE * len(high) if len(high) else slots
    if reached >= enough or last_measured == days.dates[-1]:
        return days.dates[-1]
    return days.dates[-2] if len(days) > 1 else None


def decidable_days(inputs: Inputs, zones: ZoneResults) -> pd.DataFrame:
    """The zones table, less a last day that has barely begun."""
    table = zones.table
    measured = table["DATE"][table[stress_column(zones.rule)].notna()]
    date = latest_decision_day(inputs, zones.rule, measured.max())
    return table.iloc[: 0 if date is None else int((table["DATE"] <= date).sum())]


def zone_widths(zones: pd.DataFrame) -> Floats:
    """Degrees."""
    back = (zones["ANGLE_FROM"] - zones["ANGLE_TO"]).round(6)  # or a whole turn could be none
    return np.asarray(360 - back % 360, float).round(6)


def zone_areas(zones: pd.DataFrame) -> Floats:
    """m2."""
    squares = zones["RADIUS_TO"] ** 2 - zones["RADIUS_FROM"] ** 2
    return np.asarray(squares * np.radians(zone_widths(zones)) / 2, float)


def speed_table(zones: pd.DataFrame, layout: PivotLayout) -> pd.DataFrame:
    """From one day's zones. A sector gets the mean depth, by area, of those with a decision.

    The greatest depth would let one false alarm near the centre water the whole sector.
    """
    pivot, sectors = layout.pivot, zones.iloc[:: layout.ring_count]
    area = zone_areas(zones).reshape(-1, layout.ring_count)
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
        HOURS=(pivot.full_speed_hours or np.nan) * zone_widths(sectors) / pivot.span * slowing,
        DECIDED=100 * decided / area.sum(axis=1),
    )


def make_prescription(judged: pd.DataFrame, layout: PivotLayout) -> Prescription | None:
    """For the last of the judged days. There is none unless some zone has a decision."""
    day = judged.tail(layout.zone_count).reset_index(drop=True)
    if day["DEPTH"].isna().all():
        return None
    return Prescription(
        day["DATE"].iloc[0], day.assign(AREA=zone_areas(day)), speed_table(day, layout)
    )
