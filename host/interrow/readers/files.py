"""Find the files of an input, and read each one according to its format."""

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
    """Return the files that an input's patterns match. `key` names the input in messages."""
    if not source.files:
        raise InputError(f'{key} has no files. Add files = ["data.csv"], or name them in the call.')
    paths = []
    for pattern in source.files:
        path = site.folder / Path(pattern).expanduser()
        matches = [path] if path.exists() else _glob_matches(site.folder, pattern)
        if not matches:
            raise InputError(
                f'{key}.files names "{pattern}", but there is no such file. '
                "Paths are relative to the site file."
            )
        paths += matches
    return list(dict.fromkeys(paths))


def _glob_matches(folder: Path, pattern: str) -> list[Path]:
    names = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
    return [folder / name for name in sorted(names)]


def _read_text_table(lines: Lines) -> Sheet:
    """Read lines of text in the first format that accepts them, or else as a plain table."""
    for name in formats.TEXT_FORMATS:
        sheet: Sheet | None = import_module(f"{formats.__name__}.{name}").read(lines)
        if sheet is not None:
            return sheet
    return delimited.read(lines)


def read_sheet(path: Path, encoding: str | None = None, *, sheet: str | None = None) -> Sheet:
    """Read any data file except a store. Its contents decide the format, and its name is ignored.

    `sheet` chooses a sheet of a workbook.
    """
    with open_input_file(path, MAX_FILE_BYTES) as file:
        first_bytes = file.read(8)
        file.seek(0)
        if tob.is_tob(first_bytes):
            return tob.read(path, file)
        if workbook.is_workbook(first_bytes):
            return workbook.read(path, file, sheet, _read_text_table)
    return _read_text_table(Lines(path, read_text_blocks(path, MAX_FILE_BYTES, encoding)))


def read_file(
    path: Path, site: Site, source: Input, key: str, column_errors: dict[str, InputError]
) -> tuple[list[pd.DataFrame], list[str]]:
    """Read a file into standard names, units and times.

    Return one frame for each logger in the file, and notes for the user. A mapped column that the
    file lacks is recorded in `column_errors`. `key` names the input in messages.
    """
    if host_store.is_store(path):
        return host_store.read(path, site.site.id, site.site.utc_offset)
    sheet = read_sheet(path, source.encoding, sheet=source.sheet)
    start, end = interval_bounds(sheet, source, key, site.site.utc_offset)
    columns = convert_columns(
        sheet, site, source, key, (end - start).total_seconds().to_numpy(), column_errors
    )
    frame = pd.DataFrame(
        {START: start} | {name: column.values for name, column in columns.items()}
    ).set_index(end.rename(END))
    check_units(path, frame, columns, site)
    return [frame.assign(**{LINE_NUMBER_COLUMN: sheet.cells.index.to_numpy()})], sheet.notes


def derive_forecast_input(record: Input, path: Path) -> Input:
    """Return settings for reading a forecast file that the site file does not describe.

    The settings of `record`, the input of past weather, are reused as far as they fit, because a
    forecast may have fewer columns or other names for them.
    """
    if host_store.is_store(path):
        return Input()
    sheet = read_sheet(path, record.encoding, sheet=record.sheet)
    columns = {
        name: column for name, column in record.columns.items() if sheet.find_column(column.source)
    }
    has_same_names = bool(columns) or not record.columns
    time_columns = time_column_names(record.time) if record.time else []
    if has_same_names and all(map(sheet.find_column, time_columns)):
        return record.model_copy(update={"columns": columns, "interval": None})
    file_settings = {"encoding": record.encoding, "sheet": record.sheet, "missing": record.missing}
    return Input().model_copy(update=file_settings | {"columns": columns})
