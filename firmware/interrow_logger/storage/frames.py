"""Packs a record into bytes, and frames those with a number and a checksum.

docs/reference/protocol.md describes the format.
"""

import struct
from binascii import crc32
from collections.abc import Iterator
from typing import Any, Final

from interrow_logger.hints import Record

HEAD_FIELDS: Final = 5  # time, boot, uptime, seconds and flags come before a record's values
MIN_FRAME_BYTES: Final = 16
_MARK: Final = 0xA5
_HEADER_BYTES: Final = 7
_MAX_PAYLOAD_BYTES: Final = 4096
_MAX_VALUES: Final = 2000  # in a record that a host accepts


def _append_varint(payload: bytearray, token: int) -> None:
    while token > 0x7F:
        payload.append(token & 0x7F | 0x80)
        token >>= 7
    payload.append(token)


def pack(record: Record) -> bytes:
    """Return a record as variable-length tokens.

    0 is a missing value, an odd token repeats the last value, and an even one is a zigzag integer.
    """
    payload = bytearray()
    repeats = 0
    for index, value in enumerate(record):
        if index and value == record[index - 1]:
            repeats += 1
            continue
        if repeats:
            _append_varint(payload, 2 * repeats - 1)
            repeats = 0
        _append_varint(payload, 0 if value is None else 4 * value + 2 if value >= 0 else -4 * value)
    if repeats:
        _append_varint(payload, 2 * repeats - 1)
    return bytes(payload)


def unpack(payload: bytes, max_values: int = _MAX_VALUES) -> Record:
    """Return the record in `payload`. Raise ValueError for bytes that `pack` cannot have made."""
    record: Record = []
    token = shift = 0
    for byte in payload:
        token |= (byte & 0x7F) << shift
        shift += 7
        if shift > 42:
            raise ValueError("token")
        if byte & 0x80:
            continue
        if len(record) + (token // 2 if token & 1 else 0) >= HEAD_FIELDS + max_values:
            raise ValueError("length")
        if token & 1:
            if not record:
                raise ValueError("repeat")
            record += [record[-1]] * (token // 2 + 1)
        else:
            record.append(token // 4 if token & 2 else -(token // 4) if token else None)
        token = shift = 0
    if shift or len(record) < HEAD_FIELDS:
        raise ValueError("length")
    return record


def make_frame(number: int, payload: bytes) -> bytes:
    """Return `payload` behind a mark, its length and its `number`, and followed by a CRC-32."""
    body = struct.pack("<BHI", _MARK, len(payload), number) + payload
    return body + struct.pack("<I", crc32(body))


def read_frames(file: Any) -> Iterator[tuple[int, bytes, int]]:
    """Yield each intact frame's number, payload and end position, skipping over damage."""
    position = 0
    while True:
        header = file.read(_HEADER_BYTES)
        if len(header) < _HEADER_BYTES:
            return
        mark, length, number = struct.unpack("<BHI", header)
        if mark == _MARK and length <= _MAX_PAYLOAD_BYTES:
            payload = file.read(length)
            if file.read(4) == struct.pack("<I", crc32(payload, crc32(header))):
                position += _HEADER_BYTES + length + 4
                yield number, payload, position
                continue
        skip = header.find(b"\xa5", 1)
        position += skip if skip > 0 else _HEADER_BYTES
        file.seek(position)
