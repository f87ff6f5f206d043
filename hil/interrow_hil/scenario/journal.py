"""Decodes the journal as docs/reference/protocol.md describes it, without the firmware's code."""

import struct
import zlib
from collections.abc import Iterator

_HEADER = struct.Struct("<BHI")
_MARK = 0xA5


def _tokens(payload: bytes) -> Iterator[int]:
    """Yield the payload's variable-length integers, which have 7 bits in each byte."""
    groups: list[int] = []
    for byte in payload:
        groups.append(byte % 128)
        if byte < 128:
            yield sum(group * 128**place for place, group in enumerate(groups))
            groups = []


def _integers(payload: bytes) -> tuple[int | None, ...]:
    """Expand a payload's tokens into a record's integers, with None for a missing value."""
    integers: list[int | None] = []
    for token in _tokens(payload):
        if token % 2:
            integers += integers[-1:] * ((token + 1) // 2)
        else:
            integers.append(None if token == 0 else (token - 2) // 4 if token % 4 else -token // 4)
    return tuple(integers)


def pop_frames(stream: bytearray) -> Iterator[tuple[int, tuple[int | None, ...]]]:
    """Remove each complete frame, and yield its sequence number and integers. Skip any damage."""
    while len(stream) >= _HEADER.size:
        mark, length, number = _HEADER.unpack_from(stream)
        end = _HEADER.size + length
        if mark == _MARK and len(stream) < end + 4:
            return
        if mark == _MARK and zlib.crc32(stream[:end]).to_bytes(4, "little") == stream[end:][:4]:
            yield number, _integers(bytes(stream[_HEADER.size : end]))
            del stream[: end + 4]
        else:
            del stream[0]
