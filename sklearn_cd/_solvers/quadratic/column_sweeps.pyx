"""Coordinate descent on a cache's columns. column_sweeps.pxd is the contract."""

cimport cython

from sklearn_cd._matrix.column_cache cimport Column
from sklearn_cd._runtime.generator cimport shuffle
from sklearn_cd._solvers.quadratic.residuals cimport is_negligible, relative_residual

import numpy as np

# A sparse Hessian and its factor cost at least this many sweeps.
cdef double MIN_SWEEPS = 15
# After each sweep, the values that still move get this many of their own.
cdef Py_ssize_t SHORT_SWEEPS = 3
# The entries that may be read between two looks for Ctrl-C.
cdef double MAX_ENTRIES = 1e8


@cython.final
cdef class ColumnSweeps:
    def __init__(self, ColumnCache cache, curvature):
        self.cache, self.curvature, self.derivative = cache, curvature, np.empty(cache.n_rows)
        self.sums, self.squares = np.empty((2, cache.n_columns))

    cdef bint minimise(
        self, Py_ssize_t* members, Py_ssize_t count, double* x, double accuracy
    ) noexcept nogil:
        cdef Py_ssize_t _, _short, k, n_moving
        cdef double limit, n_entries = 1
        for k in range(count):
            _find_moments(self, members[k])
            n_entries += self.cache.columns[members[k]].line.count
        limit = MIN_SWEEPS + n_entries / (2 * self.cache.n_rows) + 2.0 * count * count / n_entries
        self.drift = 0
        for _ in range(<Py_ssize_t> min(limit, 1 + MAX_ENTRIES / n_entries)):
            # A sweep has removed the residuals that it reports.
            if _sweep(self, members, count, x, accuracy, &n_moving) <= 1.5 * accuracy:
                return True
            for _short in range(SHORT_SWEEPS):
                if n_moving < 0.8 * count:
                    _sweep(self, members, n_moving, x, accuracy, &n_moving)
        return False


cdef double _sweep(
    ColumnSweeps sweeps, Py_ssize_t* members, Py_ssize_t count, double* x, double accuracy,
    Py_ssize_t* n_moving,
) noexcept nogil:
    """Return the largest relative residual, and put the members that still move first."""
    cdef Py_ssize_t j, k
    cdef double residual, largest = 0
    shuffle(&sweeps.random, members, count)
    n_moving[0] = 0
    for k in range(count):
        j = members[k]
        residual = _update(sweeps, j, &x[j], accuracy)
        largest = max(largest, residual)
        if residual > 0.5 * accuracy:
            members[k], members[n_moving[0]] = members[n_moving[0]], j
            n_moving[0] += 1
    return largest


cdef void _find_moments(ColumnSweeps sweeps, Py_ssize_t j) noexcept nogil:
    cdef Column* column = &sweeps.cache.columns[j]
    cdef double total, squares
    column.kernels.moments(&column.line, &sweeps.curvature[0], 0, &total, &squares)
    sweeps.sums[j] = total
    sweeps.squares[j] = max(squares - total * total * sweeps.inverse_total, 1e-10 * squares)


cdef inline double _update(
    ColumnSweeps sweeps, Py_ssize_t j, double* x, double accuracy
) noexcept nogil:
    """Minimise over one value, and return the relative residual that it had."""
    cdef Column* column = &sweeps.cache.columns[j]
    cdef double value, slope = sweeps.cache.dot(j, &sweeps.derivative[0])
    slope -= sweeps.sums[j] * sweeps.drift * sweeps.inverse_total
    cdef double residual = relative_residual(sweeps.penalty, j, x[0], slope, 0)
    if not is_negligible(residual, accuracy):
        sweeps.penalty.prox_step(j, x, &slope, sweeps.squares[j], &value)
        column.kernels.weighted_axpy(
            &column.line, value - x[0], &sweeps.curvature[0], &sweeps.derivative[0]
        )
        sweeps.drift += (value - x[0]) * sweeps.sums[j]
        x[0] = value
    return residual
