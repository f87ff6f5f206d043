"""Loading a range of days of a served site's data.

The data come from the store, and from any other files that the site file names as inputs, such as a
weather station's. `ServedSite` joins the two, and `FileInputs` finds and reads the other files.
"""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from interrow.durations import DAY_SECONDS
from interrow.errors import InputError
from interrow.readers import host_store
from interrow.readers.files import find_files
from interrow.readers.join import join_on_time, read_input_files
from interrow.readers.resample import FileRows
from interrow.readers.stray_rows import LINE_NUMBER_COLUMN
from interrow.service.results import day_to_unix
from interrow.site.file import Site, load_site
from interrow.store import queries
from interrow.store.snapshot import open_snapshot
from interrow.variables import START
from interrow.version import code_digest

MAX_COLUMNS, MAX_VALUES_PER_DAY = 2000, 400_000  # for a site that is modelled live
_STORE_SUFFIXES = (".sqlite", ".sqlite3", ".db")


def row_days(frame: pd.DataFrame) -> np.ndarray:
    """Return the number of the day that contains the middle of each row's interval."""
    start = frame[START].to_numpy()
    middle = start + (frame.index.to_numpy() - start) / 2
    return np.asarray(middle.astype("datetime64[D]").astype(np.int64))


class FileInputRows(NamedTuple):
    """The rows that were read from a site's input files, and the warnings from reading them."""

    parts: list[FileRows]
    notes: list[str]

    def between(self, first: int, last: int) -> list[FileRows]:
        """Return the rows of the days `first` to `last`, leaving out parts that have none."""
        trimmed = (
            part._replace(frame=part.frame[(days >= first) & (days <= last)])
            for part in self.parts
            for days in [row_days(part.frame)]
        )
        return [part for part in trimmed if len(part.frame)]

    def daily_digests(self) -> dict[str, int]:
        """Return a digest for each day, which changes when any of the day's rows does."""
        digests: dict[str, int] = {}
        for part in self.parts:
            row_hashes = pd.util.hash_pandas_object(
                part.frame.drop(columns=LINE_NUMBER_COLUMN, errors="ignore")
            )
            for day, digest in row_hashes.groupby(row_days(part.frame)).sum().items():
                digests[str(day)] = (digests.get(str(day), 0) + int(digest)) % 2**64
        return digests


class FileInputs:
    """A site's input files, apart from the service's own store and results file.

    Two instances are equal while the settings and the files are unchanged, so one can be a cache
    key.
    """

    def __init__(self, site: Site, store: Path, fingerprint: str) -> None:
        self._site, self._notes = site, []
        self._paths: list[list[Path]] = []
        service_files = {f"{store.resolve()}{suffix}" for suffix in ("", "-results")}
        service_files |= {
            f"{name}{suffix}" for name in service_files for suffix in ("-wal", "-shm")
        }
        for number, source in enumerate(site.input):
            paths = []
            for pattern in source.files:
                try:
                    one_pattern = source.model_copy(update={"files": [pattern]})
                    paths += find_files(site, one_pattern, self._input_key(number))
                except InputError as error:
                    if not pattern.endswith(_STORE_SUFFIXES):  # --store replaces a missing store.
                        self._notes.append(str(error))
            self._paths.append(
                [path for path in dict.fromkeys(paths) if str(path.resolve()) not in service_files]
            )
        files = [(str(path), path.stat()) for paths in self._paths for path in paths]
        self.signature = repr(
            [fingerprint, *((name, status.st_size, status.st_mtime_ns) for name, status in files)]
        )

    def _input_key(self, number: int) -> str:
        """Return how messages name one input of the site file."""
        return f"{self._site.path}: input[{number}]"

    def __hash__(self) -> int:
        return hash(self.signature)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FileInputs) and other.signature == self.signature

    def read(self) -> FileInputRows:
        """Read all the files."""
        parts, notes = [], list(self._notes)
        for number, (source, paths) in enumerate(zip(self._site.input, self._paths, strict=True)):
            input_parts, input_notes = read_input_files(
                paths, self._site, source, self._input_key(number)
            )
            parts += input_parts
            notes += input_notes
        return FileInputRows(parts, notes)


@lru_cache(maxsize=4)
def read_file_inputs(inputs: FileInputs) -> FileInputRows:
    """Return the rows of the input files, from a cache if they have not changed."""
    return inputs.read()


@lru_cache(maxsize=1024)
def _load_site_cached(path: Path, _version: tuple[int, int]) -> tuple[Site, str]:
    """Return a site, and a fingerprint of the code and settings that its results depend on.

    `_version` is only part of the cache's key, so that a changed file is read again.
    """
    site = load_site(path)
    settings = site.model_dump_json(exclude={"mqtt"})
    return site, hashlib.sha256(f"{code_digest()}{site.folder}{settings}".encode()).hexdigest()


class ServedSite:
    """A site's settings and data as they are now. Each job makes a new one, to see any changes."""

    def __init__(self, name: str, site_file: Path, store: Path) -> None:
        status = site_file.stat() if site_file.exists() else None
        version = (status.st_mtime_ns, status.st_size) if status else (0, 0)
        self.name, self.store = name, store
        self.site, self.fingerprint = _load_site_cached(site_file, version)
        self.utc_offset = self.site.site.utc_offset
        self.file_inputs = FileInputs(self.site, store, self.fingerprint)

    def values_per_day(self) -> int:
        """Return the most values that the site's loggers can record in a day.

        Raise InputError if the site is too large to model live.
        """
        with open_snapshot(self.store) as database:
            schema_ids = queries.schema_ids_by_logger(database, self.name)
            schemas = queries.read_schemas(database, set().union(*schema_ids.values()))
        by_logger = [[schemas[schema_id] for schema_id in ids] for ids in schema_ids.values()]
        columns = sum(max(len(schema.columns) for schema in used) for used in by_logger)
        values = sum(
            max(len(schema.columns) * DAY_SECONDS // schema.interval for schema in used)
            for used in by_logger
        )
        if columns > MAX_COLUMNS or values > MAX_VALUES_PER_DAY:
            raise InputError(
                f"{self.site.path}: its loggers give {columns:,} columns and {values:,} values a "
                f"day. The live models take {MAX_COLUMNS:,} and {MAX_VALUES_PER_DAY:,}. "
                "Give each station a site file of its own."
            )
        return values

    def load_days(self, first: int, last: int) -> pd.DataFrame | None:
        """Return the table that `load_table` would, but only for the days `first` to `last`.

        Return None if those days have no rows.
        """
        span = day_to_unix(first, self.utc_offset) + 1, day_to_unix(last + 1, self.utc_offset)
        with open_snapshot(self.store) as database:
            rows = queries.read_records(database, self.name, span)
            schema_ids = queries.schema_ids_by_logger(database, self.name)
            schemas = queries.read_schemas(database, set().union(*schema_ids.values()))
        file_rows = read_file_inputs(self.file_inputs)
        notes = list(file_rows.notes)
        frames = host_store.frames_by_logger(
            rows, schemas, self.utc_offset, self.store.name, notes, schema_ids
        )
        parts = [FileRows(frame, self.store.name) for frame in frames] + file_rows.between(
            first, last
        )
        if not parts:
            return None
        table, join_notes = join_on_time(parts, self.site.management.irrigation_hours)
        table.attrs = {"notes": notes + join_notes}
        return table
