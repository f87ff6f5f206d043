"""The parts of MQTT 3.1.1 that the embedded broker needs to check a packet before amqtt reads it.

These are reading and encoding packets, and the rules for topics and topic filters (MQTT 3.1.1,
section 4.7).
"""

import asyncio
from itertools import zip_longest
from typing import Literal, NamedTuple

# The first byte of each type of packet.
CONNECT, CONNACK, PUBLISH, SUBSCRIBE, UNSUBSCRIBE = 0x10, 0x20, 0x30, 0x82, 0xA2
PINGREQ, DISCONNECT = 0xC0, 0xE0
# The return codes of a CONNACK packet.
WRONG_VERSION, UNAVAILABLE, NOT_AUTHORIZED = 1, 3, 5
# The flags of a CONNECT packet.
_USER, _PASSWORD, _WILL_RETAIN, _WILL_QOS, _WILL, _CLEAN = 0x80, 0x40, 0x20, 0x18, 0x04, 0x02

MAX_TOPIC_LENGTH, MAX_TOPIC_LEVELS = 256, 8

RefusalReason = Literal["login", "topic", "oversized", "too_frequent", "malformed"]


class RefusedError(Exception):
    """A reason to end a connection. During login, a `code` is first sent in a CONNACK."""

    def __init__(self, reason: RefusalReason, code: int | None = None) -> None:
        self.reason, self.code = reason, code


class PacketReader:
    """A reader of a packet's fields, in order. It raises RefusedError at a malformed field."""

    def __init__(self, body: bytes) -> None:
        self._body, self._position = body, 0

    @property
    def remaining(self) -> int:
        """The number of bytes that have not been read yet."""
        return len(self._body) - self._position

    def read_bytes(self, count: int) -> bytes:
        """Return the next `count` bytes."""
        if count > self.remaining:
            raise RefusedError("malformed")
        self._position += count
        return self._body[self._position - count : self._position]

    def read_int(self, size: int = 2) -> int:
        """Return the next `size` bytes as a big-endian unsigned integer."""
        return int.from_bytes(self.read_bytes(size))

    def read_binary(self) -> bytes:
        """Return the next field of bytes, which begins with its length in two bytes."""
        return self.read_bytes(self.read_int())

    def read_string(self) -> str:
        """Return the next field as text, which must be UTF-8 with no null character."""
        try:
            text = self.read_binary().decode()
        except UnicodeDecodeError:
            raise RefusedError("malformed") from None
        require_well_formed("\0" not in text)
        return text


def require_well_formed(is_well_formed: object) -> None:
    """Refuse the packet as malformed unless the condition is true."""
    if not is_well_formed:
        raise RefusedError("malformed")


def encode_field(data: bytes) -> bytes:
    """Return the data with its length in two bytes before it."""
    return len(data).to_bytes(2) + data


def encode_packet(first_byte: int, body: bytes) -> bytes:
    """Return a whole packet: its first byte, the encoded length of its body, and the body."""
    head, length = [first_byte], len(body)
    while length > 0x7F:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*head, length]) + body


async def read_body(stream: asyncio.StreamReader, max_bytes: int) -> bytes:
    """Read the length that follows a packet's first byte, and return the packet's body.

    A body of more than `max_bytes` is refused without being read.
    """
    length = 0
    for shift in (0, 7, 14, 21):
        (byte,) = await stream.readexactly(1)
        length |= (byte & 0x7F) << shift
        if length > max_bytes:
            raise RefusedError("oversized")
        if byte < 0x80:
            return await stream.readexactly(length)
    raise RefusedError("malformed")


class Will(NamedTuple):
    """A client's last will, which the broker publishes if the connection is lost."""

    topic: str
    payload: bytes
    retain: bool


class ConnectPacket(NamedTuple):
    """The fields of a CONNECT packet, with which a client logs in."""

    client_id: str
    keep_alive_s: int
    will: Will | None
    username: str
    password: str


def parse_connect(body: bytes) -> ConnectPacket:
    """Return the fields of a CONNECT packet's body, or raise RefusedError if it is malformed."""
    fields = PacketReader(body)
    if (fields.read_string(), fields.read_int(1)) != ("MQTT", 4):
        raise RefusedError("malformed", WRONG_VERSION)
    flags, keep_alive_s, client_id = fields.read_int(1), fields.read_int(), fields.read_string()
    will = (
        Will(fields.read_string(), fields.read_binary(), bool(flags & _WILL_RETAIN))
        if flags & _WILL
        else None
    )
    username = fields.read_string() if flags & _USER else ""
    password = fields.read_binary().decode(errors="replace") if flags & _PASSWORD else ""
    require_well_formed(not fields.remaining and not flags & 1 and flags & _WILL_QOS != _WILL_QOS)
    return ConnectPacket(client_id, keep_alive_s, will, username, password)


def encode_anonymous_connect(client_id: str, will: Will | None) -> bytes:
    """Return a CONNECT packet for a clean session, with no login and no keep-alive."""
    flags, payload = _CLEAN, encode_field(client_id.encode())
    if will:
        flags |= _WILL | _WILL_RETAIN * will.retain
        payload += encode_field(will.topic.encode()) + encode_field(will.payload)
    return encode_packet(CONNECT, encode_field(b"MQTT") + bytes([4, flags, 0, 0]) + payload)


def has_wildcard(text: str) -> bool:
    """Return whether a topic filter contains a wildcard."""
    return "+" in text or "#" in text


def is_within_topic_limits(text: str) -> bool:
    """Return whether a topic or filter is neither empty, too long nor too many levels deep."""
    return 0 < len(text) <= MAX_TOPIC_LENGTH and text.count("/") < MAX_TOPIC_LEVELS


def is_valid_topic(text: str) -> bool:
    """Return whether a client could publish on this topic, whatever its account's rights."""
    return is_within_topic_limits(text) and not has_wildcard(text) and not text.startswith("$")


def filters_overlap(first: str, second: str) -> bool:
    """Return whether some topic matches both filters. A topic is a filter that matches itself."""
    for level, other_level in zip_longest(first.split("/"), second.split("/")):
        if "#" in (level, other_level):
            return True
        if (
            level is None
            or other_level is None
            or (level != other_level and "+" not in (level, other_level))
        ):
            return False
    return True


def matching_filters(topic: str) -> list[str]:
    """Return every filter that matches a topic.

    There are few, so looking each one up is faster than trying every subscription.
    """
    prefixes, multi_level = [""], ["#"]
    for level in topic.split("/"):
        prefixes = [prefix + step for step in (level + "/", "+/") for prefix in prefixes]
        multi_level += [prefix + "#" for prefix in prefixes]
    return multi_level + [prefix[:-1] for prefix in prefixes]
