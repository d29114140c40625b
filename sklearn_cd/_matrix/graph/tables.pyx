"""Arithmetic on tables with a row for each node and few columns, where NumPy's loops are slow."""

from libc.math cimport fabs
from libc.stdint cimport int32_t

import numpy as np

# Rows are taken this many at a time: as one long vector, or to stay in the cache.
cdef enum:
    TILE = 32


def column_dots(const double[:, ::1] a, const double[:, ::1] b, const double[::1] weights):
    """Return weights @ (a * b)."""
    result = np.zeros(a.shape[1])
    cdef double[::1] out = result
    cdef Py_ssize_t tile, i, k, other
    cdef double first, second
    with nogil:
        for tile in range(a.shape[0] // TILE + 1):
            for k in range(0, a.shape[1], 2):
                other = min(k + 1, a.shape[1] - 1)  # an odd last column is paired with itself
                first, second = out[k], out[other]
                for i in range(tile * TILE, min((tile + 1) * TILE, a.shape[0])):
                    first += weights[i] * a[i, k] * b[i, k]
                    second += weights[i] * a[i, other] * b[i, other]
                out[k], out[other] = first, second
    return result


def column_peaks(const double[:, ::1] a):
    """Return the largest magnitude in each column. NaN is passed over."""
    cdef Py_ssize_t width = a.shape[1], span = TILE * width, size = a.shape[0] * width, tile, i
    result = np.zeros((TILE, width))
    cdef double[:, ::1] tiled = result
    cdef double* peaks = &tiled[0, 0]
    cdef const double* values
    with nogil:
        for tile in range((size + span - 1) // span):
            values = &a[tile * TILE, 0]
            for i in range(min(span, size - tile * span)):
                peaks[i] = max(peaks[i], fabs(values[i]))
    return result.max(axis=0)


def add_scaled(double[:, ::1] total, const double[::1] factors, const double[:, ::1] a):
    """total += factors * a, with a factor for each column."""
    cdef Py_ssize_t width = a.shape[1], span = TILE * width, size = a.shape[0] * width, tile, i
    cdef double[::1] tiled = np.empty(span)
    cdef const double* values
    cdef double* sums
    with nogil:
        for i in range(span):
            tiled[i] = factors[i % width]
        for tile in range((size + span - 1) // span):
            values, sums = &a[tile * TILE, 0], &total[tile * TILE, 0]
            for i in range(min(span, size - tile * span)):
                sums[i] += tiled[i] * values[i]


def row_norms(const double[:, :] a):
    """Return the sum of the magnitudes in each row."""
    result = np.empty(a.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i, k
    cdef double total
    with nogil:
        for i in range(a.shape[0]):
            total = 0
            for k in range(a.shape[1]):
                total += fabs(a[i, k])
            out[i] = total
    return result


def normalised(const double[:, ::1] a):
    """Return the positive part of each row, scaled to sum to 1; uniform if there is none."""
    result = np.empty((a.shape[0], a.shape[1]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, k
    cdef double total
    with nogil:
        for i in range(a.shape[0]):
            total = 0
            for k in range(a.shape[1]):
                total += max(a[i, k], 0.0)
            for k in range(a.shape[1]):
                out[i, k] = max(a[i, k], 0.0) / total if 0 < total < 1e308 else 1.0 / a.shape[1]
    return result


def distributions(const int32_t[::1] labels, const Py_ssize_t[::1] nodes, const double[:, ::1] a):
    """Return the rows of `a` at `nodes`, and elsewhere one-hot labels, where -1 counts as 0."""
    cdef Py_ssize_t i, k
    result = np.zeros((labels.shape[0], a.shape[1]))
    cdef double[:, ::1] out = result
    with nogil:
        for i in range(labels.shape[0]):
            out[i, max(labels[i], 0)] = 1
        for i in range(nodes.shape[0]):
            for k in range(a.shape[1]):
                out[nodes[i], k] = a[i, k]
    return result


def row_argmax(const double[:, ::1] a):
    """Return the column of the first largest entry of each row."""
    result = np.empty(a.shape[0], np.intp)
    cdef Py_ssize_t[::1] out = result
    cdef Py_ssize_t i, k, best
    with nogil:
        for i in range(a.shape[0]):
            best = 0
            for k in range(1, a.shape[1]):
                best += (k - best) * (a[i, k] > a[i, best])
            out[i] = best
    return result
