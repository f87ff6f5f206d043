"""Take a loaded table to its results: check it, fill its gaps, run the models and decide.

`pipeline/load.py` makes the table before these steps, and `reports/files.py` writes the results
after them. `run_models` is the place to start reading.
"""

from functools import partial

import pandas as pd

from interrow.gapfill.fill import FilledTable, fill_gaps
from interrow.inputs import daily, surface
from interrow.inputs.table import Inputs
from interrow.irrigation import fixed, zones
from interrow.irrigation.decisions import DecisionState
from interrow.models import scaling, uncertainty
from interrow.models.scaling import ScalingResults
from interrow.models.shared_work import share_work
from interrow.pipeline.daily_totals import (
    explain_missing_totals,
    fill_daily_totals,
    fill_method_totals,
)
from interrow.pipeline.load import add_canopy_and_longwave, validate_and_sort
from interrow.pipeline.registry import MODELS, primary_model
from interrow.pipeline.results import RunResults, primary_suffix_for
from interrow.pipeline.runner import ModelRunner, join_columns
from interrow.pipeline.scoring import score_models, score_on_reference_measurements
from interrow.qc.screening import screen_table
from interrow.qc.summary import summarise_quality
from interrow.site.file import Site
from interrow.site.methods import is_surface_column


@share_work()  # The energy balance runs many times, and shares its threads and repeated results.
def run_models(
    table: pd.DataFrame, site: Site, decision_state: DecisionState | None = None
) -> RunResults:
    """Check and fill a table, run every model whose inputs are there, and decide on irrigation.

    The live service passes a `decision_state`, which carries the decisions of earlier days into
    a table that holds only some days of a record.
    """
    measured = add_canopy_and_longwave(validate_and_sort(table, site, "A run"), site)

    # Check the readings.
    screening = screen_table(measured, site)

    # Fill the gaps. The models get combined rain and estimated daily weather at once. Other
    # filled values serve only for the daily totals, so no interval's result rests on them.
    filled = fill_gaps(screening.table, site)
    issues = screening.issues + filled.issues

    # Run the models, and sum their results by day.
    runner = ModelRunner(Inputs(filled.table, site), is_window=decision_state is not None)
    _run_registered_models(runner)
    computed = runner.interval_columns
    # Sums and scores take the readings as they were measured, beside the computed columns.
    modelled = runner.inputs.view(join_columns(screening.table, computed | filled.filled_columns))
    days = _sum_by_day(runner, modelled)
    scores = score_models(modelled, days, runner.columns_used)
    days, scaled = _complete_daily_et(runner, days, filled)

    # Decide on irrigation.
    days, zone_results = _decide_irrigation(runner, days, decision_state)

    # Gather the results for the writers.
    added = screening.qc_columns | filled.filled_columns | computed | scaled.intervals
    notes = [
        *table.attrs.get("notes", []),
        *(issue.message for issue in sorted(issues, reverse=True)),  # The most severe first.
        *runner.notes,
    ]
    needed = _columns_needed_without_gaps(runner, scaled)
    return RunResults(
        site=site,
        intervals=join_columns(measured, added),
        daily=days,
        columns_used=runner.columns_used,
        skip_reasons=runner.skip_reasons,
        unconfigured=runner.unconfigured,
        method_columns=_field_method_columns(runner),
        scores=scores + scaled.scores + score_on_reference_measurements(days, runner.columns_used),
        notes=list(dict.fromkeys(notes)),
        checksums=table.attrs.get("checksums", {}),
        scaling=scaled,
        zones=zone_results,
        quality=summarise_quality(runner.inputs.view(measured), screening, issues, needed),
    )


def _run_registered_models(runner: ModelRunner) -> None:
    """Run the main models, add the surface temperature that they used, and run the rest."""
    for model in MODELS.values():
        if not model.is_field_method:
            runner.try_run(model)
    inputs = runner.inputs.view()
    if "T_SURFACE" not in inputs.table and primary_model(inputs.site).name in runner.tables:
        runner.interval_columns["T_SURFACE"] = surface.radiometric_temperature(inputs)
    for model in MODELS.values():
        if model.is_field_method:
            runner.try_run(model)


def _sum_by_day(runner: ModelRunner, modelled: Inputs) -> pd.DataFrame:
    """Return the daily sums and means of the intervals, with the models' own daily columns."""
    models = [MODELS[name] for name in runner.tables]
    suffixes = [suffix for model in models for suffix in model.suffixes]
    days = daily.aggregate_days(modelled, suffixes)
    return join_columns(fill_method_totals(days, modelled, models), runner.daily_columns)


def _complete_daily_et(
    runner: ModelRunner, days: pd.DataFrame, filled: FilledTable
) -> tuple[pd.DataFrame, ScalingResults]:
    """Add ET scaled from single readings, its error band, and the totals of days with gaps."""
    scaled = _scale_single_readings(runner, days)
    days = _add_error_band(runner, join_columns(days, scaled.daily), scaled)
    days = fill_daily_totals(days, filled, runner.inputs.site, runner.columns_used)
    if not scaled.has_single_readings:
        runner.notes += explain_missing_totals(runner.inputs.view(), days, runner.columns_used)
    runner.notes += scaled.notes
    return days, scaled


def _scale_single_readings(runner: ModelRunner, days: pd.DataFrame) -> ScalingResults:
    """Scale one reading a day to daily ET, if the site asks for it or has only such readings."""
    site = runner.inputs.site
    is_requested, scaled = bool(site.scaling.model_fields_set), None
    if primary_model(site).name not in runner.tables:
        if is_requested:
            runner.skip_reasons["scaling"] = (
                "Scaling needs the two-source energy balance, which could not run."
            )
    elif is_requested or surface.has_only_single_readings(runner.inputs.view()):
        scaled = runner.try_step("scaling", partial(scaling.compute, daily=days))
    return scaled or ScalingResults()


def _add_error_band(
    runner: ModelRunner, days: pd.DataFrame, scaled: ScalingResults
) -> pd.DataFrame:
    """Insert the low and high limits of the primary daily ET after its column."""
    site = runner.inputs.site
    name = f"ET_{primary_suffix_for(site, scaled)}"
    if not (site.uncertainty.enabled and name in days and days[name].notna().any()):
        return days
    daily_et = uncertainty.scaled_et if scaled.has_single_readings else uncertainty.summed_et
    band = partial(uncertainty.error_band, daily_et=daily_et, et=days[name].to_numpy())
    if limits := runner.try_step("uncertainty", band):
        after = list(days).index(name) + 1
        days.insert(after, f"{name}_HIGH", limits[1])
        days.insert(after, f"{name}_LOW", limits[0])
    return days


def _decide_irrigation(
    runner: ModelRunner, days: pd.DataFrame, state: DecisionState | None
) -> tuple[pd.DataFrame, zones.ZoneResults | None]:
    """Return the daily table with a field's decisions added, and the decisions for a pivot."""
    site = runner.inputs.site
    if site.pivot:
        return days, runner.try_step("pivot", partial(zones.compute, decision_state=state))
    if site.irrigation:
        decisions = runner.try_step("irrigation", partial(fixed.compute, decision_state=state))
        return days if decisions is None else days.join(decisions), None
    return days, None


def _columns_needed_without_gaps(runner: ModelRunner, scaled: ScalingResults) -> set[str]:
    """Return the columns that the requested steps read, whose gaps deserve a warning.

    Single readings of surface temperature have gaps by design, so they are left out.
    """
    columns = {
        column
        for name, used in runner.columns_used.items()
        if name not in MODELS or MODELS[name].is_requested(runner.inputs.site)
        for column in used.values()
    }
    return {
        name for name in columns if not (scaled.has_single_readings and is_surface_column(name))
    }


def _field_method_columns(runner: ModelRunner) -> dict[str, list[str]]:
    """Return each field method's columns of intervals, or of days if it has no others."""
    return {
        name: list(map(str, list(tables.intervals) or list(tables.daily)))
        for name, tables in runner.tables.items()
        if MODELS[name].is_field_method
    }
