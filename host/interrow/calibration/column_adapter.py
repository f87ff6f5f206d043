"""The soil-plant column and its crop, beside what was measured."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from interrow.calibration.adapter import OF_CHECKING, Subject
from interrow.errors import InputError, suggestion
from interrow.inputs import canopy
from interrow.inputs.table import Inputs
from interrow.models.scores import DAYTIME_SUNLIGHT
from interrow.pipeline.load import with_canopy_and_sky
from interrow.simulation.forcing import Forcing
from interrow.simulation.pairs import modelled_column, pairs_of
from interrow.simulation.run import Trial
from interrow.simulation.setup import make_ready
from interrow.simulation.weather import with_settings
from interrow.site.calibrate import Target
from interrow.site.file import Site
from interrow.site.keys import Key

_OF_FORCING = (*OF_CHECKING, "simulate.rain_hours")
_OF_SIZE = {*canopy.KEYS.values(), "base_temperature"}
_HARVESTED = ("BIOMASS", "GRAIN")
_ROW = ["VARIABLE", "PERIOD", "TOP", "BOTTOM", "TIME"]


def _numbered(pairs: pd.DataFrame) -> pd.DataFrame:
    """Indexed by what tells a row from any other, replicates included."""
    names = pairs[_ROW].fillna({"TOP": -1.0, "BOTTOM": -1.0})
    return pairs.set_index(pd.MultiIndex.from_frame(names.assign(N=names.groupby(_ROW).cumcount())))


class ColumnSubject(Subject):
    def __init__(
        self,
        model: str,
        table: pd.DataFrame,
        site: Site,
        keys: Sequence[Key],
        targets: list[Target],
        observations: pd.DataFrame,
    ) -> None:
        super().__init__(model, table, site, keys)
        self._observations = observations
        self._given, self._forcing = self._prepare(self.table, site)
        trial = self._trial(site)
        self.notes += trial.warnings
        if trial.settings.reset:
            self.notes.append("With simulate.reset, each score is only of the days since a reset.")
        pairs = _numbered(pairs_of(trial))
        self.targets = targets or self._usual_targets(trial, pairs)
        self._rows = [
            self._rows_of(it, trial, pairs, f"{site.path}: calibrate.targets[{number}]")
            for number, it in enumerate(self.targets)
        ]

    @staticmethod
    def _prepare(table: pd.DataFrame, site: Site) -> tuple[pd.DataFrame, Forcing]:
        without_files = with_settings(site, forecast=None).model_copy(update={"observations": []})
        given, forcing, _ = make_ready(with_canopy_and_sky(table, site), without_files)
        return given.table, forcing

    def _trial(self, site: Site) -> Trial:
        site = with_settings(site, model=self.model)
        given, forcing = self._given, self._forcing
        if self.varies(*_OF_FORCING) or any(key[-1] in _OF_SIZE for key in self.keys):
            given, forcing = self._prepare(self.table_for(site), site)
        forcing = replace(forcing, inputs=Inputs(forcing.inputs.table, site))
        return Trial(Inputs(given, site), forcing, self._observations)

    def _usual_targets(self, trial: Trial, pairs: pd.DataFrame) -> list[Target]:
        variables = list(dict.fromkeys(pairs["VARIABLE"]))
        is_measured = trial.given.choose("ET") or (self._observations["VARIABLE"] == "ET").any()
        # Otherwise it is only the sum of LE, which would count twice.
        return [Target(variable=it) for it in variables if it != "ET" or is_measured]

    @staticmethod
    def _rows_of(
        target: Target, trial: Trial, pairs: pd.DataFrame, key: str
    ) -> pd.DataFrame | None:
        if target.modelled:
            raise InputError(f"{key} has modelled, which a soil column does not take. Drop it.")
        rows = pairs[pairs["VARIABLE"] == target.variable]
        if rows.empty and not (target.depths or target.daytime):
            if modelled_column(trial, target.variable):
                return None
            measured = dict.fromkeys(pairs["VARIABLE"])
            raise InputError(
                f"{key}: there is no measured {target.variable} within the simulation, that "
                f"it also models. {suggestion(target.variable, measured)}"
            )
        if target.depths:
            rows = rows[(rows["TOP"] >= target.depths[0]) & (rows["BOTTOM"] <= target.depths[1])]
        if target.daytime:
            weather = trial.forcing.inputs
            lit = weather.table.index[weather.column("SW_IN") > DAYTIME_SUNLIGHT]
            rows = rows[(rows["PERIOD"] == "all") & rows["TIME"].isin(lit)]
        inside = rows["TIME"].mask(rows["PERIOD"] == "all", rows["TIME"] - pd.Timedelta(seconds=1))
        return rows[["TIME", "TOP", "BOTTOM", "MEASURED"]].assign(DAY=inside.dt.normalize())

    @staticmethod
    def _unmeasured(target: Target, trial: Trial) -> pd.DataFrame:
        values = trial.daily[str(modelled_column(trial, target.variable))]
        if target.variable in _HARVESTED:
            values = values.fillna(0).cummax().tail(1)
        found = pd.DataFrame({"TIME": values.index, "DAY": values.index, "MODELLED": values})
        return found.assign(TOP=np.nan, BOTTOM=np.nan, MEASURED=np.nan)

    def pairs(self, site: Site) -> list[pd.DataFrame]:
        trial = self._trial(site)
        modelled = _numbered(pairs_of(trial))["MODELLED"]
        return [
            self._unmeasured(target, trial)
            if rows is None
            else rows.assign(MODELLED=modelled.reindex(rows.index).to_numpy())
            for target, rows in zip(self.targets, self._rows, strict=True)
        ]
