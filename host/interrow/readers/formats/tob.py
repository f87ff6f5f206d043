"""Read Campbell Scientific's binary tables: TOB1, TOB2 and TOB3.

Each file has a text header like a TOA5 file's, which also gives the type of each field. In TOB1 the
records follow one another. TOB2 and TOB3 group them into frames.

A frame has a header (seconds, ticks and, in TOB3, a record number), then records one interval
apart, then a footer. A memory card is not wiped before use, so a frame counts only if its footer
has the file's validation stamp.
"""

import re
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.lib.stride_tricks import sliding_window_view

from interrow.compiled import Floats
from interrow.errors import InputError, format_count
from interrow.files import detect_decoder
from interrow.readers.lines import MAX_LINE_LENGTH, split_line
from interrow.readers.sheet import Sheet, make_names_unique

NANOSECONDS_PER_SECOND = 1_000_000_000
_EPOCH = np.datetime64("1990-01-01", "ns")
_FIELD_DTYPES = {
    "IEEE4": "<f4", "IEEE4L": "<f4", "IEEE4B": ">f4",
    "IEEE8": "<f8", "IEEE8L": "<f8", "IEEE8B": ">f8",
    "FP2": ">u2", "FP4": ">u4", "BYTE": "u1", "UINT1": "u1", "INT1": "i1",
    "SHORT": "<i2", "USHORT": "<u2", "LONG": "<i4", "ULONG": "<u4",
    "INT2": ">i2", "UINT2": ">u2", "INT4": ">i4", "UINT4": ">u4",
    "BOOL": "u1", "BOOL2": "u2", "BOOL4": "u4", "BOOL8": "u1",
    "SECNANO": "(2,)<u4", "NSEC": "(2,)>u4",
}  # fmt: skip

_FOOTER_BYTES = 4
_SIZE_MASK, _EMPTY_FLAG, _MINOR_FLAG = 0x0FFF, 0x4000, 0x8000  # bits of a frame's footer
_NANOSECONDS_PER_UNIT = {
    "": 1, "NSEC": 1, "USEC": 1000, "MSEC": 1_000_000, "SEC": NANOSECONDS_PER_SECOND,
    "MIN": 60 * NANOSECONDS_PER_SECOND, "HR": 3600 * NANOSECONDS_PER_SECOND,
    "HOUR": 3600 * NANOSECONDS_PER_SECOND, "DAY": 86400 * NANOSECONDS_PER_SECOND,
}  # fmt: skip


def field_dtype(field_type: str) -> str | None:
    """Return NumPy's name for a Campbell field type, or None if the type is unknown."""
    length = re.fullmatch(r"ASCII\(([1-9]\d{0,4})\)", field_type)
    return f"S{length[1]}" if length else _FIELD_DTYPES.get(field_type)


def format_timestamps(nanoseconds: np.ndarray) -> pa.Array:
    """Return times in nanoseconds since 1990 as text, written as in a TOA5 file."""
    sizes = {"s": NANOSECONDS_PER_SECOND, "ms": 1_000_000, "us": 1000, "ns": 1}
    unit = next(name for name, size in sizes.items() if not (nanoseconds % size).any())
    times = (_EPOCH + nanoseconds.astype("timedelta64[ns]")).astype(f"datetime64[{unit}]")
    return pc.cast(pa.array(times), pa.string())


def _decode_fp2(words: np.ndarray) -> Floats:
    """Decode FP2: a sign, two bits of decimal places, and a magnitude (a code above 7999)."""
    digits = words & 0x1FFF
    magnitude = np.where(words & 0x7FFF == 0x1FFF, np.inf, digits / 10.0 ** (words >> 13 & 3))
    return np.where(words == 0x9FFE, np.nan, np.where(words >> 15, -magnitude, magnitude))


def _decode_fp4(words: np.ndarray) -> Floats:
    """Decode FP4: a sign, seven bits of exponent with a bias of 64, and a fraction."""
    magnitude = np.ldexp((words & 0xFFFFFF) / 2**24, (words >> 24 & 0x7F).astype(int) - 64)
    return np.asarray(np.where(words >> 31, -magnitude, magnitude))


def _widen_floats(singles: np.ndarray) -> Floats:
    """Convert 32-bit floats to 64 bits without adding digits: 13.87, not 13.869999885559082."""
    with np.errstate(all="ignore"):
        values: Floats = singles.astype(float)
        scale = 10.0 ** (6 - np.floor(np.log10(abs(values))))
        for factor in (100, 10, 1):
            rounded = np.rint(values * (scale * factor)) / (scale * factor)
            np.copyto(values, rounded, where=rounded.astype(np.float32) == singles)
    return values


def decode_field(field_type: str, packed: np.ndarray) -> np.ndarray | pa.Array:
    """Convert one field of every record from its binary type to numbers or text."""
    raw = packed.astype(packed.dtype.newbyteorder("="))
    if raw.dtype.kind == "S":
        spellings, indices = np.unique(raw, return_inverse=True)
        texts = [spelling.partition(b"\0")[0].decode("cp1252", "replace") for spelling in spellings]
        return pa.array(texts, pa.string()).take(indices)
    if raw.ndim == 2:
        return format_timestamps(raw.astype(np.int64) @ [NANOSECONDS_PER_SECOND, 1])
    if field_type == "BOOL8":  # eight flags, the first on the left
        return pa.array([f"{flags:08b}"[::-1] for flags in range(256)]).take(raw)
    if field_type.startswith("BOOL"):
        return np.where(raw, -1, 0)  # true is -1 in CRBasic
    if field_type.startswith("FP"):
        return _decode_fp2(raw) if field_type == "FP2" else _decode_fp4(raw)
    if raw.dtype.kind == "f":
        return _widen_floats(raw) if raw.itemsize == 4 else raw
    if field_type == "UINT2" and (raw == 0xFFFF).any():  # the code for NAN
        return np.where(raw == 0xFFFF, np.nan, raw)
    return raw.astype(np.int64)


class FrameLayout(NamedTuple):
    """The size and timing of the frames of a TOB2 or TOB3 file."""

    interval_ns: int  # 0 in a table of events
    frame_bytes: int
    validation_stamp: int
    tick_ns: int
    header_bytes: int

    @classmethod
    def from_table_line(cls, table_line: list[str], numbered: bool) -> "FrameLayout":
        """Parse the second line of a file's header. `numbered` frames have a record number.

        Raise ValueError or LookupError if the line is damaged.
        """
        _, interval, size, _, stamp, tick = (cell.upper() for cell in table_line[:6])
        tick = "10USEC" if tick == "SECUSEC" else tick  # as Campbell's programs take it
        return cls(
            _parse_duration(interval),
            int(size),
            int(stamp) & 0xFFFF,
            _parse_duration(tick.removeprefix("SEC")),
            12 if numbered else 8,
        )

    def capacity(self, frame_bytes: int, record_size: int) -> int:
        """Return how many records fit in a frame of the given size."""
        return (frame_bytes - self.header_bytes - _FOOTER_BYTES) // record_size


class UnpackedFrames(NamedTuple):
    """The records that were taken out of a file's frames."""

    record_bytes: np.ndarray  # one row of bytes for each record
    times: np.ndarray  # ns since 1990
    record_numbers: np.ndarray | None


def _parse_duration(text: str) -> int:
    """Return a duration such as "30 MIN" in nanoseconds."""
    count, unit = re.findall(r"^(\d{0,5}) *([A-Z]*)$", text)[0]
    return int(count or 1) * _NANOSECONDS_PER_UNIT[unit]


def _read_words(body: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the little-endian 32-bit word at each byte offset."""
    return np.asarray(sliding_window_view(body, 4)[offsets].view("<u4")[:, 0], np.int64)


def _minor_frames(body: np.ndarray, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Yield the start and size of each minor frame that holds records, from last to first.

    After a lapse in logging a frame is split into minor frames, and each one's footer gives its
    size.
    """
    while end - start >= _FOOTER_BYTES:
        footer = int.from_bytes(body[end - _FOOTER_BYTES : end].tobytes(), "little")
        size = footer & _SIZE_MASK
        if not footer & _MINOR_FLAG or not _FOOTER_BYTES <= size <= end - start:
            return
        end -= size
        if not footer & _EMPTY_FLAG:
            yield end, size


def _find_written_frames(
    path: Path, body: np.ndarray, layout: FrameLayout, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and sizes of the frames, whole or minor, that hold records."""
    starts = np.arange(len(body) // layout.frame_bytes) * layout.frame_bytes
    footers = _read_words(body, starts + layout.frame_bytes - _FOOTER_BYTES)
    # The logger inverts the stamp each time that its ring memory wraps round.
    is_valid = np.isin(footers >> 16, (layout.validation_stamp, layout.validation_stamp ^ 0xFFFF))
    # Old data on the card can match the stamp by chance, but then stands alone and has stray flags.
    has_valid_neighbour = np.concatenate([[True], is_valid[:-1]]) | np.concatenate(
        [is_valid[1:], [False]]
    )
    is_valid &= has_valid_neighbour | (footers & 0xFFFF == 0)
    is_split = is_valid & (footers & _MINOR_FLAG != 0)
    is_whole = is_valid & (footers & (_MINOR_FLAG | _EMPTY_FLAG) == 0)
    minor_frames = [
        minor_frame
        for start in starts[is_split]
        for minor_frame in _minor_frames(body, start, start + layout.frame_bytes)
    ]
    parts = np.array(minor_frames, dtype=np.int64).reshape(-1, 2)
    has_records = is_whole | np.isin(starts, parts[:, 0] // layout.frame_bytes * layout.frame_bytes)
    frames_used = int(np.flatnonzero(has_records)[-1]) + 1 if has_records.any() else 0
    if damaged := int(
        (~has_records & ~(is_valid & (footers & _EMPTY_FLAG != 0)))[:frames_used].sum()
    ):
        notes.append(
            f"{path}: left out {format_count(damaged, 'invalid frame')} among the valid ones."
        )
    if len(body) % layout.frame_bytes and frames_used == len(starts):
        notes.append(f"{path}: left out the last frame, which is cut short.")
    sizes = np.full(is_whole.sum(), layout.frame_bytes)
    return np.concatenate([starts[is_whole], parts[:, 0]]), np.concatenate([sizes, parts[:, 1]])


def unpack_frames(
    path: Path, body: np.ndarray, layout: FrameLayout, record_size: int, notes: list[str]
) -> UnpackedFrames:
    """Return a file's records in the order of writing, which a ring memory does not keep.

    `record_size` is in bytes. Frames that are left out are reported in `notes`.
    """
    if len(body) < layout.frame_bytes:
        raise InputError(f"{path}: has a header but no records.")
    starts, sizes = _find_written_frames(path, body, layout, notes)
    counts = (sizes - layout.header_bytes - _FOOTER_BYTES) // record_size
    starts, counts = starts[counts > 0], counts[counts > 0]
    times = (
        _read_words(body, starts) * NANOSECONDS_PER_SECOND
        + _read_words(body, starts + 4) * layout.tick_ns
    )
    numbers = _read_words(body, starts + 8) if layout.header_bytes > 8 else None
    order = np.lexsort((starts, times if numbers is None else numbers))
    frame = np.repeat(order, counts[order])
    index_in_frame = np.arange(len(frame)) - np.repeat(
        counts[order].cumsum() - counts[order], counts[order]
    )
    return UnpackedFrames(
        sliding_window_view(body, record_size)[
            starts[frame] + layout.header_bytes + index_in_frame * record_size
        ],
        times[frame] + index_in_frame * layout.interval_ns,
        None if numbers is None else numbers[frame] + index_in_frame,
    )


def is_tob(first_bytes: bytes) -> bool:
    """Return whether a file that begins with these bytes is a TOB file."""
    return re.match(rb'"?TOB[123]"?,', first_bytes) is not None


def _damaged_header_error(path: Path) -> InputError:
    return InputError(f"{path}: its header is damaged or cut short. Copy it from the logger again.")


def _read_header(path: Path, file: BinaryIO, line_count: int) -> list[list[str]]:
    """Read the text lines at the top of a file, and return the cells of each."""
    lines = [file.readline(MAX_LINE_LENGTH) for _ in range(line_count)]
    decoder = detect_decoder(b"".join(lines))
    cells = [
        [cell.strip() for cell in split_line(decoder.decode(line).strip(), ",")] for line in lines
    ]
    if not lines[-1].endswith(b"\n") or len({len(row) for row in cells[-4:]}) > 1:
        raise _damaged_header_error(path)
    return cells


def _tob1_field_type(name: str, field_type: str) -> str:
    """Correct old files, which call the time and record fields UINT4 but write them as ULONG."""
    return (
        "ULONG"
        if field_type == "UINT4" and name in ("SECONDS", "NANOSECONDS", "RECORD")
        else field_type
    )


def _record_dtype(path: Path, names: list[str], field_types: list[str]) -> np.dtype[Any]:
    dtypes = [field_dtype(field_type) for field_type in field_types]
    if None in dtypes:
        index = dtypes.index(None)
        raise InputError(
            f'{path}: {names[index]} has the unknown type "{field_types[index]}". '
            "Convert the file to TOA5 with CardConvert."
        )
    return np.dtype(list(zip(names, dtypes, strict=True)))


def read(path: Path, file: BinaryIO) -> Sheet:
    """Read a whole TOB file. The sheet's line numbers count its records."""
    version = file.read(5).strip(b'",').decode()
    header = _read_header(path, file, 5 if version == "TOB1" else 6)
    headings, units, _, field_types = header[-4:]
    names = make_names_unique(headings)
    field_types = [field_type.upper() for field_type in field_types]
    if version == "TOB1":
        field_types = list(map(_tob1_field_type, names, field_types))
    record_dtype = _record_dtype(path, names, field_types)
    body = np.frombuffer(file.read(), np.uint8)
    notes: list[str] = []
    columns: dict[str, Any] = {}
    if version == "TOB1":
        if spare_bytes := len(body) % record_dtype.itemsize:
            notes.append(f"{path}: left out the last record, which is cut short.")
        records = body[: len(body) - spare_bytes].view(record_dtype)
    else:
        try:
            layout = FrameLayout.from_table_line(header[1], numbered=version == "TOB3")
        except (ValueError, LookupError):
            raise _damaged_header_error(path) from None
        if layout.capacity(layout.frame_bytes, record_dtype.itemsize) < 1:
            raise _damaged_header_error(path)
        packed, times, numbers = unpack_frames(path, body, layout, record_dtype.itemsize, notes)
        records = packed.reshape(-1).view(record_dtype)
        columns["TIMESTAMP"] = format_timestamps(times)
        if numbers is not None:
            columns["RECORD"] = numbers
    del body
    if not len(records):
        raise InputError(f"{path}: has a header but no records.")
    for name, field_type in zip(names, field_types, strict=True):
        columns.setdefault(name, decode_field(field_type, records[name]))
    if version == "TOB1" and field_types[0] in ("ULONG", "LONG") and names[0] == "SECONDS":
        times = columns.pop("SECONDS") * NANOSECONDS_PER_SECOND + columns.pop("NANOSECONDS", 0)
        columns = {"TIMESTAMP": format_timestamps(times)} | columns
    cells = pd.DataFrame(
        {
            name: values if isinstance(values, np.ndarray) else values.to_pandas()
            for name, values in columns.items()
        },
        copy=False,
    )
    cells.index += 1
    return Sheet(path, cells, dict(zip(names, units, strict=True)), notes, format=version)


def read_tob1_chunks(path: Path, file: BinaryIO, size: int) -> Iterator[Sheet]:
    """Yield a TOB1 file as sheets of about `size` bytes each."""
    names, _, _, field_types = _read_header(path, file, 5)[-4:]
    field_types = [field_type.upper() for field_type in field_types]
    record_size = _record_dtype(path, make_names_unique(names), field_types).itemsize
    header_size = file.tell()
    file.seek(0)
    header, size = file.read(header_size), (size // record_size + 1) * record_size
    body = file.read(size)
    while len(next_body := file.read(size)) >= record_size:
        yield read(path, BytesIO(header + body))
        body = next_body
    yield read(path, BytesIO(header + body + next_body))
