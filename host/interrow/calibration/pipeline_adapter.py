"""The adapter that lets a calibration run any one model of `interrow run`."""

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
from interrow.variables import ENERGY_FLUXES, WATER_USE_VARIABLES

_SURFACE_FLUX_COLUMNS = {"calorimetry": "G0", "sections": "G0_INTERROW"}


def _daily_table(runner: ModelRunner, model: ModelSpec) -> pd.DataFrame:
    """Return the daily sums of a model that the runner has run, with its own daily columns."""
    sums = daily.aggregate_days(runner.inputs_with_results(), model.suffixes)
    return join_columns(sums, columns_of(runner.tables[model.name].daily))


class PipelineAdapter(ModelAdapter):
    """One model of the registry, paired with its measurements."""

    def _set_up(self, site: Site) -> None:
        model, observations = self.model, self.observations
        self._checked = self._check_and_fill(self.table, site, self.notes)
        inputs = Inputs(add_canopy_and_longwave(self._checked, site), site)
        runner, spec = ModelRunner(inputs), MODELS[model]
        for name in list(MODELS)[: list(MODELS).index(model)] if spec.reads_earlier_models else []:
            runner.try_run(MODELS[name])
        earlier, runner.notes = dict(runner.tables), []
        try:
            results = runner.run(spec)
        except UnmetNeedError as error:
            raise InputError(f'{site.path}: the model "{model}" cannot run. {error}') from None
        self.notes += runner.notes
        self._earlier_models = self._prerequisites(inputs, earlier, results)
        # The pits' soil heat flux counts as a measurement, except for calorimetry itself.
        pits = ModelRunner(inputs)
        if spec is not calorimetry.MODEL:
            pits.try_run(calorimetry.MODEL)
        measurements, input_columns = (
            pits.inputs_with_results(),
            set(runner.columns_used[model].values()),
        )
        self.targets = self.targets or self._default_targets(
            measurements, results, input_columns, observations
        )
        self._target_columns: list[str] = []
        self._rows: list[pd.DataFrame] = []
        self._daily_columns = {*map(str, results.daily), *self._daily_sum_columns(results)}
        for number, target in enumerate(self.targets):
            key = f"{site.path}: calibrate.targets[{number}]"
            self._target_columns.append(column := self._modelled_column(target, results, key))
            if target.depths:
                raise InputError(f"{key} has depths, which only a soil column has. Drop them.")
            if column in self._daily_columns:
                self._rows.append(self._daily_rows(measurements, target, observations))
            else:
                self._rows.append(self._interval_rows(measurements, target, input_columns, key))

    @staticmethod
    def _check_and_fill(table: pd.DataFrame, site: Site, notes: list[str]) -> pd.DataFrame:
        screening = screen_table(add_canopy_and_longwave(table, site), site)
        filled = fill_gaps(screening.table, site)
        notes += [issue.message for issue in sorted(screening.issues + filled.issues, reverse=True)]
        # Each run derives these columns from its own settings.
        derived = [name for name in canopy.SITE_KEYS if name not in table]
        return filled.table.drop(columns=derived, errors="ignore")

    def _prerequisites(
        self, inputs: Inputs, earlier: dict[str, Tables], results: Tables
    ) -> list[str]:
        """Return the earlier models that must run before this one on every evaluation.

        They are the models whose columns change its result. If one of those in turn reads earlier
        models, all are kept, because it may depend on any of them.
        """
        needed = {name: columns_of(tables.intervals) for name, tables in earlier.items()}
        for name in earlier:
            rest = {
                column: values
                for other, columns in needed.items()
                if other != name
                for column, values in columns.items()
            }
            with suppress(UnmetNeedError):
                result = MODELS[self.model].compute(inputs.view(join_columns(inputs.table, rest)))
                if result.intervals.equals(results.intervals) and result.daily.equals(
                    results.daily
                ):
                    del needed[name]
        is_chain = any(MODELS[name].reads_earlier_models for name in needed)
        return list(earlier if is_chain else needed)

    def _columns_estimating(self, variable: str, columns: Sequence[str]) -> list[str]:
        """Return those of `columns` that are the model's estimates of a variable."""
        prefixes = (variable, "G", "G0") if variable in ("G", "G0") else (variable,)
        names = [
            f"{prefix}_{suffix}" for suffix in MODELS[self.model].suffixes for prefix in prefixes
        ]
        if variable in ("G", "G0") and self.model in _SURFACE_FLUX_COLUMNS:
            names.append(_SURFACE_FLUX_COLUMNS[self.model])
        return [name for name in names if name in columns]

    def _daily_sum_columns(self, results: Tables) -> list[str]:
        """Return the names of the daily depths of water that the model's intervals add up to."""
        return [
            f"{depth}_{suffix}"
            for suffix in MODELS[self.model].suffixes
            for flux, depth in daily.DEPTH_BY_FLUX.items()
            if f"{flux}_{suffix}" in results.intervals or f"{depth}_{suffix}" in results.intervals
        ]

    def _default_targets(
        self,
        measurements: Inputs,
        results: Tables,
        input_columns: set[str],
        observations: pd.DataFrame,
    ) -> list[Target]:
        """Return a target for each measured variable that the model estimates and does not read."""
        measured = {
            name: measurements.find_column(name) for name in (*ENERGY_FLUXES, *WATER_USE_VARIABLES)
        }
        measured |= {
            name: name for name in WATER_USE_VARIABLES if (observations["VARIABLE"] == name).any()
        }
        if not measured["G"] and "G0" in measurements.table:
            measured["G0"] = "G0"
        columns = [
            *results.intervals.columns,
            *results.daily.columns,
            *self._daily_sum_columns(results),
        ]
        if not self._columns_estimating("LE", columns):
            measured["ET"] = measured["ET"] or measured["LE"]
        return [
            Target(variable=variable)
            for variable, column in measured.items()
            if column
            and column not in input_columns
            and self._columns_estimating(variable, columns)
        ]

    def _modelled_column(self, target: Target, results: Tables, key: str) -> str:
        """Return the name of the model's column that a target is compared with."""
        columns = [
            str(name)
            for table in (results.intervals, results.daily)
            for name, values in table.items()
            if values.dtype.kind == "f"
        ]
        columns += self._daily_sum_columns(results)
        if target.modelled in columns:
            return str(target.modelled)
        if not target.modelled:
            base = target.variable
            while base:  # LE_CORR and G_1_1_1 are LE and G
                if estimates := self._columns_estimating(base, columns):
                    return estimates[0]
                base = base.rpartition("_")[0]
        raise InputError(
            f'{key}: "{self.model}" gives no {target.modelled or target.variable}. Name one of '
            f"its columns as modelled. {suggest_name(target.modelled or target.variable, columns)}"
        )

    @staticmethod
    def _daily_rows(
        measurements: Inputs, target: Target, observations: pd.DataFrame
    ) -> pd.DataFrame:
        """Return a target's daily measurements. An observation overrides the table's sum."""
        days = daily.aggregate_days(measurements, [])
        for model in MODELS.values():
            if model.is_reference_measurement and target.variable.endswith(model.suffixes):
                with suppress(UnmetNeedError):
                    (runner := ModelRunner(measurements)).run(model)
                    days = _daily_table(runner, model)
        matching = observations[observations["VARIABLE"] == target.variable]
        observed = matching.groupby("DATE")["MEASURED"].mean().reindex(days.index)
        measured = observed.fillna(days[target.variable]) if target.variable in days else observed
        return pd.DataFrame({"TIME": days.index, "DAY": days.index, "MEASURED": measured})

    @staticmethod
    def _interval_rows(
        measurements: Inputs, target: Target, input_columns: set[str], key: str
    ) -> pd.DataFrame:
        """Return a target's measurement in each interval, or in each daytime interval."""
        column = (
            target.variable
            if target.variable in measurements.table
            else measurements.find_column(target.variable)
        )
        if column in input_columns:
            raise InputError(
                f"{key}: {column} is an input of the model, so the model cannot be scored "
                "against it. Drop the target, or have the model do without it."
            )
        measured = measurements.column(column) if column else np.nan
        day = measurements.midpoints.astype("datetime64[D]").astype("datetime64[us]")
        rows = measurements.make_frame({"MEASURED": np.zeros(len(measurements)) + measured})
        rows = rows.assign(TIME=rows.index, DAY=day)
        return rows[measurements.required("SW_IN") > DAYTIME_MIN_SW_IN] if target.daytime else rows

    def compute_pairs(self, site: Site) -> list[pd.DataFrame]:
        table = self._checked
        if self.varies_any(*PREPROCESSING_PREFIXES):
            table = self._check_and_fill(self.table_for(site), site, [])
        runner = ModelRunner(Inputs(add_canopy_and_longwave(table, site), site))
        for name in self._earlier_models:
            runner.run(MODELS[name])
        results = runner.run(model := MODELS[self.model])
        days = (
            _daily_table(runner, model)
            if self._daily_columns & {*self._target_columns}
            else results.daily
        )
        return [
            rows.assign(
                TOP=np.nan,
                BOTTOM=np.nan,
                MODELLED=(days if column in self._daily_columns else results.intervals)[column],
            )
            for column, rows in zip(self._target_columns, self._rows, strict=True)
        ]
