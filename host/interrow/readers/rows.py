"""The rows under a text table's header."""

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
_CELLS_AT_ONCE = 500_000
_DIGITS = frozenset(start + digit for start in ("", '"') for digit in "0123456789")
_SUMMARY = re.compile(
    r"((grand|sub|daily|monthly)[ -]?)?(totals?|sum|mean|average)\b.*"
    r"|(avg|min|max|minimum|maximum|median|count|std|stdev|sd|summe|gesamt|mittelwert|somme|moyenne"
    r"|suma|promedio|soma|totale?|totaal)[.:]?",
    re.IGNORECASE,
)


class Header(NamedTuple):
    names: Sequence[str]
    units: Sequence[str]
    last_line: int
    is_ragged: bool = False  # the format leaves off empty cells at the end of a row


class _Sieve:
    """Tells rows from the other lines among them, and keeps account of those."""

    def __init__(self, lines: Lines, header: Header) -> None:
        self.path, self.separator, self.ragged = lines.path, lines.separator, header.is_ragged
        self.width, self.first = len(header.names), header.names[0]
        self.named = max((at for at, name in enumerate(header.names, 1) if name), default=0)
        self.heading = {line for at, line in lines.head.items() if at <= header.last_line}
        self.left_out: dict[str, list[int]] = defaultdict(list)
        self.cut: tuple[int, str] | None = None
        below = [lines.cells(at) for at in lines.line_numbers_after(header.last_line)]
        # A station may well be called "Mean Creek".
        firsts = Counter(cells[0] for cells in below if cells)
        self.labels = {it for it, count in firsts.items() if count > max(1, len(below) / 2)}

    def _sort(self, number: int, line: str) -> str | None:
        if line in self.heading or is_blank(line) or line.lstrip('"').startswith("TOA5"):
            return None
        if not is_content(line):
            if len(split_line(line, self.separator)) == self.width and re.search(r"\d\d", line):
                self.left_out["row marked as a comment"].append(number)
            return None
        cells = split_line(line, self.separator)
        filled = list(islice(filter(None, map(str.strip, cells)), 2)) or [""]
        words = filled[0][:1].isalpha() and filled[0] not in self.labels
        if words and _SUMMARY.fullmatch(filled[0]):
            self.left_out["row of totals"].append(number)
            return None
        wordy = words and not re.search(r"\d", line)
        if len(filled) > 1 and (filled[0] == self.first or (wordy and len(cells) == self.width)):
            raise InputError(
                f"{self.path}, line {number}: has words where a row should be. If the columns "
                "change here, split the file in two. If not, remove the line."
            )
        if wordy or (words and len(filled) == 1):
            self.left_out["line of text"].append(number)
            return None
        self._refuse_a_cut_row()
        count = f"has {format_count(len(cells), 'cell')} under {self.named} column names."
        if has_open_quote(line):
            self.cut = number, "has an unclosed quote."
        elif len(cells) < self.named and not self.ragged:
            self.cut = number, count
        elif any(map(str.strip, cells[self.width :])):
            self.cut = number, count
            self._refuse_a_cut_row()
        else:
            cells = cells[: self.width] + [""] * (self.width - len(cells))
            if '"' in line:
                cells = ['"' + cell.replace('"', '""') + '"' for cell in cells]
            return self.separator.join(cells)
        return None

    def _refuse_a_cut_row(self) -> None:
        """Only the last row may be cut short."""
        if self.cut:
            number, fault = self.cut
            raise InputError(f"{self.path}, line {number}: {fault} Mend or remove that line.")

    def _is_plain(self, line: str) -> bool:
        """Nearly every row is, and need not be split to see that it is whole."""
        if line.count(self.separator) != self.width - 1 or self.separator == " ":
            return False
        if line[:1] not in _DIGITS and line[:2] not in _DIGITS:
            return False
        quoted = line[: line.rfind('"') + 1].split('"')
        inside = "".join(quoted[1::2])
        return len(quoted) % 2 == 1 and self.separator not in inside and ' "' not in line

    def rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        for number, line in lines:
            if not self.cut and self._is_plain(line) and line not in self.heading:
                yield number, line
            elif (row := self._sort(number, line)) is not None:
                yield number, row

    def notes(self) -> list[str]:
        notes = [
            f"{self.path}, line {numbers[0]}: left out a {kind}"
            + (f", and {len(numbers) - 1:,} more, to line {numbers[-1]}." if numbers[1:] else ".")
            for kind, numbers in self.left_out.items()
        ]
        if self.cut:
            place = f"{self.path}, line {self.cut[0]}"
            notes.append(f"{place}: left out the last line, which is not a whole row.")
        return notes


def _as_cells(lines: Lines, rows: Sequence[tuple[int, str]], names: list[str]) -> pa.Table:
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
        if len(rows) > 1:  # halve, down to the row at fault
            halves = rows[: len(rows) // 2], rows[len(rows) // 2 :]
            return pa.concat_tables(_as_cells(lines, half, names) for half in halves)
        raise InputError(
            f"{lines.path}, line {rows[0][0]}: has a stray quote. Mend or remove that line."
        ) from None


def read_rows(lines: Lines, header: Header, format_name: str = "table") -> Sheet:
    if not 0 < len(header.names) <= MAX_COLUMNS:
        raise InputError(f"{lines.path}: must have from 1 to {MAX_COLUMNS:,} columns. Split it.")
    names = make_names_unique(list(header.names))
    sieve = _Sieve(lines, header)
    near = (it for it in lines.head.items() if it[0] > header.last_line)
    rows = sieve.rows(chain(near, lines.remaining))
    tables, numbers = [], []
    while batch := list(islice(rows, _CELLS_AT_ONCE // len(names))):
        tables.append(_as_cells(lines, batch, names))
        numbers.append(np.array([number for number, _ in batch]))
        if len(tables[-1]) != len(batch):
            raise InputError(f"{lines.path}: has a stray quote below line {batch[0][0]}. Mend it.")
    if not tables:
        raise InputError(f"{lines.path}: has column names but no rows of data.")
    text = dict(zip(names, pa.concat_tables(tables).columns, strict=True))
    tables.clear()  # so that each column's text is freed as it becomes numbers
    for name, given in zip(names, header.names, strict=True):
        if not given and text[name].null_count == len(text[name]):
            del text[name]
    notes = sieve.notes()
    cells = pd.DataFrame(parse_numeric_columns(text, lines, notes), copy=False)
    cells.index = pd.Index(np.concatenate(numbers))
    return Sheet(
        lines.path,
        cells,
        units={name: _bare(unit) for name, unit in zip(names, header.units, strict=False)},
        notes=notes,
        duplicate_names={
            name for name, count in Counter(header.names).items() if name and count > 1
        },
        format=format_name,
    )


def _bare(unit: str) -> str:
    return unit[1:-1].strip() if unit[:1] + unit[-1:] in ("[]", "()") else unit
