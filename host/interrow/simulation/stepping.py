"""A column taken through its weather, some days at a time."""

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
    """What became of the column in each interval."""

    weather: Records[Weather]
    outcome: Records[IntervalResult]
    lai: Floats
    height: Floats  # of the canopy
    layers: list[columns.Layer]
    soil: dict[str, Floats]  # SWC [%] and TS, for each interval and layer
    added_water: Floats  # mm, by a reset at the interval's end
    added_heat: Floats  # J m-2, with that water
    initial_water: float
    initial_heat: float
    irrigator: Irrigator | None

    def soil_series(self, variable: str, layer: columns.Layer) -> Floats:
        return self.soil[variable][:, self.layers.index(layer)]

    def modelled_value(self, reading: SoilReading) -> float:
        return float(self.soil_series(reading.variable, reading.layer)[reading.rows].mean())


def _spans(column: Column, stand: Vegetation, stops: set[int]) -> Iterator[tuple[int, slice]]:
    """Each one's last day, and its rows."""
    first_rows, first = column.forcing.first_rows.tolist(), 0
    is_daily = stand.is_daily or column.settings.irrigate is not None
    for day, last in enumerate(first_rows[1:]):
        is_full = last - first >= column.max_rows or last == first_rows[-1]
        if last > first and (is_full or is_daily or day in stops):
            yield day, slice(first, last)
            first = last


def _reset(column: Column, course: Trajectory, readings: list[SoilReading], row: int) -> None:
    """By how far the model was out when it was read, so that later rain that day is kept."""
    errors = np.array([it.value - course.modelled_value(it) for it in readings]) / PERCENT
    water, heat = column.soil_water(), column.refresh_heat()
    column.add_water([it.reset_layer for it in readings], np.nan_to_num(errors))
    course.added_water[row] = column.soil_water() - water
    course.outcome["storage"][row] += course.added_water[row]
    course.outcome["depletion"][row] = column.depletion()
    course.added_heat[row] = column.refresh_heat() - heat


def _require_air_above(column: Column, cover: Records[Cover]) -> None:
    """Weather can be carried over only a canopy that ends below the blending height."""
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
    column: Column, stand: Vegetation, layers: list[columns.Layer], resets: list[SoilReading]
) -> Trajectory:
    """`layers` are those to keep, and include those of the `resets`."""
    size, cells = len(column.forcing.inputs), len(column.edges) - 1
    weather, rule = column.forcing.weather(), column.settings.irrigate
    course = Trajectory(
        weather,
        records(IntervalResult, size),
        np.empty(size),
        np.empty(size),
        layers,
        {name: np.empty((size, len(layers))) for name in ("SWC", "TS")},
        np.zeros(size),
        np.zeros(size),
        column.soil_water(),
        column.refresh_heat(),
        Irrigator(column, rule, weather) if rule else None,
    )
    by_day = defaultdict(list)
    for reading in resets:
        by_day[int(column.forcing.days.day_of_row[reading.rows.start])].append(reading)
    read_water, shares = column.water_reader(layers), columns.layer_weights(column.edges, layers)
    for day, rows in _spans(column, stand, set(by_day)):
        cover, outcome = stand.cover(rows), course.outcome[rows]
        _require_air_above(column, cover)
        soundings = column.advance(rows, course.weather[rows], cover, outcome)
        _require_solved(column, outcome, rows)
        course.lai[rows], course.height[rows] = cover["canopy"]["lai"], cover["canopy"]["height"]
        course.soil["SWC"][rows] = PERCENT * read_water(soundings["water"][:, :cells])
        course.soil["TS"][rows] = soundings["temperature"][:, :cells] @ shares
        if day in by_day:
            _reset(column, course, by_day[day], rows.stop - 1)
        stand.update(rows, outcome)
        if course.irrigator:
            course.irrigator.decide(rows, stand.irrigable_season(day), cover, outcome)
    return course
