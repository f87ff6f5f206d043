"""Compare sunlight with a clear sky's, to detect a wrong clock or a dirty or mis-scaled sensor."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows, records
from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.errors import DataIssue
from interrow.inputs.table import MAX_SUBDAILY_SECONDS, Inputs
from interrow_core.sky import clear_sky_simple
from interrow_core.sun import Sun, locate_sun

_STEPS_PER_DAY = 288  # Shifts are tried in steps of 5 minutes.
_TWILIGHT = 10.0  # W/m2. In log(light + this), dawn and dusk count and cloud hardly does.
_MIN_SHIFT_MINUTES = 22  # Hills on one side can cause a smaller shift.
_MIN_CORRELATION = 0.93
_MIN_BRIGHTNESS, _MAX_BRIGHTNESS = 0.75, 1.2  # the brightest days, relative to a clear sky
_GENERAL_ADVICE = "Check longitude (west is negative), utc_offset and the input's clock."
_MIN_DAYS = 28  # In a record this long, some days should have been clear.


def _log_light(solar: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(solar, 0) + _TWILIGHT))


def _minutes_late(inputs: Inputs, rows: np.ndarray, solar: Floats) -> float:
    """Return the minutes by which these rows' mean daily course of light lags the sun.

    The result is NaN if the rows are too few, or if no shift fits well.
    """
    midpoints, seconds = inputs.midpoints[rows], inputs.seconds[rows]
    hour = (midpoints - midpoints.astype("datetime64[D]")) / np.timedelta64(1, "h")
    step_of_day = np.round(hour * _STEPS_PER_DAY / 24) % _STEPS_PER_DAY
    mean_day = pd.Series(_log_light(solar[rows])).groupby(step_of_day).mean()
    if seconds.sum() < DAY_SECONDS / 2 or len(mean_day) < 6 or np.ptp(mean_day) < 2:
        return np.nan
    sun, day = (
        records(Sun, _STEPS_PER_DAY),
        pd.Timestamp(midpoints[len(midpoints) // 2]).day_of_year,
    )
    hours = float(np.median(seconds)) / HOUR_SECONDS
    over_rows(
        locate_sun,
        sun,
        inputs.location,
        day,
        np.arange(_STEPS_PER_DAY) * 24 / _STEPS_PER_DAY,
        hours,
    )
    clear = _log_light(0.5 * sun["extraterrestrial"])
    shifted = clear[
        (mean_day.index.to_numpy(int) - np.arange(_STEPS_PER_DAY)[:, None]) % _STEPS_PER_DAY
    ]
    shifted = shifted - shifted.mean(axis=1, keepdims=True)
    measured = mean_day.to_numpy() - mean_day.mean()
    correlations = (
        shifted @ measured / (np.linalg.norm(shifted, axis=1) * np.linalg.norm(measured) + 1e-9)
    )
    minutes = (int(correlations.argmax()) * 1440 / _STEPS_PER_DAY + 720) % 1440 - 720
    return minutes if correlations.max() >= _MIN_CORRELATION else np.nan


def _clock_advice(minutes: float, inputs: Inputs, spread: float) -> str:
    """Return the likeliest remedy for sunlight that is late by `minutes`.

    `spread` is the range of the monthly shifts, in minutes.
    """
    station, step = inputs.site.site, float(np.median(inputs.seconds)) / 60
    hours = minutes / 60
    if abs(station.utc_offset) > 1 and abs(hours + station.utc_offset) < 0.6:
        return 'If the timestamps are in UTC, set the input\'s clock = "UTC".'
    if abs(station.longitude) > 10 and abs((hours - station.longitude / 7.5 + 12) % 24 - 12) < 0.6:
        return f"Should longitude be {-station.longitude:g}? West is negative."
    if 45 <= spread <= 80 or 45 <= minutes <= 75:
        return f'For daylight saving, name the zone, as clock = "America/Denver". {_GENERAL_ADVICE}'
    if -1.3 * step < minutes < -0.3 * step:
        return (
            'If timestamps are not the ends of their intervals, set stamp = "start" or "middle". '
            f"{_GENERAL_ADVICE}"
        )
    return _GENERAL_ADVICE


def check_clock(inputs: Inputs) -> DataIssue | None:
    """Return a warning if sunlight does not peak at solar noon, or else None.

    Each month is checked separately, because a clock can be right for only part of the year.
    """
    solar = inputs.optional("SW_IN")
    if solar is None or inputs.seconds.max() > MAX_SUBDAILY_SECONDS:
        return None
    rows_with_value = np.flatnonzero(~np.isnan(solar))
    months = pd.Series(rows_with_value).groupby(
        inputs.midpoints[rows_with_value].astype("datetime64[M]")
    )
    shifts = months.apply(lambda rows: _minutes_late(inputs, rows.to_numpy(), solar)).dropna()
    large_shifts = shifts[
        shifts.abs() >= max(_MIN_SHIFT_MINUTES, float(np.median(inputs.seconds)) / 240)
    ]
    fraction = months.size()[large_shifts.index].sum() / max(len(rows_with_value), 1)
    if large_shifts.empty or (fraction < 0.3 and large_shifts.abs().max() < 45):
        return None
    minutes, is_seasonal = (
        float(large_shifts.quantile(0.5, "nearest")),
        len(large_shifts) < len(shifts),
    )
    amount = (
        f"{abs(minutes):.0f} minutes" if abs(minutes) < 90 else f"{abs(minutes) / 60:.0f} hours"
    )
    when = ""
    if is_seasonal:
        when = (
            f" in {len(large_shifts)} of {len(shifts)} months, first {large_shifts.index[0]:%Y-%m}"
        )
    return DataIssue(
        1 + fraction,
        f"Sunlight peaks {amount} {'after' if minutes > 0 else 'before'} solar noon{when}, which "
        f"misleads every model. {_clock_advice(minutes, inputs, np.ptp(shifts))}",
    )


def check_brightness(inputs: Inputs) -> DataIssue | None:
    """Return a warning if the brightest days are far from a clear sky's, or else None."""
    if (solar := inputs.optional("SW_IN")) is None:
        return None
    clear = over_rows(clear_sky_simple, inputs.sun["extraterrestrial"], inputs.site.site.elevation)
    rows = ~np.isnan(solar) & (clear > (100 if inputs.is_daily else 400))
    sunlight = pd.DataFrame({"measured": solar[rows], "clear": clear[rows]})
    days = sunlight.groupby(inputs.midpoints[rows].astype("datetime64[D]")).sum()
    if len(days) < 3:
        return None
    brightness = float((days["measured"] / days["clear"]).quantile(0.95))
    if brightness > _MAX_BRIGHTNESS or (brightness < _MIN_BRIGHTNESS and len(days) >= _MIN_DAYS):
        cause = "dirt, shade or " * (brightness < 1)
        return DataIssue(
            1.0,
            f"On its brightest days {inputs.find_column('SW_IN')} is {brightness:.0%} "
            "of a clear sky's. "
            f"Check the sensor for {cause}a wrong calibration, and the site's latitude.",
        )
    return None
