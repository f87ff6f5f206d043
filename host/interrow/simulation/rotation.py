"""Crops in turn over one column, grown or given, with fallows between."""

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

_COLUMNS = {
    "LAI": "lai",
    "BIOMASS": "biomass",
    "GRAIN": "grain",
    "CANOPY_HEIGHT": "height",
    "ROOT_DEPTH": "root_depth",
    "WATER_STRESS": "stress",
}


class CropPeriod(NamedTuple):
    """A season, as far as it lies within the simulation."""

    season: Season
    days: range
    crop: Crop | None  # where it is grown


def _require_size(inputs: Inputs, key: str) -> None:
    for variable, name in (("LAI", "leaf area"), ("CANOPY_HEIGHT", "height")):
        if (size := canopy.optional_size(inputs, variable)) is None:
            raise InputError(
                f"{inputs.site.path}: {key} has no {name}. Give it growth, or else lai and "
                "height, as constants or in observations."
            )
        if not size.any():
            return  # bare soil needs no height


class Rotation(Vegetation):
    is_daily = True

    def __init__(self, column: Column) -> None:
        super().__init__()
        self._column, self._forcing = column, column.forcing
        self._dates = dates = column.forcing.days.dates
        self._weather = daily_crop_weather(column.forcing)
        self._is_whole = ~np.isnan(column.forcing.days.complete_sum(column.forcing.inputs.seconds))
        self._litter, self._residue = ResiduePool(column.settings.residue), np.zeros(len(dates))
        self._unrotted = self._litter.remaining_fraction(daily_degree_days(column.forcing)).tolist()
        self._bare = records(Cover, root_depth=0.0, root_density=0.0)
        self._bare["canopy"]["lai"] = self._bare["canopy"]["height"] = 0.0
        self._given, self._given_from = self._bare, 0
        self._grown = np.zeros((len(dates), len(CropState._fields)))
        self.periods: list[CropPeriod] = []
        self._of_day: dict[int, CropPeriod] = {}
        for season in crop_seasons(column.site):
            self._admit(season)
        if column.settings.model == "lshm" and has_fallow_periods(column.site):
            self.notes.append("LSHM has no residue layer, so straw does not slow its evaporation.")

    def _admit(self, season: Season) -> None:
        growth, days = season.canopy.growth, np.flatnonzero(season.contains(self._dates.to_numpy()))
        if not len(days):
            self.notes.append(f"The crop of {season.key} is not in the field in this simulation.")
            return
        crop = Crop(season, growth, self._column) if growth else None
        self.periods.append(tenure := CropPeriod(season, range(days[0], days[-1] + 1), crop))
        self._of_day |= dict.fromkeys(tenure.days, tenure)
        if not crop:
            self._grown[days] = np.nan

    def _plant(self, tenure: CropPeriod) -> None:
        self._column.set_optics(tenure.season.site)
        if tenure.season.first_day >= self._dates[0].to_datetime64():
            self._litter.retain(1 - tenure.season.canopy.tillage)
        if tenure.crop:
            over_rows(ceres_roots.clear_roots, self._column.state["profile"])
        else:
            first, last = self._forcing.first_rows[[tenure.days.start, tenure.days.stop]]
            inputs = Inputs(self._forcing.inputs.table.iloc[first:last], tenure.season.site)
            _require_size(inputs, tenure.season.key)
            self._given = prescribed_cover(inputs, self._column.edges[-1])
            self._given_from = first

    def _harvest(self, tenure: CropPeriod) -> None:
        plants = tenure.season.canopy
        straw = tenure.crop.straw() if tenure.crop else 0.0
        self._litter.add(plants.crop, straw if plants.residue is None else plants.residue)

    def cover(self, rows: slice) -> Records[Cover]:
        day, count = self._forcing.days.day_of_row[rows.start], rows.stop - rows.start
        if tenure := self._of_day.get(day):
            if day == tenure.days.start:
                self._plant(tenure)
            first = rows.start - self._given_from
            cover = tenure.crop.cover() if tenure.crop else self._given[first : first + count]
        else:
            cover = self._bare
        self._litter.apply_to(cover)
        return cover

    def update(self, rows: slice, outcome: Records[IntervalResult]) -> None:
        day = self._forcing.days.day_of_row[rows.start]
        self._litter.retain(self._unrotted[day])
        if tenure := self._of_day.get(day):
            if crop := tenure.crop:
                if self._is_whole[day] and self._dates[day].date() > crop.planted:
                    crop.grow(self._weather[day : day + 1], outcome)
                self._grown[day] = crop.current_state()
            if tenure.season.last_day == self._dates[day].to_datetime64():
                self._harvest(tenure)
        self._residue[day] = self._litter.mass

    def irrigable_season(self, day: int) -> Season | None:
        tenure = self._of_day.get(day)
        if not tenure or tenure.season.last_day == self._dates[day].to_datetime64():
            return None
        if tenure.crop:
            return tenure.season if tenure.crop.is_growing else None
        row = self._forcing.first_rows[day + 1] - 1 - self._given_from
        return tenure.season if is_green(self._given["canopy"][row]) else None

    def _of_crops(self, field: str) -> Floats:
        return self._grown[:, CropState._fields.index(field)]

    def daily_columns(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if any(it.crop for it in self.periods):
            stages = np.full(len(self._dates), "fallow", object)
            for _, days, crop in self.periods:
                names = crop.stage_names if crop else {}
                stages[days] = [names.get(it) for it in self._of_crops("stage")[days]]
            found = {f"{name}_CERES": self._of_crops(it) for name, it in _COLUMNS.items()}
            found["STAGE_CERES"] = pd.Categorical(stages)
        return found | {"RESIDUE": self._residue}

    def stage_date(self, tenure: CropPeriod, stage: int) -> datetime.date | None:
        """The first day on which a grown crop was at that stage or beyond."""
        stages = self._of_crops("stage")[tenure.days]
        is_there = (stages >= stage) & ((stages == ceres.FAILED) == (stage == ceres.FAILED))
        return self._dates[tenure.days[is_there.argmax()]].date() if is_there.any() else None


def build_vegetation(column: Column) -> Vegetation:
    site = column.site
    return (
        Rotation(column)
        if has_fallow_periods(site) or site.canopy.growth
        else PrescribedVegetation(column)
    )
