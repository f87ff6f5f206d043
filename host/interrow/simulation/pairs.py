"""Pairs of simulated and measured values, and the scores of a simulation against them."""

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


def _make_pairs(
    time: object, labels: tuple[object, str], layer: object, modelled: Floats, measured: Floats
) -> pd.DataFrame:
    """Return a table with PAIR_COLUMNS, less the rows that lack either value.

    `labels` holds VARIABLE and PERIOD. `time`, `layer` and the variable may each be one value or
    one for each row.
    """
    top, bottom = np.broadcast_to(np.asarray(layer, float), (len(modelled), 2)).T
    cells = (time, *labels, top, bottom, modelled, measured)
    return pd.DataFrame(dict(zip(PAIR_COLUMNS, cells, strict=True)))[~np.isnan(modelled + measured)]


def _flux_pairs(run: ColumnRun) -> Iterator[pd.DataFrame]:
    inputs, table = run.measured, run.intervals
    if inputs.is_daily:
        return
    measured = {
        name: column for name in ENERGY_FLUXES if (column := inputs.optional(name)) is not None
    }
    with suppress(UnmetNeedError):
        measured["T_SURFACE"] = surface.radiometric_temperature(inputs)
    for name, values in measured.items():
        modelled = table[f"{name}_{run.model}"].to_numpy()
        values = align_to_forcing(inputs, values, run.forcing)
        yield _make_pairs(table.index, (name, "all"), np.nan, modelled, values)


def _soil_pairs(run: ColumnRun) -> Iterator[pd.DataFrame]:
    trajectory, readings, times = run.trajectory, run.readings, run.intervals.index
    for probe in run.probes:
        modelled = trajectory.soil_series(probe.variable, probe.layer)
        yield _make_pairs(times, (probe.variable, "all"), probe.layer, modelled, probe.values)
    if readings:
        days = run.forcing.days
        yield _make_pairs(
            days.dates[[days.day_of_row[reading.rows.start] for reading in readings]],
            ([reading.variable for reading in readings], "observed"),
            [reading.layer for reading in readings],
            np.array([trajectory.modelled_value(reading) for reading in readings]),
            np.array([reading.value for reading in readings]),
        )


def modelled_column(run: ColumnRun, variable: str) -> str | None:
    """Return the name of the daily table's column for a variable, or None if it has none."""
    names = (f"{variable}_{run.model}", f"{variable}_CERES")
    return next((name for name in names if name in run.daily), None)


def _daily_pairs(run: ColumnRun) -> Iterator[pd.DataFrame]:
    daily, measured = run.daily, aggregate_days(run.measured, ()).reindex(run.daily.index)
    for name in (*WATER_USE_VARIABLES, *(ENERGY_FLUXES if run.measured.is_daily else ())):
        if name in measured:
            modelled = daily[f"{name}_{run.model}"].to_numpy()
            yield _make_pairs(
                daily.index, (name, "daily"), np.nan, modelled, measured[name].to_numpy()
            )
    above_ground = run.observations[run.observations["TOP"].isna()]
    for variable, observations in above_ground.groupby("VARIABLE"):
        if column := modelled_column(run, str(variable)):
            dates, observed = observations["DATE"].to_numpy(), observations["MEASURED"].to_numpy()
            modelled = daily[column].reindex(dates).to_numpy()
            yield _make_pairs(dates, (variable, "observed"), np.nan, modelled, observed)


def pair_measurements(run: ColumnRun) -> pd.DataFrame:
    """Return a table with a row for each measurement that has a modelled value.

    PERIOD is "all" for an interval, "daily" for a day's sum or mean, and otherwise "observed".
    """
    parts = [*_flux_pairs(run), *_soil_pairs(run), *_daily_pairs(run)]
    with_rows = [part for part in parts if len(part)]
    empty = _make_pairs(pd.DatetimeIndex([]), ("", ""), np.nan, np.empty(0), np.empty(0))
    return pd.concat(with_rows, ignore_index=True) if with_rows else empty


def root_zone_water(pairs: pd.DataFrame, depth: float) -> pd.DataFrame:
    """Return the MODELLED and MEASURED water [mm] above `depth` [m], by date.

    Only the dates on which every sampled layer above that depth was read are included.
    """
    water = pairs[(pairs["VARIABLE"] == "SWC") & (pairs["BOTTOM"] > pairs["TOP"])]
    rooted = water[water["TOP"] < depth].groupby(["TIME", "TOP", "BOTTOM"], as_index=False)
    layers = pd.DataFrame(rooted[["MODELLED", "MEASURED"]].mean())
    thickness = layers["BOTTOM"].clip(upper=depth) - layers["TOP"]
    stored = layers[["MODELLED", "MEASURED"]].mul(thickness * MM_PER_M / PERCENT, axis="index")
    sums = stored.assign(DEPTH=thickness).groupby(layers["TIME"]).sum()
    is_complete = (sums["DEPTH"] > sums["DEPTH"].max() - 1e-6) & (sums["DEPTH"] < depth + 1e-6)
    return pd.DataFrame(sums[is_complete].drop(columns="DEPTH"))


def score_pairs(run: ColumnRun, pairs: pd.DataFrame) -> list[Score]:
    """Return a score for each variable and period of `pairs`, and for the root zone's water."""

    def score_rows(variable: str, period: str, rows: pd.DataFrame) -> Score | None:
        name = modelled_column(run, variable) or f"{variable}_{run.model}"
        values = rows["MODELLED"].to_numpy(), rows["MEASURED"].to_numpy()
        return compute_score((name, variable, period), *values)

    weather: Inputs = run.forcing.inputs
    daytime = weather.table.index[weather.column("SW_IN") > DAYTIME_MIN_SW_IN]
    scores = []
    for (variable, period), rows in pairs.groupby(["VARIABLE", "PERIOD"], sort=False):
        if period == "all" and rows["TOP"].isna().all():
            scores.append(score_rows(str(variable), "daytime", rows[rows["TIME"].isin(daytime)]))
        scores.append(score_rows(str(variable), str(period), rows))
    scores.append(score_rows("ROOT_ZONE_WATER", "observed", root_zone_water(pairs, run.root_depth)))
    return [score for score in scores if score]
