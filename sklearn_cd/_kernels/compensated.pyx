"""Products that are summed in twice the working precision.

Ogita, Rump and Oishi, "Accurate Sum and Dot Product". A sum is held as a rounded value in sums[0]
and its accumulated error in sums[1]. The rows of A are the lines.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t

from sklearn_cd._kernels.lines cimport Lines, check_rows

import numpy as np


cdef extern from "math.h" nogil:
    double fma(double a, double b, double c) noexcept


def add_product(Lines lines, const double[:, :] V, double[:, :, ::1] sums, bint transposed):
    """Add A @ V, or A.T @ V, to the sums."""
    cdef int32_t[::1] indices = np.empty(lines.length + 1, np.int32)
    cdef double[::1] values = np.empty(lines.length + 1)
    cdef Py_ssize_t j, k, at, source, row
    check_rows(V.shape[0], lines.n_lines if transposed else lines.length)
    check_rows(sums.shape[1], lines.length if transposed else lines.n_lines)
    for j in range(lines.n_lines):
        for at in range(lines.unpack(j, &indices[0], &values[0])):
            source, row = j if transposed else indices[at], indices[at] if transposed else j
            for k in range(V.shape[1]):
                _add(values[at], V[source, k], &sums[0, row, k], &sums[1, row, k])
        PyErr_CheckSignals()


cdef inline void _add(double a, double b, double* total, double* error) noexcept nogil:
    cdef double product = a * b, before = total[0]
    cdef double after = before + product, added = after - before
    total[0] = after
    error[0] += ((before - (after - added)) + (product - added)) + fma(a, b, -product)


def dense_lines(Lines lines, const Py_ssize_t[::1] chosen):
    """Return A[chosen] as an array."""
    result = np.zeros((chosen.shape[0], lines.length))
    cdef double[:, ::1] out = result
    cdef int32_t[::1] indices = np.empty(lines.length + 1, np.int32)
    cdef double[::1] values = np.empty(lines.length + 1)
    cdef Py_ssize_t i, at
    for i in range(chosen.shape[0]):
        for at in range(lines.unpack(chosen[i], &indices[0], &values[0])):
            out[i, indices[at]] = values[at]
    return result
