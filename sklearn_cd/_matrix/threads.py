"""Spreads a pass over the lines of a matrix across threads.

The number of threads follows the limits on BLAS and OpenMP, so it obeys threadpoolctl and
joblib. The split depends on that number alone, which keeps results the same from run to run.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads the BLAS whose limit is followed)
from threadpoolctl import ThreadpoolController

T = TypeVar("T")

#: A thread is worth waking for this many entries.
MIN_ENTRIES = 200_000


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix="sklearn_cd")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)

# Finding the libraries takes milliseconds, which is better spent on import than in a fit.
_LIBRARIES = ThreadpoolController().lib_controllers


def thread_count(n_entries: float) -> int:
    """Return how many threads should share this much work."""
    if n_entries < 2 * MIN_ENTRIES:
        return 1
    allowed = min((library.num_threads or 1 for library in _LIBRARIES), default=1)
    return int(min(allowed, n_entries // MIN_ENTRIES))


def split(count: int, n_entries: float) -> list[slice]:
    """Cut `count` lines into a slice for each thread."""
    n_parts = max(min(thread_count(n_entries), count), 1)
    return [slice(count * k // n_parts, count * (k + 1) // n_parts) for k in range(n_parts)]


def in_threads(function: Callable[[T], object], parts: list[T]) -> list:
    """Return the function's value on each part. The caller's thread takes the first."""
    try:
        futures = [_pool().submit(function, part) for part in parts[1:]]
    except RuntimeError:  # no thread can be started, as at interpreter shutdown
        return [function(part) for part in parts]
    return [function(parts[0]), *(future.result() for future in futures)]
