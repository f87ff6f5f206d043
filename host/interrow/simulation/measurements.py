"""Measured soil water and temperature, from observations and probes, in a simulation's rows."""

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
    """A layer's measured mean over some intervals of a simulation: SWC [%] or TS [degC]."""

    variable: str
    layer: Layer
    rows: slice
    value: float
    reset_layer: Layer  # the layer whose water a reset to this reading changes


@dataclass(frozen=True)
class ProbeSeries:
    """The readings of one buried probe: SWC [%] or TS [degC]."""

    variable: str
    column: str
    depth: float
    values: Floats  # for each of the simulation's intervals

    @property
    def layer(self) -> Layer:
        """The probe's depth, as a layer of no thickness."""
        return self.depth, self.depth

    @property
    def name(self) -> str:
        """The probe's name in the outputs, where a permittivity has become a water content."""
        return self.column.replace("PERMITTIVITY", "SWC")


def _observation_rows(forcing: Forcing, day: int, hour: float) -> slice:
    """Return the row that ends nearest to `hour` on a day, or all the day's rows if it is NaN."""
    first, last = forcing.first_rows[day : day + 2]
    if np.isnan(hour):
        return slice(first, last)
    time = forcing.days.dates[day] + pd.Timedelta(hours=hour)
    ends = forcing.inputs.table.index.to_numpy()[first:last]
    row = first + np.abs(ends - time.to_datetime64()).argmin()
    return slice(row, row + 1)


def _layers_around(depths: list[float]) -> dict[float, Layer]:
    """Return the layer that each depth stands for: the soil nearer to it than to another.

    The deepest layer reaches as far below its depth as above.
    """
    depths = sorted(set(depths))
    edges = profiles.layer_tops(depths)
    edges += [2 * depth - edges[-1] for depth in depths[-1:]]
    return dict(zip(depths, pairwise(edges), strict=True))


def observed_readings(observations: pd.DataFrame, forcing: Forcing) -> list[SoilReading]:
    """Return the observations of the soil that fall within the simulation."""
    if observations.empty:
        return []
    days = forcing.days.dates.get_indexer(pd.DatetimeIndex(observations["DATE"]))
    in_soil = observations.assign(DAY=days)[(days >= 0) & observations["TOP"].notna()]
    if len(in_soil.drop_duplicates(["TOP", "BOTTOM"])) > MAX_LAYERS:
        raise InputError(
            f"{forcing.inputs.site.path}: the observations have over {MAX_LAYERS} different "
            "layers. Round their TOP and BOTTOM."
        )
    is_point = (in_soil["TOP"] == in_soil["BOTTOM"]) & (in_soil["VARIABLE"] == "SWC")
    layer_around = _layers_around(in_soil["TOP"][is_point].tolist())
    names = ["VARIABLE", "DAY", "HOUR", "TOP", "BOTTOM", "MEASURED"]
    return [
        SoilReading(
            variable,
            (top, bottom),
            _observation_rows(forcing, day, hour),
            value,
            layer_around.get(top, (top, top)) if top == bottom else (top, bottom),
        )
        for variable, day, hour, top, bottom, value in in_soil[names].itertuples(index=False)
    ]


def align_to_forcing(measured: Inputs, values: Floats, forcing: Forcing) -> Floats:
    """Return `values`, which has the rows of `measured`, in the rows of the simulation.

    A daily value stands for each hour of its day. Rows that were not measured get NaN.
    """
    row = np.minimum(
        np.searchsorted(measured.table.index, forcing.inputs.midpoints), len(measured) - 1
    )
    middle = forcing.inputs.midpoints
    is_inside = (measured.start[row] <= middle) & (middle <= measured.table.index.to_numpy()[row])
    return np.where(is_inside, values[row], np.nan)


def probe_series(measured: Inputs, forcing: Forcing, notes: list[str]) -> list[ProbeSeries]:
    """Return the series of every buried probe. A missing column adds a message to `notes`."""
    series = []
    for probe in measured.site.soil.probes:
        for variable, column in (("SWC", probe.water), ("TS", probe.temperature)):
            if column and probe.depth > 0:
                try:
                    values = measured.configured_column(column, "soil.probes")
                except UnmetNeedError as error:
                    notes.append(str(error))
                    continue
                if variable == "SWC":
                    values = PERCENT * profiles.read_water_content(measured, column)
                values = align_to_forcing(measured, values, forcing)
                series.append(ProbeSeries(variable, column, probe.depth, values))
    return series


def daily_water_readings(probes: list[ProbeSeries], forcing: Forcing) -> list[SoilReading]:
    """Return each water probe's last reading of each day."""
    water_probes = [probe for probe in probes if probe.variable == "SWC"]
    layer_around, readings = _layers_around([probe.depth for probe in water_probes]), []
    for probe in water_probes:
        valid_rows = np.flatnonzero(~np.isnan(probe.values))
        for row in valid_rows[np.diff(forcing.days.day_of_row[valid_rows], append=-1) != 0]:
            rows, value = slice(row, row + 1), probe.values[row]
            readings.append(SoilReading("SWC", probe.layer, rows, value, layer_around[probe.depth]))
    return readings
