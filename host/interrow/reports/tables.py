"""Long tables as CSV, in which no cell can run as a spreadsheet's formula.

Numbers as "%.8g" writes them, a whole array at a time and many times as quickly.

Text is looked up four bytes at a time. Bytes that a number does not need are NUL, for the caller
to delete.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from interrow.compiled import Floats

TextWords = NDArray[np.uint32]

_DIGITS, _DECIMALS = 8, 11
_LEAST, _MOST = 1e-4, 999_999  # between these, a number has 6 digits and 11 decimals at most
_POWERS = 10 ** np.arange(_DECIMALS + 1)
_WORDS = 5


def pack_text_words(texts: "list[bytes] | NDArray[np.bytes_]") -> TextWords:
    """A row for each word, and a column for each text."""
    given = np.asarray(texts, bytes)
    count = -(-given.itemsize // 4)
    return given.astype(f"S{4 * count}").view(np.uint32).reshape(-1, count).T


@cache
def _tables() -> list[TextWords]:
    """Each holds a word's text twice: the second half is for a word with zeros to drop."""
    three, four = ([b"%0*d" % (size, it) for it in range(10**size)] for size in (3, 4))
    tables = (
        [b"," + sign + (b"%d" % it).lstrip(b"0") for sign in (b"", b"-") for it in range(100)],
        four + [b"%d" % it for it in range(10_000)],
        [b"." + it for it in three] + [(b"." + it).rstrip(b"0").rstrip(b".") for it in three],
        four + [it.rstrip(b"0") for it in four],
    )
    return [pack_text_words(it)[0] for it in tables]


def _split(number: np.ndarray, by: int) -> tuple[np.ndarray, np.ndarray]:
    high = number // by  # several times as quick as divmod
    return high, number - high * by


def format_numbers(values: Floats, missing: bytes) -> TextWords:
    """Each after a comma. `missing`, of 7 bytes at most, stands for what is not finite."""
    size = np.abs(values)
    is_usual = (size >= _LEAST) & (size <= _MOST)
    size = np.where(is_usual, size, 1)
    places = _DIGITS - 1 - np.floor(np.log10(size)).astype(np.intp)
    digits = np.rint(size * _POWERS.take(places)).astype(np.int64) * is_usual
    whole, fraction = _split(digits * _POWERS.take(_DECIMALS - places), 10**_DECIMALS)
    (high, low), (first, rest) = _split(whole, 10_000), _split(fraction, 10**8)
    second, third = _split(rest, 10_000)

    start, units, point, decimals = _tables()
    words = np.empty((_WORDS, len(values)), np.uint32)
    words[0] = start.take(high + 100 * (values < 0))
    words[1] = units.take(low + 10_000 * (high == 0))
    words[2] = point.take(first + 1000 * (rest == 0))
    words[3] = decimals.take(second + 10_000 * (third == 0))
    words[4] = decimals.take(third + 10_000)

    others = np.flatnonzero(~is_usual & (values != 0))
    is_number = np.isfinite(values[others])
    words[:2, others[~is_number]] = pack_text_words([(b"," + missing).ljust(8, b"\0")])
    if len(rare := others[is_number]):
        texts = [b",%.*g" % (_DIGITS, it) for it in values[rare].tolist()]
        words[:, rare] = pack_text_words(np.array(texts, f"S{4 * _WORDS}"))
    return words[words.any(axis=1)]


_ROWS_AT_ONCE, _WORDS_AT_ONCE = 6000, 10_000_000
_ROWS_IN_CACHE = 250
MINUTE_FORMAT, SECOND_FORMAT = "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S"
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


class _Column(NamedTuple):
    words: Callable[[slice], TextWords]  # of some rows' cells, each after a comma
    most_words: int = 5


def _cell(text: str) -> str:
    text = text.replace("\0", "")  # now, or it could hide a formula's start
    if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _iso_words(stamps: np.ndarray, length: int) -> TextWords:
    """Many times as quick as strftime."""
    text = np.full((len(stamps), len(",2000-01-01 00:00:00")), ord(","), np.uint8)
    text[:, 1:] = stamps.astype("datetime64[s]").astype("S19").view(np.uint8).reshape(-1, 19)
    text[:, len(",2000-01-01")], text[:, 1 + length :] = ord(" "), 0
    return text.view(np.uint32).T


def _column(column: "pd.Series[Any]", date_format: str, missing: str) -> _Column:
    if column.dtype.kind == "f":
        values = column.to_numpy(float, na_value=np.nan)
        return _Column(lambda rows: format_numbers(values[rows], missing.encode()))
    if column.dtype.kind == "M":
        if column.dt.tz is None and SECOND_FORMAT.startswith(date_format) and not column.hasnans:
            stamps, length = column.to_numpy(), len(pd.Timestamp(0).strftime(date_format))
            return _Column(lambda rows: _iso_words(stamps[rows], length))
        column = column.dt.strftime(date_format)
    codes, found = pd.factorize(column)
    texts = found.astype(str) if column.dtype.kind in "iu" else (_cell(str(it)) for it in found)
    cells = np.array([f",{it}".encode() for it in (*texts, missing)], object)
    return _Column(lambda rows: pack_text_words(cells[codes[rows]]), max(map(len, cells)) // 4 + 1)


def _lines(columns: list[_Column], rows: slice) -> Iterator[bytes]:
    """The line break goes where the first cell's comma was."""
    words = np.concatenate([it.words(rows) for it in columns])
    for first in range(0, words.shape[1], _ROWS_IN_CACHE):
        text = words[:, first : first + _ROWS_IN_CACHE].T.copy().view(np.uint8)
        text[:, 0] = ord("\n")
        yield text.tobytes().translate(None, b"\0")


def csv_chunks(
    table: pd.DataFrame,
    date_format: str = "%Y-%m-%d",
    *,
    missing: str = "",
    comments: Sequence[str] = (),
) -> Iterator[bytes]:
    """Without its index. Text that a spreadsheet would run gets an apostrophe before it."""
    columns = [_column(it, date_format, missing) for _, it in table.items()]
    step = min(_WORDS_AT_ONCE // sum(it.most_words for it in columns) + 1, _ROWS_AT_ONCE)
    top = [*(_cell(f"# {it}") for it in comments), ",".join(_cell(str(it)) for it in table)]
    yield "\n".join(top).encode()
    for first in range(0, len(table), step):
        yield from _lines(columns, slice(first, first + step))
    yield b"\n"


def write_table(
    table: pd.DataFrame,
    path: Path,
    date_format: str = "%Y-%m-%d",
    *,
    missing: str = "",
    comments: Sequence[str] = (),
) -> None:
    with path.open("wb") as file:
        file.writelines(csv_chunks(table, date_format, missing=missing, comments=comments))
