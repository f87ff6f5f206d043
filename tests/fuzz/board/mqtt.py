"""Fuzzes the MQTT client with a broker's packets, through the real connection class."""

import struct
from random import choice, randint

from doubles import finish, note, wire
from mutation import mutate, noise, one_in

from interrow_logger.telemetry.connection import Connection
from interrow_logger.telemetry.mqtt import TIMEOUT_MS, Client

WORDS = (b"\0", b"\2", b"\x30", b"\x32", b"\x7f", b"\x80", b"\xff\xff", b"\xff\xff\xff\x7f")
delivered = []


def deliver(*message):
    assert len(message[0]) + len(message[1]) <= 512
    if len(delivered) < 20:
        delivered.append(message)


CLIENT = Client(Connection(), deliver)


def packet(first, body):
    length, rest = b"", len(body)
    while rest > 127:
        length, rest = length + bytes([rest % 128 + 128]), rest // 128
    return bytes([first]) + length + bytes([rest]) + body


def publication(topic, payload, first=0x30):
    return first, struct.pack(">H", len(topic)) + topic + (b"\0\7" if first & 6 else b"") + payload


def parts_of(sent):
    """Return the type and id of a packet from the logger, and a message's topic and payload."""
    start = 2
    while sent[start - 1] > 127:
        start += 1
    packet_type, body = sent[0] >> 4, sent[start:]
    assert packet(sent[0], body) == sent and (packet_type != 4 or len(body) == 2), (
        "sent a bad packet"
    )
    if packet_type != 3:
        return packet_type, body[:2], b"", b""
    end = 2 + struct.unpack(">H", body)[0]
    return packet_type, body[end : end + 2], body[2:end], body[end + 2 :]


def receipt(packet_type, number):
    """Return the first byte and body of a correct broker's answer, or None if it gives none."""
    answers = {1: (0x20, b"\0\0"), 3: (0x40, number), 8: (0x90, number + b"\0"), 12: (0xD0, b"")}
    return answers.get(packet_type)


def session():
    yield from CLIENT.connect("logger", ("status", "{}"), "", "")
    yield from CLIENT.subscribe("ack")
    yield from CLIENT.publish("records", "{}")
    yield from CLIENT.ping()
    yield from CLIENT.receive_nowait() or ()


def packets():
    is_valid, expected = one_in(4), []

    def framed(first, body):
        if is_valid or not one_in(5):
            return packet(first, body)
        reframed = packet(choice((first, first, randint(0, 255))), mutate(body, WORDS))
        return choice((reframed, reframed, mutate(packet(first, body), WORDS), noise(9)))

    def answer(sent):
        reply = receipt(*parts_of(sent)[:2])
        if not reply:
            return b""
        stream = b""
        for _ in range(randint(0, 2)):
            topic, payload = noise(9), noise(9) + b"x" * choice((0, 0, 0, 120, 495, 2000))
            first, body = publication(topic, payload, choice((0x30, 0x31, 0x32)))
            stream += framed(first, body)
            if len(body) <= 512:
                expected.append((topic, payload, first == 0x31))
        note(stream := stream + framed(*reply))
        if not is_valid and one_in(40):
            wire.closes = one_in(2)
            wire.endless = b"" if wire.closes else choice((b"\x30\xff\xff\xff\x7f" * 200, b"\xff"))
        return stream

    wire.reset(answer)
    wire.pieces = choice((wire.pieces, (600,)))
    try:
        finish(session(), 5 * TIMEOUT_MS)
        assert not is_valid or delivered == expected, "a wrong value"
    except OSError:
        assert not is_valid
        return "refused"
    finally:
        delivered.clear()
        wire.reset()
    return "accepted"
