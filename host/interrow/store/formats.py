"""The store's format number, and the migrations from each format to the next."""

import sqlite3
from pathlib import Path

from interrow.errors import InputError

APPLICATION_ID = 0x49524F57  # "IROW"

# Each step's key is the format that it leads to. Never change a step that has been released.
_STEPS = {
    2: """
    ALTER TABLE journals ADD COLUMN heard INTEGER;
    CREATE INDEX records_by_boot ON records (journal, boot);
    CREATE TABLE layouts (
        journal INTEGER NOT NULL REFERENCES journals, schema TEXT NOT NULL REFERENCES schemas,
        PRIMARY KEY (journal, schema)
    );
    INSERT INTO layouts SELECT DISTINCT journal, schema FROM records;
    """,
}
FORMAT = max(_STEPS)


def _read_format(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def check_format(database: sqlite3.Connection, path: Path) -> None:
    """Raise InputError unless the database is a store in a format that this release can read."""
    (application,) = database.execute("PRAGMA application_id").fetchone()
    if application != APPLICATION_ID or _read_format(database) < 1:
        raise InputError(f"{path}: is a database, but not an interrow store.")
    if (version := _read_format(database)) > FORMAT:
        raise InputError(
            f"{path}: is in store format {version}, newer than this release. Upgrade interrow."
        )


def migrate(database: sqlite3.Connection) -> None:
    """Upgrade a store to the current format.

    Each step is one transaction, so a power cut leaves the store intact in one format or another.
    """
    for number in range(_read_format(database) + 1, FORMAT + 1):
        with database:
            database.executescript(
                f"BEGIN IMMEDIATE; {_STEPS[number]} PRAGMA user_version = {number}; COMMIT;"
            )
