"""Where a job runs, where it keeps its place, and whom it tells."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from interrow.errors import InputError
from interrow.parallel.cluster import on_cluster
from interrow.parallel.pool import Answer, Item, Pool, on_cores

MOST_WORKERS = 256
Progress = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


@dataclass(frozen=True)
class Job:
    workers: int | None = None  # None is one for each core
    scheduler: str | None = None
    folder: Path | None = None  # for its journal; without one it cannot be resumed
    progress: Progress = lambda title, total: nullcontext(lambda done: None)
    tell: Callable[[str], None] = lambda news: None

    def __post_init__(self) -> None:
        if self.workers is not None and not 1 <= self.workers <= MOST_WORKERS:
            raise InputError(f"workers must be from 1 to {MOST_WORKERS}.")

    def pool(self, work: Callable[[Item], Answer]) -> AbstractContextManager[Pool[Item, Answer]]:
        """`work` is pickled, and sent once to each process."""
        if self.scheduler is not None:
            return on_cluster(work, self.scheduler, self.tell)
        return on_cores(work, self.workers or _cores())
