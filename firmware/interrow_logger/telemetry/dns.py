"""Looks up the broker's address. The built-in look-up would block sampling for seconds."""

import os
import socket
import struct
from collections.abc import Generator

from interrow_logger.telemetry.connection import Connection, deadline_in


def _skip_name(reply: bytes, position: int) -> int:
    while 0 < reply[position] < 0xC0:
        position += reply[position] + 1
    return position + (2 if reply[position] else 1)


def parse_reply(reply: bytes, query: bytes) -> str:
    """Return the first IPv4 address in a DNS reply (RFC 1035). Raise OSError if it has none."""
    if len(reply) >= len(query) and reply[:2] == query[:2]:
        position = len(query)
        try:
            for _ in range(reply[7]):
                position = _skip_name(reply, position) + 10
                length = reply[position - 2] << 8 | reply[position - 1]
                if reply[position - 10 : position - 8] == b"\0\1" and length == 4:
                    return ".".join([str(reply[position + part]) for part in range(4)])
                position += length
        except IndexError:
            pass
    raise OSError("name not found")


def resolve(host: str, name_server: str) -> Generator[int, None, str]:
    """Return the IPv4 address of `host`, asking `name_server` unless `host` is numeric already."""
    if host.replace(".", "").isdigit():
        return host
    labels = b"".join([bytes([len(label)]) + label.encode() for label in host.split(".")])
    query = os.urandom(2) + struct.pack(">5H", 0x100, 1, 0, 0, 0) + labels + b"\0\0\1\0\1"
    deadline = deadline_in(5000)
    connection = Connection(socket.SOCK_DGRAM)
    try:
        yield from connection.open(name_server, 53, deadline)
        yield from connection.write(query, deadline)
        return parse_reply((yield from connection.read_some(512, deadline)), query)
    finally:
        connection.close()
