"""Any table of text: a row of names above its numbers, perhaps over their units."""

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
_DATED = re.compile(r"\d:\d\d|\d{4}|\d[-/. ]\w+[-/. ]\d\d")


def is_data_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in MISSING_WORDS]
    numeric = sum(_NUMERIC.fullmatch(cell) is not None for cell in filled)
    return len(cells) > 1 and numeric > 0 and (numeric >= len(filled) / 2 or numeric > 2)


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _commented_names(lines: Lines, first_row: int, width: int) -> Header | None:
    """Scripts often write the names as the last comment."""
    for at in sorted((it for it in lines.head if it < first_row), reverse=True):
        names = [it.strip() for it in split_line(lines.head[at].lstrip("# "), lines.separator)]
        if len(names) == width and any(map(TIME_COLUMN_PATTERN.fullmatch, names)):
            return Header(names, [], at)
        if lines.head[at].startswith("#") and len(cells := lines.cells(at)) == width:
            return Header(cells, [], at) if any(map(TIME_COLUMN_PATTERN.fullmatch, cells)) else None
    return None


def find_header(lines: Lines) -> Header:
    top = {at: lines.cells(at) for at in lines.content_line_numbers()}
    if not top:
        raise InputError(f"{lines.path}: is empty.")
    width = Counter(len(cells) for cells in top.values()).most_common(1)[0][0]
    # A workbook's rows all reach as far as its remarks in the margin.
    usual = max(1, sorted(map(_filled, top.values()))[len(top) // 2])
    full = [at for at, cells in top.items() if _filled(cells) > min(width, usual + 1) / 2]
    wide = [at for at in full if len(top[at]) >= width - 1 and _filled(top[at]) > 1]
    rows = [
        at for at in full if is_data_row(top[at]) and not TIME_COLUMN_PATTERN.fullmatch(top[at][0])
    ]
    headings = [at for at in wide if at not in rows]
    # Among title rows and names of groups, the names are where time is named.
    timed = [
        at
        for at in headings
        if any(map(TIME_COLUMN_PATTERN.fullmatch, top[at]))
        and not any(map(_DATED.match, top[at][:2]))
    ]
    above = [at for at in rows if at in wide and any(map(_DATED.search, top[at][:1]))]
    candidates = [at for at in timed if not above or at < above[0]] or headings
    names_at = candidates[0] if candidates else None
    if rows and (names_at is None or rows[0] < names_at):
        if commented := _commented_names(lines, rows[0], len(top[rows[0]])):
            return commented
        if (names_at not in timed and width > 3) or (above and above[0] < (names_at or 0)):
            names_at = None
    if names_at is None:
        raise InputError(f"{lines.path}: has no row of column names above its numbers. Add one.")
    return read_header(lines, names_at)


def read_header(lines: Lines, names_line: int) -> Header:
    """The names on that line, and the rows of words under them, of which the first is units."""
    under = []
    for at in lines.line_numbers_after(names_line)[:3]:
        cells = lines.cells(at)
        if is_data_row(cells) or any(map(_DATED.search, cells)) or re.match(r"-?\d", cells[0]):
            break
        under.append(at)
    units = lines.cells(under[0]) if under else []
    return Header(lines.cells(names_line), units, max([names_line, *under]))


def read(lines: Lines) -> Sheet:
    return read_rows(lines, find_header(lines))
