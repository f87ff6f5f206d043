"""Backing up a store, even while records are arriving."""

import sqlite3
from contextlib import closing
from pathlib import Path

from interrow.errors import InputError
from interrow.files import replace_files
from interrow.store.snapshot import open_snapshot


def back_up_store(store: Path, target: Path) -> int:
    """Copy a store to a new file, and return the number of records in the copy.

    The copy appears only once it is complete and has passed SQLite's integrity check.
    """
    if not store.is_file():
        raise InputError(f"{store}: there is no such store. Check the path.")
    if target.is_dir():
        raise InputError(f"{target}: is a folder. Name a new file, as -o {target / store.name}.")
    # SQLite would replay into the copy any write-ahead log left by an earlier store of that name.
    for reserved in (target, Path(f"{target}-wal")):
        if reserved.exists():
            raise InputError(f"{reserved}: exists already. Move it aside, or choose another -o.")
    counts = []

    def write(path: Path) -> None:
        with open_snapshot(store) as source, closing(sqlite3.connect(path)) as copy:
            try:
                source.backup(copy)
            except sqlite3.OperationalError as error:
                raise InputError(
                    f"{target}: cannot be written: {error}. Free some space, or choose another -o."
                ) from None
            copy.execute("PRAGMA journal_mode = DELETE")  # This makes the copy a single file.
            if (integrity := copy.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(integrity)
            counts.append(copy.execute("SELECT count(*) FROM records").fetchone()[0])

    replace_files(target.parent, {target.name: write})
    return int(counts[0])
