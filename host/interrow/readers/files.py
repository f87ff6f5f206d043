"""Find an input's files, and read each by its format.

How to read a forecast that the site file does not describe.
"""

import glob
from importlib import import_module
from pathlib import Path

import pandas as pd

from interrow.errors import InputError
from interrow.files import open_input_file, read_text_blocks
from interrow.readers import formats, host_store
from interrow.readers.columns import check_units, convert_columns
from interrow.readers.formats import delimited, tob, workbook
from interrow.readers.intervals import interval_bounds
from interrow.readers.lines import Lines
from interrow.readers.sheet import Sheet
from interrow.readers.stray_rows import LINE_NUMBER_COLUMN
from interrow.readers.timestamps import time_column_names
from interrow.site.file import Site
from interrow.site.inputs import Input
from interrow.variables import END, START

MAX_FILE_BYTES = 2_000_000_000


def find_files(site: Site, source: Input, key: str) -> list[Path]:
    if not source.files:
        raise InputError(f'{key} has no files. Add files = ["data.csv"], or name them in the call.')
    found = []
    for pattern in source.files:
        path = site.folder / Path(pattern).expanduser()
        matches = [path] if path.exists() else _matches(site.folder, pattern)
        if not matches:
            raise InputError(
                f'{key}.files names "{pattern}", but there is no such file. '
                "Paths are relative to the site file."
            )
        found += matches
    return list(dict.fromkeys(found))


def _matches(folder: Path, pattern: str) -> list[Path]:
    names = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
    return [folder / name for name in sorted(names)]


def _read_lines(lines: Lines) -> Sheet:
    for name in formats.TEXT_FORMATS:
        sheet: Sheet | None = import_module(f"{formats.__name__}.{name}").read(lines)
        if sheet is not None:
            return sheet
    return delimited.read(lines)


def read_sheet(path: Path, encoding: str | None = None, *, sheet: str | None = None) -> Sheet:
    """Any file but a store, by what it holds and not by its name. `sheet` is a workbook's."""
    with open_input_file(path, MAX_FILE_BYTES) as file:
        start = file.read(8)
        file.seek(0)
        if tob.is_tob(start):
            return tob.read(path, file)
        if workbook.is_workbook(start):
            return workbook.read(path, file, sheet, _read_lines)
    return _read_lines(Lines(path, read_text_blocks(path, MAX_FILE_BYTES, encoding)))


def read_file(
    path: Path, site: Site, source: Input, key: str, column_errors: dict[str, InputError]
) -> tuple[list[pd.DataFrame], list[str]]:
    """A file's rows in the vocabulary, a frame for each logger in it, and notes for the user."""
    if host_store.is_store(path):
        return host_store.read(path, site.site.id, site.site.utc_offset)
    sheet = read_sheet(path, source.encoding, sheet=source.sheet)
    start, end = interval_bounds(sheet, source, key, site.site.utc_offset)
    found = convert_columns(
        sheet, site, source, key, (end - start).total_seconds().to_numpy(), column_errors
    )
    frame = pd.DataFrame(
        {START: start} | {name: reading.values for name, reading in found.items()}
    ).set_index(end.rename(END))
    check_units(path, frame, found, site)
    return [frame.assign(**{LINE_NUMBER_COLUMN: sheet.cells.index.to_numpy()})], sheet.notes


def derive_forecast_input(record: Input, path: Path) -> Input:
    """As much of the record's as fits: a forecast has fewer columns, or names of its own."""
    if host_store.is_store(path):
        return Input()
    sheet = read_sheet(path, record.encoding, sheet=record.sheet)
    columns = {name: it for name, it in record.columns.items() if sheet.find_column(it.source)}
    is_alike = bool(columns) or not record.columns
    if is_alike and all(
        map(sheet.find_column, time_column_names(record.time) if record.time else [])
    ):
        return record.model_copy(update={"columns": columns, "interval": None})
    kept = {"encoding": record.encoding, "sheet": record.sheet, "missing": record.missing}
    return Input().model_copy(update=kept | {"columns": columns})
