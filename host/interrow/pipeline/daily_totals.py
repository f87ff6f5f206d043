"""Daily totals for the days that have gaps.

A model that declares `daily_et` is run again on the gap-filled table. Any other model has the gaps
in its own fluxes filled. Each column that gains values is followed by <COLUMN>_FILLED, which is the
fraction of each day that was filled.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from interrow.durations import DAY_SECONDS
from interrow.gapfill.fill import FilledTable
from interrow.gapfill.series import GapFiller, add_missing_intervals
from interrow.inputs import daily, weather
from interrow.inputs.daily import DEPTH_BY_FLUX, DayGroups, flux_to_depth
from interrow.inputs.table import MAX_SUBDAILY_SECONDS, Inputs
from interrow.models import reference_et
from interrow.models.base import ModelSpec
from interrow.pipeline.registry import MODELS, primary_model
from interrow.pipeline.runner import columns_of, join_columns
from interrow.site.file import Site
from interrow.variables import START, split_column_name

ColumnsUsed = dict[str, dict[str, str]]


def _is_rerun(model: ModelSpec) -> bool:
    """Return whether the model's totals are filled by running it on the gap-filled table."""
    return model.daily_et is not None and not model.reads_earlier_models


def _rerun_models(columns_used: ColumnsUsed) -> list[ModelSpec]:
    return [model for name, model in MODELS.items() if name in columns_used and _is_rerun(model)]


def _filled_fraction(inputs: Inputs, filled_rows: list[np.ndarray]) -> "pd.Series[float]":
    """Return the fraction of each day during which any of the columns was filled."""
    days = DayGroups(inputs)
    is_filled = np.any([np.zeros(len(inputs), bool), *filled_rows], axis=0)
    return pd.Series(days.sum(is_filled * inputs.seconds) / DAY_SECONDS, days.dates)


def _source_columns(column: str, inputs: Inputs, columns_used: ColumnsUsed) -> set[str | None]:
    """Return the table's columns from which a daily column was computed."""
    for model in _rerun_models(columns_used):
        if model.declares(column):
            return set(columns_used[model.name].values())
    variable = {"ET": "LE", "TA_MIN": "TA", "TA_MAX": "TA"}.get(column, column)
    return {inputs.find_column(variable)} if split_column_name(variable) else set()


def _rerun_on_filled_table(
    filled: Inputs, days: pd.DataFrame, models: list[ModelSpec]
) -> pd.DataFrame:
    """Return the daily values of the gap-filled table, for the dates of `days`."""
    table, site = filled.table, filled.site
    if "LW_IN_F" in table:
        table = weather.refresh_sky_longwave(table, site, table["LW_IN_F"].isna().to_numpy())
    dates, parts = pd.DatetimeIndex(filled.midpoints.astype("datetime64[D]")), [table]
    daily_columns: dict[str, pd.Series[float]] = {}
    for model in models:
        lacks_total = dates.isin(days.index[days[model.daily_et].isna()])
        if lacks_total.any():
            # Reference ET is quick, and carries its cloudiness from the day before.
            rows = table if model is reference_et.MODEL else table[lacks_total]
            tables = model.compute(Inputs(rows, site))
            parts.append(tables.intervals.reindex(table.index))
            daily_columns |= columns_of(tables.daily)
    modelled = filled.view(pd.concat(parts, axis="columns", sort=False))
    suffixes = [suffix for model in models for suffix in model.suffixes]
    return join_columns(daily.aggregate_days(modelled, suffixes), daily_columns).reindex(days.index)


def fill_daily_totals(
    days: pd.DataFrame, filled: FilledTable, site: Site, columns_used: ColumnsUsed
) -> pd.DataFrame:
    """Return the daily table with its gaps filled from the gap-filled table of intervals."""
    if not filled.filled_rows:
        return days
    inputs, filled_days = Inputs(filled.gap_filled, site), days
    if not inputs.is_daily:
        filled_days = _rerun_on_filled_table(inputs, days, _rerun_models(columns_used))
    columns = {}
    for name in map(str, days.columns):
        columns[name], sources = days[name], _source_columns(name, inputs, columns_used)
        filled_rows = [rows for column, rows in filled.filled_rows.items() if column in sources]
        if filled_rows and name in filled_days:
            fraction = _filled_fraction(inputs, filled_rows)
            if not inputs.is_daily:
                fraction = fraction.where(days[name].isna(), 0)
                is_allowed = fraction <= site.filling.most_filled
                columns[name] = days[name].fillna(filled_days[name].where(is_allowed))
            if (fraction := fraction.where(columns[name].notna())).any():
                columns[f"{name}_FILLED"] = fraction
    return pd.DataFrame(columns, days.index)


def _total_of_filled_flux(
    inputs: Inputs, flux: str
) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """Return each day's total of a flux with its gaps filled, and the fraction that was filled.

    The model's own filled column, <FLUX>_F, is used first if it has one.
    """
    days, values = DayGroups(inputs), inputs.column(flux)
    is_gap, is_counted = np.isnan(values), np.ones(len(inputs), bool)
    if f"{flux}_F" in inputs.table:
        values = inputs.column(f"{flux}_F")
        # Little evaporates in the dark, so a long night that a method rejects costs no day.
        is_counted = np.isnan(values) | (inputs.sun["extraterrestrial"] > 0)
    total = days.complete_sum(flux_to_depth(inputs, GapFiller(inputs).fill(values, False).values))
    allowed = inputs.site.filling.most_filled * days.sum(inputs.seconds * is_counted)
    total = np.where(days.sum(inputs.seconds * (is_counted & is_gap)) <= allowed, total, np.nan)
    fraction = days.sum(is_gap * inputs.seconds) / DAY_SECONDS
    return pd.Series(total, days.dates), pd.Series(fraction, days.dates)


def fill_method_totals(
    days: pd.DataFrame, inputs: Inputs, models: Iterable[ModelSpec]
) -> pd.DataFrame:
    """Return the daily table with more totals, found by filling the gaps in the models' fluxes.

    This leaves alone the models that `fill_daily_totals` runs again.
    """
    flux_by_total = {
        f"{depth}_{suffix}": f"{flux}_{suffix}"
        for model in models
        if not _is_rerun(model)
        for suffix in model.suffixes
        for flux, depth in DEPTH_BY_FLUX.items()
        if f"{flux}_{suffix}" in inputs.table and days[f"{depth}_{suffix}"].hasnans
    }
    can_fill = inputs.site.filling.enabled and inputs.seconds.max() <= MAX_SUBDAILY_SECONDS
    if not (flux_by_total and can_fill):
        return days
    fluxes = [name + mark for name in flux_by_total.values() for mark in ("", "_F")]
    needed = inputs.table.filter([START, inputs.find_column("TA") or "TA", *fluxes])
    unbroken = Inputs(add_missing_intervals(inputs.view(needed)), inputs.site)
    days = days.copy()
    for name, flux in flux_by_total.items():
        total, fraction = _total_of_filled_flux(unbroken, flux)
        days[name] = days[name].fillna(total)
        if (fraction := fraction.reindex(days.index).where(days[name].notna())).any():
            days.insert(list(days).index(name) + 1, f"{name}_FILLED", fraction)
    return days


def explain_missing_totals(
    inputs: Inputs, days: pd.DataFrame, columns_used: ColumnsUsed
) -> list[str]:
    """Return a warning if the leading model ran over several days and gave no total for any."""
    primary = primary_model(inputs.site)
    model = primary if primary.name in columns_used else None
    model = model or next(iter(_rerun_models(columns_used)), None)
    if model is None or len(days) < 3 or days[model.daily_et].notna().any():
        return []
    problem = f"{model.daily_et} has no daily total, since every day has a gap"
    span = (inputs.table.index.max() - inputs.start.min()).total_seconds()
    unrecorded = 1 - inputs.seconds.sum() / span
    missing = {
        name: np.isnan(inputs.column(name)).mean()
        for name in columns_used[model.name].values()
        if name in inputs.table and name not in ("LW_IN_F", inputs.find_column("PA"))
    }
    worst = max(missing, key=lambda name: missing[name], default=None)
    if worst and missing[worst] > unrecorded:
        cause = f"{worst} is missing in {missing[worst]:.0%} of intervals."
    elif model is primary and len(inputs) <= len(days):
        cause = "to scale one reading a day, add an [[input]] with the weather all day."
    elif unrecorded > 0:
        cause = f"no row covers {unrecorded:.0%} of the time. Check the input's interval."
    else:
        return []
    return [f"{problem}: {cause}"]
