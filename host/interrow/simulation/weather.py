"""Conversion of a table's weather to standard columns, in intervals of three hours or less.

Daily weather is disaggregated to hours in a way that keeps each day's extremes, means and totals.
The module also gives access to a site's [simulate] settings.
"""

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, over_rows
from interrow.errors import InputError, format_count
from interrow.gapfill import daily_weather, water
from interrow.inputs import canopy, weather
from interrow.inputs.table import MAX_SUBDAILY_SECONDS, Inputs
from interrow.site.file import Site
from interrow.site.simulate import Simulate
from interrow.variables import END, START
from interrow_core.air import saturation_vapour_pressure
from interrow_core.sun import Sun

HOURS_PER_DAY = 24
IS_SPREAD = "IS_SPREAD"  # This column is 1 in the rows that were made from daily weather.
_MAX_INTERPOLATED_DAYS = 3
_WARMEST_HOUR = 2.5  # hours after solar noon
_DAY_OVER_NIGHT_WIND = 2.0  # FAO-56, chapter 3


def _hourly_temperature(low: Floats, high: Floats, sun: Records[Sun], latitude: float) -> Floats:
    """Return hourly air temperatures [degC] from daily minima and maxima (de Wit 1978).

    Half cosines run from the minimum at sunrise to the maximum after noon, and back.
    """
    midday = sun[HOURS_PER_DAY // 2 :: HOURS_PER_DAY]
    days = HOURS_PER_DAY * np.arange(len(low))
    noon = days + HOURS_PER_DAY // 2 + 0.5 - midday["hour_angle"] * 12 / np.pi
    slope = -np.tan(np.radians(latitude)) * np.tan(midday["declination"])
    sunrise = noon - np.clip(np.arccos(np.clip(slope, -1, 1)) * 12 / np.pi, 2, 10)
    times = np.column_stack([sunrise, noon + _WARMEST_HOUR]).ravel()
    times = np.concatenate([[times[1] - HOURS_PER_DAY], times, [times[-2] + HOURS_PER_DAY]])
    levels = np.concatenate([high[:1], np.column_stack([low, high]).ravel(), low[-1:]])
    position = np.interp(np.arange(len(sun)) + 0.5, times, np.arange(len(times)))
    last_extreme = np.floor(position)
    eased = last_extreme + (1 - np.cos(np.pi * (position - last_extreme))) / 2
    return np.asarray(np.interp(eased, np.arange(len(times)), levels))


def _distribute_means(means: Floats, weights: Floats) -> Floats:
    """Return hourly values that are proportional to `weights` and have the given daily means."""
    weights = weights.reshape(-1, HOURS_PER_DAY)
    mean_weights = weights.mean(axis=1, keepdims=True)
    shares = np.divide(weights, mean_weights, out=np.ones_like(weights), where=mean_weights > 0)
    return np.asarray((means[:, None] * shares).ravel())


def _distribute_totals(totals: Floats, span: list[float]) -> Floats:
    """Return hourly amounts that spread each daily total evenly over a span of hours.

    A span that passes midnight continues in the early hours of the same day.
    """
    first, last = span[0], span[1] + HOURS_PER_DAY * (span[1] < span[0])
    starts = np.arange(2 * HOURS_PER_DAY)
    inside = np.clip(np.minimum(starts + 1, last) - np.maximum(starts, first), 0, None)
    return np.outer(totals, inside.reshape(2, HOURS_PER_DAY).sum(axis=0) / (last - first)).ravel()


def disaggregate_days(days: pd.DataFrame, site: Site, rain_hours: list[float]) -> pd.DataFrame:
    """Return hourly weather from consecutive daily rows that hold TA_MIN and TA_MAX.

    Rain falls between the two `rain_hours`. Columns with no rule for their daily cycle are
    repeated.
    """
    hour = np.timedelta64(1, "h")
    starts = (days[START].to_numpy()[:, None] + hour * np.arange(HOURS_PER_DAY)).ravel()
    daily = {str(name): values.to_numpy(float) for name, values in days.items() if name != START}
    ends = pd.DatetimeIndex(starts + hour, name=END)
    sun = Inputs(pd.DataFrame({START: starts}, ends), site).sun
    low, high = daily["TA_MIN"], daily["TA_MAX"]
    hourly = {name: np.repeat(values, HOURS_PER_DAY) for name, values in daily.items()}
    hourly["TA"] = _hourly_temperature(low, high, sun, site.site.latitude)
    hourly["EA"] = np.minimum(hourly["EA"], over_rows(saturation_vapour_pressure, hourly["TA"]))
    hourly["SW_IN"] = _distribute_means(daily["SW_IN"], sun["extraterrestrial"])
    hourly["WS"] = _distribute_means(
        daily["WS"], np.where(sun["elevation"] > 0, _DAY_OVER_NIGHT_WIND, 1)
    )
    hourly["P"] = _distribute_totals(daily["P"], rain_hours)
    hourly["IRRIGATION"] = _distribute_totals(daily["IRRIGATION"], site.management.irrigation_hours)
    return pd.DataFrame({START: starts} | hourly, ends)


def simulation_settings(site: Site) -> Simulate:
    """Return the site's [simulate] section, or the defaults if it has none."""
    return site.simulate or Simulate()


def with_settings(site: Site, **changes: object) -> Site:
    """Return a copy of the site with some keys of [simulate] changed."""
    return site.model_copy(
        update={"simulate": simulation_settings(site).model_copy(update=changes)}
    )


def rows_between(table: pd.DataFrame, first: np.datetime64, last: np.datetime64) -> pd.DataFrame:
    """Return the rows whose intervals overlap the time from `first` to `last`."""
    return table.iloc[
        np.searchsorted(table.index, first, "right") : np.searchsorted(table[START], last)
    ]


def _optional_weather(inputs: Inputs, notes: list[str]) -> dict[str, Floats]:
    """Return the water inputs, pressure, longwave and canopy size, with any gaps left as NaN."""
    blank = np.full(len(inputs), np.nan)
    combined, issues = water.combine_rain_gauges(inputs)
    notes += [values.message for values in issues]
    optional = {
        "P": combined.values if combined else inputs.optional("P"),
        "IRRIGATION": inputs.optional("IRRIGATION"),
        "PA": weather.pressure(inputs),
        # A day's longwave says nothing of its hours.
        "LW_IN": None if inputs.is_daily else inputs.optional("LW_IN"),
    }
    columns = {name: blank if size is None else size for name, size in optional.items()}
    return columns | {
        name: issue for name in canopy.SITE_KEYS if (issue := inputs.optional(name)) is not None
    }


def _fill_missing_days(days: pd.DataFrame, site: Site, notes: list[str]) -> pd.DataFrame:
    """Return the table with a row for every day, and temperatures interpolated over short gaps."""
    ends = pd.date_range(days.index[0], days.index[-1], name=END)
    days = days.reindex(ends).assign(**{START: ends - pd.Timedelta(days=1)})
    for name in ("TA_MIN", "TA_MAX"):
        if (gaps := days[name].isna()).any():
            lengths = gaps.groupby((~gaps).cumsum()).transform("sum")
            max_days = _MAX_INTERPOLATED_DAYS if site.filling.enabled and not gaps.all() else 0
            if (too_long := gaps & (lengths > max_days)).any():
                length, start = lengths[too_long].iloc[0], days[START][too_long].iloc[0]
                raise InputError(
                    f"{site.path}: {name} is missing for {format_count(length, 'day')} "
                    f"from {start:%Y-%m-%d}, and at most {max_days} are filled. "
                    "Fill them from a station nearby, or set start and end under [simulate]."
                )
            days[name] = days[name].interpolate(limit_direction="both")
            notes.append(f"{name} is missing on {format_count(gaps.sum(), 'day')}, and was filled.")
    return days


def _hourly_from_daily(inputs: Inputs, notes: list[str]) -> pd.DataFrame:
    site = inputs.site
    low, high = weather.temperature_range(inputs)
    columns = _optional_weather(inputs, notes) | {"TA_MIN": low, "TA_MAX": high}
    columns |= {name: daily_weather.measured_or_nan(inputs, name) for name in ("EA", "SW_IN", "WS")}
    days = _fill_missing_days(inputs.make_frame(columns), site, notes)
    for name, estimate in daily_weather.estimate_missing_weather(Inputs(days, site)).items():
        message = f"{'Humidity' if name == 'EA' else name} is missing on "
        message += format_count(int(days[name].isna().sum()), "day")
        if not site.filling.enabled:
            raise InputError(f"{site.path}: {message}. Give it, or enable [filling].")
        notes.append(f"{message}, and was estimated as FAO-56 says.")
        days[name] = estimate.values
    return disaggregate_days(
        days.assign(**{IS_SPREAD: 1.0}), site, simulation_settings(site).rain_hours
    )


def subdaily_weather(inputs: Inputs, notes: list[str]) -> pd.DataFrame:
    """Return the weather in intervals of three hours or less. Add what was estimated to `notes`."""
    if inputs.is_daily:
        return _hourly_from_daily(inputs, notes)
    if inputs.seconds.max() > MAX_SUBDAILY_SECONDS:
        raise InputError(
            f"{inputs.site.path}: the weather must be daily, or in intervals of 3 hours or less."
        )
    columns = {name: inputs.required(name) for name in ("TA", "SW_IN", "WS")}
    columns |= {"EA": weather.vapour_pressure(inputs), IS_SPREAD: np.zeros(len(inputs))}
    return inputs.make_frame({START: inputs.start} | columns | _optional_weather(inputs, notes))
