"""The steps of a Gaussian elimination in which only numbers of one sign are ever added.

A pivot is the sum of what leaves its node, instead of the diagonal less what returns to it, so
every entry of the solution is accurate however small the weights are: Grassmann, Taksar and Heyman,
"Regenerative Analysis and Steady State Distributions for Markov Chains".
"""

from scipy.linalg.cython_blas cimport dgemm, dtrsm

from sklearn_cd._kernels.vectors cimport axpy

import numpy as np

# Stands in for a pivot that has underflowed.
cdef double SMALLEST_PIVOT = 1e-307


def solve_panel(double[:, ::1] M, Py_ssize_t first, Py_ssize_t last, bint sums_pivots):
    """Express these nodes of M = [W, leaks, B] in terms of the later ones, in place.

    The system is (D - W) X = B. With `sums_pivots`, D is the sum of the rows of [W, leaks].
    Otherwise it is the identity.
    """
    cdef double[::1] exits = np.empty(last)
    cdef int stride = M.shape[1], m = M.shape[1] - last, n = last - first
    cdef double one = 1
    with nogil:
        _factor_block(M, exits, first, last, sums_pivots)
        # BLAS sees the transposes.
        dtrsm("R", "U", "N", "N", &m, &n, &one, &M[first, first], &stride, &M[first, last], &stride)
        dtrsm("R", "L", "N", "U", &m, &n, &one, &M[first, first], &stride, &M[first, last], &stride)


cdef void _factor_block(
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


def add_product(double[:, ::1] M, slice inner, Py_ssize_t left, slice rows):
    """M[rows, left:] += M[rows, inner] @ M[inner, left:], without a copy."""
    cdef Py_ssize_t top = rows.start, first = inner.start
    cdef int stride = M.shape[1], m = M.shape[1] - left
    cdef int n = rows.stop - top, k = inner.stop - first
    cdef double one = 1
    with nogil:
        dgemm(
            "N", "N", &m, &n, &k, &one, &M[first, left], &stride, &M[top, first], &stride,
            &one, &M[top, left], &stride,
        )
