"""The finished runs of a job, kept on disk until the job is done."""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Lock

from interrow.errors import InputError
from interrow.version import code_digest


def fingerprint(*parts: str | bytes) -> bytes:
    """Of all that an answer depends on. This release's code is counted in."""
    digest = hashlib.sha256(code_digest().encode())
    for part in parts:
        data = part.encode(errors="surrogateescape") if isinstance(part, str) else part
        digest.update(hashlib.sha256(data).digest())
    return digest.digest()


def _open(path: Path | str) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
    try:
        database.executescript(
            "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;"
            "PRAGMA synchronous = NORMAL; BEGIN EXCLUSIVE;"
            "CREATE TABLE IF NOT EXISTS runs (key BLOB PRIMARY KEY, answer); COMMIT;"
        )
    except sqlite3.Error:
        database.close()
        raise
    return database


class ResumeJournal:
    """Several threads may use it at once."""

    def __init__(self, path: Path | None) -> None:
        self._path, self._lock = path, Lock()
        self.keep_on_close = True  # after it is closed
        with self._explained():
            if path:
                path.parent.mkdir(parents=True, exist_ok=True)
            try:
                self._database = _open(path or "")  # SQLite's name for a temporary file
            except sqlite3.DatabaseError as error:
                if isinstance(error, sqlite3.OperationalError) or not path:
                    raise
                path.unlink()  # damaged, and all of it can be worked out again
                self._database = _open(path)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except (OSError, sqlite3.Error) as error:
            if "locked" in str(error):
                raise InputError(
                    f"{self._path}: another job is using it. Wait, or choose another -o."
                ) from None
            raise InputError(
                f"{self._path}: cannot keep the job's place there: "
                f"{getattr(error, 'strerror', error)}. Make room, or choose another -o."
            ) from None

    def get(self, key: bytes) -> bytes | str | None:
        with self._explained():
            row = self._database.execute("SELECT answer FROM runs WHERE key = ?", [key]).fetchone()
        return row[0] if row else None

    def put(self, key: bytes, result: bytes | str) -> None:
        with self._explained():
            self._database.execute("REPLACE INTO runs VALUES (?, ?)", [key, result])

    def _count(self) -> int:
        return int(
            self._database.execute("SELECT count(*) FROM runs WHERE answer != 0").fetchone()[0]
        )

    def resume_job(self, job: bytes) -> int:
        """Forget the runs of any other job, and count those of this one."""
        is_same = self.get(job) is not None
        with self._explained():
            if not is_same:
                self._database.execute("DELETE FROM runs")
                self._database.execute("INSERT INTO runs VALUES (?, 0)", [job])
            return self._count()

    def close(self) -> None:
        with self._lock:
            with suppress(sqlite3.Error):
                self.keep_on_close = self.keep_on_close and self._count() > 0
            self._database.close()
        if self._path and not self.keep_on_close:
            with suppress(OSError):
                self._path.unlink()


def open_journal(folder: Path | None, job: str) -> ResumeJournal:
    return ResumeJournal(folder / f".unfinished-{job}" if folder else None)
