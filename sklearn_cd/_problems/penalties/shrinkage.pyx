"""The gradient of a penalty's conjugate, which sample-wise solvers apply at every step."""

cimport cython

import numpy as np


@cython.final
cdef class Shrinkage:
    def __init__(self, Penalty penalty):
        self.penalty, self.is_elastic_net = penalty, penalty.is_elastic_net
        if self.is_elastic_net:
            self.l1 = np.repeat(penalty.l1, penalty.width)
            self.inverse_l2 = np.repeat(1 / penalty.l2, penalty.width)
        else:
            largest = np.diff(penalty.starts).max() * penalty.width
            self._zeros, self._gradient = np.zeros((2, largest))

    cdef void on_block(self, Py_ssize_t block, const double* pull, double* coef) noexcept nogil:
        cdef Py_ssize_t k, first, width = self.penalty.width
        if self.is_elastic_net:
            _shrink_rows(self, block, block + 1, pull, coef)
            return
        first = self.penalty._starts[block] * width
        for k in range(self.penalty._starts[block + 1] * width - first):
            self._gradient[k] = -pull[first + k]
        self.penalty.prox_step(block, &self._zeros[0], &self._gradient[0], 0, coef + first)

    cdef void on_all(self, const double* pull, double* coef) noexcept nogil:
        cdef Py_ssize_t block
        if self.is_elastic_net:
            _shrink_rows(self, 0, self.penalty.n_rows, pull, coef)
            return
        for block in range(self.penalty.n_blocks):
            self.on_block(block, pull, coef)


cdef inline void _shrink_rows(
    Shrinkage self, Py_ssize_t first, Py_ssize_t stop, const double* pull, double* coef
) noexcept nogil:
    cdef const double* l1 = &self.l1[0]
    cdef const double* inverse_l2 = &self.inverse_l2[0]
    cdef Py_ssize_t row, k, width = self.penalty.width
    for k in range(first * width, stop * width):
        coef[k] = soft_threshold(pull[k], l1[k]) * inverse_l2[k]
    if self.penalty._bounded:
        for row in range(first, stop):
            for k in range(row * width, (row + 1) * width):
                coef[k] = clamp(coef[k], self.penalty._lower[row], self.penalty._upper[row])
