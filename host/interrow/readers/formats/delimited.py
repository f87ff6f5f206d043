"""Read any delimited text table that has a row of column names, and perhaps a row of units.

This is the reader for a text file that no other format accepts. The other formats use its
`read_header`.
"""

import re
from collections import Counter

from interrow.errors import InputError
from interrow.readers.lines import Lines, split_line
from interrow.readers.rows import Header, read_rows
from interrow.readers.sheet import MISSING_WORDS, Sheet

TIME_COLUMN_PATTERN = re.compile(
    r"(time ?stamps?(_start|_end)?|date([ _/-]?time)?|time|year|doy|datum|fecha)( ?[(\[].*)?",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[\d\s.,:/TZeE+-]*([AP]M)?")
_DATE_OR_TIME = re.compile(r"\d:\d\d|\d{4}|\d[-/. ]\w+[-/. ]\d\d")


def is_data_row(cells: list[str]) -> bool:
    """Return whether a line's cells hold enough numbers to be data and not headings."""
    filled = [cell for cell in cells if cell.lower() not in MISSING_WORDS]
    numeric = sum(_NUMERIC.fullmatch(cell) is not None for cell in filled)
    return len(cells) > 1 and numeric > 0 and (numeric >= len(filled) / 2 or numeric > 2)


def _count_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _find_commented_header(lines: Lines, first_row: int, width: int) -> Header | None:
    """Look for column names in the comments above the rows, where scripts often write them."""
    for number in sorted((number for number in lines.head if number < first_row), reverse=True):
        names = [
            name.strip() for name in split_line(lines.head[number].lstrip("# "), lines.separator)
        ]
        if len(names) == width and any(map(TIME_COLUMN_PATTERN.fullmatch, names)):
            return Header(names, [], number)
        if lines.head[number].startswith("#") and len(cells := lines.cells(number)) == width:
            return (
                Header(cells, [], number)
                if any(map(TIME_COLUMN_PATTERN.fullmatch, cells))
                else None
            )
    return None


def find_header(lines: Lines) -> Header:
    """Find the line of column names among any titles, comments and rows of data."""
    cells_by_line = {number: lines.cells(number) for number in lines.content_line_numbers()}
    if not cells_by_line:
        raise InputError(f"{lines.path}: is empty.")
    width = Counter(len(cells) for cells in cells_by_line.values()).most_common(1)[0][0]
    # Count filled cells, because a remark in a workbook's margin widens every row.
    usual_filled = max(
        1, sorted(map(_count_filled, cells_by_line.values()))[len(cells_by_line) // 2]
    )
    filled_lines = [
        number
        for number, cells in cells_by_line.items()
        if _count_filled(cells) > min(width, usual_filled + 1) / 2
    ]
    wide_lines = [
        number
        for number in filled_lines
        if len(cells_by_line[number]) >= width - 1 and _count_filled(cells_by_line[number]) > 1
    ]
    data_lines = [
        number
        for number in filled_lines
        if is_data_row(cells_by_line[number])
        and not TIME_COLUMN_PATTERN.fullmatch(cells_by_line[number][0])
    ]
    headings = [number for number in wide_lines if number not in data_lines]
    # Unlike a title or a row of group names, the row of column names mentions the time.
    time_headings = [
        number
        for number in headings
        if any(map(TIME_COLUMN_PATTERN.fullmatch, cells_by_line[number]))
        and not any(map(_DATE_OR_TIME.match, cells_by_line[number][:2]))
    ]
    dated_lines = [
        number
        for number in data_lines
        if number in wide_lines and any(map(_DATE_OR_TIME.search, cells_by_line[number][:1]))
    ]
    above_dates = [number for number in time_headings if not dated_lines or number < dated_lines[0]]
    candidates = above_dates or headings
    names_line = candidates[0] if candidates else None
    if data_lines and (names_line is None or data_lines[0] < names_line):
        if header := _find_commented_header(
            lines, data_lines[0], len(cells_by_line[data_lines[0]])
        ):
            return header
        if (names_line not in time_headings and width > 3) or (
            dated_lines and dated_lines[0] < (names_line or 0)
        ):
            names_line = None
    if names_line is None:
        raise InputError(f"{lines.path}: has no row of column names above its numbers. Add one.")
    return read_header(lines, names_line)


def read_header(lines: Lines, names_line: int) -> Header:
    """Return the header whose column names are on line `names_line`.

    Up to three lines of words below the names belong to the header too, and the first of them holds
    the units.
    """
    word_lines = []
    for number in lines.line_numbers_after(names_line)[:3]:
        cells = lines.cells(number)
        if (
            is_data_row(cells)
            or any(map(_DATE_OR_TIME.search, cells))
            or re.match(r"-?\d", cells[0])
        ):
            break
        word_lines.append(number)
    units = lines.cells(word_lines[0]) if word_lines else []
    return Header(lines.cells(names_line), units, max([names_line, *word_lines]))


def read(lines: Lines) -> Sheet:
    """Read a text table that is in no particular maker's format."""
    return read_rows(lines, find_header(lines))
