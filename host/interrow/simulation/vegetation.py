"""The plants and residue over the column, where the site file or the table gives them.

The residue on the soil, as harvests add to it and it rots.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from interrow.compiled import Floats, Records, over_rows, records
from interrow.inputs import canopy
from interrow.inputs.seasons import Season, crop_seasons
from interrow.inputs.table import Inputs
from interrow.simulation.columns import DEFAULT_ROOT_DEPTH, Column
from interrow.simulation.crop import daily_crop_weather
from interrow.simulation.forcing import Forcing
from interrow.site.crops import CROPS, STALKS
from interrow.site.simulate import Residue
from interrow.solvers.interval import Cover, IntervalResult
from interrow_core.air import degree_days
from interrow_core.canopy import BARE_LAI, Canopy


def daily_degree_days(forcing: Forcing) -> Floats:
    """Degree days above 0 degC."""
    days = daily_crop_weather(forcing)
    return over_rows(degree_days, days["t_min"], days["t_max"], 0.0)


class ResiduePool:
    def __init__(self, first: Residue) -> None:
        self._decay = first.decay
        self._masses = dict.fromkeys(STALKS, 0.0) | {first.crop: first.mass}  # kg/ha

    @property
    def mass(self) -> float:
        return sum(self._masses.values())

    def add(self, crop: str, mass: float) -> None:
        self._masses[crop if crop in STALKS else CROPS[crop].residue_like] += mass

    def retain(self, share: float) -> None:
        self._masses = {crop: share * mass for crop, mass in self._masses.items()}

    def remaining_fraction(self, warmth: ArrayLike) -> Floats:
        """The share that has not rotted in so many degree days (Douglas and Rickman 1992)."""
        return np.asarray(np.exp(-self._decay * np.asarray(warmth, float)))

    def apply_to(self, cover: Records[Cover]) -> None:
        """As one kind of stalk, with the volume and the area of the mixture."""
        residue, mass = cover["residue"], self.mass
        residue["mass"] = mass
        if mass > 1e-9:
            volumes = {crop: it / STALKS[crop].density for crop, it in self._masses.items()}
            area = sum(it / STALKS[crop].diameter for crop, it in volumes.items())
            residue["diameter"] = sum(volumes.values()) / area
            residue["density"] = mass / sum(volumes.values())


_ROOT_DENSITY = 4.0  # cm cm-3, the most that CERES grows
_SEEDLING_ROOTS = 0.2  # m (FAO-56, annex 8)
_LEAST_SIZE = 0.01  # of a leafy canopy's height [m] and cover


def is_green(plants: Records[Canopy]) -> bool:
    return bool(plants["lai"] * plants["green"] >= BARE_LAI)


def _unbroken_canopy(inputs: Inputs) -> Records[Canopy]:
    """A gap that the site file does not fill follows a line."""
    sizes = {}
    for name in canopy.SITE_KEYS:
        if (size := canopy.optional_size(inputs, name)) is not None and (
            known := ~np.isnan(size)
        ).any():
            rows = np.arange(len(size))
            sizes[name] = size if known.all() else np.interp(rows, rows[known], size[known])
    found = canopy.build_records(inputs.view(inputs.table.assign(**sizes)))
    for name in ("height", "cover", "aspect"):
        found[name] = np.maximum(found[name], _LEAST_SIZE)
    return found


def _root_depth(inputs: Inputs, soil_depth: float, lai: Floats) -> Floats:
    """A sown crop's roots deepen as its cover spreads, as in FAO-56 (annex 8)."""
    plants = inputs.site.canopy
    full = plants.root_depth or min(DEFAULT_ROOT_DEPTH, soil_depth)
    if plants.planted is None or lai.max() < BARE_LAI:
        return np.full(len(lai), full)
    seen = [(np.datetime64(date), it) for date, it in canopy.observed_points(plants, "lai")]
    earlier = max((it for date, it in seen if date < inputs.start[0]), default=0)
    reached = np.maximum(np.maximum.accumulate(lai), earlier)
    peak = max([reached[-1], *(it for _, it in seen)])
    first = min(_SEEDLING_ROOTS, full)
    return np.asarray(first + (full - first) * np.expm1(-reached / 2) / np.expm1(-peak / 2))


def prescribed_cover(inputs: Inputs, soil_depth: float) -> Records[Cover]:
    """For each row, with no residue."""
    plants = _unbroken_canopy(inputs)
    depth = _root_depth(inputs, soil_depth, plants["lai"])
    return records(Cover, len(plants), canopy=plants, root_depth=depth, root_density=_ROOT_DENSITY)


class Vegetation(ABC):
    """Says what covers the soil, and hears what became of it."""

    is_daily = False  # whether it must hear of each day before it can tell the next

    def __init__(self) -> None:
        self.notes: list[str] = []

    @abstractmethod
    def cover(self, rows: slice) -> Records[Cover]:
        """For each of the rows, or one for them all."""

    @abstractmethod
    def update(self, rows: slice, outcome: Records[IntervalResult]) -> None:
        """Once those rows have been run."""

    @abstractmethod
    def irrigable_season(self, day: int) -> Season | None:
        """The crop that could use water after that day."""

    def daily_columns(self) -> dict[str, Any]:
        return {}


class PrescribedVegetation(Vegetation):
    """One canopy throughout."""

    def __init__(self, column: Column) -> None:
        super().__init__()
        self._forcing, (self._season,) = column.forcing, crop_seasons(column.site)
        inputs = Inputs(column.forcing.inputs.table, column.site)
        self._cover = prescribed_cover(inputs, column.edges[-1])
        litter = ResiduePool(column.settings.residue)
        litter.apply_to(self._cover)
        if litter.mass:
            warmth = daily_degree_days(column.forcing)
            left = litter.remaining_fraction(warmth.cumsum() - warmth)
            self._cover["residue"]["mass"] *= left[column.forcing.days.day_of_row]

    def cover(self, rows: slice) -> Records[Cover]:
        return self._cover[rows]

    def update(self, rows: slice, outcome: Records[IntervalResult]) -> None:
        """A canopy that is given does not answer to water."""

    def irrigable_season(self, day: int) -> Season | None:
        last = self._cover["canopy"][self._forcing.first_rows[day + 1] - 1]
        return self._season if is_green(last) else None
