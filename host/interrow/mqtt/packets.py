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

Reason = Literal["login", "topic", "oversized", "too_frequent", "malformed"]


class RefusedError(Exception):
    """Ends the connection, after a CONNACK if there is a code for one."""

    def __init__(self, reason: Reason, code: int | None = None) -> None:
        self.reason, self.code = reason, code


class Fields:
    """A packet's body, taken from the front."""

    def __init__(self, body: bytes) -> None:
        self._body, self._at = body, 0

    @property
    def left(self) -> int:
        return len(self._body) - self._at

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise RefusedError("malformed")
        self._at += count
        return self._body[self._at - count : self._at]

    def number(self, size: int = 2) -> int:
        return int.from_bytes(self.take(size))

    def data(self) -> bytes:
        return self.take(self.number())

    def text(self) -> str:
        try:
            text = self.data().decode()
        except UnicodeDecodeError:
            raise RefusedError("malformed") from None
        require("\0" not in text)
        return text


def require(is_well_formed: object) -> None:
    if not is_well_formed:
        raise RefusedError("malformed")


def field(data: bytes) -> bytes:
    return len(data).to_bytes(2) + data


def packet(first: int, body: bytes) -> bytes:
    head, length = [first], len(body)
    while length > 0x7F:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*head, length]) + body


async def read_body(stream: asyncio.StreamReader, largest: int) -> bytes:
    """What follows a packet's first byte. One that is too large is refused unread."""
    length = 0
    for shift in (0, 7, 14, 21):
        (byte,) = await stream.readexactly(1)
        length |= (byte & 0x7F) << shift
        if length > largest:
            raise RefusedError("oversized")
        if byte < 0x80:
            return await stream.readexactly(length)
    raise RefusedError("malformed")


class Will(NamedTuple):
    topic: str
    payload: bytes
    retain: bool


class Hello(NamedTuple):
    """A CONNECT."""

    client: str
    keep_alive_s: int
    will: Will | None
    name: str
    password: str


def parse_hello(body: bytes) -> Hello:
    fields = Fields(body)
    if (fields.text(), fields.number(1)) != ("MQTT", 4):
        raise RefusedError("malformed", WRONG_VERSION)
    flags, keep_alive_s, client = fields.number(1), fields.number(), fields.text()
    will = Will(fields.text(), fields.data(), bool(flags & _WILL_RETAIN)) if flags & _WILL else None
    name = fields.text() if flags & _USER else ""
    password = fields.data().decode(errors="replace") if flags & _PASSWORD else ""
    require(not fields.left and not flags & 1 and flags & _WILL_QOS != _WILL_QOS)
    return Hello(client, keep_alive_s, will, name, password)


def plain_hello(client: str, will: Will | None) -> bytes:
    """A CONNECT for a clean session, with no login and no keep-alive."""
    flags, rest = _CLEAN, field(client.encode())
    if will:
        flags |= _WILL | _WILL_RETAIN * will.retain
        rest += field(will.topic.encode()) + field(will.payload)
    return packet(CONNECT, field(b"MQTT") + bytes([4, flags, 0, 0]) + rest)


LONGEST_TOPIC, MOST_LEVELS = 256, 8


def has_wildcard(text: str) -> bool:
    return "+" in text or "#" in text


def is_within_limits(text: str) -> bool:
    return 0 < len(text) <= LONGEST_TOPIC and text.count("/") < MOST_LEVELS


def is_topic(text: str) -> bool:
    return is_within_limits(text) and not has_wildcard(text) and not text.startswith("$")


def overlap(first: str, second: str) -> bool:
    """Whether some topic matches both filters. A topic is a filter that matches only itself."""
    for one, other in zip_longest(first.split("/"), second.split("/")):
        if "#" in (one, other):
            return True
        if one is None or other is None or (one != other and "+" not in (one, other)):
            return False
    return True


def filters_matching(topic: str) -> list[str]:
    """All of them. They are few, so looking each up beats trying every subscription."""
    stems, found = [""], ["#"]
    for level in topic.split("/"):
        stems = [stem + step for step in (level + "/", "+/") for stem in stems]
        found += [stem + "#" for stem in stems]
    return found + [stem[:-1] for stem in stems]
