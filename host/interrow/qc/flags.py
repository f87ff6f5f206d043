"""Flag readings that are in range, but disagree with their neighbours or with other sensors.

The checks are for spikes, stuck values, sunlight that the sun cannot give, net radiation that is
not the sum of its parts, and fluxes measured in too little turbulence.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from interrow.compiled import Floats
from interrow.durations import HOUR_SECONDS
from interrow.inputs.table import Inputs
from interrow.variables import split_column_name
from interrow_core.sampling import IMPLAUSIBLE, LOW_TURBULENCE, SPIKE, STUCK

Mask = NDArray[np.bool_]

_MIN_STUCK_ROWS = 6
_MAX_SUBSTITUTE_VALUES = 8
_MAX_SPIKE_INTERVAL_HOURS = 1.0  # Over longer intervals a jump may be weather.
_NET_RADIATION_SIGNS = {"SW_IN": 1, "SW_OUT": -1, "LW_IN": 1, "LW_OUT": -1}


class Thresholds(NamedTuple):
    """The limits of one variable's checks, in its own unit and wide enough for any climate."""

    spike_size: float  # a jump out and back again, between adjoining intervals
    stuck_hours: float  # A value that is unchanged for this long is stuck.
    steady_range: tuple[float, float] = (np.nan, np.nan)  # values that it may keep for any time
    daytime_only: bool = False  # Count only daylight hours, since a still night may be level.


_SURFACE = Thresholds(15, 4, (-0.5, 0.5), daytime_only=True)  # Melting snow stays at 0 degC.
_FLUX = Thresholds(400, 4, daytime_only=True)
_THRESHOLDS = {
    "TA": Thresholds(6, 8, (-0.5, 0.5)),
    "T_DP": Thresholds(12, 12),
    "RH": Thresholds(35, 10, (95, 110)),
    "EA": Thresholds(1.2, 12),
    "VPD": Thresholds(20, 10, (-2, 0.5)),
    "PA": Thresholds(2, np.inf),  # often given to the nearest kPa, or as a constant
    "WS": Thresholds(12, 8, (0, 0.5)),
    "SW_IN": Thresholds(np.inf, 3, (-50, 20)),
    "SW_OUT": Thresholds(np.inf, 4, (-50, 20)),
    "LW_IN": Thresholds(150, 6),
    "LW_OUT": Thresholds(150, 6, (310, 320), daytime_only=True),
    "NETRAD": Thresholds(np.inf, 4, daytime_only=True),
    "T_CANOPY": _SURFACE,
    "T_SURFACE": _SURFACE,
    "TS": Thresholds(6, 24 * 7, (-1.5, 1.5)),
    "SWC": Thresholds(10, np.inf),
    "G": Thresholds(250, 6, (-5, 5), daytime_only=True),
    "G_PLATE": Thresholds(150, 6, (-5, 5), daytime_only=True),
    "H": _FLUX,
    "LE": _FLUX,
}


def _find_spikes(values: Floats, adjoins: Mask, spike_size: float) -> Mask:
    """Mark values that lie beyond both neighbours by `spike_size` plus the neighbours' difference.

    `adjoins` says whether each row is directly followed by the next.
    """
    before, here, after = values[:-2], values[1:-1], values[2:]
    excess = np.maximum(here - np.maximum(before, after), np.minimum(before, after) - here)
    is_spike = np.zeros(len(values), bool)
    is_spike[1:-1] = (excess > spike_size + np.abs(after - before)) & adjoins[:-1] & adjoins[1:]
    return is_spike


def _find_stuck(inputs: Inputs, values: Floats, adjoins: Mask, thresholds: Thresholds) -> Mask:
    """Mark long runs of one value. `adjoins` says whether each row is followed by the next."""
    run = np.cumsum(np.append(True, (values[1:] != values[:-1]) | ~adjoins))
    counted_seconds = inputs.seconds * (
        inputs.sun["elevation"] > 0 if thresholds.daytime_only else 1
    )
    is_long = np.bincount(run, counted_seconds) >= HOUR_SECONDS * thresholds.stuck_hours
    is_stuck = (is_long & (np.bincount(run) >= _MIN_STUCK_ROWS))[run]
    is_stuck &= ~((values >= thresholds.steady_range[0]) & (values <= thresholds.steady_range[1]))
    # A column of a few values throughout is a substitute that someone chose, not a sensor.
    return np.asarray(
        is_stuck & (is_stuck.any() and pd.Series(values).nunique() > _MAX_SUBSTITUTE_VALUES)
    )


def _find_impossible_sunlight(inputs: Inputs, solar: Floats) -> Mask:
    """Mark SW_IN that is brighter than a cloud's edge can make it, or is 0 under a high sun."""
    sun = inputs.sun
    # Allow for an hour's error, so that a wrong clock is reported as such and loses no readings.
    margin = np.where(inputs.is_daily, 0, 350 * np.cos(np.clip(sun["elevation"], 0, None)) ** 2)
    margin *= sun["elevation"] > -0.25
    gain = np.where(inputs.seconds < 600, 1.3, 1.0 if inputs.is_daily else 1.1)
    is_dark = (solar <= 0) & (sun["extraterrestrial"] > (100 if inputs.is_daily else 700))
    return np.asarray((solar > gain * sun["extraterrestrial"] + margin + 50) | is_dark)


def net_radiation_residual(inputs: Inputs) -> tuple[Floats, Mask] | None:
    """Return NETRAD minus the sum of its four parts [W/m2], and where that is too large.

    Too large means more than two working radiometers could differ. The result is None if any of the
    five columns is missing.
    """
    if not all(map(inputs.find_column, ["NETRAD", *_NET_RADIATION_SIGNS])):
        return None
    total = sum(sign * inputs.required(name) for name, sign in _NET_RADIATION_SIGNS.items())
    residual = inputs.required("NETRAD") - total
    return residual, np.abs(residual) > 40 + 0.15 * np.abs(total)


def find_flags(
    inputs: Inputs, is_clock_right: Callable[[], bool]
) -> Iterator[tuple[str, int, Mask]]:
    """Yield a column's name, a bit of its _QC column and the rows to flag, for each check.

    `is_clock_right` is called only if some sunlight looks impossible, which a wrong clock explains.
    """
    site, seconds = inputs.site, inputs.seconds
    adjoins = inputs.start[1:] == inputs.table.index.to_numpy()[:-1]
    adjoins_closely = adjoins & (seconds[1:] <= HOUR_SECONDS * _MAX_SPIKE_INTERVAL_HOURS)
    moving_columns = {irt.column for irt in site.pivot.irts} if site.pivot else set()
    for name in map(str, inputs.table.columns):
        variable, suffix = split_column_name(name) or ("", "")
        is_reading = not suffix.endswith(("_N", "_QC", "_END", "_LOGGER", "_F"))
        if variable in _THRESHOLDS and is_reading and inputs.table[name].dtype.kind in "fiu":
            values, thresholds = inputs.column(name), _THRESHOLDS[variable]
            if name not in moving_columns:  # A pivot's zones differ, and have their own check.
                yield name, SPIKE, _find_spikes(values, adjoins_closely, thresholds.spike_size)
            if not inputs.is_daily:
                yield name, STUCK, _find_stuck(inputs, values, adjoins, thresholds)
    if solar := inputs.find_column("SW_IN"):
        is_impossible = _find_impossible_sunlight(inputs, inputs.column(solar))
        if is_impossible.any() and is_clock_right():
            yield solar, IMPLAUSIBLE, is_impossible
    if residual := net_radiation_residual(inputs):
        yield str(inputs.find_column("NETRAD")), IMPLAUSIBLE, residual[1]
    if (friction := inputs.optional("USTAR")) is not None and not inputs.is_daily:
        for flux in filter(None, map(inputs.find_column, ("H", "LE"))):
            is_still = (friction < site.checks.ustar) & ~np.isnan(inputs.column(flux))
            yield flux, LOW_TURBULENCE, is_still
