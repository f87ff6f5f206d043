"""Surface soil heat flux by calorimetry, from pits of plates, thermometers and water probes.

The flux at the surface is the flux through the plate plus the heat stored in the layers above it.
"""

import numpy as np
import pandas as pd

from interrow.compiled import Floats, over_rows, records
from interrow.errors import InputError, UnmetNeedError, suggest_name
from interrow.inputs.table import Inputs
from interrow.models.base import ModelSpec, Tables
from interrow.site.file import Site
from interrow.site.soil import Layer
from interrow.variables import PERCENT
from interrow_core import calorimetry, soil_water


def _require_columns(inputs: Inputs) -> None:
    """Record the pits' columns as used, or raise `InputError` if the table lacks one."""
    for number, pit in enumerate(inputs.site.soil.pits):
        column_by_key = {"plate": pit.plate}
        for layer_number, layer in enumerate(pit.layers):
            column_by_key[f"layers[{layer_number}].temperature"] = layer.temperature
            column_by_key[f"layers[{layer_number}].water"] = layer.water
        for key, column in column_by_key.items():
            if column not in inputs.table:
                raise InputError(
                    f'{inputs.site.path}: soil.pits[{number}].{key} names "{column}", which the '
                    f"data lack. {suggest_name(column, inputs.table.columns)}"
                )
            inputs.used[column] = column


def _adjacent_rows(inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of the rows just before and just after each row, or -1 at a gap."""
    ends, starts = inputs.table.index, pd.DatetimeIndex(inputs.start)
    if ends.has_duplicates or starts.has_duplicates:
        raise UnmetNeedError("Heat storage needs each interval once, and the table repeats some.")
    return ends.get_indexer(starts), starts.get_indexer(ends)


def _values_at(values: Floats, rows: np.ndarray) -> Floats:
    return np.where(rows >= 0, values[rows], np.nan)


def temperature_change(inputs: Inputs, column: str) -> tuple[Floats, Floats]:
    """Return a thermometer's change [K] for each row, and the seconds over which it happened.

    The change comes from the readings at the interval's two ends if the table has `<column>_END`.
    Otherwise it is the difference between the means of the rows on either side.
    """
    before, after = inputs.cached_for_table(_adjacent_rows)
    means, seconds = inputs.column(column), inputs.seconds
    change = np.where(np.isnan(means), np.nan, _values_at(means, after) - _values_at(means, before))
    span = seconds + (_values_at(seconds, before) + _values_at(seconds, after)) / 2
    if f"{column}_END" not in inputs.table:
        return change, span
    end_values = inputs.column(f"{column}_END")
    exact = end_values - _values_at(end_values, before)
    return np.where(np.isnan(exact), change, exact), np.where(np.isnan(exact), span, seconds)


def water_content(inputs: Inputs, column: str) -> Floats:
    """Return the soil's water content [m3 m-3] from a column of SWC or of PERMITTIVITY."""
    if not column.startswith("PERMITTIVITY"):
        return inputs.column(column) / PERCENT
    curve = records(soil_water.WaterCalibration)
    over_rows(soil_water.set_curve, curve, *inputs.site.soil.water_polynomial)
    return over_rows(soil_water.water_content, inputs.column(column), curve)


def _layer_storage(inputs: Inputs, layer: Layer, thickness: float) -> Floats:
    """Return the rate [W m-2] at which a layer of this thickness [m] stores heat."""
    water = water_content(inputs, layer.water)
    capacity = over_rows(calorimetry.heat_capacity, inputs.site.soil.density_of(layer), water)
    change, seconds = temperature_change(inputs, layer.temperature)
    return over_rows(calorimetry.layer_storage, capacity, thickness, change, seconds)


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return the columns that `soil_heat_flux` describes."""
    pits = inputs.site.soil.pits
    if not pits:
        raise UnmetNeedError("The site file has no [[soil.pits]].")
    _require_columns(inputs)
    columns = {}
    for pit in pits:
        layers = zip(pit.layers, pit.thicknesses, strict=True)
        storage = np.sum([_layer_storage(inputs, *layer) for layer in layers], axis=0)
        columns[f"G0_PIT_{pit.name}"] = inputs.column(pit.plate) + storage
        columns[f"SG_PIT_{pit.name}"] = storage
    frame = inputs.make_frame(columns)
    surface_fluxes = frame[[f"G0_PIT_{pit.name}" for pit in pits]]
    frame.insert(0, "G0", surface_fluxes.mean(axis="columns"))
    frame.insert(1, "G0_N", surface_fluxes.count(axis="columns"))
    return frame


def soil_heat_flux(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """Calculate the soil heat flux at the surface from plates and the heat stored above them.

    Parameters
    ----------
    table : pandas.DataFrame
        Measurements, as `load_table` returns them. It needs each pit's plate [W/m2], and the
        temperature [degC] and the water content [%] or permittivity of each of its layers.
    site : Site
        Its `[[soil.pits]]` name those columns, and `[soil]` gives the bulk density.

    Returns
    -------
    pandas.DataFrame
        These columns, for each row of the table:

        - `G0_PIT_<name>` [W/m2], the surface flux at each pit, positive downward.
        - `SG_PIT_<name>` [W/m2], the part of that flux that is stored above the plate.
        - G0 [W/m2], the mean of the pits that have a value, and G0_N, the number of those pits.

        Storage needs a change of temperature, so rows beside a gap have no value.

    Raises
    ------
    InputError
        If the site has no pits, a pit names an absent column, or an interval is repeated.

    Examples
    --------
    This soil holds 2.05 MJ/m3/K. Warming its top 0.08 m by 1 K an hour takes 45.6 W/m2, which
    is added to the plate's 30 W/m2.

    >>> import pandas as pd
    >>> import interrow
    >>> layer = dict(bottom=0.08, temperature="TS", water="SWC")
    >>> site = interrow.Site(
    ...     site=dict(latitude=35.2, longitude=-102.1, elevation=1170, utc_offset=-6),
    ...     soil=dict(bulk_density=1.325, pits=[dict(name="a", plate="G_PLATE", layers=[layer])]),
    ... )
    >>> ends = pd.date_range("2026-07-01 10:00", periods=3, freq="h")
    >>> table = pd.DataFrame(dict(TS=[20.0, 21.0, 22.0], SWC=25.0, G_PLATE=30.0), index=ends)
    >>> table["TIMESTAMP_START"] = ends - pd.Timedelta(hours=1)
    >>> interrow.soil_heat_flux(table, site)["G0"].round(1).tolist()
    [nan, 75.6, nan]
    """
    return compute(Inputs.validated(table, site))


MODEL = ModelSpec(
    name="calorimetry",
    title="Soil heat flux from pits",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    units={"(G0|SG_PIT)(_.*)?": "W/m2"},
    reads_earlier_models=False,
    is_field_method=False,
    is_requested=lambda site: True,
)
