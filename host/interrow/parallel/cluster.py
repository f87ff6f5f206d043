"""Work on a Dask cluster."""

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
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f'No Dask scheduler answers at "{address}": {error}. '
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from None


def _is_news(record: logging.LogRecord) -> bool:
    """Dask logs a lost scheduler with tracebacks. We say it in a sentence."""
    return not record.exc_info


def _unpack(work: bytes, digest: str) -> Any:
    if code_digest() != digest:
        raise ImportError("one has another release")
    return pickle.loads(work)


def _attempt_packed(work: Callable[[Any], Any], item: bytes) -> Any:
    """Items go packed, since Dask would search them for tasks and keys."""
    return call_or_failure(work, pickle.loads(item))


async def _fetched(task: Awaitable[Any]) -> Any:
    """Dask's own executor never settles a future whose scheduler is lost during the fetch."""
    return await task


@contextmanager
def cluster_pool(
    work: Callable[[ItemT], ResultT], address: str, notify: Callable[[str], None]
) -> Iterator[Pool[ItemT, ResultT]]:
    client = _connect(address)
    from distributed import KilledWorker

    logging.getLogger("distributed.client").addFilter(_is_news)

    lost = f"The scheduler at {address} was lost. Run the same command again to resume."

    def submit(item: ItemT) -> Future[Any]:
        if client.status != "running":
            raise InputError(lost)
        task = client.submit(_attempt_packed, shared, pickle.dumps(item), pure=False)
        return asyncio.run_coroutine_threadsafe(_fetched(task), client.loop.asyncio_loop)

    def collect(future: Future[Any]) -> Any:
        try:
            return future.result()
        except KilledWorker:
            return KILLED
        except (CancelledError, OSError):
            raise InputError(lost) from None
        except Exception as error:  # noqa: BLE001  the work's own faults come as a Failure
            raise InputError(
                f"The cluster at {address} cannot do the work: {error}. Install this release of "
                "interrow for its scheduler and for every worker."
            ) from None

    with client:
        if not client.nthreads():
            notify(f"Waiting for a worker to join {address}.")
        # A task, which the scheduler repeats if its worker is lost. Scattered data would be gone.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = client.submit(_unpack, pickle.dumps(work), code_digest(), pure=False)
        waiting: set[Future[Any]] = set()

        def tracked(item: ItemT) -> Future[Any]:
            waiting.add(future := submit(item))
            future.add_done_callback(waiting.discard)
            return future

        try:
            yield Pool(tracked, collect)
        finally:
            for future in list(waiting):  # or threads that wait on them would never end
                future.cancel()
