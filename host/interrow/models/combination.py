"""Surface soil heat flux by the other combinations of a flux at depth and the storage above it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows
from interrow.durations import DAY_SECONDS
from interrow.errors import UnmetNeedError
from interrow.inputs.table import Inputs
from interrow.models import calorimetry, profiles
from interrow.models import diffusivity as waves
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.models.profiles import SensorLevel
from interrow.site.file import Site
from interrow.site.soil import Pit
from interrow_core.calorimetry import layer_storage

_SHALLOW = 0.1  # m; a first thermometer that is deeper has lost the surface's quick changes
_STILL = 0.5  # m; below it the day's flux is neglected
_WAYS = ("WEIGHTED", "WEIGHTED_IRT", "LAYERED_IRT", "GRADIENT", "HARMONIC", "PROFILE")
_Estimates = Iterator[tuple[str, Floats]]


def _thicknesses(levels: list[SensorLevel], bottom: float) -> list[float]:
    edges = [*profiles.layer_tops(it.depth for it in levels), bottom]
    return [lower - upper for upper, lower in pairwise(edges)]


def _stored(
    inputs: Inputs, levels: list[SensorLevel], thicknesses: list[float], *, weighted: bool = False
) -> Floats:
    """`weighted` gives every layer the mean heat capacity of them all."""
    capacities = [profiles.level_heat_capacity(inputs, it) for it in levels]
    if weighted:
        capacities = [np.average(capacities, 0, thicknesses)] * len(levels)
    stored = np.zeros(len(inputs))
    for level, capacity, thickness in zip(levels, capacities, thicknesses, strict=True):
        profiles.read_temperature(inputs, level)
        change, seconds = calorimetry.temperature_change(inputs, level.temperature)
        stored += over_rows(layer_storage, capacity, thickness, change, seconds)
    return stored


def _with_plate(inputs: Inputs, pit: Pit) -> _Estimates:
    levels, thicknesses = profiles.pit_levels(inputs.site, pit), pit.thicknesses
    skin = next((it for it in profiles.probe_levels(inputs.site) if it.depth == 0), None)
    if len(levels) == 1 and skin is None:
        return
    plate = inputs.configured_column(pit.plate, "[soil]")
    if len(levels) > 1:
        yield "WEIGHTED", plate + _stored(inputs, levels, thicknesses, weighted=True)
    if skin:
        top = levels[0].depth / 2
        levels = [levels[0]._replace(depth=0, temperature=skin.temperature), *levels]
        thicknesses = [top, thicknesses[0] - top, *thicknesses[1:]]
        yield "WEIGHTED_IRT", plate + _stored(inputs, levels, thicknesses, weighted=True)
        yield "LAYERED_IRT", plate + _stored(inputs, levels, thicknesses)


def _by_conduction(inputs: Inputs, levels: list[SensorLevel]) -> _Estimates:
    upper, lower = profiles.buried_levels(levels)[:2]
    cycles, apart = waves.HarmonicAnalysis(inputs), lower.depth - upper.depth
    warmth, day = (
        [profiles.read_temperature(inputs, it) for it in (upper, lower)],
        cycles.days.day_of_row,
    )
    above, below = map(cycles.decompose, warmth)
    diffusivity = waves.estimate_diffusivities(above, below, apart)["HARMONIC"]
    capacity = (
        profiles.level_heat_capacity(inputs, upper) + profiles.level_heat_capacity(inputs, lower)
    ) / 2
    conductivity, middle = capacity * diffusivity[day], upper.depth + apart / 2

    over = levels[: levels.index(lower)]
    stored = _stored(inputs, over, _thicknesses(over, middle))
    yield "GRADIENT", conductivity * (warmth[0] - warmth[1]) / apart + stored

    per_metre = np.sqrt(waves.ANGULAR_FREQUENCY / (2 * diffusivity))
    with np.errstate(invalid="ignore"):
        surface = above.harmonics * waves.damping_factors(above.harmonics, -upper.depth * per_metre)
        swing = cycles.reconstruct(surface * (1 + 1j) * np.outer(per_metre, np.sqrt(cycles.orders)))
    # The harmonics average to nothing, so the day's mean gradient and warming are added.
    steady = ((above.mean - below.mean) / apart)[day]
    warming = over_rows(layer_storage, capacity, middle, above.drift[day], DAY_SECONDS)
    yield "HARMONIC", conductivity * (swing + steady) + warming


def _without_plate(inputs: Inputs, levels: list[SensorLevel]) -> _Estimates:
    if levels[0].water is None or levels[0].density is None:
        if not inputs.site.soil.pits:
            profiles.level_heat_capacity(inputs, levels[0])  # says what is lacking
        return
    if profiles.buried_levels(levels)[0].depth <= _SHALLOW:
        yield from _by_conduction(inputs, levels)
        if levels[-1].depth >= _STILL:
            yield "PROFILE", _stored(inputs, levels, _thicknesses(levels, levels[-1].depth))


def compute(inputs: Inputs) -> pd.DataFrame:
    found = [it for pit in inputs.site.soil.pits for it in _with_plate(inputs, pit)]
    for levels in profiles.temperature_profiles(inputs.site).values():
        found += _without_plate(inputs, levels)
    if not found:
        raise UnmetNeedError(
            f"It needs thermometers at two depths, the first within {_SHALLOW} m, and soil water, "
            "in [[soil.probes]] or a pit."
        )
    inputs.require_subdaily("Soil heat flux by the combination methods")
    means = {
        f"G0_{way}": pd.DataFrame(np.transpose(each)).mean(axis="columns").to_numpy()
        for way in _WAYS
        if (each := [values for name, values in found if name == way])
    }
    return inputs.make_frame(means)


def soil_heat_combinations(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Surface soil heat flux [W m-2] by each other method that the site's sensors allow.

    With a plate: G0_WEIGHTED, and with a probe at depth 0, G0_WEIGHTED_IRT and G0_LAYERED_IRT.
    Without: G0_GRADIENT, G0_HARMONIC, and from a deep profile, G0_PROFILE. Each is the mean of the
    pits and probes that have a value.
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="combination",
    title="Soil heat flux by other combinations",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    is_requested=lambda site: (
        "" in profiles.temperature_profiles(site) and any(it.water for it in site.soil.probes)
    ),
    figures=(Figure("Surface soil heat flux by each method", "G0_.*", ("G0", "G")),),
    suffixes=_WAYS,
)
