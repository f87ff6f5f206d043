"""One admitted connection, as the stream that amqtt reads and writes.

amqtt gets whole, well-formed packets, each only when it has dealt with the last. So its queues
hold one packet at most, and a DISCONNECT cannot overtake a message.
"""

import asyncio
import io
import secrets
from collections.abc import Callable

from interrow.mqtt import packets
from interrow.mqtt.limits import Member
from interrow.mqtt.packets import (
    LONGEST_TOPIC,
    Fields,
    Hello,
    RefusedError,
    has_wildcard,
    is_topic,
    require,
)
from interrow.protocol import LARGEST_MESSAGE

LONGEST_SILENCE_S = 3600  # for a client that asks for no keep-alive, or a longer one
PACKET_DEADLINE_S = 60
_LARGEST_PACKET = LARGEST_MESSAGE + LONGEST_TOPIC + 4
_WILDCARD_COST = 20  # in messages: it is tried against all that is retained
_ROOM_FOR_ANSWERS = 2 * _LARGEST_PACKET


class Gate:
    def __init__(
        self,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        hello: Hello,
        member: Member,
        refused: Callable[[str], None],
    ) -> None:
        self.member, self.refused = member, refused
        # amqtt never sees the client's own id, so no client can reach another's session.
        self.id = secrets.token_hex(8)
        self.client = hello.client or self.id
        self.wishes: set[str] = set()
        self.settled, self.ended = asyncio.Event(), asyncio.Event()
        self._reader, self._writer = reader, writer
        self._silence_s = min(1.5 * hello.keep_alive_s or LONGEST_SILENCE_S, LONGEST_SILENCE_S)
        self._pace = member.pace()
        self._passed = io.BytesIO(packets.plain_hello(self.id, hello.will))
        self._is_shut = self._has_left = False

    def shut(self) -> None:
        self._is_shut = True
        self._writer.transport.abort()

    def charge(self, messages: int, size: int = 0) -> None:
        if self._pace and not self._pace.allows(messages, size):
            raise RefusedError("too_frequent", packets.UNAVAILABLE)

    def _check_message(self, first: int, fields: Fields) -> None:
        qos, is_repeat = first >> 1 & 3, first & 8
        topic = fields.text()
        require(fields.number() if qos == 1 else qos == 0 and not is_repeat)
        if not is_topic(topic):
            raise RefusedError("topic")
        if fields.left > LARGEST_MESSAGE:
            raise RefusedError("oversized")

    def _check_wishes(self, first: int, fields: Fields) -> None:
        require(fields.number() and fields.left)
        while fields.left:
            wish = fields.text()
            require(wish and (first == packets.UNSUBSCRIBE or fields.number(1) <= 2))
            self.charge(_WILDCARD_COST if has_wildcard(wish) else 1)

    async def _next_packet(self) -> bytes:
        async with asyncio.timeout(self._silence_s):
            (first,) = await self._reader.readexactly(1)
        async with asyncio.timeout(PACKET_DEADLINE_S):
            body = await packets.read_body(self._reader, _LARGEST_PACKET)
        self.charge(1, len(body))
        if first in (packets.PINGREQ, packets.DISCONNECT):
            require(not body)
            self._has_left = first == packets.DISCONNECT
            await asyncio.sleep(0)  # others get their turn
        elif first & 0xF0 == packets.PUBLISH:
            self._check_message(first, Fields(body))
            self.settled.clear()
        else:
            require(first in (packets.SUBSCRIBE, packets.UNSUBSCRIBE))
            self._check_wishes(first, Fields(body))
            self.settled.clear()
        return packets.packet(first, body)

    def deliver(self, topic: str, payload: bytes, retained: bool) -> None:
        """At QoS 0. A reader that is far behind misses it."""
        is_behind = self._unsent() > self.member.limits.unsent_bytes
        if not is_behind and self.member.may_read(topic):
            body = packets.field(topic.encode()) + payload
            self.write(packets.packet(packets.PUBLISH | retained, body))

    def _unsent(self) -> int:
        return 0 if self._writer.is_closing() else self._writer.transport.get_write_buffer_size()

    # What follows is amqtt's ReaderAdapter and WriterAdapter.

    async def read(self, n: int = -1) -> bytes:
        if (data := self._passed.read(n)) or n == 0:
            return data
        if self._has_left:
            await self.ended.wait()  # an end of the stream now would set off the will
        await self.settled.wait()
        try:
            if not self._is_shut:
                self._passed = io.BytesIO(await self._next_packet())
                return self._passed.read(n)
        except RefusedError as error:
            self.refused(error.reason)
        except (OSError, EOFError):
            pass
        self.shut()
        raise ConnectionAbortedError

    def feed_eof(self) -> None:
        self.shut()

    def write(self, data: bytes) -> None:
        if self._unsent() > self.member.limits.unsent_bytes + _ROOM_FOR_ANSWERS:
            self.shut()
        elif not self._writer.is_closing():
            self._writer.write(data)

    async def drain(self) -> None:
        """Nothing waits for a slow reader."""

    async def close(self) -> None:
        self.shut()

    def get_peer_info(self) -> tuple[str, int]:
        return self.id, 0

    def get_ssl_info(self) -> None:
        return None
