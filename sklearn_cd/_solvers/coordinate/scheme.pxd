# A scheme decides the step. It owns the inner loop, and leaves its iterate in its problem.

from sklearn_cd._problems.oracles.base cimport CoordinateOracle


cdef class Scheme:
    cdef readonly CoordinateOracle problem
    cdef readonly Py_ssize_t n_updates
    # Updates in an epoch, and in one step.
    cdef readonly Py_ssize_t epoch_length, batch_size
    cdef Py_ssize_t _stride

    # Takes `count` steps, none of them after the end of an epoch.
    cdef void take_steps(self, Py_ssize_t count) noexcept nogil

    # Called after each epoch.
    cdef void end_epoch(self) noexcept nogil
