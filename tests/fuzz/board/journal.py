# ruff: noqa: PTH102, PTH104, PTH107, PTH123, PTH208, RUF005
"""Fuzzes frames, and whole journals on littlefs that a logger finds damaged when it starts."""

import hashlib
import io
import json
import os
from errno import EIO
from random import choice, getrandbits, randint

from doubles import Flash, Hang, note, to_host
from mutation import corrupt_one, mutate, mutate_json, noise, one_in

from interrow_logger.recorder import Recorder
from interrow_logger.storage import journal, records
from interrow_logger.storage.batches import BatchEncoder
from interrow_logger.storage.frames import make_frame, pack, read_frames, unpack

OLD = '{"format":1,"interval":60,"columns":["TA","TA_N"],"digits":[2,0]}'
NEW = '{"format":1,"interval":60,"columns":["TA","RH","TA_N"],"digits":[2,1,0]}'
WORDS = (b"\0", b"\1", b"\xa5", b"\xa5\0\x10", b"\x80", b"\xff\x3f", b"\xfe\xff\xff\xff\x7f")
NAME_WORDS = (b"0", b"1", b"f", b"F", b"-", b"+", b" ", b"_", b"0x", b'"', b"\\", b".seg")
STATE = [
    ("acked", 0),
    ("boot", 1),
    ("dropped", 0),
    ("resets", {"power": 1}),
    ("starts", [[1, 1782928800]]),
]
flash = None
unreadable = []


def failing_open(path, mode="r"):
    if mode != "ab" and path in unreadable:
        raise OSError(EIO)
    return open(path, mode)


journal.open = failing_open
journal.random_id = records.random_id = lambda: f"{getrandbits(24):06x}{getrandbits(24):06x}"


def read(path):
    with open(path, "rb") as file:
        return file.read()


def write(path, data):
    with open(path, "wb") as file:
        file.write(data)


def id_of(schema):
    return hashlib.sha256(schema.encode()).digest().hex()[:12]


def deploy(schema):
    write("schema.json", schema.encode())
    return id_of(schema)


def random_values(count):
    return [choice((None, 0, 0, randint(-(10**9), 10**9), randint(-99, 99))) for _ in range(count)]


def frames():
    payloads = [pack(random_values(randint(5, 12))) for _ in range(4)]
    intact = b"".join([make_frame(number, payload) for number, payload in enumerate(payloads)])
    is_single = one_in(2)
    note(damaged := corrupt_one(intact) if is_single else mutate(intact, WORDS))
    recovered = [frame[:2] for frame in read_frames(io.BytesIO(damaged))]
    assert all(frame in list(enumerate(payloads)) for frame in recovered), "a wrong value"
    assert not is_single or len(recovered) == 3
    note(payload := noise(30) if one_in(10) else mutate(payloads[0], WORDS))
    try:
        record = unpack(payload, 400)
    except ValueError:
        return "refused"
    assert unpack(pack(record)) == record
    return "accepted"


def record_for(number, schema, boot):
    """Return a record whose values follow from its uptime, so that a wrong one shows."""
    time = None if number % 5 == 0 else 1782928800 + 60 * number
    return [time, boot, 60 * number, 60, 0] + [100 * number, None, 7][: 2 if schema == OLD else 3]


def make_journal():
    """Write a journal in format 1 with four short segments, and return its folder."""
    folder = journal.PREFIX + journal.random_id() + "/"
    os.mkdir(folder[:-1])
    for first, schema in ((1, OLD), (5, OLD), (9, choice((OLD, NEW))), (13, choice((OLD, NEW)))):
        content = [
            make_frame(number, pack(record_for(number, schema, 1)))
            for number in range(first, first + 4)
        ]
        write(f"{folder}{first:08x}-{id_of(schema)}.seg", b"".join(content))
        write(folder + id_of(schema) + ".json", schema.encode())
    write(folder + "state", json.dumps(dict(STATE)).encode())
    return folder


def forged(content):
    """Return a segment in which one frame is changed, but has a correct checksum."""
    entries = [frame[:2] for frame in read_frames(io.BytesIO(content))] or [(1, pack([0] * 7))]
    index = choice((-1, randint(0, len(entries) - 1)))
    number, payload = entries[index]
    edit = randint(0, 2)
    if edit == 0:
        number = choice((0, 1, number - 1, number + 1, number + 5, 2**32 - 1, getrandbits(30)))
    elif edit == 1:
        payload = mutate(payload, WORDS)
    else:
        record = record_for(1, choice((OLD, NEW)), 1)
        record[randint(0, 4)] = choice((None, -1, 0, 2**32 - 1, 2**32, 4102444800))
        payload = pack(record)
    entries[index] = number, payload
    return b"".join([make_frame(*frame) for frame in entries])


def renamed(name):
    if one_in(3):
        return choice(("00000000", "00000003", "0000000d", "00001000", "ffffffff")) + name[8:]
    text = mutate(name.encode(), NAME_WORDS)[:60]
    return "x" * (len(text) < 3) + "".join(
        [chr(byte) for byte in text if 32 <= byte < 127 and byte != 47]
    )


def damage(folder):
    """Damage the journal in one way, and return that way's name."""
    names = sorted(os.listdir(folder[:-1]))
    segments = [folder + file for file in names if file.endswith(".seg")]
    segment = choice(segments + segments[-1:])
    harm = choice(
        (
            "byte",
            "bytes",
            "stale",
            "forged",
            "forged",
            "state",
            "state",
            "schema",
            "name",
            "gone",
            "unreadable",
        )
    )
    if harm == "byte":
        write(segment, corrupt_one(read(segment) or b"\0"))
    elif harm == "bytes":
        filled = choice((b"\xff", b"\0", b"\xa5", b"\xa5\0\x10")) * choice((0, 9, 1400))
        write(
            segment,
            choice((mutate(read(segment), WORDS), noise(200), read(segment) + filled, filled)),
        )
    elif harm == "stale":  # littlefs has no checksum on a file's blocks
        write(segment, choice((b"", read(segment))) + read(choice(segments)))
    elif harm == "forged":
        write(segment, forged(read(segment)))
    elif harm == "state":
        write(folder + "state", mutate_json([(name, json.dumps(value)) for name, value in STATE]))
    elif harm == "schema":
        write(folder + id_of(OLD) + ".json", mutate(OLD.encode(), NAME_WORDS))
    elif harm == "name":
        name = choice(names)
        try:
            os.rename(folder + name, folder + renamed(name))
        except OSError:
            return "nothing"
    elif harm == "gone":
        os.remove(folder + choice(names))
    else:
        unreadable.extend(segments[randint(0, 1) : choice((-1, -1, 9))])
    return harm


def start(schema):
    """Do what the station does with its journal at every start, and return the store."""
    store = records.RecordStore(schema, choice((49152, 10**6)))
    store.count_boot("power")
    last = store.last()
    if last:
        Recorder({"results": [], "carried": ["TA"]}, []).resume(*last)
    return store


def deliver(store, received):
    """Send what can be sent now, as the uplink does, to a host that takes it all."""
    batches = BatchEncoder()
    for source in store.journals():
        while source.acked < source.next_seq - 1:
            try:
                text, schema, last = batches.encode(source, source.acked + 1, 0)
                to_host("schema/" + schema, source.schema_text(schema))
            except (OSError, ValueError):
                return
            to_host("records", text)
            assert source.acked < last < source.next_seq, "no progress"
            received.extend(json.loads(text)["records"])
            source.acknowledge(last)


def journals():
    global flash
    flash = flash or Flash()
    flash.wipe()
    unreadable.clear()
    schema, folder = deploy(NEW), make_journal()
    note(harms := [damage(folder) for _ in range(choice((1, 1, 2, 3)))])
    if one_in(20):
        harms.append("name")
        os.rename(folder[:-1], journal.PREFIX + renamed(folder[len(journal.PREFIX) : -1]))
    start(schema)
    store, received, made = start(schema), [], 0
    assert store.flash or unreadable, "the flash is given up"
    if store.flash:
        to_host("status", json.dumps({"online": True, "resets": store.flash.state["resets"]}))
    while made < 2 or store.backlog():
        if made == 15:
            raise Hang("delivery")
        store.append(record_for(101 + made, NEW, store.boot))
        made += 1
        deliver(store, received)
    assert store.dropped() >= 0
    uptimes = [record["uptime"] // 60 for record in received]
    assert uptimes[-made:] == list(range(101, 101 + made)), "a new record is lost"
    if "forged" not in harms:
        assert all(record["values"][0] * 60 == record["uptime"] for record in received), (
            "a wrong value"
        )
    if harms == ["byte"] and not store.dropped():
        assert len(received) == 15 + made
    # Accepted, if every record came through the damage.
    return "accepted" if len(received) == 16 + made else "refused"
