"""The models of `interrow run`, one at a time, beside what was measured."""

from collections import ChainMap
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from interrow.calibration.adapter import PREPROCESSING_PREFIXES, ModelAdapter
from interrow.errors import InputError, UnmetNeedError, suggest_name
from interrow.gapfill.fill import fill_gaps
from interrow.inputs import canopy, daily
from interrow.inputs.table import Inputs
from interrow.models import calorimetry
from interrow.models.base import ModelSpec, Tables
from interrow.models.scores import DAYTIME_MIN_SW_IN
from interrow.pipeline.load import add_canopy_and_longwave
from interrow.pipeline.registry import MODELS
from interrow.pipeline.runner import ModelRunner, columns_of, join_columns
from interrow.qc.screening import screen_table
from interrow.site.calibrate import Target
from interrow.site.file import Site
from interrow.site.keys import SettingKey
from interrow.variables import ENERGY_FLUXES, WATER_USE_VARIABLES

_SURFACE_FLUX = {"calorimetry": "G0", "sections": "G0_INTERROW"}


def _daily_table(runner: ModelRunner, model: ModelSpec) -> pd.DataFrame:
    """Return the daily sums of a model that the runner has run, with its own daily columns."""
    sums = daily.aggregate_days(runner.inputs_with_results(), model.suffixes)
    return join_columns(sums, columns_of(runner.tables[model.name].daily))


class PipelineAdapter(ModelAdapter):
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
        self._checked = self._check(self.table, site, self.notes)
        inputs = Inputs(add_canopy_and_longwave(self._checked, site), site)
        runner, spec = ModelRunner(inputs), MODELS[model]
        for name in list(MODELS)[: list(MODELS).index(model)] if spec.reads_earlier_models else []:
            runner.try_run(MODELS[name])
        earlier, runner.notes = dict(runner.tables), []
        try:
            own = runner.run(spec)
        except UnmetNeedError as error:
            raise InputError(f'{site.path}: the model "{model}" cannot run. {error}') from None
        self.notes += runner.notes
        self._steps = self._needed(inputs, earlier, own)
        # The pits are a measurement, to every model but their own.
        pits = ModelRunner(inputs)
        if spec is not calorimetry.MODEL:
            pits.try_run(calorimetry.MODEL)
        seen, taken = pits.inputs_with_results(), set(runner.columns_used[model].values())
        self.targets = targets or self._usual_targets(seen, own, taken, observations)
        self._columns: list[str] = []
        self._rows: list[pd.DataFrame] = []
        self._daily = {*map(str, own.daily), *self._sums(own)}
        for number, target in enumerate(self.targets):
            key = f"{site.path}: calibrate.targets[{number}]"
            self._columns.append(column := self._modelled_column(target, own, key))
            if target.depths:
                raise InputError(f"{key} has depths, which only a soil column has. Drop them.")
            if column in self._daily:
                self._rows.append(self._days(seen, target, observations))
            else:
                self._rows.append(self._intervals(seen, target, taken, key))

    @staticmethod
    def _check(table: pd.DataFrame, site: Site, notes: list[str]) -> pd.DataFrame:
        screening = screen_table(add_canopy_and_longwave(table, site), site)
        completion = fill_gaps(screening.table, site)
        notes += [it.message for it in sorted(screening.issues + completion.issues, reverse=True)]
        made = [it for it in canopy.SITE_KEYS if it not in table]  # each run makes its own
        return completion.table.drop(columns=made, errors="ignore")

    def _needed(self, inputs: Inputs, earlier: dict[str, Tables], own: Tables) -> list[str]:
        """Return the earlier models that must run before this one on every evaluation.

        They are the ones whose columns change its result, or all if any of those reads others.
        """
        needed = {name: columns_of(tables.intervals) for name, tables in earlier.items()}
        for name in earlier:
            rest = ChainMap(*(columns for other, columns in needed.items() if other != name))
            with suppress(UnmetNeedError):
                result = MODELS[self.model].compute(inputs.view(join_columns(inputs.table, rest)))
                if result.intervals.equals(own.intervals) and result.daily.equals(own.daily):
                    del needed[name]
        is_chain = any(MODELS[name].reads_earlier_models for name in needed)
        return list(earlier if is_chain else needed)

    def _estimates(self, variable: str, columns: Sequence[str]) -> list[str]:
        starts = (variable, "G", "G0") if variable in ("G", "G0") else (variable,)
        names = [f"{start}_{it}" for it in MODELS[self.model].suffixes for start in starts]
        if variable in ("G", "G0") and self.model in _SURFACE_FLUX:
            names.append(_SURFACE_FLUX[self.model])
        return [it for it in names if it in columns]

    def _sums(self, own: Tables) -> list[str]:
        """The daily water use that its intervals give."""
        return [
            f"{depth}_{ending}"
            for ending in MODELS[self.model].suffixes
            for flux, depth in daily.DEPTH_BY_FLUX.items()
            if f"{flux}_{ending}" in own.intervals or f"{depth}_{ending}" in own.intervals
        ]

    def _usual_targets(
        self, seen: Inputs, own: Tables, taken: set[str], observations: pd.DataFrame
    ) -> list[Target]:
        measured = {it: seen.find_column(it) for it in (*ENERGY_FLUXES, *WATER_USE_VARIABLES)}
        measured |= {it: it for it in WATER_USE_VARIABLES if (observations["VARIABLE"] == it).any()}
        if not measured["G"] and "G0" in seen.table:
            measured["G0"] = "G0"
        columns = [*own.intervals.columns, *own.daily.columns, *self._sums(own)]
        if not self._estimates("LE", columns):
            measured["ET"] = measured["ET"] or measured["LE"]
        return [
            Target(variable=variable)
            for variable, column in measured.items()
            if column and column not in taken and self._estimates(variable, columns)
        ]

    def _modelled_column(self, target: Target, own: Tables, key: str) -> str:
        columns = [
            str(name)
            for part in (own.intervals, own.daily)
            for name, it in part.items()
            if it.dtype.kind == "f"
        ]
        columns += self._sums(own)
        if target.modelled in columns:
            return str(target.modelled)
        if not target.modelled:
            base = target.variable
            while base:  # LE_CORR and G_1_1_1 are LE and G
                if found := self._estimates(base, columns):
                    return found[0]
                base = base.rpartition("_")[0]
        raise InputError(
            f'{key}: "{self.model}" gives no {target.modelled or target.variable}. Name one of '
            f"its columns as modelled. {suggest_name(target.modelled or target.variable, columns)}"
        )

    @staticmethod
    def _days(seen: Inputs, target: Target, observations: pd.DataFrame) -> pd.DataFrame:
        days = daily.aggregate_days(seen, [])
        for model in MODELS.values():
            if model.is_reference_measurement and target.variable.endswith(model.suffixes):
                with suppress(UnmetNeedError):
                    (runner := ModelRunner(seen)).run(model)
                    days = _daily_table(runner, model)
        own = observations[observations["VARIABLE"] == target.variable]
        noted = own.groupby("DATE")["MEASURED"].mean().reindex(days.index)
        measured = noted.fillna(days[target.variable]) if target.variable in days else noted
        return pd.DataFrame({"TIME": days.index, "DAY": days.index, "MEASURED": measured})

    @staticmethod
    def _intervals(seen: Inputs, target: Target, taken: set[str], key: str) -> pd.DataFrame:
        column = (
            target.variable if target.variable in seen.table else seen.find_column(target.variable)
        )
        if column in taken:
            raise InputError(
                f"{key}: {column} is an input of the model, so cannot judge it. Drop the target, "
                "or have the model do without it."
            )
        measured = seen.column(column) if column else np.nan
        day = seen.midpoints.astype("datetime64[D]").astype("datetime64[us]")
        rows = seen.make_frame({"MEASURED": np.zeros(len(seen)) + measured})
        rows = rows.assign(TIME=rows.index, DAY=day)
        return rows[seen.required("SW_IN") > DAYTIME_MIN_SW_IN] if target.daytime else rows

    def compute_pairs(self, site: Site) -> list[pd.DataFrame]:
        table = self._checked
        if self.varies_any(*PREPROCESSING_PREFIXES):
            table = self._check(self.table_for(site), site, [])
        runner = ModelRunner(Inputs(add_canopy_and_longwave(table, site), site))
        for name in self._steps:
            runner.run(MODELS[name])
        own = runner.run(model := MODELS[self.model])
        days = _daily_table(runner, model) if self._daily & {*self._columns} else own.daily
        return [
            rows.assign(
                TOP=np.nan,
                BOTTOM=np.nan,
                MODELLED=(days if column in self._daily else own.intervals)[column],
            )
            for column, rows in zip(self._columns, self._rows, strict=True)
        ]
