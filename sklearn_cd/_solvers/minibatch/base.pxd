# A step draws a batch S, all sets of its size being equally likely, and minimises over it
#
#     gradient @ h + scale / 2 * h @ H @ h + sum_j psi_j(x_j + h_j).
#
# A subclass chooses H so that the step is safe at scale 1. The line search looks for a smaller
# scale, since a bound that holds everywhere can be far above the curvature near the iterate.

from libc.stdint cimport uint64_t

from sklearn_cd._solvers.minibatch.batch cimport Batch
from sklearn_cd._solvers.coordinate.scheme cimport Scheme


cdef class Minibatch(Scheme):
    cdef readonly Batch batch
    cdef readonly double scale
    cdef bint line_search
    # The coordinates on which f depends. The others need one step, which they take at the start.
    cdef const Py_ssize_t[::1] live
    # The places in `live` of the batch's members.
    cdef Py_ssize_t[::1] picks
    # The gradient after the last step, and whether it still holds for the next batch.
    cdef double[::1] end_gradient
    cdef bint knows_gradient
    cdef unsigned char[::1] _is_picked
    cdef uint64_t _random

    # Writes the minimiser to batch.target, and returns h @ H @ h.
    cdef double propose(self) noexcept nogil

    # The rest have defaults.

    cdef void take_step(self) noexcept nogil

    cdef void draw(self) noexcept nogil

    # Fills in batch.start and batch.gradient at the current point.
    cdef void read(self) noexcept nogil

    # Moves the batch to the minimiser, at a scale that the line search accepts.
    cdef void descend(self) noexcept nogil
