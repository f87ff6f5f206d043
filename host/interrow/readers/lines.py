"""Split a text table into numbered lines, and each line into cells."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from interrow.errors import InputError

MAX_LINE_LENGTH = 1_000_000
_SEPARATORS = ("\t", ";", "|", ",", " ")
_HEAD_LINES = 1000
_SAMPLE_LINES = 200
_MAX_LINES_IN_CELL = 10
_OPEN_QUOTE = re.compile(r'(^|[\t;,| ])"[^"]*$')


def split_line(line: str, separator: str) -> list[str]:
    """Return the cells of a line, allowing for quotes. A run of spaces counts as one separator."""
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    try:
        line = line.strip() if separator == " " else line
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def is_blank(line: str) -> bool:
    """Return whether a line holds nothing but spaces, separators and quotes."""
    return not line.strip(' \t,;|"\xa0')


def is_content(line: str) -> bool:
    """Return whether a line is neither blank nor a comment.

    A spreadsheet's error code, such as #N/A, does not begin a comment.
    """
    return not is_blank(line) and not re.match(r'[ "]*(#(?!N/A|[A-Z/0]+!)|//)', line)


def has_open_quote(line: str) -> bool:
    """Return whether a line opens a quoted cell and does not close it."""
    return line.count('"') % 2 == 1 and _OPEN_QUOTE.search(line.replace('""', "")) is not None


def _number_lines(path: Path, blocks: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Yield each line in these blocks of text with its number, counting from 1."""
    unfinished, number = "", 1
    for block in blocks:
        *lines, unfinished = (unfinished + block).split("\n")
        if max(map(len, [unfinished, *lines])) > MAX_LINE_LENGTH:
            raise InputError(
                f"{path}: has a line of over {MAX_LINE_LENGTH:,} characters. "
                "Put each row on its own line."
            )
        yield from enumerate(lines, number)
        number += len(lines)
    yield number, unfinished


def _join_quoted_lines(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Join the lines of a quoted cell that holds line breaks. Each break becomes a space."""
    ahead: deque[tuple[int, str]] = deque()
    while numbered_line := (ahead.popleft() if ahead else next(lines, None)):
        number, line = numbered_line
        if '"' in line and has_open_quote(line) and not line.startswith("#"):
            ahead.extend(islice(lines, _MAX_LINES_IN_CELL - len(ahead)))
            closing = next((index for index, (_, text) in enumerate(ahead) if '"' in text), None)
            if closing is not None and re.match(r'([^"]|"")*"([\t;,|]|$)', ahead[closing][1]):
                line = " ".join([line, *(ahead.popleft()[1] for _ in range(closing + 1))])
                ahead.appendleft((number, line))
                continue
        yield numbered_line


def _find_separator(sample: list[str]) -> str:
    """Return the first separator that splits most lines into the same number of cells."""
    for min_fraction in (0.6, 0.25):
        for separator in _SEPARATORS:
            widths = Counter(len(split_line(line, separator)) for line in sample)
            counts = [count for width, count in widths.items() if width > 1]
            # Accept commas in rows of unequal length, or the space in a timestamp would win.
            is_ragged_csv = separator == "," and sum(counts) >= 0.75 * len(sample)
            if is_ragged_csv or max(counts, default=0) >= min_fraction * len(sample):
                return separator
    return ","


class Lines:
    """The lines of a text file, which is read only once and is never held whole in memory.

    Attributes
    ----------
    path : pathlib.Path
        The file, for messages.
    head : dict
        The first 1,000 lines, by line number. The methods look only at these.
    remaining : iterator
        The number and text of each later line.
    separator : str
        The character between cells.
    """

    def __init__(self, path: Path, blocks: Iterable[str], separator: str | None = None) -> None:
        self.path = path
        self.remaining = _join_quoted_lines(_number_lines(path, blocks))
        self.head = dict(islice(self.remaining, _HEAD_LINES))
        declared = re.fullmatch(r'"?sep=([^"\w])"?[,;\t]*', self.head[1].strip(" "), re.ASCII)
        if declared and declared[1].isascii():
            self.separator, self.head[1] = declared[1], ""
        else:
            self.separator = separator or _find_separator(
                [self.head[number] for number in self.content_line_numbers()]
            )

    def content_line_numbers(self) -> list[int]:
        """Return the numbers of the first 200 lines that are neither blank nor comments."""
        numbers = (number for number, line in self.head.items() if is_content(line))
        return list(islice(numbers, _SAMPLE_LINES))

    def cells(self, number: int) -> list[str]:
        """Return the cells of a line, without quotes or extra spaces."""
        return [" ".join(cell.split()) for cell in split_line(self.head[number], self.separator)]

    def find(self, pattern: str) -> int | None:
        """Return the number of the first line that begins with a regular expression, or None.

        Only the first 100 lines are searched. Letter case is ignored, and so are any spaces, tabs,
        commas, semicolons and quotes at the start of a line.
        """
        regex = re.compile(rf'[ \t,;"]*(?:{pattern})', re.IGNORECASE)
        first_lines = islice(self.head.items(), _SAMPLE_LINES // 2)
        return next((number for number, line in first_lines if regex.match(line)), None)

    def line_numbers_after(self, number: int) -> list[int]:
        """Return those of `content_line_numbers` that come after the given line."""
        return [later for later in self.content_line_numbers() if later > number]
