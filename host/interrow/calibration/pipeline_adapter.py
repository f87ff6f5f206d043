"""The models of `interrow run`, one at a time, beside what was measured."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from interrow.calibration.adapter import PREPROCESSING_PREFIXES, ModelAdapter
from interrow.errors import InputError, UnmetNeedError, suggest_name
from interrow.gapfill.fill import fill_gaps
from interrow.inputs import canopy, daily
from interrow.inputs.table import Inputs
from interrow.models.base import Tables
from interrow.models.scores import DAYTIME_MIN_SW_IN
from interrow.pipeline.load import add_canopy_and_longwave
from interrow.pipeline.registry import METHODS, endings_of, is_yardstick
from interrow.pipeline.run import FOLLOWERS, MODELS
from interrow.qc.screening import screen_table
from interrow.site.calibrate import Target
from interrow.site.file import Site
from interrow.site.keys import SettingKey
from interrow.variables import ENERGY_FLUXES, WATER_USE_VARIABLES

STEPS: dict[str, Callable[[Inputs], pd.DataFrame | Tables]] = {
    **MODELS,
    **FOLLOWERS,
    **{name: it.compute for name, it in METHODS.items()},
}
_SURFACE_FLUX = {"calorimetry": "G0", "sections": "G0_INTERROW"}
_PITS = "calorimetry"


def _step(name: str, inputs: Inputs) -> Tables:
    if isinstance(found := STEPS[name](inputs), Tables):
        return found
    is_daily = name in METHODS and METHODS[name].is_daily
    return Tables(inputs.make_frame({}), found) if is_daily else Tables(found, pd.DataFrame())


def _days_of(name: str, inputs: Inputs, own: Tables) -> pd.DataFrame:
    summed = daily.aggregate_days(
        Inputs(_joined(inputs.table, own.intervals), inputs.site), endings_of(name)
    )
    return summed.assign(**{str(column): it for column, it in own.daily.items()})


def _joined(table: pd.DataFrame, *parts: pd.DataFrame) -> pd.DataFrame:
    for part in parts:
        table = pd.concat(
            [table.drop(columns=part.columns, errors="ignore"), part], axis="columns", sort=False
        )
    return table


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
        ready = add_canopy_and_longwave(self._checked, site)
        earlier: dict[str, pd.DataFrame] = {}
        for name in [] if model in MODELS else list(STEPS)[: list(STEPS).index(model)]:
            with suppress(UnmetNeedError):
                earlier[name] = _step(
                    name, Inputs(_joined(ready, *earlier.values()), site)
                ).intervals
        inputs = Inputs(_joined(ready, *earlier.values()), site)
        try:
            own = _step(model, inputs)
        except UnmetNeedError as lack:
            raise InputError(f'{site.path}: the model "{model}" cannot run. {lack}') from None
        self.notes += inputs.notes
        self._steps = self._needed(ready, site, earlier, own)
        # The pits are a measurement, to every model but their own.
        if site.soil.pits and model != _PITS:
            with suppress(UnmetNeedError):
                ready = _joined(ready, _step(_PITS, Inputs(ready, site)).intervals)
        seen, taken = Inputs(ready, site), set(inputs.used.values())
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

    def _needed(
        self, table: pd.DataFrame, site: Site, earlier: dict[str, pd.DataFrame], own: Tables
    ) -> list[str]:
        """The earlier models whose columns change this one's, or all if those may read others'."""
        needed = dict(earlier)
        for name in earlier:
            rest = [it for other, it in needed.items() if other != name]
            with suppress(UnmetNeedError):
                found = _step(self.model, Inputs(_joined(table, *rest), site))
                if found.intervals.equals(own.intervals) and found.daily.equals(own.daily):
                    del needed[name]
        is_chain = any(name not in MODELS for name in needed)
        return list(earlier if is_chain else needed)

    def _estimates(self, variable: str, columns: Sequence[str]) -> list[str]:
        starts = (variable, "G", "G0") if variable in ("G", "G0") else (variable,)
        names = [f"{start}_{it}" for it in endings_of(self.model) for start in starts]
        if variable in ("G", "G0") and self.model in _SURFACE_FLUX:
            names.append(_SURFACE_FLUX[self.model])
        return [it for it in names if it in columns]

    def _sums(self, own: Tables) -> list[str]:
        """The daily water use that its intervals give."""
        return [
            f"{depth}_{ending}"
            for ending in endings_of(self.model)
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
        columns = [str(name) for part in own for name, it in part.items() if it.dtype.kind == "f"]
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
        for name in filter(is_yardstick, METHODS):
            if target.variable.endswith(endings_of(name)):
                with suppress(UnmetNeedError):
                    days = _days_of(name, seen, _step(name, seen))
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
        table = add_canopy_and_longwave(table, site)
        for name in self._steps:
            table = _joined(table, _step(name, Inputs(table, site)).intervals)
        own = _step(self.model, inputs := Inputs(table, site))
        days = _days_of(self.model, inputs, own) if self._daily & {*self._columns} else own.daily
        return [
            rows.assign(
                TOP=np.nan,
                BOTTOM=np.nan,
                MODELLED=(days if column in self._daily else own.intervals)[column],
            )
            for column, rows in zip(self._columns, self._rows, strict=True)
        ]
