"""The loop that advances a soil column through its weather, one or more days at a time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from interrow.compiled import Floats, Records, records
from interrow.errors import InputError
from interrow.simulation import columns
from interrow.simulation.columns import Column
from interrow.simulation.irrigation import Irrigator
from interrow.simulation.measurements import SoilReading
from interrow.simulation.vegetation import Vegetation
from interrow.solvers.interval import Cover, IntervalResult, Weather
from interrow.variables import PERCENT
from interrow_core.roughness import BLENDING_HEIGHT


@dataclass(frozen=True)
class Trajectory:
    """The state and fluxes of a column in each interval of a run."""

    weather: Records[Weather]
    outcome: Records[IntervalResult]
    lai: Floats
    height: Floats  # m, of the canopy
    layers: list[columns.Layer]
    soil: dict[str, Floats]  # SWC [%] and TS [degC], for each interval and layer
    added_water: Floats  # mm, by a reset at the interval's end
    added_heat: Floats  # J m-2, with that water
    initial_water: float  # mm
    initial_heat: float  # J m-2
    irrigator: Irrigator | None

    def soil_series(self, variable: str, layer: columns.Layer) -> Floats:
        """Return a layer's SWC [%] or TS [degC] for each interval."""
        return self.soil[variable][:, self.layers.index(layer)]

    def modelled_value(self, reading: SoilReading) -> float:
        """Return the modelled mean for the layer and intervals of a reading."""
        return float(self.soil_series(reading.variable, reading.layer)[reading.rows].mean())


def _row_batches(
    column: Column, vegetation: Vegetation, stops: set[int]
) -> Iterator[tuple[int, slice]]:
    """Yield the last day and the rows of each batch of whole days to advance in one call.

    A batch always ends on a day that is in `stops`.
    """
    first_rows, first = column.forcing.first_rows.tolist(), 0
    is_daily = vegetation.is_daily or column.settings.irrigate is not None
    for day, last in enumerate(first_rows[1:]):
        is_full = last - first >= column.max_rows or last == first_rows[-1]
        if last > first and (is_full or is_daily or day in stops):
            yield day, slice(first, last)
            first = last


def _reset_soil_water(
    column: Column, trajectory: Trajectory, readings: list[SoilReading], row: int
) -> None:
    """Correct the soil's water by the model's error at the time of each reading.

    Adding the error, and not setting the measured value, keeps any rain that fell later that day.
    """
    errors = (
        np.array([reading.value - trajectory.modelled_value(reading) for reading in readings])
        / PERCENT
    )
    water, heat = column.soil_water(), column.refresh_heat()
    column.add_water([reading.reset_layer for reading in readings], np.nan_to_num(errors))
    trajectory.added_water[row] = column.soil_water() - water
    trajectory.outcome["storage"][row] += trajectory.added_water[row]
    trajectory.outcome["depletion"][row] = column.depletion()
    trajectory.added_heat[row] = column.refresh_heat() - heat


def _require_weather_above_canopy(column: Column, cover: Records[Cover]) -> None:
    """Raise InputError if the canopy reaches both the blending height and a sensor's height."""
    station, tallest = column.site.site, cover["canopy"]["height"].max()
    if tallest >= max(BLENDING_HEIGHT, min(station.wind_height, station.air_height)):
        raise InputError(
            f"{column.site.path}: the canopy is {tallest:g} m tall, so its weather must be "
            "measured above it. Give its height in metres, or set wind_height and air_height."
        )


def _require_solved(column: Column, outcome: Records[IntervalResult], rows: slice) -> None:
    if not outcome["converged"].all():
        when = column.forcing.inputs.table.index[rows][~outcome["converged"].astype(bool)][0]
        raise InputError(
            f"{column.site.path}: the column found no solution in the interval to "
            f"{when:%Y-%m-%d %H:%M}, so the simulation stopped. Check the weather and the canopy "
            "there, and the soil's values."
        )


def run_trajectory(
    column: Column, vegetation: Vegetation, layers: list[columns.Layer], resets: list[SoilReading]
) -> Trajectory:
    """Advance a column through all its weather, and return what happened in each interval.

    Water and temperature are recorded for `layers`, which must include the layers of `resets`.
    """
    row_count, cell_count = len(column.forcing.inputs), len(column.edges) - 1
    weather, rule = column.forcing.weather(), column.settings.irrigate
    trajectory = Trajectory(
        weather,
        records(IntervalResult, row_count),
        np.empty(row_count),
        np.empty(row_count),
        layers,
        {name: np.empty((row_count, len(layers))) for name in ("SWC", "TS")},
        np.zeros(row_count),
        np.zeros(row_count),
        column.soil_water(),
        column.refresh_heat(),
        Irrigator(column, rule, weather) if rule else None,
    )
    resets_by_day = defaultdict(list)
    for reading in resets:
        resets_by_day[int(column.forcing.days.day_of_row[reading.rows.start])].append(reading)
    read_water, weights = column.water_reader(layers), columns.layer_weights(column.edges, layers)
    for day, rows in _row_batches(column, vegetation, set(resets_by_day)):
        cover, outcome = vegetation.cover(rows), trajectory.outcome[rows]
        _require_weather_above_canopy(column, cover)
        profile_states = column.advance(rows, trajectory.weather[rows], cover, outcome)
        _require_solved(column, outcome, rows)
        trajectory.lai[rows], trajectory.height[rows] = (
            cover["canopy"]["lai"],
            cover["canopy"]["height"],
        )
        trajectory.soil["SWC"][rows] = PERCENT * read_water(profile_states["water"][:, :cell_count])
        trajectory.soil["TS"][rows] = profile_states["temperature"][:, :cell_count] @ weights
        if day in resets_by_day:
            _reset_soil_water(column, trajectory, resets_by_day[day], rows.stop - 1)
        vegetation.update(rows, outcome)
        if trajectory.irrigator:
            trajectory.irrigator.decide(rows, vegetation.irrigable_season(day), cover, outcome)
    return trajectory
