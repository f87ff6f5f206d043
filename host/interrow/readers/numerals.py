"""Convert columns of text to numbers, whatever their decimal mark and thousands separator."""

from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from interrow.readers.lines import Lines
from interrow.readers.sheet import MISSING_WORDS

_SAMPLE_CELLS = 2000
_GROUP_MARKS = " '\u2019\xa0\u202f\u2009"  # spaces and apostrophes that separate thousands
_OTHER_MARK = {".": ",", ",": "."}


def _number_pattern(mark: str) -> str:
    """Return a regular expression for numbers that have this decimal mark."""
    grouped = rf"[1-9]\d{{0,2}}([{_OTHER_MARK[mark]}{_GROUP_MARKS}]\d{{3}})+"
    return rf"^[-+]?(({grouped}|\d+)([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def _trim(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.replace_substring(pc.utf8_trim_whitespace(cells), "\u2212", "-")


def _contains(cells: pa.ChunkedArray, text: str) -> bool:
    """Return whether any cell contains the text. Searching the raw bytes is many times faster."""
    buffers = (chunk.buffers()[2] for chunk in cells.chunks)
    return any(buffer is not None and text.encode() in buffer.to_pybytes() for buffer in buffers)


def _sample(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return cells.take(np.arange(0, len(cells), 1 + len(cells) // _SAMPLE_CELLS))


def _detect_decimal_mark(cells: pa.ChunkedArray) -> str | None:
    """Return the decimal mark of most cells, ignoring ambiguous ones like 1,234, or None."""
    cells = _trim(cells)
    point, comma = (pc.match_substring_regex(cells, _number_pattern(mark)) for mark in ".,")
    points = pc.sum(pc.and_not(point, comma)).as_py()
    commas = pc.sum(pc.and_not(comma, point)).as_py()
    return None if not (points or commas) else "." if points >= commas else ","


def _cast_to_numbers(cells: pa.ChunkedArray) -> np.ndarray | None:
    """Return the cells as integers if possible, or else as floats. Return None if any is text."""
    try:
        pc.cast(cells[:20], pa.float64())  # Failing on a whole column is slow, so try a few first.
        values: np.ndarray = np.array(pc.cast(cells, pa.float64()))
    except pa.ArrowInvalid:
        return None
    are_integers = all(
        (abs(part) < 2**53).all() and (part == np.rint(part)).all()
        for part in (values[:20], values)
    )
    return values.astype(np.int64) if are_integers else values


def _normalise_numerals(cells: pa.ChunkedArray, mark: str) -> pa.ChunkedArray:
    """Rewrite numbers with a decimal point and no thousands separator. Other text is unchanged."""
    has_mark, has_other_mark = (
        pc.match_substring_regex(cells, _number_pattern(candidate))
        for candidate in (mark, _OTHER_MARK[mark])
    )
    only_other_mark = pc.and_not(has_other_mark, has_mark)
    if pc.any(only_other_mark).as_py():
        # With both marks in one column 1.234 could be either, and must not pass for a number.
        is_ambiguous = pc.match_substring_regex(
            cells, rf"^[-+]?[1-9]\d{{0,2}}[{_OTHER_MARK[mark]}]\d{{3}}$"
        )
        annotated = pc.binary_join_element_wise(cells, "(among decimal points and commas)", " ")
        cells, has_mark = (
            pc.if_else(is_ambiguous, annotated, cells),
            pc.and_not(has_mark, is_ambiguous),
        )
    for selected, separators in ((has_mark, _OTHER_MARK[mark]), (only_other_mark, mark)):
        if pc.any(selected).as_py():
            plain = pc.replace_substring_regex(cells, f"[{separators}{_GROUP_MARKS}]", "")
            cells = pc.if_else(selected, pc.replace_substring(plain, ",", "."), cells)
    return cells


def _parse_column(cells: pa.ChunkedArray, mark: str | None) -> Any:
    """Return a column as numbers if every cell is a number or a gap, and otherwise as text."""
    values = None
    if mark != ",":
        values = _cast_to_numbers(cells)
    elif not _contains(cells, "."):
        values = _cast_to_numbers(pc.replace_substring(cells, ",", "."))
    if values is not None:
        return values
    cells = _trim(cells)
    if mark and pc.any(pc.match_substring_regex(cells, f"^[-+\\d.,eE{_GROUP_MARKS}]+$")).as_py():
        cells = _normalise_numerals(cells, mark)
    is_missing = pc.is_in(pc.utf8_lower(cells), pa.array(sorted(MISSING_WORDS)))
    values = _cast_to_numbers(pc.if_else(is_missing, None, cells))
    return cells.to_pandas().array if values is None else values


def parse_numeric_columns(
    text: dict[str, pa.ChunkedArray], lines: Lines, notes: list[str]
) -> dict[str, Any]:
    """Return the columns, converted to numbers where possible. `text` is emptied to save memory.

    A column that does not show its decimal mark takes the mark of most other columns. Doubtful
    choices are reported in `notes`.
    """
    marks: dict[str, str | None] = dict.fromkeys(text, ".")
    if lines.separator == ";" or any(_contains(cells, ",") for cells in text.values()):
        marks = {
            name: _detect_decimal_mark(_sample(cells)) or _detect_decimal_mark(cells)
            for name, cells in text.items()
        }
    usual_mark = next(
        (mark for mark, _ in Counter(filter(None, marks.values())).most_common(1)), None
    )
    columns = {}
    for name, mark in marks.items():
        cells = text.pop(name)
        if not mark and _contains(cells, ","):
            mark = usual_mark or ("," if lines.separator == ";" else None)
        elif not mark:
            mark = usual_mark or "."
        columns[name] = _parse_column(cells, mark)
        is_guessed = mark and not marks[name] and _contains(cells, _OTHER_MARK[mark])
        is_numeric = isinstance(columns[name], np.ndarray)
        if (
            is_numeric
            and not usual_mark
            and mark == "."
            and lines.separator == ";"
            and _contains(cells, ".")
        ):
            notes.append(
                f'{lines.path}: "." in {name} was taken as a decimal point. If it separates '
                "thousands, save the file without it."
            )
        elif is_numeric and mark and is_guessed:
            notes.append(
                f'{lines.path}: "{_OTHER_MARK[mark]}" in {name} was taken to separate thousands, '
                f'since other columns have "{mark}" for decimals.'
            )
        del cells
        pa.default_memory_pool().release_unused()
    return columns
