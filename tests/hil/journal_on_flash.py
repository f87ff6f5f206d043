"""Run by MicroPython, for test_storage.py."""

import json
import os
import random
import sys

import vfs

from interrow_hil.board.flash import Flash
from interrow_hil.board.world import BoardStop
from interrow_logger.storage.files import schema_id
from interrow_logger.storage.frames import pack
from interrow_logger.storage.journal import Journal

IMAGE = os.getcwd() + "/flash.bin"


class World:
    def __init__(self):
        self.faults, self.us, self.uniform = {}, 0, random.random


def mount(flash):
    if "/f" in [point for _, point in vfs.mount()]:
        vfs.umount("/f")
    vfs.mount(vfs.VfsLfs2(flash.connect(), progsize=256), "/f")
    os.chdir("/f")


def blank(blocks):
    with open(IMAGE, "wb") as file:
        file.write(b"\xff" * blocks * 4096)
    flash = Flash(World(), IMAGE, blocks)
    vfs.VfsLfs2.mkfs(flash, progsize=256)
    mount(flash)
    return flash


def deploy(text):
    with open("schema.json.new", "w") as file:
        file.write(text)
    os.rename("schema.json.new", "schema.json")
    return schema_id("schema.json")


def everything(journal):
    found = []
    while True:
        schema, more = journal.read(found[-1][0] + 1 if found else 1, 10**6)
        if not more:
            return found
        assert journal.schema_text(schema) in ("a", "b", "c")
        found += more


def payload(number):
    return bytes([number]) * 2000


def cuts():
    """Appends, acknowledgements, rotation, dropping and a new schema, cut at each step in turn."""
    failures = []
    for cut in range(1, 10**5):
        flash = blank(48)
        flash.cut_at = flash.operations + cut
        committed = acknowledged = 0
        try:
            for schema in ("a", "b"):
                journal = Journal(deploy(schema), 49152)
                for _ in range(14):
                    journal.append(payload(committed + 1))
                    committed += 1
                    if committed % 3 == 0:
                        journal.acknowledge(committed)
                        acknowledged = committed
            return {"cuts": cut - 1, "failures": failures, "oldest": journal.oldest_seq}
        except BoardStop:
            pass
        mount(flash)
        journal = Journal(deploy("c"), 10**6)
        following = journal.next_seq
        journal.append(payload(following))
        expected = [
            (number, payload(number)) for number in range(journal.oldest_seq, following + 1)
        ]
        sound = following - committed in (1, 2) and journal.oldest_seq <= acknowledged + 1
        if (
            not sound
            or everything(journal) != expected
            or not acknowledged <= journal.acked <= committed
        ):
            failures.append(cut)
        flash.close()
    return None


def capacity():
    """Random values of five digits, 20 more at interval ends, and a fault in one variable of 20."""
    blank(512)
    with open("firmware", "wb") as file:
        file.write(bytes(200000))
    journal = Journal(deploy("a"), 10**9)
    while journal.oldest_seq == 1:
        values = [random.randint(-99999, 99999) for _ in range(80)]
        faults = [random.random() < 0.05 for _ in range(60)]
        quality = [150 - 9 * it for it in faults] + [4 * it for it in faults]
        journal.append(pack([1800000000, 9, 10**7, 900, 0] + values + quality))
    return {"days": (journal.next_seq - 2) / 96}


def damage():
    blank(48)
    schema = deploy("a")
    journal = Journal(schema, 10**6)
    for number in range(1, 7):
        journal.append(bytes([number]) * 89)
    folder = next(name for name in os.listdir() if name.startswith("journal"))
    with open(folder + "/00000001-" + schema + ".seg", "r+b") as file:
        for place in (201, 550):  # the third frame's length, and the last one's payload
            file.seek(place)
            file.write(b"\x77")
    journal = Journal(schema, 10**6)
    journal.append(b"after")
    return {"numbers": [number for number, _ in everything(journal)]}


random.seed(1)
print(json.dumps({"cuts": cuts, "capacity": capacity, "damage": damage}[sys.argv[1]]()))
