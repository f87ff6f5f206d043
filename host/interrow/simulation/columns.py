"""The two models of the soil column, SHAW and LSHM, behind one interface.

The functions divide the soil into cells and convert between cells and any other layers. `Column`
holds what the models share, and each subclass calls its compiled solver. Depths are in metres.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from interrow.compiled import Floats, Records, as_record, over_rows, records
from interrow.durations import DAY_SECONDS
from interrow.errors import InputError
from interrow.models import radiation
from interrow.models.horizons import SoilHorizon, resolve_horizons
from interrow.simulation.forcing import Forcing
from interrow.simulation.weather import simulation_settings
from interrow.site.file import Site
from interrow.site.simulate import MAX_SOIL_DEPTH
from interrow.solvers import interval, lshm, potential, shaw
from interrow.solvers.profile import MAX_CELLS, MM_PER_M, Cell
from interrow.solvers.three_layers import LAYERS

Layer = tuple[float, float]  # Top and bottom [m]. They are equal for a probe.

DEFAULT_ROOT_DEPTH = 1.0  # m
_CONSTANT_TEMPERATURE_DEPTH = 8.0  # m; three damping depths of the yearly wave
_TOP_CELL_FRACTION = 0.2  # The top cell's thickness over the usual thickness.
_ROOT_DECAY_RATE = 2.0  # m-1; DSSAT's rule for a soil whose root weights are not known
_PROBE_REACH = 0.025  # m above and below a probe
_YEAR_SECONDS = 365 * DAY_SECONDS
_YEARLY_DAMPING_DEPTH = 2.5  # m
_MIN_DEEP_TEMPERATURE = 4.0  # degC; a record of winter alone would imply less.
_INITIAL_TEMPERATURE_DAYS = 7  # Their mean air temperature is the topsoil's first temperature.
_GROUND_RATIO = 0.2  # G over the soil's net radiation (Shuttleworth and Wallace 1985)
_TOP_LAYER = 0.1  # m, as in the sweet-corn study
_WATER_LIMITS = ("wilting_point", "field_capacity", "saturation")
_MIN_WATER_ABOVE_RESIDUAL = 1e-3  # m3 m-3, after a reset


def column_horizons(site: Site) -> list[SoilHorizon]:
    """Return the site's soil horizons, with the last one extended down to the root depth."""
    *upper, last = resolve_horizons(site)
    for key, depth in (("the soil's bottom", last.bottom), ("root_depth", site.root_depth or 0)):
        if depth > MAX_SOIL_DEPTH:
            raise InputError(
                f"{site.path}: {key} is {depth:g}, but a column is at most {MAX_SOIL_DEPTH:g} m "
                "deep. Give depths in metres."
            )
    return [*upper, replace(last, bottom=max(last.bottom, site.root_depth or 0))]


def build_grid(horizons: list[SoilHorizon], size: float, site: Site) -> tuple[Floats, int]:
    """Return the depths of the cells' edges [m], and the number of cells that hold water.

    The cells below those only conduct heat. Cells are thinnest at the surface, reach the thickness
    `size` [m] at four times that depth, and thicken below a metre.
    """
    depths = np.linspace(0, horizons[-1].bottom, 2001)
    sizes = np.minimum(_TOP_CELL_FRACTION * (size + depths), size * np.maximum(depths, 1))
    cells_above = np.concatenate([[0], np.cumsum(np.diff(depths) / sizes[:-1])])
    edges = [0.0]
    for horizon in horizons:
        first, last = np.interp([horizon.top, horizon.bottom], depths, cells_above)
        inner = np.linspace(first, last, max(round(last - first), 1) + 1)[1:-1]
        edges += [*np.interp(inner, cells_above, depths), horizon.bottom]
    count, thickness = len(edges) - 1, float(sizes[-1])
    while edges[-1] < _CONSTANT_TEMPERATURE_DEPTH:
        thickness *= 1.6
        edges.append(edges[-1] + thickness)
    if len(edges) > MAX_CELLS:
        raise InputError(
            f"{site.path}: the soil would need over {MAX_CELLS} cells. Raise simulate.shaw.cell."
        )
    return np.array(edges), count


def layer_overlaps(edges: Floats, layers: Sequence[Layer]) -> Floats:
    """Return the thickness [m] that each cell (row) shares with each layer (column)."""
    tops, bottoms = np.array(layers, float).reshape(-1, 2).T
    overlaps = np.minimum(edges[1:, None], bottoms) - np.maximum(edges[:-1, None], tops)
    return np.asarray(np.maximum(overlaps, 0))


def layer_weights(edges: Floats, layers: Sequence[Layer]) -> Floats:
    """Return the weight of each cell (row) in the mean of each layer (column).

    A layer that lies below all the cells has weights of NaN.
    """
    widened = [
        (top, bottom) if bottom > top else (top - _PROBE_REACH, top + _PROBE_REACH)
        for top, bottom in layers
    ]
    overlaps = layer_overlaps(edges, widened)
    total = overlaps.sum(axis=0)
    return np.asarray(overlaps / np.where(total > 0, total, np.nan))


def horizon_edges(horizons: list[SoilHorizon]) -> Floats:
    """Return the depths [m] of the surface and of each horizon's bottom."""
    return np.array([0.0, *(horizon.bottom for horizon in horizons)])


def _root_weights(horizons: list[SoilHorizon], edges: Floats) -> Floats:
    """Return each cell's root weight, which decays with depth where its horizon gives none."""
    configured = [horizon.root_weight for horizon in horizons]
    middles = (edges[1:] + edges[:-1]) / 2
    scale = max(1.0, *(weight or 0.0 for weight in configured))
    default = np.exp(-_ROOT_DECAY_RATE * middles)
    by_horizon = np.array(
        [
            default if weight is None else np.full_like(default, weight / scale)
            for weight in configured
        ]
    )
    weights = layer_weights(horizon_edges(horizons), list(pairwise(edges)))
    return np.asarray(np.nan_to_num((weights * by_horizon).sum(axis=0)))


def fill_cells(cells: Records[Cell], edges: Floats, horizons: list[SoilHorizon]) -> None:
    """Set the geometry, soil properties and initial water of `cells` from the horizons.

    A cell that spans several horizons takes their mean. A cell below them all is like the last.
    """
    cells = cells[: len(edges) - 1]
    weights = layer_weights(horizon_edges(horizons), list(pairwise(edges)))
    weights[:, np.isnan(weights[0])] = np.eye(len(horizons))[:, -1:]
    cells["top"], cells["thickness"] = edges[:-1], np.diff(edges)
    cells["horizon"] = weights.argmax(axis=0)
    soils = np.array([as_record(horizon.hydraulics) for horizon in horizons])
    for name in soils.dtype.names or ():
        cells["soil"][name] = soils[name] @ weights
    cells["soil"]["conductivity"] = 1 / ((1 / soils["conductivity"]) @ weights)
    for name in ("bulk_density", "sand", "clay"):
        cells[name] = np.array([getattr(horizon, name) for horizon in horizons]) @ weights
    cells["water"] = np.array([horizon.initial_water for horizon in horizons]) @ weights
    cells["root_weight"] = _root_weights(horizons, edges)


def _station_record(site: Site) -> Records[interval.Station]:
    station = site.site
    return records(
        interval.Station,
        wind_height=station.wind_height,
        air_height=station.air_height,
        is_over_grass=station.weather_surface == "grass",
        soil_roughness=site.soil.roughness,
    )


def _set_emissivities(record: Records[Any], site: Site) -> None:
    record["leaf_emissivity"] = site.canopy.optics.leaf_emissivity
    record["soil_emissivity"] = site.canopy.optics.soil_emissivity


class Column(ABC):
    """A soil column that can be advanced through weather.

    `state` is the solver's record. Each call of `advance` continues from it.
    """

    state: Records[Any]
    edges: Floats  # of the cells that hold water
    max_rows: int  # in one call of `advance`

    def __init__(self, forcing: Forcing, site: Site) -> None:
        self.site, self.forcing, self.settings = site, forcing, simulation_settings(site)
        self.horizons = column_horizons(site)
        air_temperature = forcing.inputs.table["TA"].to_numpy()[: forcing.recorded_rows]
        day_of_row = forcing.days.day_of_row[: forcing.recorded_rows]
        self._initial_air_temperature = air_temperature[
            day_of_row < _INITIAL_TEMPERATURE_DAYS
        ].mean()
        configured = self.settings.deep_temperature
        self._deep_temperature = (
            max(air_temperature.mean(), _MIN_DEEP_TEMPERATURE) if configured is None else configured
        )

    @property
    def cells(self) -> Records[Cell]:
        """A writable view of the cells that hold water."""
        return np.asarray(self.state["profile"]["cells"][0, : len(self.edges) - 1])

    def _set_up_profile(self, edges: Floats, count: int, default_step: int) -> None:
        """Fill the solver's profile with cells, of which the first `count` hold water."""
        self.state["max_step"] = self.settings.step or default_step
        self.state["max_ponding"] = self.settings.ponding / MM_PER_M
        profile = self.state["profile"]
        profile["count"], profile["deep_count"] = count, len(edges) - 1
        fill_cells(profile["cells"][0], edges, self.horizons)
        damping = np.exp(-edges[:-1] / _YEARLY_DAMPING_DEPTH)
        # A week of cold air is no sign that the ground has long been frozen.
        top_temperature = max(self._initial_air_temperature, min(self._deep_temperature, 0))
        temperature = self._deep_temperature + (top_temperature - self._deep_temperature) * damping
        profile["cells"]["temperature"][0, : len(damping)] = temperature
        self.edges = edges[: count + 1]

    def soil_water(self) -> float:
        """Return the water in the soil [mm]."""
        return float(MM_PER_M * self.cells["water"] @ self.cells["thickness"])

    def depletion(self) -> float:
        """Return the root zone's depletion below field capacity [mm]."""
        storage = records(interval.IntervalResult)
        over_rows(interval.compute_water_storage, storage, self.state["profile"], 0.0)
        return float(storage["depletion"][0])

    def add_water(self, layers: Sequence[Layer], changes: Floats) -> None:
        """Add `changes` [m3 m-3] to the layers' water contents, as far as the soil allows."""
        cells = self.cells
        overlaps = layer_overlaps(self.edges, layers)
        # Layers that overlap each other do not count twice.
        change = overlaps @ changes / np.maximum(overlaps.sum(axis=1), cells["thickness"])
        min_water = np.minimum(
            cells["soil"]["residual"] + _MIN_WATER_ABOVE_RESIDUAL, cells["water"]
        )
        cells["water"] = np.clip(cells["water"] + change, min_water, cells["soil"]["saturation"])

    def water_reader(self, layers: Sequence[Layer]) -> Callable[[Floats], Floats]:
        """Return a function that converts rows of the cells' water contents to the layers'."""
        weights = layer_weights(self.edges, layers)
        return lambda water: water @ weights

    @abstractmethod
    def set_optics(self, site: Site) -> None:
        """Take the optical properties of leaves and soil from the site's canopy."""

    @abstractmethod
    def refresh_heat(self) -> float:
        """Recompute and return the soil's heat [J m-2], after water or temperature was set."""

    @abstractmethod
    def advance(
        self,
        rows: slice,
        weather: Records[interval.Weather],
        cover: Records[interval.Cover],
        outcome: Records[interval.IntervalResult],
    ) -> Records[Any]:
        """Advance the column through `rows`, which must be whole days, and fill `outcome`.

        Return the cells' water contents and temperatures for each interval.
        """


class ShawColumn(Column):
    """The SHAW model, which divides the soil into many thin cells."""

    state: Records[shaw.Column]
    max_rows = 1000

    def __init__(self, forcing: Forcing, site: Site) -> None:
        super().__init__(forcing, site)
        shaw_settings = self.settings.shaw
        self.state = records(
            shaw.Column, soil_roughness=site.soil.roughness, emissivity=site.radiometer.emissivity
        )
        self._set_up_profile(
            *build_grid(self.horizons, shaw_settings.cell, site), default_step=3600
        )
        self._surface = records(
            potential.Surface,
            station=_station_record(site),
            leaf_resistance=shaw_settings.leaf_resistance,
            soil_resistance=shaw_settings.soil_resistance,
            ground_ratio=_GROUND_RATIO,
        )
        self.set_optics(site)

    def set_optics(self, site: Site) -> None:
        self._surface["optics"] = radiation.optics_record(site)
        _set_emissivities(self._surface, site)

    def refresh_heat(self) -> float:
        return float(over_rows(shaw.refresh_heat, self.state["profile"])[0])

    def advance(
        self,
        rows: slice,
        weather: Records[interval.Weather],
        cover: Records[interval.Cover],
        outcome: Records[interval.IntervalResult],
    ) -> Records[Any]:
        demand, sun = records(potential.Demand, len(weather)), self.forcing.inputs.sun[rows]
        over_rows(potential.compute_demand, demand, self._surface, weather, sun, cover)
        day = self.forcing.days.day_of_row[rows] - self.forcing.days.day_of_row[rows][0]
        totals = np.bincount(day, demand["transpiration"] * weather["seconds"])
        demand["daily_mean_transpiration"] = totals[day] / DAY_SECONDS
        profile_states = records(shaw.ProfileState, len(weather))
        over_rows(shaw.advance, self.state, weather, cover, demand, outcome, profile_states)
        return profile_states


class LshmColumn(Column):
    """The LSHM model, which divides the soil into three layers."""

    state: Records[lshm.Column]
    max_rows = 50_000

    def __init__(self, forcing: Forcing, site: Site) -> None:
        super().__init__(forcing, site)
        lshm_settings = self.settings.lshm
        self.state = records(
            lshm.Column,
            station=_station_record(site),
            plant_albedo=lshm_settings.plant_albedo,
            canopy_resistance=lshm_settings.canopy_resistance,
            thermal_inertia=site.soil.thermal_inertia,
            deep_capacity=site.soil.thermal_inertia * np.sqrt(_YEAR_SECONDS / (2 * np.pi)),
            surface_temperature=forcing.inputs.table["TA"].iloc[0],
            deep_temperature=self._initial_air_temperature,
        )
        self.state["seepage"]["power"] = lshm_settings.power
        self.state["seepage"]["diffusivity"] = lshm_settings.diffusivity
        self._set_up_profile(np.array([0.0, *self._layer_bottoms()]), LAYERS, default_step=900)
        self.set_optics(site)

    def set_optics(self, site: Site) -> None:
        configured, default = (
            self.settings.lshm.soil_albedo,
            np.mean(site.canopy.optics.soil_reflectance),
        )
        self.state["soil_albedo"] = default if configured is None else configured
        _set_emissivities(self.state, site)

    def _layer_bottoms(self) -> list[float]:
        """Return the depths [m] at which the topsoil, the root zone and the soil end."""
        depth = self.horizons[-1].bottom
        if configured := self.settings.lshm.layers:
            if abs(configured[-1] - depth) > 1e-6:
                raise InputError(
                    f"{self.site.path}: simulate.lshm.layers ends at {configured[-1]:g} m, but the "
                    f"soil at {depth:g} m. Make them agree."
                )
            return configured
        top, roots = min(_TOP_LAYER, depth / 4), self.site.root_depth
        roots = max(roots or DEFAULT_ROOT_DEPTH, 2 * top)
        return [top, roots if roots < 0.95 * depth else (top + depth) / 2, depth]

    def water_reader(self, layers: Sequence[Layer]) -> Callable[[Floats], Floats]:
        """Return a function that converts rows of the cells' water contents to the layers'.

        Within one of the three cells, every horizon is equally wet relative to its own wilting
        point, field capacity and saturation.
        """
        bounds = horizon_edges(self.horizons)
        edges = np.union1d(bounds.round(9), self.edges.round(9))
        sublayers, weights = list(pairwise(edges)), layer_weights(edges, layers)
        cell_of_sublayer = layer_weights(self.edges, sublayers).argmax(axis=0)
        soils = [
            self.horizons[index].hydraulics
            for index in layer_weights(bounds, sublayers).argmax(axis=0)
        ]
        horizon_limits = [[0, *(getattr(soil, limit) for limit in _WATER_LIMITS)] for soil in soils]
        cell_limits = [
            [0, *(self.cells["soil"][limit][cell] for limit in _WATER_LIMITS)]
            for cell in cell_of_sublayer
        ]

        def read(water: Floats) -> Floats:
            sublayer_water = map(np.interp, water.T[cell_of_sublayer], cell_limits, horizon_limits)
            return np.asarray(np.column_stack(list(sublayer_water)) @ weights)

        return read

    def refresh_heat(self) -> float:
        return float(over_rows(lshm.heat_content, self.state)[0])

    def advance(
        self,
        rows: slice,
        weather: Records[interval.Weather],
        cover: Records[interval.Cover],
        outcome: Records[interval.IntervalResult],
    ) -> Records[Any]:
        profile_states = records(lshm.ProfileState, len(weather))
        over_rows(lshm.advance, self.state, weather, cover, outcome, profile_states)
        return profile_states


COLUMN_MODELS: dict[str, type[ShawColumn | LshmColumn]] = {"shaw": ShawColumn, "lshm": LshmColumn}
