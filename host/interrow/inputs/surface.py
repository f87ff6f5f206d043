"""Surface temperatures as single readings, and tables that hold no others."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from interrow.compiled import Floats
from interrow.durations import HOUR_SECONDS
from interrow.errors import InputError, suggest_name
from interrow.inputs import weather
from interrow.inputs.daily import DayGroups
from interrow.inputs.table import Inputs
from interrow.site.methods import is_surface_column
from interrow.variables import split_column_name

MAX_SPARSE_FRACTION = 0.25  # readings that cover no more of a day than this are occasional


def radiometric_temperature(inputs: Inputs) -> Floats:
    """Radiometric temperature."""
    return weather.surface_temperature(inputs, weather.sky_longwave(inputs))


def _without_surface(inputs: Inputs) -> pd.DataFrame:
    """The stationary IRT stays: no model takes it for the field's own."""
    kept = inputs.site.scaling.reference
    seen = [name for name in inputs.table if is_surface_column(str(name)) and name != kept]
    return inputs.table.drop(columns=seen)


def with_surface_temperature(inputs: Inputs, temperature: Floats) -> Inputs:
    """The same table, in which nothing else tells this surface's temperature."""
    return inputs.view(_without_surface(inputs).assign(T_SURFACE=temperature))


def stationary_irt_temperature(inputs: Inputs) -> Floats | None:
    """Radiometric temperature from the IRT that [scaling] names as its reference."""
    column = inputs.site.scaling.reference
    if column is None or (parts := split_column_name(column)) is None:
        return None
    named = f'{inputs.site.path}: scaling.reference names "{column}"'
    if column not in inputs.table:
        hint = suggest_name(column, filter(is_surface_column, map(str, inputs.table.columns)))
        raise InputError(f"{named}, which the data lack. Map it in [input.columns]. {hint}")
    if column == inputs.find_column(weather.surface_source(inputs)):
        raise InputError(
            f"{named}, which also gives the readings to be scaled. "
            f'Map the stationary IRT as "{parts[0]}_REF", and name that.'
        )
    inputs.used["T_REFERENCE"] = column
    alone = _without_surface(inputs).rename(columns={column: parts[0]})
    return radiometric_temperature(inputs.view(alone))


def has_sparse_readings(inputs: Inputs) -> bool:
    """Whether the usual day with a reading has only one or a few, among many intervals."""
    days = DayGroups(inputs)
    counts, rows = (
        days.sum(~np.isnan(radiometric_temperature(inputs))),
        days.sum(np.ones(len(inputs))),
    )
    seen = counts > 0
    return bool(seen.any() and np.median(counts[seen] / rows[seen]) <= MAX_SPARSE_FRACTION)


def rows_at_hour(inputs: Inputs, hour: float) -> NDArray[np.bool_]:
    """Each day's interval that holds that time. On a boundary, the one that ends there."""
    time = inputs.midpoints.astype("datetime64[D]") + np.timedelta64(
        round(hour * HOUR_SECONDS), "s"
    )
    return np.asarray((inputs.start < time) & (time <= inputs.table.index.to_numpy()))
