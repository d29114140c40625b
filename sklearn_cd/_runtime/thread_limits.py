"""Reads the limits on threads, and holds BLAS to one thread while ours use its cores."""

import os
from functools import lru_cache
from threading import RLock, Thread, get_ident
from time import monotonic
from typing import Any

import joblib
import scipy.linalg  # noqa: F401  (loads the BLAS whose limit is followed)
from threadpoolctl import ThreadpoolController

from sklearn_cd._runtime.hold import Hold

#: One of threadpoolctl's controllers.
Library = Any


def _set_limit(library: Library, limit: int) -> None:
    library.set_num_threads(limit)
    _disown(library)


def _disown(library: Library) -> None:
    """From threadpoolctl 3.8, a thread that sets OpenBLAS's limit locks out all the others."""
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


def _limits_each_thread(library: Library) -> bool:
    """Try whether a limit is its thread's own, as MKL's is in some versions of threadpoolctl."""
    if library.internal_api == "openblas" and library.threading_layer != "openmp":
        return False
    before = library.num_threads or 1
    trial = Thread(target=_set_limit, args=(library, 1 if before > 1 else 2))
    try:
        trial.start()
    except RuntimeError:  # no threads to be had, so the answer does not matter
        return False
    trial.join()
    if (library.num_threads or 1) == before:
        return True
    _set_limit(library, before)
    return False


def _cpu_count() -> int:
    affinity = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 0
    return _cached_cpu_count(os.environ.get("LOKY_MAX_CPU_COUNT"), affinity, int(monotonic()))


@lru_cache(maxsize=1)
def _cached_cpu_count(*_key: object) -> int:
    """joblib reads files for the quota, which takes as long as a pass."""
    return int(joblib.cpu_count())


def _lower(libraries: list[Library], found: dict[Library, int]) -> None:
    for library in libraries:
        if (limit := library.num_threads or 1) > 1:
            found[library] = limit
            _set_limit(library, 1)
            if library.num_threads != 1:  # another thread controls it
                del found[library]


def _restore(found: dict[Library, int]) -> None:
    for library, limit in found.items():
        if library.num_threads == 1:  # any other limit was set since, and stands
            library.set_num_threads(limit)
        _disown(library)
    found.clear()


class BorrowedThreads(Hold):
    """A context in which BLAS runs on the calling thread, and its cores are ours to use.

    Idle BLAS threads spin for many milliseconds after a call, which halves the speed of any other
    threads. Where a limit is the whole process's, the first thread to enter lowers it and the last
    to leave restores it. Never yield inside the context: a traceback would keep it open.
    """

    def __init__(self, libraries: list[Library]) -> None:
        super().__init__()
        blas = [library for library in libraries if library.user_api == "blas"]
        self.per_thread = [library for library in blas if _limits_each_thread(library)]
        self._shared = [library for library in blas if library not in self.per_thread]
        self._libraries, self._lock = libraries, RLock()
        #: The limits that were lowered: the process's, and those of each thread that is inside.
        self._found: dict[Library, int] = {}
        self._holders: dict[int, dict[Library, int]] = {}

    def begin(self) -> None:
        self.thread.count = None
        with self._lock:
            own = self._holders[get_ident()] = {}
            if len(self._holders) == 1:
                _lower(self._shared, self._found)
            _lower(self.per_thread, own)

    def end(self) -> None:
        with self._lock:
            _restore(self._holders.get(get_ident(), {}))
            self._holders.pop(get_ident(), None)
            if not self._holders:
                _restore(self._found)

    def count(self) -> int:
        """Return how many threads the calling thread may use."""
        if not self.depth():
            return self._read_count()
        if self.thread.count is None:
            self.thread.count = self._read_count()
        return int(self.thread.count)

    def _read_count(self) -> int:
        with self._lock:
            found = self._found | self._holders.get(get_ident(), {})
            limits = [found.get(each) or each.num_threads or 1 for each in self._libraries]
        limit = min(limits, default=1)
        return min(limit, _cpu_count()) if limit > 1 else 1

    def join(self, count: int = 1) -> None:
        """Put a thread of our own inside the context for good.

        The shared limits stay with the thread that it works for, which can so restore them without
        waiting for work that it has abandoned.
        """
        self.thread.depth, self.thread.count = 1, count
        for library in self.per_thread:
            library.set_num_threads(1)

    def guard_forks(self) -> None:
        """Let no fork happen halfway through a change, or inside a lock of threadpoolctl."""
        os.register_at_fork(
            before=self._lock.acquire,
            after_in_parent=self._lock.release,
            after_in_child=self._forget_other_threads,
        )

    def _forget_other_threads(self) -> None:
        self._lock.release()
        self._holders = {key: own for key, own in self._holders.items() if key == get_ident()}
        if not self._holders:
            _restore(self._found)


# Finding the libraries takes milliseconds, which is better spent on import than in a fit.
borrowed_threads = BorrowedThreads(ThreadpoolController().lib_controllers)
if hasattr(os, "register_at_fork"):
    borrowed_threads.guard_forks()
