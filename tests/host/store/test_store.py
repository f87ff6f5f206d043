"""Tests of storing loggers' messages, acknowledging them, and migrating older stores."""

import json
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import interrow
from interrow.protocol import schema_id
from interrow.store import formats
from interrow.store.database import LoggerName, Store
from interrow.store.queries import schema_ids_by_logger
from interrow.store.receiver import Receiver
from interrow.store.snapshot import open_snapshot
from tests.conftest import ROOT
from tests.host.support.tables import site_with

SENDER = LoggerName("north", "a")
NOON = 1782928800  # 2026-07-01 12:00, at UTC-6


def schema_text(*columns):
    return json.dumps(
        {"format": 1, "interval": 900, "columns": columns, "digits": [2] * len(columns)}
    )


class Host:
    """A store and its receiver, to which a test sends numbered records."""

    def __init__(self, path, now=NOON):
        self.store = Store(path)
        self.receiver = Receiver(self.store, lambda: now)

    def send(self, numbers, columns=("TA",), announce=True, sender=SENDER, record=(), **batch):
        """Send the records with these numbers, and return the number that is acknowledged."""
        schema = schema_text(*columns)
        if announce:
            self.receiver.receive(sender, f"schema/{schema_id(schema)}", schema.encode())
        records = [
            {
                "seq": n,
                "time": NOON + 900 * n,
                "boot": 1,
                "uptime": 900 * n,
                "seconds": 900,
                "flags": 0,
                "values": [n] * len(columns),
            }
            | dict(record)
            for n in numbers
        ]
        message = {
            "journal": "j",
            "schema": schema_id(schema),
            "oldest": 1,
            "records": records,
        } | batch
        return json.loads(
            self.receiver.receive(sender, "records", json.dumps(message).encode())[1]
        )["seq"]


@pytest.fixture
def host(tmp_path):
    return Host(tmp_path / "store.sqlite")


def load_store(folder):
    return interrow.load_table(site_with(folder), [folder / "store.sqlite"])


@given(st.lists(st.lists(st.integers(1, 12), max_size=5), max_size=12))
def test_any_order_of_arrival_stores_each_once_and_acknowledges_the_unbroken_run(batches):
    host, sent = Host(":memory:"), set()
    for numbers in batches:
        sent |= set(numbers)
        assert host.send(numbers) == min(set(range(1, 14)) - sent) - 1
    assert host.receiver.counts["stored"] == len(sent)


def test_an_acknowledged_record_is_already_committed(host, tmp_path):
    assert host.send([1, 2]) == 2
    assert load_store(tmp_path)["TA"].to_dict() == {
        pd.Timestamp("2026-07-01 12:15"): 1,
        pd.Timestamp("2026-07-01 12:30"): 2,
    }


def test_announced_losses_do_not_stall_and_are_reported(host, tmp_path):
    assert host.send([4], oldest=4) == 4
    assert host.send([8], oldest=4, lost=[[5, 7]]) == 8
    assert "up to 6 records lost" in load_store(tmp_path).attrs["notes"][0]


def test_records_of_an_unknown_schema_are_not_acknowledged(host):
    assert host.send([1], announce=False) == 0
    assert host.send([1]) == 1


def test_a_new_board_and_a_new_schema_erase_nothing(host, tmp_path):
    host.send([1, 2])
    assert host.send([1], ("TA", "RH"), journal="k", record={"time": NOON + 2700}) == 1
    table = load_store(tmp_path)
    assert table["TA"].tolist() == [1, 2, 1]
    assert table["RH"].notna().tolist() == [False, False, True]


def test_two_loggers_join_and_keep_like_names_apart(host, tmp_path):
    host.send([1], ("TA", "BATTERY"))
    host.send([1], ("RH", "BATTERY"), sender=LoggerName("north", "b"))
    assert {"TA", "RH", "BATTERY", "BATTERY_b"} <= set(load_store(tmp_path))


def test_records_without_a_time_are_placed_by_uptime(host, tmp_path):
    host.send([1, 2], record={"time": None, "flags": 4})
    with pytest.raises(interrow.InputError, match="none of its records has a time"):
        load_store(tmp_path)
    status = {"online": True, "journal": "j", "boot": 1, "uptime": 3700, "time": None}
    kind, command = host.receiver.receive(SENDER, "status", json.dumps(status).encode())
    assert (kind, json.loads(command)["time"]) == ("command", NOON)
    assert list(load_store(tmp_path).index) == [
        pd.Timestamp("2026-07-01 11:15"),
        pd.Timestamp("2026-07-01 11:30"),
    ]
    assert (
        host.receiver.receive(SENDER, "status", json.dumps(status).encode(), retained=True) is None
    )


@pytest.mark.parametrize("kind", ["records", "status", "schema/x"])
@pytest.mark.parametrize(
    "payload",
    [b"", b"\xff", b"[]", b"{}", b"[" * 10**5, b" " * 10**6, schema_text("=A1").encode()],
    ids=len,
)
def test_malformed_messages_are_refused_and_counted(host, kind, payload):
    assert host.receiver.receive(SENDER, kind, payload) is None
    assert host.receiver.counts == {"refused": 1}


def test_a_newer_or_foreign_database_is_refused_untouched(host, tmp_path):
    host.store.close()
    path = tmp_path / "store.sqlite"
    for pragma, message in (
        ("user_version = 99", "Upgrade"),
        ("application_id = 7", "not an interrow store"),
    ):
        database = sqlite3.connect(path)
        database.execute(f"PRAGMA {pragma}")
        database.close()
        before = path.read_bytes()
        for opening in (lambda: Store(path), lambda: load_store(tmp_path)):
            with pytest.raises(interrow.InputError, match=message):
                opening()
        assert path.read_bytes() == before


def test_a_store_of_format_1_is_read_as_it_is_and_migrates_whole(tmp_path):
    path, site = tmp_path / "store.sqlite", site_with(tmp_path)
    with closing(sqlite3.connect(path)) as database:
        database.executescript((ROOT / "tests/released/store-1.sql").read_text())
    old = path.read_bytes()
    before = interrow.load_table(site, [path])
    assert before["TA"].tolist() == [6, 1, 2, 4, 5] and before["TA_b"].count() == 1
    assert path.read_bytes() == old

    host = Host(path)
    pd.testing.assert_frame_equal(interrow.load_table(site, [path]), before)
    assert host.send([6, 7], columns=("TA", "RH")) == 7
    with open_snapshot(path) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (formats.FORMAT,)
        assert {
            name: len(ids) for name, ids in schema_ids_by_logger(database, "north").items()
        } == {
            "a": 2,
            "b": 1,
        }


def test_a_migration_that_fails_changes_nothing(tmp_path, monkeypatch):
    path = tmp_path / "store.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.executescript((ROOT / "tests/released/store-1.sql").read_text())
        before = list(database.iterdump())
        monkeypatch.setitem(formats._STEPS, 2, formats._STEPS[2] + "SELECT absent;")
        with pytest.raises(interrow.InputError, match="cannot be used as a store"):
            Store(path)
        assert list(database.iterdump()) == before
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
