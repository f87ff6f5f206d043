"""Make one series of rain from several gauges, and one of irrigation from daily depths."""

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

_MIN_CATCH_RATIO = 0.7  # of the combined rain; wind alone seldom causes a greater loss
_MIN_COMPARISON_DEPTH = 10.0  # mm
_MAX_SPILLING_FRACTION = 0.5  # of the time
_MAX_BURST_SECONDS = 900  # Longer intervals hide the intensity of a burst.


def _gauge_columns(inputs: Inputs) -> list[str]:
    """Return the gauges that [rain] names, or else every measured column of rain."""
    settings, columns = inputs.site.rain, inputs.table.columns
    for key, names in (
        ("gauges", settings.gauges),
        ("buckets", [bucket.gauge for bucket in settings.buckets]),
    ):
        for name in names:
            if name not in columns:
                hint = suggest_name(name, sensor_columns("P", columns))
                raise InputError(
                    f'{inputs.site.path}: rain.{key} names "{name}", which the data lack. {hint}'
                )
    return settings.gauges or [name for name in sensor_columns("P", columns) if "_F" not in name]


def _corrected_catch(inputs: Inputs, name: str, issues: list[DataIssue]) -> Floats:
    """Return a gauge's rain [mm], adding what its bucket spills while tipping (Marsalek 1981)."""
    caught = inputs.column(name)
    bucket = next((bucket for bucket in inputs.site.rain.buckets if bucket.gauge == name), None)
    if bucket is None:
        return caught
    spilling_fraction = caught / bucket.tip * bucket.seconds / inputs.seconds
    if (is_too_fast := spilling_fraction > _MAX_SPILLING_FRACTION).any():
        first_time = inputs.table.index[is_too_fast][0]
        message = f"{name} tips faster than its bucket can, first at {first_time}."
        advice = "Those readings were not corrected. Check rain.buckets."
        issues.append(DataIssue(0.2, f"{message} {advice}"))
    if (inputs.seconds[caught > 0] > _MAX_BURST_SECONDS).any():
        message = f"{name} is in rows of over 15 minutes, which hide its bursts."
        issues.append(DataIssue(0.05, f"{message} The correction of its bucket is too small."))
    return np.asarray(caught / (1 - np.where(is_too_fast, 0, spilling_fraction)))


def _undercatches(names: list[str], caught: Floats, combined: Floats) -> list[DataIssue]:
    """Warn of each gauge that caught much less than the combined rain."""
    issues = []
    for name, gauge_rain in zip(names, caught, strict=True):
        total, combined_total = np.nansum(gauge_rain), np.nansum(combined[~np.isnan(gauge_rain)])
        if combined_total >= _MIN_COMPARISON_DEPTH and total < _MIN_CATCH_RATIO * combined_total:
            message = (
                f"{name} caught {total:.0f} mm where the gauges together give {combined_total:.0f}."
            )
            issues.append(DataIssue(0.2, f"{message} Check it for a blockage."))
    return issues


def combine_rain_gauges(inputs: Inputs) -> tuple[FilledSeries | None, list[DataIssue]]:
    """Return one series of rain [mm] from the site's gauges, and warnings about them.

    Gauges are compared by their daily totals, because they tip at different moments of a shower.
    The series is None if there is nothing to combine or correct.
    """
    names, settings = _gauge_columns(inputs), inputs.site.rain
    if not names or (len(names) < 2 and not (settings.gauges or settings.buckets)):
        return None, []
    issues: list[DataIssue] = []
    caught, days = (
        np.array([_corrected_catch(inputs, name, issues) for name in names]),
        DayGroups(inputs),
    )
    if len(names) == 1 and settings.buckets:
        measured = inputs.column(names[0])
        unchanged = FilledSeries.from_measured(np.where(caught[0] > measured, np.nan, measured))
        return unchanged.fill_with(caught[0], CORRECTED), issues
    means = pd.DataFrame(caught).mean().to_numpy()
    if inputs.site.rain.combine == "mean":
        daily_weights = np.ones((len(names), len(days.dates)))
    else:
        # A gauge's own gaps count as the others' mean, so that they do not pass for a dry spell.
        totals = np.array(
            [
                days.sum(np.nan_to_num(np.where(np.isnan(gauge_rain), means, gauge_rain)))
                for gauge_rain in caught
            ]
        )
        totals[np.array([days.sum(~np.isnan(gauge_rain)) == 0 for gauge_rain in caught])] = np.nan
        daily_totals = pd.DataFrame(totals)
        target = (
            daily_totals.max() if inputs.site.rain.combine == "greatest" else daily_totals.median()
        )
        distance = (daily_totals - target).abs()
        daily_weights = (distance <= distance.min() + 1e-9).to_numpy(float)
    weights = daily_weights[:, days.day_of_row] * ~np.isnan(caught)
    total = weights.sum(axis=0)
    combined = (weights * np.nan_to_num(caught)).sum(axis=0) / np.where(total > 0, total, np.nan)
    combined = np.where(np.isnan(combined), means, combined)
    filled = FilledSeries.from_measured(np.full(len(inputs), np.nan)).fill_with(combined, COMBINED)
    return filled, issues + _undercatches(names, caught, combined)


def corrected_rain(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Correct tipping-bucket rain gauges, and combine several gauges into one series.

    A bucket spills the rain that flows in while it tips, so it reads low in heavy rain (Marsalek
    1981). The buckets listed in ``rain.buckets`` are corrected for this. Several gauges are then
    combined a day at a time, as ``rain.combine`` says.

    Parameters
    ----------
    table : pandas.DataFrame
        Readings, as `load_table` returns them. It needs rain [mm in each interval] as P, or as one
        column for each gauge, such as P_1 and P_2.
    site : Site
        The site, whose ``[rain]`` section describes the gauges.

    Returns
    -------
    pandas.DataFrame
        P_F, the rain in mm for each row, and P_F_QC. That code is 0 for a value as measured, 4 for
        one combined from the gauges, and 5 for one corrected from a single gauge.

    Raises
    ------
    InputError
        If the table has no rain, or lacks a gauge that the site names.

    Examples
    --------
    A bucket of 0.2 mm tips 10 times in a minute, and spills for 0.3 s each time. It therefore
    misses 3 s in 60, and the true rain is 2 / 0.95 mm.

    >>> import pandas as pd
    >>> import interrow
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=1170, utc_offset=-6),
    ...     rain=dict(buckets=[dict(gauge="P", tip=0.2, seconds=0.3)]),
    ... )
    >>> ends = pd.date_range("2026-07-01 15:01", periods=2, freq="min")
    >>> table = pd.DataFrame({"P": [0.0, 2.0]}, index=ends)
    >>> table["TIMESTAMP_START"] = ends - pd.Timedelta(minutes=1)
    >>> rain = interrow.corrected_rain(table, site)
    >>> rain["P_F"].round(3).tolist()
    [0.0, 2.105]
    >>> rain["P_F_QC"].tolist()
    [0.0, 5.0]
    """
    inputs = Inputs.validated(table, site)
    rain = combine_rain_gauges(inputs)[0] or FilledSeries.from_measured(inputs.required("P"))
    return inputs.make_frame({"P_F": rain.values, "P_F_QC": rain.fill_codes})


def spread_over_hours(
    starts: np.ndarray, ends: np.ndarray, date: np.datetime64, hours: list[float]
) -> tuple[slice, Floats]:
    """Return the rows that an irrigation overlaps, and the fraction of it that falls in each.

    `starts` and `ends` are the rows' intervals. `hours` holds the hours of `date` at which the
    irrigation begins and ends. It runs past midnight if the second is the smaller.
    """
    first, last = (
        date.astype("datetime64[s]") + np.timedelta64(round(hour * HOUR_SECONDS), "s")
        for hour in (hours[0], hours[1] + 24 * (hours[1] < hours[0]))
    )
    rows = slice(int(np.searchsorted(ends, first, "right")), int(np.searchsorted(starts, last)))
    return rows, (np.minimum(ends[rows], last) - np.maximum(starts[rows], first)) / (last - first)


def fill_irrigation(inputs: Inputs) -> tuple[FilledSeries | None, list[DataIssue]]:
    """Return irrigation [mm] from the meter and from management.irrigation, and any warnings.

    On a day when the meter recorded water, the listed depth is ignored. The series is None if the
    site file lists no irrigation.
    """
    management, ends = inputs.site.management, inputs.table.index.to_numpy()
    if not management.irrigation:
        return None, []
    metered = inputs.optional("IRRIGATION")
    metered = np.full(len(inputs), np.nan) if metered is None else metered
    listed, uncovered_dates = np.zeros(len(inputs)), []
    for event in management.irrigation:
        date = np.datetime64(event.date)
        rows, shares = spread_over_hours(
            inputs.start, ends, date, event.hours or management.irrigation_hours
        )
        whole_day, _ = spread_over_hours(inputs.start, ends, date, [0, 24])
        if not len(shares) and inputs.start[0] < date < ends[-1]:
            uncovered_dates.append(event.date)
        elif len(shares) and not np.nansum(metered[whole_day]) > 0:
            listed[rows] += event.depth * shares / shares.sum()
    message = "No row covers the hours of the irrigation on {}, so IRRIGATION_F lacks it."
    filled = FilledSeries.from_measured(np.where(listed > 0, np.nan, metered))
    filled = filled.fill_with(listed, ESTIMATED)
    return filled, [DataIssue(0.1, message.format(date)) for date in uncovered_dates[:3]]
