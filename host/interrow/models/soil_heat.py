"""The soil heat flux G for the two-source energy balance, where it takes more than one interval.

`select_flux` chooses among measurements, the normalized model and the thermal inertia model. The
last depends on the surface temperature's history, which `grid_series` puts on an even grid of time
with no gaps.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, over_rows, records
from interrow.durations import DAY_SECONDS
from interrow.errors import UnmetNeedError
from interrow.inputs.table import MAX_SUBDAILY_SECONDS, Inputs
from interrow.models import calorimetry, radiation
from interrow.site.methods import SoilHeatMethod
from interrow_core import footprint, ground_flux, inertia
from interrow_core.canopy import Canopy
from interrow_core.forcing import Forcing, Settings, initial_soil_net_radiation
from interrow_core.two_source import Fluxes, Network

SOURCE_NAMES = ("ratio", "pits", "measured", "combined", "inertia", "normalized")
_SPIN_UP_DAYS = 3
_MAX_SLOTS = 288  # in a day
_NEAR_DAYS = 3  # A gap takes its daily cycle from this many days on either side.


class GriddedSeries(NamedTuple):
    """A variable's history without gaps, on a grid that divides each day into equal slots."""

    values: Floats  # A row for each day and a column for each slot. Long gaps are shortened.
    row_positions: Floats  # Where each of the table's rows lies, in slots from the first.
    is_known: np.ndarray  # Whether each row has a value, and nearby days show a whole cycle.


def _interpolate_gaps(values: Floats) -> Floats:
    """Fill the gaps in a grid of days and slots by linear interpolation in time."""
    steps, is_known = np.arange(values.size), ~np.isnan(values.ravel())
    return np.interp(steps, steps[is_known], values.ravel()[is_known]).reshape(values.shape)


def _has_full_cycle(cycle: Floats) -> np.ndarray:
    """Return whether each day is free of long gaps."""
    max_gap = MAX_SUBDAILY_SECONDS * cycle.shape[1] // DAY_SECONDS
    missing = np.isnan(np.hstack([cycle, cycle[:, :max_gap]]))
    windows = np.lib.stride_tricks.sliding_window_view(missing, max_gap + 1, axis=1)
    return np.asarray(~np.any(np.all(windows, axis=2), axis=1))


def grid_series(inputs: Inputs, values: Floats) -> GriddedSeries | None:
    """Put a column on an even grid of time and fill its gaps, or return None if it is empty.

    A gap follows the daily cycle of the days near it, shifted to meet the values at its two ends.
    """
    if np.isnan(values).all():
        return None
    slots = min(round(DAY_SECONDS / float(np.median(inputs.seconds))), _MAX_SLOTS)
    elapsed = (inputs.midpoints - inputs.midpoints.min()) / np.timedelta64(1, "D") * slots
    days, day = np.unique(np.round(elapsed).astype(int) // slots, return_inverse=True)
    grid_days = np.cumsum(np.diff(days, prepend=0).clip(max=2 * _NEAR_DAYS + 1))
    positions = elapsed - (days - grid_days)[day] * slots
    means = pd.Series(values).groupby(np.round(positions).astype(int)).mean()
    observed = means.reindex(range((grid_days[-1] + 1) * slots)).to_numpy().reshape(-1, slots)
    nearby_mean = (
        pd.DataFrame(observed).rolling(2 * _NEAR_DAYS + 1, min_periods=1, center=True).mean()
    )
    cycle = _interpolate_gaps(nearby_mean.ffill().bfill().to_numpy())
    is_known = _has_full_cycle(nearby_mean.to_numpy())[grid_days[day]] & ~np.isnan(values)
    return GriddedSeries(cycle + _interpolate_gaps(observed - cycle), positions, is_known)


def normalized_flux(inputs: Inputs, soil_net: Floats) -> Floats:
    """Return G [W m-2] from the soil's net radiation, normalized by each day's extremes.

    A day whose night is missing has no known minimum, so it gets NaN.
    """
    days = pd.DataFrame(
        {"net": soil_net, "seconds": np.where(np.isnan(soil_net), 0, inputs.seconds)}
    )
    by_day = days.groupby(inputs.midpoints.astype("datetime64[D]"))
    minimum, maximum = (by_day["net"].transform(extreme).to_numpy() for extreme in ("min", "max"))
    is_complete = by_day["seconds"].transform("sum").to_numpy() >= DAY_SECONDS
    minimum = np.where((minimum < 0) | is_complete, minimum, np.nan)
    ratio = inputs.site.models.normalized_ratio
    return over_rows(ground_flux.normalized_flux, soil_net, minimum, maximum, ratio)


def _unit_inertia_flux(temperatures: Floats) -> Floats:
    """Return the mean flux in each slot into a soil whose thermal inertia is 1.

    `temperatures` is the surface's [degC], by day and slot. The soil starts at the first day's
    mean, and the result begins with the days of spin-up.
    """
    middles = np.concatenate([np.tile(temperatures[0], _SPIN_UP_DAYS), temperatures.ravel()])
    halves = np.interp(np.arange(2 * len(middles)) / 2, np.arange(len(middles)), middles)
    halves[-1] += halves[-2] - halves[-3]
    seconds, flux = DAY_SECONDS / temperatures.shape[1] / 2, np.zeros(len(halves))
    for number in range(inertia.MODES):
        mode = records(inertia.Mode, number=number, temperature=temperatures[0].mean())
        flux += over_rows(inertia.advance_mode, mode, halves, seconds)
    return np.asarray(flux.reshape(-1, 2).mean(axis=1))


def thermal_inertia_flux(inputs: Inputs, surface: Floats, plants: Records[Canopy]) -> Floats:
    """Return G [W m-2] by conduction from the history of the surface temperature [degC].

    The canopy damps and delays the wave that reaches the soil.
    """
    if (history := grid_series(inputs, surface)) is None:
        return np.full(len(inputs), np.nan)
    slots = history.values.shape[1]
    gaps = 1 - radiation.canopy_view_fraction(plants, records(footprint.View))
    delay = over_rows(inertia.canopy_delay, gaps) * slots / DAY_SECONDS
    flux = _unit_inertia_flux(history.values)
    flux = np.interp(
        history.row_positions - delay, np.arange(len(flux)) - _SPIN_UP_DAYS * slots, flux
    )
    flux *= inputs.site.soil.thermal_inertia * over_rows(inertia.canopy_damping, gaps)
    return np.where(history.is_known, flux, np.nan)


def _fluxes_from_history(
    inputs: Inputs, method: SoilHeatMethod, forcing: Records[Forcing], settings: Records[Settings]
) -> dict[str, Floats]:
    """Return G [W m-2] by each model that `method` calls for, keyed by source, the best first."""
    if inputs.table.index.has_duplicates:
        if method == "auto":
            return {}
        raise UnmetNeedError(
            f'Soil heat by "{method}" needs each interval once, and the table repeats some. '
            'Use "ratio".'
        )
    fluxes = {}
    if method != "normalized":
        fluxes["inertia"] = thermal_inertia_flux(
            inputs, forcing["surface_temperature"], forcing["canopy"]
        )
    if method != "inertia":
        soil_net = over_rows(
            initial_soil_net_radiation, records(Fluxes), records(Network), forcing, settings
        )
        fluxes["normalized"] = normalized_flux(inputs, soil_net)
    if len(fluxes) == 2:
        return {"combined": (fluxes["inertia"] + fluxes["normalized"]) / 2} | fluxes
    return fluxes


def _flux_from_pits(inputs: Inputs) -> Floats:
    inputs.used["G"] = "G0"
    return calorimetry.compute(inputs.view())["G0"].to_numpy()


def select_flux(
    inputs: Inputs, method: SoilHeatMethod, forcing: Records[Forcing], settings: Records[Settings]
) -> tuple[Floats, np.ndarray]:
    """Return each row's G [W m-2] from its best source, and that source's index in SOURCE_NAMES.

    Where no source has a value, G is NaN and is left to the ratio method.
    """
    has_pits = bool(inputs.site.soil.pits)
    if method == "measured":
        by_pits = has_pits and not inputs.find_column("G")
        candidates = (
            {"pits": _flux_from_pits(inputs)} if by_pits else {"measured": inputs.required("G")}
        )
    else:
        candidates = {"pits": _flux_from_pits(inputs)} if has_pits and method == "auto" else {}
        candidates |= _fluxes_from_history(inputs, method, forcing, settings)
    ground, sources = np.full(len(inputs), np.nan), np.zeros(len(inputs), np.int8)
    for name, values in candidates.items():
        is_chosen = np.isnan(ground) & ~np.isnan(values)
        ground[is_chosen], sources[is_chosen] = values[is_chosen], SOURCE_NAMES.index(name)
    return ground, sources
