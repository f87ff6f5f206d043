"""Every release must read this flash whole. Never remake it: a new format gets a new folder."""

import json
import shutil
import sqlite3
import time
from contextlib import closing

import pytest

from interrow.deploy.install import copy_to_board, make_folders
from interrow.deploy.plan import plan_logger
from interrow.deploy.port import open_board
from interrow_hil.field.signals import simulate_field
from interrow_hil.virtual_board import VirtualBoard
from interrow_logger.storage.batches import BatchEncoder
from interrow_logger.storage.files import schema_id
from interrow_logger.storage.frames import pack
from interrow_logger.storage.journal import Journal
from tests.conftest import ROOT, interrow
from tests.hil.rig import HOUR, SMALL
from tests.hil.test_serial_tools import site_of

FLASH = ROOT / "tests/released/flash-1"
IDENTITY = "fde9e4d11278"
FIELDS = ("seq", "time", "boot", "uptime", "seconds", "flags", "values")
# Two schemas. Boots 2 and 3 had no clock, and a visit dated the start of boot 3.
RECORDS = [
    (1, 1784529000, 1, 897, 897, 0, [21.33, 150, 0]),
    (2, 1784529900, 1, 1797, 900, 0, [-0.05, 149, 1]),
    (3, 1784530800, 1, 2697, 900, 0, [None, 0, 1]),
    (4, None, 2, 900, 900, 4, [19.5, 0, -42.75, 150, 150, 150, 0, 0, 0]),
    (5, 1784536200, 3, 900, 900, 4, [19, 0.2, -40, 150, 150, 150, 0, 0, 0]),
    (6, 1784538000, 4, 600, 600, 1, [18.75, 12.4, None, 100, 100, 0, 0, 0, 2]),
]


@pytest.fixture
def state(tmp_path, monkeypatch):
    """The state file of a copy of the flash, on which a third schema has been deployed."""
    monkeypatch.chdir(shutil.copytree(FLASH, tmp_path / "flash"))
    (tmp_path / "flash/schema.json").write_text('{"columns":["TA"],"digits":[1]}')
    return tmp_path / f"flash/journal1-{IDENTITY}/state"


def opened():
    return Journal(schema_id("schema.json"), 10**6)


def records_in(journal):
    found, last = [], 0
    while last < journal.next_seq - 1:
        text, _, last = BatchEncoder().encode(journal, last + 1, 0)
        batch = json.loads(text)
        assert (batch["journal"], batch["lost"]) == (IDENTITY, [])
        found += [tuple(it[name] for name in FIELDS) for it in batch["records"]]
    return found


def test_the_firmware_reads_it_whole_and_goes_on(state):
    journal = opened()
    assert (journal.oldest_seq, journal.acked, journal.state["boot"]) == (1, 2, 4)
    assert journal.state["resets"] == {"power": 3, "console": 1}
    journal.append(pack([1784538900, 5, 300, 300, 1, 181]))
    journal.acknowledge(3)
    assert records_in(opened()) == [*RECORDS, (7, 1784538900, 5, 300, 300, 1, [18.1])]


def test_a_state_from_before_the_checksum_is_believed(state):
    saved = json.loads(state.read_text())
    del saved["crc"]
    state.write_text(json.dumps(saved))
    assert records_in(opened()) == RECORDS


def test_no_flipped_bit_of_the_state_gives_a_record_a_wrong_time(state):
    sound, undated = state.read_bytes(), [*RECORDS[:4], (5, None, *RECORDS[4][2:]), RECORDS[5]]
    for bit in range(8 * len(sound)):
        state.write_bytes((int.from_bytes(sound) ^ 1 << bit).to_bytes(len(sound)))
        assert records_in(opened()) in (RECORDS, undated), state.read_bytes()


def test_a_board_that_holds_it_is_deployed_to_and_pulled(tmp_path, real_interpreter):
    site = site_of(tmp_path, SMALL)
    signals = simulate_field(site, int(time.time()), HOUR, 3)
    board = VirtualBoard(plan_logger(site, site.logger[0]), signals, tmp_path / "board", HOUR)
    files = {it.relative_to(FLASH).as_posix(): it.read_bytes() for it in FLASH.glob("*/*")}
    with board.on_serial_port(60) as port:
        with open_board(port) as blank:
            make_folders(blank, files)
            for path, content in files.items():
                copy_to_board(blank, path, content)
        for arguments in (["deploy", "site.toml"], ["pull", "--store", "s.sqlite"]):
            done = interrow("logger", *arguments, "--port", port, cwd=tmp_path)
            assert done.returncode == 0, done.stderr
    with closing(sqlite3.connect(tmp_path / "s.sqlite")) as store:
        query = "SELECT seq, time, boot, uptime, seconds, flags, readings FROM records ORDER BY seq"
        rows = store.execute(query).fetchall()
    assert [(*it[:-1], json.loads(it[-1])) for it in rows[:6]] == RECORDS
