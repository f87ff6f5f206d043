"""Experiments on the journal over an emulated flash, which test_storage.py runs in MicroPython."""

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


class FakeWorld:
    def __init__(self):
        self.faults, self.us, self.uniform = {}, 0, random.random


def mount(flash):
    if "/f" in [point for _, point in vfs.mount()]:
        vfs.umount("/f")
    vfs.mount(vfs.VfsLfs2(flash.connect(), progsize=256), "/f")
    os.chdir("/f")


def blank_flash(blocks):
    with open(IMAGE, "wb") as file:
        file.write(b"\xff" * blocks * 4096)
    flash = Flash(FakeWorld(), IMAGE, blocks)
    vfs.VfsLfs2.mkfs(flash, progsize=256)
    mount(flash)
    return flash


def deploy(text):
    with open("schema.json.new", "w") as file:
        file.write(text)
    os.rename("schema.json.new", "schema.json")
    return schema_id("schema.json")


def read_all(journal):
    records = []
    while True:
        schema, batch = journal.read(records[-1][0] + 1 if records else 1, 10**6)
        if not batch:
            return records
        assert journal.schema_text(schema) in ("a", "b", "c")
        records += batch


def payload(number):
    return bytes([number]) * 2000


def cuts():
    """Cut the power at each step of appending, acknowledging, rotating and changing the schema."""
    failures = []
    for cut in range(1, 10**5):
        flash = blank_flash(48)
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
        next_seq = journal.next_seq
        journal.append(payload(next_seq))
        expected = [(number, payload(number)) for number in range(journal.oldest_seq, next_seq + 1)]
        is_sound = next_seq - committed in (1, 2) and journal.oldest_seq <= acknowledged + 1
        if (
            not is_sound
            or read_all(journal) != expected
            or not acknowledged <= journal.acked <= committed
        ):
            failures.append(cut)
        flash.close()
    return None


def capacity():
    """Count the days that fit, with random five-digit values and a fault in one variable of 20.

    Each record has 60 variables, and 20 more values at the interval's end.
    """
    blank_flash(512)
    with open("firmware", "wb") as file:
        file.write(bytes(200000))
    journal = Journal(deploy("a"), 10**9)
    while journal.oldest_seq == 1:
        values = [random.randint(-99999, 99999) for _ in range(80)]
        faults = [random.random() < 0.05 for _ in range(60)]
        quality = [150 - 9 * fault for fault in faults] + [4 * fault for fault in faults]
        journal.append(pack([1800000000, 9, 10**7, 900, 0] + values + quality))
    return {"days": (journal.next_seq - 2) / 96}


def damage():
    blank_flash(48)
    schema = deploy("a")
    journal = Journal(schema, 10**6)
    for number in range(1, 7):
        journal.append(bytes([number]) * 89)
    folder = next(name for name in os.listdir() if name.startswith("journal"))
    with open(folder + "/00000001-" + schema + ".seg", "r+b") as file:
        for offset in (201, 550):  # the third frame's length, and the last one's payload
            file.seek(offset)
            file.write(b"\x77")
    journal = Journal(schema, 10**6)
    journal.append(b"after")
    return {"numbers": [number for number, _ in read_all(journal)]}


random.seed(1)
print(json.dumps({"cuts": cuts, "capacity": capacity, "damage": damage}[sys.argv[1]]()))
