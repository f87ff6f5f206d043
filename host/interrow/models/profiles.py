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


class Level(NamedTuple):
    depth: float
    temperature: str
    water: str | None
    density: float | None


def of_pit(site: Site, pit: Pit) -> list[Level]:
    return [
        Level(it.bottom - thickness / 2, it.temperature, it.water, site.soil.density_of(it))
        for it, thickness in zip(pit.layers, pit.thicknesses, strict=True)
    ]


def of_probes(site: Site) -> list[Level]:
    """Each thermometer, with the water probe nearest to it."""
    probes = site.soil.probes
    wet = [it for it in probes if it.water]

    def water_near(depth: float) -> str | None:
        return min(wet, key=lambda it: abs(it.depth - depth)).water if wet else None

    return [
        Level(it.depth, it.temperature, water_near(it.depth), site.soil.bulk_density)
        for it in probes
        if it.temperature
    ]


def buried(levels: list[Level]) -> list[Level]:
    return [it for it in levels if it.depth > 0]


def tops_around(depths: Iterable[float]) -> list[float]:
    """Where each probe's layer starts: it stands for the soil nearer to it than to another."""
    return [0.0, *((upper + lower) / 2 for upper, lower in pairwise(depths))]


def profiles(site: Site) -> dict[str, list[Level]]:
    """Those with two buried thermometers or more, by what goes into their columns' names."""
    found = {"": of_probes(site)} | {f"PIT_{it.name}_": of_pit(site, it) for it in site.soil.pits}
    return {name: levels for name, levels in found.items() if len(buried(levels)) > 1}


def temperature(inputs: Inputs, level: Level) -> Floats:
    return inputs.named(level.temperature, "[soil]")


def water(inputs: Inputs, column: str) -> Floats:
    """In m3 m-3."""
    inputs.named(column, "[soil]")
    return calorimetry.water_content(inputs, column)


def capacity(inputs: Inputs, level: Level) -> Floats:
    if level.water is None or level.density is None:
        raise UnmetNeedError(
            "Heat capacity needs bulk_density under [soil], and a probe with a water column."
        )
    return over_rows(heat_capacity, level.density, water(inputs, level.water))


def topmost_water(inputs: Inputs) -> Floats | None:
    """In m3 m-3, from the shallowest probe or layer, or else the table's SWC."""
    soil = inputs.site.soil
    known = [(it.depth, it.water) for it in soil.probes]
    known += [(it.depth, it.water) for pit in soil.pits for it in of_pit(inputs.site, pit)]
    there = sorted((depth, name) for depth, name in known if name and name in inputs.table)
    column = there[0][1] if there else inputs.choose("SWC")
    return None if column is None else np.asarray(water(inputs, column))
