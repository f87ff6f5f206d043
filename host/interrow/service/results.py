"""The results file: each site's outputs by day. All of it can be made again from the store.

One table from the days of the results file, whose columns may differ.

A site's days, numbered from 1970 in its standard time.
"""

import csv
import datetime
import io
import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.errors import InputError

FORMAT = 1
TABLES = ("intervals", "daily", "zones")
SUMMARY_FILE, FRAGMENT_FILE = "summary.json", "results.html"
_APPLICATION_ID = 0x49524F52  # "IROR"
_LAYOUT = f"""
PRAGMA journal_mode = WAL;
BEGIN;
CREATE TABLE sites (site TEXT PRIMARY KEY, seen TEXT NOT NULL);
CREATE TABLE days (
    site TEXT NOT NULL, day INTEGER NOT NULL, has_rows INTEGER NOT NULL, stale INTEGER NOT NULL,
    has_gaps INTEGER NOT NULL DEFAULT 0, computed REAL, fault TEXT, memory BLOB,
    PRIMARY KEY (site, day)
);
CREATE TABLE texts (
    site TEXT NOT NULL, name TEXT NOT NULL, day INTEGER NOT NULL, header TEXT NOT NULL,
    rows BLOB NOT NULL, PRIMARY KEY (site, name, day)
);
CREATE TABLE files (
    site TEXT NOT NULL, name TEXT NOT NULL, content BLOB NOT NULL, PRIMARY KEY (site, name)
);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class DayState(NamedTuple):
    has_rows: bool
    stale: bool
    has_gaps: bool = False  # so that it leans on the days around it
    computed: float | None = None  # Unix time
    fault: str | None = None
    memory: bytes | None = None  # the irrigation rule's, at its end


class CsvChunk(NamedTuple):
    """One day of a CSV file."""

    header: str
    rows: bytes


def results_path(store: Path) -> Path:
    return store.with_name(f"{store.name}-results")


def _is_usable(path: Path) -> bool:
    with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
        database.execute("SELECT count(*) FROM days")
        query = "SELECT * FROM pragma_application_id, pragma_user_version"
        return bool(database.execute(query).fetchone() == (_APPLICATION_ID, FORMAT))
    return False


def prepare_results_file(path: Path) -> None:
    """One that is damaged, or of another format, starts afresh."""
    if path.exists() and _is_usable(path):
        return
    try:
        for ending in ("", "-wal", "-shm"):
            Path(f"{path}{ending}").unlink(missing_ok=True)
        with closing(sqlite3.connect(path)) as database:
            database.executescript(_LAYOUT)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{path}: cannot be made: {error}. Check the disk and folder.") from None


@contextmanager
def open_results(path: Path) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(path, check_same_thread=False)) as database:
        database.execute("PRAGMA synchronous = NORMAL")
        yield database


class SiteResults:
    """One site's. The caller commits."""

    def __init__(self, database: sqlite3.Connection, site: str) -> None:
        self._database, self._site = database, site

    def _execute(self, query: str, *values: object) -> sqlite3.Cursor:
        return self._database.execute(query, (self._site, *values))

    def read_checkpoint(self) -> dict[str, Any]:
        """What the days were last compared with."""
        row = self._execute("SELECT seen FROM sites WHERE site = ?").fetchone()
        return json.loads(row[0]) if row else {}

    def write_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self._execute("INSERT OR REPLACE INTO sites VALUES (?, ?)", json.dumps(checkpoint))

    def clear(self) -> None:
        for table in ("sites", "days", "texts", "files"):
            self._execute(f"DELETE FROM {table} WHERE site = ?")

    def days(self) -> dict[int, DayState]:
        """In order."""
        query = f"SELECT day, {', '.join(DayState._fields)} FROM days WHERE site = ? ORDER BY day"
        return {row[0]: DayState(*row[1:]) for row in self._execute(query)}

    def mark_new_rows(self, days: Iterable[int]) -> None:
        query = """INSERT INTO days (site, day, has_rows, stale) VALUES (?, ?, 1, 1)
            ON CONFLICT DO UPDATE SET has_rows = 1, stale = 1"""
        self._database.executemany(query, ((self._site, day) for day in days))

    def mark_stale(self, first: int, last: int, *, only_with_gaps: bool = False) -> None:
        query = """UPDATE days SET stale = 1
            WHERE site = ? AND day BETWEEN ? AND ? AND has_rows AND has_gaps >= ?"""
        self._execute(query, first, last, only_with_gaps)

    def mark_failed_stale(self, before: float) -> None:
        query = "UPDATE days SET stale = 1 WHERE site = ? AND fault NOT NULL AND computed < ?"
        self._execute(f"{query} AND has_rows", before)

    def put_day(self, number: int, day: DayState | None, chunks: Mapping[str, CsvChunk]) -> None:
        self._execute("DELETE FROM days WHERE site = ? AND day = ?", number)
        for name in TABLES:
            self._execute("DELETE FROM texts WHERE site = ? AND name = ? AND day = ?", name, number)
        if day:
            self._execute("INSERT INTO days VALUES (?, ?, ?, ?, ?, ?, ?, ?)", number, *day)
        for name, (header, rows) in chunks.items():
            query = "INSERT INTO texts VALUES (?, ?, ?, ?, ?)"
            self._execute(query, name, number, header, zlib.compress(rows, 1))

    def headers(self, name: str, first: int, last: int) -> dict[int, str]:
        query = "SELECT day, header FROM texts WHERE site = ? AND name = ? AND day BETWEEN ? AND ?"
        return dict(self._execute(f"{query} ORDER BY day", name, first, last))

    def get_chunk(self, name: str, day: int) -> CsvChunk | None:
        query = "SELECT header, rows FROM texts WHERE site = ? AND name = ? AND day = ?"
        rows = self._execute(query, name, day).fetchall()
        return CsvChunk(rows[0][0], zlib.decompress(rows[0][1])) if rows else None

    def put_files(self, files: Mapping[str, bytes]) -> None:
        """The latest answer, in place of the last."""
        self._execute("DELETE FROM files WHERE site = ?")
        for name, content in files.items():
            self._execute("INSERT INTO files VALUES (?, ?, ?)", name, zlib.compress(content, 1))

    def get_file(self, name: str) -> bytes | None:
        query = "SELECT content FROM files WHERE site = ? AND name = ?"
        rows = self._execute(query, name).fetchall()
        return zlib.decompress(rows[0][0]) if rows else None


_MARKS = ("_F_QC", "_QC", "_FILLED")


def _names(header: str) -> list[str]:
    return next(csv.reader([header]))


def _measured_column(name: str, ending: str, own: dict[str, int]) -> int | None:
    return own.get(name.removesuffix(ending)) if name.endswith(ending) else None


class StoredTable:
    """A day with nothing to fill or flag has no column for it, so that is made up here."""

    def __init__(self, results: SiteResults, name: str, first: int, last: int) -> None:
        self._results, self._name = results, name
        self._headers = results.headers(name, first, last)
        newest_first = dict.fromkeys(reversed(self._headers.values()))
        self.columns = list(dict.fromkeys(it for header in newest_first for it in _names(header)))

    def _sources(self, header: str) -> list[tuple[int, bool]]:
        """For each column, the cell that it comes from, and whether it only marks that as sound."""
        own = {name: place for place, name in enumerate(_names(header))}
        sources = []
        for name in self.columns:
            copied = own.get(name, _measured_column(name, "_F", own))
            marked = [it for end in _MARKS if (it := _measured_column(name, end, own)) is not None]
            if copied is None and marked:
                sources.append((marked[0], True))
            else:
                sources.append((len(own) if copied is None else copied, False))
        return sources

    def _cells(self, header: str, rows: bytes) -> Iterator[list[str]]:
        sources = self._sources(header)
        for cells in csv.reader(rows.decode().split("\n")[:-1]):
            cells.append("")
            yield ["0" if marks and cells[place] else cells[place] for place, marks in sources]

    def rows_by_day(self) -> Iterator[list[list[str]]]:
        """Each day's rows. A day is read when its turn comes, so no lock is held meanwhile."""
        for day in self._headers:
            if text := self._results.get_chunk(self._name, day):
                yield list(self._cells(*text))

    def iter_csv(self) -> Iterator[bytes]:
        yield _csv_text([self.columns])
        for day in self._headers:
            if text := self._results.get_chunk(self._name, day):
                is_as_wanted = _names(text.header) == self.columns
                yield text.rows if is_as_wanted else _csv_text(list(self._cells(*text)))


def _csv_text(rows: list[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


_EPOCH = datetime.date(1970, 1, 1)


def unix_to_day(unix: float, utc_offset: float) -> int:
    return int((unix + utc_offset * HOUR_SECONDS) // DAY_SECONDS)


def day_to_unix(day: int, utc_offset: float) -> int:
    return round(day * DAY_SECONDS - utc_offset * HOUR_SECONDS)


def day_to_date(day: int) -> datetime.date:
    return _EPOCH + datetime.timedelta(days=day)


def date_to_day(date: datetime.date) -> int:
    return date.toordinal() - _EPOCH.toordinal()


def format_local_time(unix: float, utc_offset: float) -> str:
    local = datetime.datetime.fromtimestamp(unix + utc_offset * HOUR_SECONDS, datetime.UTC)
    return f"{local:%Y-%m-%d %H:%M}"
