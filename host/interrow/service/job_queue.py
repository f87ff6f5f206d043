"""Which site's models run next.

The service's handle on the process that runs the models.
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


def _pass_on(lines: Iterable[str], answers: "queue.Queue[str]") -> None:
    for line in lines:
        answers.put(line)
    answers.put("")


class Worker:
    """One that crashes or hangs costs only that job, and the next starts another."""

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
            start_new_session=True,  # or a signal to the whole group would pass for a crash
        )
        self._answers: queue.Queue[str] = queue.Queue()
        self._reader = threading.Thread(
            target=_pass_on, args=(process.stdout, self._answers), daemon=True
        )
        self._reader.start()
        return process

    def _end(self) -> None:
        if process := self._process:
            with suppress(OSError), process:
                process.kill()
                self._reader.join()
        self._process = None

    def run_job(self, job: dict[str, Any]) -> dict[str, Any]:
        trouble = "crashed, perhaps for lack of memory"
        try:
            with self._lock:
                if self._is_closed:
                    return {"fault": "The service is stopping."}
                if self._process and self._process.poll() is not None:
                    self._end()
                self._process = self._process or self._start()
                print(json.dumps(job), file=self._process.stdin, flush=True)
            return dict(json.loads(self._answers.get(timeout=JOB_TIMEOUT_S)))
        except queue.Empty:
            trouble = f"took over {JOB_TIMEOUT_S} s"
        except (OSError, ValueError):
            pass
        with self._lock:
            self._end()
        return {"fault": f"The models {trouble}. They will be tried again.", "crashed": True}

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._end()


RECHECK_INTERVAL_S = 30  # for a changed site file or input
MAX_QUEUED_REPORTS = 4
_POLL_S = 0.05
_LONGEST_REST_S = 3600
_NEW_RECORDS, _OLD_DAYS, _ROUTINE = range(3)


@dataclass
class _Turn:
    need: int = _NEW_RECORDS
    due: float = 0.0
    barred_until: float = 0.0  # after a crash
    crashes: int = 0


class JobQueue:
    def __init__(
        self,
        sites: Mapping[str, SiteState],
        store: Path,
        results: sqlite3.Connection,
        now: Callable[[], float],
    ) -> None:
        self._sites, self._store, self._results, self._now = sites, store, results, now
        self._worker = Worker(store)
        self._turns = {name: _Turn() for name in sites}
        self._place: int | None = None
        self._reports: queue.Queue[tuple[dict[str, Any], Future[dict[str, Any]]]] = queue.Queue(
            MAX_QUEUED_REPORTS
        )
        self._stop = threading.Event()
        for site in sites.values():
            self._load_summary(site)

    def _load_summary(self, site: SiteState) -> None:
        with suppress(sqlite3.Error):  # the worker meets it too, and tells
            text = SiteResults(self._results, site.id).get_file(SUMMARY_FILE)
            site.summary = json.loads(text) if text else None
            site.revision += 1

    def _notice_records(self) -> None:
        """By looking, so that those from `logger pull` count too."""
        with suppress(InputError), open_snapshot(self._store) as database:
            top = database.execute("SELECT coalesce(max(rowid), 0) FROM records").fetchone()[0]
            query = """SELECT DISTINCT site FROM journals
                WHERE id IN (SELECT journal FROM records NOT INDEXED WHERE rowid > ?)"""
            for (name,) in database.execute(query, (top if self._place is None else self._place,)):
                if (turn := self._turns.get(name)) and turn.need != _NEW_RECORDS:
                    turn.need, turn.due = _NEW_RECORDS, time.monotonic()
            self._place = top

    def _next(self) -> SiteState | None:
        now = time.monotonic()
        ready = [
            (turn.need, not self._sites[name].open_pages, turn.due, name)
            for name, turn in self._turns.items()
            if max(turn.due, turn.barred_until) <= now
        ]
        return self._sites[min(ready)[-1]] if ready else None

    def _job(self, site: SiteState) -> dict[str, Any]:
        return {"site": site.id, "file": str(site.site.path), "now": self._now()}

    def _refresh(self, site: SiteState) -> None:
        answer, turn = self._worker.run_job(self._job(site)), self._turns[site.id]
        if self._stop.is_set():
            return
        now = time.monotonic()
        turn.crashes = turn.crashes + 1 if answer.get("crashed") else 0
        if turn.crashes:
            turn.barred_until = now + min(4**turn.crashes, _LONGEST_REST_S)
        is_unfinished = answer.get("waiting") or turn.crashes
        turn.need, turn.due = (
            (_OLD_DAYS, now) if is_unfinished else (_ROUTINE, now + RECHECK_INTERVAL_S)
        )
        if answer["fault"] and not site.model_error:
            print(f"Warning: site {site.id}: {answer['fault']}", file=sys.stderr)
        if answer.get("changed"):
            self._load_summary(site)
        site.model_error, site.days_waiting = answer["fault"], answer.get("waiting", 0)

    def request_report(self, site: SiteState, first: int, last: int) -> Future[dict[str, Any]]:
        """Raises queue.Full."""
        future: Future[dict[str, Any]] = Future()
        self._reports.put_nowait((self._job(site) | {"days": [first, last]}, future))
        return future

    def run(self) -> None:
        while not self._stop.is_set():
            self._notice_records()
            if site := self._next():
                self._refresh(site)
            if not self._reports.empty():
                job, future = self._reports.get()
                if future.set_running_or_notify_cancel():
                    future.set_result(self._worker.run_job(job))
            elif not site:
                self._stop.wait(_POLL_S)

    def stop(self) -> None:
        self._stop.set()
        self._worker.close()
