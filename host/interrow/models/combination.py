"""Surface soil heat flux by other combinations of a flux at depth and the storage above it.

These are checks on the main method, which is in `calorimetry`. Some use a pit's plate, and the
others need only a profile of thermometers and water probes.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows
from interrow.durations import DAY_SECONDS
from interrow.errors import UnmetNeedError
from interrow.inputs.table import Inputs
from interrow.models import calorimetry, profiles
from interrow.models.base import Figure, ModelSpec, Tables
from interrow.models.diffusivity import (
    ANGULAR_FREQUENCY,
    HarmonicAnalysis,
    damping_factors,
    estimate_diffusivities,
)
from interrow.models.profiles import SensorLevel
from interrow.site.file import Site
from interrow.site.soil import Pit
from interrow_core.calorimetry import layer_storage

_MAX_TOP_DEPTH = 0.1  # m; a deeper top thermometer misses the surface's quick changes
_ZERO_FLUX_DEPTH = 0.5  # m; the daily flux below this depth is neglected
_METHODS = ("WEIGHTED", "WEIGHTED_IRT", "LAYERED_IRT", "GRADIENT", "HARMONIC", "PROFILE")
_Estimates = Iterator[tuple[str, Floats]]  # Each is a method's name and its flux in W m-2.


def _thicknesses(levels: list[SensorLevel], bottom: float) -> list[float]:
    """Return the thickness [m] of soil that each level represents, down to `bottom`."""
    edges = [*profiles.layer_tops(level.depth for level in levels), bottom]
    return [lower - upper for upper, lower in pairwise(edges)]


def _heat_storage(
    inputs: Inputs, levels: list[SensorLevel], thicknesses: list[float], *, weighted: bool = False
) -> Floats:
    """Return the rate [W m-2] at which the layers together store heat.

    With `weighted`, every layer gets the mean heat capacity of them all, weighted by thickness.
    """
    capacities = [profiles.level_heat_capacity(inputs, level) for level in levels]
    if weighted:
        capacities = [np.average(capacities, 0, thicknesses)] * len(levels)
    storage = np.zeros(len(inputs))
    for level, capacity, thickness in zip(levels, capacities, thicknesses, strict=True):
        profiles.read_temperature(inputs, level)
        change, seconds = calorimetry.temperature_change(inputs, level.temperature)
        storage += over_rows(layer_storage, capacity, thickness, change, seconds)
    return storage


def _estimates_with_plate(inputs: Inputs, pit: Pit) -> _Estimates:
    """Yield the estimates that add storage to a pit's plate, as far as its sensors allow."""
    levels, thicknesses = profiles.pit_levels(inputs.site, pit), pit.thicknesses
    surface_probe = next(
        (level for level in profiles.probe_levels(inputs.site) if level.depth == 0), None
    )
    if len(levels) == 1 and surface_probe is None:
        return
    plate = inputs.configured_column(pit.plate, "[soil]")
    if len(levels) > 1:
        yield "WEIGHTED", plate + _heat_storage(inputs, levels, thicknesses, weighted=True)
    if surface_probe:
        top = levels[0].depth / 2
        levels = [levels[0]._replace(depth=0, temperature=surface_probe.temperature), *levels]
        thicknesses = [top, thicknesses[0] - top, *thicknesses[1:]]
        yield "WEIGHTED_IRT", plate + _heat_storage(inputs, levels, thicknesses, weighted=True)
        yield "LAYERED_IRT", plate + _heat_storage(inputs, levels, thicknesses)


def _conduction_estimates(inputs: Inputs, levels: list[SensorLevel]) -> _Estimates:
    """Yield the estimates that use the conductivity between the top two buried thermometers."""
    upper, lower = profiles.buried_levels(levels)[:2]
    analysis, distance = HarmonicAnalysis(inputs), lower.depth - upper.depth
    temperatures = [profiles.read_temperature(inputs, level) for level in (upper, lower)]
    day = analysis.days.day_of_row
    upper_wave, lower_wave = map(analysis.decompose, temperatures)
    diffusivity = estimate_diffusivities(upper_wave, lower_wave, distance)["HARMONIC"]
    capacity = (
        profiles.level_heat_capacity(inputs, upper) + profiles.level_heat_capacity(inputs, lower)
    ) / 2
    conductivity, middle = capacity * diffusivity[day], upper.depth + distance / 2

    upper_levels = levels[: levels.index(lower)]
    storage = _heat_storage(inputs, upper_levels, _thicknesses(upper_levels, middle))
    yield "GRADIENT", conductivity * (temperatures[0] - temperatures[1]) / distance + storage

    per_metre = np.sqrt(ANGULAR_FREQUENCY / (2 * diffusivity))
    with np.errstate(invalid="ignore"):
        surface = upper_wave.harmonics * damping_factors(
            upper_wave.harmonics, -upper.depth * per_metre
        )
        wave_gradient = analysis.reconstruct(
            surface * (1 + 1j) * np.outer(per_metre, np.sqrt(analysis.orders))
        )
    # The harmonics average to zero, so the day's mean gradient and warming are added.
    mean_gradient = ((upper_wave.mean - lower_wave.mean) / distance)[day]
    warming = over_rows(layer_storage, capacity, middle, upper_wave.drift[day], DAY_SECONDS)
    yield "HARMONIC", conductivity * (wave_gradient + mean_gradient) + warming


def _estimates_without_plate(inputs: Inputs, levels: list[SensorLevel]) -> _Estimates:
    """Yield the estimates that a profile of thermometers and water probes allows."""
    if levels[0].water is None or levels[0].density is None:
        if not inputs.site.soil.pits:
            profiles.level_heat_capacity(inputs, levels[0])  # Raises the error that explains this.
        return
    if profiles.buried_levels(levels)[0].depth <= _MAX_TOP_DEPTH:
        yield from _conduction_estimates(inputs, levels)
        if levels[-1].depth >= _ZERO_FLUX_DEPTH:
            yield "PROFILE", _heat_storage(inputs, levels, _thicknesses(levels, levels[-1].depth))


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `soil_heat_combinations` describes."""
    estimates = [
        estimate for pit in inputs.site.soil.pits for estimate in _estimates_with_plate(inputs, pit)
    ]
    for levels in profiles.temperature_profiles(inputs.site).values():
        estimates += _estimates_without_plate(inputs, levels)
    if not estimates:
        raise UnmetNeedError(
            "The combination methods need soil water, and thermometers at two depths with the "
            f"first within {_MAX_TOP_DEPTH} m. List them in [[soil.probes]] or a pit."
        )
    inputs.require_subdaily("Soil heat flux by the combination methods")
    means = {}
    for method in _METHODS:
        if fluxes := [flux for name, flux in estimates if name == method]:
            by_place = pd.DataFrame(np.transpose(fluxes))
            means[f"G0_{method}"] = by_place.mean(axis="columns").to_numpy()
    return inputs.make_frame(means)


def soil_heat_combinations(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Calculate the surface soil heat flux by each other method that the sensors allow.

    Use these as checks on `soil_heat_flux`, or in its place if you have no plates.

    Parameters
    ----------
    table : pandas.DataFrame
        Intervals of 3 hours or less, as `load_table` returns them. It needs soil temperature
        [degC] at two depths or more, the first within 0.1 m, and soil water [%].
    site : Site
        Its `[[soil.probes]]` or `[[soil.pits]]` name those columns, and `[soil]` gives the bulk
        density.

    Returns
    -------
    pandas.DataFrame
        Those of these fluxes [W/m2] that can be computed, for each row of the table. Each is the
        mean of the pits and probes that have a value.

        - G0_WEIGHTED needs a pit with a plate and several layers.
        - G0_WEIGHTED_IRT and G0_LAYERED_IRT need a plate, and a probe at depth 0.
        - G0_GRADIENT and G0_HARMONIC need no plate, but need whole days.
        - G0_PROFILE needs no plate, but needs thermometers down to 0.5 m or more.

    Raises
    ------
    InputError
        If the sensors allow none of the methods, or the intervals are too long.

    Examples
    --------
    This soil holds 2.05 MJ/m3/K. Warming its top 0.08 m by 1 K an hour takes 45.6 W/m2, which
    is added to the plate's 30 W/m2.

    >>> import pandas as pd
    >>> import interrow
    >>> layers = [
    ...     dict(bottom=0.04, temperature="TS_1", water="SWC"),
    ...     dict(bottom=0.08, temperature="TS_2", water="SWC"),
    ... ]
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=1170, utc_offset=-6),
    ...     soil=dict(bulk_density=1.325, pits=[dict(name="a", plate="G_PLATE", layers=layers)]),
    ... )
    >>> ends = pd.date_range("2026-07-01 10:00", periods=3, freq="h")
    >>> soil = dict(TS_1=[22.0, 23.0, 24.0], TS_2=[20.0, 21.0, 22.0], SWC=25.0, G_PLATE=30.0)
    >>> table = pd.DataFrame(soil, index=ends)
    >>> table["TIMESTAMP_START"] = ends - pd.Timedelta(hours=1)
    >>> interrow.soil_heat_combinations(table, site)["G0_WEIGHTED"].round(1).tolist()
    [nan, 75.6, nan]
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="combination",
    title="Soil heat flux by other combinations",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    is_requested=lambda site: (
        "" in profiles.temperature_profiles(site) and any(probe.water for probe in site.soil.probes)
    ),
    figures=(Figure("Surface soil heat flux by each method", "G0_.*", ("G0", "G")),),
    suffixes=_METHODS,
)
