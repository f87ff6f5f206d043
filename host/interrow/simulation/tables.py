"""The tables, water and energy budgets, and harvest summaries of a simulation."""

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

_MIN_DEMAND = 0.05  # mm a day; below this, water stress is undefined.


class WaterBudget(NamedTuple):
    """The terms of the water balance over the whole simulation, in mm."""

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
    """The mean terms of the energy balance, in W m-2. Each error is the largest of any interval."""

    net_radiation: float
    sensible: float
    latent: float
    soil: float
    carried_by_water: float
    stored: float
    surface_error: float
    soil_error: float


def _energy_fluxes(trajectory: Trajectory) -> dict[str, Floats]:
    outcome = trajectory.outcome
    latent = outcome["soil_latent"] + outcome["canopy_latent"]
    return {
        "NETRAD": outcome["net"],
        "G": outcome["ground"],
        "H": outcome["sensible"],
        "LE": latent,
    }


def _water_depths(trajectory: Trajectory) -> dict[str, Floats]:
    outcome = trajectory.outcome
    return {
        "ET": outcome["evaporation"] + outcome["transpiration"],
        "EVAP": outcome["evaporation"],
        "TRANSP": outcome["transpiration"],
        "RUNOFF": outcome["runoff"],
        "DRAINAGE": outcome["drainage"],
    }


def _with_suffix(columns: dict[str, Floats], model: str) -> dict[str, Floats]:
    return {f"{name}_{model}": values for name, values in columns.items()}


def interval_table(
    trajectory: Trajectory, forcing: Forcing, model: str, extra_columns: dict[str, Floats]
) -> pd.DataFrame:
    """Return the table of intervals: the forcing, the model's results and `extra_columns`."""
    table, outcome = forcing.inputs.table, trajectory.outcome
    columns = {START: forcing.inputs.start}
    for name, marks in forcing.marks.items():
        values = (
            trajectory.weather["irrigation"] if name == "IRRIGATION" else table[name].to_numpy()
        )
        is_measured = (marks == MEASURED).all() and name != "IRRIGATION"
        columns |= {name: values} if is_measured else {f"{name}_F": values, f"{name}_F_QC": marks}
    results = _energy_fluxes(trajectory) | {
        "LE_SOIL": outcome["soil_latent"],
        "LE_CANOPY": outcome["canopy_latent"],
        "T_SURFACE": outcome["surface_temperature"],
        "T_CANOPY": np.where(trajectory.lai > 0, outcome["canopy_temperature"], np.nan),
        "T_SOIL": outcome["soil_temperature"],
    }
    results |= _water_depths(trajectory) | {"STORAGE": outcome["storage"]}
    columns |= (
        _with_suffix(results, model)
        | _with_suffix(extra_columns, model)
        | {"LAI_F": trajectory.lai}
    )
    return pd.DataFrame(columns, table.index, copy=False)


def daily_means(forcing: Forcing, values: Floats) -> Floats:
    """Return the time-weighted mean of `values` over whichever intervals each day has.

    `values` may have a column for each layer.
    """
    seconds, first_rows = forcing.inputs.seconds, forcing.first_rows[:-1]
    weighted = np.add.reduceat(values.T * seconds, first_rows, axis=-1)
    return np.asarray((weighted / np.add.reduceat(seconds, first_rows)).T)


def daily_table(
    trajectory: Trajectory, forcing: Forcing, model: str, extra_columns: dict[str, Floats]
) -> pd.DataFrame:
    """Return the table of days, with `extra_columns` after the model's results.

    Sums and means are given for complete days only. Stores of water are those at the day's end.
    """
    days, outcome, seconds = forcing.days, trajectory.outcome, forcing.inputs.seconds
    ends = forcing.first_rows[1:] - 1
    results = {name: days.complete_sum(depth) for name, depth in _water_depths(trajectory).items()}
    demand = results["TRANSP_POTENTIAL"] = days.complete_sum(outcome["unstressed"])
    fraction_met = results["TRANSP"] / np.where(demand > _MIN_DEMAND, demand, np.nan)
    results |= {
        "WATER_STRESS": np.clip(1 - fraction_met, 0, 1).round(9),
        "STORAGE": outcome["storage"][ends],
        "DEPLETION": outcome["depletion"][ends],
        "AVAILABLE": outcome["available"][ends],
        "FROST_DEPTH": outcome["frost_depth"][ends],
    }
    if model == "LSHM":
        del results["FROST_DEPTH"]
    if trajectory.added_water.any():
        results["RESET"] = days.sum(trajectory.added_water)
    results |= {
        name: days.complete_sum(flux * seconds) / DAY_SECONDS
        for name, flux in _energy_fluxes(trajectory).items()
    }
    columns = _with_suffix(results, model) | extra_columns
    columns |= {
        "P": days.complete_sum(trajectory.weather["rain"]),
        "IRRIGATION": days.complete_sum(trajectory.weather["irrigation"]),
        "LAI": daily_means(forcing, trajectory.lai),
    }
    if forcing.recorded_rows < len(forcing.inputs):
        columns["FORECAST"] = (ends >= forcing.recorded_rows).astype(float)
    return pd.DataFrame(columns, days.dates, copy=False)


def profile_table(trajectory: Trajectory, forcing: Forcing, horizons: list[Layer]) -> pd.DataFrame:
    """Return the daily mean SWC [%] and TS [degC] of each horizon.

    The horizons must be the first of the trajectory's layers.
    """
    dates, count = forcing.days.dates, len(horizons)
    tops, bottoms = np.tile(np.array(horizons).T, len(dates))
    means = {
        name: daily_means(forcing, values[:, :count]).ravel()
        for name, values in trajectory.soil.items()
    }
    return pd.DataFrame({"DATE": dates.repeat(count), "TOP": tops, "BOTTOM": bottoms} | means)


def water_budget(trajectory: Trajectory) -> WaterBudget:
    """Return the water balance of the whole simulation."""
    outcome, weather = trajectory.outcome, trajectory.weather
    inflows = [
        depths.sum() for depths in (weather["rain"], weather["irrigation"], trajectory.added_water)
    ]
    outflows = [
        outcome[name].sum() for name in ("evaporation", "transpiration", "runoff", "drainage")
    ]
    stored = outcome["storage"][-1] - trajectory.initial_water
    return WaterBudget(
        *map(float, (*inflows, *outflows, stored, sum(inflows) - sum(outflows) - stored))
    )


def energy_budget(trajectory: Trajectory) -> EnergyBudget:
    """Return the energy balance of the whole simulation."""
    seconds, outcome = trajectory.weather["seconds"], trajectory.outcome
    net, ground, sensible, latent = _energy_fluxes(trajectory).values()
    previous_heat = np.append(
        trajectory.initial_heat, (outcome["heat"] + trajectory.added_heat)[:-1]
    )
    stored, carried = (outcome["heat"] - previous_heat) / seconds, outcome["advected"]
    terms = (net, sensible, latent, ground, carried, stored)
    errors = (net - sensible - latent - ground, ground + carried - stored)
    return EnergyBudget(
        *(float(np.average(term, weights=seconds)) for term in terms),
        *(float(np.abs(error).max()) for error in errors),
    )


class Harvest(NamedTuple):
    """The outcome of one crop.

    Masses are dry, in kg/ha. Water is in mm, from planting until the crop is ripe or harvested.
    """

    crop: str
    planted: datetime.date | None
    harvested: datetime.date | None
    rain: float
    irrigation: float
    et: float
    # Only a crop that CERES grew has the fields below.
    ecotype: str | None = None
    emerged: datetime.date | None = None
    flowered: datetime.date | None = None
    matured: datetime.date | None = None
    failed: datetime.date | None = None
    biomass: float | None = None
    grain: float | None = None


def _summarise_harvest(
    period: CropPeriod, rotation: Rotation, trajectory: Trajectory, forcing: Forcing
) -> Harvest:
    season, days, crop = period
    stages = (ceres.EMERGED, ceres.FLOWERING, ceres.MATURE, ceres.FAILED)
    emerged, flowered, matured, failed = (rotation.stage_date(period, stage) for stage in stages)
    dates, stop = forcing.days.dates, days.stop
    if end := matured or failed:
        stop = (end - dates[0].date()).days + 1
    rows = slice(*forcing.first_rows[[days.start, stop]])
    weather, outcome = trajectory.weather[rows], trajectory.outcome[rows]
    harvest = Harvest(
        season.canopy.crop,
        season.canopy.planted,
        dates[days[-1]].date() if season.last_day <= dates[-1].to_datetime64() else None,
        float(weather["rain"].sum()),
        float(weather["irrigation"].sum()),
        float(outcome["evaporation"].sum() + outcome["transpiration"].sum()),
    )
    if crop is None:
        return harvest
    return harvest._replace(
        ecotype=crop.ecotype,
        emerged=emerged,
        flowered=flowered,
        matured=matured,
        failed=failed,
        biomass=float(crop.current_state().biomass),
        grain=float(crop.current_state().grain),
    )


def summarise_harvests(
    rotation: Rotation, trajectory: Trajectory, forcing: Forcing
) -> list[Harvest]:
    """Return the outcome of each crop in the rotation."""
    return [
        _summarise_harvest(period, rotation, trajectory, forcing) for period in rotation.periods
    ]


def harvest_warnings(harvests: list[Harvest]) -> list[str]:
    """Return a warning for each crop that failed or was harvested before it was mature."""
    warnings = []
    for harvest in harvests:
        name = f"The {harvest.crop} planted on {harvest.planted}"
        if harvest.failed:
            cause = "lost all its leaves" if harvest.emerged else "found no water to germinate"
            warnings.append(f"{name} {cause}, and failed on {harvest.failed}.")
        elif harvest.grain is not None and harvest.harvested and not harvest.matured:
            warnings.append(f"{name} was not mature when it was harvested, on {harvest.harvested}.")
    return warnings
