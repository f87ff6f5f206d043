"""Sunlight against the clear sky's: a wrong clock, and a dirty or wrongly scaled sensor."""

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows, records
from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.errors import DataIssue
from interrow.inputs.table import MAX_SUBDAILY_SECONDS, Inputs
from interrow_core.sky import clear_sky_simple
from interrow_core.sun import Sun, locate_sun

_STEPS = 288  # in a day, at which shifts are tried
_TWILIGHT = 10.0  # W m-2. In log(light + this), dawn and dusk count and cloud hardly does
_LEAST_MINUTES_OFF = 22  # hills to one side can do as much
_LEAST_FIT = 0.93
_DIMMEST, _BRIGHTEST = 0.75, 1.2  # of the clear sky, for a record's brightest days
_CHECK = "Check longitude (west is negative), utc_offset and the input's clock."
_LEAST_DAYS = 28  # for some to have been clear


def _log_light(solar: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(solar, 0) + _TWILIGHT))


def _minutes_late(inputs: Inputs, rows: np.ndarray, solar: Floats) -> float:
    """The shift of the sun that best fits these rows' mean day. NaN if none fits."""
    middle, seconds = inputs.midpoints[rows], inputs.seconds[rows]
    hour = (middle - middle.astype("datetime64[D]")) / np.timedelta64(1, "h")
    seen = pd.Series(_log_light(solar[rows])).groupby(np.round(hour * _STEPS / 24) % _STEPS).mean()
    if seconds.sum() < DAY_SECONDS / 2 or len(seen) < 6 or np.ptp(seen) < 2:
        return np.nan
    sun, day = records(Sun, _STEPS), pd.Timestamp(middle[len(middle) // 2]).day_of_year
    hours = float(np.median(seconds)) / HOUR_SECONDS
    over_rows(locate_sun, sun, inputs.location, day, np.arange(_STEPS) * 24 / _STEPS, hours)
    clear = _log_light(0.5 * sun["extraterrestrial"])
    shifted = clear[(seen.index.to_numpy(int) - np.arange(_STEPS)[:, None]) % _STEPS]
    shifted = shifted - shifted.mean(axis=1, keepdims=True)
    measured = seen.to_numpy() - seen.mean()
    fits = shifted @ measured / (np.linalg.norm(shifted, axis=1) * np.linalg.norm(measured) + 1e-9)
    minutes = (int(fits.argmax()) * 1440 / _STEPS + 720) % 1440 - 720
    return minutes if fits.max() >= _LEAST_FIT else np.nan


def _cure(minutes: float, inputs: Inputs, spread: float) -> str:
    """`spread` is between the months' shifts."""
    station, step = inputs.site.site, float(np.median(inputs.seconds)) / 60
    hours = minutes / 60
    if abs(station.utc_offset) > 1 and abs(hours + station.utc_offset) < 0.6:
        return 'If the stamps are in UTC, set the input\'s clock = "UTC".'
    if abs(station.longitude) > 10 and abs((hours - station.longitude / 7.5 + 12) % 24 - 12) < 0.6:
        return f"Should longitude be {-station.longitude:g}? West is negative."
    if 45 <= spread <= 80 or 45 <= minutes <= 75:
        return f'For daylight saving, name the zone, as clock = "America/Denver". {_CHECK}'
    if -1.3 * step < minutes < -0.3 * step:
        return f'If stamps are not interval ends, set stamp = "start" or "middle". {_CHECK}'
    return _CHECK


def check_clock(inputs: Inputs) -> DataIssue | None:
    """Month by month, since a clock can be right for part of a year."""
    solar = inputs.optional("SW_IN")
    if solar is None or inputs.seconds.max() > MAX_SUBDAILY_SECONDS:
        return None
    known = np.flatnonzero(~np.isnan(solar))
    months = pd.Series(known).groupby(inputs.midpoints[known].astype("datetime64[M]"))
    late = months.apply(lambda rows: _minutes_late(inputs, rows.to_numpy(), solar)).dropna()
    wrong = late[late.abs() >= max(_LEAST_MINUTES_OFF, float(np.median(inputs.seconds)) / 240)]
    share = months.size()[wrong.index].sum() / max(len(known), 1)
    if wrong.empty or (share < 0.3 and wrong.abs().max() < 45):
        return None
    minutes, is_seasonal = float(wrong.quantile(0.5, "nearest")), len(wrong) < len(late)
    amount = (
        f"{abs(minutes):.0f} minutes" if abs(minutes) < 90 else f"{abs(minutes) / 60:.0f} hours"
    )
    when = f" in {len(wrong)} of {len(late)} months, first {wrong.index[0]:%Y-%m}" * is_seasonal
    return DataIssue(
        1 + share,
        f"Sunlight peaks {amount} {'after' if minutes > 0 else 'before'} solar noon{when}, which "
        f"misleads every model. {_cure(minutes, inputs, np.ptp(late))}",
    )


def check_brightness(inputs: Inputs) -> DataIssue | None:
    if (solar := inputs.optional("SW_IN")) is None:
        return None
    clear = over_rows(clear_sky_simple, inputs.sun["extraterrestrial"], inputs.site.site.elevation)
    rows = ~np.isnan(solar) & (clear > (100 if inputs.is_daily else 400))
    both = pd.DataFrame({"seen": solar[rows], "clear": clear[rows]})
    days = both.groupby(inputs.midpoints[rows].astype("datetime64[D]")).sum()
    if len(days) < 3:
        return None
    best = float((days["seen"] / days["clear"]).quantile(0.95))
    if best > _BRIGHTEST or (best < _DIMMEST and len(days) >= _LEAST_DAYS):
        cause = "dirt, shade or " * (best < 1)
        return DataIssue(
            1.0,
            f"On its brightest days {inputs.find_column('SW_IN')} is {best:.0%} of a clear sky's. "
            f"Check the sensor for {cause}a wrong calibration, and the site's latitude.",
        )
    return None
