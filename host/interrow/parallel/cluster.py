"""A pool that runs its items on a Dask cluster."""

import asyncio
import logging
import pickle
import warnings
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any

from interrow.errors import InputError
from interrow.parallel.pool import KILLED, ItemT, Pool, ResultT, call_or_failure
from interrow.version import code_digest

_SECONDS_TO_CONNECT = 10


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. Run: pip install "interrow[cluster]"') from None
    try:
        if not address.strip():  # Dask would start a cluster of its own.
            raise ValueError("the address is empty")
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f'No Dask scheduler answers at "{address}": {error}. '
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from None


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Filter out the tracebacks that Dask logs for a lost scheduler, which is reported plainly."""
    return not record.exc_info


def _unpickle_work(work: bytes, digest: str) -> Any:
    """Unpickle the function on a worker, after checking that the worker has the same code."""
    if code_digest() != digest:
        raise ImportError("a worker has a different release of interrow")
    return pickle.loads(work)


def _call_on_pickled_item(work: Callable[[Any], Any], item: bytes) -> Any:
    """Call `work` on an item, which is sent pickled or Dask would search it for tasks and keys."""
    return call_or_failure(work, pickle.loads(item))


async def _await_result(task: Awaitable[Any]) -> Any:
    """Await a Dask task's result.

    This takes the place of Dask's own executor, which never settles a future if the scheduler is
    lost while the result is being fetched.
    """
    return await task


@contextmanager
def cluster_pool(
    work: Callable[[ItemT], ResultT], address: str, notify: Callable[[str], None]
) -> Iterator[Pool[ItemT, ResultT]]:
    """Yield a pool that calls `work` on the workers of the Dask scheduler at an address.

    `notify` is called with a message if no worker has joined yet.
    """
    client = _connect(address)
    from distributed import KilledWorker

    logging.getLogger("distributed.client").addFilter(_has_no_traceback)

    lost_message = f"The scheduler at {address} was lost. Run the same command again to resume."

    def submit(item: ItemT) -> Future[Any]:
        if client.status != "running":
            raise InputError(lost_message)
        task = client.submit(_call_on_pickled_item, shared_work, pickle.dumps(item), pure=False)
        return asyncio.run_coroutine_threadsafe(_await_result(task), client.loop.asyncio_loop)

    def collect(future: Future[Any]) -> Any:
        try:
            return future.result()
        except KilledWorker:
            return KILLED
        except (CancelledError, OSError):
            raise InputError(lost_message) from None
        except Exception as error:  # noqa: BLE001  Errors in `work` come as a Failure instead.
            raise InputError(
                f"The cluster at {address} cannot do the work: {error}. Install this release of "
                "interrow for its scheduler and for every worker."
            ) from None

    with client:
        if not client.nthreads():
            notify(f"Waiting for a worker to join {address}.")
        # The function is shared as a task, because the scheduler repeats a task whose worker is
        # lost. Scattered data would be lost with the worker.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared_work = client.submit(
                _unpickle_work, pickle.dumps(work), code_digest(), pure=False
            )
        pending: set[Future[Any]] = set()

        def submit_and_track(item: ItemT) -> Future[Any]:
            pending.add(future := submit(item))
            future.add_done_callback(pending.discard)
            return future

        try:
            yield Pool(submit_and_track, collect)
        finally:
            for future in list(pending):  # Otherwise, threads that wait on them would never end.
                future.cancel()
