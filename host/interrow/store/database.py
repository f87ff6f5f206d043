"""Opening a store, and adding to it."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from interrow.errors import InputError
from interrow.protocol import Batch, Schema, Status, schema_id
from interrow.store.formats import APPLICATION_ID, check_format, migrate

# Format 1. A new store is migrated from it like any other.
_TABLES = f"""
BEGIN;
CREATE TABLE schemas (id TEXT PRIMARY KEY, body TEXT NOT NULL);
CREATE TABLE journals (
    id INTEGER PRIMARY KEY, site TEXT NOT NULL, logger TEXT NOT NULL, identity TEXT NOT NULL,
    acknowledged INTEGER NOT NULL DEFAULT 0, UNIQUE (site, logger, identity)
);
CREATE TABLE records (
    journal INTEGER NOT NULL REFERENCES journals, seq INTEGER NOT NULL, boot INTEGER NOT NULL,
    uptime INTEGER NOT NULL, time INTEGER, seconds INTEGER NOT NULL, flags INTEGER NOT NULL,
    schema TEXT NOT NULL REFERENCES schemas, readings TEXT NOT NULL,
    UNIQUE (journal, seq, boot, uptime)
);
CREATE INDEX records_by_time ON records (journal, time);
CREATE TABLE gaps (
    journal INTEGER NOT NULL REFERENCES journals, first INTEGER NOT NULL, last INTEGER NOT NULL,
    PRIMARY KEY (journal, first)
);
CREATE TABLE boots (
    journal INTEGER NOT NULL REFERENCES journals, boot INTEGER NOT NULL, began INTEGER NOT NULL,
    PRIMARY KEY (journal, boot)
);
CREATE TABLE statuses (
    site TEXT NOT NULL, logger TEXT NOT NULL, heard INTEGER, body TEXT NOT NULL,
    online INTEGER NOT NULL, PRIMARY KEY (site, logger)
);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = 1;
COMMIT;
"""

_LOG_BYTES = 16_000_000  # what the write-ahead log shrinks to, after a backup has held it open

# A logger that cannot tell whether a write failed sends the record again under another number.
_ADD_RECORD = """INSERT OR IGNORE INTO records SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9
WHERE NOT EXISTS (
    SELECT 1 FROM records INDEXED BY records_by_time
    WHERE journal IN ({family}) AND time IS ?5 AND boot = ?3 AND uptime = ?4 AND readings = ?9
)"""


class LoggerName(NamedTuple):
    site: str
    logger: str


def _make_ready(database: sqlite3.Connection, path: Path) -> None:
    if database.execute("SELECT count(*) FROM sqlite_master").fetchone() == (0,):
        database.executescript(_TABLES)
    check_format(database, path)
    database.execute("PRAGMA journal_mode = WAL")
    # An acknowledged record must outlive a power cut.
    database.execute("PRAGMA synchronous = FULL")
    database.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES}")
    migrate(database)


class Store:
    """Outside `transaction`, each method commits before it returns. For one thread at a time."""

    def __init__(self, path: Path) -> None:
        try:
            with ExitStack() as if_refused:
                self._database = sqlite3.connect(path, check_same_thread=False)
                if_refused.callback(self.close)
                _make_ready(self._database, path)
                if_refused.pop_all()
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be used as a store: {error}.") from None
        self._schemas: dict[str, Schema] = {}
        self._is_grouping = False

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All that is added within is committed together, or none of it."""
        if self._is_grouping:
            yield self._database
            return
        self._is_grouping = True
        try:
            with self._database:
                yield self._database
        except BaseException:
            self._schemas.clear()  # some may have been rolled back
            raise
        finally:
            self._is_grouping = False

    def add_schema(self, body: str) -> None:
        with self.transaction() as database:
            database.execute("INSERT OR IGNORE INTO schemas VALUES (?, ?)", (schema_id(body), body))

    def get_schema(self, identity: str) -> Schema | None:
        if identity not in self._schemas:
            row = self._database.execute(
                "SELECT body FROM schemas WHERE id = ?", (identity,)
            ).fetchone()
            if row is None:
                return None
            self._schemas[identity] = Schema.model_validate_json(row[0])
        return self._schemas[identity]

    def _journal(self, sender: LoggerName, identity: str) -> tuple[int, int]:
        names = (*sender, identity)
        self._database.execute(
            "INSERT OR IGNORE INTO journals (site, logger, identity) VALUES (?, ?, ?)", names
        )
        query = (
            "SELECT id, acknowledged FROM journals WHERE site = ? AND logger = ? AND identity = ?"
        )
        journal, acknowledged = self._database.execute(query, names).fetchone()
        return journal, acknowledged

    def _family(self, sender: LoggerName, identity: str) -> list[int]:
        """A flash journal, and those that its logger kept in memory while the flash failed."""
        query = "SELECT id, identity FROM journals WHERE site = ? AND logger = ?"
        family = identity.partition("-")[0]
        rows = self._database.execute(query, sender)
        return [journal for journal, other in rows if other.partition("-")[0] == family]

    def _unbroken_to(self, journal: int, held: int, taken: set[int]) -> int:
        """Advance over the numbers just taken, records that are here and gaps that are known."""
        query = """SELECT max(reach) FROM (
            SELECT seq AS reach FROM records WHERE journal = :journal AND seq = :next
            UNION ALL
            SELECT last FROM gaps WHERE journal = :journal AND first <= :next AND last >= :next
        )"""
        while True:
            while held + 1 in taken:
                held += 1
            names = {"journal": journal, "next": held + 1}
            if not (reach := self._database.execute(query, names).fetchone()[0]):
                return held
            held = reach

    def add_batch(self, sender: LoggerName, batch: Batch, received_at: int) -> tuple[int, int]:
        """Return how many records were new, and the highest number with no gap before it."""
        with self.transaction() as database:
            journal, held = self._journal(sender, batch.journal)
            rows = [
                (
                    journal,
                    it.seq,
                    it.boot,
                    it.uptime,
                    it.time,
                    it.seconds,
                    it.flags,
                    batch.schema_id,
                    json.dumps(it.values, separators=(",", ":")),
                )
                for it in batch.records
            ]
            family = ", ".join(map(str, self._family(sender, batch.journal)))
            added = database.executemany(_ADD_RECORD.format(family=family), rows)
            stored = max(added.rowcount, 0)
            if stored:
                query = "INSERT OR IGNORE INTO layouts VALUES (?, ?)"
                database.execute(query, (journal, batch.schema_id))
            for first, last in [(1, batch.oldest - 1), *batch.lost]:
                if last > held:
                    database.execute(
                        "INSERT INTO gaps VALUES (?, ?, ?) ON CONFLICT (journal, first) "
                        "DO UPDATE SET last = max(last, excluded.last)",
                        (journal, max(first, held + 1), last),
                    )
            held = self._unbroken_to(journal, held, {it.seq for it in batch.records})
            query = "UPDATE journals SET acknowledged = ?, heard = ? WHERE id = ?"
            database.execute(query, (held, received_at, journal))
        return stored, held

    def add_status(
        self, sender: LoggerName, status: Status, body: str, received_at: int | None
    ) -> None:
        with self.transaction() as database:
            if not status.journal:  # a last will: keep what the logger last said for itself
                query = "UPDATE statuses SET online = ? WHERE site = ? AND logger = ?"
                database.execute(query, (status.online, *sender))
                return
            conflict = "IGNORE" if received_at is None else "REPLACE"
            database.execute(
                f"INSERT OR {conflict} INTO statuses VALUES (?, ?, ?, ?, ?)",
                (*sender, received_at, body, status.online),
            )
            if received_at is not None:
                # A status can arrive late but never early, so the earliest start is the truest.
                database.execute(
                    "INSERT INTO boots VALUES (?, ?, ?) "
                    "ON CONFLICT (journal, boot) DO UPDATE SET began = min(began, excluded.began)",
                    (
                        self._journal(sender, status.journal)[0],
                        status.boot,
                        received_at - status.uptime,
                    ),
                )
