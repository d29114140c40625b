"""The base of all schemes: runs steps without the GIL, and still answers Ctrl-C."""

from cpython.exc cimport PyErr_CheckSignals

from time import perf_counter

cdef double SECONDS_BETWEEN_SIGNALS = 0.04


cdef class Scheme:
    def __init__(self, CoordinateOracle problem, Py_ssize_t batch_size=1):
        self.problem, self.batch_size, self._stride = problem, batch_size, 4
        self.epoch_length = max(problem.n_coordinates, 1)

    cdef void take_steps(self, Py_ssize_t count) noexcept nogil:
        pass

    cdef void end_epoch(self) noexcept nogil:
        self.problem.end_epoch()

    def run(self, Py_ssize_t n_updates):
        """Go on until `n_updates` have been made in all. The clock never affects the iterates."""
        cdef Py_ssize_t stop
        cdef double started
        while self.n_updates < n_updates:
            started = perf_counter()
            stop = min(n_updates, self.n_updates + self._stride * self.batch_size)
            with nogil:
                _run_until(self, stop)
            PyErr_CheckSignals()
            if perf_counter() - started > SECONDS_BETWEEN_SIGNALS:
                self._stride = max(self._stride // 2, 1)
            elif stop < n_updates:
                self._stride *= 2


cdef void _run_until(Scheme scheme, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t epoch_end, count
    while scheme.n_updates < stop:
        epoch_end = (scheme.n_updates // scheme.epoch_length + 1) * scheme.epoch_length
        count = (min(stop, epoch_end) - scheme.n_updates - 1) // scheme.batch_size + 1
        scheme.take_steps(count)
        scheme.n_updates += count * scheme.batch_size
        if scheme.n_updates >= epoch_end:
            scheme.end_epoch()
