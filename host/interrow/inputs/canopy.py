"""The canopy's size in each row of a table.

A size comes from a column if there is one, and otherwise from the site file's dated observations or
constants. Between observations, the canopy grows in step with growing degree days.
"""

import datetime
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, over_rows, records
from interrow.durations import DAY_SECONDS
from interrow.errors import UnmetNeedError
from interrow.inputs.seasons import crop_seasons, has_fallow_periods
from interrow.inputs.table import Inputs
from interrow.site.canopy import Canopy
from interrow_core import canopy as core
from interrow_core.air import degree_days

# The site file's key for each canopy variable.
SITE_KEYS = {
    "LAI": "lai",
    "CANOPY_HEIGHT": "height",
    "CANOPY_WIDTH": "width",
    "GREEN_FRACTION": "green_fraction",
}
_MIN_DAY_COVERAGE = 0.75  # The fraction of a day that needs readings for its extremes to count.
# Degree days added to every day, so that growth follows the calendar through a cold spell.
_MIN_DAILY_DEGREE_DAYS = 1e-6


def _daily_extremes(inputs: Inputs) -> pd.DataFrame:
    """Return each day's low and high air temperature [degC], indexed by days since 1970."""
    names = ("TA_MIN", "TA_MAX") if inputs.is_daily else ("TA", "TA")
    columns = [inputs.find_column(name) or inputs.find_column("TA") for name in names]
    low, high = (
        inputs.column(column) if column else np.full(len(inputs), np.nan) for column in columns
    )
    rows = pd.DataFrame({"low": low, "high": high, "seconds": inputs.seconds}).dropna()
    days = rows.groupby(inputs.midpoints.astype("datetime64[D]").astype(int)[rows.index])
    extremes = days.agg({"low": "min", "high": "max", "seconds": "sum"})
    return extremes[extremes["seconds"] >= _MIN_DAY_COVERAGE * DAY_SECONDS]


def daily_degree_days(inputs: Inputs) -> "pd.Series[float]":
    """Return the growing degree days of each day that has enough temperature readings.

    The index counts days since 1970.
    """
    days, base = _daily_extremes(inputs), inputs.site.canopy.base_temperature
    return pd.Series(over_rows(degree_days, days["low"], days["high"], base), days.index)


def thermal_time(degree_days_by_day: "pd.Series[float]", days: Floats) -> Floats:
    """Return the degree days accumulated from the table's first day to each of `days`.

    Both `days` and the series' index count days since 1970. Missing days are interpolated, and days
    beyond the table get its mean. If the series is empty, `days` is returned unchanged.
    """
    if degree_days_by_day.empty:
        return days
    span = np.arange(degree_days_by_day.index[0], degree_days_by_day.index[-1] + 2)
    rates = (
        np.interp(span[:-1], degree_days_by_day.index, degree_days_by_day) + _MIN_DAILY_DEGREE_DAYS
    )
    within_table = np.interp(days, span, np.concatenate([[0], np.cumsum(rates)]))
    return np.asarray(within_table + rates.mean() * (days - np.clip(days, span[0], span[-1])))


def observed_points(canopy: Canopy, key: str) -> list[tuple[datetime.date, float]]:
    """Return the dated observations of one canopy setting, such as "lai".

    If planting precedes them, a point is added for it, with a size of 0 or a green fraction of 1.
    """
    points = [
        (observation.date, getattr(observation, key))
        for observation in canopy.observations
        if getattr(observation, key) is not None
    ]
    if points and canopy.planted and canopy.planted < points[0][0]:
        points.insert(0, (canopy.planted, float(key == "green_fraction")))
    return points


def interpolate_site_values(
    canopy: Canopy, key: str, times: np.ndarray, clock: Callable[[Floats], Floats] = np.asarray
) -> Floats | None:
    """Return the site file's value of a canopy setting at each time, or None if it has none.

    An observation applies at noon on its date. Between observations the value is linear in `clock`,
    which is a function of the days since 1970. Without observations, the constant is used.
    """
    if points := observed_points(canopy, key):
        noons = np.array([date for date, _ in points], "datetime64[D]").astype(float) + 0.5
        days = times.astype("datetime64[s]").astype(float) / DAY_SECONDS
        return np.asarray(np.interp(clock(days), clock(noons), [value for _, value in points]))
    constant = getattr(canopy, key)
    return None if constant is None else np.full(len(times), float(constant))


def _site_values(inputs: Inputs, key: str) -> Floats | None:
    """Return a canopy setting for each row, interpolated by growing degree days."""
    return interpolate_site_values(
        inputs.site.canopy,
        key,
        inputs.midpoints,
        lambda days: thermal_time(inputs.cached_for_table(daily_degree_days), days),
    )


def _split_by_season(inputs: Inputs) -> Iterator[tuple[np.ndarray, Inputs]]:
    """Yield the mask of each season's rows, and those rows with a site that has only its crop."""
    for season in crop_seasons(inputs.site):
        if (rows := season.contains(inputs.midpoints)).any():
            yield rows, Inputs(inputs.table[rows], season.site)


def _site_values_by_season(inputs: Inputs, key: str) -> Floats | None:
    """Return a canopy setting for each row of a field whose crops come and go.

    Sizes are 0 between crops, and NaN in a season that omits them. The green fraction is 1 in both
    cases.
    """
    if not any(
        getattr(crop, key) is not None or observed_points(crop, key) for crop in inputs.site.crops
    ):
        return None
    values = np.full(len(inputs), float(key == "green_fraction"))
    for rows, season_inputs in _split_by_season(inputs):
        if (season_values := _site_values(season_inputs, key)) is not None:
            values[rows] = season_values
        elif key != "green_fraction":
            values[rows] = np.nan
    return values


def optional_size(inputs: Inputs, variable: str) -> Floats | None:
    """Return a variable of `SITE_KEYS` for each row, or None if nothing gives it.

    A column takes precedence, and the site file fills its gaps.
    """
    measured = inputs.optional(variable)
    if measured is not None and not np.isnan(measured).any():
        return measured
    from_site_file = _site_values_by_season if has_fallow_periods(inputs.site) else _site_values
    configured = from_site_file(inputs, SITE_KEYS[variable])
    if measured is None or configured is None:
        return configured if measured is None else measured
    return np.where(np.isnan(measured), configured, measured)


def required_size(inputs: Inputs, variable: str) -> Floats:
    """Return what `optional_size` does, but raise `UnmetNeedError` if nothing gives the size."""
    if (values := optional_size(inputs, variable)) is None:
        section = "each [[season]]" if inputs.site.season else "[canopy]"
        has_growth_model = any(crop.growth for crop in inputs.site.crops)
        raise UnmetNeedError(
            f"The canopy's {SITE_KEYS[variable]} is not known. Set it under {section}, "
            f"or map a {variable} column."
            + " Only `interrow simulate` grows a crop."
            * has_growth_model
        )
    return values


def build_records(inputs: Inputs) -> Records[core.Canopy]:
    """Return the core's `Canopy` record for each row."""
    canopy = inputs.site.canopy
    lai = required_size(inputs, "LAI")
    height = optional_size(inputs, "CANOPY_HEIGHT")
    if height is None:
        has_leaves = (lai >= core.BARE_LAI).any()
        height = required_size(inputs, "CANOPY_HEIGHT") if has_leaves else np.zeros(len(inputs))
    plants = records(
        core.Canopy,
        len(inputs),
        lai=lai,
        height=height,
        cover=canopy.cover or 1.0,
        leaf_width=canopy.leaf_width,
        leaf_angle=canopy.leaf_angle,
    )
    if (green := optional_size(inputs, "GREEN_FRACTION")) is not None:
        plants["green"] = green
    if inputs.site.season:
        for rows, season_inputs in _split_by_season(inputs):
            if not np.isnan(lai[rows]).all():
                plants[rows] = build_records(season_inputs)
    elif canopy.cover is None and (width := optional_size(inputs, "CANOPY_WIDTH")) is not None:
        if canopy.row_spacing is None:
            raise UnmetNeedError("CANOPY_WIDTH needs row_spacing under [canopy].")
        width = np.minimum(width, canopy.row_spacing)
        plants["cover"] = width / canopy.row_spacing
        plants["aspect"] = height / np.maximum(width, 1e-3)
        plants["row_spacing"] = canopy.row_spacing
        plants["row_azimuth"] = np.radians(canopy.row_azimuth)
    return plants
