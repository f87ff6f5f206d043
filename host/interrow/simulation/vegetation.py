"""The plants and crop residue that cover a soil column.

`Vegetation` is the interface that the column is stepped with. `PrescribedVegetation` implements it
for one canopy that the site file or the table gives, and `ResiduePool` tracks residue as harvests
add to it and it decays.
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

_ROOT_DENSITY = 4.0  # cm cm-3, the most that CERES grows
_SEEDLING_ROOT_DEPTH = 0.2  # m (FAO-56, annex 8)
_MIN_CANOPY_SIZE = 0.01  # of a leafy canopy's height [m] and cover


def daily_degree_days(forcing: Forcing) -> Floats:
    """Return each day's degree days above 0 degC."""
    days = daily_crop_weather(forcing)
    return over_rows(degree_days, days["t_min"], days["t_max"], 0.0)


class ResiduePool:
    """The crop residue on the soil, by type of stalk."""

    def __init__(self, initial: Residue) -> None:
        self._decay = initial.decay
        self._masses = dict.fromkeys(STALKS, 0.0) | {initial.crop: initial.mass}  # kg/ha

    @property
    def mass(self) -> float:
        """The total dry mass [kg/ha]."""
        return sum(self._masses.values())

    def add(self, crop: str, mass: float) -> None:
        """Add `mass` [kg/ha] of a crop's residue."""
        self._masses[crop if crop in STALKS else CROPS[crop].residue_like] += mass

    def retain(self, fraction: float) -> None:
        """Keep only a fraction of the residue, as after tillage or decay."""
        self._masses = {crop: fraction * mass for crop, mass in self._masses.items()}

    def remaining_fraction(self, thermal_time: ArrayLike) -> Floats:
        """Return the fraction left undecayed after some degree days (Douglas and Rickman 1992)."""
        return np.asarray(np.exp(-self._decay * np.asarray(thermal_time, float)))

    def apply_to(self, cover: Records[Cover]) -> None:
        """Set the residue of `cover` to one type of stalk with the mixture's volume and area."""
        residue, mass = cover["residue"], self.mass
        residue["mass"] = mass
        if mass > 1e-9:
            volumes = {
                crop: crop_mass / STALKS[crop].density for crop, crop_mass in self._masses.items()
            }
            area = sum(volume / STALKS[crop].diameter for crop, volume in volumes.items())
            residue["diameter"] = sum(volumes.values()) / area
            residue["density"] = mass / sum(volumes.values())


def is_green(plants: Records[Canopy]) -> bool:
    """Return whether a canopy has enough green leaves not to count as bare soil."""
    return bool(plants["lai"] * plants["green"] >= BARE_LAI)


def _interpolated_canopy(inputs: Inputs) -> Records[Canopy]:
    """Return the canopy of each row, interpolating gaps that the site file does not fill."""
    sizes = {}
    for name in canopy.SITE_KEYS:
        size = canopy.optional_size(inputs, name)
        if size is not None and (known := ~np.isnan(size)).any():
            rows = np.arange(len(size))
            sizes[name] = size if known.all() else np.interp(rows, rows[known], size[known])
    plants = canopy.build_records(inputs.view(inputs.table.assign(**sizes)))
    for name in ("height", "cover", "aspect"):
        plants[name] = np.maximum(plants[name], _MIN_CANOPY_SIZE)
    return plants


def _root_depth(inputs: Inputs, soil_depth: float, lai: Floats) -> Floats:
    """Return each row's root depth [m], which grows with a sown crop's cover (FAO-56, annex 8)."""
    plants = inputs.site.canopy
    full_depth = plants.root_depth or min(DEFAULT_ROOT_DEPTH, soil_depth)
    if plants.planted is None or lai.max() < BARE_LAI:
        return np.full(len(lai), full_depth)
    observed = [
        (np.datetime64(date), value) for date, value in canopy.observed_points(plants, "lai")
    ]
    earlier_lai = max((value for date, value in observed if date < inputs.start[0]), default=0)
    lai_so_far = np.maximum(np.maximum.accumulate(lai), earlier_lai)
    peak_lai = max([lai_so_far[-1], *(value for _, value in observed)])
    seedling_depth = min(_SEEDLING_ROOT_DEPTH, full_depth)
    return np.asarray(
        seedling_depth
        + (full_depth - seedling_depth) * np.expm1(-lai_so_far / 2) / np.expm1(-peak_lai / 2)
    )


def prescribed_cover(inputs: Inputs, soil_depth: float) -> Records[Cover]:
    """Return each row's canopy and roots as the site file or table gives them, with no residue."""
    plants = _interpolated_canopy(inputs)
    depth = _root_depth(inputs, soil_depth, plants["lai"])
    return records(Cover, len(plants), canopy=plants, root_depth=depth, root_density=_ROOT_DENSITY)


class Vegetation(ABC):
    """The source of a column's cover, which is updated with the column's results."""

    is_daily = False  # Whether each day's cover depends on the results of the day before.

    def __init__(self) -> None:
        self.notes: list[str] = []

    @abstractmethod
    def cover(self, rows: slice) -> Records[Cover]:
        """Return the cover of each of the rows, or one record that stands for them all."""

    @abstractmethod
    def update(self, rows: slice, outcome: Records[IntervalResult]) -> None:
        """Respond to the column's results for rows that have just been run."""

    @abstractmethod
    def irrigable_season(self, day: int) -> Season | None:
        """Return the season of the crop that could use water after a day, if there is one."""

    def daily_columns(self) -> dict[str, Any]:
        """Return the columns that the vegetation adds to the daily table."""
        return {}


class PrescribedVegetation(Vegetation):
    """One canopy throughout the simulation, as the site file or the table gives it."""

    def __init__(self, column: Column) -> None:
        super().__init__()
        self._forcing, (self._season,) = column.forcing, crop_seasons(column.site)
        inputs = Inputs(column.forcing.inputs.table, column.site)
        self._cover = prescribed_cover(inputs, column.edges[-1])
        residue = ResiduePool(column.settings.residue)
        residue.apply_to(self._cover)
        if residue.mass:
            thermal_time = daily_degree_days(column.forcing)
            remaining = residue.remaining_fraction(thermal_time.cumsum() - thermal_time)
            self._cover["residue"]["mass"] *= remaining[column.forcing.days.day_of_row]

    def cover(self, rows: slice) -> Records[Cover]:
        return self._cover[rows]

    def update(self, rows: slice, outcome: Records[IntervalResult]) -> None:
        """Do nothing, because a prescribed canopy does not respond to water."""

    def irrigable_season(self, day: int) -> Season | None:
        last = self._cover["canopy"][self._forcing.first_rows[day + 1] - 1]
        return self._season if is_green(last) else None
