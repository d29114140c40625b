"""How many threads a fit may use, and Python threads for the work that is not compiled.

The number of threads follows the limits on BLAS and OpenMP, so it obeys threadpoolctl and
joblib. The split depends on that number alone, which keeps results the same from run to run.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator
from functools import cache
from threading import Lock
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads the BLAS whose limit is followed)
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

#: A native thread is worth a part of this many entries of a dense matrix.
MIN_ENTRIES = 80_000
#: A Python thread, which must be woken and wait for the GIL, needs this many times more.
PYTHON_FACTOR = 10

# Finding the libraries takes milliseconds, which is better spent on import than in a fit.
_LIBRARIES = ThreadpoolController().lib_controllers
_BLAS = [library for library in _LIBRARIES if library.user_api == "blas"]


class _BorrowedThreads(ContextDecorator):
    """A context in which BLAS runs on the calling thread, and its cores are ours to use.

    Idle BLAS threads spin for many milliseconds after a call, which halves the speed of any other
    threads. The limit is the whole process's, so fits that overlap share it.
    """

    def __init__(self) -> None:
        self._lock, self._depth = Lock(), 0
        self._limits: list[int] = []
        self._count: int | None = None

    def __enter__(self) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._limits = [library.num_threads or 1 for library in _BLAS]
                self._count = None
                self._set_limits(lent=True)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._set_limits(lent=False)

    def _set_limits(self, lent: bool) -> None:
        for library, limit in zip(_BLAS, self._limits, strict=True):
            if limit > 1:
                library.set_num_threads(1 if lent else limit)

    def count(self) -> int:
        with self._lock:
            if self._count is None or not self._depth:
                limits = self._limits if self._depth else [each.num_threads for each in _BLAS]
                others = [library.num_threads for library in _LIBRARIES if library not in _BLAS]
                self._count = min((limit or 1 for limit in limits + others), default=1)
            return self._count

    def after_fork(self) -> None:
        self._lock = Lock()
        _pool.cache_clear()


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix="sklearn_cd")


borrowed_threads = _BorrowedThreads()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=borrowed_threads.after_fork)


def thread_count(n_entries: float) -> int:
    """Return how many threads should share this much work."""
    if n_entries < 2 * MIN_ENTRIES:
        return 1
    return int(min(borrowed_threads.count(), n_entries // MIN_ENTRIES))


def split(count: int, n_entries: float) -> list[slice]:
    """Cut `count` lines into a slice for each of the Python threads that they deserve."""
    n_parts = max(min(thread_count(n_entries / PYTHON_FACTOR), count), 1)
    return [slice(count * k // n_parts, count * (k + 1) // n_parts) for k in range(n_parts)]


def in_threads(function: Callable[[T], R], parts: list[T]) -> list[R]:
    """Return the function's value on each part. The caller's thread takes the first."""
    if len(parts) == 1:
        return [function(parts[0])]
    with borrowed_threads:
        futures = [_pool().submit(function, part) for part in parts[1:]]
        return [function(parts[0]), *(future.result() for future in futures)]
