"""Read the rows below a text table's header into a `Sheet`.

`_RowFilter` first sets aside comments, totals, repeated headers and a cut-off last line. PyArrow
then parses the rows in batches, and columns of numerals become numbers.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from interrow.errors import InputError, format_count
from interrow.readers.lines import Lines, has_open_quote, is_blank, is_content, split_line
from interrow.readers.numerals import parse_numeric_columns
from interrow.readers.sheet import Sheet, make_names_unique

MAX_COLUMNS = 5000
_CELLS_PER_BATCH = 500_000
_DIGIT_STARTS = frozenset(start + digit for start in ("", '"') for digit in "0123456789")
_SUMMARY_LABEL = re.compile(
    r"((grand|sub|daily|monthly)[ -]?)?(totals?|sum|mean|average)\b.*"
    r"|(avg|min|max|minimum|maximum|median|count|std|stdev|sd|summe|gesamt|mittelwert|somme|moyenne"
    r"|suma|promedio|soma|totale?|totaal)[.:]?",
    re.IGNORECASE,
)


class Header(NamedTuple):
    """A table's column names and units, and the number of the last line above its rows."""

    names: Sequence[str]
    units: Sequence[str]
    last_line: int
    is_ragged: bool = False  # the format leaves off empty cells at the end of a row


class _RowFilter:
    """A filter that passes the rows of data, and records the other lines that it leaves out."""

    def __init__(self, lines: Lines, header: Header) -> None:
        self.path, self.separator, self.is_ragged = lines.path, lines.separator, header.is_ragged
        self.width, self.first_name = len(header.names), header.names[0]
        self.named_width = max(
            (position for position, name in enumerate(header.names, 1) if name), default=0
        )
        self.header_lines = {
            line for number, line in lines.head.items() if number <= header.last_line
        }
        self.left_out: dict[str, list[int]] = defaultdict(list)  # line numbers, by reason
        self.broken_row: tuple[int, str] | None = None  # its line number and its fault
        sample_rows = [lines.cells(number) for number in lines.line_numbers_after(header.last_line)]
        # A word that begins most rows is a label, such as a station called "Mean Creek".
        first_cells = Counter(cells[0] for cells in sample_rows if cells)
        self.row_labels = {
            cell for cell, count in first_cells.items() if count > max(1, len(sample_rows) / 2)
        }

    def _clean_row(self, number: int, line: str) -> str | None:
        """Return a line as a row with the header's number of cells, or None to leave it out."""
        if line in self.header_lines or is_blank(line) or line.lstrip('"').startswith("TOA5"):
            return None
        if not is_content(line):
            if len(split_line(line, self.separator)) == self.width and re.search(r"\d\d", line):
                self.left_out["row marked as a comment"].append(number)
            return None
        cells = split_line(line, self.separator)
        first_filled = list(islice(filter(None, map(str.strip, cells)), 2)) or [""]
        begins_with_word = first_filled[0][:1].isalpha() and first_filled[0] not in self.row_labels
        if begins_with_word and _SUMMARY_LABEL.fullmatch(first_filled[0]):
            self.left_out["row of totals"].append(number)
            return None
        is_all_words = begins_with_word and not re.search(r"\d", line)
        if len(first_filled) > 1 and (
            first_filled[0] == self.first_name or (is_all_words and len(cells) == self.width)
        ):
            raise InputError(
                f"{self.path}, line {number}: has words where a row should be. If the columns "
                "change here, split the file in two. If not, remove the line."
            )
        if is_all_words or (begins_with_word and len(first_filled) == 1):
            self.left_out["line of text"].append(number)
            return None
        self._raise_if_broken_row()
        wrong_count = (
            f"has {format_count(len(cells), 'cell')} under {self.named_width} column names."
        )
        if has_open_quote(line):
            self.broken_row = number, "has an unclosed quote."
        elif len(cells) < self.named_width and not self.is_ragged:
            self.broken_row = number, wrong_count
        elif any(map(str.strip, cells[self.width :])):
            self.broken_row = number, wrong_count
            self._raise_if_broken_row()
        else:
            cells = cells[: self.width] + [""] * (self.width - len(cells))
            if '"' in line:
                cells = ['"' + cell.replace('"', '""') + '"' for cell in cells]
            return self.separator.join(cells)
        return None

    def _raise_if_broken_row(self) -> None:
        """Raise an error if a broken row has been seen. Only the last row may be cut short."""
        if self.broken_row:
            number, fault = self.broken_row
            raise InputError(f"{self.path}, line {number}: {fault} Mend or remove that line.")

    def _is_plain(self, line: str) -> bool:
        """Return whether a line is a complete row, by a quick test that nearly all rows pass."""
        if line.count(self.separator) != self.width - 1 or self.separator == " ":
            return False
        if line[:1] not in _DIGIT_STARTS and line[:2] not in _DIGIT_STARTS:
            return False
        quoted = line[: line.rfind('"') + 1].split('"')
        inside = "".join(quoted[1::2])
        return len(quoted) % 2 == 1 and self.separator not in inside and ' "' not in line

    def rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        """Yield the number and text of each row of data."""
        for number, line in lines:
            if not self.broken_row and self._is_plain(line) and line not in self.header_lines:
                yield number, line
            elif (row := self._clean_row(number, line)) is not None:
                yield number, row

    def notes(self) -> list[str]:
        """Return notes for the user about the lines that were left out."""
        notes = [
            f"{self.path}, line {numbers[0]}: left out a {reason}"
            + (f", and {len(numbers) - 1:,} more, to line {numbers[-1]}." if numbers[1:] else ".")
            for reason, numbers in self.left_out.items()
        ]
        if self.broken_row:
            place = f"{self.path}, line {self.broken_row[0]}"
            notes.append(f"{place}: left out the last line, which is not a whole row.")
        return notes


def _parse_batch(lines: Lines, rows: Sequence[tuple[int, str]], names: list[str]) -> pa.Table:
    """Parse numbered rows into a table of text."""
    body = "\n".join([*(line for _, line in rows), ""]).encode()
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(body)),
            pyarrow.csv.ParseOptions(delimiter=lines.separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=["", "NAN", "NaN", "NA"],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        if len(rows) > 1:  # Bisect to find the row at fault.
            halves = rows[: len(rows) // 2], rows[len(rows) // 2 :]
            return pa.concat_tables(_parse_batch(lines, half, names) for half in halves)
        raise InputError(
            f"{lines.path}, line {rows[0][0]}: has a stray quote. Mend or remove that line."
        ) from None


def read_rows(lines: Lines, header: Header, format_name: str = "table") -> Sheet:
    """Read the rows below a header. `format_name` becomes the sheet's `format`.

    A column that holds only numbers and missing markers becomes numeric, and others remain text.
    """
    if not 0 < len(header.names) <= MAX_COLUMNS:
        raise InputError(f"{lines.path}: must have from 1 to {MAX_COLUMNS:,} columns. Split it.")
    names = make_names_unique(list(header.names))
    row_filter = _RowFilter(lines, header)
    rows_in_head = (
        (number, line) for number, line in lines.head.items() if number > header.last_line
    )
    rows = row_filter.rows(chain(rows_in_head, lines.remaining))
    tables, line_numbers = [], []
    while batch := list(islice(rows, _CELLS_PER_BATCH // len(names))):
        tables.append(_parse_batch(lines, batch, names))
        line_numbers.append(np.array([number for number, _ in batch]))
        if len(tables[-1]) != len(batch):
            raise InputError(f"{lines.path}: has a stray quote below line {batch[0][0]}. Mend it.")
    if not tables:
        raise InputError(f"{lines.path}: has column names but no rows of data.")
    text = dict(zip(names, pa.concat_tables(tables).columns, strict=True))
    tables.clear()  # so that each column's text is freed as it becomes numbers
    for name, heading in zip(names, header.names, strict=True):
        if not heading and text[name].null_count == len(text[name]):
            del text[name]
    notes = row_filter.notes()
    cells = pd.DataFrame(parse_numeric_columns(text, lines, notes), copy=False)
    cells.index = pd.Index(np.concatenate(line_numbers))
    return Sheet(
        lines.path,
        cells,
        units={
            name: _strip_brackets(unit) for name, unit in zip(names, header.units, strict=False)
        },
        notes=notes,
        duplicate_names={
            name for name, count in Counter(header.names).items() if name and count > 1
        },
        format=format_name,
    )


def _strip_brackets(unit: str) -> str:
    return unit[1:-1].strip() if unit[:1] + unit[-1:] in ("[]", "()") else unit
