"""Occasional measurements: a date, perhaps a layer of soil, and a column for each variable."""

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
_KINDS: dict[str, Any] = {
    "DATE": "datetime64[us]",
    "HOUR": float,
    "VARIABLE": str,
    "TOP": float,
    "BOTTOM": float,
    "MEASURED": float,
}


def _look_up(sheet: Sheet, name: str) -> str | None:
    """The column of that name, which may end in its unit."""
    alike = [it for it in map(str, sheet.cells.columns) if strip_unit(it).upper() == name]
    if len(alike) > 1:
        raise InputError(f'{sheet.path}: has several columns "{name}". Rename all but one.')
    return sheet.find_column(alike[0]) if alike else None


def _numbers(sheet: Sheet, column: str, target: str, source: Observations) -> Floats:
    """In the unit `target`, from the one that the file states."""
    stated = find_stated_unit(sheet, column) or target
    if (unit := find_conversion(stated, target)) is None:
        known = suggest_name(stated, CONVERSIONS[target])
        raise InputError(f'{sheet.path}: the unit "{stated}" of {column} is not known. {known}')
    return unit.convert(sheet.numbers(column, source.missing), np.array(DAY_SECONDS))


def _depth_columns(sheet: Sheet) -> list[str]:
    """Of the top and the bottom. A point's are the same."""
    top, bottom, point = (_look_up(sheet, it) for it in ("TOP", "BOTTOM", "DEPTH"))
    return [top, bottom] if top and bottom else [point, point] if point else []


def _depths(sheet: Sheet, has_value: np.ndarray, source: Observations) -> tuple[Floats, Floats]:
    if not (names := _depth_columns(sheet)):
        raise InputError(
            f"{sheet.path}: has soil readings but no depths. "
            "Add columns TOP and BOTTOM, or DEPTH, in metres."
        )
    top, bottom = (_numbers(sheet, it, "m", source).round(6) for it in names)
    for name, depth, least in zip(names, (top, bottom), (np.zeros_like(top), top), strict=True):
        if (wrong := has_value & ~((depth >= least) & (depth <= MAX_SOIL_DEPTH))).any():
            what = (
                f"but depths count down from 0 to {MAX_SOIL_DEPTH:g} metres, with TOP above BOTTOM. "
                f'For centimetres, head the column "{strip_unit(name)} (cm)".'
            )
            raise sheet.cell_error(name, wrong, what)
    return top, bottom


def _values(sheet: Sheet, name: str, column: str, source: Observations) -> Floats:
    bounds = OBSERVED_VARIABLES[name]
    values = _numbers(sheet, column, bounds.unit, source)
    if (wrong := (values < bounds.low) | (values > bounds.high)).any():
        what = f"but it must be from {bounds.low:g} to {bounds.high:g} {bounds.unit}."
        raise sheet.cell_error(column, wrong, what)
    if name == "SWC" and (values > 0).any() and np.nanmax(values) < 1:
        raise InputError(
            f'{sheet.path}: SWC is always under 1. Give it in %, or head it "SWC (m3/m3)".'
        )
    return values


def _time_columns(sheet: Sheet) -> list[str]:
    """Of the date, and perhaps of the time of day."""
    if date := _look_up(sheet, "DATE"):
        return [date, *filter(None, [_look_up(sheet, "TIME")])]
    if stamp := _look_up(sheet, "TIMESTAMP"):
        return [stamp]
    raise InputError(f"{sheet.path}: has no column DATE. Give the dates that heading.")


def _read(path: Path, source: Observations, notes: list[str]) -> list[pd.DataFrame]:
    sheet = read_sheet(path)
    if len(sheet.cells) > MAX_ROWS:
        raise InputError(f"{path}: has over {MAX_ROWS:,} rows. Read a series as an [[input]].")
    times = _time_columns(sheet)
    columns = {name: column for name in OBSERVED_VARIABLES if (column := _look_up(sheet, name))}
    if not columns:
        raise InputError(
            f"{path}: has no column that we score. {suggest_name('?', OBSERVED_VARIABLES)} "
            "Each depth takes a row of its own."
        )
    stamps, is_date_alone = parse_timestamps(sheet, times, source.time_format)
    if stamps.tz is not None:
        raise InputError(f"{path}: {times[0]} names a time zone. Give the site's standard time.")
    hours = np.asarray((stamps - stamps.normalize()) / pd.Timedelta(hours=1))
    if is_date_alone:
        hours = hours + (np.nan if source.hour is None else source.hour)
    known = {*times, *_depth_columns(sheet), *columns.values()}
    if unused := [str(it) for it in sheet.cells.columns if it not in known]:
        notes.append(f"{path}: {', '.join(unused[:10])} cannot be scored, and was left out.")
    notes += sheet.notes
    parts = []
    for name, column in columns.items():
        values = _values(sheet, name, column, source)
        if not (known_rows := ~np.isnan(values)).any():
            notes.append(f"{path}: {column} holds no values.")
            continue
        top, bottom = (
            _depths(sheet, known_rows, source) if name in SOIL_VARIABLES else (np.nan, np.nan)
        )
        cells = (stamps.normalize(), hours, name, top, bottom, values)
        parts.append(pd.DataFrame(dict(zip(_KINDS, cells, strict=True)))[known_rows])
    return parts


def load_observations(site: Site) -> pd.DataFrame:
    """A row for each value: DATE, HOUR (NaN for the whole day), VARIABLE, TOP, BOTTOM, MEASURED.

    Its attrs hold "notes" and "checksums", as a table's do.
    """
    parts: list[pd.DataFrame] = []
    notes: list[str] = []
    checksums: dict[str, str] = {}
    for number, source in enumerate(site.observations):
        key = f"{site.path}: observations[{number}]"
        for path in find_files(site, Input(files=source.files), key):
            parts += _read(path, source, notes)
            checksums[str(path.absolute())] = file_checksum(path)
    if parts:
        found = pd.concat(parts, ignore_index=True).astype(_KINDS)
    else:
        found = pd.DataFrame({name: np.empty(0, kind) for name, kind in _KINDS.items()})
    found.attrs = {"notes": notes, "checksums": checksums}
    return found
