"""Blocked Gaussian elimination in which only numbers of one sign are ever added.

A pivot is the sum of what leaves its node, instead of the diagonal less what returns to it, so every
entry of the solution is accurate however small the weights are: Grassmann, Taksar and Heyman,
"Regenerative Analysis and Steady State Distributions for Markov Chains".
"""

from cpython.exc cimport PyErr_CheckSignals
from scipy.linalg.cython_blas cimport dgemm, dtrsm

from sklearn_cd._matrix.kernels cimport axpy

import numpy as np

cdef enum:
    PANEL = 96
    ROWS_BETWEEN_SIGNALS = 1024

# Stands in for a pivot that has underflowed.
cdef double SMALLEST_PIVOT = 1e-307


def eliminate(double[:, ::1] M, bint sums_pivots):
    """Overwrite M = [W, leaks, B] so that its last columns solve (D - W) X = B.

    With `sums_pivots`, D is the sum of the rows of [W, leaks]. Otherwise it is the identity.
    """
    cdef Py_ssize_t size = M.shape[0], width = M.shape[1], first, last, row
    cdef double[::1] exits = np.empty(size)
    for first in range(0, size, PANEL):
        last = min(first + PANEL, size)
        with nogil:
            _factor_panel(M, exits, first, last, sums_pivots)
            _solve_panel(M, first, last)
        for row in range(last, size, ROWS_BETWEEN_SIGNALS):
            with nogil:
                _add_product(M, row, min(row + ROWS_BETWEEN_SIGNALS, size), first, last, last)
            PyErr_CheckSignals()
    for last in range((size - 1) // PANEL * PANEL, 0, -PANEL):
        with nogil:
            _add_product(M, last - PANEL, last, last, size, size + 1)
    return np.array(M[:, size + 1:width])


cdef void _factor_panel(
    double[:, ::1] M, double[::1] exits, Py_ssize_t first, Py_ssize_t last, bint sums_pivots
) noexcept nogil:
    """Replace the diagonal block by the factors of D - W: lower, and upper with a unit diagonal."""
    cdef Py_ssize_t i, j, k
    cdef double pivot, total
    for i in range(first, last):
        total = 0
        for j in range(last, M.shape[0] + 1):
            total += M[i, j]
        exits[i] = total
    for k in range(first, last):
        pivot = exits[k]
        for j in range(k + 1, last):
            pivot += M[k, j]
        pivot = max(pivot if sums_pivots else 1 - M[k, k], SMALLEST_PIVOT)
        M[k, k], exits[k] = pivot, exits[k] / pivot
        for j in range(k + 1, last):
            M[k, j] /= pivot
        for i in range(k + 1, last):
            axpy(M[i, k], &M[k, k + 1], &M[i, k + 1], last - k - 1)
            exits[i] += M[i, k] * exits[k]
        for j in range(k + 1, last):
            M[k, j], M[j, k] = -M[k, j], -M[j, k]


cdef void _solve_panel(double[:, ::1] M, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Solve for the panel's rows, right of its diagonal block. BLAS sees the transposes."""
    cdef int stride = M.shape[1], m = M.shape[1] - last, n = last - first
    cdef double one = 1
    dtrsm("R", "U", "N", "N", &m, &n, &one, &M[first, first], &stride, &M[first, last], &stride)
    dtrsm("R", "L", "N", "U", &m, &n, &one, &M[first, first], &stride, &M[first, last], &stride)


cdef void _add_product(
    double[:, ::1] M, Py_ssize_t top, Py_ssize_t bottom, Py_ssize_t first, Py_ssize_t last,
    Py_ssize_t left,
) noexcept nogil:
    """M[top:bottom, left:] += M[top:bottom, first:last] @ M[first:last, left:]"""
    cdef int stride = M.shape[1], m = M.shape[1] - left, n = bottom - top, k = last - first
    cdef double one = 1
    dgemm(
        "N", "N", &m, &n, &k, &one, &M[first, left], &stride, &M[top, first], &stride,
        &one, &M[top, left], &stride,
    )
