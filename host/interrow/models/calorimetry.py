"""Surface soil heat flux from pits of plates, thermometers and water probes."""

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
    for number, pit in enumerate(inputs.site.soil.pits):
        named = {"plate": pit.plate}
        for depth, layer in enumerate(pit.layers):
            named[f"layers[{depth}].temperature"] = layer.temperature
            named[f"layers[{depth}].water"] = layer.water
        for key, column in named.items():
            if column not in inputs.table:
                raise InputError(
                    f'{inputs.site.path}: soil.pits[{number}].{key} names "{column}", which the '
                    f"data lack. {suggest_name(column, inputs.table.columns)}"
                )
            inputs.used[column] = column


def _neighbours(inputs: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the rows that adjoin it before and after, or -1 where there is a gap."""
    ends, starts = inputs.table.index, pd.DatetimeIndex(inputs.start)
    if ends.has_duplicates or starts.has_duplicates:
        raise UnmetNeedError("Heat storage needs each interval once, and the table repeats some.")
    return ends.get_indexer(starts), starts.get_indexer(ends)


def _at(values: Floats, rows: np.ndarray) -> Floats:
    return np.where(rows >= 0, values[rows], np.nan)


def temperature_change(inputs: Inputs, column: str) -> tuple[Floats, Floats]:
    """A layer's change of temperature for each row, and the seconds that it took."""
    before, after = inputs.cached_for_table(_neighbours)
    means, seconds = inputs.column(column), inputs.seconds
    change = np.where(np.isnan(means), np.nan, _at(means, after) - _at(means, before))
    span = seconds + (_at(seconds, before) + _at(seconds, after)) / 2
    if f"{column}_END" not in inputs.table:
        return change, span
    ends = inputs.column(f"{column}_END")
    exact = ends - _at(ends, before)
    return np.where(np.isnan(exact), change, exact), np.where(np.isnan(exact), span, seconds)


def water_content(inputs: Inputs, column: str) -> Floats:
    """In m3 m-3, from a column of SWC or of PERMITTIVITY."""
    if not column.startswith("PERMITTIVITY"):
        return inputs.column(column) / PERCENT
    curve = records(soil_water.WaterCalibration)
    over_rows(soil_water.set_curve, curve, *inputs.site.soil.water_polynomial)
    return over_rows(soil_water.water_content, inputs.column(column), curve)


def _storage(inputs: Inputs, layer: Layer, thickness: float) -> Floats:
    water = water_content(inputs, layer.water)
    capacity = over_rows(calorimetry.heat_capacity, inputs.site.soil.density_of(layer), water)
    change, seconds = temperature_change(inputs, layer.temperature)
    return over_rows(calorimetry.layer_storage, capacity, thickness, change, seconds)


def compute(inputs: Inputs) -> pd.DataFrame:
    pits = inputs.site.soil.pits
    if not pits:
        raise UnmetNeedError("The site file has no [[soil.pits]].")
    _require_columns(inputs)
    columns = {}
    for pit in pits:
        layers = zip(pit.layers, pit.thicknesses, strict=True)
        stored = np.sum([_storage(inputs, *layer) for layer in layers], axis=0)
        columns[f"G0_PIT_{pit.name}"] = inputs.column(pit.plate) + stored
        columns[f"SG_PIT_{pit.name}"] = stored
    frame = inputs.make_frame(columns)
    surface = frame[[f"G0_PIT_{pit.name}" for pit in pits]]
    frame.insert(0, "G0", surface.mean(axis="columns"))
    frame.insert(1, "G0_N", surface.count(axis="columns"))
    return frame


def soil_heat_flux(table: pd.DataFrame, site: Site) -> pd.DataFrame:
    """G0_PIT_<name> and its storage term SG_PIT_<name> for each pit, in W m-2.

    G0 is the mean of the G0_N pits that have a value. Rows beside a gap have none.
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
