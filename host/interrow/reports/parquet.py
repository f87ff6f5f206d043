"""Tables as Parquet, with their units."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from interrow.pipeline.registry import column_unit
from interrow.variables import COUNT_AND_FLAG_SUFFIXES
from interrow.version import __version__

_ROWS_AT_ONCE = 65_536


def _typed(name: str, column: "pd.Series[Any]") -> pa.Array:
    """Gaps are nulls, so counts and flags can be integers."""
    if column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype("string")
    values = pa.array(column, from_pandas=True)
    if name == "DATE":
        return values.cast(pa.date32())
    is_count = name.endswith(COUNT_AND_FLAG_SUFFIXES) and column.dtype.kind == "f"
    return values.cast(pa.int32()) if is_count and _are_whole(column) else values


def _are_whole(column: "pd.Series[float]") -> bool:
    known = column.dropna()
    return bool(((known == known.round()) & (known.abs() < 2**31)).all())


def write_parquet(table: pd.DataFrame, utc_offset: float, path: Path) -> None:
    """Without its index. Each field has its `unit`, and the file has them all as `units`."""
    arrays = {str(name): _typed(str(name), column) for name, column in table.items()}
    units = {name: unit for name in arrays if (unit := column_unit(name))}
    fields = [
        pa.field(name, it.type, metadata={"unit": units[name]} if name in units else None)
        for name, it in arrays.items()
    ]
    about = {"units": json.dumps(units), "utc_offset": f"{utc_offset:g}", "interrow": __version__}
    typed = pa.Table.from_arrays(list(arrays.values()), schema=pa.schema(fields, about))
    pq.write_table(typed, path, row_group_size=_ROWS_AT_ONCE)
