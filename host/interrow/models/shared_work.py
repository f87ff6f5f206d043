"""The threads and cached geometry that a run's passes through the energy balance share."""

import hashlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from multiprocessing import cpu_count
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

BLOCK_ROWS = 16384
_MAX_THREADS = 8
_MAX_CACHED_RESULTS = 2  # for each function
_cache: ContextVar[dict[object, dict[bytes, Array]] | None] = ContextVar("cache", default=None)


@contextmanager
def share_work() -> Iterator[None]:
    """Turn on caching and threads within a `with` block.

    Outside such a block nothing is cached, and no thread is started unless a caller asks for it.
    """
    token = _cache.set({})
    try:
        yield
    finally:
        _cache.reset(token)


def thread_count() -> int:
    """Return the number of threads to use, which is 1 outside `share_work`."""
    return 1 if _cache.get() is None else min(cpu_count(), _MAX_THREADS)


def _fingerprint(arrays: tuple[Array, ...]) -> bytes:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(len(array).to_bytes(8))
        digest.update(np.ascontiguousarray(array).view(np.uint8).data)
    return digest.digest()


def compute_cached(compute: Callable[..., Array], *arrays: Array) -> Array:
    """Return `compute(*arrays)`, using threads and the cache for long arrays inside `share_work`.

    Each row of the result must depend only on the same row of the arrays. An array with a single
    row applies to every row.
    """
    rows = max(map(len, arrays))
    if (cache := _cache.get()) is None or rows <= BLOCK_ROWS:
        return compute(*arrays)

    def compute_block(first: int) -> Array:
        return compute(
            *(array if len(array) == 1 else array[first : first + BLOCK_ROWS] for array in arrays)
        )

    results, key = cache.setdefault(compute, {}), _fingerprint(arrays)
    if key not in results:
        if len(results) == _MAX_CACHED_RESULTS:
            del results[next(iter(results))]
        with ThreadPoolExecutor(thread_count()) as pool:
            results[key] = np.concatenate(list(pool.map(compute_block, range(0, rows, BLOCK_ROWS))))
    return results[key].copy()
