"""Irrigation by rule in a simulation: decided at each day's end, and applied on the next day.

The rule goes by the soil's depletion, or by the canopy's stress as a logger would measure it.
"""

from typing import Any

import numpy as np
import pandas as pd

from interrow.compiled import Records, over_rows, records
from interrow.gapfill.water import spread_over_hours
from interrow.inputs.seasons import Season
from interrow.inputs.table import Inputs
from interrow.irrigation.canopy_temperature import CanopyTemperature
from interrow.irrigation.decisions import REASON_NAMES, DecisionDays, hold_settings
from interrow.irrigation.rule import IrrigationRule, resolve_rule
from interrow.irrigation.stress_sums import sum_stress
from interrow.simulation import columns
from interrow.simulation.columns import Column
from interrow.site.irrigation import Irrigation
from interrow.site.simulate import Irrigate
from interrow.solvers import interval
from interrow.variables import PERCENT
from interrow_core import irrigation as core
from interrow_core.canopy import BARE_LAI

_MIN_MANAGED_DEPTH = 0.3  # m, however shallow the roots; DSSAT's usual depth
_FROZEN, _SPENT = "soil_is_frozen", "allocation_spent"


class Irrigator:
    """Decides each day whether to irrigate, and adds the water to the column's `weather`."""

    def __init__(
        self, column: Column, settings: Irrigate, weather: Records[interval.Weather]
    ) -> None:
        self._column, self._settings, self._weather = column, settings, weather
        self._forcing, self._irrigation = column.forcing, column.site.irrigation or Irrigation()
        self._days = days = DecisionDays(self._forcing.inputs, self._irrigation.decide_at)
        self._holds = hold_settings(column.site.model_copy(update={"pivot": None}))
        self._zone_state, self._today = records(core.ZoneState), records(core.ZoneDay)
        hold, rain = self._irrigation.after_rain, pd.Series(self._forcing.days.sum(weather["rain"]))
        self._rain = rain.rolling(hold.days if hold else 1, min_periods=1).sum().round(2).to_numpy()
        self._rules: dict[str, IrrigationRule] = {}
        self.count = 0  # irrigations so far
        self._applied_by_season: dict[str, float] = {}
        count = len(self._forcing.days.dates)
        # Each has a row for ICWSI and a row for MINUTES_ABOVE.
        self._running_sums = np.zeros((2, len(days)))  # by decision day
        self._sums = np.full((2, count), np.nan)  # by calendar day
        self._depths = np.zeros(count)
        self._reasons = np.full(count, REASON_NAMES[core.NO_DECISION], object)

    @property
    def applied(self) -> float:
        """The total depth applied so far, in mm."""
        return sum(self._applied_by_season.values())

    @property
    def notes(self) -> list[str]:
        """The warnings of the stress rules that were used, each given once."""
        return list(dict.fromkeys(note for rule in self._rules.values() for note in rule.warnings))

    def _managed_soil(self) -> tuple[float, float, float]:
        """Return the depth of soil that the rule manages, its depletion and its available water."""
        profile, storage = self._column.state["profile"].copy(), records(interval.IntervalResult)
        depth = self._settings.soil_depth or max(
            float(profile["root_depth"][0]), _MIN_MANAGED_DEPTH
        )
        profile["root_depth"] = depth
        over_rows(interval.compute_water_storage, storage, profile, 0.0)
        return depth, float(storage["depletion"][0]), float(storage["available"][0])

    def _grade_by_depletion(self, rows: slice) -> tuple[int, float]:
        """Return a grade of 0 or 1, and the depth [mm] that refills the soil.

        Water that is already scheduled for tomorrow counts as applied.
        """
        _, depletion, available = self._managed_soil()
        tomorrow = self._forcing.first_rows[self._day_of(rows) + 1 :][:2]
        depletion -= self._weather["irrigation"][tomorrow[0] : tomorrow[-1]].sum()
        is_due = depletion > self._column.settings.allowed_depletion * available
        return int(is_due), depletion

    def _day_of(self, rows: slice) -> int:
        return int(self._forcing.days.day_of_row[rows.start])

    def _grade_by_stress(
        self,
        rows: slice,
        season: Season,
        cover: Records[interval.Cover],
        outcome: Records[interval.IntervalResult],
    ) -> tuple[int, float]:
        """Return the day's grade of stress, and the depth [mm] that the rule gives for it.

        The simulated thermometer sees only leaves, which are as warm as their shortfall of
        transpiration makes them.
        """
        if season.key not in self._rules:
            self._rules[season.key] = resolve_rule(season.site)
        rule, canopy, day = self._rules[season.key], cover["canopy"], self._day_of(rows)
        if (canopy["lai"] < BARE_LAI).any():
            return core.UNKNOWN, 0.0
        height = np.broadcast_to(canopy["height"], len(outcome))
        table = self._forcing.inputs.table.iloc[rows].assign(CANOPY_HEIGHT=height)
        limits = CanopyTemperature(Inputs(table, season.site), rule)
        demand, seconds = outcome["unstressed"], self._weather["seconds"][rows]
        share_met = np.divide(
            outcome["transpiration"], demand, np.ones(len(demand)), where=demand > 0
        )
        shortfall = np.clip(1 - share_met, 0, 1)
        temperature = over_rows(
            core.closed_canopy_temperature, limits.baseline, limits.dry_limit, shortfall
        )
        # A decision day may begin in the evening before. Simulated data have no gaps to correct.
        day_of_row = self._days.day_of_row[rows]
        first = day_of_row[0]
        sums = sum_stress(
            rule, day_of_row - first, temperature, limits.baseline, limits.dry_limit, seconds
        )
        self._running_sums[:, first : day_of_row[-1] + 1] += sums
        decision_day = self._days.dates.get_loc(self._forcing.days.dates[day])
        self._sums[:, day] = self._running_sums[:, decision_day]
        grade = rule.grade(*self._sums[:, day : day + 1])
        return int(grade[0]), float(rule.depth(grade)[0])

    def _soil_water(self) -> float:
        """Return the water content [%] at the hold's probe, or else of all the managed soil."""
        if not (hold := self._irrigation.soil_water):
            return np.nan
        depths = [
            probe.depth for probe in self._column.site.soil.probes if probe.water == hold.column
        ]
        layer: columns.Layer = (depths[0], depths[0]) if depths else (0.0, self._managed_soil()[0])
        read = self._column.water_reader([layer])
        return float(PERCENT * read(self._column.cells["water"][None])[0, 0])

    def _apply(self, day: int, season: Season, wanted_depth: float) -> None:
        """Schedule tomorrow's irrigation, within the limits for one day and for the season."""
        settings, inputs = self._settings, self._forcing.inputs
        remaining = (settings.allocation or np.inf) - self._applied_by_season.get(season.key, 0.0)
        self._depths[day] = depth = min(
            settings.depth or min(wanted_depth, settings.most_depth), remaining
        )
        if depth <= 1e-6:
            self._reasons[day] = _SPENT
            return
        date = self._forcing.days.dates[day].to_datetime64() + np.timedelta64(1, "D")
        hours = self._column.site.management.irrigation_hours
        rows, shares = spread_over_hours(inputs.start, inputs.table.index.to_numpy(), date, hours)
        first = self._forcing.first_rows[day + 1]
        if rows.start < first < rows.stop:  # an interval across midnight has already been run
            shares[first - rows.start] += shares[: first - rows.start].sum()
            rows, shares = slice(first, rows.stop), shares[first - rows.start :]
        self._weather["irrigation"][rows] += depth * shares
        self._applied_by_season[season.key] = (
            self._applied_by_season.get(season.key, 0.0) + depth * shares.sum()
        )
        self.count += bool(len(shares))

    def decide(
        self,
        rows: slice,
        season: Season | None,
        cover: Records[interval.Cover],
        outcome: Records[interval.IntervalResult],
    ) -> None:
        """Make the decision after one day's `rows` have been simulated.

        `season` is the crop that could use water tomorrow, or None.
        """
        day, settings, today = self._day_of(rows), self._settings, self._today
        grade, depth = core.UNKNOWN, 0.0
        tomorrow = self._forcing.days.dates[day] + pd.Timedelta(days=1)
        if season and settings.allows(tomorrow.date()):
            if outcome["frost_depth"][-1] > 0:
                self._reasons[day] = _FROZEN
            elif settings.rule == "depletion":
                grade, depth = self._grade_by_depletion(rows)
            else:
                grade, depth = self._grade_by_stress(rows, season, cover, outcome)
        today["grade"], today["rain"] = grade, self._rain[day]
        today["water_passed"] = self._weather["irrigation"][rows].any()
        today["soil_water"] = self._soil_water()
        reason = int(over_rows(core.decide, self._zone_state, today, self._holds)[0])
        if reason != core.NO_DECISION:
            self._reasons[day] = REASON_NAMES[reason]
        if season and reason == core.IRRIGATE:
            self._apply(day, season, depth)

    def daily_columns(self) -> dict[str, Any]:
        """Return each day's depth [mm] and reason, and its stress [min] if the rule uses that."""
        sums = {"ICWSI": self._sums[0], "MINUTES_ABOVE": self._sums[1]}
        return (sums if self._settings.rule == "stress" else {}) | {
            "IRRIGATE_DEPTH": self._depths,
            "FLAG_IRRIGATE": pd.Categorical(self._reasons),
        }
