"""The arithmetic that a path does at every point, where NumPy's overhead would outweigh it."""

from libc.math cimport sqrt

from sklearn_cd._kernels.vectors cimport dot

import numpy as np


def extrapolated(
    const double[:, :] earlier, const double[:, :] last, double step, bint stops_at_zero
):
    """Return last + step * (last - earlier)."""
    result = np.empty((last.shape[0], last.shape[1]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t j, k
    for k in range(out.shape[1]):
        for j in range(out.shape[0]):
            out[j, k] = last[j, k] + step * (last[j, k] - earlier[j, k])
            if stops_at_zero and out[j, k] * last[j, k] <= 0:
                out[j, k] = 0
    return result


def nonzero_rows(const double[:, :] coef):
    result = np.empty(coef.shape[0] + 1, np.intp)
    cdef Py_ssize_t[::1] rows = result
    cdef Py_ssize_t j, k, count = 0
    cdef bint is_used
    for j in range(coef.shape[0]):
        is_used, rows[count] = coef[j, 0] != 0, j
        for k in range(1, coef.shape[1]):
            is_used |= coef[j, k] != 0
        count += is_used
    return result[:count].copy()


def distance_from_segment(
    const double[::1] start, const double[:, ::1] points, const double[::1] scales
):
    """Return how far any point is from the line between `start` and the last of them.

    Each entry is multiplied by its scale.
    """
    cdef double[:, ::1] work = np.empty((2, start.shape[0]))
    cdef double* line = &work[0, 0]
    cdef double* offset = &work[1, 0]
    cdef Py_ssize_t i, k, size = start.shape[0], last = points.shape[0] - 1
    cdef double length, share, largest = 0
    with nogil:
        for i in range(size):
            line[i] = (points[last, i] - start[i]) * scales[i]
        length = dot(line, line, size)
        for k in range(last):
            for i in range(size):
                offset[i] = (points[k, i] - start[i]) * scales[i]
            share = min(max(dot(offset, line, size) / length, 0), 1) if length > 0 else 0
            for i in range(size):
                offset[i] -= share * line[i]
            largest = max(largest, dot(offset, offset, size))
    return sqrt(largest)
