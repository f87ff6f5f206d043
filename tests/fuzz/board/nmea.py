"""Fuzzes the NMEA parser with sentences, and the GPS driver with a stream of them."""

from random import choice, randint

from doubles import finish, note, wire
from mutation import corrupt_one, mutate, noise, one_in

from interrow_logger.clock import MAX_TIME, MIN_TIME, Clock
from interrow_logger.device import SensorError
from interrow_logger.drivers.gps import Driver
from interrow_logger.nmea import parse_fix, split_sentence

WORDS = (b"", b",", b".", b"-", b"0", b"6", b"9", b"99", b"$", b"*", b"A", b"V", b"S", b" ", b"_")
DEGREE = 6000000
CLOCK = Clock()
SETTINGS = {"unit": 0, "tx": 0, "rx": 1, "baud": 9600, "slots": [0, 1], "origin": [0, 0, 1, 1]}
GPS = Driver(SETTINGS, None, CLOCK)


def angle(value, width, hemispheres):
    degrees, rest = divmod(abs(value), DEGREE)
    padded = str(10**width + degrees)[1:]
    return f"{padded}{rest // 100000:02}.{rest % 100000:05},{hemispheres[int(value < 0)]}"


def random_fix():
    """Return the body of an RMC sentence from July 2026, and the fix that it holds."""
    north, east = randint(-90 * DEGREE, 90 * DEGREE), randint(-180 * DEGREE, 180 * DEGREE)
    day, second = randint(1, 31), randint(0, 86399)
    clock = f"{second // 3600:02}{second // 60 % 60:02}{second % 60:02}"
    place = angle(north, 2, "NS") + "," + angle(east, 3, "EW")
    body = f"GNRMC,{clock}.00,A,{place},0.02,,{day:02}0726,,,A"
    return body.encode(), (1782777600 + 86400 * day + second, north, east)


def add_checksum(body):
    checksum = 0
    for byte in body:
        checksum ^= byte
    return b"$" + body + f"*{checksum:02X}\r\n".encode()


def mutated(body):
    if one_in(2):
        return mutate(body, WORDS)
    fields = body.split(b",")
    index = randint(0, len(fields) - 1)
    fields[index] = choice((mutate(fields[index], WORDS), choice(WORDS), choice(fields)))
    return b",".join(fields)


def sentences():
    body, truth = random_fix()
    assert parse_fix(split_sentence(add_checksum(body))) == truth
    note(line := corrupt_one(add_checksum(body)))
    fields = split_sentence(line)
    assert not fields or parse_fix(fields) in (None, truth), "a wrong value"
    note(line := noise(80) if one_in(20) else add_checksum(mutated(body)))
    fields = split_sentence(line)
    fix = fields and parse_fix(fields)
    if not fix:
        return "refused"
    assert abs(fix[1]) <= 90 * DEGREE and abs(fix[2]) <= 180 * DEGREE, "no place on Earth"
    assert fields[4] in ("N", "S") and fields[6] in ("E", "W"), "a guessed hemisphere"
    return "accepted"


def stream():
    body, truth = random_fix()
    is_checked = one_in(2)
    line = choice(
        (corrupt_one(add_checksum(body)), add_checksum(body if is_checked else mutated(body)))
    )
    note(line := choice((b"", noise(200), b"$GPGSV," * 99, add_checksum(b"GPGGA,RMC,"))) + line)
    wire.reset(waiting=line)
    wire.pieces, wire.is_echoing = (30, 77, 1024), True
    wire.endless = choice((b"", b"", b"x" * 1024, b"RMC,\n" * 200))
    try:
        finish(GPS.measure(), 1700)
    except SensorError:
        return "refused"
    assert not CLOCK.is_set or MIN_TIME <= CLOCK.now() < MAX_TIME
    if is_checked:
        assert GPS.values == list(truth[1:]) and abs(CLOCK.now() - truth[0]) <= 2, "a wrong value"
    return "accepted"
