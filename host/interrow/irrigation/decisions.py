"""Each day's decision, from its grade and from what holds irrigation off.

The days that decisions are made for. Each ends at the hour of its decision.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from interrow.compiled import Floats, Records, over_rows, records
from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.errors import UnmetNeedError
from interrow.inputs.seasons import is_fallow
from interrow.inputs.table import Inputs
from interrow.irrigation.rule import IrrigationRule
from interrow.site.file import Site
from interrow.site.irrigation import Irrigation
from interrow_core import irrigation as core
from interrow_core.irrigation import SLOT_SECONDS, SLOTS, coverage_fraction
from interrow_core.sky import LOW_SUN
from interrow_core.sun import Sun, locate_sun


class DecisionDays:
    """Sums by day, and by quarter-hour slot. An interval belongs where its middle does."""

    def __init__(self, inputs: Inputs, decide_at: int) -> None:
        self.decide_at = decide_at
        early = np.timedelta64(24 - decide_at, "h")
        shifted = inputs.midpoints + early
        dates = shifted.astype("datetime64[D]")
        self.dates = pd.date_range(dates.min(), dates.max(), name="DATE", unit="us")
        self.day_of_row = (dates - dates.min()).astype(np.intp)
        self.second_of_day = ((shifted - dates) // np.timedelta64(1, "s")).astype(np.intp)
        self.seconds = inputs.seconds
        self._slot = self.day_of_row * SLOTS + self.second_of_day // SLOT_SECONDS

        hours = (np.arange(SLOTS) + 0.5) * 24 / SLOTS - (24 - decide_at)
        sun = records(Sun, len(self.dates) * SLOTS)
        day_of_year = np.repeat(self.dates.day_of_year.to_numpy(float), SLOTS)
        each = np.tile(hours % 24, len(self.dates))
        over_rows(locate_sun, sun, inputs.location, day_of_year, each, SLOT_SECONDS / HOUR_SECONDS)
        self.slot_elevation: Floats = sun["elevation"].reshape(-1, SLOTS)
        self.is_morning = (sun["hour_angle"].reshape(-1, SLOTS) < 0) & (hours > 0)

    def __len__(self) -> int:
        return len(self.dates)

    def sum(self, values: ArrayLike) -> Floats:
        return np.bincount(self.day_of_row, np.nan_to_num(np.asarray(values, float))).astype(float)

    def complete_sum(self, values: Floats) -> Floats:
        """Of each day that has a value throughout."""
        is_whole = self.sum(self.seconds * ~np.isnan(values)) > DAY_SECONDS - 1
        return np.where(is_whole, self.sum(values), np.nan)

    def slot_seconds(self, values: Floats) -> Floats:
        """That have a value, with a row for each day."""
        return self._by_slot(self.seconds * ~np.isnan(values))

    def slot_means(self, values: Floats) -> Floats:
        seconds = self.slot_seconds(values)
        total = self._by_slot(np.nan_to_num(values) * self.seconds)
        return total / np.where(seconds > 0, seconds, np.nan)

    def _by_slot(self, weights: Floats) -> Floats:
        return np.bincount(self._slot, weights, len(self) * SLOTS).astype(float).reshape(-1, SLOTS)

    def coverage(self, values: Floats) -> Floats:
        """The share of each day's high sun that has a value."""
        is_high = self.slot_elevation >= LOW_SUN
        known = (self.slot_seconds(values) * is_high).sum(axis=1)
        return over_rows(coverage_fraction, known, is_high.sum(axis=1), np.median(self.seconds))


REASON_NAMES = {
    core.NO_DECISION: "no_decision",
    core.NOT_STRESSED: "not_stressed",
    core.IRRIGATE: "irrigate",
    core.WATERED_SINCE: "watered_since",
    core.AFTER_RAIN: "after_rain",
    core.AFTER_IRRIGATION: "after_irrigation",
    core.TOO_SOON: "too_soon",
    core.SOIL_IS_WET: "soil_is_wet",
}


class Decisions(NamedTuple):
    """Flat, with each day's zones together."""

    depth: Floats
    age: Floats  # days since the reading that it rests on
    reason: "pd.Categorical[str]"


@dataclass
class DecisionState:
    """What the zones remember, for a run over part of a record to go on from the part before."""

    date: pd.Timestamp  # the first day that is decided from `memory`
    memory: bytes | None
    memory_by_day: dict[pd.Timestamp, bytes] = field(default_factory=dict)  # at the end of each day


def _kept(memory: Records[core.ZoneState], holds: Records[core.HoldRules]) -> bytes:
    """Counts stop where they no longer matter, so that two histories can be seen to have met."""
    kept = memory.copy()
    kept["since_watered"] = np.minimum(kept["since_watered"], holds["after_irrigation"])
    kept["since_prescribed"] = np.minimum(kept["since_prescribed"], holds["least_interval"])
    return np.array([kept[name] for name in kept.dtype.names or ()], "<i4").tobytes()


def _recall(memory: Records[core.ZoneState], kept: bytes) -> None:
    names = memory.dtype.names or ()
    values = np.frombuffer(kept, "<i4")
    if len(values) == len(names) * len(memory):  # or the zones have been laid out anew
        for name, each in zip(names, values.reshape(len(names), -1), strict=True):
            memory[name] = each


def hold_settings(site: Site) -> Records[core.HoldRules]:
    given = site.irrigation or Irrigation()
    return records(
        core.HoldRules,
        rain=given.after_rain.depth if given.after_rain else np.nan,
        after_irrigation=given.after_irrigation,
        least_interval=given.least_interval,
        soil_water=given.soil_water.above if given.soil_water else np.nan,
        zone_control=bool(site.pivot and site.pivot.zone_control),
        remembers=site.pivot is not None,
    )


def listed_irrigation_days(inputs: Inputs, days: DecisionDays) -> np.ndarray:
    """Whether [management] has the whole field watered on each day."""
    dates = [pd.Timestamp(it.date) for it in inputs.site.management.irrigation if it.depth > 0]
    return np.asarray(days.dates.isin(dates))


def _recent_rain(inputs: Inputs, days: DecisionDays, rule: IrrigationRule) -> Floats:
    if not (hold := rule.settings.after_rain):
        return np.full(len(days), np.nan)
    if (rain := inputs.optional("P")) is None:
        raise UnmetNeedError("irrigation.after_rain needs rain. Map P in [input.columns].")
    totals = pd.Series(days.sum(rain)).rolling(hold.days, min_periods=1).sum()
    return np.asarray(totals.round(2), float)  # or 50 tips of 0.2 mm would fall short of 10


def _last_soil_water(inputs: Inputs, days: DecisionDays, rule: IrrigationRule) -> Floats:
    if not (hold := rule.settings.soil_water):
        return np.full(len(days), np.nan)
    column = hold.column if hold.column in inputs.table else inputs.find_column(hold.column)
    water = inputs.configured_column(column or hold.column, "irrigation.soil_water.column")
    last = pd.Series(water).groupby(days.day_of_row).last()
    return np.asarray(last.reindex(range(len(days))), float)


def decide(
    inputs: Inputs,
    days: DecisionDays,
    rule: IrrigationRule,
    grades: np.ndarray,
    water_passed: np.ndarray,
    water_passed_last: np.ndarray,
    decision_state: DecisionState | None = None,
) -> Decisions:
    """The arrays have a row for each day and a column for each zone."""
    rain, soil_water = _recent_rain(inputs, days, rule), _last_soil_water(inputs, days, rule)
    holds, zones = hold_settings(inputs.site), grades.shape[1]
    memory, today = records(core.ZoneState, zones), records(core.ZoneDay, zones)
    orders, ages, reasons = (np.empty(grades.shape, int) for _ in range(3))
    fallow, grades = is_fallow(inputs.site, days.dates.to_numpy()), grades.copy()
    for day, date in enumerate(days.dates):
        if decision_state and decision_state.memory and date == decision_state.date:
            _recall(memory, decision_state.memory)
        if fallow[day]:  # or the last crop's thirst would outlive its harvest
            memory["grade"] = grades[day] = core.UNKNOWN
        today["grade"], today["rain"], today["soil_water"] = grades[day], rain[day], soil_water[day]
        today["water_passed"], today["water_passed_last"] = (
            water_passed[day],
            water_passed_last[day],
        )
        reasons[day] = over_rows(core.decide, memory, today, holds)
        orders[day], ages[day] = memory["prescribed_grade"], memory["age"]
        if decision_state:
            decision_state.memory_by_day[date] = _kept(memory, holds)
    return Decisions(
        rule.depth(orders.ravel()),
        np.where(reasons == core.NO_DECISION, np.nan, ages).ravel(),
        pd.Categorical.from_codes(reasons.ravel(), pd.Index(REASON_NAMES.values())),
    )
