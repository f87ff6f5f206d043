"""Warnings about likely mistakes in the site file or observations that do not stop a simulation."""

from collections.abc import Collection, Iterator

import pandas as pd

from interrow.errors import format_count
from interrow.simulation.columns import Column
from interrow.simulation.stepping import Trajectory
from interrow.simulation.tables import water_budget
from interrow.variables import WATER_USE_VARIABLES

_DEEP_SOIL = 6.0  # m
_MIN_SPIN_UP_DAYS = 30  # The initial water content matters for at least this long.
_MAX_RUNOFF_FRACTION = 0.25  # of rain and irrigation
_MIN_RUNOFF = 20.0  # mm
_MAX_NOON_OFFSET_HOURS = 4.0  # between the clock's noon and the sun's; western China has 3


def _soil_warnings(column: Column, trajectory: Trajectory) -> Iterator[str]:
    if (depth := column.edges[-1]) > _DEEP_SOIL:
        yield f"The soil is {depth:g} m deep. Are bottom and root_depth in metres?"
    for number, horizon in enumerate(column.horizons):
        if horizon.initial_water < horizon.hydraulics.residual:
            yield (
                f"soil.horizons[{number}].initial_water is {horizon.initial_water:g}, "
                f"drier than such a soil gets: it wilts at {horizon.hydraulics.wilting_point:.3f}. "
                "Check it and the texture."
            )
    budget, configured = water_budget(trajectory), column.site.soil.horizons
    is_short = column.forcing.days.day_of_row[column.forcing.recorded_rows - 1] < _MIN_SPIN_UP_DAYS
    if (
        is_short
        and not column.settings.reset
        and all(horizon.initial_water is None for horizon in configured)
    ):
        yield (
            "The soil was taken to start at field capacity, and in so short a record its water "
            "rests on that. Give each horizon's initial_water, or reset to measurements."
        )
    least_permeable = min(
        range(len(configured)), key=lambda index: column.horizons[index].hydraulics.conductivity
    )
    has_much_runoff = budget.runoff > max(
        _MIN_RUNOFF, _MAX_RUNOFF_FRACTION * (budget.rain + budget.irrigation)
    )
    if has_much_runoff and configured[least_permeable].conductivity is None:
        yield (
            f"{budget.runoff:.0f} mm ran off, on an estimated conductivity. If the field takes "
            f"water in faster, set soil.horizons[{least_permeable}].conductivity."
        )


def _station_warnings(column: Column, trajectory: Trajectory) -> Iterator[str]:
    station, tallest = column.site.site, trajectory.height.max()
    lowest = min(station.wind_height, station.air_height)
    if station.weather_surface != "grass" and lowest < tallest:
        yield (
            f"The canopy reaches {tallest:.1f} m, above the sensors at {lowest:g} m, so their wind "
            'was taken as over grass. Set wind_height and air_height, or weather_surface = "grass".'
        )
    if abs((station.longitude / 15 - station.utc_offset + 12) % 24 - 12) > _MAX_NOON_OFFSET_HOURS:
        yield (
            f"A longitude of {station.longitude:g} is far from a utc_offset of "
            f"{station.utc_offset:g}. West is negative in both."
        )


def diagnose_site(column: Column, trajectory: Trajectory) -> list[str]:
    """Return warnings about the soil, the weather station and the listed irrigations."""
    notes = [*_soil_warnings(column, trajectory), *_station_warnings(column, trajectory)]
    dates, irrigations = column.forcing.days.dates, column.site.management.irrigation
    if irrigations and not any(
        dates[0].date() <= event.date <= dates[-1].date() for event in irrigations
    ):
        notes.append("No irrigation under [management] is within the simulation. Check its dates.")
    return notes


def diagnose_observations(
    observations: pd.DataFrame, column: Column, daily_columns: Collection[str]
) -> list[str]:
    """Return warnings about observations that cannot be scored.

    `daily_columns` holds the names of the simulation's daily columns.
    """
    if observations.empty:
        return []
    dates, depth, notes = column.forcing.days.dates, column.edges[-1], []
    if outside := int((~observations["DATE"].isin(dates)).sum()):
        notes.append(
            f"Left out {format_count(outside, 'observation')} outside the simulation, "
            f"which runs from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}."
        )
    if deeper := int((observations["BOTTOM"] > depth + 1e-6).sum()):
        notes.append(
            f"The soil ends at {depth:g} m, "
            f"above the bottom of {format_count(deeper, 'observation')}. "
            "Only the part within it is compared. Are their depths in metres?"
        )
    crop_variables = observations["VARIABLE"][
        observations["TOP"].isna() & ~observations["VARIABLE"].isin(WATER_USE_VARIABLES)
    ].unique()
    if unmodelled := [name for name in crop_variables if f"{name}_CERES" not in daily_columns]:
        notes.append(f"{', '.join(unmodelled)} can be scored only for a crop with [canopy.growth].")
    return notes
