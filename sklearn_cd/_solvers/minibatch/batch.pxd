# Some coordinates of a problem, with their values laid end to end.

cimport cython

from sklearn_cd._problems.oracles.base cimport CoordinateOracle
from sklearn_cd._runtime.thread_pool cimport Job


# Work on each member, in parts. The pointers are a batch's, and are set before each use.
cdef class MemberJob(Job):
    cdef CoordinateOracle problem
    cdef const Py_ssize_t* members
    cdef const Py_ssize_t* places
    cdef double* values


@cython.final
cdef class Batch:
    cdef CoordinateOracle problem
    cdef readonly Py_ssize_t[::1] members
    # Member `at` has the values places[at]:places[at + 1] of the arrays below.
    cdef Py_ssize_t[::1] places
    cdef Py_ssize_t size, n_values
    # Where a step starts, the gradient there, and where it should end. `target` has room after it
    # for the scratch that a problem's `step` needs.
    cdef double[::1] start, gradient, target
    cdef double[::1] _changes
    cdef bint _is_dense
    cdef MemberJob _reader, _mover

    # Reads `start` from the problem. Call it whenever the members change.
    cdef void read_start(self) noexcept nogil

    cdef void read_gradient(self, double* out) noexcept nogil

    # Moves the members to `values`.
    cdef void move_to(self, const double* values) noexcept nogil
