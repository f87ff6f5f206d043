"""Many files, in any order, as one run of averaging periods.

Which of a file's columns hold the wind, the temperature and the vapour, and in what units.

A file of any length as a run of sheets, each of a few megabytes.

The stamps of a fast series, to a fraction of a second.
"""

import heapq
import re
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from interrow.compiled import Floats
from interrow.errors import InputError, format_count, suggest_name
from interrow.files import open_input_file, read_text_blocks
from interrow.models.eddy import (
    H2O_DENSITY,
    H2O_MIXING_RATIO,
    SONIC_COLUMNS,
    VALID_RANGES,
    WATER_MOLAR_MASS,
)
from interrow.readers.columns import find_stated_unit
from interrow.readers.formats import tob
from interrow.readers.formats.delimited import find_header, read_header
from interrow.readers.lines import MAX_LINE_LENGTH, Lines
from interrow.readers.rows import Header, read_rows
from interrow.readers.sheet import Sheet, make_names_unique
from interrow.units import CONVERSIONS, find_conversion
from interrow_core.air import KELVIN

# For each channel, patterns for its names without case or punctuation, the likeliest first.
_CHANNEL_PATTERNS = {
    "U": ["ux|u|windu|uwind|sonicu|usonic"],
    "V": ["uy|v|windv|vwind|sonicv|vsonic"],
    "W": ["uz|w|windw|wwind|sonicw|wsonic"],
    # Beside a T_SONIC, TS is the soil's.
    "T_SONIC": ["tsonic|sonict(emp(erature)?)?|tson", "ts", "sos|speedofsound", "t|tv"],
    H2O_DENSITY: [
        "h2o(dry|mixingratio)",
        "h2o(density|conc|irga|li7500|7500|op)?|rho(v|h2o)|q",
    ],
    "PA": ["(amb|air|atm|total)?press(ure)?(irga|li7500)?|pa|pair|pres", "p|cellpress"],
    "DIAG_SONIC": ["diag(csat3?b?|sonic)|(sonic|csat3?|anemometer)diag(nostics?)?", "diag"],
    "DIAG_GAS": ["diag(irga|gas|li7500|7500|ec150)|irgadiag|diagnosticvalue"],
}
_UNITS = {"U": "m/s", "V": "m/s", "W": "m/s", "T_SONIC": "degC", "PA": "kPa"}
_GRAMS = {"gm3": 1.0, "mgm3": 1e-3, "kgm3": 1e3, "mmolm3": WATER_MOLAR_MASS / 1e3}
_GRAMS["molm3"] = WATER_MOLAR_MASS
_MILLIMOLES = {"mmolmol": 1.0, "ppt": 1.0, "umolmol": 1e-3, "ppm": 1e-3, "molmol": 1e3}
_SOUND_IN_DRY_AIR = 401.9  # its speed squared, for each kelvin
_CSAT3_COUNT, _CSAT3_FLAGS = 64, 4096
_LI7500_WELL, _LI7200_WELL = 0xF0, 0x1FF0


class ChannelSource(NamedTuple):
    column: str
    convert: Callable[[Floats], Floats]


def _letters(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text.lower().replace("³", "3").replace("µ", "u"))


def _bare(name: str) -> str:
    """Without its unit, LI-COR's name of the socket, or AmeriFlux's position."""
    return _letters(re.sub(r"(?i)^aux ?\d - |[(\[].*|(_\d+){3}$|\.\d$", "", name))


def _sonic_faults(words: Floats) -> Floats:
    """0 is well, but for the CSAT3's whole word, whose low bits count samples and give ranges."""
    counts = np.diff(words[~np.isnan(words)]) % _CSAT3_COUNT == 1
    return words // _CSAT3_FLAGS if counts.sum() > len(counts) / 2 else words


def _gas_faults(words: Floats) -> Floats:
    """Campbell's analysers give 0 when well. LI-COR's set a bit for each part that is."""
    bits = np.nan_to_num(words).clip(-1, 2**31).astype(np.int64)
    well = np.where(bits > 0xFF, _LI7200_WELL, _LI7500_WELL)
    return np.where((bits > 0) & (bits & well == well), 0.0, words)


def _vapour(column: str, unit: str) -> tuple[str, ChannelSource] | None:
    plain = _letters(unit).removesuffix("dry").replace("mol1", "mol")
    if plain in _GRAMS:
        return H2O_DENSITY, ChannelSource(column, lambda it: it * _GRAMS[plain])
    if plain not in _MILLIMOLES:
        return None
    size = _MILLIMOLES[plain]
    if re.search("dry|mixing", f"{column} {unit}".lower()):
        return H2O_MIXING_RATIO, ChannelSource(column, lambda it: it * size)
    return H2O_MIXING_RATIO, ChannelSource(
        column, lambda it: it * size / np.maximum(1 - it * size / 1e3, 0.5)
    )


def _by_size(name: str, values: Floats) -> Floats:
    """For temperatures and pressures, whose usual units differ too much to be mistaken."""
    low, high = VALID_RANGES[name]
    units = ("degC", "K") if name == "T_SONIC" else ("kPa", "hPa", "Pa")
    options = [CONVERSIONS[units[0]][it].convert(values, np.ones(1)) for it in units]
    return max(options, key=lambda it: int(((low <= it) & (it <= high)).sum()))


def _source(sheet: Sheet, name: str, column: str, unit: str | None) -> tuple[str, ChannelSource]:
    if name.startswith("DIAG"):
        return name, ChannelSource(column, _sonic_faults if name == "DIAG_SONIC" else _gas_faults)
    if name == H2O_DENSITY:
        if not unit:
            sheet.notes.append(f"{column} has no unit, and was taken as g/m3. Give --unit H2O=...")
        if found := _vapour(column, unit or "g/m3"):
            return found
    elif name == "T_SONIC" and find_conversion(unit or "", "m/s"):
        return name, ChannelSource(column, lambda speed: speed**2 / _SOUND_IN_DRY_AIR - KELVIN)
    elif not unit and name in ("T_SONIC", "PA"):
        return name, ChannelSource(column, lambda it: _by_size(name, it))
    elif known := find_conversion(unit or _UNITS[name], _UNITS[name]):
        return name, ChannelSource(column, lambda it: known.convert(it, np.ones(1)))
    usual = ["g/m3", "mmol/m3", "mmol/mol"] if name == H2O_DENSITY else CONVERSIONS[_UNITS[name]]
    raise InputError(
        f'{sheet.path}: the unit "{unit}" of {column} is not known. '
        f"Give --unit {name}=UNIT. {suggest_name('', usual)}"
    )


def _recognised(sheet: Sheet, name: str, bare: dict[str, str]) -> str | None:
    for pattern in _CHANNEL_PATTERNS[name]:
        found = [column for column, it in bare.items() if re.fullmatch(pattern, it)]
        if name == H2O_DENSITY and len(found) > 1:
            # An open path measures density. Its mole fraction rests on a slow thermometer.
            dense = [it for it in found if _letters(find_stated_unit(sheet, it) or "") in _GRAMS]
            found = dense[:1] if len({find_stated_unit(sheet, it) for it in found}) > 1 else found
        if len(found) > 1:
            raise InputError(
                f"{sheet.path}: {' and '.join(found)} could each be {name}. "
                f'Choose, as --column "{name}={found[0]}".'
            )
        if found:
            return found[0]
    return None


def find_channel_sources(
    sheet: Sheet, columns: Mapping[str, str], units: Mapping[str, str]
) -> dict[str, ChannelSource]:
    """`columns` and `units` are the user's, by channel. A column of "" leaves a channel out."""
    for name in (*columns, *units):
        if name not in (known := [*_CHANNEL_PATTERNS, "TIMESTAMP"]):
            raise InputError(f'"{name}" is not a channel. {suggest_name(name, known)}')
    bare = {it: _bare(it) for it in sheet.cells.columns if it not in columns.values()}
    sources = []
    for name in _CHANNEL_PATTERNS:
        if given := columns.get(name):
            column: str | None = sheet.require_column(given, f"--column {name}")
        else:
            column = None if name in columns else _recognised(sheet, name, bare)
        if column:
            unit = units.get(name, find_stated_unit(sheet, column))
            sources.append(_source(sheet, name, column, unit))
        elif name in SONIC_COLUMNS:
            raise InputError(
                f"{sheet.path}: has no column under a usual name for {name}. "
                f"Give --column {name}=NAME. {suggest_name('', sheet.cells.columns)}"
            )
    return dict(sources)


MAX_FILE_BYTES = 10**12
MAX_FRAMED_FILE_BYTES = 200_000_000  # TOB2 and TOB3 may be rings, so are read whole
_PIECE = 2_000_000
_TOP = 32_000  # characters, in which the header is sought
_MOST_BROKEN = 0.01  # of a piece's rows

# Given a file's names and units, the columns to read as text and those to read as numbers.
ColumnSelector = Callable[[Sheet], tuple[list[str], list[str]]]


def _archived(path: Path) -> Iterator[str]:
    """The series in one of LI-COR's .ghg archives."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [it for it in archive.namelist() if it.endswith(".data")]
            if not names:
                raise InputError(f"{path}: holds no .data file. Unpack it, or export it as CSV.")
            # Those of slower sensors have the same name, and an ending.
            with archive.open(min(names, key=len)) as file:
                while block := file.read(_PIECE):
                    yield block.decode("utf-8", "replace").replace("\r", "")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(f"{path}: is a damaged archive. Copy it again, or leave it out.") from None


def _whole_lines(path: Path, blocks: Iterator[str]) -> Iterator[str]:
    rest = ""
    for block in blocks:
        whole, end, rest = (rest + block).rpartition("\n")
        if len(rest) > MAX_LINE_LENGTH:
            raise InputError(f"{path}: has a very long line. Put each row on its own.")
        if end:
            yield whole + end
    yield rest


def _find_header(path: Path, text: str) -> tuple[Lines, Header]:
    top = text[: text.find("\n", _TOP) + 1 or None]
    lines = Lines(path, [top], "\t" if "\nDATAH\t" in top else None)
    if (names := lines.find("DATAH\t")) is not None:
        header = Header(lines.cells(names), [], names)
    elif (station := lines.find("TOA5")) is not None and len(
        lines.line_numbers_after(station)
    ) >= 3:
        below = lines.line_numbers_after(station)
        stamped = (at for at in below[:10] if "TIMESTAMP" in lines.cells(at))
        header = read_header(lines, next(stamped, below[0]))
    else:
        header = find_header(lines)
    lines.head = {at: line for at, line in lines.head.items() if at <= header.last_line}
    return lines, header


def _quickly(
    text: str, names: list[str], separator: str, types: dict[str, pa.DataType]
) -> tuple[pd.DataFrame, int] | None:
    """Rows as a logger writes them, and the count of broken ones. None if they are otherwise."""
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
    if broken > 1 + _MOST_BROKEN * len(table):
        return None
    return table.to_pandas(use_threads=False), broken


def _text_pieces(
    path: Path, blocks: Iterator[str], choose: ColumnSelector, peek: bool
) -> Iterator[Sheet]:
    texts = _whole_lines(path, blocks)
    first = next(texts)
    lines, header = _find_header(path, first)
    names = make_names_unique(list(header.names))
    units = {name: unit.strip("[]()") for name, unit in zip(names, header.units, strict=False)}
    repeated = {it for it in header.names if header.names.count(it) > 1}
    words, numbers = choose(
        Sheet(path, pd.DataFrame(columns=names), units, duplicate_names=repeated)
    )
    types = dict.fromkeys(numbers, pa.float64()) | dict.fromkeys(words, pa.string())
    first = "".join(first.split("\n", header.last_line)[header.last_line :])
    cut = first.find("\n", _TOP) + 1 if peek else 0
    number = header.last_line + 1
    for text in chain([first[:cut], first[cut:]], texts):
        count = text.count("\n")
        if text.strip() and (read := _quickly(text, names, lines.separator, types)):
            cells, broken = read
            cells.index += number
            place = f"lines {number} to {number + count}" if count else f"line {number}"
            note = f"{path}, {place}: left out "
            yield Sheet(
                path, cells, units, [f"{note}{format_count(broken, 'broken row')}."][:broken]
            )
        elif "\n" in text or lines.separator in text:
            lines.remaining = enumerate(text.split("\n"), number)
            try:
                yield read_rows(lines, header)
            except InputError as error:
                if "no rows of data" not in str(error):  # as in a piece that is only a footer
                    raise
        number += count


def read_chunks(path: Path, select_columns: ColumnSelector, peek: bool = False) -> Generator[Sheet]:
    """`choose` is called before the first piece. With `peek`, that piece is small."""
    with open_input_file(path, MAX_FILE_BYTES) as file:
        start = file.read(8)
    if not tob.is_tob(start):
        blocks = (
            _archived(path)
            if start.startswith(b"PK\3\4")
            else read_text_blocks(path, MAX_FILE_BYTES)
        )
        yield from _text_pieces(path, blocks, select_columns, peek)
        return
    is_flat = b"TOB1" in start
    with open_input_file(path, MAX_FILE_BYTES if is_flat else MAX_FRAMED_FILE_BYTES) as file:
        size = _TOP if peek else _PIECE
        sheets = tob.read_tob1_chunks(path, file, size) if is_flat else [tob.read(path, file)]
        for at, sheet in enumerate(sheets):
            if not at:
                select_columns(sheet)
            yield sheet


_TIME_COLUMN_NAMES = [
    ["TIMESTAMP"],
    ["TIMESTAMP_END"],
    ["DATETIME"],
    ["DATE_TIME"],
    ["Date", "Time"],
    ["Time"],
]
_IN_A_NAME = re.compile(r"((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)[-_T ]?(\d\d)[-_]?(\d\d)")
_EARLIEST, _LATEST = pd.Timestamp("1980-01-01"), pd.Timestamp("2200-01-01")


def find_time_columns(sheet: Sheet, given: str | None) -> list[str]:
    if given:
        return [sheet.require_column(given, "--column TIMESTAMP")]
    for names in _TIME_COLUMN_NAMES:
        if len(found := [it for it in map(sheet.find_column, names) if it]) == len(names):
            return found
    raise InputError(
        f"{sheet.path}: has no column of stamps under a usual name. Give --column "
        "TIMESTAMP=NAME, or if it has none, give --rate and put its start in its name."
    )


def start_time_from_name(path: Path) -> np.datetime64:
    try:
        (parts,) = _IN_A_NAME.findall(path.name)
        return np.datetime64("{}-{}-{}T{}:{}".format(*parts), "ns")
    except ValueError:
        raise InputError(
            f"{path}: with --rate, its name must hold its start, as in 2026-07-01_1230.csv."
        ) from None


def _parsed(text: "pd.Series[str]", layout: str | None) -> "pd.Series[pd.Timestamp]":
    if layout:
        return pd.to_datetime(text, format=layout, errors="coerce")
    if text.str.fullmatch(r"\d{9,10}(\.\d*)?").mean() > 0.5:
        seconds = pd.to_numeric(text, errors="coerce")
        return pd.to_datetime(seconds.where(seconds < 1e10 / 2), unit="s").dt.round("100us")
    text = text.str.replace(r"(:\d\d:\d\d)[:,](\d+)$", r"\1.\2", regex=True)  # LI-COR's
    text = text.str.replace(r"^(\d{8})(\d{6})", r"\1T\2", regex=True)  # AmeriFlux's
    return pd.to_datetime(text.where(text.str.len() > 12), format="ISO8601", errors="coerce")


def parse_sample_times(sheet: Sheet, columns: list[str], time_format: str | None) -> np.ndarray:
    """As the clock showed them, whatever its zone. NaT where a stamp is garbled."""
    text = sheet.text(columns[0])
    if columns[1:]:
        text = text + " " + sheet.text(columns[1])
    if not time_format:
        try:
            pa.array(text[:1]).cast(pa.timestamp("ns"))  # to fail on every row is slow
            return np.asarray(pa.array(text).cast(pa.timestamp("ns")))
        except pa.ArrowInvalid:
            pass
    try:
        times = _parsed(text, time_format).dt.tz_localize(None)
    except (ValueError, re.error) as error:
        raise InputError(
            f"{sheet.path}: {str(error).split('.')[0]}. Check --time-format."
        ) from None
    known = times.between(_EARLIEST, _LATEST)
    if (~known).sum() > max(1, len(known) / 2):
        cure = 'Give a --time-format, as "%d/%m/%Y %H:%M:%S.%f", or else --rate.'
        raise sheet.cell_error(columns[0], ~known, f"which is not a clear date and time. {cure}")
    return times.where(known).to_numpy("datetime64[ns]")


_MOST_WAITING = 5_000_000  # samples


@dataclass
class SonicReader:
    columns: Mapping[str, str]
    units: Mapping[str, str]
    time_format: str | None
    rate: float | None  # Hz, for files without stamps
    notes: list[str] = field(default_factory=list)

    def _samples(self, path: Path, peek: bool = False) -> Iterator[pd.DataFrame]:
        sources: dict[str, ChannelSource] = {}
        stamps: list[str] = []
        notes, done = [] if peek else self.notes, 0

        def choose(sheet: Sheet) -> tuple[list[str], list[str]]:
            sources.update(find_channel_sources(sheet, self.columns, self.units))
            stamps.extend(
                [] if self.rate else find_time_columns(sheet, self.columns.get("TIMESTAMP"))
            )
            notes.extend(it for it in sheet.notes if it not in notes)
            sheet.notes.clear()
            return stamps, [it.column for it in sources.values()]

        for sheet in read_chunks(path, choose, peek):
            notes += sheet.notes
            count = len(sheet.cells)
            if self.rate:
                elapsed = np.rint((done + 1 + np.arange(count)) * 1e9 / self.rate)
                times = start_time_from_name(path) + elapsed.astype("timedelta64[ns]")
            else:
                times = parse_sample_times(sheet, stamps, self.time_format)
            done += count
            values = {name: it.convert(_numbers(sheet, it.column)) for name, it in sources.items()}
            samples = pd.DataFrame(values, times)
            if (garbled := np.isnat(times)).any():
                place = f"{path}, line {sheet.cells.index[garbled][0]}"
                notes.append(
                    f"{place}: left out {format_count(garbled.sum(), 'row')} with no stamp."
                )
                samples = samples[~garbled]
            if len(samples):
                yield samples

    def read_in_time_order(
        self, paths: Sequence[Path], progress: Callable[[int], None]
    ) -> Iterator[pd.DataFrame]:
        """Pieces by their first stamps. A file is opened only when its time has come."""
        queue: list[tuple[pd.Timestamp, int, pd.DataFrame | None, Iterator[pd.DataFrame]]] = []
        for at, path in enumerate(paths):
            is_empty = path.is_file() and not path.stat().st_size  # as a power cut may leave one
            if is_empty or (first := next(self._samples(path, peek=True), None)) is None:
                self.notes.append(f"{path}: has no rows of data.")
            else:
                heapq.heappush(queue, (first.index.min(), at, None, self._samples(path)))
        while queue:
            _, at, samples, rest = heapq.heappop(queue)
            if samples is not None:
                yield samples
            if (samples := next(rest, None)) is None:
                progress(len(paths) - len(queue))
            else:
                heapq.heappush(queue, (samples.index.min(), at, samples, rest))


def _numbers(sheet: Sheet, column: str) -> np.ndarray:
    try:
        return sheet.numbers(column).clip(-1e12, 1e12)
    except InputError as error:  # its cure is worded for a site file
        raise InputError(str(error).split(" Correct it")[0] + " Mend that line.") from None


def split_into_periods(
    stream: Iterable[pd.DataFrame], length: pd.Timedelta, notes: list[str]
) -> Iterator[tuple[pd.Timestamp, pd.DataFrame]]:
    """Each period's end and its samples, sorted. A sample stamped at the end is the last."""
    waiting: dict[pd.Timestamp, list[pd.DataFrame]] = {}
    closed = pd.Timestamp.min

    def close(before: pd.Timestamp) -> Iterator[tuple[pd.Timestamp, pd.DataFrame]]:
        nonlocal closed
        for closed in sorted(it for it in waiting if it < before):
            samples = pd.concat(waiting.pop(closed)).sort_index(kind="stable")
            # A file that begins on the hour puts one sample in the period before.
            if samples.index[0] < samples.index[-1]:
                yield closed, samples

    for piece in stream:
        yield from close(piece.index.min())
        ends = pd.DatetimeIndex(piece.index).ceil(length)
        if (late := ends <= closed).any():
            notes.append(
                f"The stamps go back to {piece.index.min()}, into periods already finished: left "
                f"out {format_count(late.sum(), 'sample')}. Split that file where they go back."
            )
        for end in ends[~late].unique():
            waiting.setdefault(end, []).append(piece[ends == end])
        if sum(len(it) for parts in waiting.values() for it in parts) > _MOST_WAITING:
            raise InputError(
                f"Over {_MOST_WAITING:,} samples overlap near {piece.index[0]}. "
                "Name each file once, or give fewer --minutes."
            )
    yield from close(pd.Timestamp.max)
