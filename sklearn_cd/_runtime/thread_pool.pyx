"""Native threads that take parts of a job. thread_pool.pxd is the contract.

Waking a sleeping thread takes longer than many passes do, so a worker stays awake for about a
millisecond after each part. Locks are the only means of synchronisation.
"""

from cpython.pythread cimport (
    NOWAIT_LOCK,
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)

import os

from sklearn_cd._runtime.threads import borrowed_threads, thread_count


cdef extern from "pythread.h" nogil:
    unsigned long PyThread_start_new_thread(void (*)(void*) noexcept nogil, void*)


cdef extern from * nogil:
    """
    #ifdef _WIN32
    #define yield_core() ((void) 0)
    #else
    #include <sched.h>
    #define yield_core() sched_yield()
    #endif
    """
    void yield_core() noexcept


cdef enum:
    POLLS = 30_000  # tries at a lock before sleeping on it

# Each lock is a signal: it is held until one thread releases it for another to take.
ctypedef struct Worker:
    PyThread_type_lock wake, offered, done
    void* job
    Py_ssize_t part

cdef Worker[MAX_PARTS] workers
cdef Py_ssize_t n_workers
cdef PyThread_type_lock pool_lock
cdef bint has_own_limit = bool(borrowed_threads.per_thread)  # on BLAS, in each thread


cdef class Job:
    cdef int cut(self, Py_ssize_t count, double work) except -1:
        cdef Py_ssize_t k, wanted = thread_count(work)
        self.n_parts = max(min(wanted, count, <Py_ssize_t> MAX_PARTS), 1)
        for k in range(self.n_parts + 1):
            self.bounds[k] = count * k // self.n_parts
        _spawn(self.n_parts - 1)
        return 0

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        pass

    cdef void share(self) noexcept nogil:
        cdef Py_ssize_t k, n_offered = 0
        if self.n_parts > 1 and n_workers and PyThread_acquire_lock(pool_lock, NOWAIT_LOCK):
            n_offered = min(self.n_parts - 1, n_workers)
        for k in range(n_offered):
            _offer(&workers[k], <void*> self, k)
        for k in range(n_offered, self.n_parts):
            _run_part(self, k)
        for k in range(n_offered):
            if PyThread_acquire_lock(workers[k].offered, NOWAIT_LOCK):  # it has not woken yet
                _run_part(self, k)
            else:
                _wait_for(workers[k].done)
        if n_offered:
            PyThread_release_lock(pool_lock)

    cdef int execute(self) except -1:
        with nogil:
            self.share()
        return 0


cdef inline void _run_part(Job job, Py_ssize_t part) noexcept nogil:
    job.run(part, job.bounds[part], job.bounds[part + 1])


cdef void _offer(Worker* worker, void* job, Py_ssize_t part) noexcept nogil:
    worker.job, worker.part = job, part
    PyThread_release_lock(worker.offered)
    PyThread_acquire_lock(worker.wake, NOWAIT_LOCK)  # takes back a signal that was never seen
    PyThread_release_lock(worker.wake)


cdef void _wait_for(PyThread_type_lock signal) noexcept nogil:
    cdef int n_tries
    for n_tries in range(1, POLLS):
        if PyThread_acquire_lock(signal, NOWAIT_LOCK):
            return
        if n_tries % 32 == 0:
            yield_core()
    PyThread_acquire_lock(signal, WAIT_LOCK)


cdef void _serve(void* address) noexcept nogil:
    cdef Worker* worker = <Worker*> address
    if has_own_limit:
        with gil:
            borrowed_threads.join()
    while True:
        _wait_for(worker.wake)
        if PyThread_acquire_lock(worker.offered, NOWAIT_LOCK):
            _run_part(<Job> worker.job, worker.part)
            PyThread_release_lock(worker.done)


cdef PyThread_type_lock _new_signal() except NULL:
    cdef PyThread_type_lock lock = PyThread_allocate_lock()
    if lock == NULL:
        raise MemoryError
    PyThread_acquire_lock(lock, WAIT_LOCK)
    return lock


cdef int _spawn(Py_ssize_t count) except -1:
    """Start workers until there are `count`, unless the pool is in use or the system refuses."""
    if n_workers < count and PyThread_acquire_lock(pool_lock, NOWAIT_LOCK):
        try:
            while n_workers < count and _start(&workers[n_workers]):
                pass
        finally:
            PyThread_release_lock(pool_lock)
    return 0


cdef bint _start(Worker* worker) except -1:
    global n_workers
    if worker.wake == NULL:
        worker.offered, worker.done, worker.wake = _new_signal(), _new_signal(), _new_signal()
    if PyThread_start_new_thread(_serve, worker) == <unsigned long> -1:
        return False
    n_workers += 1
    return True


def _start_afresh():
    """A forked child has none of its parent's threads, and locks in any state."""
    global n_workers, pool_lock
    cdef Py_ssize_t k
    for k in range(MAX_PARTS):
        workers[k].wake = NULL
    n_workers, pool_lock = 0, _new_signal()
    PyThread_release_lock(pool_lock)


_start_afresh()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)
