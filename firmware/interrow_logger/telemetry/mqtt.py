"""As much of an MQTT 3.1.1 client as the logger needs. Every failure raises an OSError."""

import struct
from collections.abc import Callable, Generator
from typing import Final

from interrow_logger.hints import Task
from interrow_logger.telemetry.connection import (
    Connection,
    LinkTimeoutError,
    deadline_in,
    has_passed,
)

KEEP_ALIVE_S: Final = 600
TIMEOUT_MS: Final = 15000
_MAX_PACKET_BYTES: Final = 512  # longer ones are read and thrown away
_CONNECT: Final = 0x10
_CONNACK: Final = 0x20
_PUBLISH: Final = 0x30
_PUBACK: Final = 0x40
_SUBSCRIBE: Final = 0x82
_SUBACK: Final = 0x90
_PINGREQ: Final = 0xC0
_PINGRESP: Final = 0xD0
_DISCONNECT: Final = 0xE0


class RefusedError(OSError):
    """The broker refused a request, or sent a malformed packet."""


def _encode_string(text: str) -> bytes:
    data = text.encode()
    return struct.pack(">H", len(data)) + data


class Client:
    """An MQTT session on an open connection. Its methods are generators, for `yield from`.

    `deliver` is called with each incoming message's topic, payload and retain flag.
    """

    def __init__(
        self, connection: Connection, deliver: Callable[[bytes, bytes, bool], None]
    ) -> None:
        self._connection = connection
        self._deliver = deliver
        self.packet_id = 0
        self.ping_due = 0

    def _next_id(self) -> bytes:
        self.packet_id = self.packet_id % 65535 + 1
        return struct.pack(">H", self.packet_id)

    def _send(self, first_byte: int, body: bytes) -> Task:
        header = bytearray([first_byte])
        length = len(body)
        while length > 0x7F:
            header.append(length & 0x7F | 0x80)
            length >>= 7
        header.append(length)
        self.ping_due = deadline_in(KEEP_ALIVE_S * 750)
        yield from self._connection.write(bytes(header) + body, deadline_in(TIMEOUT_MS))

    def _receive(self, first: bytes, deadline: int) -> Generator[int, None, tuple[int, bytes]]:
        """Finish the packet that began with `first`, and deliver it if it is a message."""
        length = 0
        for shift in (0, 7, 14, 21, 28):
            if shift == 28:
                raise RefusedError("malformed packet")
            byte = (yield from self._connection.read(1, deadline))[0]
            length |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        body = yield from self._connection.read(min(length, _MAX_PACKET_BYTES), deadline)
        excess = length - len(body)
        while excess:
            if has_passed(deadline):
                raise LinkTimeoutError("endless packet")
            excess -= len((yield from self._connection.read_some(min(excess, 512), deadline)))
            yield 1
        packet_type = first[0] & 0xF0
        if packet_type == _PUBLISH and length >= 2:
            start = topic_end = 2 + (body[0] << 8 | body[1])
            if first[0] & 6:
                start += 2
                if start > len(body):
                    raise RefusedError("malformed packet")
                yield from self._send(_PUBACK, body[topic_end:start])
            if start <= length <= _MAX_PACKET_BYTES:
                self._deliver(body[2:topic_end], body[start:], bool(first[0] & 1))
        return packet_type, body

    def receive(self, deadline: int) -> Generator[int, None, tuple[int, bytes]]:
        """Wait for one packet, and return its type and body."""
        if has_passed(deadline):
            raise LinkTimeoutError("no answer")
        yield 0  # so that a flood of messages cannot starve the sensors
        first = yield from self._connection.read(1, deadline)
        return (yield from self._receive(first, deadline))

    def receive_nowait(self) -> Task | None:
        """Return a task that receives a packet if one has begun to arrive, or else None."""
        first = self._connection.read_nowait(1)
        return self._finish_packet(first) if first else None

    def _finish_packet(self, first: bytes) -> Task:
        yield from self._receive(first, deadline_in(TIMEOUT_MS))

    def _request(
        self, first_byte: int, body: bytes, reply_type: int, echo: bytes
    ) -> Generator[int, None, bytes]:
        """Send a packet, and return the body of the first `reply_type` that starts with `echo`."""
        yield from self._send(first_byte, body)
        deadline = deadline_in(TIMEOUT_MS)
        while True:
            received, reply = yield from self.receive(deadline)
            if received == reply_type and reply.startswith(echo):
                return reply

    def connect(self, name: str, will: tuple[str, str], username: str, password: str) -> Task:
        """Log in with a clean session. `will` is the topic and payload of a retained last will."""
        flags, fields = (
            0x2E,
            _encode_string(name) + _encode_string(will[0]) + _encode_string(will[1]),
        )
        if username:
            flags |= 0xC0 if password else 0x80
            fields += _encode_string(username) + (_encode_string(password) if password else b"")
        body = _encode_string("MQTT") + struct.pack(">BBH", 4, flags, KEEP_ALIVE_S) + fields
        code = (yield from self._request(_CONNECT, body, _CONNACK, b""))[1:]
        if code != b"\0":
            raise RefusedError("wrong password" if code in (b"\4", b"\5") else "connection refused")

    def subscribe(self, topic: str) -> Task:
        """Subscribe to a topic at QoS 0."""
        number = self._next_id()
        reply = yield from self._request(
            _SUBSCRIBE, number + _encode_string(topic) + b"\0", _SUBACK, number
        )
        if reply[-1] == 0x80:
            raise RefusedError("subscription refused")

    def publish(self, topic: str, payload: str, retain: bool = False) -> Task:
        """Publish at QoS 1, and return when the broker has the message."""
        number = self._next_id()
        body = _encode_string(topic) + number + payload.encode()
        yield from self._request(_PUBLISH | 2 | retain, body, _PUBACK, number)

    def ping(self) -> Task:
        """Keep the session alive, and wait for the broker's answer."""
        yield from self._request(_PINGREQ, b"", _PINGRESP, b"")

    def disconnect(self) -> Task:
        """End the session cleanly, so that the broker does not publish the will."""
        yield from self._send(_DISCONNECT, b"")
