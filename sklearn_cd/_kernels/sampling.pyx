"""Picks the rows that stand in for all of them in a Gram matrix."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    N_EXPONENTS = 2048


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
        for _ in range(4):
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


def heavy_rows(const double[::1] weights, const double[::1] leverages, double share):
    """Return a mask that leaves out the least important rows: up to `share` of all importance."""
    cdef double[N_EXPONENTS] totals
    cdef Py_ssize_t i, lightest = 0
    cdef double allowed = 0
    result = np.empty(weights.shape[0], np.uint8)
    cdef unsigned char[::1] is_kept = result
    with nogil:
        memset(totals, 0, sizeof(totals))
        for i in range(weights.shape[0]):
            totals[_exponent(weights[i] * leverages[i])] += weights[i] * leverages[i]
            allowed += share * weights[i] * leverages[i]
        while lightest < N_EXPONENTS - 1 and totals[lightest] <= allowed:
            allowed -= totals[lightest]
            lightest += 1
        for i in range(weights.shape[0]):
            is_kept[i] = _exponent(weights[i] * leverages[i]) >= lightest
    return result


cdef inline Py_ssize_t _exponent(double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(bits))
    return (bits >> 52) % N_EXPONENTS
