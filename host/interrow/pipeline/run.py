"""From a site's table to its results: check, model, summarise.

Which models ran and on what columns, and why the others did not.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from interrow.errors import UnmetNeedError
from interrow.gapfill.fill import complete
from interrow.inputs import daily, surface
from interrow.inputs.table import Inputs
from interrow.irrigation import fixed
from interrow.irrigation import zones as irrigation_zones
from interrow.irrigation.decisions import Carry
from interrow.models import calorimetry, cwsi, reference_et, scaling, sections, tseb, uncertainty
from interrow.models.base import Method, Tables
from interrow.models.passes import sharing_work
from interrow.pipeline.daily_totals import explain_lost_days, with_filled_days, with_filled_methods
from interrow.pipeline.load import in_order, with_canopy_and_sky
from interrow.pipeline.registry import METHODS, endings_of
from interrow.pipeline.results import Findings, answer_of
from interrow.pipeline.scoring import score_all, score_on_yardsticks
from interrow.qc.screening import screen
from interrow.qc.summary import assess
from interrow.site.file import Site
from interrow.site.methods import is_surface

_Found = TypeVar("_Found")


def _refuse_piece(_: Inputs) -> pd.DataFrame | Tables:
    raise UnmetNeedError("It needs the whole season at once. Use `interrow run` on the store.")


class Log:
    def __init__(self, site: Site, notes: list[str]) -> None:
        self.site, self.notes = site, notes
        self.used: dict[str, dict[str, str]] = {}
        self.skipped: dict[str, str] = {}
        self.not_set_up: dict[str, str] = {}
        self.method_columns: dict[str, list[str]] = {}
        self._unasked: set[str] = set()

    def attempt(
        self, name: str, compute: Callable[[Inputs], _Found], table: pd.DataFrame
    ) -> _Found | None:
        inputs = Inputs(table, self.site)
        try:
            found = compute(inputs)
        except UnmetNeedError as lack:
            (self.not_set_up if name in self._unasked else self.skipped)[name] = str(lack)
            return None
        self.used[name] = inputs.used
        self.notes += inputs.notes
        return found

    def attempt_method(self, method: Method, table: pd.DataFrame, is_piece: bool) -> Tables | None:
        """`is_piece` says that the table is only some days of a longer record."""
        if not method.is_asked(self.site):
            self._unasked.add(method.name)
        compute = _refuse_piece if is_piece and method.needs_season else method.compute
        if (found := self.attempt(method.name, compute, table)) is None:
            return None
        if not isinstance(found, Tables):
            nothing = pd.DataFrame()
            found = Tables(nothing, found) if method.is_daily else Tables(found, nothing)
        drawn = found.daily if method.is_daily else found.intervals
        self.method_columns[method.name] = list(map(str, drawn.columns))
        return found

    def needed_columns(self) -> set[str]:
        """Those whose gaps deserve a warning."""
        wanted = (columns for name, columns in self.used.items() if name not in self._unasked)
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
    log: Log, table: pd.DataFrame, computed: dict[str, Any], is_piece: bool
) -> dict[str, Any]:
    """Add the field methods' columns of intervals to `computed`, and return those of days."""
    of_days: dict[str, Any] = {}
    for method in METHODS.values():
        if (found := log.attempt_method(method, _joined(table, computed), is_piece)) is not None:
            computed |= {str(name): it for name, it in found.intervals.items()}
            of_days |= {str(name): it for name, it in found.daily.items()}
    return of_days


def _scale(log: Log, table: pd.DataFrame, days: pd.DataFrame) -> scaling.OneReading:
    asked, found = bool(log.site.scaling.model_fields_set), None
    if "tseb_pm" not in log.used:
        if asked:
            log.skipped["scaling"] = "It needs the two-source energy balance."
    elif asked or surface.are_occasional(Inputs(table, log.site)):
        found = log.attempt("scaling", partial(scaling.compute, daily=days), table)
    return found or scaling.OneReading()


def _with_band(
    log: Log, table: pd.DataFrame, days: pd.DataFrame, scaled: scaling.OneReading
) -> pd.DataFrame:
    name = f"ET_{answer_of(log.site, scaled)}"
    if not (log.site.uncertainty.enabled and name in days and days[name].notna().any()):
        return days
    daily_et = uncertainty.scaled_et if scaled.occasional else uncertainty.summed_et
    band = partial(uncertainty.band, daily_et=daily_et, et=days[name].to_numpy())
    if limits := log.attempt("uncertainty", band, table):
        after = list(days).index(name) + 1
        days.insert(after, f"{name}_HIGH", limits[1])
        days.insert(after, f"{name}_LOW", limits[0])
    return days


@sharing_work()
def find_all(table: pd.DataFrame, site: Site, carry: Carry | None = None) -> Findings:
    given = with_canopy_and_sky(in_order(table, site, "A run"), site)
    notes, checksums = list(table.attrs.get("notes", [])), table.attrs.get("checksums", {})
    screening = screen(given, site)
    completion = complete(screening.table, site)
    table, problems = completion.table, screening.problems + completion.problems
    notes += [problem.text for problem in sorted(problems, reverse=True)]
    computed: dict[str, Any] = {}
    log = Log(site, notes)
    for name, compute in (MODELS | FOLLOWERS).items():
        columns = log.attempt(
            name, compute, _joined(table, computed) if name in FOLLOWERS else table
        )
        if columns is not None:
            computed |= {str(column): it for column, it in columns.items()}
    if "T_SURFACE" not in table and "tseb_pm" in log.used:
        computed["T_SURFACE"] = surface.surface(Inputs(table, site))
    of_days = _run_methods(log, table, computed, is_piece=carry is not None)
    modelled = Inputs(_joined(screening.table, computed | completion.columns), site)
    days = daily.summarise(modelled, [it for name in log.used for it in endings_of(name)])
    endings = [it for name in log.method_columns for it in endings_of(name)]
    days = _joined(with_filled_methods(days, modelled, endings), of_days)
    scores = score_all(modelled, days, log.used)
    scaled = _scale(log, table, days)
    days = _with_band(log, table, _joined(days, scaled.daily), scaled)
    days = with_filled_days(days, completion, site, log.used)
    if not scaled.occasional:
        notes += explain_lost_days(Inputs(table, site), days, log.used)
    notes += scaled.notes
    zones = None
    if site.pivot:
        zones = log.attempt("pivot", partial(irrigation_zones.compute, carry=carry), table)
    elif site.irrigation:
        decisions = log.attempt("irrigation", partial(fixed.compute, carry=carry), table)
        days = days if decisions is None else days.join(decisions)
    needed = log.needed_columns()
    if scaled.occasional:
        needed = {name for name in needed if not is_surface(name)}
    return Findings(
        site,
        _joined(given, screening.columns | completion.columns | computed | scaled.intervals),
        days,
        log.used,
        log.skipped,
        scores + scaled.scores + score_on_yardsticks(days, log.used),
        list(dict.fromkeys(notes)),
        checksums,
        scaled,
        zones,
        assess(Inputs(given, site), screening, problems, needed),
        log.method_columns,
        log.not_set_up,
    )
