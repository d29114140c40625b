"""The Hessian of each group of a quadratic. blocks.pxd is the contract."""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dsyev

from sklearn_cd._kernels.vectors cimport Block, Line, axpy, dot

import numpy as np

#: A larger block costs more to decompose than exact steps save.
MAX_SIZE = 160

# Eigenvalues are raised to this share of the largest, so that rounding error moves nothing far.
cdef double FLOOR = 1e-10


@cython.final
cdef class BlockHessians:
    def __init__(self, offsets):
        sizes = offsets[1:] - offsets[:len(offsets) - 1]
        self.is_held, self.offsets = sizes <= MAX_SIZE, offsets
        self.places = np.concatenate([[0], (self.is_held * sizes ** 2).cumsum()])
        self.matrices, self.work = np.empty(self.places[len(sizes)]), np.empty(34 * MAX_SIZE)
        self.is_filled = np.zeros(len(sizes), np.uint8)

    @staticmethod
    def of_matrix(const double[:, ::1] hessian, offsets):
        cdef BlockHessians held = BlockHessians(offsets)
        cdef Py_ssize_t j, k, first, size
        held.is_filled[:] = True
        for j in range(len(offsets) - 1):
            first, size = held.offsets[j], held.size(j)
            for k in range(size):
                memcpy(held.matrix(j) + k * size, &hessian[first + k, first], size * sizeof(double))
        return held

    @staticmethod
    def of_columns(Lines columns, offsets, weights, sums):
        """Return the blocks of A.T @ diag(weights) @ A, centred by `sums` = weights @ A or not."""
        cdef BlockHessians held = BlockHessians(offsets)
        held.columns, held.weights, held.sums = columns, weights, sums
        held.scratch, held.total_weight = np.zeros(columns.length), weights.sum()
        return held

    cdef double* matrix(self, Py_ssize_t j) noexcept nogil:
        cdef double* matrix = &self.matrices[self.places[j]]
        cdef Py_ssize_t k, first = self.offsets[j], size = self.size(j)
        cdef double mean
        if not self.is_filled[j]:
            _fill_gram(self.columns, first, size, &self.weights[0], &self.scratch[0], matrix)
            for k in range(0 if self.sums is None else size):
                mean = self.sums[first + k] / self.total_weight
                axpy(-mean, &self.sums[first], matrix + k * size, size)
            self.is_filled[j] = True
        return matrix

    cdef void decompose(self, char job, double* matrix, int size, double* values) noexcept nogil:
        cdef int k, failed, n_work = self.work.shape[0]
        dsyev(&job, b"L", &size, matrix, &size, values, &self.work[0], &n_work, &failed)
        for k in range(size):
            values[k] = max(values[k], FLOOR * values[size - 1], 0)

    def largest_eigenvalues(self, bint loose):
        """Return each block's, or its Frobenius norm if `loose`; infinity if it is not held."""
        result = np.full(len(self.is_held), np.inf)
        cdef double[::1] out = result, values = np.empty(MAX_SIZE), copy = np.empty(MAX_SIZE ** 2)
        cdef Py_ssize_t j
        for j in range(out.shape[0]):
            if self.size(j) and loose:
                out[j] = sqrt(dot(self.matrix(j), self.matrix(j), self.size(j) * self.size(j)))
            elif self.size(j):
                memcpy(&copy[0], self.matrix(j), self.size(j) * self.size(j) * sizeof(double))
                self.decompose(b"N", &copy[0], self.size(j), &values[0])
                out[j] = values[self.size(j) - 1]
        return result


cdef void _fill_gram(
    Lines columns, Py_ssize_t first, Py_ssize_t size, const double* weights, double* scratch,
    double* out,
) noexcept nogil:
    """`scratch` is a vector of zeros, and is left so."""
    cdef Py_ssize_t i, k
    cdef Line line
    cdef Block earlier
    for k in range(size):
        line = columns.line(first + k)
        columns.kernels.weighted_axpy(&line, 1, weights, scratch)
        earlier = columns.block(first, k)
        columns.kernels.dots(&earlier, NULL, scratch, &out[k * size])
        columns.dot(first + k, scratch, 1, &out[k * size + k])
        for i in range(k):
            out[i * size + k] = out[k * size + i]
        if line.indices == NULL:
            memset(scratch, 0, line.count * sizeof(double))
        else:
            for i in range(line.count):
                scratch[line.indices[i]] = 0
