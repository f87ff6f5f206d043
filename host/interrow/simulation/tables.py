"""A course, as the tables and budgets that users get.

What each crop of a simulation came to.
"""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS
from interrow.gapfill.series import MEASURED
from interrow.simulation.columns import Layer
from interrow.simulation.forcing import Forcing
from interrow.simulation.rotation import CropPeriod, Rotation
from interrow.simulation.stepping import Trajectory
from interrow.solvers import ceres
from interrow.variables import START

_LEAST_DEMAND = 0.05  # mm a day, for stress to mean anything


class WaterBudget(NamedTuple):
    """In mm, over the whole simulation."""

    rain: float
    irrigation: float
    reset: float
    evaporation: float
    transpiration: float
    runoff: float
    drainage: float
    stored: float
    error: float


class EnergyBudget(NamedTuple):
    """Means, in W m-2. The errors are the largest of any interval."""

    net_radiation: float
    sensible: float
    latent: float
    soil: float
    carried_by_water: float
    stored: float
    surface_error: float
    soil_error: float


def _fluxes(course: Trajectory) -> dict[str, Floats]:
    outcome = course.outcome
    latent = outcome["soil_latent"] + outcome["canopy_latent"]
    return {
        "NETRAD": outcome["net"],
        "G": outcome["ground"],
        "H": outcome["sensible"],
        "LE": latent,
    }


def _depths(course: Trajectory) -> dict[str, Floats]:
    outcome = course.outcome
    return {
        "ET": outcome["evaporation"] + outcome["transpiration"],
        "EVAP": outcome["evaporation"],
        "TRANSP": outcome["transpiration"],
        "RUNOFF": outcome["runoff"],
        "DRAINAGE": outcome["drainage"],
    }


def _ending(columns: dict[str, Floats], model: str) -> dict[str, Floats]:
    return {f"{name}_{model}": it for name, it in columns.items()}


def interval_table(
    course: Trajectory, forcing: Forcing, model: str, more: dict[str, Floats]
) -> pd.DataFrame:
    """The weather that the column was given, its own columns, and `more`."""
    table, outcome = forcing.inputs.table, course.outcome
    columns = {START: forcing.inputs.start}
    for name, marks in forcing.marks.items():
        values = course.weather["irrigation"] if name == "IRRIGATION" else table[name].to_numpy()
        is_measured = (marks == MEASURED).all() and name != "IRRIGATION"
        columns |= {name: values} if is_measured else {f"{name}_F": values, f"{name}_F_QC": marks}
    own = _fluxes(course) | {
        "LE_SOIL": outcome["soil_latent"],
        "LE_CANOPY": outcome["canopy_latent"],
        "T_SURFACE": outcome["surface_temperature"],
        "T_CANOPY": np.where(course.lai > 0, outcome["canopy_temperature"], np.nan),
        "T_SOIL": outcome["soil_temperature"],
    }
    own |= _depths(course) | {"STORAGE": outcome["storage"]}
    columns |= _ending(own, model) | _ending(more, model) | {"LAI_F": course.lai}
    return pd.DataFrame(columns, table.index, copy=False)


def daily_means(forcing: Forcing, values: Floats) -> Floats:
    """Over whichever intervals each day has. `values` may have a column for each layer."""
    seconds, firsts = forcing.inputs.seconds, forcing.first_rows[:-1]
    weighted = np.add.reduceat(values.T * seconds, firsts, axis=-1)
    return np.asarray((weighted / np.add.reduceat(seconds, firsts)).T)


def daily_table(
    course: Trajectory, forcing: Forcing, model: str, more: dict[str, Floats]
) -> pd.DataFrame:
    """Sums and means are for whole days only. Stores are at the day's end."""
    days, outcome, seconds = forcing.days, course.outcome, forcing.inputs.seconds
    ends = forcing.first_rows[1:] - 1
    own = {name: days.complete_sum(it) for name, it in _depths(course).items()}
    demand = own["TRANSP_POTENTIAL"] = days.complete_sum(outcome["unstressed"])
    met = own["TRANSP"] / np.where(demand > _LEAST_DEMAND, demand, np.nan)
    own |= {
        "WATER_STRESS": np.clip(1 - met, 0, 1).round(9),
        "STORAGE": outcome["storage"][ends],
        "DEPLETION": outcome["depletion"][ends],
        "AVAILABLE": outcome["available"][ends],
        "FROST_DEPTH": outcome["frost_depth"][ends],
    }
    if model == "LSHM":
        del own["FROST_DEPTH"]
    if course.added_water.any():
        own["RESET"] = days.sum(course.added_water)
    own |= {
        name: days.complete_sum(it * seconds) / DAY_SECONDS for name, it in _fluxes(course).items()
    }
    columns = _ending(own, model) | more
    columns |= {
        "P": days.complete_sum(course.weather["rain"]),
        "IRRIGATION": days.complete_sum(course.weather["irrigation"]),
        "LAI": daily_means(forcing, course.lai),
    }
    if forcing.recorded_rows < len(forcing.inputs):
        columns["FORECAST"] = (ends >= forcing.recorded_rows).astype(float)
    return pd.DataFrame(columns, days.dates, copy=False)


def profile_table(course: Trajectory, forcing: Forcing, horizons: list[Layer]) -> pd.DataFrame:
    """Each day's means, for each horizon. These are the first of the course's layers."""
    dates, count = forcing.days.dates, len(horizons)
    tops, bottoms = np.tile(np.array(horizons).T, len(dates))
    means = {name: daily_means(forcing, it[:, :count]).ravel() for name, it in course.soil.items()}
    return pd.DataFrame({"DATE": dates.repeat(count), "TOP": tops, "BOTTOM": bottoms} | means)


def water_budget(course: Trajectory) -> WaterBudget:
    outcome, weather = course.outcome, course.weather
    came = [it.sum() for it in (weather["rain"], weather["irrigation"], course.added_water)]
    went = [outcome[it].sum() for it in ("evaporation", "transpiration", "runoff", "drainage")]
    stored = outcome["storage"][-1] - course.initial_water
    return WaterBudget(*map(float, (*came, *went, stored, sum(came) - sum(went) - stored)))


def energy_budget(course: Trajectory) -> EnergyBudget:
    seconds, outcome = course.weather["seconds"], course.outcome
    net, ground, sensible, latent = _fluxes(course).values()
    before = np.append(course.initial_heat, (outcome["heat"] + course.added_heat)[:-1])
    stored, carried = (outcome["heat"] - before) / seconds, outcome["advected"]
    terms = (net, sensible, latent, ground, carried, stored)
    errors = (net - sensible - latent - ground, ground + carried - stored)
    return EnergyBudget(
        *(float(np.average(it, weights=seconds)) for it in terms),
        *(float(np.abs(it).max()) for it in errors),
    )


class Harvest(NamedTuple):
    """Masses are dry, in kg/ha. Water is in mm, from planting until it is ripe or harvested."""

    crop: str
    planted: datetime.date | None
    harvested: datetime.date | None
    rain: float
    irrigation: float
    et: float
    # Of a crop that was grown:
    ecotype: str | None = None
    emerged: datetime.date | None = None
    flowered: datetime.date | None = None
    matured: datetime.date | None = None
    failed: datetime.date | None = None
    biomass: float | None = None
    grain: float | None = None


def _harvest_of(
    tenure: CropPeriod, rotation: Rotation, course: Trajectory, forcing: Forcing
) -> Harvest:
    season, days, crop = tenure
    stages = (ceres.EMERGED, ceres.FLOWERING, ceres.MATURE, ceres.FAILED)
    emerged, flowered, matured, failed = (rotation.stage_date(tenure, it) for it in stages)
    dates, stop = forcing.days.dates, days.stop
    if end := matured or failed:
        stop = (end - dates[0].date()).days + 1
    rows = slice(*forcing.first_rows[[days.start, stop]])
    weather, outcome = course.weather[rows], course.outcome[rows]
    found = Harvest(
        season.canopy.crop,
        season.canopy.planted,
        dates[days[-1]].date() if season.last_day <= dates[-1].to_datetime64() else None,
        float(weather["rain"].sum()),
        float(weather["irrigation"].sum()),
        float(outcome["evaporation"].sum() + outcome["transpiration"].sum()),
    )
    if crop is None:
        return found
    return found._replace(
        ecotype=crop.ecotype,
        emerged=emerged,
        flowered=flowered,
        matured=matured,
        failed=failed,
        biomass=float(crop.current_state().biomass),
        grain=float(crop.current_state().grain),
    )


def summarise_harvests(rotation: Rotation, course: Trajectory, forcing: Forcing) -> list[Harvest]:
    return [_harvest_of(it, rotation, course, forcing) for it in rotation.periods]


def harvest_warnings(harvests: list[Harvest]) -> list[str]:
    found = []
    for it in harvests:
        name = f"The {it.crop} planted on {it.planted}"
        if it.failed:
            cause = "lost all its leaves" if it.emerged else "found no water to germinate"
            found.append(f"{name} {cause}, and failed on {it.failed}.")
        elif it.grain is not None and it.harvested and not it.matured:
            found.append(f"{name} was not mature when it was harvested, on {it.harvested}.")
    return found
