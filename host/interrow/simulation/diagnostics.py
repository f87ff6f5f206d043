"""What a simulation can run on, but is likely a slip in the site file or the observations."""

from collections.abc import Collection, Iterator

import pandas as pd

from interrow.errors import format_count
from interrow.simulation.columns import Column
from interrow.simulation.stepping import Trajectory
from interrow.simulation.tables import water_budget
from interrow.variables import WATER_USE_VARIABLES

_DEEP_SOIL = 6.0  # m
_DAYS_TO_FORGET = 30  # at least, before the first water content ceases to matter
_MUCH_RUNOFF = 0.25  # of the water given
_LEAST_RUNOFF = 20.0  # mm
_MOST_HOURS_OFF = 4.0  # between the clock's noon and the sun's; western China has 3


def _of_soil(column: Column, course: Trajectory) -> Iterator[str]:
    if (depth := column.edges[-1]) > _DEEP_SOIL:
        yield f"The soil is {depth:g} m deep. Are bottom and root_depth in metres?"
    for number, it in enumerate(column.horizons):
        if it.initial_water < it.hydraulics.residual:
            yield (
                f"soil.horizons[{number}].initial_water is {it.initial_water:g}, drier than such "
                f"a soil gets: it wilts at {it.hydraulics.wilting_point:.3f}. Check it and the texture."
            )
    water, given = water_budget(course), column.site.soil.horizons
    is_short = column.forcing.days.day_of_row[column.forcing.recorded_rows - 1] < _DAYS_TO_FORGET
    if is_short and not column.settings.reset and all(it.initial_water is None for it in given):
        yield (
            "The soil was taken to start at field capacity, and in so short a record its water "
            "rests on that. Give each horizon's initial_water, or reset to measurements."
        )
    tightest = min(range(len(given)), key=lambda it: column.horizons[it].hydraulics.conductivity)
    is_much = water.runoff > max(_LEAST_RUNOFF, _MUCH_RUNOFF * (water.rain + water.irrigation))
    if is_much and given[tightest].conductivity is None:
        yield (
            f"{water.runoff:.0f} mm ran off, on an estimated conductivity. If the field takes "
            f"water in faster, set soil.horizons[{tightest}].conductivity."
        )


def _of_station(column: Column, course: Trajectory) -> Iterator[str]:
    station, tallest = column.site.site, course.height.max()
    lowest = min(station.wind_height, station.air_height)
    if station.weather_surface != "grass" and lowest < tallest:
        yield (
            f"The canopy reaches {tallest:.1f} m, above the sensors at {lowest:g} m, so their wind "
            'was taken as over grass. Set wind_height and air_height, or weather_surface = "grass".'
        )
    if abs((station.longitude / 15 - station.utc_offset + 12) % 24 - 12) > _MOST_HOURS_OFF:
        yield (
            f"A longitude of {station.longitude:g} is far from a utc_offset of "
            f"{station.utc_offset:g}. West is negative in both."
        )


def diagnose_site(column: Column, course: Trajectory) -> list[str]:
    notes = [*_of_soil(column, course), *_of_station(column, course)]
    dates, listed = column.forcing.days.dates, column.site.management.irrigation
    if listed and not any(dates[0].date() <= it.date <= dates[-1].date() for it in listed):
        notes.append("No irrigation under [management] is within the simulation. Check its dates.")
    return notes


def diagnose_observations(seen: pd.DataFrame, column: Column, daily: Collection[str]) -> list[str]:
    """Those that cannot be scored. `daily` names the simulation's daily columns."""
    if seen.empty:
        return []
    dates, depth, notes = column.forcing.days.dates, column.edges[-1], []
    if outside := int((~seen["DATE"].isin(dates)).sum()):
        notes.append(
            f"Left out {format_count(outside, 'observation')} outside the simulation, which runs from "
            f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}."
        )
    if deeper := int((seen["BOTTOM"] > depth + 1e-6).sum()):
        notes.append(
            f"The soil ends at {depth:g} m, above the bottom of {format_count(deeper, 'observation')}. "
            "Only the part within it is compared. Are their depths in metres?"
        )
    of_crop = seen["VARIABLE"][
        seen["TOP"].isna() & ~seen["VARIABLE"].isin(WATER_USE_VARIABLES)
    ].unique()
    if lacking := [it for it in of_crop if f"{it}_CERES" not in daily]:
        notes.append(f"{', '.join(lacking)} can be scored only for a crop with [canopy.growth].")
    return notes
