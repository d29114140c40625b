"""Sparse matrices as flat lists of edges.

The rows of a neighbour graph are so short that a loop over each mostly pays for mispredicting its
end. One loop over all edges has no such branch, and it is a product or a triangular solve alike.
"""

from libc.stdint cimport int32_t

from sklearn_cd._matrix.kernels cimport Line
from sklearn_cd._matrix.lines cimport Lines

import numpy as np


cdef class Edges:
    cdef const int32_t[::1] rows, columns
    cdef const double[::1] weights

    def __init__(self, rows, columns, weights):
        self.rows, self.columns, self.weights = rows, columns, weights

    def add(self, const double[:, ::1] source, double[:, ::1] target):
        """Do target[row] += weight * source[column] for each edge in turn, and return `target`.

        With one array as both, this solves with I - E, if no row is read before it is complete.
        """
        cdef Py_ssize_t count = self.weights.shape[0], width = source.shape[1]
        if count:
            with nogil:
                _add(
                    &self.rows[0], &self.columns[0], &self.weights[0], count,
                    &source[0, 0], &target[0, 0], width,
                )
        return target.base


cdef void _add(
    const int32_t* rows, const int32_t* columns, const double* weights, Py_ssize_t count,
    const double* source, double* target, Py_ssize_t width,
) noexcept nogil:
    cdef Py_ssize_t e
    if width == 1:
        for e in range(count):
            target[rows[e]] += weights[e] * source[columns[e]]
    elif width == 2:
        for e in range(count):
            _add_pair(weights[e], source + width * columns[e], target + width * rows[e])
    else:
        for e in range(count):
            _add_row(weights[e], source + width * columns[e], target + width * rows[e], width)


cdef inline void _add_pair(double weight, const double* source, double* target) noexcept nogil:
    # Reading both before writing either lets the compiler use one vector.
    cdef double first = target[0] + weight * source[0], second = target[1] + weight * source[1]
    target[0], target[1] = first, second


cdef inline void _add_row(
    double weight, const double* source, double* target, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(0, width - 1, 2):
        _add_pair(weight, source + k, target + k)
    if width % 2:
        target[width - 1] += weight * source[width - 1]


def triangles(Lines lines):
    """Return the edges below an empty diagonal, first row first, and above it, last row first."""
    cdef Py_ssize_t i, e, slot, below = 0, above = 0, count = lines.n_entries
    cdef Line line
    cdef bint is_above
    rows, columns = np.empty((2, count), np.int32)
    weights = np.empty(count)
    cdef int32_t[::1] row = rows, column = columns
    cdef double[::1] weight = weights
    with nogil:
        for i in range(lines.n_lines):
            line = lines.line(i)
            for e in range(line.count):
                is_above = line.indices[e] > i
                slot = below + is_above * (count - 1 - above - below)
                row[slot], column[slot] = <int32_t> i, line.indices[e]
                weight[slot] = (<const double*> line.values)[e]
                below, above = below + 1 - is_above, above + is_above
    return (
        Edges(rows[:below], columns[:below], weights[:below]),
        Edges(rows[below:], columns[below:], weights[below:]),
    )
