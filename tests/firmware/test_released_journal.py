"""Tests that this release reads every record of a released journal.

Never regenerate the files in tests/released: a new format gets a new folder.
"""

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
from tests.hil.test_serial_tools import offline_site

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
    """Return the state file in a copy of the flash, to which a third schema has been deployed."""
    monkeypatch.chdir(shutil.copytree(FLASH, tmp_path / "flash"))
    (tmp_path / "flash/schema.json").write_text('{"columns":["TA"],"digits":[1]}')
    return tmp_path / f"flash/journal1-{IDENTITY}/state"


def open_journal():
    return Journal(schema_id("schema.json"), 10**6)


def records_in(journal):
    records, last = [], 0
    while last < journal.next_seq - 1:
        text, _, last = BatchEncoder().encode(journal, last + 1, 0)
        batch = json.loads(text)
        assert (batch["journal"], batch["lost"]) == (IDENTITY, [])
        records += [tuple(record[name] for name in FIELDS) for record in batch["records"]]
    return records


def test_the_firmware_reads_the_released_journal_and_appends_to_it(state):
    journal = open_journal()
    assert (journal.oldest_seq, journal.acked, journal.state["boot"]) == (1, 2, 4)
    assert journal.state["resets"] == {"power": 3, "console": 1}
    journal.append(pack([1784538900, 5, 300, 300, 1, 181]))
    journal.acknowledge(3)
    assert records_in(open_journal()) == [*RECORDS, (7, 1784538900, 5, 300, 300, 1, [18.1])]


def test_a_state_from_before_the_checksum_is_trusted(state):
    saved = json.loads(state.read_text())
    del saved["crc"]
    state.write_text(json.dumps(saved))
    assert records_in(open_journal()) == RECORDS


def test_no_flipped_bit_of_the_state_gives_a_record_a_wrong_time(state):
    intact, undated = state.read_bytes(), [*RECORDS[:4], (5, None, *RECORDS[4][2:]), RECORDS[5]]
    for bit in range(8 * len(intact)):
        state.write_bytes((int.from_bytes(intact) ^ 1 << bit).to_bytes(len(intact)))
        assert records_in(open_journal()) in (RECORDS, undated), state.read_bytes()


def test_a_board_with_the_released_journal_is_deployed_to_and_pulled(tmp_path, real_interpreter):
    site = offline_site(tmp_path, SMALL)
    signals = simulate_field(site, int(time.time()), HOUR, 3)
    board = VirtualBoard(plan_logger(site, site.logger[0]), signals, tmp_path / "board", HOUR)
    files = {path.relative_to(FLASH).as_posix(): path.read_bytes() for path in FLASH.glob("*/*")}
    files["lib/interrow_logger/link/uplink.mpy"] = b"a module that has since been renamed"
    with board.on_serial_port(60) as port:
        with open_board(port) as blank:
            make_folders(blank, files)
            for path, content in files.items():
                copy_to_board(blank, path, content)
        for arguments in (["deploy", "site.toml"], ["pull", "--store", "s.sqlite"]):
            process = interrow("logger", *arguments, "--port", port, cwd=tmp_path)
            assert process.returncode == 0, process.stderr
        with open_board(port) as deployed:
            modules = deployed.run("import os\nprint(os.listdir('lib/interrow_logger'))")
    assert b"'boot.mpy'" in modules
    assert b"'link'" not in modules
    with closing(sqlite3.connect(tmp_path / "s.sqlite")) as store:
        query = "SELECT seq, time, boot, uptime, seconds, flags, readings FROM records ORDER BY seq"
        rows = store.execute(query).fetchall()
    assert [(*row[:-1], json.loads(row[-1])) for row in rows[:6]] == RECORDS
