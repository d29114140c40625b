"""How many threads a fit may use, and Python threads for the work that is not compiled.

The number of threads follows the limits on BLAS and OpenMP, so it obeys threadpoolctl and
joblib. The split depends on that number alone, which keeps results the same from run to run.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from threading import Lock, current_thread, main_thread
from typing import Any, TypeVar

from sklearn_cd._runtime.costs import THREAD_WORK
from sklearn_cd._runtime.tasks import Task
from sklearn_cd._runtime.thread_limits import borrowed_threads as borrowed_threads

T = TypeVar("T")
R = TypeVar("R")

#: A Python thread, which must be woken and wait for the GIL, needs this many times more.
PYTHON_FACTOR = 10
#: This many multiply-adds of LAPACK take a few hundredths of a second.
LONG_CALL = 3e8

_locks: dict[str, Lock] = {}
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_locks.clear)


def process_lock(name: str) -> Lock:
    """Return the lock of this name. A forked child has its own, which nobody holds."""
    return _locks.setdefault(name, Lock())


def thread_count(n_entries: float) -> int:
    """Return how many threads should share this much work."""
    if n_entries < 2 * THREAD_WORK:
        return 1
    return int(min(borrowed_threads.count(), n_entries // THREAD_WORK))


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep the calling thread's work on that thread."""
    with borrowed_threads:
        count, borrowed_threads.thread.count = borrowed_threads.count(), 1
        try:
            yield
        finally:
            borrowed_threads.thread.count = count


def split(count: int, n_entries: float) -> list[slice]:
    """Cut `count` lines into a slice for each of the Python threads that they deserve."""
    n_parts = max(min(thread_count(n_entries / PYTHON_FACTOR), count), 1)
    return [slice(count * k // n_parts, count * (k + 1) // n_parts) for k in range(n_parts)]


def in_threads(function: Callable[[T], R], parts: list[T]) -> list[R]:
    """Return the function's value on each part. The caller's thread takes the first."""
    if len(parts) == 1:
        return [function(parts[0])]
    with borrowed_threads:
        tasks = [Task(partial(function, part)) for part in parts[1:]]
        return [function(parts[0]), *(task.result() for task in tasks)]


def interruptible(work: float, function: Callable[..., R], *args: Any, **kwargs: Any) -> R:
    """Return the value of a call of about `work` multiply-adds, and answer Ctrl-C meanwhile.

    The function must release the GIL, as `numpy.linalg` and `factorisations` do and much of
    `scipy.linalg` does not. After Ctrl-C it runs to its end on another thread, so whatever it
    overwrites must not be used again.
    """
    if work < LONG_CALL or current_thread() is not main_thread():
        return function(*args, **kwargs)
    with borrowed_threads:
        return Task(partial(function, *args, **kwargs)).result()
