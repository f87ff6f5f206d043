"""Fast writing of long tables as CSV, in which no cell can run as a spreadsheet's formula.

Numbers come out as "%.8g" writes them, but many times faster, because a whole array is formatted at
once. The text is looked up in tables, in words of four bytes. Bytes that a cell does not need are
NUL, and are deleted when the lines are put together.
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

MINUTE_FORMAT, SECOND_FORMAT = "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S"
_DIGITS, _DECIMALS = 8, 11
# Between these magnitudes, a number has at most 6 whole digits and 11 decimals.
_MIN_TABULATED, _MAX_TABULATED = 1e-4, 999_999
_POWERS = 10 ** np.arange(_DECIMALS + 1)
_WORDS_PER_NUMBER = 5
_ROWS_AT_ONCE, _WORDS_AT_ONCE = 6000, 10_000_000
_ROWS_IN_CACHE = 250
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def pack_text_words(texts: "list[bytes] | NDArray[np.bytes_]") -> TextWords:
    """Return texts as four-byte words, with a row for each word and a column for each text."""
    array = np.asarray(texts, bytes)
    count = -(-array.itemsize // 4)
    return array.astype(f"S{4 * count}").view(np.uint32).reshape(-1, count).T


@cache
def _lookup_tables() -> list[TextWords]:
    """Return the words for the parts of a number.

    The four tables hold the comma, sign and highest digits; the four lowest whole digits; the point
    and three decimals; and four more decimals. The second half of the first table is for negative
    numbers, and that of the others is for a word whose outer zeros are dropped.
    """
    three, four = ([b"%0*d" % (size, n) for n in range(10**size)] for size in (3, 4))
    tables = (
        [b"," + sign + (b"%d" % n).lstrip(b"0") for sign in (b"", b"-") for n in range(100)],
        four + [b"%d" % n for n in range(10_000)],
        [b"." + digits for digits in three]
        + [(b"." + digits).rstrip(b"0").rstrip(b".") for digits in three],
        four + [digits.rstrip(b"0") for digits in four],
    )
    return [pack_text_words(table)[0] for table in tables]


def _divmod(number: np.ndarray, divisor: int) -> tuple[np.ndarray, np.ndarray]:
    quotient = number // divisor  # several times as quick as divmod
    return quotient, number - quotient * divisor


def format_numbers(values: Floats, missing: bytes) -> TextWords:
    """Return the words of each number, with a comma before it.

    `missing`, of 7 bytes at most, stands for a value that is not finite.
    """
    magnitude = np.abs(values)
    is_tabulated = (magnitude >= _MIN_TABULATED) & (magnitude <= _MAX_TABULATED)
    magnitude = np.where(is_tabulated, magnitude, 1)
    places = _DIGITS - 1 - np.floor(np.log10(magnitude)).astype(np.intp)
    digits = np.rint(magnitude * _POWERS.take(places)).astype(np.int64) * is_tabulated
    integer_part, fraction = _divmod(digits * _POWERS.take(_DECIMALS - places), 10**_DECIMALS)
    (high, low), (first, rest) = _divmod(integer_part, 10_000), _divmod(fraction, 10**8)
    second, third = _divmod(rest, 10_000)

    start, units, point, decimals = _lookup_tables()
    words = np.empty((_WORDS_PER_NUMBER, len(values)), np.uint32)
    words[0] = start.take(high + 100 * (values < 0))
    words[1] = units.take(low + 10_000 * (high == 0))
    words[2] = point.take(first + 1000 * (rest == 0))
    words[3] = decimals.take(second + 10_000 * (third == 0))
    words[4] = decimals.take(third + 10_000)

    others = np.flatnonzero(~is_tabulated & (values != 0))
    is_number = np.isfinite(values[others])
    words[:2, others[~is_number]] = pack_text_words([(b"," + missing).ljust(8, b"\0")])
    if len(rare := others[is_number]):
        texts = [b",%.*g" % (_DIGITS, value) for value in values[rare].tolist()]
        words[:, rare] = pack_text_words(np.array(texts, f"S{4 * _WORDS_PER_NUMBER}"))
    return words[words.any(axis=1)]


class _ColumnFormatter(NamedTuple):
    words: Callable[[slice], TextWords]  # gives some rows' cells, each after a comma
    max_words: int = 5


def _escape_cell(text: str) -> str:
    """Return a cell's text, quoted if need be, and with an apostrophe before any formula."""
    text = text.replace("\0", "")  # Do this first, or a NUL could hide the start of a formula.
    if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _iso_words(stamps: np.ndarray, length: int) -> TextWords:
    """Return the first `length` characters of ISO timestamps as words. strftime is slow."""
    text = np.full((len(stamps), len(",2000-01-01 00:00:00")), ord(","), np.uint8)
    text[:, 1:] = stamps.astype("datetime64[s]").astype("S19").view(np.uint8).reshape(-1, 19)
    text[:, len(",2000-01-01")], text[:, 1 + length :] = ord(" "), 0
    return text.view(np.uint32).T


def _column_formatter(column: "pd.Series[Any]", date_format: str, missing: str) -> _ColumnFormatter:
    if column.dtype.kind == "f":
        values = column.to_numpy(float, na_value=np.nan)
        return _ColumnFormatter(lambda rows: format_numbers(values[rows], missing.encode()))
    if column.dtype.kind == "M":
        if column.dt.tz is None and SECOND_FORMAT.startswith(date_format) and not column.hasnans:
            stamps, length = column.to_numpy(), len(pd.Timestamp(0).strftime(date_format))
            return _ColumnFormatter(lambda rows: _iso_words(stamps[rows], length))
        column = column.dt.strftime(date_format)
    codes, uniques = pd.factorize(column)
    texts = (
        uniques.astype(str)
        if column.dtype.kind in "iu"
        else (_escape_cell(str(value)) for value in uniques)
    )
    cells = np.array([f",{text}".encode() for text in (*texts, missing)], object)
    return _ColumnFormatter(
        lambda rows: pack_text_words(cells[codes[rows]]), max(map(len, cells)) // 4 + 1
    )


def _csv_lines(columns: list[_ColumnFormatter], rows: slice) -> Iterator[bytes]:
    """Yield the bytes of some rows. A line break replaces the comma that starts each row."""
    words = np.concatenate([column.words(rows) for column in columns])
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
    """Yield a table, without its index, as the bytes of a CSV file.

    Text that a spreadsheet would run gets an apostrophe before it. `comments` go above the header.
    """
    columns = [_column_formatter(values, date_format, missing) for _, values in table.items()]
    step = min(_WORDS_AT_ONCE // sum(column.max_words for column in columns) + 1, _ROWS_AT_ONCE)
    header_lines = [
        *(_escape_cell(f"# {comment}") for comment in comments),
        ",".join(_escape_cell(str(name)) for name in table),
    ]
    yield "\n".join(header_lines).encode()
    for first in range(0, len(table), step):
        yield from _csv_lines(columns, slice(first, first + step))
    yield b"\n"


def write_table(
    table: pd.DataFrame,
    path: Path,
    date_format: str = "%Y-%m-%d",
    *,
    missing: str = "",
    comments: Sequence[str] = (),
) -> None:
    """Write a table to `path` as `csv_chunks` formats it."""
    with path.open("wb") as file:
        file.writelines(csv_chunks(table, date_format, missing=missing, comments=comments))
