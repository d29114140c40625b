# Minimises a Newton model by coordinate descent on the columns of a cache, with no Hessian.

cimport cython
from libc.stdint cimport uint64_t

from sklearn_cd._matrix.column_cache cimport ColumnCache
from sklearn_cd._problems.penalties.base cimport Penalty


@cython.final
cdef class ColumnSweeps:
    cdef ColumnCache cache
    cdef Penalty penalty
    # The model's curvature and derivative in each score. The caller sets the derivative.
    cdef const double[::1] curvature
    cdef double[::1] derivative
    # 1 / sum(curvature) if a free intercept centres the columns, and else 0.
    cdef double inverse_total
    # Each column's weighted sum and its curvature, and what the moves add to sum(derivative).
    cdef double[::1] sums, squares
    cdef double drift
    cdef uint64_t random

    # Moves the members' values in x until their relative residuals are about `accuracy`, and
    # shuffles them. Returns False if it gave up, because a Hessian would have been cheaper.
    cdef bint minimise(
        self, Py_ssize_t* members, Py_ssize_t count, double* x, double accuracy
    ) noexcept nogil
