"""The pairs of a sample and a class whose curvature counts in a Newton model."""

from libc.stdint cimport int32_t, int64_t

from sklearn_cd._kernels.lines cimport Lines

import numpy as np


cdef class Pairs:
    """Sample i's scores have the Hessian diag(h[i]), less outer(h[i], h[i]) / sum(h[i]) if several.

    Only the pairs with h > 0 are held, numbered class by class. `missing` is the curvature that
    is left out of h.
    """

    cdef readonly object rows  # the sample of each pair
    cdef Py_ssize_t n_rows, width
    cdef int32_t[:, ::1] numbers  # by class and sample; -1 where there is no pair
    cdef const double[:, ::1] missing
    cdef const double[::1] roots, shares

    def __init__(self, h, missing):
        self.n_rows, self.width = h.shape
        classes, self.rows = np.nonzero(h.T)
        held = h[self.rows, classes]
        numbers = np.full((self.width, self.n_rows), -1, np.int32)
        numbers[classes, self.rows] = np.arange(len(held), dtype=np.intp)
        self.numbers, self.missing = numbers, np.ascontiguousarray(missing.T)
        self.roots = np.sqrt(held)
        self.shares = held / np.sqrt(np.bincount(self.rows, held)[self.rows])

    def factors(self, Lines columns, const Py_ssize_t[::1] active):
        """Return the columns of B and R, and the diagonal that the missing curvature would add.

        B.T @ B - R.T @ R is the Hessian of `active`, which number the flattened coefficients in
        increasing order. B has a row for each pair, and R for each sample if it has several.
        """
        starts, missing = self._survey(columns, active)
        cdef bint has_minus = self.width > 1
        cdef _Factor plus = _Factor(starts), minus = _Factor(starts * has_minus)
        cdef _Column column = _Column(columns)
        cdef Py_ssize_t e
        with nogil:
            for e in range(active.shape[0]):
                column.read(active[e] // self.width)
                self._write(column, active[e] % self.width, plus, minus)
        return plus.lines(len(self.rows)), minus.lines(self.n_rows * has_minus), missing

    cdef _survey(self, Lines columns, const Py_ssize_t[::1] active):
        """Return where each coefficient's pairs start, and its missing curvature."""
        found = np.zeros(active.shape[0] + 1, np.int64), np.empty(active.shape[0])
        cdef int64_t[::1] starts = found[0]
        cdef double[::1] missing = found[1]
        cdef _Column column = _Column(columns)
        cdef Py_ssize_t e, at, k, count
        cdef double total
        with nogil:
            for e in range(active.shape[0]):
                column.read(active[e] // self.width)
                k, count, total = active[e] % self.width, 0, 0
                for at in range(column.count):
                    count += (self.numbers[k, column.rows[at]] >= 0) & (column.values[at] != 0)
                    total += column.values[at] ** 2 * self.missing[k, column.rows[at]]
                starts[e + 1], missing[e] = starts[e] + count, total
        return found

    cdef void _write(
        self, _Column column, Py_ssize_t k, _Factor plus, _Factor minus
    ) noexcept nogil:
        """Append a column's pairs in class k."""
        cdef Py_ssize_t at, pair
        cdef double value
        for at in range(column.count):
            pair, value = self.numbers[k, column.rows[at]], column.values[at]
            if pair >= 0 and value != 0:
                plus.append(pair, value * self.roots[pair])
                if self.width > 1:
                    minus.append(column.rows[at], value * self.shares[pair])


cdef class _Column:
    """The entries of the column that was last read."""

    cdef Lines columns
    cdef int32_t[::1] rows
    cdef double[::1] values
    cdef Py_ssize_t number, count

    def __init__(self, Lines columns):
        self.columns, self.number = columns, -1
        self.rows, self.values = np.empty(columns.length, np.int32), np.empty(columns.length)

    cdef inline void read(self, Py_ssize_t j) noexcept nogil:
        if j != self.number:
            self.number, self.count = j, self.columns.unpack(j, &self.rows[0], &self.values[0])


cdef class _Factor:
    """Sparse columns, written end to end."""

    cdef object starts
    cdef int32_t[::1] indices
    cdef double[::1] values
    cdef Py_ssize_t count

    def __init__(self, starts):
        self.starts = starts
        self.indices, self.values = np.empty(starts.max(), np.int32), np.empty(starts.max())

    cdef inline void append(self, Py_ssize_t index, double value) noexcept nogil:
        self.indices[self.count], self.values[self.count] = <int32_t> index, value
        self.count += 1

    cdef Lines lines(self, Py_ssize_t length):
        values, indices = np.asarray(self.values), np.asarray(self.indices)
        return Lines(values, length, indices, self.starts[:len(self.starts) - 1], self.starts[1:])
