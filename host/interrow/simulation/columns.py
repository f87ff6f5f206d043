"""The two models of the column, behind one face.

The soil cut into cells, and any layer of it read back from them.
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

Layer = tuple[float, float]  # top and bottom; a probe's are the same

DEFAULT_ROOT_DEPTH = 1.0
_STILL_DEPTH = 8.0  # m; three damping depths of the yearly wave
_THINNEST = 0.2  # the top cell, over the usual one
_ROOT_THINNING = 2.0  # m-1; DSSAT's rule for a soil whose root weights are not known
_PROBE_REACH = 0.025


def column_horizons(site: Site) -> list[SoilHorizon]:
    """The last horizon goes on down to the roots' depth."""
    *upper, last = resolve_horizons(site)
    for key, depth in (("the soil's bottom", last.bottom), ("root_depth", site.root_depth or 0)):
        if depth > MAX_SOIL_DEPTH:
            raise InputError(
                f"{site.path}: {key} is {depth:g}, but a column is at most {MAX_SOIL_DEPTH:g} m "
                "deep. Give depths in metres."
            )
    return [*upper, replace(last, bottom=max(last.bottom, site.root_depth or 0))]


def build_grid(horizons: list[SoilHorizon], size: float, site: Site) -> tuple[Floats, int]:
    """The edges of the cells, and how many hold water. The rest only conduct heat.

    Cells are thinnest at the surface, of the given size from four times that depth, and thicken
    below a metre.
    """
    depths = np.linspace(0, horizons[-1].bottom, 2001)
    sizes = np.minimum(_THINNEST * (size + depths), size * np.maximum(depths, 1))
    cells_above = np.concatenate([[0], np.cumsum(np.diff(depths) / sizes[:-1])])
    edges = [0.0]
    for horizon in horizons:
        first, last = np.interp([horizon.top, horizon.bottom], depths, cells_above)
        inner = np.linspace(first, last, max(round(last - first), 1) + 1)[1:-1]
        edges += [*np.interp(inner, cells_above, depths), horizon.bottom]
    count, thickness = len(edges) - 1, float(sizes[-1])
    while edges[-1] < _STILL_DEPTH:
        thickness *= 1.6
        edges.append(edges[-1] + thickness)
    if len(edges) > MAX_CELLS:
        raise InputError(
            f"{site.path}: the soil would need over {MAX_CELLS} cells. Raise simulate.shaw.cell."
        )
    return np.array(edges), count


def layer_overlaps(edges: Floats, layers: Sequence[Layer]) -> Floats:
    """The thickness that each cell (row) shares with each layer (column)."""
    tops, bottoms = np.array(layers, float).reshape(-1, 2).T
    shared = np.minimum(edges[1:, None], bottoms) - np.maximum(edges[:-1, None], tops)
    return np.asarray(np.maximum(shared, 0))


def layer_weights(edges: Floats, layers: Sequence[Layer]) -> Floats:
    """What each cell counts for in a layer's mean. A layer below the cells has NaN."""
    reached = [
        (top, bottom) if bottom > top else (top - _PROBE_REACH, top + _PROBE_REACH)
        for top, bottom in layers
    ]
    shared = layer_overlaps(edges, reached)
    total = shared.sum(axis=0)
    return np.asarray(shared / np.where(total > 0, total, np.nan))


def horizon_edges(horizons: list[SoilHorizon]) -> Floats:
    return np.array([0.0, *(it.bottom for it in horizons)])


def _root_weights(horizons: list[SoilHorizon], edges: Floats) -> Floats:
    given = [it.root_weight for it in horizons]
    middles = (edges[1:] + edges[:-1]) / 2
    scale = max(1.0, *(it or 0.0 for it in given))
    usual = np.exp(-_ROOT_THINNING * middles)
    of_horizon = np.array(
        [usual if it is None else np.full_like(usual, it / scale) for it in given]
    )
    weights = layer_weights(horizon_edges(horizons), list(pairwise(edges)))
    return np.asarray(np.nan_to_num((weights * of_horizon).sum(axis=0)))


def fill_cells(cells: Records[Cell], edges: Floats, horizons: list[SoilHorizon]) -> None:
    """A cell across several horizons takes their mean. One below them all is like the last."""
    cells = cells[: len(edges) - 1]
    weights = layer_weights(horizon_edges(horizons), list(pairwise(edges)))
    weights[:, np.isnan(weights[0])] = np.eye(len(horizons))[:, -1:]
    cells["top"], cells["thickness"] = edges[:-1], np.diff(edges)
    cells["horizon"] = weights.argmax(axis=0)
    soils = np.array([as_record(it.hydraulics) for it in horizons])
    for name in soils.dtype.names or ():
        cells["soil"][name] = soils[name] @ weights
    cells["soil"]["conductivity"] = 1 / ((1 / soils["conductivity"]) @ weights)
    for name in ("bulk_density", "sand", "clay"):
        cells[name] = np.array([getattr(it, name) for it in horizons]) @ weights
    cells["water"] = np.array([it.initial_water for it in horizons]) @ weights
    cells["root_weight"] = _root_weights(horizons, edges)


_YEAR = 365 * DAY_SECONDS
_YEARLY_DAMPING = 2.5  # m
_COLDEST_DEPTHS = 4.0  # degC, that a record of winter alone is taken to imply
_DAYS_OF_MEMORY = 7  # that set the topsoil's first temperature
_GROUND_RATIO = 0.2  # of the soil's net radiation (Shuttleworth and Wallace 1985)
_TOP_LAYER = 0.1  # m, in the sweet-corn study
_LIMITS = ("wilting_point", "field_capacity", "saturation")
_LEAST_WATER = 1e-3  # above the residual, that a reset leaves


def _mast(site: Site) -> Records[interval.Station]:
    station = site.site
    return records(
        interval.Station,
        wind_height=station.wind_height,
        air_height=station.air_height,
        is_over_grass=station.weather_surface == "grass",
        soil_roughness=site.soil.roughness,
    )


def _take_emissivities(record: Records[Any], site: Site) -> None:
    record["leaf_emissivity"] = site.canopy.optics.leaf_emissivity
    record["soil_emissivity"] = site.canopy.optics.soil_emissivity


class Column(ABC):
    """`state` is the solver's own record, which each call of `advance` carries on from."""

    state: Records[Any]
    edges: Floats  # of the cells that hold water
    max_rows: int  # in one call

    def __init__(self, forcing: Forcing, site: Site) -> None:
        self.site, self.forcing, self.settings = site, forcing, simulation_settings(site)
        self.horizons = column_horizons(site)
        air = forcing.inputs.table["TA"].to_numpy()[: forcing.recorded_rows]
        self._recent = air[
            forcing.days.day_of_row[: forcing.recorded_rows] < _DAYS_OF_MEMORY
        ].mean()
        given = self.settings.deep_temperature
        self._deep = max(air.mean(), _COLDEST_DEPTHS) if given is None else given

    @property
    def cells(self) -> Records[Cell]:
        return np.asarray(self.state["profile"]["cells"][0, : len(self.edges) - 1])

    def _lay_out(self, edges: Floats, count: int, usual_step: int) -> None:
        self.state["max_step"] = self.settings.step or usual_step
        self.state["max_ponding"] = self.settings.ponding / MM_PER_M
        profile = self.state["profile"]
        profile["count"], profile["deep_count"] = count, len(edges) - 1
        fill_cells(profile["cells"][0], edges, self.horizons)
        memory = np.exp(-edges[:-1] / _YEARLY_DAMPING)
        # A week of cold air is no sign that the ground has long been frozen.
        top = max(self._recent, min(self._deep, 0))
        temperature = self._deep + (top - self._deep) * memory
        profile["cells"]["temperature"][0, : len(memory)] = temperature
        self.edges = edges[: count + 1]

    def soil_water(self) -> float:
        """[mm]"""
        return float(MM_PER_M * self.cells["water"] @ self.cells["thickness"])

    def depletion(self) -> float:
        """Of the root zone [mm]."""
        counted = records(interval.IntervalResult)
        over_rows(interval.compute_water_storage, counted, self.state["profile"], 0.0)
        return float(counted["depletion"][0])

    def add_water(self, layers: Sequence[Layer], changes: Floats) -> None:
        """Change each layer's water content, as far as its soil allows."""
        cells = self.cells
        shared = layer_overlaps(self.edges, layers)
        # Layers that overlap each other do not count twice.
        change = shared @ changes / np.maximum(shared.sum(axis=1), cells["thickness"])
        least = np.minimum(cells["soil"]["residual"] + _LEAST_WATER, cells["water"])
        cells["water"] = np.clip(cells["water"] + change, least, cells["soil"]["saturation"])

    def water_reader(self, layers: Sequence[Layer]) -> Callable[[Floats], Floats]:
        """What turns rows of the cells' water into rows of the layers'."""
        weights = layer_weights(self.edges, layers)
        return lambda water: water @ weights

    @abstractmethod
    def set_optics(self, site: Site) -> None:
        """Those of its canopy."""

    @abstractmethod
    def refresh_heat(self) -> float:
        """After water or temperature has been set. Returns the soil's heat [J m-2]."""

    @abstractmethod
    def advance(
        self,
        rows: slice,
        weather: Records[interval.Weather],
        cover: Records[interval.Cover],
        outcome: Records[interval.IntervalResult],
    ) -> Records[Any]:
        """Through whole days. Fills `outcome`, and returns the cells' water and temperature."""


class ShawColumn(Column):
    state: Records[shaw.Column]
    max_rows = 1000

    def __init__(self, forcing: Forcing, site: Site) -> None:
        super().__init__(forcing, site)
        own = self.settings.shaw
        self.state = records(
            shaw.Column, soil_roughness=site.soil.roughness, emissivity=site.radiometer.emissivity
        )
        self._lay_out(*build_grid(self.horizons, own.cell, site), usual_step=3600)
        self._surface = records(
            potential.Surface,
            station=_mast(site),
            leaf_resistance=own.leaf_resistance,
            soil_resistance=own.soil_resistance,
            ground_ratio=_GROUND_RATIO,
        )
        self.set_optics(site)

    def set_optics(self, site: Site) -> None:
        self._surface["optics"] = radiation.optics_record(site)
        _take_emissivities(self._surface, site)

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
        soundings = records(shaw.ProfileState, len(weather))
        over_rows(shaw.advance, self.state, weather, cover, demand, outcome, soundings)
        return soundings


class LshmColumn(Column):
    state: Records[lshm.Column]
    max_rows = 50_000

    def __init__(self, forcing: Forcing, site: Site) -> None:
        super().__init__(forcing, site)
        own = self.settings.lshm
        self.state = records(
            lshm.Column,
            station=_mast(site),
            plant_albedo=own.plant_albedo,
            canopy_resistance=own.canopy_resistance,
            thermal_inertia=site.soil.thermal_inertia,
            deep_capacity=site.soil.thermal_inertia * np.sqrt(_YEAR / (2 * np.pi)),
            surface_temperature=forcing.inputs.table["TA"].iloc[0],
            deep_temperature=self._recent,
        )
        self.state["seepage"]["power"] = own.power
        self.state["seepage"]["diffusivity"] = own.diffusivity
        self._lay_out(np.array([0.0, *self._bottoms()]), LAYERS, usual_step=900)
        self.set_optics(site)

    def set_optics(self, site: Site) -> None:
        given, usual = self.settings.lshm.soil_albedo, np.mean(site.canopy.optics.soil_reflectance)
        self.state["soil_albedo"] = usual if given is None else given
        _take_emissivities(self.state, site)

    def _bottoms(self) -> list[float]:
        """Of the topsoil, the root zone and the soil."""
        depth = self.horizons[-1].bottom
        if given := self.settings.lshm.layers:
            if abs(given[-1] - depth) > 1e-6:
                raise InputError(
                    f"{self.site.path}: simulate.lshm.layers ends at {given[-1]:g} m, but the "
                    f"soil at {depth:g} m. Make them agree."
                )
            return given
        top, roots = min(_TOP_LAYER, depth / 4), self.site.root_depth
        roots = max(roots or DEFAULT_ROOT_DEPTH, 2 * top)
        return [top, roots if roots < 0.95 * depth else (top + depth) / 2, depth]

    def water_reader(self, layers: Sequence[Layer]) -> Callable[[Floats], Floats]:
        """Within one of the three, every horizon is as wet between its own limits."""
        bounds = horizon_edges(self.horizons)
        edges = np.union1d(bounds.round(9), self.edges.round(9))
        pieces, in_layer = list(pairwise(edges)), layer_weights(edges, layers)
        cell_of = layer_weights(self.edges, pieces).argmax(axis=0)
        soils = [
            self.horizons[it].hydraulics for it in layer_weights(bounds, pieces).argmax(axis=0)
        ]
        own = [[0, *(getattr(soil, it) for it in _LIMITS)] for soil in soils]
        mean = [[0, *(self.cells["soil"][it][cell] for it in _LIMITS)] for cell in cell_of]

        def read(water: Floats) -> Floats:
            found = map(np.interp, water.T[cell_of], mean, own)
            return np.asarray(np.column_stack(list(found)) @ in_layer)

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
        soundings = records(lshm.ProfileState, len(weather))
        over_rows(lshm.advance, self.state, weather, cover, outcome, soundings)
        return soundings


COLUMN_MODELS: dict[str, type[ShawColumn | LshmColumn]] = {"shaw": ShawColumn, "lshm": LshmColumn}
