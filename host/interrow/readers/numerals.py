"""Columns of text to numbers, whichever decimal mark and thousands separator they have."""

from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from interrow.readers.lines import Lines
from interrow.readers.sheet import MISSING_WORDS

_SAMPLE = 2000
_SPACES = " '\u2019\xa0\u202f\u2009"
_OTHER = {".": ",", ",": "."}


def _spelled_with(mark: str) -> str:
    """A pattern for the numbers that have this decimal mark."""
    grouped = rf"[1-9]\d{{0,2}}([{_OTHER[mark]}{_SPACES}]\d{{3}})+"
    return rf"^[-+]?(({grouped}|\d+)([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def _trimmed(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.replace_substring(pc.utf8_trim_whitespace(cells), "\u2212", "-")


def _holds(cells: pa.ChunkedArray, text: str) -> bool:
    """A search of the bytes, which is many times quicker than one of the cells."""
    buffers = (chunk.buffers()[2] for chunk in cells.chunks)
    return any(it is not None and text.encode() in it.to_pybytes() for it in buffers)


def _sample(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return cells.take(np.arange(0, len(cells), 1 + len(cells) // _SAMPLE))


def _proven_mark(cells: pa.ChunkedArray) -> str | None:
    """The decimal mark of most cells that can be read only one way, as 1,234 cannot."""
    cells = _trimmed(cells)
    point, comma = (pc.match_substring_regex(cells, _spelled_with(mark)) for mark in ".,")
    points, commas = (pc.sum(pc.and_not(*it)).as_py() for it in ((point, comma), (comma, point)))
    return None if not (points or commas) else "." if points >= commas else ","


def _floats(cells: pa.ChunkedArray) -> np.ndarray | None:
    try:
        pc.cast(cells[:20], pa.float64())  # to fail on every cell of a column is slow
        values: np.ndarray = np.array(pc.cast(cells, pa.float64()))
    except pa.ArrowInvalid:
        return None
    whole = all(
        (abs(it) < 2**53).all() and (it == np.rint(it)).all() for it in (values[:20], values)
    )
    return values.astype(np.int64) if whole else values


def _respelled(cells: pa.ChunkedArray, mark: str) -> pa.ChunkedArray:
    """Numbers spelled plainly, and other text as it was."""
    own, other = (pc.match_substring_regex(cells, _spelled_with(it)) for it in (mark, _OTHER[mark]))
    strays = pc.and_not(other, own)
    if pc.any(strays).as_py():
        # With both marks in one column 1.234 could be either, and must not pass for a number.
        doubtful = pc.match_substring_regex(cells, rf"^[-+]?[1-9]\d{{0,2}}[{_OTHER[mark]}]\d{{3}}$")
        marked = pc.binary_join_element_wise(cells, "(among decimal points and commas)", " ")
        cells, own = pc.if_else(doubtful, marked, cells), pc.and_not(own, doubtful)
    for chosen, separators in ((own, _OTHER[mark]), (strays, mark)):
        if pc.any(chosen).as_py():
            plain = pc.replace_substring_regex(cells, f"[{separators}{_SPACES}]", "")
            cells = pc.if_else(chosen, pc.replace_substring(plain, ",", "."), cells)
    return cells


def _typed(cells: pa.ChunkedArray, mark: str | None) -> Any:
    """Numbers if all are, or else text."""
    values = None
    if mark != ",":
        values = _floats(cells)
    elif not _holds(cells, "."):
        values = _floats(pc.replace_substring(cells, ",", "."))
    if values is not None:
        return values
    cells = _trimmed(cells)
    if mark and pc.any(pc.match_substring_regex(cells, f"^[-+\\d.,eE{_SPACES}]+$")).as_py():
        cells = _respelled(cells, mark)
    absent = pc.is_in(pc.utf8_lower(cells), pa.array(sorted(MISSING_WORDS)))
    values = _floats(pc.if_else(absent, None, cells))
    return cells.to_pandas().array if values is None else values


def parse_numeric_columns(
    text: dict[str, pa.ChunkedArray], lines: Lines, notes: list[str]
) -> dict[str, Any]:
    """Empties `text`. A column that does not show its decimal mark takes that of most others."""
    marks: dict[str, str | None] = dict.fromkeys(text, ".")
    if lines.separator == ";" or any(_holds(cells, ",") for cells in text.values()):
        marks = {name: _proven_mark(_sample(it)) or _proven_mark(it) for name, it in text.items()}
    usual = next((it for it, _ in Counter(filter(None, marks.values())).most_common(1)), None)
    columns = {}
    for name, mark in marks.items():
        cells = text.pop(name)
        if not mark and _holds(cells, ","):
            mark = usual or ("," if lines.separator == ";" else None)
        elif not mark:
            mark = usual or "."
        columns[name] = _typed(cells, mark)
        guessed = mark and not marks[name] and _holds(cells, _OTHER[mark])
        numeric = isinstance(columns[name], np.ndarray)
        if numeric and not usual and mark == "." and lines.separator == ";" and _holds(cells, "."):
            notes.append(
                f'{lines.path}: "." in {name} was taken as a decimal point. If it separates '
                "thousands, save the file without it."
            )
        elif numeric and mark and guessed:
            notes.append(
                f'{lines.path}: "{_OTHER[mark]}" in {name} was taken to separate thousands, since '
                f'other columns have "{mark}" for decimals.'
            )
        del cells
        pa.default_memory_pool().release_unused()
    return columns
