"""One series of rain from several gauges, and one of irrigation from daily totals."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import HOUR_SECONDS
from interrow.errors import DataIssue, InputError, suggest_name
from interrow.gapfill.series import COMBINED, CORRECTED, ESTIMATED, FilledSeries
from interrow.inputs.daily import DayGroups
from interrow.inputs.table import Inputs
from interrow.site.file import Site
from interrow.variables import sensor_columns

_LEAST_CATCH = 0.7  # of the others'; wind alone seldom takes more
_TELLING_DEPTH = 10.0  # mm
_MOST_SPILLING = 0.5  # of the time
_LONGEST_BURST = 900  # s


def _gauges(inputs: Inputs) -> list[str]:
    given, columns = inputs.site.rain, inputs.table.columns
    for key, names in (("gauges", given.gauges), ("buckets", [it.gauge for it in given.buckets])):
        for name in names:
            if name not in columns:
                hint = suggest_name(name, sensor_columns("P", columns))
                raise InputError(
                    f'{inputs.site.path}: rain.{key} names "{name}", which the data lack. {hint}'
                )
    return given.gauges or [name for name in sensor_columns("P", columns) if "_F" not in name]


def _catch(inputs: Inputs, name: str, problems: list[DataIssue]) -> Floats:
    """With what a tipping bucket spills while it tips (Marsalek 1981)."""
    caught = inputs.column(name)
    bucket = next((it for it in inputs.site.rain.buckets if it.gauge == name), None)
    if bucket is None:
        return caught
    spilling = caught / bucket.tip * bucket.seconds / inputs.seconds
    if (is_beyond := spilling > _MOST_SPILLING).any():
        text = (
            f"{name} tips faster than its bucket can, first at {inputs.table.index[is_beyond][0]}."
        )
        problems.append(DataIssue(0.2, f"{text} It is left as it is there. Check rain.buckets."))
    if (inputs.seconds[caught > 0] > _LONGEST_BURST).any():
        text = f"{name} is in rows of over 15 minutes, which hide its bursts."
        problems.append(DataIssue(0.05, f"{text} The correction of its bucket is too small."))
    return np.asarray(caught / (1 - np.where(is_beyond, 0, spilling)))


def _undercatches(names: list[str], caught: Floats, combined: Floats) -> list[DataIssue]:
    problems = []
    for name, own in zip(names, caught, strict=True):
        total, whole = np.nansum(own), np.nansum(combined[~np.isnan(own)])
        if whole >= _TELLING_DEPTH and total < _LEAST_CATCH * whole:
            text = f"{name} caught {total:.0f} mm where the gauges together give {whole:.0f}."
            problems.append(DataIssue(0.2, f"{text} Check it for a blockage."))
    return problems


def combine_rain_gauges(inputs: Inputs) -> tuple[FilledSeries | None, list[DataIssue]]:
    """A day at a time, since gauges tip at different moments of one shower."""
    names, given = _gauges(inputs), inputs.site.rain
    if not names or (len(names) < 2 and not (given.gauges or given.buckets)):
        return None, []
    problems: list[DataIssue] = []
    caught, days = np.array([_catch(inputs, name, problems) for name in names]), DayGroups(inputs)
    if len(names) == 1 and given.buckets:
        read = inputs.column(names[0])
        return FilledSeries.from_measured(np.where(caught[0] > read, np.nan, read)).fill_with(
            caught[0], CORRECTED
        ), problems
    means = pd.DataFrame(caught).mean().to_numpy()
    if inputs.site.rain.combine == "mean":
        shares = np.ones((len(names), len(days.dates)))
    else:
        # A gauge's own gaps count as the others' mean, so that they do not pass for a dry spell.
        totals = np.array(
            [days.sum(np.nan_to_num(np.where(np.isnan(it), means, it))) for it in caught]
        )
        totals[np.array([days.sum(~np.isnan(it)) == 0 for it in caught])] = np.nan
        ranked = pd.DataFrame(totals)
        wanted = ranked.max() if inputs.site.rain.combine == "greatest" else ranked.median()
        apart = (ranked - wanted).abs()
        shares = (apart <= apart.min() + 1e-9).to_numpy(float)
    weights = shares[:, days.day_of_row] * ~np.isnan(caught)
    total = weights.sum(axis=0)
    combined = (weights * np.nan_to_num(caught)).sum(axis=0) / np.where(total > 0, total, np.nan)
    combined = np.where(np.isnan(combined), means, combined)
    filled = FilledSeries.from_measured(np.full(len(inputs), np.nan)).fill_with(combined, COMBINED)
    return filled, problems + _undercatches(names, caught, combined)


def corrected_rain(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """P_F [mm]: rain, with the tipping buckets of [rain] corrected and its gauges combined.

    P_F_QC is 0 as measured, 4 if combined, and 5 if one gauge's was corrected.
    """
    inputs = Inputs.validated(table, site)
    found = combine_rain_gauges(inputs)[0] or FilledSeries.from_measured(inputs.required("P"))
    return inputs.make_frame({"P_F": found.values, "P_F_QC": found.fill_codes})


def spread_over_hours(
    starts: np.ndarray, ends: np.ndarray, date: np.datetime64, hours: list[float]
) -> tuple[slice, Floats]:
    """The rows that a watering falls in, and each one's share. It may run past midnight."""
    first, last = (
        date.astype("datetime64[s]") + np.timedelta64(round(hour * HOUR_SECONDS), "s")
        for hour in (hours[0], hours[1] + 24 * (hours[1] < hours[0]))
    )
    rows = slice(int(np.searchsorted(ends, first, "right")), int(np.searchsorted(starts, last)))
    return rows, (np.minimum(ends[rows], last) - np.maximum(starts[rows], first)) / (last - first)


def fill_irrigation(inputs: Inputs) -> tuple[FilledSeries | None, list[DataIssue]]:
    """A day on which a meter saw water keeps the meter's."""
    management, ends = inputs.site.management, inputs.table.index.to_numpy()
    if not management.irrigation:
        return None, []
    metered = inputs.optional("IRRIGATION")
    metered = np.full(len(inputs), np.nan) if metered is None else metered
    listed, lost = np.zeros(len(inputs)), []
    for it in management.irrigation:
        date = np.datetime64(it.date)
        rows, shares = spread_over_hours(
            inputs.start, ends, date, it.hours or management.irrigation_hours
        )
        whole_day, _ = spread_over_hours(inputs.start, ends, date, [0, 24])
        if not len(shares) and inputs.start[0] < date < ends[-1]:
            lost.append(it.date)
        elif len(shares) and not np.nansum(metered[whole_day]) > 0:
            listed[rows] += it.depth * shares / shares.sum()
    text = "No row covers the hours of the irrigation on {}, so IRRIGATION_F lacks it."
    filled = FilledSeries.from_measured(np.where(listed > 0, np.nan, metered)).fill_with(
        listed, ESTIMATED
    )
    return filled, [DataIssue(0.1, text.format(date)) for date in lost[:3]]
