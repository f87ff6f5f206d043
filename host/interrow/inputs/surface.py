"""A table's radiometric surface temperature, and copies of the table with another in its place.

Scaling from one reading a day, and the uncertainty band, run the energy balance on such copies. IRT
stands for infrared thermometer.
"""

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

MAX_SPARSE_FRACTION = 0.25  # Readings are sparse if they cover no more of a day than this.


def radiometric_temperature(inputs: Inputs) -> Floats:
    """Return the surface's radiometric temperature [degC] in each row."""
    return weather.surface_temperature(inputs, weather.sky_longwave(inputs))


def _without_surface(inputs: Inputs) -> pd.DataFrame:
    """Return the table without its surface temperatures.

    The stationary IRT's column stays, because no model takes it for the field's temperature.
    """
    reference = inputs.site.scaling.reference
    surface_columns = [
        name for name in inputs.table if is_surface_column(str(name)) and name != reference
    ]
    return inputs.table.drop(columns=surface_columns)


def with_surface_temperature(inputs: Inputs, temperature: Floats) -> Inputs:
    """Return a view of the table whose only surface temperature is the given one [degC]."""
    return inputs.view(_without_surface(inputs).assign(T_SURFACE=temperature))


def stationary_irt_temperature(inputs: Inputs) -> Floats | None:
    """Return the radiometric temperature [degC] from `scaling.reference`, if that is set."""
    column = inputs.site.scaling.reference
    if column is None or (parts := split_column_name(column)) is None:
        return None
    setting = f'{inputs.site.path}: scaling.reference names "{column}"'
    if column not in inputs.table:
        hint = suggest_name(column, filter(is_surface_column, map(str, inputs.table.columns)))
        raise InputError(f"{setting}, which the data lack. Map it in [input.columns]. {hint}")
    if column == inputs.find_column(weather.surface_source(inputs)):
        raise InputError(
            f"{setting}, which also gives the readings to be scaled. "
            f'Map the stationary IRT as "{parts[0]}_REF", and name that.'
        )
    inputs.used["T_REFERENCE"] = column
    reference_table = _without_surface(inputs).rename(columns={column: parts[0]})
    return radiometric_temperature(inputs.view(reference_table))


def has_only_single_readings(inputs: Inputs) -> bool:
    """Return whether the surface temperature is typically read in only a few of a day's rows.

    Days with no reading are ignored.
    """
    days = DayGroups(inputs)
    readings = days.sum(~np.isnan(radiometric_temperature(inputs)))
    rows = days.sum(np.ones(len(inputs)))
    coverage = readings[readings > 0] / rows[readings > 0]
    return bool(len(coverage) and np.median(coverage) <= MAX_SPARSE_FRACTION)


def rows_at_hour(inputs: Inputs, hour: float) -> NDArray[np.bool_]:
    """Return a mask of the intervals that contain this hour of the day.

    An hour on a boundary belongs to the interval that ends there.
    """
    since_midnight = np.timedelta64(round(hour * HOUR_SECONDS), "s")
    time = inputs.midpoints.astype("datetime64[D]") + since_midnight
    return np.asarray((inputs.start < time) & (time <= inputs.table.index.to_numpy()))
