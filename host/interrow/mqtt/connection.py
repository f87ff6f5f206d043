"""A client's connection to the embedded broker, after the client has logged in.

The connection stands between the socket and amqtt. It passes on only whole, well-formed packets,
and passes on each only when amqtt has handled the one before. So amqtt's queues hold one packet at
most, and a DISCONNECT cannot overtake a message.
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
_MAX_PACKET_BYTES = MAX_MESSAGE_BYTES + MAX_TOPIC_LENGTH + 4
# A wildcard filter is tried against every retained message, so it counts as this many messages.
_WILDCARD_COST = 20
_REPLY_ALLOWANCE_BYTES = 2 * _MAX_PACKET_BYTES


class Connection:
    """One client's connection, which amqtt uses as both its reader and its writer.

    `packet_handled` is set by the router when amqtt is ready for the next packet, and `closed` is
    set by the listener when the connection has ended.
    """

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
        self._idle_timeout_s = min(1.5 * connect.keep_alive_s or MAX_IDLE_S, MAX_IDLE_S)
        self._rate_limiter = principal.rate_limiter()
        self._current_packet = io.BytesIO(
            packets.encode_anonymous_connect(self.session_id, connect.will)
        )
        self._is_aborted = self._has_disconnected = False

    def abort(self) -> None:
        """Close the connection at once, and drop any data that has not been sent."""
        self._is_aborted = True
        self._writer.transport.abort()

    def enforce_rate_limit(self, messages: int, size: int = 0) -> None:
        """Count messages and bytes against the rate limit, and raise RefusedError beyond it."""
        if self._rate_limiter and not self._rate_limiter.allows(messages, size):
            raise RefusedError("too_frequent", packets.UNAVAILABLE)

    def _check_publish(self, first_byte: int, fields: PacketReader) -> None:
        qos, is_duplicate = first_byte >> 1 & 3, first_byte & 8
        topic = fields.read_string()
        require_well_formed(fields.read_int() if qos == 1 else qos == 0 and not is_duplicate)
        if not is_valid_topic(topic):
            raise RefusedError("topic")
        if fields.remaining > MAX_MESSAGE_BYTES:
            raise RefusedError("oversized")

    def _check_topic_filters(self, first_byte: int, fields: PacketReader) -> None:
        """Check the body of a SUBSCRIBE or UNSUBSCRIBE packet."""
        require_well_formed(fields.read_int() and fields.remaining)
        while fields.remaining:
            topic_filter = fields.read_string()
            require_well_formed(
                topic_filter and (first_byte == packets.UNSUBSCRIBE or fields.read_int(1) <= 2)
            )
            self.enforce_rate_limit(_WILDCARD_COST if has_wildcard(topic_filter) else 1)

    async def _next_packet(self) -> bytes:
        """Read, check and return the client's next packet."""
        async with asyncio.timeout(self._idle_timeout_s):
            (first_byte,) = await self._reader.readexactly(1)
        async with asyncio.timeout(PACKET_TIMEOUT_S):
            body = await packets.read_body(self._reader, _MAX_PACKET_BYTES)
        self.enforce_rate_limit(1, len(body))
        if first_byte in (packets.PINGREQ, packets.DISCONNECT):
            require_well_formed(not body)
            self._has_disconnected = first_byte == packets.DISCONNECT
            await asyncio.sleep(0)  # Let other connections run.
        elif first_byte & 0xF0 == packets.PUBLISH:
            self._check_publish(first_byte, PacketReader(body))
            self.packet_handled.clear()
        else:
            require_well_formed(first_byte in (packets.SUBSCRIBE, packets.UNSUBSCRIBE))
            self._check_topic_filters(first_byte, PacketReader(body))
            self.packet_handled.clear()
        return packets.encode_packet(first_byte, body)

    def deliver(self, topic: str, payload: bytes, retained: bool) -> None:
        """Send a message at QoS 0, unless the client may not read it or is too far behind."""
        is_behind = self._unsent_bytes() > self.principal.limits.unsent_bytes
        if not is_behind and self.principal.may_read(topic):
            body = packets.encode_field(topic.encode()) + payload
            self.write(packets.encode_packet(packets.PUBLISH | retained, body))

    def _unsent_bytes(self) -> int:
        return 0 if self._writer.is_closing() else self._writer.transport.get_write_buffer_size()

    # The methods below implement amqtt's ReaderAdapter and WriterAdapter.

    async def read(self, n: int = -1) -> bytes:
        """Return up to `n` bytes of the current packet, or of the next once amqtt is ready."""
        if (data := self._current_packet.read(n)) or n == 0:
            return data
        if self._has_disconnected:
            await self.closed.wait()  # Ending the stream now would publish the client's last will.
        await self.packet_handled.wait()
        try:
            if not self._is_aborted:
                self._current_packet = io.BytesIO(await self._next_packet())
                return self._current_packet.read(n)
        except RefusedError as error:
            self.on_refusal(error.reason)
        except (OSError, EOFError):
            pass
        self.abort()
        raise ConnectionAbortedError

    def feed_eof(self) -> None:
        """End the stream by closing the connection."""
        self.abort()

    def write(self, data: bytes) -> None:
        """Queue data for the client, or close the connection if too much is queued already."""
        if self._unsent_bytes() > self.principal.limits.unsent_bytes + _REPLY_ALLOWANCE_BYTES:
            self.abort()
        elif not self._writer.is_closing():
            self._writer.write(data)

    async def drain(self) -> None:
        """Return at once, so that a slow reader holds up nobody else."""

    async def close(self) -> None:
        """Close the connection."""
        self.abort()

    def get_peer_info(self) -> tuple[str, int]:
        """Return the session id in place of the client's address and port."""
        return self.session_id, 0

    def get_ssl_info(self) -> None:
        """Return None, because the listener handles TLS."""
