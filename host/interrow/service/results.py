"""The results file, an SQLite cache of each site's model outputs that is kept beside the store.

Everything in it can be computed again from the store. Outputs are kept by day, so that a new record
replaces only the days that it affects. `SiteResults` reads and writes one site's days, and
`StoredTable` joins days into one table.

A day is a number, counted from 1970-01-01 in the site's standard time. The functions at the end
convert day numbers, with `utc_offset` in hours.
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
_EPOCH = datetime.date(1970, 1, 1)
_FLAG_SUFFIXES = ("_F_QC", "_QC", "_FILLED")  # of columns that are 0 where a value is good
_APPLICATION_ID = 0x49524F52  # "IROR"
_CREATE_TABLES = f"""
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
    """The state of one day's results."""

    has_rows: bool
    stale: bool  # The day must be computed again.
    has_gaps: bool = False  # If so, its results depend on the days around it.
    computed: float | None = None  # Unix time
    fault: str | None = None  # Why the models failed, if they did.
    memory: bytes | None = None  # The irrigation rule's state at the end of the day.


class CsvChunk(NamedTuple):
    """One day's rows of a CSV file, with their header line."""

    header: str
    rows: bytes


def results_path(store: Path) -> Path:
    """Return the path of the results file that belongs to a store."""
    return store.with_name(f"{store.name}-results")


def _is_usable(path: Path) -> bool:
    with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
        database.execute("SELECT count(*) FROM days")
        query = "SELECT * FROM pragma_application_id, pragma_user_version"
        return bool(database.execute(query).fetchone() == (_APPLICATION_ID, FORMAT))
    return False


def prepare_results_file(path: Path) -> None:
    """Create the results file if it is absent, damaged or of another format."""
    if path.exists() and _is_usable(path):
        return
    try:
        for suffix in ("", "-wal", "-shm"):
            Path(f"{path}{suffix}").unlink(missing_ok=True)
        with closing(sqlite3.connect(path)) as database:
            database.executescript(_CREATE_TABLES)
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"{path}: cannot be created: {error}. Check the disk and folder."
        ) from None


@contextmanager
def open_results(path: Path) -> Iterator[sqlite3.Connection]:
    """Yield a connection to the results file."""
    with closing(sqlite3.connect(path, check_same_thread=False)) as database:
        database.execute("PRAGMA synchronous = NORMAL")
        yield database


class SiteResults:
    """One site's part of the results file. The caller commits any changes."""

    def __init__(self, database: sqlite3.Connection, site: str) -> None:
        self._database, self._site = database, site

    def _execute(self, query: str, *values: object) -> sqlite3.Cursor:
        """Run a query whose first parameter is the site's id."""
        return self._database.execute(query, (self._site, *values))

    def read_checkpoint(self) -> dict[str, Any]:
        """Return the state of the inputs when they were last checked for changes, or {}."""
        row = self._execute("SELECT seen FROM sites WHERE site = ?").fetchone()
        return json.loads(row[0]) if row else {}

    def write_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """Save the state of the inputs, to compare with at the next check for changes."""
        self._execute("INSERT OR REPLACE INTO sites VALUES (?, ?)", json.dumps(checkpoint))

    def clear(self) -> None:
        """Delete all of the site's results."""
        for table in ("sites", "days", "texts", "files"):
            self._execute(f"DELETE FROM {table} WHERE site = ?")

    def days(self) -> dict[int, DayState]:
        """Return each day's state by day number, oldest first."""
        query = f"SELECT day, {', '.join(DayState._fields)} FROM days WHERE site = ? ORDER BY day"
        return {row[0]: DayState(*row[1:]) for row in self._execute(query)}

    def mark_new_rows(self, days: Iterable[int]) -> None:
        """Mark days as having new rows, and therefore as stale."""
        query = """INSERT INTO days (site, day, has_rows, stale) VALUES (?, ?, 1, 1)
            ON CONFLICT DO UPDATE SET has_rows = 1, stale = 1"""
        self._database.executemany(query, ((self._site, day) for day in days))

    def mark_stale(self, first: int, last: int, *, only_with_gaps: bool = False) -> None:
        """Mark as stale the days from `first` to `last`, both included, that have rows."""
        query = """UPDATE days SET stale = 1
            WHERE site = ? AND day BETWEEN ? AND ? AND has_rows AND has_gaps >= ?"""
        self._execute(query, first, last, only_with_gaps)

    def mark_failed_stale(self, before: float) -> None:
        """Mark as stale the days whose models failed before a Unix time, to try them again."""
        query = "UPDATE days SET stale = 1 WHERE site = ? AND fault NOT NULL AND computed < ?"
        self._execute(f"{query} AND has_rows", before)

    def put_day(self, number: int, day: DayState | None, chunks: Mapping[str, CsvChunk]) -> None:
        """Replace a day's state and its rows of each table. A state of None removes the day."""
        self._execute("DELETE FROM days WHERE site = ? AND day = ?", number)
        for name in TABLES:
            self._execute("DELETE FROM texts WHERE site = ? AND name = ? AND day = ?", name, number)
        if day:
            self._execute("INSERT INTO days VALUES (?, ?, ?, ?, ?, ?, ?, ?)", number, *day)
        for name, (header, rows) in chunks.items():
            query = "INSERT INTO texts VALUES (?, ?, ?, ?, ?)"
            self._execute(query, name, number, header, zlib.compress(rows, 1))

    def headers(self, name: str, first: int, last: int) -> dict[int, str]:
        """Return the named table's header line for each stored day from `first` to `last`."""
        query = "SELECT day, header FROM texts WHERE site = ? AND name = ? AND day BETWEEN ? AND ?"
        return dict(self._execute(f"{query} ORDER BY day", name, first, last))

    def get_chunk(self, name: str, day: int) -> CsvChunk | None:
        """Return one day of the named table, or None if it is not stored."""
        query = "SELECT header, rows FROM texts WHERE site = ? AND name = ? AND day = ?"
        rows = self._execute(query, name, day).fetchall()
        return CsvChunk(rows[0][0], zlib.decompress(rows[0][1])) if rows else None

    def put_files(self, files: Mapping[str, bytes]) -> None:
        """Replace all the site's files, which are its summary, page fragment and prescriptions."""
        self._execute("DELETE FROM files WHERE site = ?")
        for name, content in files.items():
            self._execute("INSERT INTO files VALUES (?, ?, ?)", name, zlib.compress(content, 1))

    def get_file(self, name: str) -> bytes | None:
        """Return the content of the named file, or None if it is not stored."""
        query = "SELECT content FROM files WHERE site = ? AND name = ?"
        rows = self._execute(query, name).fetchall()
        return zlib.decompress(rows[0][0]) if rows else None


def _column_names(header: str) -> list[str]:
    return next(csv.reader([header]))


def _base_column_index(name: str, suffix: str, indices: dict[str, int]) -> int | None:
    """Return the index of the column that `name` extends with a suffix, such as TA for TA_F."""
    return indices.get(name.removesuffix(suffix)) if name.endswith(suffix) else None


class StoredTable:
    """One table over the days `first` to `last`, joined from days whose columns may differ.

    A day that had nothing to fill or flag was stored without the columns for that. They are
    restored here: a filled column such as TA_F copies TA, and a flag column is 0 wherever its
    variable has a value.
    """

    def __init__(self, results: SiteResults, name: str, first: int, last: int) -> None:
        self._results, self._name = results, name
        self._headers = results.headers(name, first, last)
        newest_first = dict.fromkeys(reversed(self._headers.values()))
        self.columns = list(
            dict.fromkeys(column for header in newest_first for column in _column_names(header))
        )

    def _column_sources(self, header: str) -> list[tuple[int, bool]]:
        """Return where each of the table's columns comes from, in a day with this header.

        Each source is a cell's index, and whether the column is a flag for that cell. An index past
        the last cell means that the column is empty.
        """
        indices = {name: index for index, name in enumerate(_column_names(header))}
        sources = []
        for name in self.columns:
            copied = indices.get(name, _base_column_index(name, "_F", indices))
            flagged = [
                index
                for suffix in _FLAG_SUFFIXES
                if (index := _base_column_index(name, suffix, indices)) is not None
            ]
            if copied is None and flagged:
                sources.append((flagged[0], True))
            else:
                sources.append((len(indices) if copied is None else copied, False))
        return sources

    def _aligned_rows(self, header: str, rows: bytes) -> Iterator[list[str]]:
        """Yield one day's rows, with a cell for each of the table's columns."""
        sources = self._column_sources(header)
        for cells in csv.reader(rows.decode().split("\n")[:-1]):
            cells.append("")
            yield ["0" if is_flag and cells[index] else cells[index] for index, is_flag in sources]

    def rows_by_day(self) -> Iterator[list[list[str]]]:
        """Yield each day's rows. Days are read one at a time, so no lock is held in between."""
        for day in self._headers:
            if chunk := self._results.get_chunk(self._name, day):
                yield list(self._aligned_rows(*chunk))

    def iter_csv(self) -> Iterator[bytes]:
        """Yield the table as CSV: first the header line, and then each day's rows."""
        yield _csv_text([self.columns])
        for day in self._headers:
            if chunk := self._results.get_chunk(self._name, day):
                same_columns = _column_names(chunk.header) == self.columns
                yield chunk.rows if same_columns else _csv_text(list(self._aligned_rows(*chunk)))


def _csv_text(rows: list[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def unix_to_day(unix: float, utc_offset: float) -> int:
    """Return the number of the local day that contains a Unix time."""
    return int((unix + utc_offset * HOUR_SECONDS) // DAY_SECONDS)


def day_to_unix(day: int, utc_offset: float) -> int:
    """Return the Unix time at which a local day begins."""
    return round(day * DAY_SECONDS - utc_offset * HOUR_SECONDS)


def day_to_date(day: int) -> datetime.date:
    """Return the date of a day number."""
    return _EPOCH + datetime.timedelta(days=day)


def date_to_day(date: datetime.date) -> int:
    """Return the day number of a date."""
    return date.toordinal() - _EPOCH.toordinal()


def format_local_time(unix: float, utc_offset: float) -> str:
    """Return a Unix time as text in local standard time, such as "2026-07-01 12:30"."""
    local = datetime.datetime.fromtimestamp(unix + utc_offset * HOUR_SECONDS, datetime.UTC)
    return f"{local:%Y-%m-%d %H:%M}"
