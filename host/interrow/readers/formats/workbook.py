"""Read Excel workbooks.

A worksheet is turned into lines of text, so it may have the layout of any text format.
"""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import IO, TYPE_CHECKING, BinaryIO

from interrow.errors import InputError, suggest_name
from interrow.readers.formats.delimited import TIME_COLUMN_PATTERN
from interrow.readers.lines import Lines
from interrow.readers.sheet import Sheet, normalise_name

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

MAX_UNPACKED_BYTES = 600_000_000
MAX_CELLS = 20_000_000
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]{1,7})(\d{1,10})["'][^>/]*>""")


def is_workbook(first_bytes: bytes) -> bool:
    """Return whether a file that begins with these bytes may be an Excel workbook."""
    return first_bytes.startswith((_ZIP, _XLS))


def _count_spanned_cells(part: IO[bytes]) -> int:
    """Return rows times columns out to the furthest cell, since calamine allocates them all."""
    rows, letters, tail = 0, {b"A"}, b""
    while block := part.read(1_000_000):
        if cells := _FILLED_CELL.findall(tail + block):
            columns, numbers = map(set, zip(*cells, strict=True))
            letters |= columns
            rows = max(rows, *map(int, numbers))
        tail = block[-200:]
    last_column = max(letters, key=lambda column: (len(column), column))
    return rows * sum(
        (letter - 64) * 26**power for power, letter in enumerate(reversed(last_column))
    )


def _check_size(path: Path, file: BinaryIO) -> None:
    """Refuse an archive that is not a workbook, or that would take too much memory to read."""
    with zipfile.ZipFile(file) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{path}: is an archive, but not an xlsx workbook. Unpack it, or save it as xlsx."
            )
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES / 1e6:g} MB"
            raise InputError(
                f"{path}: unpacks to over the limit of {limit}. Save the table as CSV."
            )
        # A part that understates its size fails its checksum here.
        for part in archive.infolist():
            with archive.open(part) as content:
                if _count_spanned_cells(content) > MAX_CELLS:
                    raise InputError(
                        f"{path}: a sheet spans over the limit of {MAX_CELLS:,} cells. "
                        "Delete any stray cells far from the table, or save it as CSV."
                    )


def _format_cell(cell: object, in_timestamps: bool) -> str:
    """Return a cell as text. `in_timestamps` says that its column holds dates with times."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal stops 1.234 being read as 1234 where other cells have decimal commas.
        return f"{text}0" if text[-4:-3] == "." else text
    if isinstance(cell, str):
        text = " ".join(cell.split())
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime):
        # Timestamps filled down by adding 1/48 drift by a few milliseconds.
        nudged = cell + timedelta(milliseconds=9) if cell.year < 9999 else cell
        return str(nudged.replace(microsecond=0) if nudged.microsecond < 19_000 else cell)
    if isinstance(cell, date):
        if cell <= date(1900, 1, 1):  # one whole day, in a column of times
            return "24:00:00"
        return f"{cell} 00:00:00" if in_timestamps else str(cell)
    return str(cell)


def _worksheet_lines(sheet: "CalamineSheet") -> Iterator[str]:
    """Yield each row of a worksheet as a line of tab-separated text."""
    if sheet.start is None:
        return
    # Midnight is read as a date alone, even in a column of timestamps.
    first_rows = islice(sheet.iter_rows(), sheet.start[0] + 1000)
    timestamp_columns = {
        index for row in first_rows for index, cell in enumerate(row) if isinstance(cell, datetime)
    }
    for row in sheet.iter_rows():
        cells = [_format_cell(cell, index in timestamp_columns) for index, cell in enumerate(row)]
        yield "\t".join(cells) + "\n"


def _is_time_series(sheet: Sheet) -> bool:
    """Return whether a sheet has a time column and at least one column of numbers."""
    has_time_name = any(TIME_COLUMN_PATTERN.match(str(name)) for name in sheet.cells.columns)
    has_time = has_time_name or sheet.time is not None
    return has_time and any(dtype.kind in "fi" for dtype in sheet.cells.dtypes)


def _read_chosen_sheet(
    path: Path, book: "CalamineWorkbook", wanted: str | None, read_lines: Callable[[Lines], Sheet]
) -> Sheet:
    """Read the wanted sheet, or else the first visible time series, or else the largest table."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    def read_one(name: str) -> Sheet:
        return read_lines(Lines(path, _worksheet_lines(book.get_sheet_by_name(name)), "\t"))

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        names = [sheet.name for sheet in sheets]
        if not (
            matches := [name for name in names if normalise_name(name) == normalise_name(wanted)]
        ):
            raise InputError(f'{path}: has no sheet "{wanted}". {suggest_name(wanted, names)}')
        return read_one(matches[0])
    tables: dict[str, Sheet] = {}
    errors = []
    visible_names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    for name in visible_names:
        try:
            tables[name] = read_one(name)
        except InputError as error:
            errors.append(InputError(f'{error} (Sheet "{name}".)'))
            continue
        if _is_time_series(tables[name]):
            break
    if not tables:
        raise errors[0] if errors else InputError(f"{path}: is empty.")
    chosen = max(tables, key=lambda name: (_is_time_series(tables[name]), tables[name].cells.size))
    if others := [
        f'"{name}"'
        for name in visible_names
        if name != chosen and book.get_sheet_by_name(name).start
    ]:
        tables[chosen].notes.append(
            f'{path}: read the sheet "{chosen}", and not {", ".join(others)}. '
            f"To choose, give the input a sheet, as sheet = {others[0]}."
        )
    return tables[chosen]


def read(
    path: Path, file: BinaryIO, sheet: str | None, read_lines: Callable[[Lines], Sheet]
) -> Sheet:
    """Read the sheet of that name, or by default the first that holds a time series.

    `read_lines` reads the sheet once it has been turned into text.
    """
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if file.read(len(_ZIP)) == _ZIP:
            _check_size(path, file)
        file.seek(0)
        with CalamineWorkbook.from_filelike(file) as book:
            return _read_chosen_sheet(path, book, sheet, read_lines)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(
            f"{path}: is a damaged workbook, or has a password. Save it again without one."
        ) from None
