"""The water that a field gets, and the pace at which the air takes it back."""

from functools import cached_property

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import HOUR_SECONDS
from interrow.errors import InputError, UnmetNeedError
from interrow.gapfill import water
from interrow.inputs.table import Inputs
from interrow.models import reference_et as reference
from interrow.models.horizons import SoilHorizon, resolve_horizons
from interrow.site.file import Site
from interrow.variables import START

_SUN_PER_DEPTH = 1500.0  # W m-2 above the air for each mm an hour, about as for grass when clear
_NIGHT, _LEAST_PACE = 0.03, 0.005  # mm an hour
_MOST_ABSENT = 2_000_000  # rows


def inputs_with_rain(table: pd.DataFrame, site: Site) -> Inputs:
    """As a run hands them to a method: in order, with the gauges corrected and combined in P."""
    inputs = Inputs.validated(table, site)
    if len(inputs) == 0 or table.index.has_duplicates:
        raise InputError("The table needs some rows, and each interval once.")
    table = table.sort_index()
    rain, _ = water.combine_rain_gauges(Inputs(table, site))
    return Inputs(table if rain is None else table.assign(P=rain.values), site)


def require_horizons(site: Site) -> list[SoilHorizon]:
    """A fault in the horizons stops the methods that need them, and not the run."""
    try:
        return resolve_horizons(site)
    except InputError as fault:
        raise UnmetNeedError(str(fault)) from None


def clear_sky_demand(inputs: Inputs) -> Floats:
    """Roughly what grass would use in each row under a clear sky [mm]."""
    rate = inputs.sun["extraterrestrial"] / _SUN_PER_DEPTH + _NIGHT
    return np.asarray(rate * inputs.seconds / HOUR_SECONDS)


def _without_holes(inputs: Inputs) -> pd.DataFrame:
    """A balance runs on through days that have no rows at all, so each gets empty ones."""
    table, step = inputs.table, np.timedelta64(max(round(np.median(inputs.seconds)), 60), "s")
    opens, closes = table.index.to_numpy()[:-1], inputs.start[1:]
    counts = np.maximum(np.ceil((closes - opens) / step), 0).astype(np.intp)
    if not counts.any():
        return table
    if counts.sum() > _MOST_ABSENT:
        raise UnmetNeedError(f"Over {_MOST_ABSENT:,} rows are absent. Run each season apart.")
    hole = np.repeat(np.arange(len(counts)), counts)
    starts = opens[hole] + step * (np.arange(len(hole)) - (counts.cumsum() - counts)[hole])
    ends = pd.DatetimeIndex(np.minimum(starts + step, closes[hole]), name=table.index.name)
    return pd.concat([table, pd.DataFrame({START: starts}, ends)]).sort_index()


class WaterSupply:
    """A table with its absent rows put back. Depths are in mm for each row, and NaN if unknown."""

    def __init__(self, given: Inputs) -> None:
        self.inputs = Inputs(_without_holes(given), given.site)
        self.inputs.used, self.inputs.notes = given.used, given.notes

    @cached_property
    def rain(self) -> Floats | None:
        return self.inputs.optional("P")

    @cached_property
    def irrigation(self) -> Floats:
        """Metered or listed. A site with neither has none."""
        listed, _ = water.fill_irrigation(self.inputs)
        return self.measured_or_zero("IRRIGATION") if listed is None else listed.values

    def measured_or_zero(self, variable: str) -> Floats:
        """A term that is nil at a site that does not measure it."""
        values = self.inputs.optional(variable)
        return np.zeros(len(self.inputs)) if values is None else values

    def reference_et(self, name: str) -> Floats:
        """ETO or ETR."""
        if name in self.inputs.table:
            return self.inputs.column(name)
        return reference.compute(self.inputs)[name].to_numpy()

    @cached_property
    def grass_et(self) -> Floats:
        try:
            return self.reference_et("ETO")
        except UnmetNeedError:
            return np.full(len(self.inputs), np.nan)

    @cached_property
    def demand(self) -> Floats:
        """What ET is taken to follow between readings: reference ET, or else the sun. Above 0."""
        least = _LEAST_PACE * self.inputs.seconds / HOUR_SECONDS
        return np.where(
            np.isnan(self.grass_et), clear_sky_demand(self.inputs), np.fmax(self.grass_et, least)
        )
