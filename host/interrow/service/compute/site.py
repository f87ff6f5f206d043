"""One served site, and reading some of its days.

A served site's inputs besides the store, such as a weather station's files.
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

_STORE_ENDINGS = (".sqlite", ".sqlite3", ".db")


def row_days(frame: pd.DataFrame) -> np.ndarray:
    """The day of each row's middle."""
    start = frame[START].to_numpy()
    middle = start + (frame.index.to_numpy() - start) / 2
    return np.asarray(middle.astype("datetime64[D]").astype(np.int64))


class FileInputRows(NamedTuple):
    parts: list[FileRows]
    notes: list[str]

    def between(self, first: int, last: int) -> list[FileRows]:
        cut = (
            part._replace(frame=part.frame[(days >= first) & (days <= last)])
            for part in self.parts
            for days in [row_days(part.frame)]
        )
        return [part for part in cut if len(part.frame)]

    def daily_digests(self) -> dict[str, int]:
        """A number for each day, which changes when any of its rows does."""
        found: dict[str, int] = {}
        for part in self.parts:
            rows = pd.util.hash_pandas_object(
                part.frame.drop(columns=LINE_NUMBER_COLUMN, errors="ignore")
            )
            for day, digest in rows.groupby(row_days(part.frame)).sum().items():
                found[str(day)] = (found.get(str(day), 0) + int(digest)) % 2**64
        return found


class FileInputs:
    """Equal to another while the site and its files are unchanged."""

    def __init__(self, site: Site, store: Path, fingerprint: str) -> None:
        self._site, self._notes = site, []
        self._paths: list[list[Path]] = []
        own = {f"{store.resolve()}{it}" for it in ("", "-results")}
        own |= {f"{name}{ending}" for name in own for ending in ("-wal", "-shm")}
        for number, source in enumerate(site.input):
            paths = []
            for pattern in source.files:
                try:
                    only = source.model_copy(update={"files": [pattern]})
                    paths += find_files(site, only, self._key(number))
                except InputError as error:
                    if not pattern.endswith(_STORE_ENDINGS):  # --store stands in for that
                        self._notes.append(str(error))
            self._paths.append([it for it in dict.fromkeys(paths) if str(it.resolve()) not in own])
        files = [(str(it), it.stat()) for paths in self._paths for it in paths]
        self.signature = repr([fingerprint, *((it, s.st_size, s.st_mtime_ns) for it, s in files)])

    def _key(self, number: int) -> str:
        return f"{self._site.path}: input[{number}]"

    def __hash__(self) -> int:
        return hash(self.signature)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FileInputs) and other.signature == self.signature

    def read(self) -> FileInputRows:
        parts, notes = [], list(self._notes)
        for number, (source, paths) in enumerate(zip(self._site.input, self._paths, strict=True)):
            found, remarks = read_input_files(paths, self._site, source, self._key(number))
            parts += found
            notes += remarks
        return FileInputRows(parts, notes)


@lru_cache(maxsize=4)
def read_file_inputs(inputs: FileInputs) -> FileInputRows:
    return inputs.read()


MAX_COLUMNS, MAX_VALUES_PER_DAY = 2000, 400_000


@lru_cache(maxsize=1024)
def _loaded(path: Path, _version: tuple[int, int]) -> tuple[Site, str]:
    site = load_site(path)
    settings = site.model_dump_json(exclude={"mqtt"})
    return site, hashlib.sha256(f"{code_digest()}{site.folder}{settings}".encode()).hexdigest()


class ServedSite:
    def __init__(self, name: str, site_file: Path, store: Path) -> None:
        """The site file is read again if it has changed."""
        status = site_file.stat() if site_file.exists() else None
        version = (status.st_mtime_ns, status.st_size) if status else (0, 0)
        self.name, self.store = name, store
        self.site, self.fingerprint = _loaded(site_file, version)
        self.utc_offset = self.site.site.utc_offset
        self.file_inputs = FileInputs(self.site, store, self.fingerprint)

    def values_per_day(self) -> int:
        """At most. Refuses a site that is too large to model live."""
        with open_snapshot(self.store) as database:
            layouts = queries.schema_ids_by_logger(database, self.name)
            schemas = queries.read_schemas(database, {it for own in layouts.values() for it in own})
        loggers = [[schemas[it] for it in own] for own in layouts.values()]
        columns = sum(max(len(it.columns) for it in own) for own in loggers)
        values = sum(
            max(len(it.columns) * DAY_SECONDS // it.interval for it in own) for own in loggers
        )
        if columns > MAX_COLUMNS or values > MAX_VALUES_PER_DAY:
            raise InputError(
                f"{self.site.path}: its loggers give {columns:,} columns and {values:,} values a "
                f"day. The live models take {MAX_COLUMNS:,} and {MAX_VALUES_PER_DAY:,}. "
                "Give each station a site file of its own."
            )
        return values

    def load_days(self, first: int, last: int) -> pd.DataFrame | None:
        """As `load_table` gives it, for these days alone."""
        span = day_to_unix(first, self.utc_offset) + 1, day_to_unix(last + 1, self.utc_offset)
        with open_snapshot(self.store) as database:
            rows = queries.read_records(database, self.name, span)
            ever = queries.schema_ids_by_logger(database, self.name)
            schemas = queries.read_schemas(database, {it for own in ever.values() for it in own})
        others = read_file_inputs(self.file_inputs)
        notes = list(others.notes)
        frames = host_store.frames_by_logger(
            rows, schemas, self.utc_offset, self.store.name, notes, ever
        )
        parts = [FileRows(it, self.store.name) for it in frames] + others.between(first, last)
        if not parts:
            return None
        table, remarks = join_on_time(parts, self.site.management.irrigation_hours)
        table.attrs = {"notes": notes + remarks}
        return table
