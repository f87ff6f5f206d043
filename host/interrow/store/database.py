"""Opening a store for writing, and adding loggers' schemas, records and statuses to it.

A logger numbers its records from 1 within its *journal*, which is its own file of records. For each
journal, the store keeps the highest number with no gap before it, which the host acknowledges. The
table `gaps` holds the numbers that the logger reported as lost, and `boots` holds the estimated
time of each of its starts. See docs/reference/protocol.md.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from interrow.errors import InputError
from interrow.protocol import Batch, Schema, Status, schema_id
from interrow.store.formats import APPLICATION_ID, check_format, migrate

# The tables of format 1. A new store is created in that format, and then migrated like any other.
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

# The write-ahead log grows while a backup holds it open, and then shrinks back to this size.
_WAL_LIMIT_BYTES = 16_000_000

# A logger that cannot tell whether a write failed sends the record again under another number.
# The WHERE clause leaves out such a copy.
_ADD_RECORD = """INSERT OR IGNORE INTO records SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9
WHERE NOT EXISTS (
    SELECT 1 FROM records INDEXED BY records_by_time
    WHERE journal IN ({family}) AND time IS ?5 AND boot = ?3 AND uptime = ?4 AND readings = ?9
)"""


class LoggerName(NamedTuple):
    """The site id and logger id that together identify a logger."""

    site: str
    logger: str


def _prepare_database(database: sqlite3.Connection, path: Path) -> None:
    """Create the tables if the file is new, check its format, and migrate it to the current one."""
    if database.execute("SELECT count(*) FROM sqlite_master").fetchone() == (0,):
        database.executescript(_TABLES)
    check_format(database, path)
    database.execute("PRAGMA journal_mode = WAL")
    # An acknowledged record must outlive a power cut.
    database.execute("PRAGMA synchronous = FULL")
    database.execute(f"PRAGMA journal_size_limit = {_WAL_LIMIT_BYTES}")
    migrate(database)


class Store:
    """A store that is open for writing, by one thread at a time. The file is created if absent.

    Outside a `transaction`, each method commits before it returns.
    """

    def __init__(self, path: Path) -> None:
        try:
            with ExitStack() as on_error:
                self._database = sqlite3.connect(path, check_same_thread=False)
                on_error.callback(self.close)
                _prepare_database(self._database, path)
                on_error.pop_all()
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be used as a store: {error}.") from None
        self._schemas: dict[str, Schema] = {}
        self._in_transaction = False

    def close(self) -> None:
        """Close the database."""
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Commit everything that is added in the block together, or none of it.

        A nested call joins the transaction that is already open.
        """
        if self._in_transaction:
            yield self._database
            return
        self._in_transaction = True
        try:
            with self._database:
                yield self._database
        except BaseException:
            self._schemas.clear()  # Some cached schemas may have been rolled back.
            raise
        finally:
            self._in_transaction = False

    def add_schema(self, body: str) -> None:
        """Store a schema's JSON text under its id, unless it is already stored."""
        with self.transaction() as database:
            database.execute("INSERT OR IGNORE INTO schemas VALUES (?, ?)", (schema_id(body), body))

    def get_schema(self, identity: str) -> Schema | None:
        """Return the schema with this id, or None if it is not stored."""
        if identity not in self._schemas:
            row = self._database.execute(
                "SELECT body FROM schemas WHERE id = ?", (identity,)
            ).fetchone()
            if row is None:
                return None
            self._schemas[identity] = Schema.model_validate_json(row[0])
        return self._schemas[identity]

    def _get_or_add_journal(self, sender: LoggerName, identity: str) -> tuple[int, int]:
        """Return a journal's row id and its last acknowledged record number."""
        key = (*sender, identity)
        self._database.execute(
            "INSERT OR IGNORE INTO journals (site, logger, identity) VALUES (?, ?, ?)", key
        )
        query = (
            "SELECT id, acknowledged FROM journals WHERE site = ? AND logger = ? AND identity = ?"
        )
        journal, acknowledged = self._database.execute(query, key).fetchone()
        return journal, acknowledged

    def _related_journals(self, sender: LoggerName, identity: str) -> list[int]:
        """Return the row ids of a flash journal and of the memory journals that stood in for it.

        A logger keeps a journal in memory while its flash is failing. That journal's identity is
        the flash journal's, followed by a hyphen and a random part.
        """
        query = "SELECT id, identity FROM journals WHERE site = ? AND logger = ?"
        family = identity.partition("-")[0]
        rows = self._database.execute(query, sender)
        return [
            journal
            for journal, other_identity in rows
            if other_identity.partition("-")[0] == family
        ]

    def _advance_acknowledged(self, journal: int, acknowledged: int, received: set[int]) -> int:
        """Return the highest record number with no gap before it, starting from `acknowledged`.

        A number counts if it was just received, is already stored, or was reported as lost.
        """
        query = """SELECT max(reach) FROM (
            SELECT seq AS reach FROM records WHERE journal = :journal AND seq = :next
            UNION ALL
            SELECT last FROM gaps WHERE journal = :journal AND first <= :next AND last >= :next
        )"""
        while True:
            while acknowledged + 1 in received:
                acknowledged += 1
            parameters = {"journal": journal, "next": acknowledged + 1}
            if not (reach := self._database.execute(query, parameters).fetchone()[0]):
                return acknowledged
            acknowledged = reach

    def add_batch(self, sender: LoggerName, batch: Batch, received_at: int) -> tuple[int, int]:
        """Store a batch's records and its reports of lost records.

        Return how many records were new, and the highest record number with no gap before it.
        `received_at` is a Unix time.
        """
        with self.transaction() as database:
            journal, acknowledged = self._get_or_add_journal(sender, batch.journal)
            rows = [
                (
                    journal,
                    record.seq,
                    record.boot,
                    record.uptime,
                    record.time,
                    record.seconds,
                    record.flags,
                    batch.schema_id,
                    json.dumps(record.values, separators=(",", ":")),
                )
                for record in batch.records
            ]
            family = ", ".join(map(str, self._related_journals(sender, batch.journal)))
            cursor = database.executemany(_ADD_RECORD.format(family=family), rows)
            stored = max(cursor.rowcount, 0)
            if stored:
                query = "INSERT OR IGNORE INTO layouts VALUES (?, ?)"
                database.execute(query, (journal, batch.schema_id))
            for first, last in [(1, batch.oldest - 1), *batch.lost]:
                if last > acknowledged:
                    database.execute(
                        "INSERT INTO gaps VALUES (?, ?, ?) ON CONFLICT (journal, first) "
                        "DO UPDATE SET last = max(last, excluded.last)",
                        (journal, max(first, acknowledged + 1), last),
                    )
            acknowledged = self._advance_acknowledged(
                journal, acknowledged, {record.seq for record in batch.records}
            )
            query = "UPDATE journals SET acknowledged = ?, heard = ? WHERE id = ?"
            database.execute(query, (acknowledged, received_at, journal))
        return stored, acknowledged

    def add_status(
        self, sender: LoggerName, status: Status, body: str, received_at: int | None
    ) -> None:
        """Store a logger's status, and use it to estimate when the logger last started.

        `body` is the message's JSON text. `received_at` is a Unix time, or None if the status is of
        unknown age, in which case it does not replace a stored one.
        """
        with self.transaction() as database:
            if not status.journal:  # This is a last will, so keep the logger's own last status.
                query = "UPDATE statuses SET online = ? WHERE site = ? AND logger = ?"
                database.execute(query, (status.online, *sender))
                return
            conflict = "IGNORE" if received_at is None else "REPLACE"
            database.execute(
                f"INSERT OR {conflict} INTO statuses VALUES (?, ?, ?, ?, ?)",
                (*sender, received_at, body, status.online),
            )
            if received_at is not None:
                # A status can arrive late but never early, so the earliest estimate is the best.
                database.execute(
                    "INSERT INTO boots VALUES (?, ?, ?) "
                    "ON CONFLICT (journal, boot) DO UPDATE SET began = min(began, excluded.began)",
                    (
                        self._get_or_add_journal(sender, status.journal)[0],
                        status.boot,
                        received_at - status.uptime,
                    ),
                )
