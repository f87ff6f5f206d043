"""Irrigation by rule: decided at each day's end, as a logger would, and applied on the next."""

from typing import Any

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, over_rows, records
from interrow.gapfill.water import spread_over_hours
from interrow.inputs.seasons import Season
from interrow.inputs.table import Inputs
from interrow.irrigation.canopy_temperature import CanopyTemperature
from interrow.irrigation.decisions import REASON_NAMES, DecisionDays, hold_settings
from interrow.irrigation.rule import IrrigationRule, resolve_rule
from interrow.simulation import columns
from interrow.simulation.columns import Column
from interrow.site.irrigation import Irrigation
from interrow.site.simulate import Irrigate
from interrow.solvers import interval
from interrow.variables import PERCENT
from interrow_core import irrigation as core
from interrow_core.canopy import BARE_LAI
from interrow_core.stress import stress_index

_SHALLOWEST = 0.3  # m that is watched, however young the roots; DSSAT's usual depth
_FROZEN, _SPENT = "soil_is_frozen", "allocation_spent"


class Irrigator:
    """`weather` is the column's, to which it adds its water."""

    def __init__(
        self, column: Column, settings: Irrigate, weather: Records[interval.Weather]
    ) -> None:
        self._column, self._settings, self._weather = column, settings, weather
        self._forcing, self._given = column.forcing, column.site.irrigation or Irrigation()
        self._days = days = DecisionDays(self._forcing.inputs, self._given.decide_at)
        self._holds = hold_settings(column.site.model_copy(update={"pivot": None}))
        self._memory, self._today = records(core.ZoneState), records(core.ZoneDay)
        hold, rain = self._given.after_rain, pd.Series(self._forcing.days.sum(weather["rain"]))
        self._rain = rain.rolling(hold.days if hold else 1, min_periods=1).sum().round(2).to_numpy()
        self._rule_rows = np.searchsorted(days.day_of_row, np.arange(len(days) + 1))
        self._rules: dict[str, IrrigationRule] = {}
        self.count = 0  # of its irrigations
        self._used: dict[str, float] = {}
        size, count = len(weather), len(self._forcing.days.dates)
        self._each = {name: np.zeros(size) for name in ("ICWSI", "MINUTES_ABOVE")}
        self._sums = {name: np.full(count, np.nan) for name in self._each}
        self._depths = np.zeros(count)
        self._reasons = np.full(count, REASON_NAMES[core.NO_DECISION], object)

    @property
    def applied(self) -> float:
        """[mm]"""
        return sum(self._used.values())

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(it for rule in self._rules.values() for it in rule.warnings))

    def _watched(self) -> tuple[float, float, float]:
        """The depth of soil that is watched, its depletion, and all that it has available."""
        profile, counted = self._column.state["profile"].copy(), records(interval.IntervalResult)
        depth = self._settings.soil_depth or max(float(profile["root_depth"][0]), _SHALLOWEST)
        profile["root_depth"] = depth
        over_rows(interval.compute_water_storage, counted, profile, 0.0)
        return depth, float(counted["depletion"][0]), float(counted["available"][0])

    def _by_depletion(self, rows: slice) -> tuple[int, float]:
        """Water that is on its way tomorrow counts as given."""
        _, depletion, available = self._watched()
        tomorrow = self._forcing.first_rows[self._days_of(rows) + 1 :][:2]
        depletion -= self._weather["irrigation"][tomorrow[0] : tomorrow[-1]].sum()
        is_due = depletion > self._column.settings.allowed_depletion * available
        return int(is_due), depletion

    def _days_of(self, rows: slice) -> int:
        return int(self._forcing.days.day_of_row[rows.start])

    def _by_stress(
        self,
        rows: slice,
        season: Season,
        cover: Records[interval.Cover],
        outcome: Records[interval.IntervalResult],
    ) -> tuple[int, float]:
        """The thermometer sees leaves alone, as warm as their shortfall of water makes them."""
        if season.key not in self._rules:
            self._rules[season.key] = resolve_rule(season.site)
        rule, plants, day = self._rules[season.key], cover["canopy"], self._days_of(rows)
        if (plants["lai"] < BARE_LAI).any():
            return core.UNKNOWN, 0.0
        height = np.broadcast_to(plants["height"], len(outcome))
        table = self._forcing.inputs.table.iloc[rows].assign(CANOPY_HEIGHT=height)
        limits = CanopyTemperature(Inputs(table, season.site), rule)
        demand, seconds = outcome["unstressed"], self._weather["seconds"][rows]
        met = np.divide(outcome["transpiration"], demand, np.ones(len(demand)), where=demand > 0)
        shortfall = np.clip(1 - met, 0, 1)
        leaves = over_rows(
            core.closed_canopy_temperature, limits.baseline, limits.dry_limit, shortfall
        )
        index = over_rows(stress_index, leaves, limits.baseline, limits.dry_limit)
        self._each["ICWSI"][rows] = np.nan_to_num(index) * seconds / 60
        minutes = over_rows(core.minutes_above, leaves, rule.threshold_temperature, seconds)
        self._each["MINUTES_ABOVE"][rows] = minutes
        counted = self._days.dates.get_loc(self._forcing.days.dates[day])
        for name, each in self._each.items():
            self._sums[name][day] = each[slice(*self._rule_rows[counted:][:2])].sum()
        grade = rule.grade(*(it[day : day + 1] for it in self._sums.values()))
        return int(grade[0]), float(rule.depth(grade)[0])

    def _soil_water(self) -> float:
        """At the probe that the hold names, or else of all the soil that is watched."""
        if not (hold := self._given.soil_water):
            return np.nan
        probes = [it.depth for it in self._column.site.soil.probes if it.water == hold.column]
        layer: columns.Layer = (probes[0], probes[0]) if probes else (0.0, self._watched()[0])
        read = self._column.water_reader([layer])
        return float(PERCENT * read(self._column.cells["water"][None])[0, 0])

    def _apply(self, day: int, season: Season, wanted: float) -> None:
        settings, inputs = self._settings, self._forcing.inputs
        left = (settings.allocation or np.inf) - self._used.get(season.key, 0.0)
        self._depths[day] = depth = min(settings.depth or min(wanted, settings.most_depth), left)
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
        self._used[season.key] = self._used.get(season.key, 0.0) + depth * shares.sum()
        self.count += bool(len(shares))

    def decide(
        self,
        rows: slice,
        season: Season | None,
        cover: Records[interval.Cover],
        outcome: Records[interval.IntervalResult],
    ) -> None:
        """After a day's rows. `season` is the crop that could use water tomorrow, if any."""
        day, settings, today = self._days_of(rows), self._settings, self._today
        grade, depth = core.UNKNOWN, 0.0
        tomorrow = self._forcing.days.dates[day] + pd.Timedelta(days=1)
        if season and settings.allows(tomorrow.date()):
            if outcome["frost_depth"][-1] > 0:
                self._reasons[day] = _FROZEN
            elif settings.rule == "depletion":
                grade, depth = self._by_depletion(rows)
            else:
                grade, depth = self._by_stress(rows, season, cover, outcome)
        today["grade"], today["rain"] = grade, self._rain[day]
        today["water_passed"] = self._weather["irrigation"][rows].any()
        today["soil_water"] = self._soil_water()
        reason = int(over_rows(core.decide, self._memory, today, self._holds)[0])
        if reason != core.NO_DECISION:
            self._reasons[day] = REASON_NAMES[reason]
        if season and reason == core.IRRIGATE:
            self._apply(day, season, depth)

    def daily_columns(self) -> dict[str, Any]:
        sums: dict[str, Floats] = self._sums if self._settings.rule == "stress" else {}
        return sums | {
            "IRRIGATE_DEPTH": self._depths,
            "FLAG_IRRIGATE": pd.Categorical(self._reasons),
        }
