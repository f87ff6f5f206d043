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
    depth: float
    temperature: str
    water: str | None
    density: float | None


def pit_levels(site: Site, pit: Pit) -> list[SensorLevel]:
    return [
        SensorLevel(it.bottom - thickness / 2, it.temperature, it.water, site.soil.density_of(it))
        for it, thickness in zip(pit.layers, pit.thicknesses, strict=True)
    ]


def probe_levels(site: Site) -> list[SensorLevel]:
    """Each thermometer, with the water probe nearest to it."""
    probes = site.soil.probes
    wet = [it for it in probes if it.water]

    def water_near(depth: float) -> str | None:
        return min(wet, key=lambda it: abs(it.depth - depth)).water if wet else None

    return [
        SensorLevel(it.depth, it.temperature, water_near(it.depth), site.soil.bulk_density)
        for it in probes
        if it.temperature
    ]


def buried_levels(levels: list[SensorLevel]) -> list[SensorLevel]:
    return [it for it in levels if it.depth > 0]


def layer_tops(depths: Iterable[float]) -> list[float]:
    """Where each probe's layer starts: it stands for the soil nearer to it than to another."""
    return [0.0, *((upper + lower) / 2 for upper, lower in pairwise(depths))]


def temperature_profiles(site: Site) -> dict[str, list[SensorLevel]]:
    """Those with two buried thermometers or more, by what goes into their columns' names."""
    found = {"": probe_levels(site)} | {
        f"PIT_{it.name}_": pit_levels(site, it) for it in site.soil.pits
    }
    return {name: levels for name, levels in found.items() if len(buried_levels(levels)) > 1}


def read_temperature(inputs: Inputs, level: SensorLevel) -> Floats:
    return inputs.configured_column(level.temperature, "[soil]")


def read_water_content(inputs: Inputs, column: str) -> Floats:
    """In m3 m-3."""
    inputs.configured_column(column, "[soil]")
    return calorimetry.water_content(inputs, column)


def level_heat_capacity(inputs: Inputs, level: SensorLevel) -> Floats:
    if level.water is None or level.density is None:
        raise UnmetNeedError(
            "Heat capacity needs bulk_density under [soil], and a probe with a water column."
        )
    return over_rows(heat_capacity, level.density, read_water_content(inputs, level.water))


def shallowest_water_content(inputs: Inputs) -> Floats | None:
    """In m3 m-3, from the shallowest probe or layer, or else the table's SWC."""
    soil = inputs.site.soil
    known = [(it.depth, it.water) for it in soil.probes]
    known += [(it.depth, it.water) for pit in soil.pits for it in pit_levels(inputs.site, pit)]
    there = sorted((depth, name) for depth, name in known if name and name in inputs.table)
    column = there[0][1] if there else inputs.find_column("SWC")
    return None if column is None else np.asarray(read_water_content(inputs, column))
