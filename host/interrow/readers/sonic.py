"""Stream the raw, fast series of a sonic anemometer and a gas analyser, for eddy covariance.

`read_chunks` reads a file of any length a few megabytes at a time. `SonicReader` converts the
chunks to standard channels (see `interrow.readers.sonic_channels`), and yields those of many files
in order of time. `split_into_periods` then cuts that stream into averaging periods.
"""

import heapq
import re
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from interrow.errors import InputError, format_count
from interrow.files import open_input_file, read_text_blocks
from interrow.readers.formats import tob
from interrow.readers.formats.delimited import find_header, read_header
from interrow.readers.lines import MAX_LINE_LENGTH, Lines
from interrow.readers.rows import Header, read_rows
from interrow.readers.sheet import Sheet, make_names_unique
from interrow.readers.sonic_channels import ChannelSource, find_channel_sources

MAX_FILE_BYTES = 10**12
MAX_FRAMED_FILE_BYTES = 200_000_000  # TOB2 and TOB3 files may be ring memories, so are read whole.
_CHUNK_BYTES = 2_000_000  # bytes in one chunk
_HEAD_CHARACTERS = 32_000  # The header is sought within these.
_MAX_BROKEN_FRACTION = 0.01  # of a chunk's rows

# This takes a sheet of a file's names and units, and returns the columns to read as text and the
# columns to read as numbers.
ColumnSelector = Callable[[Sheet], tuple[list[str], list[str]]]

_TIME_COLUMN_NAMES = [
    ["TIMESTAMP"],
    ["TIMESTAMP_END"],
    ["DATETIME"],
    ["DATE_TIME"],
    ["Date", "Time"],
    ["Time"],
]
_TIME_IN_FILE_NAME = re.compile(r"((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)[-_T ]?(\d\d)[-_]?(\d\d)")
_MIN_TIME, _MAX_TIME = pd.Timestamp("1980-01-01"), pd.Timestamp("2200-01-01")

_MAX_PENDING_SAMPLES = 5_000_000


def _read_ghg_archive(path: Path) -> Iterator[str]:
    """Yield the text of the fast series in one of LI-COR's .ghg archives, a block at a time."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name.endswith(".data")]
            if not names:
                raise InputError(f"{path}: holds no .data file. Unpack it, or export it as CSV.")
            # The files of slower sensors have the same name with a suffix.
            with archive.open(min(names, key=len)) as file:
                while block := file.read(_CHUNK_BYTES):
                    yield block.decode("utf-8", "replace").replace("\r", "")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(f"{path}: is a damaged archive. Copy it again, or leave it out.") from None


def _whole_lines(path: Path, blocks: Iterator[str]) -> Iterator[str]:
    """Yield blocks of text that are cut only at the ends of lines."""
    unfinished = ""
    for block in blocks:
        complete, newline, unfinished = (unfinished + block).rpartition("\n")
        if len(unfinished) > MAX_LINE_LENGTH:
            raise InputError(f"{path}: has a very long line. Put each row on its own line.")
        if newline:
            yield complete + newline
    yield unfinished


def _find_header(path: Path, text: str) -> tuple[Lines, Header]:
    """Find the header of a LI-COR file, a TOA5 file or a plain table.

    The lines that are returned hold only the header.
    """
    head = text[: text.find("\n", _HEAD_CHARACTERS) + 1 or None]
    lines = Lines(path, [head], "\t" if "\nDATAH\t" in head else None)
    station_line = lines.find("TOA5")
    later_lines = [] if station_line is None else lines.line_numbers_after(station_line)
    if (names_line := lines.find("DATAH\t")) is not None:
        header = Header(lines.cells(names_line), [], names_line)
    elif len(later_lines) >= 3:
        timestamp_lines = (
            number for number in later_lines[:10] if "TIMESTAMP" in lines.cells(number)
        )
        header = read_header(lines, next(timestamp_lines, later_lines[0]))
    else:
        header = find_header(lines)
    lines.head = {number: line for number, line in lines.head.items() if number <= header.last_line}
    return lines, header


def _parse_regular_rows(
    text: str, names: list[str], separator: str, types: dict[str, pa.DataType]
) -> tuple[pd.DataFrame, int] | None:
    """Parse rows quickly if they are just as a logger writes them, or else return None.

    Return the cells, and the number of broken rows that were skipped.
    """
    broken = 0

    def skip(row: pyarrow.csv.InvalidRow) -> str:
        nonlocal broken
        broken += 1
        return "skip"

    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, invalid_row_handler=skip),
            pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types)),
        )
    except pa.ArrowInvalid:
        return None
    if broken > 1 + _MAX_BROKEN_FRACTION * len(table):
        return None
    return table.to_pandas(use_threads=False), broken


def _read_text_chunks(
    path: Path, blocks: Iterator[str], select_columns: ColumnSelector, peek: bool
) -> Iterator[Sheet]:
    """Yield a text file as sheets, using the slower general reader only for untidy chunks."""
    texts = _whole_lines(path, blocks)
    first_text = next(texts)
    lines, header = _find_header(path, first_text)
    names = make_names_unique(list(header.names))
    units = {name: unit.strip("[]()") for name, unit in zip(names, header.units, strict=False)}
    duplicates = {name for name in header.names if header.names.count(name) > 1}
    text_columns, number_columns = select_columns(
        Sheet(path, pd.DataFrame(columns=names), units, duplicate_names=duplicates)
    )
    types = dict.fromkeys(number_columns, pa.float64()) | dict.fromkeys(text_columns, pa.string())
    first_text = "".join(first_text.split("\n", header.last_line)[header.last_line :])
    cut = first_text.find("\n", _HEAD_CHARACTERS) + 1 if peek else 0
    line_number = header.last_line + 1
    for text in chain([first_text[:cut], first_text[cut:]], texts):
        line_count = text.count("\n")
        if text.strip() and (parsed := _parse_regular_rows(text, names, lines.separator, types)):
            cells, broken = parsed
            cells.index += line_number
            last_line = line_number + line_count
            place = f"lines {line_number} to {last_line}" if line_count else f"line {line_number}"
            note = f"{path}, {place}: left out {format_count(broken, 'broken row')}."
            yield Sheet(path, cells, units, [note] if broken else [])
        elif "\n" in text or lines.separator in text:
            lines.remaining = enumerate(text.split("\n"), line_number)
            try:
                yield read_rows(lines, header)
            except InputError as error:
                if "no rows of data" not in str(error):  # A chunk may hold only a footer.
                    raise
        line_number += line_count


def read_chunks(path: Path, select_columns: ColumnSelector, peek: bool = False) -> Generator[Sheet]:
    """Yield a file of any length as sheets of a few megabytes each.

    `select_columns` is called before the first sheet is yielded. With `peek`, that sheet is small.
    """
    with open_input_file(path, MAX_FILE_BYTES) as file:
        first_bytes = file.read(8)
    if not tob.is_tob(first_bytes):
        blocks = (
            _read_ghg_archive(path)
            if first_bytes.startswith(b"PK\3\4")
            else read_text_blocks(path, MAX_FILE_BYTES)
        )
        yield from _read_text_chunks(path, blocks, select_columns, peek)
        return
    is_tob1 = b"TOB1" in first_bytes
    with open_input_file(path, MAX_FILE_BYTES if is_tob1 else MAX_FRAMED_FILE_BYTES) as file:
        size = _HEAD_CHARACTERS if peek else _CHUNK_BYTES
        sheets = tob.read_tob1_chunks(path, file, size) if is_tob1 else [tob.read(path, file)]
        for index, sheet in enumerate(sheets):
            if not index:
                select_columns(sheet)
            yield sheet


def find_time_columns(sheet: Sheet, chosen: str | None) -> list[str]:
    """Return the column of timestamps, or the columns of date and time. `chosen` is the user's."""
    if chosen:
        return [sheet.require_column(chosen, "--column TIMESTAMP")]
    for names in _TIME_COLUMN_NAMES:
        columns = [column for column in map(sheet.find_column, names) if column]
        if len(columns) == len(names):
            return columns
    raise InputError(
        f"{sheet.path}: has no column of timestamps under a usual name. Give --column "
        "TIMESTAMP=NAME, or if the file has none, give --rate and put the start time in its name."
    )


def start_time_from_name(path: Path) -> np.datetime64:
    """Return the start time in a file's name, such as 2026-07-01_1230.csv."""
    try:
        (parts,) = _TIME_IN_FILE_NAME.findall(path.name)
        return np.datetime64("{}-{}-{}T{}:{}".format(*parts), "ns")
    except ValueError:
        raise InputError(
            f"{path}: with --rate, its name must hold its start, as in 2026-07-01_1230.csv."
        ) from None


def _parse_times(text: "pd.Series[str]", time_format: str | None) -> "pd.Series[pd.Timestamp]":
    """Parse timestamps in the given format, in Unix seconds, or in a variant of ISO 8601."""
    if time_format:
        return pd.to_datetime(text, format=time_format, errors="coerce")
    if text.str.fullmatch(r"\d{9,10}(\.\d*)?").mean() > 0.5:
        seconds = pd.to_numeric(text, errors="coerce")
        return pd.to_datetime(seconds.where(seconds < 1e10 / 2), unit="s").dt.round("100us")
    text = text.str.replace(r"(:\d\d:\d\d)[:,](\d+)$", r"\1.\2", regex=True)  # LI-COR's
    text = text.str.replace(r"^(\d{8})(\d{6})", r"\1T\2", regex=True)  # AmeriFlux's
    return pd.to_datetime(text.where(text.str.len() > 12), format="ISO8601", errors="coerce")


def parse_sample_times(sheet: Sheet, columns: list[str], time_format: str | None) -> np.ndarray:
    """Return the times of samples, to a fraction of a second, with NaT where one is garbled.

    The times stay as the logger's clock showed them, whatever its zone.
    """
    text = sheet.text(columns[0])
    if columns[1:]:
        text = text + " " + sheet.text(columns[1])
    if not time_format:
        try:
            pa.array(text[:1]).cast(pa.timestamp("ns"))  # Failing on every row is slow, so try one.
            return np.asarray(pa.array(text).cast(pa.timestamp("ns")))
        except pa.ArrowInvalid:
            pass
    try:
        times = _parse_times(text, time_format).dt.tz_localize(None)
    except (ValueError, re.error) as error:
        raise InputError(
            f"{sheet.path}: {str(error).split('.')[0]}. Check --time-format."
        ) from None
    is_valid = times.between(_MIN_TIME, _MAX_TIME)
    if (~is_valid).sum() > max(1, len(is_valid) / 2):
        advice = 'Give a --time-format, as "%d/%m/%Y %H:%M:%S.%f", or else --rate.'
        raise sheet.cell_error(
            columns[0], ~is_valid, f"which is not a clear date and time. {advice}"
        )
    return times.where(is_valid).to_numpy("datetime64[ns]")


@dataclass
class SonicReader:
    """A reader of raw eddy-covariance files, which holds the user's settings and collects notes.

    `columns` and `units` override what is detected, by channel.
    """

    columns: Mapping[str, str]
    units: Mapping[str, str]
    time_format: str | None
    rate: float | None  # Hz, for files without timestamps
    notes: list[str] = field(default_factory=list)

    def _samples(self, path: Path, peek: bool = False) -> Iterator[pd.DataFrame]:
        """Yield a file's samples a chunk at a time, in standard units and indexed by time."""
        sources: dict[str, ChannelSource] = {}
        time_columns: list[str] = []
        notes = [] if peek else self.notes
        samples_read = 0

        def select_columns(sheet: Sheet) -> tuple[list[str], list[str]]:
            sources.update(find_channel_sources(sheet, self.columns, self.units))
            time_columns.extend(
                [] if self.rate else find_time_columns(sheet, self.columns.get("TIMESTAMP"))
            )
            notes.extend(note for note in sheet.notes if note not in notes)
            sheet.notes.clear()
            return time_columns, [source.column for source in sources.values()]

        for sheet in read_chunks(path, select_columns, peek):
            notes += sheet.notes
            count = len(sheet.cells)
            if self.rate:
                elapsed = np.rint((samples_read + 1 + np.arange(count)) * 1e9 / self.rate)
                times = start_time_from_name(path) + elapsed.astype("timedelta64[ns]")
            else:
                times = parse_sample_times(sheet, time_columns, self.time_format)
            samples_read += count
            values = {
                name: source.convert(_read_numbers(sheet, source.column))
                for name, source in sources.items()
            }
            samples = pd.DataFrame(values, times)
            if (garbled := np.isnat(times)).any():
                place = f"{path}, line {sheet.cells.index[garbled][0]}"
                notes.append(
                    f"{place}: left out {format_count(garbled.sum(), 'row')} with no timestamp."
                )
                samples = samples[~garbled]
            if len(samples):
                yield samples

    def read_in_time_order(
        self, paths: Sequence[Path], progress: Callable[[int], None]
    ) -> Iterator[pd.DataFrame]:
        """Yield the chunks of all files in the order of their first timestamps.

        A file is kept open only from when its turn comes. `progress` is called with the number of
        files that are finished.
        """
        queue: list[tuple[pd.Timestamp, int, pd.DataFrame | None, Iterator[pd.DataFrame]]] = []
        for file_index, path in enumerate(paths):
            is_empty = path.is_file() and not path.stat().st_size  # as a power cut may leave one
            if is_empty or (first_chunk := next(self._samples(path, peek=True), None)) is None:
                self.notes.append(f"{path}: has no rows of data.")
            else:
                heapq.heappush(
                    queue, (first_chunk.index.min(), file_index, None, self._samples(path))
                )
        while queue:
            _, file_index, samples, chunks = heapq.heappop(queue)
            if samples is not None:
                yield samples
            if (samples := next(chunks, None)) is None:
                progress(len(paths) - len(queue))
            else:
                heapq.heappush(queue, (samples.index.min(), file_index, samples, chunks))


def _read_numbers(sheet: Sheet, column: str) -> np.ndarray:
    """Return a column as numbers, clipped so that arithmetic on them cannot overflow."""
    try:
        return sheet.numbers(column).clip(-1e12, 1e12)
    except InputError as error:  # Its advice is about a site file, and there is none here.
        raise InputError(str(error).split(" Correct it")[0] + " Mend that line.") from None


def split_into_periods(
    stream: Iterable[pd.DataFrame], length: pd.Timedelta, notes: list[str]
) -> Iterator[tuple[pd.Timestamp, pd.DataFrame]]:
    """Yield the end of each averaging period, and the period's samples in order of time.

    A sample at exactly the end of a period belongs to that period.
    """
    pending: dict[pd.Timestamp, list[pd.DataFrame]] = {}
    last_closed = pd.Timestamp.min

    def close(before: pd.Timestamp) -> Iterator[tuple[pd.Timestamp, pd.DataFrame]]:
        nonlocal last_closed
        for last_closed in sorted(end for end in pending if end < before):
            samples = pd.concat(pending.pop(last_closed)).sort_index(kind="stable")
            # A file that begins on the hour puts one sample in the period before.
            if samples.index[0] < samples.index[-1]:
                yield last_closed, samples

    for chunk in stream:
        yield from close(chunk.index.min())
        ends = pd.DatetimeIndex(chunk.index).ceil(length)
        if (is_late := ends <= last_closed).any():
            notes.append(
                f"The timestamps go back to {chunk.index.min()}, into periods already finished: "
                f"left out {format_count(is_late.sum(), 'sample')}. "
                "Split that file where they go back."
            )
        for end in ends[~is_late].unique():
            pending.setdefault(end, []).append(chunk[ends == end])
        if sum(len(part) for parts in pending.values() for part in parts) > _MAX_PENDING_SAMPLES:
            raise InputError(
                f"Over {_MAX_PENDING_SAMPLES:,} samples overlap near {chunk.index[0]}. "
                "Name each file once, or give fewer --minutes."
            )
    yield from close(pd.Timestamp.max)
