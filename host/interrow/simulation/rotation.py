"""A rotation of crops over one soil column, each grown or prescribed, with fallows between."""

import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, over_rows, records
from interrow.errors import InputError
from interrow.inputs import canopy
from interrow.inputs.seasons import Season, crop_seasons, has_fallow_periods
from interrow.inputs.table import Inputs
from interrow.simulation.columns import Column
from interrow.simulation.crop import Crop, CropState, daily_crop_weather
from interrow.simulation.vegetation import (
    PrescribedVegetation,
    ResiduePool,
    Vegetation,
    daily_degree_days,
    is_green,
    prescribed_cover,
)
from interrow.solvers import ceres, ceres_roots
from interrow.solvers.interval import Cover, IntervalResult

_CROP_STATE_FIELDS = {
    "LAI": "lai",
    "BIOMASS": "biomass",
    "GRAIN": "grain",
    "CANOPY_HEIGHT": "height",
    "ROOT_DEPTH": "root_depth",
    "WATER_STRESS": "stress",
}


class CropPeriod(NamedTuple):
    """The part of a crop's season that lies within the simulation."""

    season: Season
    days: range
    crop: Crop | None  # None if the canopy is prescribed


def _require_size(inputs: Inputs, key: str) -> None:
    """Raise InputError unless a prescribed canopy has a leaf area and a height."""
    for variable, name in (("LAI", "leaf area"), ("CANOPY_HEIGHT", "height")):
        if (size := canopy.optional_size(inputs, variable)) is None:
            raise InputError(
                f"{inputs.site.path}: {key} has no {name}. Give it growth, or else lai and "
                "height, as constants or in observations."
            )
        if not size.any():
            return  # Bare soil needs no height.


class Rotation(Vegetation):
    """Vegetation that changes from day to day as crops are planted, grown and harvested."""

    is_daily = True

    def __init__(self, column: Column) -> None:
        super().__init__()
        self._column, self._forcing = column, column.forcing
        self._dates = dates = column.forcing.days.dates
        self._weather = daily_crop_weather(column.forcing)
        self._is_complete_day = ~np.isnan(
            column.forcing.days.complete_sum(column.forcing.inputs.seconds)
        )
        self._residue_pool, self._daily_residue = (
            ResiduePool(column.settings.residue),
            np.zeros(len(dates)),
        )
        self._undecayed_fraction = self._residue_pool.remaining_fraction(
            daily_degree_days(column.forcing)
        ).tolist()
        self._bare = records(Cover, root_depth=0.0, root_density=0.0)
        self._bare["canopy"]["lai"] = self._bare["canopy"]["height"] = 0.0
        self._prescribed, self._prescribed_first_row = self._bare, 0
        self._crop_states = np.zeros((len(dates), len(CropState._fields)))
        self.periods: list[CropPeriod] = []
        self._period_by_day: dict[int, CropPeriod] = {}
        for season in crop_seasons(column.site):
            self._add_season(season)
        if column.settings.model == "lshm" and has_fallow_periods(column.site):
            self.notes.append("LSHM has no residue layer, so straw does not slow its evaporation.")

    def _add_season(self, season: Season) -> None:
        growth, days = season.canopy.growth, np.flatnonzero(season.contains(self._dates.to_numpy()))
        if not len(days):
            self.notes.append(f"The crop of {season.key} is not in the field in this simulation.")
            return
        crop = Crop(season, growth, self._column) if growth else None
        self.periods.append(period := CropPeriod(season, range(days[0], days[-1] + 1), crop))
        self._period_by_day |= dict.fromkeys(period.days, period)
        if not crop:
            self._crop_states[days] = np.nan

    def _plant(self, period: CropPeriod) -> None:
        self._column.set_optics(period.season.site)
        if period.season.first_day >= self._dates[0].to_datetime64():
            self._residue_pool.retain(1 - period.season.canopy.tillage)
        if period.crop:
            over_rows(ceres_roots.clear_roots, self._column.state["profile"])
        else:
            first, last = self._forcing.first_rows[[period.days.start, period.days.stop]]
            inputs = Inputs(self._forcing.inputs.table.iloc[first:last], period.season.site)
            _require_size(inputs, period.season.key)
            self._prescribed = prescribed_cover(inputs, self._column.edges[-1])
            self._prescribed_first_row = first

    def _harvest(self, period: CropPeriod) -> None:
        canopy_settings = period.season.canopy
        straw = period.crop.straw() if period.crop else 0.0
        self._residue_pool.add(
            canopy_settings.crop,
            straw if canopy_settings.residue is None else canopy_settings.residue,
        )

    def cover(self, rows: slice) -> Records[Cover]:
        day, count = self._forcing.days.day_of_row[rows.start], rows.stop - rows.start
        if period := self._period_by_day.get(day):
            if day == period.days.start:
                self._plant(period)
            first = rows.start - self._prescribed_first_row
            cover = period.crop.cover() if period.crop else self._prescribed[first : first + count]
        else:
            cover = self._bare
        self._residue_pool.apply_to(cover)
        return cover

    def update(self, rows: slice, outcome: Records[IntervalResult]) -> None:
        day = self._forcing.days.day_of_row[rows.start]
        self._residue_pool.retain(self._undecayed_fraction[day])
        if period := self._period_by_day.get(day):
            if crop := period.crop:
                if self._is_complete_day[day] and self._dates[day].date() > crop.planted:
                    crop.grow(self._weather[day : day + 1], outcome)
                self._crop_states[day] = crop.current_state()
            if period.season.last_day == self._dates[day].to_datetime64():
                self._harvest(period)
        self._daily_residue[day] = self._residue_pool.mass

    def irrigable_season(self, day: int) -> Season | None:
        period = self._period_by_day.get(day)
        if not period or period.season.last_day == self._dates[day].to_datetime64():
            return None
        if period.crop:
            return period.season if period.crop.is_growing else None
        row = self._forcing.first_rows[day + 1] - 1 - self._prescribed_first_row
        return period.season if is_green(self._prescribed["canopy"][row]) else None

    def _crop_series(self, field: str) -> Floats:
        """Return one field of CropState for each day. It is NaN under a prescribed canopy."""
        return self._crop_states[:, CropState._fields.index(field)]

    def daily_columns(self) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        if any(period.crop for period in self.periods):
            stages = np.full(len(self._dates), "fallow", object)
            for _, days, crop in self.periods:
                names = crop.stage_names if crop else {}
                stages[days] = [names.get(stage) for stage in self._crop_series("stage")[days]]
            columns = {
                f"{name}_CERES": self._crop_series(field)
                for name, field in _CROP_STATE_FIELDS.items()
            }
            columns["STAGE_CERES"] = pd.Categorical(stages)
        return columns | {"RESIDUE": self._daily_residue}

    def stage_date(self, period: CropPeriod, stage: int) -> datetime.date | None:
        """Return the first date on which a grown crop was at or beyond a stage, if it ever was."""
        stages = self._crop_series("stage")[period.days]
        has_reached = (stages >= stage) & ((stages == ceres.FAILED) == (stage == ceres.FAILED))
        return self._dates[period.days[has_reached.argmax()]].date() if has_reached.any() else None


def build_vegetation(column: Column) -> Vegetation:
    """Return a rotation if the site has fallows or a grown crop, and else its one canopy."""
    site = column.site
    if has_fallow_periods(site) or site.canopy.growth:
        return Rotation(column)
    return PrescribedVegetation(column)
