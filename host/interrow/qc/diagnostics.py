"""Warn of readings that are each possible, but together suggest a wrong unit, sign or column."""

import numpy as np
import pandas as pd

from interrow.durations import DAY_SECONDS
from interrow.errors import DataIssue, format_count
from interrow.inputs.table import MAX_SUBDAILY_SECONDS, Inputs
from interrow.variables import sensor_columns
from interrow_core.air import standard_pressure
from interrow_core.resistance import MIN_WIND_SPEED

_CLOUDBURST_DEPTH = 300  # mm in one interval: possible, but worth a look
_MAX_PRESSURE_DEVIATION = 0.06  # of the standard pressure; weather seldom causes half of this


def _reversed_fluxes(inputs: Inputs) -> list[str]:
    """Warn of each flux that is negative under a high sun, as if its sign were reversed."""
    high_sun, night = inputs.sun["elevation"] > 0.5, inputs.sun["elevation"] < 0
    notes = []
    for variable in ("SW_IN", "NETRAD", "G", "G_PLATE", "H", "LE"):
        if name := inputs.find_column(variable):
            values = inputs.table[name].astype(float)
            by_day, by_night = values[high_sun].median(), values[night].median()
            # Over a watered crop in dry air H is negative all day, but then also at night.
            if by_day < min(by_night, 0) - 20 and (variable != "H" or by_night > 0):
                notes.append(
                    f"{name} is negative under a high sun, so its sign is likely reversed. "
                    "If so, map it in [input.columns] with scale = -1."
                )
    return notes


def _median(inputs: Inputs, variable: str) -> float:
    values = inputs.optional(variable)
    return np.nan if values is None else float(pd.Series(values).median())


def _dead_sensors(inputs: Inputs) -> list[str]:
    """Warn of sensors that give one value throughout.

    A constant wind speed may be a deliberate substitute, so it is reported only if it is a calm.
    """
    notes = []
    for variable, limit in (("TA", np.inf), ("T_CANOPY", np.inf), ("WS", MIN_WIND_SPEED)):
        values = inputs.optional(variable)
        if values is not None and pd.Series(values).nunique() == 1 and np.nanmax(values) < limit:
            name = inputs.find_column(variable)
            notes.append(
                f"{name} is {np.nanmax(values):g} throughout. Check its sensor and column."
            )
    return notes


def _swapped_extremes(inputs: Inputs) -> list[str]:
    """Warn of a daily minimum that is above the day's maximum."""
    notes = []
    for variable in ("TA", "RH"):
        low, high = inputs.optional(f"{variable}_MIN"), inputs.optional(f"{variable}_MAX")
        if low is not None and high is not None and (is_swapped := low > high).any():
            notes.append(
                f"{variable}_MIN is above {variable}_MAX in "
                f"{format_count(int(is_swapped.sum()), 'row')}, "
                f"first from {pd.Timestamp(inputs.start[is_swapped][0])}. Are they swapped?"
            )
    return notes


def _running_totals(inputs: Inputs) -> list[str]:
    """Warn of rain that looks like a running total, which stays level between showers."""
    rain = inputs.optional("P")
    if rain is None or (rain > 0).sum() <= np.isfinite(rain).sum() / 2:
        return []
    steps = np.diff(rain[rain > 0])
    if (steps > 0).sum() < 3 * max((steps < 0).sum(), 1) or (steps == 0).mean() < 0.5:
        return []
    return [f"{inputs.find_column('P')} looks like a running total. Give each interval's own rain."]


def _cloudbursts(inputs: Inputs) -> list[DataIssue]:
    """Warn of an extraordinary depth of rain or irrigation in one interval."""
    issues = []
    columns = inputs.table.columns
    for name in sensor_columns("P", columns) + sensor_columns("IRRIGATION", columns):
        if (values := np.nan_to_num(inputs.column(name))).max() > _CLOUDBURST_DEPTH:
            time = inputs.table.index[int(values.argmax())]
            message = f"{name} is {values.max():g} mm at {time}. The reading was kept: check it."
            issues.append(DataIssue(0.05, message))
    return issues


def diagnose_inputs(inputs: Inputs, is_clock_right: bool) -> list[DataIssue]:
    """Return warnings about likely mistakes in the units, signs or mapping of the columns.

    The signs of fluxes are checked against the sun only if `is_clock_right`.
    """
    notes = _swapped_extremes(inputs) + _running_totals(inputs)
    if inputs.seconds.max() <= MAX_SUBDAILY_SECONDS:
        notes += _reversed_fluxes(inputs) if is_clock_right else []
        if len(inputs) > 12 and _median(inputs, "P") > 45:
            notes.append("P is rain, but is over 45 mm in most intervals. Air pressure is PA.")
        notes += _dead_sensors(inputs) if inputs.seconds.sum() >= 2 * DAY_SECONDS else []
    elevation, pressure = inputs.site.site.elevation, _median(inputs, "PA")
    if abs(pressure / standard_pressure(elevation) - 1) > _MAX_PRESSURE_DEVIATION:
        notes.append(
            f"PA is near {pressure:.1f} kPa, but {standard_pressure(elevation):.1f} is usual at "
            f"{elevation:g} m. Check the elevation, and that PA is not reduced to sea level."
        )
    if _median(inputs, "RH") <= 1:
        notes.append("RH is mostly 1 % or less. If it is a fraction, multiply it by 100.")
    return [DataIssue(1.0, note) for note in notes] + _cloudbursts(inputs)
