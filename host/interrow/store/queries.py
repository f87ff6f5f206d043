"""What a store holds."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from interrow.protocol import Schema
from interrow_core.sampling import CLOCK_STEPPED

_OF_SITE = "JOIN journals ON journal = journals.id WHERE site = ?"
_IN_SITE = "journal IN (SELECT id FROM journals WHERE site = :site)"
_FIELDS = ["logger", "identity", "seq", "boot", "uptime", "time", "seconds", "flags", "schema"]


class BootSession(NamedTuple):
    """From one start of a logger to the next."""

    logger: str
    family: str  # a memory journal shares its flash's
    boot: int


class UntimedRecords(NamedTuple):
    """The records of a run that were made before its clock was set."""

    boot_time: int | None  # Unix time of the run's start, if anything tells it
    first_uptime: int  # uptimes
    last_uptime: int
    record_count: int


def _run(logger: str, identity: str, boot: int) -> BootSession:
    return BootSession(logger, identity.partition("-")[0], boot)


def list_sites(database: sqlite3.Connection) -> list[str]:
    query = (
        "SELECT DISTINCT site FROM journals WHERE id IN (SELECT journal FROM records) ORDER BY site"
    )
    return [site for (site,) in database.execute(query)]


def read_schemas(database: sqlite3.Connection, schema_ids: Iterable[str]) -> dict[str, Schema]:
    query = "SELECT id, body FROM schemas WHERE id = ?"
    rows = (row for it in schema_ids for row in database.execute(query, (it,)))
    return {identity: Schema.model_validate_json(body) for identity, body in rows}


def count_lost_records(database: sqlite3.Connection, site: str) -> dict[str, int]:
    """For each logger, how many numbers it gave up as lost that never came."""
    query = f"""SELECT logger, last - first + 1 - (
            SELECT count(DISTINCT seq) FROM records
            WHERE records.journal = gaps.journal AND seq BETWEEN first AND last
        ) FROM gaps {_OF_SITE}"""
    lost: dict[str, int] = {}
    for logger, count in database.execute(query, (site,)):
        lost[logger] = lost.get(logger, 0) + count
    return {logger: count for logger, count in lost.items() if count}


def schema_ids_by_logger(database: sqlite3.Connection, site: str) -> dict[str, list[str]]:
    """The schemas that each logger has used. The store must be in format 2 or later."""
    used: dict[str, list[str]] = {}
    query = f"SELECT DISTINCT logger, schema FROM layouts {_OF_SITE}"
    for logger, schema in database.execute(query, (site,)):
        used.setdefault(logger, []).append(schema)
    return used


def _starts(database: sqlite3.Connection, site: str, boots: set[int]) -> dict[BootSession, int]:
    """By the first sound record of the run, or else by when a status arrived."""
    query = f"SELECT logger, identity, boot, began FROM boots {_OF_SITE}"
    starts = {_run(*it[:3]): it[3] for it in database.execute(query, (site,))}
    query = f"""SELECT logger, identity, boot, time - uptime, min(records.rowid) AS place
        FROM records {_OF_SITE} AND boot IN ({", ".join(map(str, boots))})
        AND time NOT NULL AND NOT flags & {CLOCK_STEPPED}
        GROUP BY journal, boot ORDER BY place DESC"""
    return starts | {_run(*it[:3]): it[3] for it in database.execute(query, (site,))}


def find_untimed_records(
    database: sqlite3.Connection, site: str
) -> dict[BootSession, UntimedRecords]:
    query = f"""SELECT logger, identity, boot, min(uptime), max(uptime), count(*)
        FROM records INDEXED BY records_by_time JOIN journals ON journal = journals.id
        WHERE {_IN_SITE} AND time IS NULL GROUP BY journal, boot"""
    rows = database.execute(query, {"site": site}).fetchall()
    starts = _starts(database, site, {it[2] for it in rows}) if rows else {}
    found: dict[BootSession, UntimedRecords] = {}
    for *name, first, last, count in rows:
        run = _run(*name)
        if other := found.get(run):
            first, last = min(first, other.first_uptime), max(last, other.last_uptime)
            count += other.record_count
        found[run] = UntimedRecords(starts.get(run), first, last, count)
    return found


def _between(span: tuple[int, int], runs: dict[BootSession, UntimedRecords]) -> str:
    first, last = span
    parts = [f"time BETWEEN {first} AND {last}"]
    boots = {
        run.boot
        for run, it in runs.items()
        if it.boot_time is not None
        and it.boot_time + it.first_uptime <= last
        and it.boot_time + it.last_uptime >= first
    }
    parts += [f"time IS NULL AND boot IN ({', '.join(map(str, boots))})"] * bool(boots)
    return " UNION ALL ".join(
        f"SELECT rowid FROM records INDEXED BY records_by_time WHERE {_IN_SITE} AND {it}"
        for it in parts
    )


def read_records(
    database: sqlite3.Connection, site: str, span: tuple[int, int] | None = None
) -> pd.DataFrame:
    """A site's records in the order stored. `placed` is `time`, or else worked out from uptime.

    With a `span` of Unix times, only those placed in it.
    """
    runs = find_untimed_records(database, site)
    chosen = f"records.rowid IN ({_between(span, runs)})" if span else _IN_SITE
    query = f"""SELECT {", ".join(_FIELDS)}, readings FROM records
        JOIN journals ON journal = journals.id WHERE {chosen} ORDER BY records.rowid"""
    found = database.execute(query, {"site": site}).fetchall()
    rows = pd.DataFrame(found, columns=[*_FIELDS, "readings"]).astype({"time": float})
    rows["family"] = [it[1].partition("-")[0] for it in found]
    unset = rows[rows["time"].isna()]
    began = [runs[BootSession(*it)].boot_time for it in unset[list(BootSession._fields)].to_numpy()]
    placed = pd.Series(began, unset.index, dtype=float) + unset["uptime"].astype(float)
    rows["placed"] = rows["time"].fillna(placed)
    return rows[rows["placed"].between(*span)] if span else rows
