"""Fuzzes the DNS client with a name server's replies."""

import struct
from random import choice, getrandbits, randint

from doubles import finish, note, wire
from mutation import mutate, noise, one_in

from interrow_logger.telemetry import dns

WORDS = (b"\0", b"\1", b"\4", b"\x3f", b"\xc0", b"\xc0\x0c", b"\xff", b"\xff\xff", b"\0\1")
NAMES = (b"\xc0\x0c", b"\6broker\4test\0", b"\1a\xc0\x13", b"\0")


class SeededOs:
    def urandom(count):  # noqa: N805
        return bytes([getrandbits(8) for _ in range(count)])


dns.os = SeededOs


def record(record_type, data):
    return choice(NAMES) + struct.pack(">HHIH", record_type, 1, 60, len(data)) + data


def replies():
    address, is_valid = SeededOs.urandom(4), one_in(5)
    sent = []

    def answer(query):
        others = [record(choice((5, 16, 28)), noise(16)) for _ in range(randint(0, 3))]
        head = query[:2] + struct.pack(">5H", 0x8180, 1, len(others) + 1, 0, 0)
        reply = head + query[12:] + b"".join(others) + record(1, address)
        if not is_valid:
            reply = (
                head[:7] + b"\xff" + query[8:] + noise(200) if one_in(8) else mutate(reply, WORDS)
            )
        note(reply)
        sent.append(reply)
        return reply

    wire.reset(answer)
    try:
        resolved = finish(dns.resolve("broker.test", "127.0.0.1"), 6000)
    except OSError:
        assert not is_valid
        return "refused"

    octets = bytes([int(part) for part in resolved.split(".")])
    assert octets == address if is_valid else b"\0\4" + octets in sent[0], "a wrong value"
    return "accepted"
