"""The resume journal, which keeps a job's finished runs on disk until the whole job is done."""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Lock

from interrow.errors import InputError
from interrow.version import code_digest


def fingerprint(*parts: str | bytes) -> bytes:
    """Return a digest of all that a result depends on: the parts, and interrow's own code."""
    digest = hashlib.sha256(code_digest().encode())
    for part in parts:
        data = part.encode(errors="surrogateescape") if isinstance(part, str) else part
        digest.update(hashlib.sha256(data).digest())
    return digest.digest()


def _open_database(path: Path | str) -> sqlite3.Connection:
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
    """An SQLite file of results by key. Several threads may use it at once, but only one job.

    With no path, the journal is a temporary file. A damaged journal is replaced by an empty one.
    """

    def __init__(self, path: Path | None) -> None:
        self._path, self._lock = path, Lock()
        self.keep_on_close = True  # The caller clears this once nothing is left to resume.
        with self._lock_and_explain_errors():
            if path:
                path.parent.mkdir(parents=True, exist_ok=True)
            try:
                self._database = _open_database(path or "")  # "" opens a temporary file.
            except sqlite3.DatabaseError as error:
                if isinstance(error, sqlite3.OperationalError) or not path:
                    raise
                path.unlink()  # The file is damaged, and its runs can all be repeated.
                self._database = _open_database(path)

    @contextmanager
    def _lock_and_explain_errors(self) -> Iterator[None]:
        """Hold the lock, and turn errors of the disk or the database into InputError."""
        try:
            with self._lock:
                yield
        except (OSError, sqlite3.Error) as error:
            if "locked" in str(error):
                raise InputError(
                    f"{self._path}: another job is using it. Wait, or choose another -o."
                ) from None
            raise InputError(
                f"{self._path}: cannot save the job's progress there: "
                f"{getattr(error, 'strerror', error)}. Make room, or choose another -o."
            ) from None

    def get(self, key: bytes) -> bytes | str | None:
        """Return the result that is stored under a key, or None."""
        with self._lock_and_explain_errors():
            row = self._database.execute("SELECT answer FROM runs WHERE key = ?", [key]).fetchone()
        return row[0] if row else None

    def put(self, key: bytes, result: bytes | str) -> None:
        """Store a result under a key."""
        with self._lock_and_explain_errors():
            self._database.execute("REPLACE INTO runs VALUES (?, ?)", [key, result])

    def _count_runs(self) -> int:
        """Count the stored results, without the row of value 0 that names the job."""
        return int(
            self._database.execute("SELECT count(*) FROM runs WHERE answer != 0").fetchone()[0]
        )

    def resume_job(self, job: bytes) -> int:
        """Return how many runs are stored for the job with this fingerprint.

        The runs of any other job are deleted.
        """
        is_same_job = self.get(job) is not None
        with self._lock_and_explain_errors():
            if not is_same_job:
                self._database.execute("DELETE FROM runs")
                self._database.execute("INSERT INTO runs VALUES (?, 0)", [job])
            return self._count_runs()

    def close(self) -> None:
        """Close the journal, and delete its file if it has no runs or `keep_on_close` is false."""
        with self._lock:
            with suppress(sqlite3.Error):
                self.keep_on_close = self.keep_on_close and self._count_runs() > 0
            self._database.close()
        if self._path and not self.keep_on_close:
            with suppress(OSError):
                self._path.unlink()


def open_journal(folder: Path | None, job: str) -> ResumeJournal:
    """Open the named job's journal in a folder, or a temporary journal if there is no folder."""
    return ResumeJournal(folder / f".unfinished-{job}" if folder else None)
