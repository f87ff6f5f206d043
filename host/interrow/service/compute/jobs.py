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

from interrow.errors import InputError, counted
from interrow.pipeline.run import find_all
from interrow.reports.report import render_report
from interrow.service.compute.faults import explained
from interrow.service.compute.recompute import carry_into, recompute, survey
from interrow.service.compute.site import Subject
from interrow.service.results import Day, Results, connected, date_of, results_of

_MOST_REPORTED_DAYS, _MOST_REPORTED_VALUES = 366, 4_000_000
_NICENESS = 10  # storing records comes first


def _fault_among(days: Mapping[int, Day]) -> str:
    failed = [number for number, day in days.items() if day.fault and day.has_rows]
    if not failed:
        return ""
    span = f"{counted(len(failed), 'day')}, the last {date_of(failed[-1])}"
    return f"No results for {span}. {days[failed[-1]].fault}"


def refresh(database: sqlite3.Connection, subject: Subject, now: float) -> dict[str, Any]:
    results = Results(database, subject.name)
    with database:
        is_reset = survey(results, subject)
    with database:
        has_worked = recompute(results, subject, now)
    days = results.days()
    return {
        "changed": is_reset or has_worked,
        "waiting": sum(day.stale for day in days.values()),
        "fault": _fault_among(days),
    }


def report(database: sqlite3.Connection, subject: Subject, first: int, last: int) -> dict[str, Any]:
    most = min(_MOST_REPORTED_VALUES // max(subject.values_a_day(), 1), _MOST_REPORTED_DAYS)
    if last - first >= most:
        raise InputError(f"A report here covers at most {most} days. For more, use `interrow run`.")
    if (table := subject.table(first, last)) is None:
        raise InputError("There are no records in those days. Choose others.")
    carry = carry_into(Results(database, subject.name).days(), first)
    return {"report": render_report(find_all(table, subject.site, carry))}


def _answer(store: Path, job: dict[str, Any]) -> dict[str, Any]:
    try:
        subject = Subject(job["site"], Path(job["file"]), store)
        with connected(results_of(store)) as database:
            if "days" in job:
                return report(database, subject, *job["days"])
            return refresh(database, subject, job["now"])
    except Exception as error:  # noqa: BLE001  whatever it is, the other sites must go on
        return {"fault": explained(error)}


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
