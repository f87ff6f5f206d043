"""Pools, which call one function on many items, and the pool that uses this machine's cores.

An item that fails gives a `Failure` in place of its result, and the other items carry on.

Each local process has a pipe of its own. ProcessPoolExecutor is not used, because it fails every
waiting item when one process is killed, and cannot stop the items that have started.
"""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from queue import SimpleQueue
from threading import Lock, local
from typing import Any, Generic, NamedTuple, TypeVar

from interrow.errors import InputError

ItemT = TypeVar("ItemT")
ResultT = TypeVar("ResultT")

_MAX_ATTEMPTS = 2  # for an item whose process is killed
_CLEANUP_TIMEOUT_S = 5  # between asking a process to stop and killing it


class Failure(NamedTuple):
    """The reason why an item has no result."""

    reason: str
    is_permanent: bool = True  # False if another attempt might succeed, as after a killed process.


KILLED = Failure(
    "The run's process was killed at each attempt, perhaps for lack of memory.", is_permanent=False
)


def call_or_failure(work: Callable[[ItemT], ResultT], item: ItemT) -> ResultT | Failure:
    """Return `work(item)`, or a `Failure` that describes the exception that it raised."""
    try:
        return work(item)
    except InputError as error:
        return Failure(str(error))
    except Exception as error:  # noqa: BLE001  One failed run must not end the others.
        return Failure(f"{type(error).__name__}: {error}", not isinstance(error, MemoryError))


class Pool(Generic[ItemT, ResultT]):
    """A set of workers that call one function on items. Several threads may use it at once.

    `submit` starts an item and returns its future, and `collect` returns a finished future's
    result.
    """

    def __init__(
        self,
        submit: Callable[[ItemT], Future[Any]],
        collect: Callable[[Future[Any]], Any] = Future.result,
    ) -> None:
        self._submit, self._collect = submit, collect

    def map_unordered(self, items: Iterable[ItemT]) -> Iterator[tuple[int, ResultT | Failure]]:
        """Yield each item's index with its result or `Failure`, as the items finish."""
        finished: SimpleQueue[Future[Any]] = SimpleQueue()
        indices = {self._submit(item): index for index, item in enumerate(items)}
        for future in indices:
            future.add_done_callback(finished.put)
        while indices:
            future = finished.get()
            yield indices.pop(future), self._collect(future)


def _run_worker(pipe: Connection) -> None:
    """Receive a function through the pipe, and then send back its result for each item."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent handles Ctrl-C.
    # Exit by an exception, so that half-written outputs are removed.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    with suppress(EOFError, OSError):  # The parent has gone.
        work = pipe.recv()
        while True:
            pipe.send(call_or_failure(work, pipe.recv()))


class _Processes:
    """Worker processes, one for each calling thread, each started when it is first needed."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        self._work = work
        self._started: list[BaseProcess] = []
        self._per_thread, self._lock, self._is_stopped = local(), Lock(), False

    def _start(self) -> Any:
        """Start a process, send it the function, and return the pipe to it."""
        context = multiprocessing.get_context("spawn")
        with self._lock:
            if self._is_stopped:
                raise CancelledError
            parent_end, child_end = context.Pipe()
            process = context.Process(target=_run_worker, args=(child_end,), daemon=True)
            process.start()
            child_end.close()
            self._started.append(process)
        parent_end.send(self._work)
        return parent_end

    def __call__(self, item: object) -> Any:
        for _ in range(_MAX_ATTEMPTS):
            try:
                self._per_thread.pipe = getattr(self._per_thread, "pipe", None) or self._start()
                self._per_thread.pipe.send(item)
                return self._per_thread.pipe.recv()
            except (EOFError, OSError):
                self._per_thread.pipe = None
        return KILLED

    def stop(self) -> None:
        """Ask every process to stop, and kill those that do not."""
        with self._lock:
            self._is_stopped = True
        for process in self._started:
            process.terminate()
        for process in self._started:
            process.join(_CLEANUP_TIMEOUT_S)
            process.kill()


@contextmanager
def local_pool(work: Callable[[ItemT], ResultT], workers: int) -> Iterator[Pool[ItemT, ResultT]]:
    """Yield a pool that calls `work` in local processes, or in this process if `workers` is 1."""
    processes, threads = _Processes(work), ThreadPoolExecutor(workers)
    call: Callable[[ItemT], Any] = processes if workers > 1 else partial(call_or_failure, work)
    try:
        yield Pool(lambda item: threads.submit(call, item))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        processes.stop()
        threads.shutdown()
