"""One run of a soil column on prepared weather. Nothing here reads or writes a file."""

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

_MAX_PLOTTED_LAYERS = 40


class ColumnRun:
    """A finished run of a soil column. Constructing one runs the model.

    `measured` is the checked table of measurements, and its site supplies the settings. One forcing
    may serve many runs.
    """

    def __init__(self, measured: Inputs, forcing: Forcing, observations: pd.DataFrame) -> None:
        self.measured, self.forcing, self.observations = measured, forcing, observations
        self.site, self.settings = measured.site, simulation_settings(measured.site)
        self.model = self.settings.model.upper()
        self.notes: list[str] = []
        self.readings = measurements.observed_readings(observations, forcing)
        self.probes = measurements.probe_series(measured, forcing, self.notes)
        self.column = COLUMN_MODELS[self.settings.model](forcing, self.site)
        self.vegetation = build_vegetation(self.column)

        tops = [horizon.top for horizon in self.column.horizons]
        bottoms = [horizon.bottom for horizon in self.site.soil.horizons]
        self.horizons: list[columns.Layer] = list(zip(tops, bottoms, strict=True))
        edges = self.column.edges.tolist()
        edges = [*edges[: -1 : len(edges) // _MAX_PLOTTED_LAYERS + 1], edges[-1]]
        self.plotted_layers: list[columns.Layer] = list(pairwise(edges))
        layers = [
            *self.horizons,
            *self.plotted_layers,
            *(reading.layer for reading in self.readings),
        ]
        layers += [probe.layer for probe in self.probes]
        self.trajectory = run_trajectory(
            self.column, self.vegetation, list(dict.fromkeys(layers)), self._resets()
        )

    def _resets(self) -> list[measurements.SoilReading]:
        """Return the readings of soil water that the column is to be reset to."""
        if not self.settings.reset:
            return []
        readings = [reading for reading in self.readings if reading.variable == "SWC"]
        readings += measurements.daily_water_readings(self.probes, self.forcing)
        soil_depth = self.column.edges[-1]
        readings = [reading for reading in readings if reading.reset_layer[0] < soil_depth]
        if not readings:
            raise InputError(
                f"{self.site.path}: there is no measured soil water within the simulation to "
                "reset from. Check its dates and depths, or add SWC by --measured or "
                "[[observations]], or [[soil.probes]] with water."
            )
        return readings

    @cached_property
    def warnings(self) -> list[str]:
        """Every warning of the run, without repeats."""
        notes = diagnostics.diagnose_site(self.column, self.trajectory)
        notes += diagnostics.diagnose_observations(
            self.observations, self.column, self.daily.columns
        )
        notes += self.forcing.warnings + self.notes + self.vegetation.notes
        notes += harvest_warnings(self.harvests)
        if self.trajectory.irrigator:
            notes += self.trajectory.irrigator.notes
        return list(dict.fromkeys(notes))

    @cached_property
    def harvests(self) -> list[Harvest]:
        """The outcome of each crop of a rotation. It is empty for one prescribed canopy."""
        if isinstance(self.vegetation, Rotation):
            return summarise_harvests(self.vegetation, self.trajectory, self.forcing)
        return []

    @property
    def root_depth(self) -> float:
        """The greatest depth of the roots [m]."""
        return self.site.root_depth or min(columns.DEFAULT_ROOT_DEPTH, self.column.edges[-1])

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """The table of weather and results for each interval."""
        at_probes = {
            probe.name: self.trajectory.soil_series(probe.variable, probe.layer)
            for probe in self.probes
        }
        return tables.interval_table(self.trajectory, self.forcing, self.model, at_probes)

    @cached_property
    def daily(self) -> pd.DataFrame:
        """The table of results for each day."""
        extra_columns, irrigator = self.vegetation.daily_columns(), self.trajectory.irrigator
        extra_columns |= irrigator.daily_columns() if irrigator else {}
        return tables.daily_table(self.trajectory, self.forcing, self.model, extra_columns)

    @cached_property
    def profile(self) -> pd.DataFrame:
        """The table of each horizon's daily mean water content and temperature."""
        return tables.profile_table(self.trajectory, self.forcing, self.horizons)
