"""Copying a store, though records may be arriving."""

import sqlite3
from contextlib import closing
from pathlib import Path

from interrow.errors import InputError
from interrow.files import replace_files
from interrow.store.snapshot import open_snapshot


def back_up_store(store: Path, target: Path) -> int:
    """Return how many records the copy holds. It appears whole and checked, or not at all."""
    if not store.is_file():
        raise InputError(f"{store}: there is no such store. Check the path.")
    if target.is_dir():
        raise InputError(f"{target}: is a folder. Name a new file, as -o {target / store.name}.")
    # A log left by an earlier store of that name would be played into the copy.
    for taken in (target, Path(f"{target}-wal")):
        if taken.exists():
            raise InputError(f"{taken}: exists already. Move it aside, or choose another -o.")
    counts = []

    def write(path: Path) -> None:
        with open_snapshot(store) as source, closing(sqlite3.connect(path)) as copy:
            try:
                source.backup(copy)
            except sqlite3.OperationalError as error:
                raise InputError(
                    f"{target}: cannot be written: {error}. Free some space, or choose another -o."
                ) from None
            copy.execute("PRAGMA journal_mode = DELETE")  # so that it is one file
            if (verdict := copy.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict)
            counts.append(copy.execute("SELECT count(*) FROM records").fetchone()[0])

    replace_files(target.parent, {target.name: write})
    return int(counts[0])
