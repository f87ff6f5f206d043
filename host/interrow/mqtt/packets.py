"""As much of MQTT 3.1.1's wire format as it takes to judge a packet before amqtt reads it.

Topics and topic filters (MQTT 3.1.1, section 4.7).
"""

import asyncio
from itertools import zip_longest
from typing import Literal, NamedTuple

CONNECT, CONNACK, PUBLISH, SUBSCRIBE, UNSUBSCRIBE = 0x10, 0x20, 0x30, 0x82, 0xA2
PINGREQ, DISCONNECT = 0xC0, 0xE0
WRONG_VERSION, UNAVAILABLE, NOT_AUTHORIZED = 1, 3, 5
_USER, _PASSWORD, _WILL_RETAIN, _WILL_QOS, _WILL, _CLEAN = 0x80, 0x40, 0x20, 0x18, 0x04, 0x02

RefusalReason = Literal["login", "topic", "oversized", "too_frequent", "malformed"]


class RefusedError(Exception):
    """Ends the connection, after a CONNACK if there is a code for one."""

    def __init__(self, reason: RefusalReason, code: int | None = None) -> None:
        self.reason, self.code = reason, code


class PacketReader:
    """A packet's body, taken from the front."""

    def __init__(self, body: bytes) -> None:
        self._body, self._at = body, 0

    @property
    def remaining(self) -> int:
        return len(self._body) - self._at

    def read_bytes(self, count: int) -> bytes:
        if count > self.remaining:
            raise RefusedError("malformed")
        self._at += count
        return self._body[self._at - count : self._at]

    def read_int(self, size: int = 2) -> int:
        return int.from_bytes(self.read_bytes(size))

    def read_binary(self) -> bytes:
        return self.read_bytes(self.read_int())

    def read_string(self) -> str:
        try:
            text = self.read_binary().decode()
        except UnicodeDecodeError:
            raise RefusedError("malformed") from None
        require_well_formed("\0" not in text)
        return text


def require_well_formed(is_well_formed: object) -> None:
    if not is_well_formed:
        raise RefusedError("malformed")


def encode_field(data: bytes) -> bytes:
    return len(data).to_bytes(2) + data


def encode_packet(first_byte: int, body: bytes) -> bytes:
    head, length = [first_byte], len(body)
    while length > 0x7F:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*head, length]) + body


async def read_body(stream: asyncio.StreamReader, max_bytes: int) -> bytes:
    """What follows a packet's first byte. One that is too large is refused unread."""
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
    topic: str
    payload: bytes
    retain: bool


class ConnectPacket(NamedTuple):
    """A CONNECT."""

    client_id: str
    keep_alive_s: int
    will: Will | None
    username: str
    password: str


def parse_connect(body: bytes) -> ConnectPacket:
    fields = PacketReader(body)
    if (fields.read_string(), fields.read_int(1)) != ("MQTT", 4):
        raise RefusedError("malformed", WRONG_VERSION)
    flags, keep_alive_s, client = fields.read_int(1), fields.read_int(), fields.read_string()
    will = (
        Will(fields.read_string(), fields.read_binary(), bool(flags & _WILL_RETAIN))
        if flags & _WILL
        else None
    )
    name = fields.read_string() if flags & _USER else ""
    password = fields.read_binary().decode(errors="replace") if flags & _PASSWORD else ""
    require_well_formed(not fields.remaining and not flags & 1 and flags & _WILL_QOS != _WILL_QOS)
    return ConnectPacket(client, keep_alive_s, will, name, password)


def encode_anonymous_connect(client_id: str, will: Will | None) -> bytes:
    """A CONNECT for a clean session, with no login and no keep-alive."""
    flags, rest = _CLEAN, encode_field(client_id.encode())
    if will:
        flags |= _WILL | _WILL_RETAIN * will.retain
        rest += encode_field(will.topic.encode()) + encode_field(will.payload)
    return encode_packet(CONNECT, encode_field(b"MQTT") + bytes([4, flags, 0, 0]) + rest)


MAX_TOPIC_LENGTH, MAX_TOPIC_LEVELS = 256, 8


def has_wildcard(text: str) -> bool:
    return "+" in text or "#" in text


def is_within_topic_limits(text: str) -> bool:
    return 0 < len(text) <= MAX_TOPIC_LENGTH and text.count("/") < MAX_TOPIC_LEVELS


def is_valid_topic(text: str) -> bool:
    return is_within_topic_limits(text) and not has_wildcard(text) and not text.startswith("$")


def filters_overlap(first: str, second: str) -> bool:
    """Whether some topic matches both filters. A topic is a filter that matches only itself."""
    for one, other in zip_longest(first.split("/"), second.split("/")):
        if "#" in (one, other):
            return True
        if one is None or other is None or (one != other and "+" not in (one, other)):
            return False
    return True


def matching_filters(topic: str) -> list[str]:
    """All of them. They are few, so looking each up beats trying every subscription."""
    stems, found = [""], ["#"]
    for level in topic.split("/"):
        stems = [stem + step for step in (level + "/", "+/") for stem in stems]
        found += [stem + "#" for stem in stems]
    return found + [stem[:-1] for stem in stems]
