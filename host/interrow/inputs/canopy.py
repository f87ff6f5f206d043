"""The canopy's size through time, from columns, dated observations or constants.

Growing degree days.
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

_LEAST_COVER = 0.75  # of a day, for its extremes to be trusted
_TRICKLE = 1e-6  # degree days a day, so that through a spell with no warmth the calendar decides


def _daily_extremes(inputs: Inputs) -> pd.DataFrame:
    """By days since 1970."""
    names = ("TA_MIN", "TA_MAX") if inputs.is_daily else ("TA", "TA")
    columns = [inputs.find_column(name) or inputs.find_column("TA") for name in names]
    low, high = (inputs.column(it) if it else np.full(len(inputs), np.nan) for it in columns)
    rows = pd.DataFrame({"low": low, "high": high, "seconds": inputs.seconds}).dropna()
    days = rows.groupby(inputs.midpoints.astype("datetime64[D]").astype(int)[rows.index])
    found = days.agg({"low": "min", "high": "max", "seconds": "sum"})
    return found[found["seconds"] >= _LEAST_COVER * DAY_SECONDS]


def daily_degree_days(inputs: Inputs) -> "pd.Series[float]":
    """Degree days, for each day of the table that has them."""
    days, base = _daily_extremes(inputs), inputs.site.canopy.base_temperature
    return pd.Series(over_rows(degree_days, days["low"], days["high"], base), days.index)


def thermal_time(warmth: "pd.Series[float]", days: Floats) -> Floats:
    """Degree days from the first day. Gaps follow a line; days beyond the table get its mean."""
    if warmth.empty:
        return days
    span = np.arange(warmth.index[0], warmth.index[-1] + 2)
    rates = np.interp(span[:-1], warmth.index, warmth) + _TRICKLE
    within = np.interp(days, span, np.concatenate([[0], np.cumsum(rates)]))
    return np.asarray(within + rates.mean() * (days - np.clip(days, span[0], span[-1])))


SITE_KEYS = {
    "LAI": "lai",
    "CANOPY_HEIGHT": "height",
    "CANOPY_WIDTH": "width",
    "GREEN_FRACTION": "green_fraction",
}


def observed_points(canopy: Canopy, key: str) -> list[tuple[datetime.date, float]]:
    """Dated values to draw lines between. At planting there is nothing, and it is all green."""
    seen = [
        (it.date, getattr(it, key)) for it in canopy.observations if getattr(it, key) is not None
    ]
    if seen and canopy.planted and canopy.planted < seen[0][0]:
        seen.insert(0, (canopy.planted, float(key == "green_fraction")))
    return seen


def interpolate_site_values(
    canopy: Canopy, key: str, times: np.ndarray, clock: Callable[[Floats], Floats] = np.asarray
) -> Floats | None:
    """What the site file says at those times. An observation stands for its day's noon.

    Growth between observations is even by `clock`, a function of the days since 1970.
    """
    if seen := observed_points(canopy, key):
        noons = np.array([date for date, _ in seen], "datetime64[D]").astype(float) + 0.5
        days = times.astype("datetime64[s]").astype(float) / DAY_SECONDS
        return np.asarray(np.interp(clock(days), clock(noons), [value for _, value in seen]))
    constant = getattr(canopy, key)
    return None if constant is None else np.full(len(times), float(constant))


def _described(inputs: Inputs, key: str) -> Floats | None:
    return interpolate_site_values(
        inputs.site.canopy,
        key,
        inputs.midpoints,
        lambda days: thermal_time(inputs.cached_for_table(daily_degree_days), days),
    )


def _in_each_season(inputs: Inputs) -> Iterator[tuple[np.ndarray, Inputs]]:
    for season in crop_seasons(inputs.site):
        if (rows := season.contains(inputs.midpoints)).any():
            yield rows, Inputs(inputs.table[rows], season.site)


def _by_season(inputs: Inputs, key: str) -> Floats | None:
    """Between crops there is nothing. A season that does not say is unknown, but for its green."""
    if not any(
        getattr(it, key) is not None or observed_points(it, key) for it in inputs.site.crops
    ):
        return None
    found = np.full(len(inputs), float(key == "green_fraction"))
    for rows, part in _in_each_season(inputs):
        if (described := _described(part, key)) is not None:
            found[rows] = described
        elif key != "green_fraction":
            found[rows] = np.nan
    return found


def optional_size(inputs: Inputs, variable: str) -> Floats | None:
    """A column wins, and the site file fills its gaps."""
    measured = inputs.optional(variable)
    if measured is not None and not np.isnan(measured).any():
        return measured
    described = (_by_season if has_fallow_periods(inputs.site) else _described)(
        inputs, SITE_KEYS[variable]
    )
    if measured is None or described is None:
        return described if measured is None else measured
    return np.where(np.isnan(measured), described, measured)


def required_size(inputs: Inputs, variable: str) -> Floats:
    if (values := optional_size(inputs, variable)) is None:
        section = "each [[season]]" if inputs.site.season else "[canopy]"
        is_grown = any(it.growth for it in inputs.site.crops)
        raise UnmetNeedError(
            f"The canopy's {SITE_KEYS[variable]} is not known. Set it under {section}, "
            f"or map a {variable} column." + " Only `interrow simulate` grows a crop." * is_grown
        )
    return values


def build_records(inputs: Inputs) -> Records[core.Canopy]:
    """The core's Canopy for each row."""
    canopy = inputs.site.canopy
    lai = required_size(inputs, "LAI")
    height = optional_size(inputs, "CANOPY_HEIGHT")
    if height is None:
        leafy = (lai >= core.BARE_LAI).any()
        height = required_size(inputs, "CANOPY_HEIGHT") if leafy else np.zeros(len(inputs))
    found = records(
        core.Canopy,
        len(inputs),
        lai=lai,
        height=height,
        cover=canopy.cover or 1.0,
        leaf_width=canopy.leaf_width,
        leaf_angle=canopy.leaf_angle,
    )
    if (green := optional_size(inputs, "GREEN_FRACTION")) is not None:
        found["green"] = green
    if inputs.site.season:
        for rows, part in _in_each_season(inputs):
            if not np.isnan(lai[rows]).all():
                found[rows] = build_records(part)
    elif canopy.cover is None and (width := optional_size(inputs, "CANOPY_WIDTH")) is not None:
        if canopy.row_spacing is None:
            raise UnmetNeedError("CANOPY_WIDTH needs row_spacing under [canopy].")
        width = np.minimum(width, canopy.row_spacing)
        found["cover"] = width / canopy.row_spacing
        found["aspect"] = height / np.maximum(width, 1e-3)
        found["row_spacing"] = canopy.row_spacing
        found["row_azimuth"] = np.radians(canopy.row_azimuth)
    return found
