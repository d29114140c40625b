"""Coordinate descent on a pool's columns. column_sweeps.pxd is the contract."""

cimport cython

from sklearn_cd._matrix.pool cimport Column
from sklearn_cd._solvers.generator cimport shuffle
from sklearn_cd._solvers.path.residuals cimport is_negligible, relative_residual

import numpy as np

# A sparse Hessian and its factor cost at least this many sweeps.
cdef double MIN_SWEEPS = 20
# The entries that may be read between two looks for Ctrl-C.
cdef double MAX_ENTRIES = 2e8


@cython.final
cdef class ColumnSweeps:
    def __init__(self, ColumnPool pool, curvature):
        self.pool, self.curvature, self.derivative = pool, curvature, np.empty(pool.n_rows)
        self.sums, self.squares = np.empty((2, pool.n_columns))

    cdef bint minimise(
        self, Py_ssize_t* members, Py_ssize_t count, double* x, double accuracy
    ) noexcept nogil:
        cdef Py_ssize_t _, k
        cdef double largest, limit, n_entries = 1
        for k in range(count):
            _find_moments(self, members[k])
            n_entries += self.pool.columns[members[k]].line.count
        limit = MIN_SWEEPS + n_entries / (2 * self.pool.n_rows) + 2.0 * count * count / n_entries
        self.drift = 0
        for _ in range(<Py_ssize_t> min(limit, 1 + MAX_ENTRIES / n_entries)):
            shuffle(&self.random, members, count)
            largest = 0
            for k in range(count):
                largest = max(largest, _update(self, members[k], &x[members[k]], accuracy))
            if largest <= 1.5 * accuracy:  # these are the residuals that the sweep removed
                return True
        return False


cdef void _find_moments(ColumnSweeps sweeps, Py_ssize_t j) noexcept nogil:
    cdef Column* column = &sweeps.pool.columns[j]
    cdef double total, squares
    column.kernels.moments(&column.line, &sweeps.curvature[0], 0, &total, &squares)
    sweeps.sums[j] = total
    sweeps.squares[j] = max(squares - total * total * sweeps.inverse_total, 1e-10 * squares)


cdef inline double _update(
    ColumnSweeps sweeps, Py_ssize_t j, double* x, double accuracy
) noexcept nogil:
    """Minimise over one value, and return the relative residual that it had."""
    cdef Column* column = &sweeps.pool.columns[j]
    cdef double value, slope = sweeps.pool.dot(j, &sweeps.derivative[0])
    slope -= sweeps.sums[j] * sweeps.drift * sweeps.inverse_total
    cdef double residual = relative_residual(sweeps.penalty, j, x[0], slope, 0)
    if not is_negligible(residual, accuracy):
        sweeps.penalty.step(j, x, &slope, sweeps.squares[j], &value)
        column.kernels.weighted_axpy(
            &column.line, value - x[0], &sweeps.curvature[0], &sweeps.derivative[0]
        )
        sweeps.drift += (value - x[0]) * sweeps.sums[j]
        x[0] = value
    return residual
