"""A crop that grows over the column, a day at a time."""

import datetime
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from interrow.compiled import Records, over_rows, records
from interrow.errors import InputError
from interrow.inputs.seasons import Season
from interrow.simulation.columns import Column
from interrow.simulation.forcing import Forcing
from interrow.site.canopy import Growth
from interrow.site.crops import CROPS
from interrow.solvers import ceres, ceres_maize, ceres_wheat
from interrow.solvers.interval import Cover, IntervalResult

KG_HA_PER_G_M2 = 10.0  # in a g m-2
_MEGAJOULE = 1e6
_MOST_LAI = 15.0  # that the columns take
_LEAST_HEIGHT = 0.01  # m


class _Species(NamedTuple):
    kernel: ModuleType
    record: type[Any]
    own_stages: tuple[str, str, str]


_SPECIES = {
    "maize": _Species(ceres_maize, ceres_maize.Maize, ("juvenile", "induction", "tassel_growth")),
    "wheat": _Species(
        ceres_wheat, ceres_wheat.Wheat, ("tillering", "stem_extension", "ear_growth")
    ),
}
# Where DSSAT's default wheat differs from its winter wheat of the United States.
_GENERIC_WHEAT = {
    "early_stages": 200.0,
    "vernalisation_effect": 0.6,
    "light_use": 2.7,
    "first_leaf": 5.0,
    "early_leaf_gain": 0.1,
    "late_leaf_gain": 0.5,
    "tillering_leaf": 3.5,
    "tillering_rate": 1.0,
    "tillering_end": 2.5,
    "thinning_start": 2.5,
    "yellowing_start": 5.5,
    "yellowing_end": 6.3,
}
_WINTER_WHEAT = 25  # the least P1V


class CropState(NamedTuple):
    """A crop at a day's end. Masses are dry, in kg/ha."""

    stage: int
    lai: float
    biomass: float
    grain: float
    height: float
    root_depth: float
    stress: float


def daily_crop_weather(forcing: Forcing) -> Records[ceres.Day]:
    """The weather that CERES takes. Daily weather keeps its own extremes."""
    inputs, firsts = forcing.inputs, forcing.first_rows[:-1]
    air = inputs.table["TA"]
    low, high = (inputs.table.get(it, air).fillna(air).to_numpy() for it in ("TA_MIN", "TA_MAX"))
    return records(
        ceres.Day,
        len(firsts),
        t_min=np.minimum.reduceat(low, firsts),
        t_max=np.maximum.reduceat(high, firsts),
        solar=forcing.days.sum(inputs.table["SW_IN"] * inputs.seconds) / _MEGAJOULE,
        latitude=inputs.site.site.latitude,
        declination=inputs.sun["declination"][firsts],
    )


def _require_growable(season: Season, growth: Growth, column: Column) -> datetime.date:
    """Returns the date of planting."""
    plants, where = season.canopy, f"{season.site.path}: {season.key}"
    if plants.crop not in _SPECIES:
        raise InputError(
            f'{where}.crop is "{plants.crop}", but only "maize" and "wheat" can be grown. '
            "Choose one, or replace growth with observations of lai and height."
        )
    if missing := [it for it in CROPS[plants.crop].cultivar_ranges if it not in growth.cultivar]:
        raise InputError(
            f"{where}.growth.cultivar lacks {', '.join(missing)}. For {plants.crop}, give "
            f"{', '.join(CROPS[plants.crop].cultivar_ranges)}, as in DSSAT's cultivar files."
        )
    if plants.planted is None:
        raise InputError(f"{where} has growth, so it needs a date, as planted = 2026-05-17.")
    if plants.planted < (start := column.forcing.days.dates[0].date()):
        raise InputError(
            f"{where}.planted is {plants.planted}, but the simulation starts on {start}. "
            "A crop is grown from its planting: start by then, with weather from then."
        )
    if plants.crop == "maize" and plants.row_spacing is None:
        raise InputError(f"{where} needs row_spacing, in metres, for maize to be grown.")
    if growth.sowing_depth >= (deepest := min(plants.root_depth or np.inf, column.edges[-1])):
        raise InputError(
            f"{where}.growth.sowing_depth is {growth.sowing_depth:g} m, but roots reach only "
            f"{deepest:g} m. Correct it, or root_depth, or the soil's horizons."
        )
    return plants.planted


class Crop:
    """CERES: the column gives it the roots' supply and the leaves' demand, and gets its size."""

    def __init__(self, season: Season, growth: Growth, column: Column) -> None:
        self.planted = _require_growable(season, growth, column)
        self._growth, self._profile, plants = growth, column.state["profile"], season.canopy
        self._species = species = _SPECIES[plants.crop]
        self._state = state = records(species.record)
        for key, value in growth.cultivar.items():
            state["cultivar"][key] = value
        if plants.crop == "maize":
            state["row_spacing"] = plants.row_spacing
            state["half_height_stem"] = growth.half_height_stem
        elif self.ecotype == "generic":
            for key, value in _GENERIC_WHEAT.items():
                state["ecotype"][key] = value
        self._plant = plant = state["plant"][0]
        plant["population"], plant["sowing_depth"] = growth.population, growth.sowing_depth
        plant["full_height"] = growth.full_height or CROPS[plants.crop].full_height
        plant["max_root_depth"] = plants.root_depth or column.edges[-1]
        self._cover = records(Cover)
        leaves = self._cover["canopy"]
        leaves["leaf_width"], leaves["leaf_angle"] = plants.leaf_width, plants.leaf_angle
        self._ripe_lai, self._has_own_stomata = 0.0, column.settings.model == "lshm"

    @property
    def ecotype(self) -> str | None:
        """Of wheat."""
        if "P1V" not in (cultivar := self._growth.cultivar):
            return None
        return self._growth.ecotype or ("us-winter", "generic")[cultivar["P1V"] < _WINTER_WHEAT]

    @property
    def stage_names(self) -> dict[int, str]:
        later = ("flowering", "grain_filling", "mature", "failed")
        return dict(
            enumerate(("sown", "germinated", *self._species.own_stages, *later), ceres.SOWN)
        )

    @property
    def is_growing(self) -> bool:
        return bool(self._plant["stage"] < ceres.MATURE)

    def straw(self) -> float:
        """What a harvest would leave on the soil [kg/ha]."""
        now = self.current_state()
        return self._growth.straw_left * (now.biomass - now.grain)

    def current_state(self) -> CropState:
        plant, per_plant = self._plant, KG_HA_PER_G_M2 * self._growth.population
        stage = plant["stage"]
        # Wheat's stage 4 starts some days before its flowers open.
        return CropState(
            stage - (stage == ceres.FLOWERING and not plant["has_flowered"]),
            plant["lai"],
            plant["biomass"] * per_plant,
            plant["grain"] * per_plant,
            plant["height"],
            plant["root_depth"],
            plant["stress"],
        )

    def cover(self) -> Records[Cover]:
        """A ripe crop keeps its leaves, and shades the soil, as they turn brown."""
        plant, leaves = self._plant, self._cover["canopy"]
        green = min(plant["lai"], _MOST_LAI)
        self._ripe_lai = standing = green if self.is_growing else max(green, self._ripe_lai)
        leaves["lai"], leaves["green"] = standing, green / standing if standing else 1.0
        leaves["height"] = max(plant["height"], _LEAST_HEIGHT)
        self._cover["root_depth"] = plant["root_depth"]
        return self._cover

    def grow(self, day: Records[ceres.Day], outcome: Records[IntervalResult]) -> None:
        """`outcome` is the column's, for each interval of that day."""
        supply, demand = outcome["supply"].sum(), outcome["unstressed"].sum()
        # RZ-SHAW's roots are CERES's own. LSHM's stomata close by a rule of theirs.
        allowed = outcome["transpiration"].sum() if self._has_own_stomata else min(supply, demand)
        day["supply"], day["demand"], day["allowed"] = max(supply, allowed), demand, allowed
        over_rows(self._species.kernel.grow, self._state, day, self._profile)
