"""Maize or wheat that the CERES model grows over the soil column, a day at a time."""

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

KG_HA_PER_G_M2 = 10.0
_MEGAJOULE = 1e6
_MAX_LAI = 15.0  # The column models accept no more.
_MIN_HEIGHT = 0.01  # m


class _Species(NamedTuple):
    """A crop's solver module, its state record and the names of its vegetative stages."""

    kernel: ModuleType
    record: type[Any]
    vegetative_stages: tuple[str, str, str]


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
_MIN_WINTER_WHEAT_P1V = 25


class CropState(NamedTuple):
    """The state of a crop at the end of a day. Masses are dry, in kg/ha, and lengths are in m."""

    stage: int
    lai: float
    biomass: float
    grain: float
    height: float
    root_depth: float
    stress: float


def daily_crop_weather(forcing: Forcing) -> Records[ceres.Day]:
    """Return the daily weather that CERES needs.

    Weather that came as daily rows keeps its own minimum and maximum temperatures.
    """
    inputs, first_rows = forcing.inputs, forcing.first_rows[:-1]
    air_temperature = inputs.table["TA"]
    t_min, t_max = (
        inputs.table.get(name, air_temperature).fillna(air_temperature).to_numpy()
        for name in ("TA_MIN", "TA_MAX")
    )
    return records(
        ceres.Day,
        len(first_rows),
        t_min=np.minimum.reduceat(t_min, first_rows),
        t_max=np.maximum.reduceat(t_max, first_rows),
        solar=forcing.days.sum(inputs.table["SW_IN"] * inputs.seconds) / _MEGAJOULE,
        latitude=inputs.site.site.latitude,
        declination=inputs.sun["declination"][first_rows],
    )


def _require_growable(season: Season, growth: Growth, column: Column) -> datetime.date:
    """Return the planting date, or raise InputError if CERES cannot grow the season's crop."""
    canopy, where = season.canopy, f"{season.site.path}: {season.key}"
    if canopy.crop not in _SPECIES:
        raise InputError(
            f'{where}.crop is "{canopy.crop}", but only "maize" and "wheat" can be grown. '
            "Choose one, or replace growth with observations of lai and height."
        )
    if missing := [
        name for name in CROPS[canopy.crop].cultivar_ranges if name not in growth.cultivar
    ]:
        raise InputError(
            f"{where}.growth.cultivar lacks {', '.join(missing)}. For {canopy.crop}, give "
            f"{', '.join(CROPS[canopy.crop].cultivar_ranges)}, as in DSSAT's cultivar files."
        )
    if canopy.planted is None:
        raise InputError(f"{where} has growth, so it needs a date, as planted = 2026-05-17.")
    if canopy.planted < (start := column.forcing.days.dates[0].date()):
        raise InputError(
            f"{where}.planted is {canopy.planted}, but the simulation starts on {start}. "
            "A crop is grown from its planting: start by then, with weather from then."
        )
    if canopy.crop == "maize" and canopy.row_spacing is None:
        raise InputError(f"{where} needs row_spacing, in metres, for maize to be grown.")
    if growth.sowing_depth >= (deepest := min(canopy.root_depth or np.inf, column.edges[-1])):
        raise InputError(
            f"{where}.growth.sowing_depth is {growth.sowing_depth:g} m, but roots reach only "
            f"{deepest:g} m. Correct it, or root_depth, or the soil's horizons."
        )
    return canopy.planted


class Crop:
    """A crop grown by CERES.

    The column gives the crop its roots' water supply and its leaves' demand, and the crop gives the
    column its size.
    """

    def __init__(self, season: Season, growth: Growth, column: Column) -> None:
        self.planted = _require_growable(season, growth, column)
        self._growth, self._profile, canopy = growth, column.state["profile"], season.canopy
        self._species = species = _SPECIES[canopy.crop]
        self._state = state = records(species.record)
        for key, value in growth.cultivar.items():
            state["cultivar"][key] = value
        if canopy.crop == "maize":
            state["row_spacing"] = canopy.row_spacing
            state["half_height_stem"] = growth.half_height_stem
        elif self.ecotype == "generic":
            for key, value in _GENERIC_WHEAT.items():
                state["ecotype"][key] = value
        self._plant = plant = state["plant"][0]
        plant["population"], plant["sowing_depth"] = growth.population, growth.sowing_depth
        plant["full_height"] = growth.full_height or CROPS[canopy.crop].full_height
        plant["max_root_depth"] = canopy.root_depth or column.edges[-1]
        self._cover = records(Cover)
        canopy_record = self._cover["canopy"]
        canopy_record["leaf_width"], canopy_record["leaf_angle"] = (
            canopy.leaf_width,
            canopy.leaf_angle,
        )
        self._ripe_lai, self._column_limits_transpiration = 0.0, column.settings.model == "lshm"

    @property
    def ecotype(self) -> str | None:
        """The name of a wheat crop's ecotype, or None for another crop."""
        if "P1V" not in (cultivar := self._growth.cultivar):
            return None
        return (
            self._growth.ecotype
            or ("us-winter", "generic")[cultivar["P1V"] < _MIN_WINTER_WHEAT_P1V]
        )

    @property
    def stage_names(self) -> dict[int, str]:
        """The name of each growth stage, by its number."""
        later = ("flowering", "grain_filling", "mature", "failed")
        return dict(
            enumerate(("sown", "germinated", *self._species.vegetative_stages, *later), ceres.SOWN)
        )

    @property
    def is_growing(self) -> bool:
        """Whether the crop has neither matured nor failed."""
        return bool(self._plant["stage"] < ceres.MATURE)

    def straw(self) -> float:
        """Return the dry mass that a harvest now would leave on the soil [kg/ha]."""
        state = self.current_state()
        return self._growth.straw_left * (state.biomass - state.grain)

    def current_state(self) -> CropState:
        """Return the crop's present stage, size and stress."""
        plant, to_kg_per_ha = self._plant, KG_HA_PER_G_M2 * self._growth.population
        stage = plant["stage"]
        # Wheat's stage 4 starts some days before its flowers open.
        return CropState(
            stage - (stage == ceres.FLOWERING and not plant["has_flowered"]),
            plant["lai"],
            plant["biomass"] * to_kg_per_ha,
            plant["grain"] * to_kg_per_ha,
            plant["height"],
            plant["root_depth"],
            plant["stress"],
        )

    def cover(self) -> Records[Cover]:
        """Return the canopy and root depth that the column is to use.

        A ripe crop keeps its leaves as they turn brown, so it still shades the soil.
        """
        plant, canopy = self._plant, self._cover["canopy"]
        green_lai = min(plant["lai"], _MAX_LAI)
        self._ripe_lai = total_lai = (
            green_lai if self.is_growing else max(green_lai, self._ripe_lai)
        )
        canopy["lai"], canopy["green"] = total_lai, green_lai / total_lai if total_lai else 1.0
        canopy["height"] = max(plant["height"], _MIN_HEIGHT)
        self._cover["root_depth"] = plant["root_depth"]
        return self._cover

    def grow(self, day: Records[ceres.Day], outcome: Records[IntervalResult]) -> None:
        """Grow the crop by one day, given the column's `outcome` for each interval of that day."""
        supply, demand = outcome["supply"].sum(), outcome["unstressed"].sum()
        # RZ-SHAW uses the root uptake of CERES, while LSHM closes stomata by its own rule.
        allowed = (
            outcome["transpiration"].sum()
            if self._column_limits_transpiration
            else min(supply, demand)
        )
        day["supply"], day["demand"], day["allowed"] = max(supply, allowed), demand, allowed
        over_rows(self._species.kernel.grow, self._state, day, self._profile)
