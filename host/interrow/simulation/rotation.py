"""Crops in turn over one column, grown or given, with fallows between."""

import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, over_rows, records
from interrow.errors import InputError
from interrow.inputs import canopy
from interrow.inputs.seasons import Season, has_fallows, seasons_of
from interrow.inputs.table import Inputs
from interrow.simulation.columns import Column
from interrow.simulation.crop import Crop, Growing, crop_days
from interrow.simulation.vegetation import (
    GivenStand,
    Litter,
    Stand,
    daily_warmth,
    given_cover,
    is_green,
)
from interrow.solvers import ceres, ceres_roots
from interrow.solvers.interval import Cover

_COLUMNS = {
    "LAI": "lai",
    "BIOMASS": "biomass",
    "GRAIN": "grain",
    "CANOPY_HEIGHT": "height",
    "ROOT_DEPTH": "root_depth",
    "WATER_STRESS": "stress",
}


class Tenure(NamedTuple):
    """A season, as far as it lies within the simulation."""

    season: Season
    days: range
    crop: Crop | None  # where it is grown


def _require_size(inputs: Inputs, key: str) -> None:
    for variable, name in (("LAI", "leaf area"), ("CANOPY_HEIGHT", "height")):
        if (size := canopy.size(inputs, variable)) is None:
            raise InputError(
                f"{inputs.site.path}: {key} has no {name}. Give it growth, or else lai and "
                "height, as constants or in observations."
            )
        if not size.any():
            return  # bare soil needs no height


class Rotation(Stand):
    is_daily = True

    def __init__(self, column: Column) -> None:
        super().__init__()
        self._column, self._forcing = column, column.forcing
        self._dates = dates = column.forcing.days.dates
        self._weather = crop_days(column.forcing)
        self._is_whole = ~np.isnan(column.forcing.days.total(column.forcing.inputs.seconds))
        self._litter, self._residue = Litter(column.settings.residue), np.zeros(len(dates))
        self._unrotted = self._litter.left_after(daily_warmth(column.forcing)).tolist()
        self._bare = records(Cover, root_depth=0.0, root_density=0.0)
        self._bare["canopy"]["lai"] = self._bare["canopy"]["height"] = 0.0
        self._given, self._given_from = self._bare, 0
        self._grown = np.zeros((len(dates), len(Growing._fields)))
        self.tenures: list[Tenure] = []
        self._of_day: dict[int, Tenure] = {}
        for season in seasons_of(column.site):
            self._admit(season)
        if column.settings.model == "lshm" and has_fallows(column.site):
            self.notes.append("LSHM has no residue layer, so straw does not slow its evaporation.")

    def _admit(self, season: Season) -> None:
        growth, days = season.plants.growth, np.flatnonzero(season.holds(self._dates.to_numpy()))
        if not len(days):
            self.notes.append(f"The crop of {season.key} is not in the field in this simulation.")
            return
        crop = Crop(season, growth, self._column) if growth else None
        self.tenures.append(tenure := Tenure(season, range(days[0], days[-1] + 1), crop))
        self._of_day |= dict.fromkeys(tenure.days, tenure)
        if not crop:
            self._grown[days] = np.nan

    def _plant(self, tenure: Tenure) -> None:
        self._column.take_optics(tenure.season.site)
        if tenure.season.first >= self._dates[0].to_datetime64():
            self._litter.keep(1 - tenure.season.plants.tillage)
        if tenure.crop:
            over_rows(ceres_roots.clear_roots, self._column.state["profile"])
        else:
            first, last = self._forcing.first_rows[[tenure.days.start, tenure.days.stop]]
            inputs = Inputs(self._forcing.inputs.table.iloc[first:last], tenure.season.site)
            _require_size(inputs, tenure.season.key)
            self._given = given_cover(inputs, self._column.edges[-1])
            self._given_from = first

    def _harvest(self, tenure: Tenure) -> None:
        plants = tenure.season.plants
        straw = tenure.crop.straw() if tenure.crop else 0.0
        self._litter.add(plants.crop, straw if plants.residue is None else plants.residue)

    def cover(self, rows: slice) -> Records:
        day, count = self._forcing.days.of_row[rows.start], rows.stop - rows.start
        if tenure := self._of_day.get(day):
            if day == tenure.days.start:
                self._plant(tenure)
            first = rows.start - self._given_from
            cover = tenure.crop.cover() if tenure.crop else self._given[first : first + count]
        else:
            cover = self._bare
        self._litter.lay(cover)
        return cover

    def hear(self, rows: slice, outcome: Records) -> None:
        day = self._forcing.days.of_row[rows.start]
        self._litter.keep(self._unrotted[day])
        if tenure := self._of_day.get(day):
            if crop := tenure.crop:
                if self._is_whole[day] and self._dates[day].date() > crop.planted:
                    crop.grow(self._weather[day : day + 1], outcome)
                self._grown[day] = crop.now()
            if tenure.season.last == self._dates[day].to_datetime64():
                self._harvest(tenure)
        self._residue[day] = self._litter.mass

    def thirsty(self, day: int) -> Season | None:
        tenure = self._of_day.get(day)
        if not tenure or tenure.season.last == self._dates[day].to_datetime64():
            return None
        if tenure.crop:
            return tenure.season if tenure.crop.is_growing else None
        row = self._forcing.first_rows[day + 1] - 1 - self._given_from
        return tenure.season if is_green(self._given["canopy"][row]) else None

    def _of_crops(self, field: str) -> Floats:
        return self._grown[:, Growing._fields.index(field)]

    def daily_columns(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if any(it.crop for it in self.tenures):
            stages = np.full(len(self._dates), "fallow", object)
            for _, days, crop in self.tenures:
                names = crop.stage_names if crop else {}
                stages[days] = [names.get(it) for it in self._of_crops("stage")[days]]
            found = {f"{name}_CERES": self._of_crops(it) for name, it in _COLUMNS.items()}
            found["STAGE_CERES"] = pd.Categorical(stages)
        return found | {"RESIDUE": self._residue}

    def reached(self, tenure: Tenure, stage: int) -> datetime.date | None:
        """The first day on which a grown crop was at that stage or beyond."""
        stages = self._of_crops("stage")[tenure.days]
        is_there = (stages >= stage) & ((stages == ceres.FAILED) == (stage == ceres.FAILED))
        return self._dates[tenure.days[is_there.argmax()]].date() if is_there.any() else None


def stand_of(column: Column) -> Stand:
    site = column.site
    return Rotation(column) if has_fallows(site) or site.canopy.growth else GivenStand(column)
