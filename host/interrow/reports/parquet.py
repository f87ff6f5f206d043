"""Export of tables as Parquet, with the unit of each column."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from interrow.pipeline.registry import column_unit
from interrow.variables import COUNT_AND_FLAG_SUFFIXES
from interrow.version import __version__

_ROW_GROUP_SIZE = 65_536


def _to_arrow(name: str, column: "pd.Series[Any]") -> pa.Array:
    """Return a column as an Arrow array. Gaps become nulls, so counts and flags can be integers."""
    if column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype("string")
    values = pa.array(column, from_pandas=True)
    if name == "DATE":
        return values.cast(pa.date32())
    is_count = name.endswith(COUNT_AND_FLAG_SUFFIXES) and column.dtype.kind == "f"
    return values.cast(pa.int32()) if is_count and _fits_int32(column) else values


def _fits_int32(column: "pd.Series[float]") -> bool:
    values = column.dropna()
    return bool(((values == values.round()) & (values.abs() < 2**31)).all())


def write_parquet(table: pd.DataFrame, utc_offset: float, path: Path) -> None:
    """Write a table without its index.

    Each field has its unit in the metadata `unit`, and the file has them all in `units`.
    """
    arrays = {str(name): _to_arrow(str(name), column) for name, column in table.items()}
    units = {name: unit for name in arrays if (unit := column_unit(name))}
    fields = [
        pa.field(name, array.type, metadata={"unit": units[name]} if name in units else None)
        for name, array in arrays.items()
    ]
    metadata = {
        "units": json.dumps(units),
        "utc_offset": f"{utc_offset:g}",
        "interrow": __version__,
    }
    arrow_table = pa.Table.from_arrays(list(arrays.values()), schema=pa.schema(fields, metadata))
    pq.write_table(arrow_table, path, row_group_size=_ROW_GROUP_SIZE)
