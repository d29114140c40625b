"""Sparse matrices as flat lists of edges, in bundles of four from one row.

The rows of a neighbour graph are so short that a loop over each mostly pays for mispredicting its
end. One loop over all bundles has no such branch, and is a product or a triangular solve alike.
"""

from libc.stdint cimport int32_t

from sklearn_cd._kernels.vectors cimport Line
from sklearn_cd._kernels.lines cimport Lines

import numpy as np

from sklearn_cd._kernels.storage import require_doubles


cdef class Edges:
    """Bundle b belongs to rows[b]. A row's last bundle is filled up with weights of zero."""

    cdef const int32_t[::1] rows, columns
    cdef const double[::1] weights

    def __init__(self, rows, columns, weights):
        self.rows, self.columns, self.weights = rows, columns, weights

    def add(self, const double[:, ::1] source, double[:, ::1] target, double factor=1):
        """Do target[row] += factor * weight * source[column] for each edge; return `target`.

        With one array as both, this solves with I - E, if no row is read before it is complete.
        """
        cdef Py_ssize_t width = source.shape[1]
        if self.rows.shape[0]:
            with nogil:
                # A constant width lets the compiler drop the loop over columns.
                if width == 1:
                    _add(self, &source[0, 0], &target[0, 0], factor, 1)
                elif width == 2:
                    _add(self, &source[0, 0], &target[0, 0], factor, 2)
                else:
                    _add(self, &source[0, 0], &target[0, 0], factor, width)
        return target.base


cdef inline void _add(
    Edges edges, const double* source, double* target, double factor, Py_ssize_t width
) noexcept nogil:
    cdef const int32_t* rows = &edges.rows[0]
    cdef const int32_t* columns = &edges.columns[0]
    cdef const double* weights = &edges.weights[0]
    cdef double* out
    cdef double first, second
    cdef Py_ssize_t bundle, k
    for bundle in range(edges.rows.shape[0]):
        out = target + width * rows[bundle]
        for k in range(0, width - 1, 2):
            # Reading both before writing either lets the compiler use one vector.
            first = out[k] + factor * _sum(weights, columns, source + k, width)
            second = out[k + 1] + factor * _sum(weights, columns, source + k + 1, width)
            out[k], out[k + 1] = first, second
        if width % 2:
            out[width - 1] += factor * _sum(weights, columns, source + width - 1, width)
        weights, columns = weights + 4, columns + 4


cdef inline double _sum(
    const double* weights, const int32_t* columns, const double* source, Py_ssize_t width
) noexcept nogil:
    return (weights[0] * source[width * columns[0]] + weights[1] * source[width * columns[1]]) + (
        weights[2] * source[width * columns[2]] + weights[3] * source[width * columns[3]]
    )


def triangles(Lines lines):
    """Return the edges below an empty diagonal, first row first, and above it, last row first."""
    require_doubles(lines.values)
    cdef Py_ssize_t size = 4 * (lines.n_entries // 4 + min(2 * lines.n_lines, lines.n_entries) + 1)
    cdef Py_ssize_t i, e, slot, below = 0, above = 0
    cdef Line line
    cdef bint is_above
    rows, columns, weights = np.empty(size // 4, np.int32), np.zeros(size, np.int32), np.zeros(size)
    cdef int32_t[::1] row = rows, column = columns
    cdef double[::1] weight = weights
    with nogil:
        for i in range(lines.n_lines):
            line = lines.line(i)
            for e in range(line.count):
                is_above = line.indices[e] > i
                slot = below + is_above * (size - 1 - above - below)
                row[slot >> 2], column[slot] = <int32_t> i, line.indices[e]
                weight[slot] = (<const double*> line.values)[e]
                below, above = below + 1 - is_above, above + is_above
            below, above = (below + 3) & ~3, (above + 3) & ~3
    return (
        Edges(rows[:below // 4], columns[:below], weights[:below]),
        Edges(rows[(size - above) // 4:], columns[size - above:], weights[size - above:]),
    )
