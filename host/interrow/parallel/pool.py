"""One piece of work done on many items, wherever they run.

Work on this machine's cores.

Each process has a pipe of its own. ProcessPoolExecutor would fail every waiting item when one
process is killed, and cannot stop the items that have started.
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


class Failure(NamedTuple):
    reason: str
    is_permanent: bool = True  # it would fail again, which a killed process need not


KILLED = Failure(
    "Its process was killed each time, perhaps for lack of memory.", is_permanent=False
)


def call_or_failure(work: Callable[[ItemT], ResultT], item: ItemT) -> ResultT | Failure:
    try:
        return work(item)
    except InputError as error:
        return Failure(str(error))
    except Exception as error:  # noqa: BLE001  whatever ends one run must not end the rest
        return Failure(f"{type(error).__name__}: {error}", not isinstance(error, MemoryError))


class Pool(Generic[ItemT, ResultT]):
    """Several threads may use it at once."""

    def __init__(
        self,
        submit: Callable[[ItemT], Future[Any]],
        collect: Callable[[Future[Any]], Any] = Future.result,
    ) -> None:
        self._submit, self._collect = submit, collect

    def map_unordered(self, items: Iterable[ItemT]) -> Iterator[tuple[int, ResultT | Failure]]:
        """Each item's place and its outcome, as they finish."""
        finished: SimpleQueue[Future[Any]] = SimpleQueue()
        places = {self._submit(item): place for place, item in enumerate(items)}
        for future in places:
            future.add_done_callback(finished.put)
        while places:
            future = finished.get()
            yield places.pop(future), self._collect(future)


_TRIES = 2
_SECONDS_TO_TIDY = 5


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that half-written outputs are undone
    with suppress(EOFError, OSError):  # the parent has gone
        work = pipe.recv()
        while True:
            pipe.send(call_or_failure(work, pipe.recv()))


class _Processes:
    """A process for each thread that calls, started when it is first needed."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        self._work = work
        self._started: list[BaseProcess] = []
        self._mine, self._lock, self._is_stopped = local(), Lock(), False

    def _start(self) -> Any:
        context = multiprocessing.get_context("spawn")
        with self._lock:
            if self._is_stopped:
                raise CancelledError
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs,), daemon=True)
            process.start()
            theirs.close()
            self._started.append(process)
        ours.send(self._work)
        return ours

    def __call__(self, item: object) -> Any:
        for _ in range(_TRIES):
            try:
                self._mine.pipe = getattr(self._mine, "pipe", None) or self._start()
                self._mine.pipe.send(item)
                return self._mine.pipe.recv()
            except (EOFError, OSError):
                self._mine.pipe = None
        return KILLED

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
        for process in self._started:
            process.terminate()
        for process in self._started:
            process.join(_SECONDS_TO_TIDY)
            process.kill()


@contextmanager
def local_pool(work: Callable[[ItemT], ResultT], workers: int) -> Iterator[Pool[ItemT, ResultT]]:
    """One worker is this very process."""
    processes, threads = _Processes(work), ThreadPoolExecutor(workers)
    do: Callable[[ItemT], Any] = processes if workers > 1 else partial(call_or_failure, work)
    try:
        yield Pool(lambda item: threads.submit(do, item))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        processes.stop()
        threads.shutdown()
