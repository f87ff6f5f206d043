"""A simulation beside whatever was measured."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.errors import UnmetNeedError
from interrow.inputs import surface
from interrow.inputs.daily import aggregate_days
from interrow.inputs.table import Inputs
from interrow.models.scores import DAYTIME_MIN_SW_IN, Score, compute_score
from interrow.simulation.measurements import align_to_forcing
from interrow.simulation.run import ColumnRun
from interrow.solvers.profile import MM_PER_M
from interrow.variables import ENERGY_FLUXES, PERCENT, WATER_USE_VARIABLES

PAIR_COLUMNS = ["TIME", "VARIABLE", "PERIOD", "TOP", "BOTTOM", "MODELLED", "MEASURED"]


def _part(
    time: object, names: tuple[object, str], layer: object, modelled: Floats, measured: Floats
) -> pd.DataFrame:
    top, bottom = np.broadcast_to(np.asarray(layer, float), (len(modelled), 2)).T
    cells = (time, *names, top, bottom, modelled, measured)
    return pd.DataFrame(dict(zip(PAIR_COLUMNS, cells, strict=True)))[~np.isnan(modelled + measured)]


def _of_intervals(trial: ColumnRun) -> Iterator[pd.DataFrame]:
    given, table = trial.measured, trial.intervals
    if given.is_daily:
        return
    measured = {name: it for name in ENERGY_FLUXES if (it := given.optional(name)) is not None}
    with suppress(UnmetNeedError):
        measured["T_SURFACE"] = surface.radiometric_temperature(given)
    for name, values in measured.items():
        modelled = table[f"{name}_{trial.model}"].to_numpy()
        values = align_to_forcing(given, values, trial.forcing)
        yield _part(table.index, (name, "all"), np.nan, modelled, values)


def _of_soil(trial: ColumnRun) -> Iterator[pd.DataFrame]:
    course, seen, times = trial.trajectory, trial.readings, trial.intervals.index
    for probe in trial.probes:
        modelled = course.soil_series(probe.variable, probe.layer)
        yield _part(times, (probe.variable, "all"), probe.layer, modelled, probe.values)
    if seen:
        days = trial.forcing.days
        yield _part(
            days.dates[[days.day_of_row[it.rows.start] for it in seen]],
            ([it.variable for it in seen], "observed"),
            [it.layer for it in seen],
            np.array([course.modelled_value(it) for it in seen]),
            np.array([it.value for it in seen]),
        )


def modelled_column(trial: ColumnRun, variable: str) -> str | None:
    """Of the daily table."""
    names = (f"{variable}_{trial.model}", f"{variable}_CERES")
    return next((it for it in names if it in trial.daily), None)


def _of_days(trial: ColumnRun) -> Iterator[pd.DataFrame]:
    daily, measured = trial.daily, aggregate_days(trial.measured, ()).reindex(trial.daily.index)
    for name in (*WATER_USE_VARIABLES, *(ENERGY_FLUXES if trial.measured.is_daily else ())):
        if name in measured:
            modelled = daily[f"{name}_{trial.model}"].to_numpy()
            yield _part(daily.index, (name, "daily"), np.nan, modelled, measured[name].to_numpy())
    above_ground = trial.observations[trial.observations["TOP"].isna()]
    for variable, seen in above_ground.groupby("VARIABLE"):
        if column := modelled_column(trial, str(variable)):
            dates, truth = seen["DATE"].to_numpy(), seen["MEASURED"].to_numpy()
            modelled = daily[column].reindex(dates).to_numpy()
            yield _part(dates, (variable, "observed"), np.nan, modelled, truth)


def pair_measurements(trial: ColumnRun) -> pd.DataFrame:
    """A row for each measurement that has a modelled value.

    PERIOD is "all" for intervals, "daily" for a day's sum or mean, and else "observed".
    """
    parts = [*_of_intervals(trial), *_of_soil(trial), *_of_days(trial)]
    found = [it for it in parts if len(it)]
    nothing = _part(pd.DatetimeIndex([]), ("", ""), np.nan, np.empty(0), np.empty(0))
    return pd.concat(found, ignore_index=True) if found else nothing


def root_zone_water(pairs: pd.DataFrame, depth: float) -> pd.DataFrame:
    """MODELLED and MEASURED [mm], on the dates when every sampled layer above `depth` was read."""
    water = pairs[(pairs["VARIABLE"] == "SWC") & (pairs["BOTTOM"] > pairs["TOP"])]
    rooted = water[water["TOP"] < depth].groupby(["TIME", "TOP", "BOTTOM"], as_index=False)
    layers = pd.DataFrame(rooted[["MODELLED", "MEASURED"]].mean())
    thickness = layers["BOTTOM"].clip(upper=depth) - layers["TOP"]
    held = layers[["MODELLED", "MEASURED"]].mul(thickness * MM_PER_M / PERCENT, axis="index")
    sums = held.assign(DEPTH=thickness).groupby(layers["TIME"]).sum()
    is_whole = (sums["DEPTH"] > sums["DEPTH"].max() - 1e-6) & (sums["DEPTH"] < depth + 1e-6)
    return pd.DataFrame(sums[is_whole].drop(columns="DEPTH"))


def score_pairs(trial: ColumnRun, pairs: pd.DataFrame) -> list[Score]:
    def scored(variable: str, period: str, rows: pd.DataFrame) -> Score | None:
        name = modelled_column(trial, variable) or f"{variable}_{trial.model}"
        values = rows["MODELLED"].to_numpy(), rows["MEASURED"].to_numpy()
        return compute_score((name, variable, period), *values)

    weather: Inputs = trial.forcing.inputs
    lit = weather.table.index[weather.column("SW_IN") > DAYTIME_MIN_SW_IN]
    scores = []
    for (variable, period), rows in pairs.groupby(["VARIABLE", "PERIOD"], sort=False):
        if period == "all" and rows["TOP"].isna().all():
            scores.append(scored(str(variable), "daytime", rows[rows["TIME"].isin(lit)]))
        scores.append(scored(str(variable), str(period), rows))
    scores.append(scored("ROOT_ZONE_WATER", "observed", root_zone_water(pairs, trial.root_depth)))
    return [it for it in scores if it]
