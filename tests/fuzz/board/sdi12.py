"""Fuzzes the SDI-12 parsers with replies, alone and through the bus to every driver."""

import re
from random import choice, randint

from doubles import finish, note, wire
from mutation import corrupt_one, mutate, noise, one_in

from interrow_core.sampling import GARBLED, NO_REPLY, SENSOR_ERROR
from interrow_hil.board.checksums import sdi12_crc
from interrow_logger.device import SensorError, load_module
from interrow_logger.sdi12_sensor import parse_timing, parse_values

WORDS = (b"+", b"-", b".", b"0", b"9", b"999", b"+1", b"-9999", b"e", b" ", b"_", b"\r\n", b"\0")
VALUE = re.compile(rb"[+-]([0-9]+\.?[0-9]*|\.[0-9]+)")
DRIVERS = {"acclima": 5, "apogee_si400": 2, "atmos41": 18, "cs655": 6, "sn500": 4, "teros12": 3}
BUS = load_module("drivers.sdi12").Driver({"unit": 0, "tx": 0, "rx": 1, "enable": 2}, None, None)


def random_value():
    if one_in(8):
        return choice((b"-9999", b"+9999999", b"-237.3", b"-9999999", b"+0"))
    digits = str(randint(0, 10 ** randint(1, 7) - 1))
    point = randint(0, len(digits))
    return (choice("+-") + digits[:point] + choice((".", "")) + digits[point:]).encode()


def add_checksum(reply, with_checksum):
    return reply + sdi12_crc("".join(map(chr, reply))).encode() if with_checksum else reply


def parse_by_grammar(text):
    values = []
    while text:
        match = VALUE.match(text)
        if not match or len(match.group(1).replace(b".", b"")) > 9:
            return None
        values.append(float(match.group(0).decode()))
        text = text[len(match.group(0)) :]
    return values


def values():
    reply = b"0" + b"".join([random_value() for _ in range(randint(1, 6))])
    note(corrupted := corrupt_one(add_checksum(reply, True)))
    assert parse_values(corrupted, True) is None, "a wrong value"
    reply = b"0" + (noise(20) if one_in(10) else mutate(reply[1:], WORDS)[:80])
    with_checksum = one_in(2)
    note(reply)
    parsed = parse_values(add_checksum(reply, with_checksum), with_checksum)
    assert parsed == parse_by_grammar(reply[1:]), "a wrong value"
    note(reply := mutate(b"000105", WORDS))
    timing = parse_timing(reply, one_in(2))
    assert timing is None or (0 <= timing[0] <= 999 and 0 <= timing[1] <= 99)
    return "refused" if parsed is None else "accepted"


def make_sensor(driver, command, with_checksum):
    settings = {"address": "0", "crc": with_checksum, "every": 30, "command": command}
    settings.update(slots=[0] * 3, scale=[], offset=[], errors=[], medium="soilless", gain=1.0)
    settings.update(polynomial=[-0.053, 0.0292, -0.00055, 0.0000043])
    if driver == "apogee_si400":
        settings["offset"] = 0.0
    return load_module("drivers." + driver).Driver(settings, BUS, None), DRIVERS.get(driver, 3)


GENERIC = [make_sensor("sdi12_generic", command, True) for command in ("M", "C", "R0")]
SENSORS = GENERIC + [
    make_sensor(driver, "", crc) for driver in sorted(DRIVERS) for crc in (False, True)
]


def sample(sensor):
    yield from sensor.begin() or ()
    yield from sensor.measure()


def bus():
    is_checked = one_in(3)  # no reply has more than one wrong byte, so no value may be wrong
    sensor, count = choice(GENERIC if is_checked else SENSORS)
    texts = [random_value() for _ in range(count)]
    odds, page = choice((1, 1, 2)), 9 if sensor.COMMAND == "R0" else randint(2, 7)

    def answer(command):
        has_checksum = False
        if command[1:2] in b"DR":
            start = page * (command[-2] - 48)
            reply, has_checksum = b"0" + b"".join(texts[start : start + page]), sensor._crc
        else:
            reply = ("0001" + ("{:02}" if command[1:2] == b"C" else "{}").format(count)).encode()
        line = add_checksum(reply, has_checksum) + b"\r\n"
        if one_in(odds):
            if is_checked:
                line = corrupt_one(line)
            elif one_in(2):
                line = add_checksum(mutate(reply, WORDS), has_checksum) + b"\r\n"
            else:
                line = choice((mutate(line, WORDS), noise(100), b"", b"0\r\n"))
        note((command, line))
        return line

    wire.reset(answer)
    if not is_checked and one_in(20):
        wire.endless = choice((b"0+1", b"0\r\n", b"\0" * 200))
    try:
        finish(sample(sensor), 300000)
    except SensorError as error:
        assert error.args[0] in (GARBLED, NO_REPLY, SENSOR_ERROR)
        return "refused"
    assert all(isinstance(value, float) for value in sensor.values)
    assert not is_checked or sensor.values == parse_by_grammar(b"".join(texts)), "a wrong value"
    return "accepted"
