# minimise  gradient @ h + scale / 2 * h @ H @ h + sum_j psi_j(start_j + h_j)  over a batch,
# where H is the batch's principal submatrix of a majorant.

cimport cython

from sklearn_cd._problems.oracles.base cimport CoordinateOracle
from sklearn_cd._problems.oracles.majorant cimport Majorant
from sklearn_cd._solvers.minibatch.batch cimport Batch


@cython.final
cdef class Subproblem:
    cdef Batch batch
    cdef CoordinateOracle problem
    cdef Majorant majorant
    # The batch's rows of the majorant, of which each member has first_rows[at]:first_rows[at + 1].
    cdef Py_ssize_t[::1] rows, first_rows
    cdef Py_ssize_t n_rows, width
    # H and its Cholesky factor at `factored_scale`, as n_rows x n_rows arrays.
    cdef double[::1] matrix, factor
    cdef double factored_scale
    # Whether each row of H is read only when it first moves, and which have been.
    cdef bint is_lazy
    cdef unsigned char[::1] is_read
    cdef Py_ssize_t[::1] _unread
    cdef double[::1] _entries
    # All of the majorant, if it is small; otherwise empty.
    cdef double[:, ::1] cached
    # H @ h, with a row for each class.
    cdef double[::1] product
    cdef double[::1] _gradient, _target
    cdef bint is_quadratic
    cdef double accuracy
    # What a signal handler raised during a long step. No step moves anything until it is taken.
    cdef object _interruption

    # Reads H for the batch's members, and multiplies its entries between members by `coupling`.
    cdef void load(self, double coupling) noexcept nogil

    # Writes the minimiser to batch.target, and returns h @ H @ h.
    cdef double solve(self, double scale) noexcept nogil

    cdef raise_interruption(self)
