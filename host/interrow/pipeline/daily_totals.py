"""Daily values for days with gaps, from the models run on the filled table.

Daily water use of the field methods, on days when their fluxes have gaps.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from interrow.durations import DAY_SECONDS
from interrow.gapfill.fill import FilledTable
from interrow.gapfill.series import GapFiller, add_missing_intervals
from interrow.inputs import daily, weather
from interrow.inputs.daily import DEPTH_BY_FLUX, DayGroups, flux_to_depth
from interrow.inputs.table import MAX_SUBDAILY_SECONDS, Inputs
from interrow.models import reference_et, tseb
from interrow.site.file import Site
from interrow.variables import START, split_column_name

_TOTALS = {"reference_et": "ETO", "tseb_pm": "ET_TSEB_PM", "tseb_pt": "ET_TSEB_PT"}


def _model(name: str, inputs: Inputs) -> pd.DataFrame:
    if name == "reference_et":
        return reference_et.compute(inputs)
    return tseb.compute(inputs, "pm" if name == "tseb_pm" else "pt")


def _share_filled(inputs: Inputs, stand_ins: list[np.ndarray]) -> "pd.Series[float]":
    days = DayGroups(inputs)
    rows = np.any([np.zeros(len(inputs), bool), *stand_ins], axis=0)
    return pd.Series(days.sum(rows * inputs.seconds) / DAY_SECONDS, days.dates)


def _sources(column: str, inputs: Inputs, used: dict[str, dict[str, str]]) -> set[str | None]:
    """The table's columns that a daily one rests on."""
    for model, columns in used.items():
        if model in _TOTALS and (
            column.endswith(model.upper()) or (model == "reference_et" and column in ("ETO", "ETR"))
        ):
            return set(columns.values())
    variable = {"ET": "LE", "TA_MIN": "TA", "TA_MAX": "TA"}.get(column, column)
    return {inputs.find_column(variable)} if split_column_name(variable) else set()


def _filled_days(
    whole: Inputs, days: pd.DataFrame, used: dict[str, dict[str, str]]
) -> pd.DataFrame:
    table, site = whole.table, whole.site
    if "LW_IN_F" in table:
        table = weather.refresh_sky_longwave(table, site, table["LW_IN_F"].isna().to_numpy())
    dates, modelled = pd.DatetimeIndex(whole.midpoints.astype("datetime64[D]")), [table]
    for name, total in _TOTALS.items():
        if name in used and (lacking := dates.isin(days.index[days[total].isna()])).any():
            # Reference ET is quick, and carries its cloudiness from the day before.
            rows = table if name == "reference_et" else table[lacking]
            modelled.append(_model(name, Inputs(rows, site)).reindex(table.index))
    filled = Inputs(pd.concat(modelled, axis="columns", sort=False), site)
    return daily.aggregate_days(filled, map(str.upper, _TOTALS)).reindex(days.index)


def fill_daily_totals(
    days: pd.DataFrame, completion: FilledTable, site: Site, used: dict[str, dict[str, str]]
) -> pd.DataFrame:
    """A column that gains values is followed by <COLUMN>_FILLED, the share of each day filled."""
    if not completion.filled_rows:
        return days
    whole = Inputs(completion.gap_filled, site)
    filled = days if whole.is_daily else _filled_days(whole, days, used)
    columns = {}
    for name in map(str, days.columns):
        columns[name], sources = days[name], _sources(name, whole, used)
        stand_ins = [rows for column, rows in completion.filled_rows.items() if column in sources]
        if stand_ins and name in filled:
            share = _share_filled(whole, stand_ins)
            if not whole.is_daily:
                share = share.where(days[name].isna(), 0)
                columns[name] = days[name].fillna(
                    filled[name].where(share <= site.filling.most_filled)
                )
            if (share := share.where(columns[name].notna())).any():
                columns[f"{name}_FILLED"] = share
    return pd.DataFrame(columns, days.index)


def _filled(whole: Inputs, flux: str) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """Each day's total, and the share of it that was filled. A method's own stand-ins go first."""
    days, is_gap = DayGroups(whole), np.isnan(values := whole.column(flux))
    counted = np.ones(len(whole), bool)
    if f"{flux}_F" in whole.table:
        values = whole.column(f"{flux}_F")
        # Little evaporates in the dark, so a long night that a method rejects costs no day.
        counted = np.isnan(values) | (whole.sun["extraterrestrial"] > 0)
    total = days.complete_sum(flux_to_depth(whole, GapFiller(whole).fill(values, False).values))
    allowed = whole.site.filling.most_filled * days.sum(whole.seconds * counted)
    total = np.where(days.sum(whole.seconds * (counted & is_gap)) <= allowed, total, np.nan)
    share = days.sum(is_gap * whole.seconds) / DAY_SECONDS
    return pd.Series(total, days.dates), pd.Series(share, days.dates)


def fill_method_totals(
    days: pd.DataFrame, inputs: Inputs, suffixes: Collection[str]
) -> pd.DataFrame:
    """A column that gains values is followed by <COLUMN>_FILLED, the share of each day filled."""
    lacking = {
        f"{depth}_{ending}": f"{flux}_{ending}"
        for ending in suffixes
        for flux, depth in DEPTH_BY_FLUX.items()
        if f"{flux}_{ending}" in inputs.table and days[f"{depth}_{ending}"].hasnans
    }
    if not (lacking and inputs.site.filling.enabled) or inputs.seconds.max() > MAX_SUBDAILY_SECONDS:
        return days
    fluxes = [name + mark for name in lacking.values() for mark in ("", "_F")]
    needed = inputs.table.filter([START, inputs.find_column("TA") or "TA", *fluxes])
    whole = Inputs(add_missing_intervals(Inputs(needed, inputs.site)), inputs.site)
    days = days.copy()
    for name, flux in lacking.items():
        total, share = _filled(whole, flux)
        days[name] = days[name].fillna(total)
        if (share := share.reindex(days.index).where(days[name].notna())).any():
            days.insert(list(days).index(name) + 1, f"{name}_FILLED", share)
    return days


_DAILY_TOTALS = {"tseb_pm": "ET_TSEB_PM", "reference_et": "ETO"}


def explain_missing_totals(
    inputs: Inputs, daily: pd.DataFrame, used: dict[str, dict[str, str]]
) -> list[str]:
    """Why a model ran over several days and gave no total for any."""
    model = next((it for it in _DAILY_TOTALS if it in used), None)
    if model is None or len(daily) < 3 or daily[_DAILY_TOTALS[model]].notna().any():
        return []
    lost = f"{_DAILY_TOTALS[model]} has no daily total, since every day has a gap"
    span = (inputs.table.index.max() - inputs.start.min()).total_seconds()
    unrecorded = 1 - inputs.seconds.sum() / span
    names = [name for name in used[model].values() if name in inputs.table and name != "LW_IN_F"]
    gaps = {
        name: np.isnan(inputs.column(name)).mean()
        for name in names
        if name != inputs.find_column("PA")
    }
    worst = max(gaps, key=lambda name: gaps[name], default=None)
    if worst and gaps[worst] > unrecorded:
        return [f"{lost}: {worst} is missing in {gaps[worst]:.0%} of intervals."]
    if model == "tseb_pm" and len(inputs) <= len(daily):
        return [f"{lost}: to scale one reading a day, add an [[input]] with the weather all day."]
    if unrecorded > 0:
        return [f"{lost}: no row covers {unrecorded:.0%} of the time. Check the input's interval."]
    return []
