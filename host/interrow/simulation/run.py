"""One run of a column on weather that is ready. It reads and writes no file."""

from functools import cached_property
from itertools import pairwise

import pandas as pd

from interrow.errors import InputError
from interrow.inputs.table import Inputs
from interrow.simulation import columns, diagnostics, measurements, tables
from interrow.simulation.columns import COLUMN_MODELS
from interrow.simulation.forcing import Forcing
from interrow.simulation.rotation import Rotation, build_vegetation
from interrow.simulation.stepping import run_trajectory
from interrow.simulation.tables import Harvest, harvest_warnings, summarise_harvests
from interrow.simulation.weather import simulation_settings

_DRAWN_LAYERS = 40


class ColumnRun:
    """The site is that of `given`, the table that was measured. Forcing may serve many trials."""

    def __init__(self, given: Inputs, forcing: Forcing, observations: pd.DataFrame) -> None:
        self.measured, self.forcing, self.observations = given, forcing, observations
        self.site, self.settings = given.site, simulation_settings(given.site)
        self.model = self.settings.model.upper()
        self.notes: list[str] = []
        self.readings = measurements.observed_readings(observations, forcing)
        self.probes = measurements.probe_series(given, forcing, self.notes)
        self.column = COLUMN_MODELS[self.settings.model](forcing, self.site)
        self.vegetation = build_vegetation(self.column)

        tops = [it.top for it in self.column.horizons]
        bottoms = [it.bottom for it in self.site.soil.horizons]
        self.horizons: list[columns.Layer] = list(zip(tops, bottoms, strict=True))
        edges = self.column.edges.tolist()
        edges = [*edges[: -1 : len(edges) // _DRAWN_LAYERS + 1], edges[-1]]
        self.plotted_layers: list[columns.Layer] = list(pairwise(edges))
        layers = [*self.horizons, *self.plotted_layers, *(it.layer for it in self.readings)]
        layers += [it.layer for it in self.probes]
        self.trajectory = run_trajectory(
            self.column, self.vegetation, list(dict.fromkeys(layers)), self._resets()
        )

    def _resets(self) -> list[measurements.SoilReading]:
        if not self.settings.reset:
            return []
        found = [it for it in self.readings if it.variable == "SWC"]
        found += measurements.daily_water_readings(self.probes, self.forcing)
        if not (found := [it for it in found if it.reset_layer[0] < self.column.edges[-1]]):
            raise InputError(
                f"{self.site.path}: there is no measured soil water within the simulation to "
                "reset from. Check its dates and depths, or add SWC by --measured or "
                "[[observations]], or [[soil.probes]] with water."
            )
        return found

    @cached_property
    def warnings(self) -> list[str]:
        notes = diagnostics.diagnose_site(self.column, self.trajectory)
        notes += diagnostics.diagnose_observations(
            self.observations, self.column, self.daily.columns
        )
        notes += (
            self.forcing.warnings
            + self.notes
            + self.vegetation.notes
            + harvest_warnings(self.harvests)
        )
        return list(
            dict.fromkeys(
                notes + (self.trajectory.irrigator.notes if self.trajectory.irrigator else [])
            )
        )

    @cached_property
    def harvests(self) -> list[Harvest]:
        if isinstance(self.vegetation, Rotation):
            return summarise_harvests(self.vegetation, self.trajectory, self.forcing)
        return []

    @property
    def root_depth(self) -> float:
        """At its deepest."""
        return self.site.root_depth or min(columns.DEFAULT_ROOT_DEPTH, self.column.edges[-1])

    @cached_property
    def intervals(self) -> pd.DataFrame:
        at_probes = {
            it.name: self.trajectory.soil_series(it.variable, it.layer) for it in self.probes
        }
        return tables.interval_table(self.trajectory, self.forcing, self.model, at_probes)

    @cached_property
    def daily(self) -> pd.DataFrame:
        more, waterer = self.vegetation.daily_columns(), self.trajectory.irrigator
        more |= waterer.daily_columns() if waterer else {}
        return tables.daily_table(self.trajectory, self.forcing, self.model, more)

    @cached_property
    def profile(self) -> pd.DataFrame:
        return tables.profile_table(self.trajectory, self.forcing, self.horizons)
