"""Keeping a site's results up to date by recomputing only the days that have changed.

`mark_changed_days` compares the store and the input files with a checkpoint, and marks as stale the
days that changed and the days that depend on them. `recompute_next_window` then runs the models on
one window of stale days. It includes enough days on either side for the results to stand in for
those of a run over the whole record.

Days are numbered as in `interrow.service.results`.
"""

import sqlite3
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from interrow.durations import DAY_SECONDS, HOUR_SECONDS
from interrow.irrigation.decisions import DecisionState
from interrow.pipeline.results import RunResults
from interrow.pipeline.run import run_models
from interrow.reports.files import timestamped_rows
from interrow.reports.pivot_files import round_pivot_table
from interrow.reports.tables import csv_chunks
from interrow.service.compute import site
from interrow.service.compute.faults import describe_error
from interrow.service.compute.site import ServedSite, row_days
from interrow.service.compute.view import DAYS_SHOWN, render_page_files
from interrow.service.results import (
    CsvChunk,
    DayState,
    SiteResults,
    date_to_day,
    day_to_date,
    unix_to_day,
)
from interrow.store import queries
from interrow.store.snapshot import open_snapshot

# The days modelled before a window, for the soil's temperature and the longest hold after rain.
LEAD_DAYS = 14
# A window is kept small, so that a new record never waits long for the models.
MAX_WINDOW_DAYS, _MAX_WINDOW_VALUES = 60, 1_000_000
RETRY_SECONDS = 600  # before a day whose models failed is tried again
_MAX_PAUSE_DAYS = 366  # The irrigation rule remembers nothing across a longer pause in the records.


class Window(NamedTuple):
    """The days from `first` to `last`, both included, that one job recomputes."""

    first: int
    last: int
    is_latest: bool  # Whether the window ends with the site's latest day.


def latest_day(days: Mapping[int, DayState], today: int) -> int | None:
    """Return the latest day that has rows, or None if no day has any.

    Days after tomorrow count only if there are no others, so that records from a clock that ran far
    ahead do not hide the present.
    """
    with_rows = [number for number, day in days.items() if day.has_rows]
    return max(
        (number for number in with_rows if number <= today + 1),
        default=max(with_rows, default=None),
    )


def _next_window(days: Mapping[int, DayState], latest: int, size: int) -> Window:
    """Return the next window of at most `size` days to recompute.

    The latest days come first. The rest go from the oldest on, because each day's irrigation
    decision depends on the day before.
    """
    stale = [number for number, day in days.items() if day.stale]
    if recent := [number for number in stale if latest - size < number <= latest]:
        return Window(recent[0], latest, True)
    return Window(stale[0], max(number for number in stale if number < stale[0] + size), False)


def _start_of_pause(days: Mapping[int, DayState], number: int) -> int:
    """Return the first of the days without rows that lead up to a day, or else that day itself."""
    earlier = (day for day in range(number - 1, number - _MAX_PAUSE_DAYS, -1) if day in days)
    return next((day + 1 for day in earlier if days[day].has_rows), number)


def decision_state_before(days: Mapping[int, DayState], first: int) -> DecisionState:
    """Return the irrigation rule's state as it was stored at the end of the day before `first`."""
    previous = days.get(first - 1)
    return DecisionState(pd.Timestamp(day_to_date(first)), previous.memory if previous else None)


def _split_csv_by_day(
    table: pd.DataFrame, days: np.ndarray, wanted: set[int], time_format: str
) -> dict[int, CsvChunk]:
    """Return the CSV text of each wanted day of a table. `days` gives the day of each row."""
    is_wanted = np.isin(days, list(wanted))
    header, *rows = b"".join(csv_chunks(table[is_wanted], time_format)).splitlines(keepends=True)
    rows_by_day: dict[int, list[bytes]] = {}
    for day, row in zip(days[is_wanted].tolist(), rows, strict=True):
        rows_by_day.setdefault(day, []).append(row)
    return {
        day: CsvChunk(header.decode().rstrip("\n"), b"".join(day_rows))
        for day, day_rows in rows_by_day.items()
    }


def _chunks_by_table(
    intervals: pd.DataFrame, run_results: RunResults | None, wanted: set[int]
) -> dict[str, dict[int, CsvChunk]]:
    """Return the CSV text of the wanted days, by table name and then by day."""
    rows, time_format = timestamped_rows(intervals)
    chunks = {"intervals": _split_csv_by_day(rows, row_days(intervals), wanted, time_format)}
    tables = {"daily": run_results.daily.reset_index()} if run_results else {}
    if run_results and run_results.zones:
        tables["zones"] = round_pivot_table(run_results.zones.table)
    for name, table in tables.items():
        days = table["DATE"].to_numpy().astype("datetime64[D]").astype(np.int64)
        chunks[name] = _split_csv_by_day(table, days, wanted, "%Y-%m-%d")
    return chunks


def _days_with_gaps(run_results: RunResults) -> set[int]:
    """Return the days on which a daily total is missing or was partly filled."""
    daily = run_results.daily
    filled = (daily.filter(regex="_FILLED$") > 0).any(axis="columns")
    totals = daily.select_dtypes(float).filter(regex="^(?!CWSI)(?!.*_(FILLED|LOW|HIGH)$)")
    missing = totals.dropna(axis="columns", how="all").isna().any(axis="columns")
    return {date_to_day(date) for date in daily.index[filled | missing]}


def _days_to_replace(
    days: Mapping[int, DayState], start: int, last: int, memories: Mapping[int, bytes]
) -> tuple[set[int], bool]:
    """Return the days whose results must be replaced, and whether the change goes beyond `last`.

    These are the stale days, and each day that follows one whose irrigation state has changed.
    `memories` holds the newly computed state at the end of each day.
    """
    wanted: set[int] = set()
    has_changed = False
    for number in range(start, last + 1):
        old = days.get(number)
        if has_changed or (old and old.stale):
            wanted |= {*range(max(_start_of_pause(days, number), start), number + 1)}
            has_changed = memories.get(number) != (old.memory if old else None)
    return wanted, has_changed


def _model_days(
    served: ServedSite, first: int, last: int, decision_state: DecisionState
) -> tuple[pd.DataFrame | None, RunResults | None, str | None]:
    """Return the intervals, the models' results and any error message, for a range of days.

    If the models fail, the intervals still hold the measurements.
    """
    table = None
    try:
        if (table := served.load_days(first, last)) is None:
            return None, None, None
        run_results = run_models(table, served.site, decision_state)
    except Exception as error:  # noqa: BLE001  An error here must not stop other days.
        return table, None, describe_error(error)
    return run_results.intervals, run_results, None


def recompute_next_window(results: SiteResults, served: ServedSite, now: float) -> bool:
    """Recompute and store one window of stale days, and return whether there was one.

    `now` is a Unix time. If the window holds the latest day, the page's files are rendered again
    too.
    """
    days = results.days()
    latest = latest_day(days, unix_to_day(now, served.utc_offset))
    if latest is None or not any(day.stale for day in days.values()):
        return False
    size = int(np.clip(_MAX_WINDOW_VALUES // max(served.values_per_day(), 1), 2, MAX_WINDOW_DAYS))
    window, fill_days = _next_window(days, latest, size), served.site.filling.window
    start = _start_of_pause(days, window.first)
    decision_state = decision_state_before(days, start)
    first = min(window.first - max(LEAD_DAYS, fill_days), start - 1)
    last = window.last + (0 if window.is_latest else fill_days)
    intervals, run_results, fault = _model_days(served, first, last, decision_state)

    memories = {date_to_day(date): memory for date, memory in decision_state.memory_by_day.items()}
    wanted, change_continues = _days_to_replace(days, start, window.last, memories)
    chunks = _chunks_by_table(intervals, run_results, wanted) if intervals is not None else {}
    with_gaps = _days_with_gaps(run_results) if run_results else set()
    for number in sorted(wanted):
        day_chunks = {name: by_day[number] for name, by_day in chunks.items() if number in by_day}
        had_rows = number in days and days[number].has_rows
        has_rows = "intervals" in day_chunks or (had_rows and bool(fault))
        day = DayState(
            has_rows, False, number in with_gaps, time.time(), fault, memories.get(number)
        )
        results.put_day(number, day if day_chunks or has_rows else None, day_chunks)

    # The next day with rows may have been decided from a state that is now out of date.
    next_day = next(
        (number for number, day in days.items() if number > window.last and day.has_rows), None
    )
    if (
        next_day
        and (change_continues or window.last + 1 not in days)
        and next_day - window.last < _MAX_PAUSE_DAYS
    ):
        results.mark_stale(next_day, next_day)
    if window.is_latest and run_results:
        results.put_files(render_page_files(run_results, results, served.name, now))
    elif not window.is_latest and latest - DAYS_SHOWN < window.last < latest:
        results.mark_stale(latest, latest)  # The page shows these days, so it is out of date.
    return True


def _record_identity(database: sqlite3.Connection, rowid: int) -> list[Any]:
    """Return what identifies the record at a row id.

    A store that was restored from a backup has a different record there, or none.
    """
    query = """SELECT site, logger, identity, seq, boot, uptime FROM records
        JOIN journals ON journal = journals.id WHERE records.rowid = ?"""
    return list(database.execute(query, (rowid,)).fetchone() or ())


def _days_of_new_records(
    database: sqlite3.Connection, served: ServedSite, after_rowid: int
) -> set[int]:
    """Return the days of the site's records that have a time and were stored after a row id."""
    # The index is fastest for reading all of a site's records, and a scan for a few new rows.
    source = "records NOT INDEXED" if after_rowid else "records INDEXED BY records_by_time"
    query = f"""SELECT DISTINCT (time - 1 + ?) / {DAY_SECONDS} FROM {source} WHERE rowid > ?
        AND journal IN (SELECT id FROM journals WHERE site = ?) AND time NOT NULL"""
    rows = database.execute(
        query, (round(served.utc_offset * HOUR_SECONDS), after_rowid, served.name)
    )
    return {day for (day,) in rows}


def _days_of_untimed_records(
    before: dict[str, Any], after: dict[str, Any], utc_offset: float
) -> set[int]:
    """Return the days that are affected by changes in the records that have no time.

    `before` and `after` hold the fields of `UntimedRecords` for each boot session. A later record
    can change a session's estimated start, so both the days where its records were and the days
    where they are now are returned.
    """
    days: set[int] = set()
    for session, (boot_time, first, last, count) in after.items():
        spans = [(boot_time, first, last)]
        if old := before.get(session):
            if old == [boot_time, first, last, count]:
                continue
            has_only_grown = old[:2] == [boot_time, first] and old[2] < last
            spans = [(boot_time, old[2], last)] if has_only_grown else [*spans, tuple(old[:3])]
        for start, low, high in (span for span in spans if span[0] is not None):
            days |= {
                *range(
                    unix_to_day(start + low - 1, utc_offset),
                    unix_to_day(start + high, utc_offset) + 1,
                )
            }
    return days


def _mark_with_dependents(results: SiteResults, served: ServedSite, days: set[int]) -> None:
    """Mark days with new rows as stale, together with the days whose results depend on them.

    These are the day before and the day after, the days on which rain could hold off irrigation,
    and nearby days whose gaps may be filled from the new rows.
    """
    rule, fill_days = served.site.irrigation, served.site.filling.window
    days_ahead = rule.after_rain.days if rule and rule.after_rain else 1
    results.mark_new_rows(days)
    for day in days:
        results.mark_stale(day - 1, day + days_ahead)
        results.mark_stale(day - fill_days, day + fill_days, only_with_gaps=True)


def mark_changed_days(results: SiteResults, served: ServedSite) -> bool:
    """Mark as stale the days whose records or input files have changed since the last call.

    If the settings or the code have changed, or the store was restored from a backup, all the
    earlier results are deleted. Return whether that happened.
    """
    previous = results.read_checkpoint()
    with open_snapshot(served.store) as database:
        is_reset = bool(previous) and (
            previous["fingerprint"] != served.fingerprint
            or previous["mark"] != _record_identity(database, previous["place"])
        )
        if is_reset:
            results.clear()
            previous = {}
        last_rowid = database.execute("SELECT coalesce(max(rowid), 0) FROM records").fetchone()[0]
        untimed = queries.find_untimed_records(database, served.name)
        days = _days_of_new_records(database, served, previous.get("place", 0))
        checkpoint: dict[str, Any] = {
            "fingerprint": served.fingerprint,
            "place": last_rowid,
            "mark": _record_identity(database, last_rowid),
            "untimed": {
                "/".join(map(str, session)): list(records) for session, records in untimed.items()
            },
            "files": served.file_inputs.signature,
            "digests": previous.get("digests", {}),
        }
    days |= _days_of_untimed_records(
        previous.get("untimed", {}), checkpoint["untimed"], served.utc_offset
    )
    if checkpoint["files"] != previous.get("files"):
        old_digests = checkpoint["digests"]
        checkpoint["digests"] = site.read_file_inputs(served.file_inputs).daily_digests()
        days |= {int(day) for day, _ in old_digests.items() ^ checkpoint["digests"].items()}
    _mark_with_dependents(results, served, days)
    results.mark_failed_stale(time.time() - RETRY_SECONDS)
    if checkpoint != previous:
        results.write_checkpoint(checkpoint)
    return is_reset
