"""The soil's thermometers and water probes, in order of depth."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from interrow.compiled import Floats, over_rows
from interrow.errors import UnmetNeedError
from interrow.inputs.table import Inputs
from interrow.models import calorimetry
from interrow.site.file import Site
from interrow.site.soil import Pit
from interrow_core.calorimetry import heat_capacity


class SensorLevel(NamedTuple):
    """A soil thermometer, with the water content and density of the soil around it."""

    depth: float  # m
    temperature: str  # The name of the thermometer's column.
    water: str | None  # The name of a column of SWC or PERMITTIVITY.
    density: float | None  # The soil's bulk density in Mg m-3.


def pit_levels(site: Site, pit: Pit) -> list[SensorLevel]:
    """Return a level at the middle of each of a pit's layers."""
    return [
        SensorLevel(
            layer.bottom - thickness / 2,
            layer.temperature,
            layer.water,
            site.soil.density_of(layer),
        )
        for layer, thickness in zip(pit.layers, pit.thicknesses, strict=True)
    ]


def probe_levels(site: Site) -> list[SensorLevel]:
    """Return a level for each thermometer in [[soil.probes]], with the nearest water probe."""
    probes = site.soil.probes
    water_probes = [probe for probe in probes if probe.water]

    def water_near(depth: float) -> str | None:
        return (
            min(water_probes, key=lambda probe: abs(probe.depth - depth)).water
            if water_probes
            else None
        )

    return [
        SensorLevel(probe.depth, probe.temperature, water_near(probe.depth), site.soil.bulk_density)
        for probe in probes
        if probe.temperature
    ]


def buried_levels(levels: list[SensorLevel]) -> list[SensorLevel]:
    """Return the levels that are below the surface."""
    return [level for level in levels if level.depth > 0]


def layer_tops(depths: Iterable[float]) -> list[float]:
    """Return the depth [m] at which each probe's layer starts.

    A probe represents the soil that is nearer to it than to any other probe.
    """
    return [0.0, *((upper + lower) / 2 for upper, lower in pairwise(depths))]


def temperature_profiles(site: Site) -> dict[str, list[SensorLevel]]:
    """Return the site's profiles that have at least two buried thermometers.

    Each key is a part of the profile's column names: "" for the probes, or `PIT_<name>_` for a pit.
    """
    profiles = {"": probe_levels(site)} | {
        f"PIT_{pit.name}_": pit_levels(site, pit) for pit in site.soil.pits
    }
    return {name: levels for name, levels in profiles.items() if len(buried_levels(levels)) > 1}


def read_temperature(inputs: Inputs, level: SensorLevel) -> Floats:
    """Return a level's temperature [degC] in each row."""
    return inputs.configured_column(level.temperature, "[soil]")


def read_water_content(inputs: Inputs, column: str) -> Floats:
    """Return the water content [m3 m-3] from a column that [soil] names, and record its use."""
    inputs.configured_column(column, "[soil]")
    return calorimetry.water_content(inputs, column)


def level_heat_capacity(inputs: Inputs, level: SensorLevel) -> Floats:
    """Return the soil's volumetric heat capacity [J m-3 K-1] at a level, in each row."""
    if level.water is None or level.density is None:
        raise UnmetNeedError(
            "Heat capacity needs bulk_density under [soil], and a probe with a water column."
        )
    return over_rows(heat_capacity, level.density, read_water_content(inputs, level.water))


def shallowest_water_content(inputs: Inputs) -> Floats | None:
    """Return the water content [m3 m-3] of the shallowest probe or pit layer.

    Without either, the table's SWC is used, and without that the result is None.
    """
    soil = inputs.site.soil
    sensors = [(probe.depth, probe.water) for probe in soil.probes]
    for pit in soil.pits:
        sensors += [(level.depth, level.water) for level in pit_levels(inputs.site, pit)]
    present = sorted((depth, name) for depth, name in sensors if name and name in inputs.table)
    column = present[0][1] if present else inputs.find_column("SWC")
    return None if column is None else np.asarray(read_water_content(inputs, column))
