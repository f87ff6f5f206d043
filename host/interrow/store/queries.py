"""Queries that read sites, schemas and records from a store.

A record that was made before its logger's clock was set has an uptime but no time. Such records are
dated here, from the time at which their boot session is found to have begun.
"""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from interrow.protocol import Schema
from interrow_core.sampling import CLOCK_STEPPED

_JOIN_SITE = "JOIN journals ON journal = journals.id WHERE site = ?"
_IN_SITE = "journal IN (SELECT id FROM journals WHERE site = :site)"
_FIELDS = ["logger", "identity", "seq", "boot", "uptime", "time", "seconds", "flags", "schema"]


class BootSession(NamedTuple):
    """The time from one start of a logger to the next."""

    logger: str
    family: str  # The identity of the flash journal, which its memory journals share.
    boot: int


class UntimedRecords(NamedTuple):
    """A summary of the records of one boot session that were made before the clock was set."""

    boot_time: int | None  # Unix time of the session's start, or None if unknown
    first_uptime: int  # seconds
    last_uptime: int  # seconds
    record_count: int


def _boot_session(logger: str, identity: str, boot: int) -> BootSession:
    return BootSession(logger, identity.partition("-")[0], boot)


def list_sites(database: sqlite3.Connection) -> list[str]:
    """Return the ids of the sites that have records, in alphabetical order."""
    query = (
        "SELECT DISTINCT site FROM journals WHERE id IN (SELECT journal FROM records) ORDER BY site"
    )
    return [site for (site,) in database.execute(query)]


def read_schemas(database: sqlite3.Connection, schema_ids: Iterable[str]) -> dict[str, Schema]:
    """Return the stored schemas that have these ids, by id."""
    query = "SELECT id, body FROM schemas WHERE id = ?"
    rows = (row for schema_id in schema_ids for row in database.execute(query, (schema_id,)))
    return {schema_id: Schema.model_validate_json(body) for schema_id, body in rows}


def count_lost_records(database: sqlite3.Connection, site: str) -> dict[str, int]:
    """Return, by logger, how many records were reported as lost and never arrived."""
    query = f"""SELECT logger, last - first + 1 - (
            SELECT count(DISTINCT seq) FROM records
            WHERE records.journal = gaps.journal AND seq BETWEEN first AND last
        ) FROM gaps {_JOIN_SITE}"""
    lost: dict[str, int] = {}
    for logger, count in database.execute(query, (site,)):
        lost[logger] = lost.get(logger, 0) + count
    return {logger: count for logger, count in lost.items() if count}


def schema_ids_by_logger(database: sqlite3.Connection, site: str) -> dict[str, list[str]]:
    """Return the ids of the schemas that each logger of a site has used.

    The store must be in format 2 or later.
    """
    schema_ids: dict[str, list[str]] = {}
    query = f"SELECT DISTINCT logger, schema FROM layouts {_JOIN_SITE}"
    for logger, schema in database.execute(query, (site,)):
        schema_ids.setdefault(logger, []).append(schema)
    return schema_ids


def _find_boot_times(
    database: sqlite3.Connection, site: str, boots: set[int]
) -> dict[BootSession, int]:
    """Return the Unix time at which boot sessions began.

    The time comes from the session's first record with a reliable time, or else from the arrival of
    a status message.
    """
    query = f"SELECT logger, identity, boot, began FROM boots {_JOIN_SITE}"
    from_statuses = {_boot_session(*row[:3]): row[3] for row in database.execute(query, (site,))}
    query = f"""SELECT logger, identity, boot, time - uptime, min(records.rowid) AS place
        FROM records {_JOIN_SITE} AND boot IN ({", ".join(map(str, boots))})
        AND time NOT NULL AND NOT flags & {CLOCK_STEPPED}
        GROUP BY journal, boot ORDER BY place DESC"""
    return from_statuses | {
        _boot_session(*row[:3]): row[3] for row in database.execute(query, (site,))
    }


def find_untimed_records(
    database: sqlite3.Connection, site: str
) -> dict[BootSession, UntimedRecords]:
    """Return a summary of a site's records that have no time, for each boot session."""
    query = f"""SELECT logger, identity, boot, min(uptime), max(uptime), count(*)
        FROM records INDEXED BY records_by_time JOIN journals ON journal = journals.id
        WHERE {_IN_SITE} AND time IS NULL GROUP BY journal, boot"""
    rows = database.execute(query, {"site": site}).fetchall()
    boot_times = _find_boot_times(database, site, {row[2] for row in rows}) if rows else {}
    untimed: dict[BootSession, UntimedRecords] = {}
    for *session_key, first, last, count in rows:
        session = _boot_session(*session_key)
        if other := untimed.get(session):
            first, last = min(first, other.first_uptime), max(last, other.last_uptime)
            count += other.record_count
        untimed[session] = UntimedRecords(boot_times.get(session), first, last, count)
    return untimed


def _rowids_in_span_query(span: tuple[int, int], untimed: dict[BootSession, UntimedRecords]) -> str:
    """Return SQL that selects the records that may lie within a span of Unix times."""
    first, last = span
    conditions = [f"time BETWEEN {first} AND {last}"]
    boots = {
        session.boot
        for session, records in untimed.items()
        if records.boot_time is not None
        and records.boot_time + records.first_uptime <= last
        and records.boot_time + records.last_uptime >= first
    }
    conditions += [f"time IS NULL AND boot IN ({', '.join(map(str, boots))})"] * bool(boots)
    return " UNION ALL ".join(
        f"SELECT rowid FROM records INDEXED BY records_by_time WHERE {_IN_SITE} AND {condition}"
        for condition in conditions
    )


def read_records(
    database: sqlite3.Connection, site: str, span: tuple[int, int] | None = None
) -> pd.DataFrame:
    """Return a site's records in the order in which they were stored.

    The column `placed` is a record's Unix time. It is `time` if the record has one, and is
    otherwise worked out from the uptime where possible. With a `span` of Unix times, only the
    records placed within it, both ends included, are returned.
    """
    untimed = find_untimed_records(database, site)
    condition = f"records.rowid IN ({_rowids_in_span_query(span, untimed)})" if span else _IN_SITE
    query = f"""SELECT {", ".join(_FIELDS)}, readings FROM records
        JOIN journals ON journal = journals.id WHERE {condition} ORDER BY records.rowid"""
    fetched = database.execute(query, {"site": site}).fetchall()
    rows = pd.DataFrame(fetched, columns=[*_FIELDS, "readings"]).astype({"time": float})
    rows["family"] = [row[1].partition("-")[0] for row in fetched]
    without_time = rows[rows["time"].isna()]
    boot_times = [
        untimed[BootSession(*key)].boot_time
        for key in without_time[list(BootSession._fields)].to_numpy()
    ]
    placed = pd.Series(boot_times, without_time.index, dtype=float) + without_time["uptime"].astype(
        float
    )
    rows["placed"] = rows["time"].fillna(placed)
    return rows[rows["placed"].between(*span)] if span else rows
