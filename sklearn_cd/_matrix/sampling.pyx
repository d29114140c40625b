"""Picks the rows that stand in for all of them in a Gram matrix."""

from libc.stdint cimport uint64_t

import numpy as np


def sampled_weights(const double[::1] weights, const double[::1] leverages, double n_rows):
    """Return weights that are right on average, and zero on all but about `n_rows` rows.

    A row's importance is its weight times its leverage. Rows above a threshold are all kept, and
    lighter ones stand in for each other. The draws are fixed, so that `auto` needs no seed.
    """
    cdef Py_ssize_t i, count = weights.shape[0]
    result = np.empty(count)
    cdef double[::1] out = result
    cdef double threshold = np.inf, importance
    with nogil:
        for i in range(count):
            out[i] = weights[i] * leverages[i]
        for i in range(4):
            threshold = _capped_sum(out, threshold) / n_rows
        for i in range(count):
            importance, out[i] = out[i], 0
            if importance > threshold * _draw(i):
                out[i] = weights[i] * max(threshold / importance, 1)
    return result


cdef double _capped_sum(const double[::1] values, double cap) noexcept nogil:
    cdef double[4] lanes = [0, 0, 0, 0]
    cdef Py_ssize_t i, lane, whole = values.shape[0] - values.shape[0] % 4
    for i in range(0, whole, 4):
        for lane in range(4):
            lanes[lane] += min(values[i + lane], cap)
    for i in range(whole, values.shape[0]):
        lanes[0] += min(values[i], cap)
    return lanes[0] + lanes[1] + lanes[2] + lanes[3]


cdef inline double _draw(uint64_t row) noexcept nogil:
    """Return a hash of the row's number, uniform on (0, 1]."""
    row = (row + 1) * 0x9E3779B97F4A7C15ULL
    row = (row ^ (row >> 32)) * 0xBF58476D1CE4E5B9ULL
    return <double> <long long> ((row >> 11) + 1) * (1.0 / 9007199254740992.0)
