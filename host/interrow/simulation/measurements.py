"""The soil's measured water and temperature, from observations and from probes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.errors import InputError, UnmetNeedError
from interrow.inputs.table import Inputs
from interrow.models import profiles
from interrow.simulation.columns import Layer
from interrow.simulation.forcing import Forcing
from interrow.variables import PERCENT

MAX_LAYERS = 200


@dataclass(frozen=True)
class SoilReading:
    """The mean of a layer over some of a simulation's intervals, in % or degC."""

    variable: str
    layer: Layer
    rows: slice
    value: float
    reset_layer: Layer  # what a reset changes


@dataclass(frozen=True)
class ProbeSeries:
    variable: str
    column: str
    depth: float
    values: Floats  # for each of the simulation's intervals

    @property
    def layer(self) -> Layer:
        return self.depth, self.depth

    @property
    def name(self) -> str:
        return self.column.replace("PERMITTIVITY", "SWC")


def _rows_of(forcing: Forcing, day: int, hour: float) -> slice:
    first, last = forcing.first_rows[day : day + 2]
    if np.isnan(hour):
        return slice(first, last)
    time = forcing.days.dates[day] + pd.Timedelta(hours=hour)
    row = (
        first
        + np.abs(forcing.inputs.table.index.to_numpy()[first:last] - time.to_datetime64()).argmin()
    )
    return slice(row, row + 1)


def _between_midpoints(depths: list[float]) -> dict[float, Layer]:
    """Each point stands for the soil nearer to it than to another, and as far again below."""
    depths = sorted(set(depths))
    edges = profiles.layer_tops(depths)
    edges += [2 * depth - edges[-1] for depth in depths[-1:]]
    return dict(zip(depths, pairwise(edges), strict=True))


def observed_readings(observations: pd.DataFrame, forcing: Forcing) -> list[SoilReading]:
    """Those within the simulation."""
    if observations.empty:
        return []
    days = forcing.days.dates.get_indexer(pd.DatetimeIndex(observations["DATE"]))
    seen = observations.assign(DAY=days)[(days >= 0) & observations["TOP"].notna()]
    if len(seen.drop_duplicates(["TOP", "BOTTOM"])) > MAX_LAYERS:
        raise InputError(
            f"{forcing.inputs.site.path}: the observations have over {MAX_LAYERS} different "
            "layers. Round their TOP and BOTTOM."
        )
    is_point = (seen["TOP"] == seen["BOTTOM"]) & (seen["VARIABLE"] == "SWC")
    around = _between_midpoints(seen["TOP"][is_point].tolist())
    names = ["VARIABLE", "DAY", "HOUR", "TOP", "BOTTOM", "MEASURED"]
    return [
        SoilReading(
            variable,
            (top, bottom),
            _rows_of(forcing, day, hour),
            value,
            around.get(top, (top, top)) if top == bottom else (top, bottom),
        )
        for variable, day, hour, top, bottom, value in seen[names].itertuples(index=False)
    ]


def align_to_forcing(given: Inputs, values: Floats, forcing: Forcing) -> Floats:
    """A table's values in the simulation's rows. A day's stands for each of its hours."""
    row = np.minimum(np.searchsorted(given.table.index, forcing.inputs.midpoints), len(given) - 1)
    middle = forcing.inputs.midpoints
    is_inside = (given.start[row] <= middle) & (middle <= given.table.index.to_numpy()[row])
    return np.where(is_inside, values[row], np.nan)


def probe_series(given: Inputs, forcing: Forcing, notes: list[str]) -> list[ProbeSeries]:
    found = []
    for probe in given.site.soil.probes:
        for variable, column in (("SWC", probe.water), ("TS", probe.temperature)):
            if column and probe.depth > 0:
                try:
                    values = given.configured_column(column, "soil.probes")
                except UnmetNeedError as error:
                    notes.append(str(error))
                    continue
                if variable == "SWC":
                    values = PERCENT * profiles.read_water_content(given, column)
                values = align_to_forcing(given, values, forcing)
                found.append(ProbeSeries(variable, column, probe.depth, values))
    return found


def daily_water_readings(probes: list[ProbeSeries], forcing: Forcing) -> list[SoilReading]:
    """Each water probe's last reading of each day."""
    wet = [it for it in probes if it.variable == "SWC"]
    around, found = _between_midpoints([it.depth for it in wet]), []
    for probe in wet:
        known = np.flatnonzero(~np.isnan(probe.values))
        for row in known[np.diff(forcing.days.day_of_row[known], append=-1) != 0]:
            rows, value = slice(row, row + 1), probe.values[row]
            found.append(SoilReading("SWC", probe.layer, rows, value, around[probe.depth]))
    return found
