"""Campbell Scientific's TOB1, TOB2 and TOB3: a header like TOA5's, then binary records.

The types of field in Campbell Scientific's binary tables.

The frames in which TOB2 and TOB3 files keep their records.

A frame is a heading (seconds, ticks and, in TOB3, a record number), records one interval apart, and
a footer. A card is not wiped, so only frames whose footers bear the file's stamp count.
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
_LAYOUTS = {
    "IEEE4": "<f4", "IEEE4L": "<f4", "IEEE4B": ">f4",
    "IEEE8": "<f8", "IEEE8L": "<f8", "IEEE8B": ">f8",
    "FP2": ">u2", "FP4": ">u4", "BYTE": "u1", "UINT1": "u1", "INT1": "i1",
    "SHORT": "<i2", "USHORT": "<u2", "LONG": "<i4", "ULONG": "<u4",
    "INT2": ">i2", "UINT2": ">u2", "INT4": ">i4", "UINT4": ">u4",
    "BOOL": "u1", "BOOL2": "u2", "BOOL4": "u4", "BOOL8": "u1",
    "SECNANO": "(2,)<u4", "NSEC": "(2,)>u4",
}  # fmt: skip


def field_dtype(kind: str) -> str | None:
    """NumPy's name for the bytes of a field."""
    length = re.fullmatch(r"ASCII\(([1-9]\d{0,4})\)", kind)
    return f"S{length[1]}" if length else _LAYOUTS.get(kind)


def format_timestamps(nanoseconds: np.ndarray) -> pa.Array:
    """Spelled as in a TOA5, from the time since 1990."""
    unit = next(
        name
        for name, size in (
            ("s", NANOSECONDS_PER_SECOND),
            ("ms", 1_000_000),
            ("us", 1000),
            ("ns", 1),
        )
        if not (nanoseconds % size).any()
    )
    times = (_EPOCH + nanoseconds.astype("timedelta64[ns]")).astype(f"datetime64[{unit}]")
    return pc.cast(pa.array(times), pa.string())


def _fp2(words: np.ndarray) -> Floats:
    """A sign, two bits of decimal places, and a magnitude. Above 7999 that is a code."""
    digits = words & 0x1FFF
    size = np.where(words & 0x7FFF == 0x1FFF, np.inf, digits / 10.0 ** (words >> 13 & 3))
    return np.where(words == 0x9FFE, np.nan, np.where(words >> 15, -size, size))


def _fp4(words: np.ndarray) -> Floats:
    """A sign, seven bits of exponent in excess of 64, and a fraction."""
    size = np.ldexp((words & 0xFFFFFF) / 2**24, (words >> 24 & 0x7F).astype(int) - 64)
    return np.asarray(np.where(words >> 31, -size, size))


def _widened(singles: np.ndarray) -> Floats:
    """With no more digits than they hold: 13.87, and not 13.869999885559082."""
    with np.errstate(all="ignore"):
        values: Floats = singles.astype(float)
        scale = 10.0 ** (6 - np.floor(np.log10(abs(values))))
        for factor in (100, 10, 1):
            rounded = np.rint(values * (scale * factor)) / (scale * factor)
            np.copyto(values, rounded, where=rounded.astype(np.float32) == singles)
    return values


def decode_field(kind: str, packed: np.ndarray) -> np.ndarray | pa.Array:
    raw = packed.astype(packed.dtype.newbyteorder("="))
    if raw.dtype.kind == "S":
        spellings, which = np.unique(raw, return_inverse=True)
        texts = [it.partition(b"\0")[0].decode("cp1252", "replace") for it in spellings]
        return pa.array(texts, pa.string()).take(which)
    if raw.ndim == 2:
        return format_timestamps(raw.astype(np.int64) @ [NANOSECONDS_PER_SECOND, 1])
    if kind == "BOOL8":  # eight flags, the first on the left
        return pa.array([f"{flags:08b}"[::-1] for flags in range(256)]).take(raw)
    if kind.startswith("BOOL"):
        return np.where(raw, -1, 0)  # true is -1 in CRBasic
    if kind.startswith("FP"):
        return _fp2(raw) if kind == "FP2" else _fp4(raw)
    if raw.dtype.kind == "f":
        return _widened(raw) if raw.itemsize == 4 else raw
    if kind == "UINT2" and (raw == 0xFFFF).any():  # its NAN
        return np.where(raw == 0xFFFF, np.nan, raw)
    return raw.astype(np.int64)


_FOOTER = 4
_SIZE, _EMPTY, _MINOR = 0x0FFF, 0x4000, 0x8000
_NANOSECONDS = {
    "": 1, "NSEC": 1, "USEC": 1000, "MSEC": 1_000_000, "SEC": NANOSECONDS_PER_SECOND,
    "MIN": 60 * NANOSECONDS_PER_SECOND, "HR": 3600 * NANOSECONDS_PER_SECOND, "HOUR": 3600 * NANOSECONDS_PER_SECOND, "DAY": 86400 * NANOSECONDS_PER_SECOND,
}  # fmt: skip


class FrameLayout(NamedTuple):
    interval_ns: int  # ns; 0 in a table of events
    frame_bytes: int
    validation_stamp: int
    tick_ns: int  # ns
    header_bytes: int

    @classmethod
    def from_table_line(cls, table_line: list[str], numbered: bool) -> "FrameLayout":
        """Raises ValueError or LookupError if the line is damaged."""
        _, interval, size, _, stamp, tick = (it.upper() for it in table_line[:6])
        tick = "10USEC" if tick == "SECUSEC" else tick  # as Campbell's programs take it
        return cls(
            _duration(interval),
            int(size),
            int(stamp) & 0xFFFF,
            _duration(tick.removeprefix("SEC")),
            12 if numbered else 8,
        )

    def capacity(self, size: int, record: int) -> int:
        return (size - self.header_bytes - _FOOTER) // record


class UnpackedFrames(NamedTuple):
    record_bytes: np.ndarray  # a row of bytes for each
    times: np.ndarray  # ns since 1990
    record_numbers: np.ndarray | None


def _duration(text: str) -> int:
    count, unit = re.findall(r"^(\d{0,5}) *([A-Z]*)$", text)[0]
    return int(count or 1) * _NANOSECONDS[unit]


def _words(body: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    return np.asarray(sliding_window_view(body, 4)[offsets].view("<u4")[:, 0], np.int64)


def _minor_frames(body: np.ndarray, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Starts and sizes. After a lapse a frame is split, and each part's footer gives its size."""
    while end - start >= _FOOTER:
        footer = int.from_bytes(body[end - _FOOTER : end].tobytes(), "little")
        size = footer & _SIZE
        if not footer & _MINOR or not _FOOTER <= size <= end - start:
            return
        end -= size
        if not footer & _EMPTY:
            yield end, size


def _written(
    path: Path, body: np.ndarray, framing: FrameLayout, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The starts and sizes of the frames, whole or minor, that hold records."""
    starts = np.arange(len(body) // framing.frame_bytes) * framing.frame_bytes
    footers = _words(body, starts + framing.frame_bytes - _FOOTER)
    # Each pass round a ring inverts the stamp.
    valid = np.isin(footers >> 16, (framing.validation_stamp, framing.validation_stamp ^ 0xFFFF))
    # What the card held before can bear the stamp by chance, but alone and with stray flags.
    beside = np.concatenate([[True], valid[:-1]]) | np.concatenate([valid[1:], [False]])
    valid &= beside | (footers & 0xFFFF == 0)
    split = valid & (footers & _MINOR != 0)
    whole = valid & (footers & (_MINOR | _EMPTY) == 0)
    minor = [it for at in starts[split] for it in _minor_frames(body, at, at + framing.frame_bytes)]
    parts = np.array(minor, dtype=np.int64).reshape(-1, 2)
    sound = whole | np.isin(starts, parts[:, 0] // framing.frame_bytes * framing.frame_bytes)
    used = int(np.flatnonzero(sound)[-1]) + 1 if sound.any() else 0
    if damaged := int((~sound & ~(valid & (footers & _EMPTY != 0)))[:used].sum()):
        notes.append(
            f"{path}: left out {format_count(damaged, 'invalid frame')} among the sound ones."
        )
    if len(body) % framing.frame_bytes and used == len(starts):
        notes.append(f"{path}: left out the last frame, which is cut short.")
    sizes = np.full(whole.sum(), framing.frame_bytes)
    return np.concatenate([starts[whole], parts[:, 0]]), np.concatenate([sizes, parts[:, 1]])


def unpack_frames(
    path: Path, body: np.ndarray, framing: FrameLayout, record: int, notes: list[str]
) -> UnpackedFrames:
    """The records in the order written, which in a ring is not the file's."""
    if len(body) < framing.frame_bytes:
        raise InputError(f"{path}: has a header but no records.")
    starts, sizes = _written(path, body, framing, notes)
    counts = (sizes - framing.header_bytes - _FOOTER) // record
    starts, counts = starts[counts > 0], counts[counts > 0]
    times = (
        _words(body, starts) * NANOSECONDS_PER_SECOND + _words(body, starts + 4) * framing.tick_ns
    )
    numbers = _words(body, starts + 8) if framing.header_bytes > 8 else None
    order = np.lexsort((starts, times if numbers is None else numbers))
    frame = np.repeat(order, counts[order])
    place = np.arange(len(frame)) - np.repeat(counts[order].cumsum() - counts[order], counts[order])
    return UnpackedFrames(
        sliding_window_view(body, record)[starts[frame] + framing.header_bytes + place * record],
        times[frame] + place * framing.interval_ns,
        None if numbers is None else numbers[frame] + place,
    )


def is_tob(start: bytes) -> bool:
    return re.match(rb'"?TOB[123]"?,', start) is not None


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: its header is damaged or cut short. Copy it from the logger again.")


def _header(path: Path, file: BinaryIO, count: int) -> list[list[str]]:
    lines = [file.readline(MAX_LINE_LENGTH) for _ in range(count)]
    text = detect_decoder(b"".join(lines))
    cells = [[it.strip() for it in split_line(text.decode(line).strip(), ",")] for line in lines]
    if not lines[-1].endswith(b"\n") or len({len(it) for it in cells[-4:]}) > 1:
        raise _damaged(path)
    return cells


def _tob1_kind(name: str, kind: str) -> str:
    """Old files call the heading's fields UINT4, though they are little-endian."""
    return "ULONG" if kind == "UINT4" and name in ("SECONDS", "NANOSECONDS", "RECORD") else kind


def _record_type(path: Path, names: list[str], kinds: list[str]) -> np.dtype[Any]:
    layouts = [field_dtype(kind) for kind in kinds]
    if None in layouts:
        at = layouts.index(None)
        raise InputError(
            f'{path}: {names[at]} has the unknown type "{kinds[at]}". '
            "Convert the file to TOA5 with CardConvert."
        )
    return np.dtype(list(zip(names, layouts, strict=True)))


def read(path: Path, file: BinaryIO) -> Sheet:
    version = file.read(5).strip(b'",').decode()
    header = _header(path, file, 5 if version == "TOB1" else 6)
    given, units, _, kinds = header[-4:]
    names = make_names_unique(given)
    kinds = [kind.upper() for kind in kinds]
    if version == "TOB1":
        kinds = list(map(_tob1_kind, names, kinds))
    record = _record_type(path, names, kinds)
    body = np.frombuffer(file.read(), np.uint8)
    notes: list[str] = []
    columns: dict[str, Any] = {}
    if version == "TOB1":
        if spare := len(body) % record.itemsize:
            notes.append(f"{path}: left out the last record, which is cut short.")
        records = body[: len(body) - spare].view(record)
    else:
        try:
            framing = FrameLayout.from_table_line(header[1], numbered=version == "TOB3")
        except (ValueError, LookupError):
            raise _damaged(path) from None
        if framing.capacity(framing.frame_bytes, record.itemsize) < 1:
            raise _damaged(path)
        packed, times, numbers = unpack_frames(path, body, framing, record.itemsize, notes)
        records = packed.reshape(-1).view(record)
        columns["TIMESTAMP"] = format_timestamps(times)
        if numbers is not None:
            columns["RECORD"] = numbers
    del body
    if not len(records):
        raise InputError(f"{path}: has a header but no records.")
    for name, kind in zip(names, kinds, strict=True):
        columns.setdefault(name, decode_field(kind, records[name]))
    if version == "TOB1" and kinds[0] in ("ULONG", "LONG") and names[0] == "SECONDS":
        times = columns.pop("SECONDS") * NANOSECONDS_PER_SECOND + columns.pop("NANOSECONDS", 0)
        columns = {"TIMESTAMP": format_timestamps(times)} | columns
    cells = pd.DataFrame(
        {
            name: it if isinstance(it, np.ndarray) else it.to_pandas()
            for name, it in columns.items()
        },
        copy=False,
    )
    cells.index += 1
    return Sheet(path, cells, dict(zip(names, units, strict=True)), notes, format=version)


def read_tob1_chunks(path: Path, file: BinaryIO, size: int) -> Iterator[Sheet]:
    """A TOB1 file, about `size` bytes at a time."""
    names, _, _, kinds = _header(path, file, 5)[-4:]
    record = _record_type(path, make_names_unique(names), [kind.upper() for kind in kinds]).itemsize
    length = file.tell()
    file.seek(0)
    header, size = file.read(length), (size // record + 1) * record
    body = file.read(size)
    while len(following := file.read(size)) >= record:
        yield read(path, BytesIO(header + body))
        body = following
    yield read(path, BytesIO(header + body + following))
