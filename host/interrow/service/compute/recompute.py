"""Runs the models on some outdated days, with enough days around them to stand for the whole.

Finds the days that have been touched since a site's results were last brought up to date.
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

LEAD_DAYS = 14  # for the soil's warmth, and the longest hold after rain
MAX_WINDOW_DAYS, _MOST_VALUES = 60, 1_000_000  # at one go, so that a new record never waits long
_LONGEST_PAUSE = 366  # days; the rule remembers nothing across a longer one


class Window(NamedTuple):
    first: int
    last: int
    is_latest: bool


def latest_day(days: Mapping[int, DayState], today: int) -> int | None:
    """Records from a clock that ran far ahead must not hide the present."""
    held = [number for number, day in days.items() if day.has_rows]
    return max((it for it in held if it <= today + 1), default=max(held, default=None))


def _next_piece(days: Mapping[int, DayState], latest: int, size: int) -> Window:
    """The latest days first. Then the oldest, since each day's decision needs the one before."""
    stale = [number for number, day in days.items() if day.stale]
    if recent := [it for it in stale if latest - size < it <= latest]:
        return Window(recent[0], latest, True)
    return Window(stale[0], max(it for it in stale if it < stale[0] + size), False)


def _pause_before(days: Mapping[int, DayState], number: int) -> int:
    """The first of the days without rows that lead up to this one."""
    before = (it for it in range(number - 1, number - _LONGEST_PAUSE, -1) if it in days)
    return next((it + 1 for it in before if days[it].has_rows), number)


def decision_state_before(days: Mapping[int, DayState], first: int) -> DecisionState:
    before = days.get(first - 1)
    return DecisionState(pd.Timestamp(day_to_date(first)), before.memory if before else None)


def _by_day(
    table: pd.DataFrame, days: np.ndarray, wanted: set[int], layout: str
) -> dict[int, CsvChunk]:
    chosen = np.isin(days, list(wanted))
    header, *rows = b"".join(csv_chunks(table[chosen], layout)).splitlines(keepends=True)
    found: dict[int, list[bytes]] = {}
    for day, row in zip(days[chosen].tolist(), rows, strict=True):
        found.setdefault(day, []).append(row)
    return {day: CsvChunk(header.decode().rstrip("\n"), b"".join(it)) for day, it in found.items()}


def _texts(
    intervals: pd.DataFrame, findings: RunResults | None, wanted: set[int]
) -> dict[str, dict[int, CsvChunk]]:
    rows, layout = timestamped_rows(intervals)
    texts = {"intervals": _by_day(rows, row_days(intervals), wanted, layout)}
    tables = {"daily": findings.daily.reset_index()} if findings else {}
    if findings and findings.zones:
        tables["zones"] = round_pivot_table(findings.zones.table)
    for name, table in tables.items():
        days = table["DATE"].to_numpy().astype("datetime64[D]").astype(np.int64)
        texts[name] = _by_day(table, days, wanted, "%Y-%m-%d")
    return texts


def _days_with_gaps(findings: RunResults) -> set[int]:
    daily = findings.daily
    filled = (daily.filter(regex="_FILLED$") > 0).any(axis="columns")
    totals = daily.select_dtypes(float).filter(regex="^(?!CWSI)(?!.*_(FILLED|LOW|HIGH)$)")
    lacking = totals.dropna(axis="columns", how="all").isna().any(axis="columns")
    return {date_to_day(it) for it in daily.index[filled | lacking]}


def _to_replace(
    days: Mapping[int, DayState], start: int, last: int, memories: Mapping[int, bytes]
) -> tuple[set[int], bool]:
    """The outdated days and those whose decision follows from them, and whether that goes on."""
    wanted: set[int] = set()
    has_changed = False
    for number in range(start, last + 1):
        old = days.get(number)
        if has_changed or (old and old.stale):
            wanted |= {*range(max(_pause_before(days, number), start), number + 1)}
            has_changed = memories.get(number) != (old.memory if old else None)
    return wanted, has_changed


def _model(
    subject: ServedSite, first: int, last: int, carry: DecisionState
) -> tuple[pd.DataFrame | None, RunResults | None, str | None]:
    """If the models fail, the measurements are still given."""
    table = None
    try:
        if (table := subject.load_days(first, last)) is None:
            return None, None, None
        findings = run_models(table, subject.site, carry)
    except Exception as error:  # noqa: BLE001  whatever it is, the other days must go on
        return table, None, describe_error(error)
    return findings.intervals, findings, None


def recompute_next_window(results: SiteResults, served: ServedSite, now: float) -> bool:
    """Do one piece. Return whether there was any to do."""
    days = results.days()
    latest = latest_day(days, unix_to_day(now, served.utc_offset))
    if latest is None or not any(day.stale for day in days.values()):
        return False
    size = int(np.clip(_MOST_VALUES // max(served.values_per_day(), 1), 2, MAX_WINDOW_DAYS))
    piece, window = _next_piece(days, latest, size), served.site.filling.window
    start = _pause_before(days, piece.first)
    carry = decision_state_before(days, start)
    first = min(piece.first - max(LEAD_DAYS, window), start - 1)
    last = piece.last + (0 if piece.is_latest else window)
    intervals, findings, fault = _model(served, first, last, carry)

    memories = {date_to_day(date): it for date, it in carry.memory_by_day.items()}
    wanted, goes_on = _to_replace(days, start, piece.last, memories)
    texts = _texts(intervals, findings, wanted) if intervals is not None else {}
    with_gaps = _days_with_gaps(findings) if findings else set()
    for number in sorted(wanted):
        own = {name: each[number] for name, each in texts.items() if number in each}
        expected = number in days and days[number].has_rows
        has_rows = "intervals" in own or (expected and bool(fault))
        day = DayState(
            has_rows, False, number in with_gaps, time.time(), fault, memories.get(number)
        )
        results.put_day(number, day if own or has_rows else None, own)

    after = next((it for it, day in days.items() if it > piece.last and day.has_rows), None)
    if after and (goes_on or piece.last + 1 not in days) and after - piece.last < _LONGEST_PAUSE:
        results.mark_stale(after, after)
    if piece.is_latest and findings:
        results.put_files(render_page_files(findings, results, served.name, now))
    elif not piece.is_latest and latest - DAYS_SHOWN < piece.last < latest:
        results.mark_stale(latest, latest)
    return True


RETRY_SECONDS = 600


def _mark(database: sqlite3.Connection, place: int) -> list[Any]:
    """Which record is at this place. Another will be, or none, in a store that was restored."""
    query = """SELECT site, logger, identity, seq, boot, uptime FROM records
        JOIN journals ON journal = journals.id WHERE records.rowid = ?"""
    return list(database.execute(query, (place,)).fetchone() or ())


def _timed_days(database: sqlite3.Connection, subject: ServedSite, place: int) -> set[int]:
    # From the start, the site's own index is quickest. Later, the few rows that are new are.
    source = "records NOT INDEXED" if place else "records INDEXED BY records_by_time"
    query = f"""SELECT DISTINCT (time - 1 + ?) / {DAY_SECONDS} FROM {source} WHERE rowid > ?
        AND journal IN (SELECT id FROM journals WHERE site = ?) AND time NOT NULL"""
    rows = database.execute(query, (round(subject.utc_offset * HOUR_SECONDS), place, subject.name))
    return {day for (day,) in rows}


def _untimed_days(before: dict[str, Any], after: dict[str, Any], offset: float) -> set[int]:
    """Where such records lay and now lie, since a later record can date their run anew."""
    days: set[int] = set()
    for run, (began, first, last, count) in after.items():
        spans = [(began, first, last)]
        if old := before.get(run):
            if old == [began, first, last, count]:
                continue
            has_only_grown = old[:2] == [began, first] and old[2] < last
            spans = [(began, old[2], last)] if has_only_grown else [*spans, tuple(old[:3])]
        for start, low, high in (it for it in spans if it[0] is not None):
            days |= {
                *range(unix_to_day(start + low - 1, offset), unix_to_day(start + high, offset) + 1)
            }
    return days


def _touch(results: SiteResults, subject: ServedSite, days: set[int]) -> None:
    """With the days that lean on them: across midnight, for rain, and to fill gaps."""
    rule, window = subject.site.irrigation, subject.site.filling.window
    ahead = rule.after_rain.days if rule and rule.after_rain else 1
    results.mark_new_rows(days)
    for day in days:
        results.mark_stale(day - 1, day + ahead)
        results.mark_stale(day - window, day + window, only_with_gaps=True)


def mark_changed_days(results: SiteResults, served: ServedSite) -> bool:
    """Return whether the earlier results had to be thrown away."""
    before = results.read_checkpoint()
    with open_snapshot(served.store) as database:
        is_reset = bool(before) and (
            before["fingerprint"] != served.fingerprint
            or before["mark"] != _mark(database, before["place"])
        )
        if is_reset:
            results.clear()
            before = {}
        place = database.execute("SELECT coalesce(max(rowid), 0) FROM records").fetchone()[0]
        runs = queries.find_untimed_records(database, served.name)
        days = _timed_days(database, served, before.get("place", 0))
        seen: dict[str, Any] = {
            "fingerprint": served.fingerprint,
            "place": place,
            "mark": _mark(database, place),
            "untimed": {"/".join(map(str, run)): list(it) for run, it in runs.items()},
            "files": served.file_inputs.signature,
            "digests": before.get("digests", {}),
        }
    days |= _untimed_days(before.get("untimed", {}), seen["untimed"], served.utc_offset)
    if seen["files"] != before.get("files"):
        old, seen["digests"] = (
            seen["digests"],
            site.read_file_inputs(served.file_inputs).daily_digests(),
        )
        days |= {int(day) for day, _ in old.items() ^ seen["digests"].items()}
    _touch(results, served, days)
    results.mark_failed_stale(time.time() - RETRY_SECONDS)
    if seen != before:
        results.write_checkpoint(seen)
    return is_reset
