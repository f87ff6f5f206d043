"""One admitted connection, as the stream that amqtt reads and writes.

amqtt gets whole, well-formed packets, each only when it has dealt with the last. So its queues
hold one packet at most, and a DISCONNECT cannot overtake a message.
"""

import asyncio
import io
import secrets
from collections.abc import Callable

from interrow.mqtt import packets
from interrow.mqtt.limits import Principal
from interrow.mqtt.packets import (
    MAX_TOPIC_LENGTH,
    ConnectPacket,
    PacketReader,
    RefusedError,
    has_wildcard,
    is_valid_topic,
    require_well_formed,
)
from interrow.protocol import MAX_MESSAGE_BYTES

MAX_IDLE_S = 3600  # for a client that asks for no keep-alive, or a longer one
PACKET_TIMEOUT_S = 60
_LARGEST_PACKET = MAX_MESSAGE_BYTES + MAX_TOPIC_LENGTH + 4
_WILDCARD_COST = 20  # in messages: it is tried against all that is retained
_ROOM_FOR_ANSWERS = 2 * _LARGEST_PACKET


class Connection:
    def __init__(
        self,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        connect: ConnectPacket,
        principal: Principal,
        on_refusal: Callable[[str], None],
    ) -> None:
        self.principal, self.on_refusal = principal, on_refusal
        # amqtt never sees the client's own id, so no client can reach another's session.
        self.session_id = secrets.token_hex(8)
        self.client_id = connect.client_id or self.session_id
        self.topic_filters: set[str] = set()
        self.packet_handled, self.closed = asyncio.Event(), asyncio.Event()
        self._reader, self._writer = reader, writer
        self._silence_s = min(1.5 * connect.keep_alive_s or MAX_IDLE_S, MAX_IDLE_S)
        self._pace = principal.rate_limiter()
        self._passed = io.BytesIO(packets.encode_anonymous_connect(self.session_id, connect.will))
        self._is_shut = self._has_left = False

    def abort(self) -> None:
        self._is_shut = True
        self._writer.transport.abort()

    def enforce_rate_limit(self, messages: int, size: int = 0) -> None:
        if self._pace and not self._pace.allows(messages, size):
            raise RefusedError("too_frequent", packets.UNAVAILABLE)

    def _check_message(self, first: int, fields: PacketReader) -> None:
        qos, is_repeat = first >> 1 & 3, first & 8
        topic = fields.read_string()
        require_well_formed(fields.read_int() if qos == 1 else qos == 0 and not is_repeat)
        if not is_valid_topic(topic):
            raise RefusedError("topic")
        if fields.remaining > MAX_MESSAGE_BYTES:
            raise RefusedError("oversized")

    def _check_wishes(self, first: int, fields: PacketReader) -> None:
        require_well_formed(fields.read_int() and fields.remaining)
        while fields.remaining:
            wish = fields.read_string()
            require_well_formed(wish and (first == packets.UNSUBSCRIBE or fields.read_int(1) <= 2))
            self.enforce_rate_limit(_WILDCARD_COST if has_wildcard(wish) else 1)

    async def _next_packet(self) -> bytes:
        async with asyncio.timeout(self._silence_s):
            (first,) = await self._reader.readexactly(1)
        async with asyncio.timeout(PACKET_TIMEOUT_S):
            body = await packets.read_body(self._reader, _LARGEST_PACKET)
        self.enforce_rate_limit(1, len(body))
        if first in (packets.PINGREQ, packets.DISCONNECT):
            require_well_formed(not body)
            self._has_left = first == packets.DISCONNECT
            await asyncio.sleep(0)  # others get their turn
        elif first & 0xF0 == packets.PUBLISH:
            self._check_message(first, PacketReader(body))
            self.packet_handled.clear()
        else:
            require_well_formed(first in (packets.SUBSCRIBE, packets.UNSUBSCRIBE))
            self._check_wishes(first, PacketReader(body))
            self.packet_handled.clear()
        return packets.encode_packet(first, body)

    def deliver(self, topic: str, payload: bytes, retained: bool) -> None:
        """At QoS 0. A reader that is far behind misses it."""
        is_behind = self._unsent() > self.principal.limits.unsent_bytes
        if not is_behind and self.principal.may_read(topic):
            body = packets.encode_field(topic.encode()) + payload
            self.write(packets.encode_packet(packets.PUBLISH | retained, body))

    def _unsent(self) -> int:
        return 0 if self._writer.is_closing() else self._writer.transport.get_write_buffer_size()

    # What follows is amqtt's ReaderAdapter and WriterAdapter.

    async def read(self, n: int = -1) -> bytes:
        if (data := self._passed.read(n)) or n == 0:
            return data
        if self._has_left:
            await self.closed.wait()  # an end of the stream now would set off the will
        await self.packet_handled.wait()
        try:
            if not self._is_shut:
                self._passed = io.BytesIO(await self._next_packet())
                return self._passed.read(n)
        except RefusedError as error:
            self.on_refusal(error.reason)
        except (OSError, EOFError):
            pass
        self.abort()
        raise ConnectionAbortedError

    def feed_eof(self) -> None:
        self.abort()

    def write(self, data: bytes) -> None:
        if self._unsent() > self.principal.limits.unsent_bytes + _ROOM_FOR_ANSWERS:
            self.abort()
        elif not self._writer.is_closing():
            self._writer.write(data)

    async def drain(self) -> None:
        """Nothing waits for a slow reader."""

    async def close(self) -> None:
        self.abort()

    def get_peer_info(self) -> tuple[str, int]:
        return self.session_id, 0

    def get_ssl_info(self) -> None:
        return None
