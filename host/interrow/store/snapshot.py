"""Opening a store to read it, without changing it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from interrow.errors import InputError
from interrow.store.formats import check_format


@contextmanager
def open_snapshot(path: Path) -> Iterator[sqlite3.Connection]:
    """Yield a read-only connection that sees the store as it was at one moment.

    Raise InputError if the file is not a store, or if any query in the block finds it damaged.
    """
    try:
        uri = f"{path.absolute().as_uri()}?mode=ro"
        if not Path(f"{path}-wal").exists():
            uri += "&immutable=1"  # No writer has the store open, and its folder may be read-only.
        with closing(sqlite3.connect(uri, uri=True)) as database:
            check_format(database, path)
            database.execute("BEGIN")  # Records that arrive meanwhile stay out of this snapshot.
            yield database
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
            raise InputError(
                f"{path}: is not a store, or its start is damaged. Name the file that "
                "`interrow serve` keeps, such as records.sqlite, or restore that from a backup."
            ) from None
        raise InputError(
            f"{path}: the store is damaged: {error}. Restore it from a backup."
        ) from None
