"""The soil-plant column and its crop, beside what was measured."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from interrow.calibration.adapter import PREPROCESSING_PREFIXES, ModelAdapter
from interrow.errors import InputError, suggest_name
from interrow.inputs import canopy
from interrow.inputs.table import Inputs
from interrow.models.scores import DAYTIME_MIN_SW_IN
from interrow.pipeline.load import add_canopy_and_longwave
from interrow.simulation.forcing import Forcing
from interrow.simulation.pairs import modelled_column, pair_measurements
from interrow.simulation.run import ColumnRun
from interrow.simulation.setup import prepare_inputs
from interrow.simulation.weather import with_settings
from interrow.site.calibrate import Target
from interrow.site.file import Site
from interrow.site.keys import SettingKey

_OF_FORCING = (*PREPROCESSING_PREFIXES, "simulate.rain_hours")
_OF_SIZE = {*canopy.SITE_KEYS.values(), "base_temperature"}
_HARVESTED = ("BIOMASS", "GRAIN")
_ROW = ["VARIABLE", "PERIOD", "TOP", "BOTTOM", "TIME"]


def _numbered(pairs: pd.DataFrame) -> pd.DataFrame:
    """Indexed by what tells a row from any other, replicates included."""
    names = pairs[_ROW].fillna({"TOP": -1.0, "BOTTOM": -1.0})
    return pairs.set_index(pd.MultiIndex.from_frame(names.assign(N=names.groupby(_ROW).cumcount())))


class ColumnAdapter(ModelAdapter):
    def __init__(
        self,
        model: str,
        table: pd.DataFrame,
        site: Site,
        keys: Sequence[SettingKey],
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
        pairs = _numbered(pair_measurements(trial))
        self.targets = targets or self._usual_targets(trial, pairs)
        self._rows = [
            self._rows_of(it, trial, pairs, f"{site.path}: calibrate.targets[{number}]")
            for number, it in enumerate(self.targets)
        ]

    @staticmethod
    def _prepare(table: pd.DataFrame, site: Site) -> tuple[pd.DataFrame, Forcing]:
        without_files = with_settings(site, forecast=None).model_copy(update={"observations": []})
        given, forcing, _ = prepare_inputs(add_canopy_and_longwave(table, site), without_files)
        return given.table, forcing

    def _trial(self, site: Site) -> ColumnRun:
        site = with_settings(site, model=self.model)
        given, forcing = self._given, self._forcing
        if self.varies_any(*_OF_FORCING) or any(key[-1] in _OF_SIZE for key in self.keys):
            given, forcing = self._prepare(self.table_for(site), site)
        forcing = replace(forcing, inputs=Inputs(forcing.inputs.table, site))
        return ColumnRun(Inputs(given, site), forcing, self._observations)

    def _usual_targets(self, trial: ColumnRun, pairs: pd.DataFrame) -> list[Target]:
        variables = list(dict.fromkeys(pairs["VARIABLE"]))
        is_measured = (
            trial.measured.find_column("ET") or (self._observations["VARIABLE"] == "ET").any()
        )
        # Otherwise it is only the sum of LE, which would count twice.
        return [Target(variable=it) for it in variables if it != "ET" or is_measured]

    @staticmethod
    def _rows_of(
        target: Target, trial: ColumnRun, pairs: pd.DataFrame, key: str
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
                f"it also models. {suggest_name(target.variable, measured)}"
            )
        if target.depths:
            rows = rows[(rows["TOP"] >= target.depths[0]) & (rows["BOTTOM"] <= target.depths[1])]
        if target.daytime:
            weather = trial.forcing.inputs
            lit = weather.table.index[weather.column("SW_IN") > DAYTIME_MIN_SW_IN]
            rows = rows[(rows["PERIOD"] == "all") & rows["TIME"].isin(lit)]
        inside = rows["TIME"].mask(rows["PERIOD"] == "all", rows["TIME"] - pd.Timedelta(seconds=1))
        return rows[["TIME", "TOP", "BOTTOM", "MEASURED"]].assign(DAY=inside.dt.normalize())

    @staticmethod
    def _unmeasured(target: Target, trial: ColumnRun) -> pd.DataFrame:
        values = trial.daily[str(modelled_column(trial, target.variable))]
        if target.variable in _HARVESTED:
            values = values.fillna(0).cummax().tail(1)
        found = pd.DataFrame({"TIME": values.index, "DAY": values.index, "MODELLED": values})
        return found.assign(TOP=np.nan, BOTTOM=np.nan, MEASURED=np.nan)

    def compute_pairs(self, site: Site) -> list[pd.DataFrame]:
        trial = self._trial(site)
        modelled = _numbered(pair_measurements(trial))["MODELLED"]
        return [
            self._unmeasured(target, trial)
            if rows is None
            else rows.assign(MODELLED=modelled.reindex(rows.index).to_numpy())
            for target, rows in zip(self.targets, self._rows, strict=True)
        ]
