"""Excel workbooks. A sheet becomes lines of text, so that every text format is read in one."""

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


def is_workbook(start: bytes) -> bool:
    return start.startswith((_ZIP, _XLS))


def _extent(part: IO[bytes]) -> int:
    """Rows times columns, out to the furthest cell: the reader sets aside room for them all."""
    rows, letters, tail = 0, {b"A"}, b""
    while block := part.read(1_000_000):
        if cells := _FILLED_CELL.findall(tail + block):
            columns, numbers = map(set, zip(*cells, strict=True))
            letters |= columns
            rows = max(rows, *map(int, numbers))
        tail = block[-200:]
    last = max(letters, key=lambda it: (len(it), it))
    return rows * sum((letter - 64) * 26**at for at, letter in enumerate(reversed(last)))


def _refuse_what_is_too_large(path: Path, file: BinaryIO) -> None:
    with zipfile.ZipFile(file) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{path}: is an archive, but no xlsx workbook. Unpack it, or save it as xlsx."
            )
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES / 1e6:g} MB"
            raise InputError(
                f"{path}: unpacks to over the limit of {limit}. Save the table as CSV."
            )
        # A part that understates its size fails its checksum here.
        for part in archive.infolist():
            with archive.open(part) as content:
                if _extent(content) > MAX_CELLS:
                    raise InputError(
                        f"{path}: a sheet spans over the limit of {MAX_CELLS:,} cells. "
                        "Delete any stray cells far from the table, or save it as CSV."
                    )


def _spelled(cell: object, timed: bool) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal keeps 1.234 from passing for thousands beside text with decimal commas.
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
        # Stamps filled down by adding 1/48 drift by a few milliseconds.
        near = cell + timedelta(milliseconds=9) if cell.year < 9999 else cell
        return str(near.replace(microsecond=0) if near.microsecond < 19_000 else cell)
    if isinstance(cell, date):
        if cell <= date(1900, 1, 1):  # one whole day, in a column of times
            return "24:00:00"
        return f"{cell} 00:00:00" if timed else str(cell)
    return str(cell)


def _text(sheet: "CalamineSheet") -> Iterator[str]:
    if sheet.start is None:
        return
    # Midnight comes as a date alone, even in a column of stamps.
    top = islice(sheet.iter_rows(), sheet.start[0] + 1000)
    timed = {at for row in top for at, cell in enumerate(row) if isinstance(cell, datetime)}
    for row in sheet.iter_rows():
        cells = [_spelled(it, at in timed) for at, it in enumerate(row)]
        yield "\t".join(cells) + "\n"


def _is_series(sheet: Sheet) -> bool:
    named = any(TIME_COLUMN_PATTERN.match(str(name)) for name in sheet.cells.columns)
    return (named or sheet.time is not None) and any(it.kind in "fi" for it in sheet.cells.dtypes)


def _choose(
    path: Path, book: "CalamineWorkbook", wanted: str | None, read_lines: Callable[[Lines], Sheet]
) -> Sheet:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    def read_one(name: str) -> Sheet:
        return read_lines(Lines(path, _text(book.get_sheet_by_name(name)), "\t"))

    sheets = [it for it in book.sheets_metadata if it.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        names = [it.name for it in sheets]
        if not (alike := [it for it in names if normalise_name(it) == normalise_name(wanted)]):
            raise InputError(f'{path}: has no sheet "{wanted}". {suggest_name(wanted, names)}')
        return read_one(alike[0])
    tables: dict[str, Sheet] = {}
    faults = []
    shown = [it.name for it in sheets if it.visible == SheetVisibleEnum.Visible]
    for name in shown:
        try:
            tables[name] = read_one(name)
        except InputError as fault:
            faults.append(InputError(f'{fault} (Sheet "{name}".)'))
            continue
        if _is_series(tables[name]):
            break
    if not tables:
        raise faults[0] if faults else InputError(f"{path}: is empty.")
    chosen = max(tables, key=lambda it: (_is_series(tables[it]), tables[it].cells.size))
    if others := [f'"{it}"' for it in shown if it != chosen and book.get_sheet_by_name(it).start]:
        tables[chosen].notes.append(
            f'{path}: read the sheet "{chosen}", and not {", ".join(others)}. '
            f"To choose, give the input a sheet, as sheet = {others[0]}."
        )
    return tables[chosen]


def read(
    path: Path, file: BinaryIO, sheet: str | None, read_lines: Callable[[Lines], Sheet]
) -> Sheet:
    """The sheet of that name, or else the first that holds a time series."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if file.read(len(_ZIP)) == _ZIP:
            _refuse_what_is_too_large(path, file)
        file.seek(0)
        with CalamineWorkbook.from_filelike(file) as book:
            return _choose(path, book, sheet, read_lines)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(
            f"{path}: is a damaged workbook, or has a password. Save it again without one."
        ) from None
