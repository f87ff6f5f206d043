"""One run of a column on weather that is ready. It reads and writes no file."""

from functools import cached_property
from itertools import pairwise

import pandas as pd

from interrow.errors import InputError
from interrow.inputs.table import Inputs
from interrow.simulation import columns, diagnostics, measurements, tables
from interrow.simulation.columns import COLUMNS
from interrow.simulation.forcing import Forcing
from interrow.simulation.rotation import Rotation, stand_of
from interrow.simulation.stepping import run_course
from interrow.simulation.tables import Harvest, cautions, harvests_of
from interrow.simulation.weather import settings_of

_DRAWN_LAYERS = 40


class Trial:
    """The site is that of `given`, the table that was measured. Forcing may serve many trials."""

    def __init__(self, given: Inputs, forcing: Forcing, observations: pd.DataFrame) -> None:
        self.given, self.forcing, self.observations = given, forcing, observations
        self.site, self.settings = given.site, settings_of(given.site)
        self.model = self.settings.model.upper()
        self.notes: list[str] = []
        self.readings = measurements.observed(observations, forcing)
        self.probes = measurements.probed(given, forcing, self.notes)
        self.column = COLUMNS[self.settings.model](forcing, self.site)
        self.stand = stand_of(self.column)

        tops = [it.top for it in self.column.horizons]
        bottoms = [it.bottom for it in self.site.soil.horizons]
        self.horizons: list[columns.Layer] = list(zip(tops, bottoms, strict=True))
        edges = self.column.edges.tolist()
        edges = [*edges[: -1 : len(edges) // _DRAWN_LAYERS + 1], edges[-1]]
        self.drawn: list[columns.Layer] = list(pairwise(edges))
        layers = [*self.horizons, *self.drawn, *(it.layer for it in self.readings)]
        layers += [it.layer for it in self.probes]
        self.course = run_course(
            self.column, self.stand, list(dict.fromkeys(layers)), self._resets()
        )

    def _resets(self) -> list[measurements.SoilReading]:
        if not self.settings.reset:
            return []
        found = [it for it in self.readings if it.variable == "SWC"]
        found += measurements.daily_water(self.probes, self.forcing)
        if not (found := [it for it in found if it.stands_for[0] < self.column.edges[-1]]):
            raise InputError(
                f"{self.site.path}: there is no measured soil water within the simulation to "
                "reset from. Check its dates and depths, or add SWC by --measured or "
                "[[observations]], or [[soil.probes]] with water."
            )
        return found

    @cached_property
    def warnings(self) -> list[str]:
        notes = diagnostics.of_site(self.column, self.course)
        notes += diagnostics.of_observations(self.observations, self.column, self.daily.columns)
        notes += self.forcing.warnings + self.notes + self.stand.notes + cautions(self.harvests)
        return list(
            dict.fromkeys(notes + (self.course.waterer.notes if self.course.waterer else []))
        )

    @cached_property
    def harvests(self) -> list[Harvest]:
        if isinstance(self.stand, Rotation):
            return harvests_of(self.stand, self.course, self.forcing)
        return []

    @property
    def root_depth(self) -> float:
        """At its deepest."""
        return self.site.root_depth or min(columns.USUAL_ROOT_DEPTH, self.column.edges[-1])

    @cached_property
    def intervals(self) -> pd.DataFrame:
        at_probes = {it.name: self.course.at(it.variable, it.layer) for it in self.probes}
        return tables.intervals(self.course, self.forcing, self.model, at_probes)

    @cached_property
    def daily(self) -> pd.DataFrame:
        more, waterer = self.stand.daily_columns(), self.course.waterer
        more |= waterer.daily_columns() if waterer else {}
        return tables.daily(self.course, self.forcing, self.model, more)

    @cached_property
    def profile(self) -> pd.DataFrame:
        return tables.profile(self.course, self.forcing, self.horizons)
