"""The lines of a text table, and the cells in them."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from interrow.errors import InputError

MAX_LINE_LENGTH = 1_000_000
_SEPARATORS = ("\t", ";", "|", ",", " ")
_TOP_LINES = 1000
_SAMPLE_LINES = 200
_LINES_IN_A_CELL = 10
_OPEN_QUOTE = re.compile(r'(^|[\t;,| ])"[^"]*$')


def split_line(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    try:
        line = line.strip() if separator == " " else line
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"\xa0')


def is_content(line: str) -> bool:
    """Neither blank nor a comment. A spreadsheet's #N/A and its like begin no comment."""
    return not is_blank(line) and not re.match(r'[ "]*(#(?!N/A|[A-Z/0]+!)|//)', line)


def has_open_quote(line: str) -> bool:
    return line.count('"') % 2 == 1 and _OPEN_QUOTE.search(line.replace('""', "")) is not None


def _numbered(path: Path, blocks: Iterable[str]) -> Iterator[tuple[int, str]]:
    rest, number = "", 1
    for block in blocks:
        *lines, rest = (rest + block).split("\n")
        if max(map(len, [rest, *lines])) > MAX_LINE_LENGTH:
            raise InputError(
                f"{path}: has a line of over {MAX_LINE_LENGTH:,} characters. Put each row on its own."
            )
        yield from enumerate(lines, number)
        number += len(lines)
    yield number, rest


def _rejoined(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """A quoted cell may hold line breaks. They become spaces."""
    ahead: deque[tuple[int, str]] = deque()
    while found := (ahead.popleft() if ahead else next(lines, None)):
        number, line = found
        if '"' in line and has_open_quote(line) and not line.startswith("#"):
            ahead.extend(islice(lines, _LINES_IN_A_CELL - len(ahead)))
            quoted = next((at for at, (_, it) in enumerate(ahead) if '"' in it), None)
            if quoted is not None and re.match(r'([^"]|"")*"([\t;,|]|$)', ahead[quoted][1]):
                line = " ".join([line, *(ahead.popleft()[1] for _ in range(quoted + 1))])
                ahead.appendleft((number, line))
                continue
        yield found


def _find_separator(sample: list[str]) -> str:
    """The first separator that splits most lines into the same number of cells."""
    for needed in (0.6, 0.25):
        for separator in _SEPARATORS:
            widths = Counter(len(split_line(line, separator)) for line in sample)
            counts = [count for width, count in widths.items() if width > 1]
            # Ragged rows are still no reason to split at the spaces in their stamps.
            ragged = separator == "," and sum(counts) >= 0.75 * len(sample)
            if ragged or max(counts, default=0) >= needed * len(sample):
                return separator
    return ","


class Lines:
    """Read once, and never held whole. `top` has the first of them, by line number."""

    def __init__(self, path: Path, blocks: Iterable[str], separator: str | None = None) -> None:
        self.path = path
        self.remaining = _rejoined(_numbered(path, blocks))
        self.head = dict(islice(self.remaining, _TOP_LINES))
        declared = re.fullmatch(r'"?sep=([^"\w])"?[,;\t]*', self.head[1].strip(" "), re.ASCII)
        if declared and declared[1].isascii():
            self.separator, self.head[1] = declared[1], ""
        else:
            self.separator = separator or _find_separator(
                [self.head[at] for at in self.content_line_numbers()]
            )

    def content_line_numbers(self) -> list[int]:
        """The numbers of the first lines that are neither blank nor comments."""
        return list(islice((at for at, it in self.head.items() if is_content(it)), _SAMPLE_LINES))

    def cells(self, number: int) -> list[str]:
        return [" ".join(it.split()) for it in split_line(self.head[number], self.separator)]

    def find(self, pattern: str) -> int | None:
        """The number of the first line near the top that begins so, in any letter case."""
        begins = re.compile(rf'[ \t,;"]*(?:{pattern})', re.IGNORECASE)
        near = islice(self.head.items(), _SAMPLE_LINES // 2)
        return next((at for at, line in near if begins.match(line)), None)

    def line_numbers_after(self, number: int) -> list[int]:
        return [at for at in self.content_line_numbers() if at > number]
