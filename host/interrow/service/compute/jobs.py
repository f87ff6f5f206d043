"""The main program of the process that runs the models for the service.

Its one argument is the store's path. It reads each job as a line of JSON on standard input, and
replies with a line of JSON on standard output. It ends when its input closes, so it never outlives
the service.
"""

import json
import os
import signal
import sqlite3
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from interrow.errors import InputError, format_count
from interrow.pipeline.run import run_models
from interrow.reports.report import render_report
from interrow.service.compute.faults import describe_error
from interrow.service.compute.recompute import (
    decision_state_before,
    mark_changed_days,
    recompute_next_window,
)
from interrow.service.compute.site import ServedSite
from interrow.service.results import DayState, SiteResults, day_to_date, open_results, results_path

_MAX_REPORT_DAYS, _MAX_REPORT_VALUES = 366, 4_000_000
_NICENESS = 10  # Storing records has priority over running the models.


def _describe_failed_days(days: Mapping[int, DayState]) -> str:
    failed = [number for number, day in days.items() if day.fault and day.has_rows]
    if not failed:
        return ""
    span = f"{format_count(len(failed), 'day')}, the last {day_to_date(failed[-1])}"
    return f"No results for {span}. {days[failed[-1]].fault}"


def refresh_site(database: sqlite3.Connection, served: ServedSite, now: float) -> dict[str, Any]:
    """Mark a site's changed days as stale, and recompute one window of them.

    The reply says whether the results "changed", how many days are still "waiting", and any
    "fault".
    """
    results = SiteResults(database, served.name)
    with database:
        is_reset = mark_changed_days(results, served)
    with database:
        has_recomputed = recompute_next_window(results, served, now)
    days = results.days()
    return {
        "changed": is_reset or has_recomputed,
        "waiting": sum(day.stale for day in days.values()),
        "fault": _describe_failed_days(days),
    }


def build_report(
    database: sqlite3.Connection, served: ServedSite, first: int, last: int
) -> dict[str, Any]:
    """Return a reply whose "report" is the HTML report of the days `first` to `last`."""
    max_days = min(_MAX_REPORT_VALUES // max(served.values_per_day(), 1), _MAX_REPORT_DAYS)
    if last - first >= max_days:
        raise InputError(
            f"A report here covers at most {max_days} days. For more, use `interrow run`."
        )
    if (table := served.load_days(first, last)) is None:
        raise InputError("There are no records in those days. Choose others.")
    decision_state = decision_state_before(SiteResults(database, served.name).days(), first)
    return {"report": render_report(run_models(table, served.site, decision_state))}


def _run_job(store: Path, job: dict[str, Any]) -> dict[str, Any]:
    try:
        served = ServedSite(job["site"], Path(job["file"]), store)
        with open_results(results_path(store)) as database:
            if "days" in job:
                return build_report(database, served, *job["days"])
            return refresh_site(database, served, job["now"])
    except Exception as error:  # noqa: BLE001  One site's error must not stop the others.
        return {"fault": describe_error(error)}


def main() -> None:
    """Run jobs from standard input until it closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The service handles Ctrl-C.
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    replies, sys.stdout = sys.stdout, sys.stderr  # A stray print must not pass for a reply.
    for line in sys.stdin:
        reply = json.dumps(_run_job(Path(sys.argv[1]), json.loads(line)))
        try:
            print(reply, file=replies, flush=True)
        except BrokenPipeError:
            os._exit(0)  # The service was killed.


if __name__ == "__main__":
    main()
