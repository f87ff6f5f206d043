"""Read the occasional field measurements that a simulation is scored against.

A file has a date on each row, perhaps the depths of a soil layer, and a column for each variable.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from interrow.compiled import Floats
from interrow.durations import DAY_SECONDS
from interrow.errors import InputError, suggest_name
from interrow.files import file_checksum
from interrow.readers.columns import find_stated_unit, strip_unit
from interrow.readers.files import find_files, read_sheet
from interrow.readers.sheet import Sheet
from interrow.readers.timestamps import parse_timestamps
from interrow.site.file import Site
from interrow.site.inputs import Input
from interrow.site.simulate import MAX_SOIL_DEPTH, Observations
from interrow.units import CONVERSIONS, find_conversion
from interrow.variables import VARIABLES, Variable

SOIL_VARIABLES = ("SWC", "TS")
_DRY_MATTER = Variable("kg/ha", 0, 1e5, 0)
OBSERVED_VARIABLES = {
    name: VARIABLES[name]
    for name in (*SOIL_VARIABLES, "ET", "EVAP", "TRANSP", "LAI", "CANOPY_HEIGHT")
} | {"BIOMASS": _DRY_MATTER, "GRAIN": _DRY_MATTER}
MAX_ROWS = 100_000
_COLUMN_DTYPES: dict[str, Any] = {
    "DATE": "datetime64[us]",
    "HOUR": float,
    "VARIABLE": str,
    "TOP": float,
    "BOTTOM": float,
    "MEASURED": float,
}


def _find_column(sheet: Sheet, name: str) -> str | None:
    """Return the column of that name, which may be followed by its unit, or None."""
    matches = [
        column for column in map(str, sheet.cells.columns) if strip_unit(column).upper() == name
    ]
    if len(matches) > 1:
        raise InputError(f'{sheet.path}: has several columns "{name}". Rename all but one.')
    return sheet.find_column(matches[0]) if matches else None


def _read_in_unit(sheet: Sheet, column: str, target: str, source: Observations) -> Floats:
    """Return a column converted to the unit `target` from any unit that the file states."""
    stated = find_stated_unit(sheet, column) or target
    if (conversion := find_conversion(stated, target)) is None:
        hint = suggest_name(stated, CONVERSIONS[target])
        raise InputError(f'{sheet.path}: the unit "{stated}" of {column} is not known. {hint}')
    return conversion.convert(sheet.numbers(column, source.missing), np.array(DAY_SECONDS))


def _depth_columns(sheet: Sheet) -> list[str]:
    """Return the columns of a layer's top and bottom. A single DEPTH column serves as both."""
    top, bottom, point = (_find_column(sheet, name) for name in ("TOP", "BOTTOM", "DEPTH"))
    return [top, bottom] if top and bottom else [point, point] if point else []


def _read_depths(
    sheet: Sheet, has_value: np.ndarray, source: Observations
) -> tuple[Floats, Floats]:
    """Return the top and bottom [m] of each row's layer, checking the rows that have a value."""
    if not (names := _depth_columns(sheet)):
        raise InputError(
            f"{sheet.path}: has soil readings but no depths. "
            "Add columns TOP and BOTTOM, or DEPTH, in metres."
        )
    top, bottom = (_read_in_unit(sheet, name, "m", source).round(6) for name in names)
    for name, depth, min_depth in zip(names, (top, bottom), (np.zeros_like(top), top), strict=True):
        if (is_wrong := has_value & ~((depth >= min_depth) & (depth <= MAX_SOIL_DEPTH))).any():
            explanation = (
                f"but depths count down from 0 to {MAX_SOIL_DEPTH:g} metres, "
                "with TOP above BOTTOM. "
                f'For centimetres, head the column "{strip_unit(name)} (cm)".'
            )
            raise sheet.cell_error(name, is_wrong, explanation)
    return top, bottom


def _read_values(sheet: Sheet, name: str, column: str, source: Observations) -> Floats:
    """Return the measurements of the variable `name`, refusing impossible values."""
    variable = OBSERVED_VARIABLES[name]
    values = _read_in_unit(sheet, column, variable.unit, source)
    if (is_wrong := (values < variable.low) | (values > variable.high)).any():
        explanation = f"but it must be from {variable.low:g} to {variable.high:g} {variable.unit}."
        raise sheet.cell_error(column, is_wrong, explanation)
    if name == "SWC" and (values > 0).any() and np.nanmax(values) < 1:
        raise InputError(
            f'{sheet.path}: SWC is always under 1. Give it in %, or head it "SWC (m3/m3)".'
        )
    return values


def _time_columns(sheet: Sheet) -> list[str]:
    """Return the column of dates or timestamps, and any column of times of day."""
    if date := _find_column(sheet, "DATE"):
        return [date, *filter(None, [_find_column(sheet, "TIME")])]
    if stamp := _find_column(sheet, "TIMESTAMP"):
        return [stamp]
    raise InputError(f"{sheet.path}: has no column DATE. Name the column of dates DATE.")


def _read_file(path: Path, source: Observations, notes: list[str]) -> list[pd.DataFrame]:
    """Return a frame of measurements for each variable in a file."""
    sheet = read_sheet(path)
    if len(sheet.cells) > MAX_ROWS:
        raise InputError(f"{path}: has over {MAX_ROWS:,} rows. Read a series as an [[input]].")
    time_columns = _time_columns(sheet)
    columns = {name: column for name in OBSERVED_VARIABLES if (column := _find_column(sheet, name))}
    if not columns:
        raise InputError(
            f"{path}: has no column that can be scored. {suggest_name('?', OBSERVED_VARIABLES)} "
            "Each depth takes a row of its own."
        )
    stamps, is_date_alone = parse_timestamps(sheet, time_columns, source.time_format)
    if stamps.tz is not None:
        raise InputError(
            f"{path}: {time_columns[0]} names a time zone. Give the site's standard time."
        )
    hours = np.asarray((stamps - stamps.normalize()) / pd.Timedelta(hours=1))
    if is_date_alone:
        hours = hours + (np.nan if source.hour is None else source.hour)
    used = {*time_columns, *_depth_columns(sheet), *columns.values()}
    if unused := [str(column) for column in sheet.cells.columns if column not in used]:
        notes.append(f"{path}: {', '.join(unused[:10])} cannot be scored, and was left out.")
    notes += sheet.notes
    parts = []
    for name, column in columns.items():
        values = _read_values(sheet, name, column, source)
        if not (has_value := ~np.isnan(values)).any():
            notes.append(f"{path}: {column} holds no values.")
            continue
        top, bottom = (
            _read_depths(sheet, has_value, source) if name in SOIL_VARIABLES else (np.nan, np.nan)
        )
        cells = (stamps.normalize(), hours, name, top, bottom, values)
        parts.append(pd.DataFrame(dict(zip(_COLUMN_DTYPES, cells, strict=True)))[has_value])
    return parts


def load_observations(site: Site) -> pd.DataFrame:
    """Read the files of the site's [[observations]] into a table with one row for each value.

    The columns are DATE, HOUR (NaN for a whole day), VARIABLE, TOP and BOTTOM [m], and MEASURED. As
    for `load_table`, the table's attrs hold "notes" and "checksums".
    """
    parts: list[pd.DataFrame] = []
    notes: list[str] = []
    checksums: dict[str, str] = {}
    for number, source in enumerate(site.observations):
        key = f"{site.path}: observations[{number}]"
        for path in find_files(site, Input(files=source.files), key):
            parts += _read_file(path, source, notes)
            checksums[str(path.absolute())] = file_checksum(path)
    if parts:
        table = pd.concat(parts, ignore_index=True).astype(_COLUMN_DTYPES)
    else:
        table = pd.DataFrame({name: np.empty(0, dtype) for name, dtype in _COLUMN_DTYPES.items()})
    table.attrs = {"notes": notes, "checksums": checksums}
    return table
