"""A pivot's prescription: the latest day's depths by zone, and the speeds that apply them."""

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

_FULL_SPEED, _MIN_SPEED = 100.0, 1.0  # % of the time that the end tower runs


class Prescription(NamedTuple):
    """What a pivot should apply after one day's decision."""

    date: pd.Timestamp
    zones: pd.DataFrame  # that day's rows of the zones table, with AREA in m2
    speeds: pd.DataFrame  # a row for each sector, from `speed_table`


def stress_column(rule: IrrigationRule) -> str:
    """Return the name of the column that the rule compares with its thresholds."""
    return "MINUTES_ABOVE" if rule.is_time_temperature else "ICWSI"


def latest_decision_day(
    inputs: Inputs, rule: IrrigationRule, last_measured: pd.Timestamp
) -> pd.Timestamp | None:
    """Return the table's last day, or the day before if the table ends too early in the last.

    A day that is over counts even with no readings, since its rain and irrigation still matter.
    `last_measured` is the last day that has a sum of stress, and may be NaT. Return None if no day
    qualifies.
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
    """Return the zones table, without a last day that is too incomplete to decide."""
    table = zones.table
    measured = table["DATE"][table[stress_column(zones.rule)].notna()]
    date = latest_decision_day(inputs, zones.rule, measured.max())
    return table.iloc[: 0 if date is None else int((table["DATE"] <= date).sum())]


def zone_widths(zones: pd.DataFrame) -> Floats:
    """Return the angle that each zone spans, in degrees."""
    back = (zones["ANGLE_FROM"] - zones["ANGLE_TO"]).round(6)  # or a full turn could come out as 0
    return np.asarray(360 - back % 360, float).round(6)


def zone_areas(zones: pd.DataFrame) -> Floats:
    """Return each zone's area in m2."""
    squares = zones["RADIUS_TO"] ** 2 - zones["RADIUS_FROM"] ** 2
    return np.asarray(squares * np.radians(zone_widths(zones)) / 2, float)


def speed_table(zones: pd.DataFrame, layout: PivotLayout) -> pd.DataFrame:
    """Return each sector's depth [mm], speed [%] and hours of travel, from one day's zones.

    A sector gets the mean depth, weighted by area, of its zones that have a decision. The greatest
    depth would let one false alarm near the centre water the whole sector.
    """
    pivot, sectors = layout.pivot, zones.iloc[:: layout.ring_count]
    area = zone_areas(zones).reshape(-1, layout.ring_count)
    depths = zones["DEPTH"].to_numpy(float).reshape(area.shape)
    decided = (area * ~np.isnan(depths)).sum(axis=1)
    depth = np.nansum(area * depths, axis=1) / np.where(decided > 0, decided, np.nan)
    depth = np.where(depth > 0, np.maximum(depth.round(1), 0.1), depth)
    full_speed_depth, is_off = pivot.full_speed_depth or np.nan, depth == 0
    speed = np.clip(
        _FULL_SPEED * full_speed_depth / np.where(is_off, 1, depth), _MIN_SPEED, _FULL_SPEED
    )
    speed = np.where(is_off, _FULL_SPEED, speed.round(1))
    slowing = _FULL_SPEED / speed
    return sectors[["DATE", "ANGLE_FROM", "ANGLE_TO"]].assign(
        DEPTH=depth,
        WATER=pd.Series(depth > 0, sectors.index).map({True: "on", False: "off"}).where(depth >= 0),
        SPEED=speed,
        APPLIED=np.where(is_off, 0, full_speed_depth * slowing),
        HOURS=(pivot.full_speed_hours or np.nan) * zone_widths(sectors) / pivot.span * slowing,
        DECIDED=100 * decided / area.sum(axis=1),
    )


def make_prescription(zones: pd.DataFrame, layout: PivotLayout) -> Prescription | None:
    """Return the prescription for the last day in `zones`, or None if no zone has a decision."""
    day = zones.tail(layout.zone_count).reset_index(drop=True)
    if day["DEPTH"].isna().all():
        return None
    return Prescription(
        day["DATE"].iloc[0], day.assign(AREA=zone_areas(day)), speed_table(day, layout)
    )
