"""Makes each day's irrigation decision, from its grade of stress and the rules that hold it off.

`DecisionDays` divides a table into days that end at the hour of decision. `decide` runs the core's
decision through those days, and `DecisionState` carries it from one run to the next.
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


class DecisionDays:
    """Groups a table's rows by decision day, and by quarter-hour slot within the day.

    A day ends at the hour `decide_at`, and a row belongs where its midpoint does. Arrays by slot
    have a row for each day. `slot_elevation` is the sun's, in radians.
    """

    def __init__(self, inputs: Inputs, decide_at: int) -> None:
        self.decide_at = decide_at
        shift = np.timedelta64(24 - decide_at, "h")
        shifted = inputs.midpoints + shift
        dates = shifted.astype("datetime64[D]")
        self.dates = pd.date_range(dates.min(), dates.max(), name="DATE", unit="us")
        self.day_of_row = (dates - dates.min()).astype(np.intp)
        self.second_of_day = ((shifted - dates) // np.timedelta64(1, "s")).astype(np.intp)
        self.seconds = inputs.seconds
        self._slot = self.day_of_row * SLOTS + self.second_of_day // SLOT_SECONDS

        hours = (np.arange(SLOTS) + 0.5) * 24 / SLOTS - (24 - decide_at)
        sun = records(Sun, len(self.dates) * SLOTS)
        day_of_year = np.repeat(self.dates.day_of_year.to_numpy(float), SLOTS)
        hour_of_day = np.tile(hours % 24, len(self.dates))
        over_rows(
            locate_sun, sun, inputs.location, day_of_year, hour_of_day, SLOT_SECONDS / HOUR_SECONDS
        )
        self.slot_elevation: Floats = sun["elevation"].reshape(-1, SLOTS)
        self.is_morning = (sun["hour_angle"].reshape(-1, SLOTS) < 0) & (hours > 0)

    def __len__(self) -> int:
        return len(self.dates)

    def sum(self, values: ArrayLike) -> Floats:
        """Return each day's sum of `values`, counting NaN as 0."""
        return np.bincount(self.day_of_row, np.nan_to_num(np.asarray(values, float))).astype(float)

    def complete_sum(self, values: Floats) -> Floats:
        """Return each day's sum, or NaN for a day that lacks a value at any time."""
        is_complete = self.sum(self.seconds * ~np.isnan(values)) > DAY_SECONDS - 1
        return np.where(is_complete, self.sum(values), np.nan)

    def slot_seconds(self, values: Floats) -> Floats:
        """Return the seconds that have a value, by day and slot."""
        return self._by_slot(self.seconds * ~np.isnan(values))

    def slot_means(self, values: Floats) -> Floats:
        """Return the mean by day and slot, weighted by time, or NaN where there is no value."""
        seconds = self.slot_seconds(values)
        total = self._by_slot(np.nan_to_num(values) * self.seconds)
        return total / np.where(seconds > 0, seconds, np.nan)

    def _by_slot(self, weights: Floats) -> Floats:
        return np.bincount(self._slot, weights, len(self) * SLOTS).astype(float).reshape(-1, SLOTS)

    def coverage(self, values: Floats) -> Floats:
        """Return the share of each day's high sun that has a value."""
        is_high = self.slot_elevation >= LOW_SUN
        covered_seconds = (self.slot_seconds(values) * is_high).sum(axis=1)
        return over_rows(
            coverage_fraction, covered_seconds, is_high.sum(axis=1), np.median(self.seconds)
        )


class Decisions(NamedTuple):
    """The decision for each day and zone, in flat arrays that keep each day's zones together."""

    depth: Floats  # mm
    age: Floats  # days since the reading on which the decision rests
    reason: "pd.Categorical[str]"


@dataclass
class DecisionState:
    """The zones' saved state, which lets a run over part of a record continue an earlier run."""

    date: pd.Timestamp  # the first day that is decided from `memory`
    memory: bytes | None
    memory_by_day: dict[pd.Timestamp, bytes] = field(default_factory=dict)  # at the end of each day


def _pack_state(state: Records[core.ZoneState], holds: Records[core.HoldRules]) -> bytes:
    """Return the zones' state as bytes.

    Day counts are capped where they stop mattering, so that equivalent states give equal bytes.
    """
    capped = state.copy()
    capped["since_watered"] = np.minimum(capped["since_watered"], holds["after_irrigation"])
    capped["since_prescribed"] = np.minimum(capped["since_prescribed"], holds["least_interval"])
    return np.array([capped[name] for name in capped.dtype.names or ()], "<i4").tobytes()


def _unpack_state(state: Records[core.ZoneState], packed: bytes) -> None:
    """Fill `state` from the bytes that `_pack_state` made, unless the number of zones changed."""
    names = state.dtype.names or ()
    values = np.frombuffer(packed, "<i4")
    if len(values) == len(names) * len(state):
        for name, by_zone in zip(names, values.reshape(len(names), -1), strict=True):
            state[name] = by_zone


def hold_settings(site: Site) -> Records[core.HoldRules]:
    """Return the site's rules for holding off irrigation, as the core's record."""
    settings = site.irrigation or Irrigation()
    return records(
        core.HoldRules,
        rain=settings.after_rain.depth if settings.after_rain else np.nan,
        after_irrigation=settings.after_irrigation,
        least_interval=settings.least_interval,
        soil_water=settings.soil_water.above if settings.soil_water else np.nan,
        zone_control=bool(site.pivot and site.pivot.zone_control),
        remembers=site.pivot is not None,
    )


def listed_irrigation_days(inputs: Inputs, days: DecisionDays) -> np.ndarray:
    """Return for each day whether [management] lists an irrigation of the whole field."""
    dates = [
        pd.Timestamp(event.date) for event in inputs.site.management.irrigation if event.depth > 0
    ]
    return np.asarray(days.dates.isin(dates))


def _recent_rain(inputs: Inputs, days: DecisionDays, rule: IrrigationRule) -> Floats:
    """Return the rain [mm] over the hold's last days, or NaN if the rule has no such hold."""
    if not (hold := rule.settings.after_rain):
        return np.full(len(days), np.nan)
    if (rain := inputs.optional("P")) is None:
        raise UnmetNeedError("irrigation.after_rain needs rain. Map P in [input.columns].")
    totals = pd.Series(days.sum(rain)).rolling(hold.days, min_periods=1).sum()
    return np.asarray(totals.round(2), float)  # unrounded, 50 tips of 0.2 mm fall short of 10


def _last_soil_water(inputs: Inputs, days: DecisionDays, rule: IrrigationRule) -> Floats:
    """Return each day's last soil water content [%], or NaN if the rule has no such hold."""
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
    """Decide every day in order, for every zone.

    The arrays have a row for each day and a column for each zone. `water_passed` says whether
    irrigation passed over the zone, and `water_passed_last` whether it did so after the day's last
    reading. If `decision_state` is given, each day's closing state is saved in it.
    """
    rain, soil_water = _recent_rain(inputs, days, rule), _last_soil_water(inputs, days, rule)
    holds, zones = hold_settings(inputs.site), grades.shape[1]
    state, today = records(core.ZoneState, zones), records(core.ZoneDay, zones)
    prescribed, ages, reasons = (np.empty(grades.shape, int) for _ in range(3))
    fallow, grades = is_fallow(inputs.site, days.dates.to_numpy()), grades.copy()
    for day, date in enumerate(days.dates):
        if decision_state and decision_state.memory and date == decision_state.date:
            _unpack_state(state, decision_state.memory)
        if fallow[day]:  # a crop's stress must not outlast its harvest
            state["grade"] = grades[day] = core.UNKNOWN
        today["grade"], today["rain"], today["soil_water"] = grades[day], rain[day], soil_water[day]
        today["water_passed"] = water_passed[day]
        today["water_passed_last"] = water_passed_last[day]
        reasons[day] = over_rows(core.decide, state, today, holds)
        prescribed[day], ages[day] = state["prescribed_grade"], state["age"]
        if decision_state:
            decision_state.memory_by_day[date] = _pack_state(state, holds)
    return Decisions(
        rule.depth(prescribed.ravel()),
        np.where(reasons == core.NO_DECISION, np.nan, ages).ravel(),
        pd.Categorical.from_codes(reasons.ravel(), pd.Index(REASON_NAMES.values())),
    )
