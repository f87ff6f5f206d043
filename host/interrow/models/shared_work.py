"""What a run's passes through the energy balance share: the cores, and each other's geometry."""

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
_MOST_THREADS = 8
_KEPT = 2  # results of each function
_found: ContextVar[dict[object, dict[bytes, Array]] | None] = ContextVar("found", default=None)


@contextmanager
def share_work() -> Iterator[None]:
    """Outside this, nothing is kept and no thread is started unasked."""
    token = _found.set({})
    try:
        yield
    finally:
        _found.reset(token)


def thread_count() -> int:
    return 1 if _found.get() is None else min(cpu_count(), _MOST_THREADS)


def _fingerprint(arrays: tuple[Array, ...]) -> bytes:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(len(array).to_bytes(8))
        digest.update(np.ascontiguousarray(array).view(np.uint8).data)
    return digest.digest()


def compute_cached(find: Callable[..., Array], *arrays: Array) -> Array:
    """`find(*arrays)`, where each row stands alone, and an array of one row serves them all."""
    rows = max(map(len, arrays))
    if (found := _found.get()) is None or rows <= BLOCK_ROWS:
        return find(*arrays)

    def block(first: int) -> Array:
        return find(*(it if len(it) == 1 else it[first : first + BLOCK_ROWS] for it in arrays))

    known, key = found.setdefault(find, {}), _fingerprint(arrays)
    if key not in known:
        if len(known) == _KEPT:
            del known[next(iter(known))]
        with ThreadPoolExecutor(thread_count()) as pool:
            known[key] = np.concatenate(list(pool.map(block, range(0, rows, BLOCK_ROWS))))
    return known[key].copy()
