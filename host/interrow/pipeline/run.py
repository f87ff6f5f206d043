"""From a site's table to its results: check, model, summarise.

Which models ran and on what columns, and why the others did not.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from interrow.errors import UnmetNeedError
from interrow.gapfill.fill import fill_gaps
from interrow.inputs import daily, surface
from interrow.inputs.table import Inputs
from interrow.irrigation import fixed
from interrow.irrigation import zones as irrigation_zones
from interrow.irrigation.decisions import DecisionState
from interrow.models import calorimetry, cwsi, reference_et, scaling, sections, tseb, uncertainty
from interrow.models.base import Method, Tables
from interrow.models.shared_work import share_work
from interrow.pipeline.daily_totals import (
    explain_missing_totals,
    fill_daily_totals,
    fill_method_totals,
)
from interrow.pipeline.load import add_canopy_and_longwave, validate_and_sort
from interrow.pipeline.registry import METHODS, endings_of
from interrow.pipeline.results import RunResults, primary_suffix_for
from interrow.pipeline.scoring import score_models, score_on_reference_measurements
from interrow.qc.screening import screen_table
from interrow.qc.summary import summarise_quality
from interrow.site.file import Site
from interrow.site.methods import is_surface_column

_Found = TypeVar("_Found")


def _refuse_piece(_: Inputs) -> pd.DataFrame | Tables:
    raise UnmetNeedError("It needs the whole season at once. Use `interrow run` on the store.")


class ModelRunner:
    def __init__(self, site: Site, notes: list[str]) -> None:
        self.site, self.notes = site, notes
        self.columns_used: dict[str, dict[str, str]] = {}
        self.skip_reasons: dict[str, str] = {}
        self.unconfigured: dict[str, str] = {}
        self.method_columns: dict[str, list[str]] = {}
        self._unasked: set[str] = set()

    def try_run(
        self, name: str, compute: Callable[[Inputs], _Found], table: pd.DataFrame
    ) -> _Found | None:
        inputs = Inputs(table, self.site)
        try:
            found = compute(inputs)
        except UnmetNeedError as lack:
            (self.unconfigured if name in self._unasked else self.skip_reasons)[name] = str(lack)
            return None
        self.columns_used[name] = inputs.used
        self.notes += inputs.notes
        return found

    def try_run_method(self, method: Method, table: pd.DataFrame, is_window: bool) -> Tables | None:
        """`is_piece` says that the table is only some days of a longer record."""
        if not method.is_asked(self.site):
            self._unasked.add(method.name)
        compute = _refuse_piece if is_window and method.needs_season else method.compute
        if (found := self.try_run(method.name, compute, table)) is None:
            return None
        if not isinstance(found, Tables):
            nothing = pd.DataFrame()
            found = Tables(nothing, found) if method.is_daily else Tables(found, nothing)
        drawn = found.daily if method.is_daily else found.intervals
        self.method_columns[method.name] = list(map(str, drawn.columns))
        return found

    def needed_columns(self) -> set[str]:
        """Those whose gaps deserve a warning."""
        wanted = (
            columns for name, columns in self.columns_used.items() if name not in self._unasked
        )
        return {column for columns in wanted for column in columns.values()}


MODELS: dict[str, Callable[[Inputs], pd.DataFrame]] = {
    "reference_et": reference_et.compute,
    "calorimetry": calorimetry.compute,
    "cwsi": cwsi.compute,
    "tseb_pm": partial(tseb.compute, form="pm"),
    "tseb_pt": partial(tseb.compute, form="pt"),
}
# These also see the columns of the models above.
FOLLOWERS: dict[str, Callable[[Inputs], pd.DataFrame]] = {"sections": sections.compute}


def _joined(table: pd.DataFrame, computed: dict[str, Any]) -> pd.DataFrame:
    kept = table.drop(columns=list(computed), errors="ignore")
    added = pd.DataFrame(computed, table.index, copy=False)
    return pd.concat([kept, added], axis="columns", sort=False)


def _run_methods(
    log: ModelRunner, table: pd.DataFrame, computed: dict[str, Any], is_piece: bool
) -> dict[str, Any]:
    """Add the field methods' columns of intervals to `computed`, and return those of days."""
    of_days: dict[str, Any] = {}
    for method in METHODS.values():
        if (found := log.try_run_method(method, _joined(table, computed), is_piece)) is not None:
            computed |= {str(name): it for name, it in found.intervals.items()}
            of_days |= {str(name): it for name, it in found.daily.items()}
    return of_days


def _scale(log: ModelRunner, table: pd.DataFrame, days: pd.DataFrame) -> scaling.ScalingResults:
    asked, found = bool(log.site.scaling.model_fields_set), None
    if "tseb_pm" not in log.columns_used:
        if asked:
            log.skip_reasons["scaling"] = "It needs the two-source energy balance."
    elif asked or surface.has_sparse_readings(Inputs(table, log.site)):
        found = log.try_run("scaling", partial(scaling.compute, daily=days), table)
    return found or scaling.ScalingResults()


def _with_band(
    log: ModelRunner, table: pd.DataFrame, days: pd.DataFrame, scaled: scaling.ScalingResults
) -> pd.DataFrame:
    name = f"ET_{primary_suffix_for(log.site, scaled)}"
    if not (log.site.uncertainty.enabled and name in days and days[name].notna().any()):
        return days
    daily_et = uncertainty.scaled_et if scaled.is_sparse else uncertainty.summed_et
    band = partial(uncertainty.error_band, daily_et=daily_et, et=days[name].to_numpy())
    if limits := log.try_run("uncertainty", band, table):
        after = list(days).index(name) + 1
        days.insert(after, f"{name}_HIGH", limits[1])
        days.insert(after, f"{name}_LOW", limits[0])
    return days


@share_work()
def run_models(
    table: pd.DataFrame, site: Site, decision_state: DecisionState | None = None
) -> RunResults:
    given = add_canopy_and_longwave(validate_and_sort(table, site, "A run"), site)
    notes, checksums = list(table.attrs.get("notes", [])), table.attrs.get("checksums", {})
    screening = screen_table(given, site)
    completion = fill_gaps(screening.table, site)
    table, problems = completion.table, screening.issues + completion.issues
    notes += [problem.message for problem in sorted(problems, reverse=True)]
    computed: dict[str, Any] = {}
    log = ModelRunner(site, notes)
    for name, compute in (MODELS | FOLLOWERS).items():
        columns = log.try_run(
            name, compute, _joined(table, computed) if name in FOLLOWERS else table
        )
        if columns is not None:
            computed |= {str(column): it for column, it in columns.items()}
    if "T_SURFACE" not in table and "tseb_pm" in log.columns_used:
        computed["T_SURFACE"] = surface.radiometric_temperature(Inputs(table, site))
    of_days = _run_methods(log, table, computed, is_piece=decision_state is not None)
    modelled = Inputs(_joined(screening.table, computed | completion.filled_columns), site)
    days = daily.aggregate_days(
        modelled, [it for name in log.columns_used for it in endings_of(name)]
    )
    endings = [it for name in log.method_columns for it in endings_of(name)]
    days = _joined(fill_method_totals(days, modelled, endings), of_days)
    scores = score_models(modelled, days, log.columns_used)
    scaled = _scale(log, table, days)
    days = _with_band(log, table, _joined(days, scaled.daily), scaled)
    days = fill_daily_totals(days, completion, site, log.columns_used)
    if not scaled.is_sparse:
        notes += explain_missing_totals(Inputs(table, site), days, log.columns_used)
    notes += scaled.notes
    zones = None
    if site.pivot:
        zones = log.try_run(
            "pivot", partial(irrigation_zones.compute, decision_state=decision_state), table
        )
    elif site.irrigation:
        decisions = log.try_run(
            "irrigation", partial(fixed.compute, decision_state=decision_state), table
        )
        days = days if decisions is None else days.join(decisions)
    needed = log.needed_columns()
    if scaled.is_sparse:
        needed = {name for name in needed if not is_surface_column(name)}
    return RunResults(
        site,
        _joined(
            given, screening.qc_columns | completion.filled_columns | computed | scaled.intervals
        ),
        days,
        log.columns_used,
        log.skip_reasons,
        scores + scaled.scores + score_on_reference_measurements(days, log.columns_used),
        list(dict.fromkeys(notes)),
        checksums,
        scaled,
        zones,
        summarise_quality(Inputs(given, site), screening, problems, needed),
        log.method_columns,
        log.unconfigured,
    )
