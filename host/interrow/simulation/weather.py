"""A table's weather under one set of names, in intervals of three hours or less.

A day's weather, spread over its hours. Each day keeps its extremes, means and totals.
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
_WARMEST = 2.5  # hours after solar noon
_DAY_OVER_NIGHT_WIND = 2.0  # FAO-56, chapter 3


def _temperature(low: Floats, high: Floats, sun: Records[Sun], latitude: float) -> Floats:
    """Half cosines from a minimum at sunrise to a maximum after noon, and back (de Wit 1978)."""
    midday = sun[HOURS_PER_DAY // 2 :: HOURS_PER_DAY]
    days = HOURS_PER_DAY * np.arange(len(low))
    noon = days + HOURS_PER_DAY // 2 + 0.5 - midday["hour_angle"] * 12 / np.pi
    slope = -np.tan(np.radians(latitude)) * np.tan(midday["declination"])
    sunrise = noon - np.clip(np.arccos(np.clip(slope, -1, 1)) * 12 / np.pi, 2, 10)
    times = np.column_stack([sunrise, noon + _WARMEST]).ravel()
    times = np.concatenate([[times[1] - HOURS_PER_DAY], times, [times[-2] + HOURS_PER_DAY]])
    levels = np.concatenate([high[:1], np.column_stack([low, high]).ravel(), low[-1:]])
    place = np.interp(np.arange(len(sun)) + 0.5, times, np.arange(len(times)))
    turn = np.floor(place)
    eased = turn + (1 - np.cos(np.pi * (place - turn))) / 2
    return np.asarray(np.interp(eased, np.arange(len(times)), levels))


def _shared_out(means: Floats, weights: Floats) -> Floats:
    weights = weights.reshape(-1, HOURS_PER_DAY)
    usual = weights.mean(axis=1, keepdims=True)
    shares = np.divide(weights, usual, out=np.ones_like(weights), where=usual > 0)
    return np.asarray((means[:, None] * shares).ravel())


def _within(totals: Floats, span: list[float]) -> Floats:
    """A span that passes midnight goes on in the same day's early hours."""
    first, last = span[0], span[1] + HOURS_PER_DAY * (span[1] < span[0])
    starts = np.arange(2 * HOURS_PER_DAY)
    inside = np.clip(np.minimum(starts + 1, last) - np.maximum(starts, first), 0, None)
    return np.outer(totals, inside.reshape(2, HOURS_PER_DAY).sum(axis=0) / (last - first)).ravel()


def disaggregate_days(days: pd.DataFrame, site: Site, rain_hours: list[float]) -> pd.DataFrame:
    """The days follow one another, and hold TA_MIN and TA_MAX. Other columns are repeated."""
    hour = np.timedelta64(1, "h")
    starts = (days[START].to_numpy()[:, None] + hour * np.arange(HOURS_PER_DAY)).ravel()
    daily = {str(name): it.to_numpy(float) for name, it in days.items() if name != START}
    ends = pd.DatetimeIndex(starts + hour, name=END)
    sun = Inputs(pd.DataFrame({START: starts}, ends), site).sun
    low, high = daily["TA_MIN"], daily["TA_MAX"]
    found = {name: np.repeat(it, HOURS_PER_DAY) for name, it in daily.items()}
    found["TA"] = _temperature(low, high, sun, site.site.latitude)
    found["EA"] = np.minimum(found["EA"], over_rows(saturation_vapour_pressure, found["TA"]))
    found["SW_IN"] = _shared_out(daily["SW_IN"], sun["extraterrestrial"])
    found["WS"] = _shared_out(daily["WS"], np.where(sun["elevation"] > 0, _DAY_OVER_NIGHT_WIND, 1))
    found["P"] = _within(daily["P"], rain_hours)
    found["IRRIGATION"] = _within(daily["IRRIGATION"], site.management.irrigation_hours)
    return pd.DataFrame({START: starts} | found, ends)


IS_SPREAD = "IS_SPREAD"  # 1 in the rows that were made from a day's weather
_MOST_DAYS_BRIDGED = 3


def simulation_settings(site: Site) -> Simulate:
    return site.simulate or Simulate()


def with_settings(site: Site, **changes: object) -> Site:
    """With some keys of [simulate] changed."""
    return site.model_copy(
        update={"simulate": simulation_settings(site).model_copy(update=changes)}
    )


def rows_between(table: pd.DataFrame, first: np.datetime64, last: np.datetime64) -> pd.DataFrame:
    """The rows that reach into that time."""
    return table.iloc[
        np.searchsorted(table.index, first, "right") : np.searchsorted(table[START], last)
    ]


def _others(inputs: Inputs, notes: list[str]) -> dict[str, Floats]:
    """What needs no estimating. A gap stays a gap."""
    blank = np.full(len(inputs), np.nan)
    combined, problems = water.combine_rain_gauges(inputs)
    notes += [it.message for it in problems]
    given = {
        "P": combined.values if combined else inputs.optional("P"),
        "IRRIGATION": inputs.optional("IRRIGATION"),
        "PA": weather.pressure(inputs),
        # A day's longwave says nothing of its hours.
        "LW_IN": None if inputs.is_daily else inputs.optional("LW_IN"),
    }
    found = {name: blank if it is None else it for name, it in given.items()}
    return found | {
        name: it for name in canopy.SITE_KEYS if (it := inputs.optional(name)) is not None
    }


def _bridged(days: pd.DataFrame, site: Site, notes: list[str]) -> pd.DataFrame:
    """With every day, and temperatures across short gaps."""
    ends = pd.date_range(days.index[0], days.index[-1], name=END)
    days = days.reindex(ends).assign(**{START: ends - pd.Timedelta(days=1)})
    for name in ("TA_MIN", "TA_MAX"):
        if (gaps := days[name].isna()).any():
            lengths = gaps.groupby((~gaps).cumsum()).transform("sum")
            most = _MOST_DAYS_BRIDGED if site.filling.enabled and not gaps.all() else 0
            if (wide := gaps & (lengths > most)).any():
                raise InputError(
                    f"{site.path}: {name} is missing for {format_count(lengths[wide].iloc[0], 'day')} "
                    f"from {days[START][wide].iloc[0]:%Y-%m-%d}, and at most {most} are filled. "
                    "Fill them from a station nearby, or set start and end under [simulate]."
                )
            days[name] = days[name].interpolate(limit_direction="both")
            notes.append(f"{name} is missing on {format_count(gaps.sum(), 'day')}, and was filled.")
    return days


def _from_days(inputs: Inputs, notes: list[str]) -> pd.DataFrame:
    site = inputs.site
    low, high = weather.temperature_range(inputs)
    found = _others(inputs, notes) | {"TA_MIN": low, "TA_MAX": high}
    found |= {name: daily_weather.measured_or_nan(inputs, name) for name in ("EA", "SW_IN", "WS")}
    days = _bridged(inputs.make_frame(found), site, notes)
    for name, it in daily_weather.estimate_missing_weather(Inputs(days, site)).items():
        lacking = f"{'Humidity' if name == 'EA' else name} is missing on "
        lacking += format_count(int(days[name].isna().sum()), "day")
        if not site.filling.enabled:
            raise InputError(f"{site.path}: {lacking}. Give it, or enable [filling].")
        notes.append(f"{lacking}, and was estimated as FAO-56 says.")
        days[name] = it.values
    return disaggregate_days(
        days.assign(**{IS_SPREAD: 1.0}), site, simulation_settings(site).rain_hours
    )


def subdaily_weather(inputs: Inputs, notes: list[str]) -> pd.DataFrame:
    if inputs.is_daily:
        return _from_days(inputs, notes)
    if inputs.seconds.max() > MAX_SUBDAILY_SECONDS:
        raise InputError(
            f"{inputs.site.path}: the weather must be daily, or in intervals of 3 hours or less."
        )
    found = {name: inputs.required(name) for name in ("TA", "SW_IN", "WS")}
    found |= {"EA": weather.vapour_pressure(inputs), IS_SPREAD: np.zeros(len(inputs))}
    return inputs.make_frame({START: inputs.start} | found | _others(inputs, notes))
