"""The rain, irrigation and evaporative demand that the water balance methods share."""

from functools import cached_property

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import HOUR_SECONDS
from interrow.errors import InputError, UnmetNeedError
from interrow.gapfill import water
from interrow.inputs.table import Inputs
from interrow.models import reference_et
from interrow.models.horizons import SoilHorizon, resolve_horizons
from interrow.site.file import Site
from interrow.variables import START

# Under a clear sky, grass uses about 1 mm h-1 for this much extraterrestrial radiation [W m-2].
_RADIATION_PER_ET = 1500.0
_NIGHT_DEMAND, _MIN_DEMAND = 0.03, 0.005  # mm h-1
_MAX_ABSENT_ROWS = 2_000_000


def inputs_with_rain(table: pd.DataFrame, site: Site) -> Inputs:
    """Validate a user's table, and prepare it as a run would for a water balance method.

    The rows are sorted, and the rain gauges are corrected and combined into P.
    """
    inputs = Inputs.validated(table, site)
    if len(inputs) == 0 or table.index.has_duplicates:
        raise InputError("The table needs some rows, and each interval once.")
    table = table.sort_index()
    rain, _ = water.combine_rain_gauges(Inputs(table, site))
    return Inputs(table if rain is None else table.assign(P=rain.values), site)


def require_horizons(site: Site) -> list[SoilHorizon]:
    """Return the site's horizons, or raise `UnmetNeedError` if they are missing or wrong.

    A mistake in them then skips the methods that need them, without stopping the run.
    """
    try:
        return resolve_horizons(site)
    except InputError as error:
        raise UnmetNeedError(str(error)) from None


def clear_sky_demand(inputs: Inputs) -> Floats:
    """Return roughly the water [mm] that grass would use in each row under a clear sky."""
    rate = inputs.sun["extraterrestrial"] / _RADIATION_PER_ET + _NIGHT_DEMAND
    return np.asarray(rate * inputs.seconds / HOUR_SECONDS)


def _insert_absent_rows(inputs: Inputs) -> pd.DataFrame:
    """Return the table with empty rows in its gaps, so that a balance can run through them."""
    table, step = inputs.table, np.timedelta64(max(round(np.median(inputs.seconds)), 60), "s")
    gap_starts, gap_ends = table.index.to_numpy()[:-1], inputs.start[1:]
    counts = np.maximum(np.ceil((gap_ends - gap_starts) / step), 0).astype(np.intp)
    if not counts.any():
        return table
    if counts.sum() > _MAX_ABSENT_ROWS:
        raise UnmetNeedError(
            f"The table's gaps span over {_MAX_ABSENT_ROWS:,} rows. Run each season separately."
        )
    gap = np.repeat(np.arange(len(counts)), counts)
    starts = gap_starts[gap] + step * (np.arange(len(gap)) - (counts.cumsum() - counts)[gap])
    ends = pd.DatetimeIndex(np.minimum(starts + step, gap_ends[gap]), name=table.index.name)
    return pd.concat([table, pd.DataFrame({START: starts}, ends)]).sort_index()


class WaterSupply:
    """The water that a field receives, and the air's demand for it.

    `inputs` holds the table with its absent rows put back as empty ones. Every depth is in mm for
    each of those rows, and is NaN where it is unknown.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = Inputs(_insert_absent_rows(inputs), inputs.site)
        self.inputs.used, self.inputs.notes = inputs.used, inputs.notes

    @cached_property
    def rain(self) -> Floats | None:
        """The rain, or None if the table has none."""
        return self.inputs.optional("P")

    @cached_property
    def irrigation(self) -> Floats:
        """The irrigation that is metered or listed in the site file, or 0 if there is neither."""
        listed, _ = water.fill_irrigation(self.inputs)
        return self.measured_or_zero("IRRIGATION") if listed is None else listed.values

    def measured_or_zero(self, variable: str) -> Floats:
        """Return a variable such as RUNOFF, or zeros if the site does not measure it."""
        values = self.inputs.optional(variable)
        return np.zeros(len(self.inputs)) if values is None else values

    def reference_et(self, name: str) -> Floats:
        """Return "ETO" or "ETR" from the table, or compute it if the table lacks it."""
        if name in self.inputs.table:
            return self.inputs.column(name)
        return reference_et.compute(self.inputs)[name].to_numpy()

    @cached_property
    def grass_et(self) -> Floats:
        """The grass reference ET, which is all NaN if the table lacks the weather for it."""
        try:
            return self.reference_et("ETO")
        except UnmetNeedError:
            return np.full(len(self.inputs), np.nan)

    @cached_property
    def demand(self) -> Floats:
        """The depth that ET is assumed to follow between readings, which is always positive.

        It is reference ET where that is known, and `clear_sky_demand` elsewhere.
        """
        minimum = _MIN_DEMAND * self.inputs.seconds / HOUR_SECONDS
        return np.where(
            np.isnan(self.grass_et), clear_sky_demand(self.inputs), np.fmax(self.grass_et, minimum)
        )
