"""Choosing which site's models run next, and running them in a separate process.

`JobQueue` serves sites with new records first, then those with older days left to compute, and then
makes routine checks. `Worker` is its handle on the process, whose code is
`interrow.service.compute.jobs`. A job and its reply are each one line of JSON.
"""

import json
import queue
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from interrow.errors import InputError
from interrow.service.alerts import SiteState
from interrow.service.results import SUMMARY_FILE, SiteResults
from interrow.store.snapshot import open_snapshot

JOB_TIMEOUT_S = 300
COMMAND = [sys.executable, "-P", "-m", "interrow.service.compute.jobs"]
RECHECK_INTERVAL_S = 30  # between checks for a changed site file or input file
MAX_QUEUED_REPORTS = 4
_POLL_S = 0.05
_MAX_BACKOFF_S = 3600
_NEW_RECORDS, _OLD_DAYS, _ROUTINE = range(3)  # priorities, the most urgent first


def _forward_lines(lines: Iterable[str], replies: "queue.Queue[str]") -> None:
    """Put each line in the queue, and then an empty one to mark the end of the output."""
    for line in lines:
        replies.put(line)
    replies.put("")


class Worker:
    """The process that runs the models.

    If it crashes or hangs, only the current job is lost, and the next job starts a new process.
    """

    def __init__(self, store: Path) -> None:
        self._store = store
        self._process: subprocess.Popen[str] | None = None
        self._is_closed = False
        self._lock = threading.Lock()

    def _start(self) -> "subprocess.Popen[str]":
        process = subprocess.Popen(
            [*COMMAND, str(self._store)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,  # Or a signal to the service's group would look like a crash.
        )
        self._replies: queue.Queue[str] = queue.Queue()
        self._reader = threading.Thread(
            target=_forward_lines, args=(process.stdout, self._replies), daemon=True
        )
        self._reader.start()
        return process

    def _kill(self) -> None:
        if process := self._process:
            with suppress(OSError), process:
                process.kill()
                self._reader.join()
        self._process = None

    def run_job(self, job: dict[str, Any]) -> dict[str, Any]:
        """Run a job and return its reply, in which "fault" describes any failure."""
        failure = "crashed, perhaps for lack of memory"
        try:
            with self._lock:
                if self._is_closed:
                    return {"fault": "The service is stopping."}
                if self._process and self._process.poll() is not None:
                    self._kill()
                self._process = self._process or self._start()
                print(json.dumps(job), file=self._process.stdin, flush=True)
            return dict(json.loads(self._replies.get(timeout=JOB_TIMEOUT_S)))
        except queue.Empty:
            failure = f"took over {JOB_TIMEOUT_S} s"
        except (OSError, ValueError):
            pass
        with self._lock:
            self._kill()
        return {"fault": f"The models {failure}. They will be tried again.", "crashed": True}

    def close(self) -> None:
        """Kill the process, and refuse any further jobs."""
        with self._lock:
            self._is_closed = True
            self._kill()


@dataclass
class _SiteSchedule:
    """When a site's models next need to run, in seconds of `time.monotonic`, and how urgently."""

    priority: int = _NEW_RECORDS
    due: float = 0.0
    backoff_until: float = 0.0  # after a crash
    crashes: int = 0  # in a row


class JobQueue:
    """The loop that keeps every site's results up to date, and builds reports on request."""

    def __init__(
        self,
        sites: Mapping[str, SiteState],
        store: Path,
        results: sqlite3.Connection,
        now: Callable[[], float],
    ) -> None:
        self._sites, self._store, self._results, self._now = sites, store, results, now
        self._worker = Worker(store)
        self._schedules = {name: _SiteSchedule() for name in sites}
        self._last_rowid: int | None = None
        self._reports: queue.Queue[tuple[dict[str, Any], Future[dict[str, Any]]]] = queue.Queue(
            MAX_QUEUED_REPORTS
        )
        self._stop = threading.Event()
        for site in sites.values():
            self._load_summary(site)

    def _load_summary(self, site: SiteState) -> None:
        with suppress(sqlite3.Error):  # The worker meets the same error, and reports it.
            text = SiteResults(self._results, site.id).get_file(SUMMARY_FILE)
            site.summary = json.loads(text) if text else None
            site.revision += 1

    def _check_for_new_records(self) -> None:
        """Give priority to the sites that have new records.

        The store itself is polled, so that records from `interrow logger pull` are noticed too.
        """
        with suppress(InputError), open_snapshot(self._store) as database:
            last_rowid = database.execute("SELECT coalesce(max(rowid), 0) FROM records").fetchone()[
                0
            ]
            query = """SELECT DISTINCT site FROM journals
                WHERE id IN (SELECT journal FROM records NOT INDEXED WHERE rowid > ?)"""
            for (name,) in database.execute(
                query, (last_rowid if self._last_rowid is None else self._last_rowid,)
            ):
                if (schedule := self._schedules.get(name)) and schedule.priority != _NEW_RECORDS:
                    schedule.priority, schedule.due = _NEW_RECORDS, time.monotonic()
            self._last_rowid = last_rowid

    def _next_site(self) -> SiteState | None:
        """Return the most urgent site that is due. Among equals, one with an open page is first."""
        now = time.monotonic()
        ready = [
            (schedule.priority, not self._sites[name].open_pages, schedule.due, name)
            for name, schedule in self._schedules.items()
            if max(schedule.due, schedule.backoff_until) <= now
        ]
        return self._sites[min(ready)[-1]] if ready else None

    def _make_job(self, site: SiteState) -> dict[str, Any]:
        return {"site": site.id, "file": str(site.site.path), "now": self._now()}

    def _refresh(self, site: SiteState) -> None:
        """Run one job for a site, update its state, and schedule its next job."""
        reply, schedule = self._worker.run_job(self._make_job(site)), self._schedules[site.id]
        if self._stop.is_set():
            return
        now = time.monotonic()
        schedule.crashes = schedule.crashes + 1 if reply.get("crashed") else 0
        if schedule.crashes:
            schedule.backoff_until = now + min(4**schedule.crashes, _MAX_BACKOFF_S)
        is_unfinished = reply.get("waiting") or schedule.crashes
        schedule.priority, schedule.due = (
            (_OLD_DAYS, now) if is_unfinished else (_ROUTINE, now + RECHECK_INTERVAL_S)
        )
        if reply["fault"] and not site.model_error:
            print(f"Warning: site {site.id}: {reply['fault']}", file=sys.stderr)
        if reply.get("changed"):
            self._load_summary(site)
        site.model_error, site.days_waiting = reply["fault"], reply.get("waiting", 0)

    def request_report(self, site: SiteState, first: int, last: int) -> Future[dict[str, Any]]:
        """Queue a report of the days `first` to `last`, and return the future of the job's reply.

        Raise queue.Full if too many reports are waiting already.
        """
        future: Future[dict[str, Any]] = Future()
        self._reports.put_nowait((self._make_job(site) | {"days": [first, last]}, future))
        return future

    def run(self) -> None:
        """Run jobs until `stop` is called, taking sites and requested reports in turn."""
        while not self._stop.is_set():
            self._check_for_new_records()
            if site := self._next_site():
                self._refresh(site)
            if not self._reports.empty():
                job, future = self._reports.get()
                if future.set_running_or_notify_cancel():
                    future.set_result(self._worker.run_job(job))
            elif not site:
                self._stop.wait(_POLL_S)

    def stop(self) -> None:
        """Make `run` return, and kill any job that is running."""
        self._stop.set()
        self._worker.close()
