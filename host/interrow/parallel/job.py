"""The settings of a parallel job: where it runs, where it is saved and how it reports progress."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from interrow.errors import InputError
from interrow.parallel.cluster import cluster_pool
from interrow.parallel.pool import ItemT, Pool, ResultT, local_pool

MAX_WORKERS = 256
# Takes a title and a total. Its context yields a function to call with the amount done so far.
ProgressFactory = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]


def _count_cores() -> int:
    get_affinity = getattr(os, "sched_getaffinity", None)
    return len(get_affinity(0)) if get_affinity else os.cpu_count() or 1


@dataclass(frozen=True)
class Job:
    """The settings that all the runs of one command share."""

    workers: int | None = None  # None means one process for each core.
    scheduler: str | None = None  # The address of a Dask scheduler, to use in place of local cores.
    folder: Path | None = None  # Holds the resume journal. Without one, the job cannot be resumed.
    progress: ProgressFactory = lambda title, total: nullcontext(lambda done: None)
    notify: Callable[[str], None] = lambda message: None

    def __post_init__(self) -> None:
        if self.workers is not None and not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"workers must be from 1 to {MAX_WORKERS}.")

    def open_pool(
        self, work: Callable[[ItemT], ResultT]
    ) -> AbstractContextManager[Pool[ItemT, ResultT]]:
        """Return a context that yields a pool for calling `work` on items.

        `work` is pickled, and is sent once to each process.
        """
        if self.scheduler is not None:
            return cluster_pool(work, self.scheduler, self.notify)
        return local_pool(work, self.workers or _count_cores())
