"""A Newton model whose Hessian is B.T @ B - R.T @ R + a diagonal, for sparse B and R."""

from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._problems.oracles.base cimport CoordinateOracle
from sklearn_cd._problems.penalties.base cimport Penalty

import numpy as np


cdef class FactoredOracle(CoordinateOracle):
    """The quadratic has the given gradient at `x`, where the problem starts.

    Each coordinate is one value, and `plus` and `minus` are the columns of B and R. For a move
    from the start, the image is B @ move, then R @ move, then gradient + diagonal * move.
    """

    cdef Lines plus, minus
    cdef const double[::1] diagonal
    cdef Py_ssize_t n_rows

    def __init__(self, Lines plus, Lines minus, diagonal, gradient, x, Penalty penalty, lipschitz):
        scores = np.append(plus.combine(x[:, None]), minus.combine(x[:, None]))
        origin = np.append(-scores, gradient - diagonal * x)
        super().__init__(penalty.starts, origin, lipschitz, penalty)
        self.plus, self.minus, self.diagonal, self.n_rows = plus, minus, diagonal, len(scores)
        self.x, self.image = np.array(x), np.append(np.zeros_like(scores), gradient)
        self.is_quadratic = True

    cdef inline double _slope(self, Py_ssize_t j, const double* image) noexcept nogil:
        cdef double gained, lost = 0
        self.plus.dot(j, image, 1, &gained)
        if self.minus.n_entries:
            self.minus.dot(j, image + self.plus.length, 1, &lost)
        return gained - lost + image[self.n_rows + j]

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        out[0] = self._slope(j, image)
        if drift != NULL:
            out[0] += factor * self._slope(j, drift)

    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil:
        self.plus.axpy(j, change, 1, image)
        if self.minus.n_entries:
            self.minus.axpy(j, change, 1, image + self.plus.length)
        image[self.n_rows + j] += self.diagonal[j] * change[0]

    cdef void prefetch(self, Py_ssize_t j) noexcept nogil:
        self.plus.prefetch(j)
        if self.minus.n_entries:
            self.minus.prefetch(j)
