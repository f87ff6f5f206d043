"""Where a job runs, where it keeps its place, and whom it tells."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from interrow.errors import InputError
from interrow.parallel.cluster import cluster_pool
from interrow.parallel.pool import ItemT, Pool, ResultT, local_pool

MAX_WORKERS = 256
ProgressFactory = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


@dataclass(frozen=True)
class Job:
    workers: int | None = None  # None is one for each core
    scheduler: str | None = None
    folder: Path | None = None  # for its journal; without one it cannot be resumed
    progress: ProgressFactory = lambda title, total: nullcontext(lambda done: None)
    notify: Callable[[str], None] = lambda news: None

    def __post_init__(self) -> None:
        if self.workers is not None and not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"workers must be from 1 to {MAX_WORKERS}.")

    def open_pool(
        self, work: Callable[[ItemT], ResultT]
    ) -> AbstractContextManager[Pool[ItemT, ResultT]]:
        """`work` is pickled, and sent once to each process."""
        if self.scheduler is not None:
            return cluster_pool(work, self.scheduler, self.notify)
        return local_pool(work, self.workers or _cores())
