"""The energy balance's soil heat flux, by the models that need more than one interval.

A variable's unbroken history on an even grid of time, for models that remember.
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

_MOST_SLOTS = 288  # in a day
_NEAR_DAYS = 3  # on either side, that lend their daily cycle to a gap


class GriddedSeries(NamedTuple):
    values: Floats  # a row for each day and a column for each slot. Long gaps are cut short
    row_positions: Floats  # of each of the table's rows, in slots from the first
    is_known: np.ndarray  # for each of the table's rows: the days near it show the whole cycle


def _lines_across(values: Floats) -> Floats:
    steps, known = np.arange(values.size), ~np.isnan(values.ravel())
    return np.interp(steps, steps[known], values.ravel()[known]).reshape(values.shape)


def _shows_the_cycle(cycle: Floats) -> np.ndarray:
    """For each day, whether no long part of it is missing."""
    longest = MAX_SUBDAILY_SECONDS * cycle.shape[1] // DAY_SECONDS
    missing = np.isnan(np.hstack([cycle, cycle[:, :longest]]))
    holes = np.lib.stride_tricks.sliding_window_view(missing, longest + 1, axis=1)
    return np.asarray(~np.any(np.all(holes, axis=2), axis=1))


def grid_series(inputs: Inputs, values: Floats) -> GriddedSeries | None:
    """A gap follows the daily cycle of the days near it, bent to meet its banks."""
    if np.isnan(values).all():
        return None
    slots = min(round(DAY_SECONDS / float(np.median(inputs.seconds))), _MOST_SLOTS)
    elapsed = (inputs.midpoints - inputs.midpoints.min()) / np.timedelta64(1, "D") * slots
    days, day = np.unique(np.round(elapsed).astype(int) // slots, return_inverse=True)
    kept = np.cumsum(np.diff(days, prepend=0).clip(max=2 * _NEAR_DAYS + 1))
    place = elapsed - (days - kept)[day] * slots
    means = pd.Series(values).groupby(np.round(place).astype(int)).mean()
    seen = means.reindex(range((kept[-1] + 1) * slots)).to_numpy().reshape(-1, slots)
    near = pd.DataFrame(seen).rolling(2 * _NEAR_DAYS + 1, min_periods=1, center=True).mean()
    cycle = _lines_across(near.ffill().bfill().to_numpy())
    is_known = _shows_the_cycle(near.to_numpy())[kept[day]] & ~np.isnan(values)
    return GriddedSeries(cycle + _lines_across(seen - cycle), place, is_known)


SOURCE_NAMES = ("ratio", "pits", "measured", "combined", "inertia", "normalized")
_SPIN_UP_DAYS = 3


def normalized_flux(inputs: Inputs, soil_net: Floats) -> Floats:
    """By each day's extremes. A day whose night is missing has no least, and so gets no values."""
    days = pd.DataFrame(
        {"net": soil_net, "seconds": np.where(np.isnan(soil_net), 0, inputs.seconds)}
    )
    by_day = days.groupby(inputs.midpoints.astype("datetime64[D]"))
    least, most = (by_day["net"].transform(extreme).to_numpy() for extreme in ("min", "max"))
    is_whole = by_day["seconds"].transform("sum").to_numpy() >= DAY_SECONDS
    least = np.where((least < 0) | is_whole, least, np.nan)
    ratio = inputs.site.models.normalized_ratio
    return over_rows(ground_flux.normalized_flux, soil_net, least, most, ratio)


def _conducted(days: Floats) -> Floats:
    """The mean flux in each slot, for unit inertia. The soil starts at the first day's mean."""
    middles = np.concatenate([np.tile(days[0], _SPIN_UP_DAYS), days.ravel()])
    halves = np.interp(np.arange(2 * len(middles)) / 2, np.arange(len(middles)), middles)
    halves[-1] += halves[-2] - halves[-3]
    seconds, flux = DAY_SECONDS / days.shape[1] / 2, np.zeros(len(halves))
    for number in range(inertia.MODES):
        mode = records(inertia.Mode, number=number, temperature=days[0].mean())
        flux += over_rows(inertia.advance_mode, mode, halves, seconds)
    return np.asarray(flux.reshape(-1, 2).mean(axis=1))


def thermal_inertia_flux(inputs: Inputs, surface: Floats, plants: Records[Canopy]) -> Floats:
    if (history := grid_series(inputs, surface)) is None:
        return np.full(len(inputs), np.nan)
    slots = history.values.shape[1]
    gaps = 1 - radiation.canopy_view_fraction(plants, records(footprint.View))
    delay = over_rows(inertia.canopy_delay, gaps) * slots / DAY_SECONDS
    flux = _conducted(history.values)
    flux = np.interp(
        history.row_positions - delay, np.arange(len(flux)) - _SPIN_UP_DAYS * slots, flux
    )
    flux *= inputs.site.soil.thermal_inertia * over_rows(inertia.canopy_damping, gaps)
    return np.where(history.is_known, flux, np.nan)


def _from_history(
    inputs: Inputs, method: SoilHeatMethod, forcing: Records[Forcing], settings: Records[Settings]
) -> dict[str, Floats]:
    if inputs.table.index.has_duplicates:
        if method == "auto":
            return {}
        raise UnmetNeedError(
            f'Soil heat by "{method}" needs each interval once, and the table repeats some. '
            'Use "ratio".'
        )
    found = {}
    if method != "normalized":
        found["inertia"] = thermal_inertia_flux(
            inputs, forcing["surface_temperature"], forcing["canopy"]
        )
    if method != "inertia":
        soil_net = over_rows(
            initial_soil_net_radiation, records(Fluxes), records(Network), forcing, settings
        )
        found["normalized"] = normalized_flux(inputs, soil_net)
    if len(found) == 2:
        return {"combined": (found["inertia"] + found["normalized"]) / 2} | found
    return found


def _from_pits(inputs: Inputs) -> Floats:
    inputs.used["G"] = "G0"
    return calorimetry.compute(inputs.view())["G0"].to_numpy()


def select_flux(
    inputs: Inputs, method: SoilHeatMethod, forcing: Records[Forcing], settings: Records[Settings]
) -> tuple[Floats, np.ndarray]:
    """Each row's G from the best source that has one, and that source's place in SOURCES.

    Where none has, G is NaN and is left to the ratio.
    """
    has_pits = bool(inputs.site.soil.pits)
    if method == "measured":
        by_pits = has_pits and not inputs.find_column("G")
        offers = {"pits": _from_pits(inputs)} if by_pits else {"measured": inputs.required("G")}
    else:
        offers = {"pits": _from_pits(inputs)} if has_pits and method == "auto" else {}
        offers |= _from_history(inputs, method, forcing, settings)
    ground, sources = np.full(len(inputs), np.nan), np.zeros(len(inputs), np.int8)
    for name, values in offers.items():
        taken = np.isnan(ground) & ~np.isnan(values)
        ground[taken], sources[taken] = values[taken], SOURCE_NAMES.index(name)
    return ground, sources
