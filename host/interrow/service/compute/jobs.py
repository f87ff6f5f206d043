"""The process that runs the models. It takes a job a line, and answers each with a line.

Its argument is the store. It ends with its input, and so with the service.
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

_MOST_REPORTED_DAYS, _MOST_REPORTED_VALUES = 366, 4_000_000
_NICENESS = 10  # storing records comes first


def _fault_among(days: Mapping[int, DayState]) -> str:
    failed = [number for number, day in days.items() if day.fault and day.has_rows]
    if not failed:
        return ""
    span = f"{format_count(len(failed), 'day')}, the last {day_to_date(failed[-1])}"
    return f"No results for {span}. {days[failed[-1]].fault}"


def refresh_site(database: sqlite3.Connection, served: ServedSite, now: float) -> dict[str, Any]:
    results = SiteResults(database, served.name)
    with database:
        is_reset = mark_changed_days(results, served)
    with database:
        has_worked = recompute_next_window(results, served, now)
    days = results.days()
    return {
        "changed": is_reset or has_worked,
        "waiting": sum(day.stale for day in days.values()),
        "fault": _fault_among(days),
    }


def build_report(
    database: sqlite3.Connection, served: ServedSite, first: int, last: int
) -> dict[str, Any]:
    most = min(_MOST_REPORTED_VALUES // max(served.values_per_day(), 1), _MOST_REPORTED_DAYS)
    if last - first >= most:
        raise InputError(f"A report here covers at most {most} days. For more, use `interrow run`.")
    if (table := served.load_days(first, last)) is None:
        raise InputError("There are no records in those days. Choose others.")
    carry = decision_state_before(SiteResults(database, served.name).days(), first)
    return {"report": render_report(run_models(table, served.site, carry))}


def _answer(store: Path, job: dict[str, Any]) -> dict[str, Any]:
    try:
        subject = ServedSite(job["site"], Path(job["file"]), store)
        with open_results(results_path(store)) as database:
            if "days" in job:
                return build_report(database, subject, *job["days"])
            return refresh_site(database, subject, job["now"])
    except Exception as error:  # noqa: BLE001  whatever it is, the other sites must go on
        return {"fault": describe_error(error)}


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service to hear
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    answers, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        answer = json.dumps(_answer(Path(sys.argv[1]), json.loads(line)))
        try:
            print(answer, file=answers, flush=True)
        except BrokenPipeError:
            os._exit(0)  # the service was killed


if __name__ == "__main__":
    main()
