"""Readings that are possible, but not beside their neighbours or the other sensors."""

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


class Thresholds(NamedTuple):
    """Wide enough for any climate: what they catch is not weather."""

    spike_size: float  # out and back again, between adjoining intervals
    stuck_hours: float
    steady_range: tuple[float, float] = (np.nan, np.nan)  # values that it may keep for any time
    daytime_only: bool = False  # only daylight hours count, since a still night may well be level


_SURFACE = Thresholds(15, 4, (-0.5, 0.5), daytime_only=True)  # melting snow holds its temperature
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
_LEAST_STUCK_ROWS = 6
_FEW_VALUES = 8
_MOST_HOURS_APART = 1.0  # for a jump to mean anything
_NET_PARTS = {"SW_IN": 1, "SW_OUT": -1, "LW_IN": 1, "LW_OUT": -1}


def _spikes(values: Floats, adjoins: Mask, jump: float) -> Mask:
    before, here, after = values[:-2], values[1:-1], values[2:]
    beyond = np.maximum(here - np.maximum(before, after), np.minimum(before, after) - here)
    found = np.zeros(len(values), bool)
    found[1:-1] = (beyond > jump + np.abs(after - before)) & adjoins[:-1] & adjoins[1:]
    return found


def _stuck(inputs: Inputs, values: Floats, adjoins: Mask, habits: Thresholds) -> Mask:
    run = np.cumsum(np.append(True, (values[1:] != values[:-1]) | ~adjoins))
    counted = inputs.seconds * (inputs.sun["elevation"] > 0 if habits.daytime_only else 1)
    is_long = np.bincount(run, counted) >= HOUR_SECONDS * habits.stuck_hours
    found = (is_long & (np.bincount(run) >= _LEAST_STUCK_ROWS))[run]
    found &= ~((values >= habits.steady_range[0]) & (values <= habits.steady_range[1]))
    # A column of a few values throughout is a stand-in that someone chose, not a sensor.
    return np.asarray(found & (found.any() and pd.Series(values).nunique() > _FEW_VALUES))


def _against_the_sun(inputs: Inputs, solar: Floats) -> Mask:
    """Brighter than the edge of a cloud can make it, or dark under a high sun."""
    sun = inputs.sun
    # An hour's margin, so that a clock a little off is reported as that, and costs no readings.
    lift = np.where(inputs.is_daily, 0, 350 * np.cos(np.clip(sun["elevation"], 0, None)) ** 2)
    lift *= sun["elevation"] > -0.25
    gain = np.where(inputs.seconds < 600, 1.3, 1.0 if inputs.is_daily else 1.1)
    is_dark = (solar <= 0) & (sun["extraterrestrial"] > (100 if inputs.is_daily else 700))
    return np.asarray((solar > gain * sun["extraterrestrial"] + lift + 50) | is_dark)


def net_radiation_residual(inputs: Inputs) -> tuple[Floats, Mask] | None:
    """The difference, and where it is more than two sound radiometers' could be."""
    if not all(map(inputs.find_column, ["NETRAD", *_NET_PARTS])):
        return None
    parts = sum(sign * inputs.required(name) for name, sign in _NET_PARTS.items())
    apart = inputs.required("NETRAD") - parts
    return apart, np.abs(apart) > 40 + 0.15 * np.abs(parts)


def find_flags(
    inputs: Inputs, is_clock_right: Callable[[], bool]
) -> Iterator[tuple[str, int, Mask]]:
    """Each column, a bit of its _QC, and the rows that earn it."""
    site, seconds = inputs.site, inputs.seconds
    adjoins = inputs.start[1:] == inputs.table.index.to_numpy()[:-1]
    close = adjoins & (seconds[1:] <= HOUR_SECONDS * _MOST_HOURS_APART)
    moving = {irt.column for irt in site.pivot.irts} if site.pivot else set()
    for name in map(str, inputs.table.columns):
        variable, suffix = split_column_name(name) or ("", "")
        is_own = not suffix.endswith(("_N", "_QC", "_END", "_LOGGER", "_F"))
        if variable in _THRESHOLDS and is_own and inputs.table[name].dtype.kind in "fiu":
            values, habits = inputs.column(name), _THRESHOLDS[variable]
            if name not in moving:  # zones differ, and have a test of their own
                yield name, SPIKE, _spikes(values, close, habits.spike_size)
            if not inputs.is_daily:
                yield name, STUCK, _stuck(inputs, values, adjoins, habits)
    if solar := inputs.find_column("SW_IN"):
        wrong = _against_the_sun(inputs, inputs.column(solar))
        if wrong.any() and is_clock_right():
            yield solar, IMPLAUSIBLE, wrong
    if found := net_radiation_residual(inputs):
        yield str(inputs.find_column("NETRAD")), IMPLAUSIBLE, found[1]
    if (friction := inputs.optional("USTAR")) is not None and not inputs.is_daily:
        for flux in filter(None, map(inputs.find_column, ("H", "LE"))):
            is_still = (friction < site.checks.ustar) & ~np.isnan(inputs.column(flux))
            yield flux, LOW_TURBULENCE, is_still
