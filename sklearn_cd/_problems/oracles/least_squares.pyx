"""minimise sum_i [u_i z_i + h_i z_i^2 / 2] + penalty(w), where z = A w + b.

This is least squares, and also the Newton model of any other loss with one score. A free
intercept b is no coordinate: it is always at its best, which centres the columns without
touching them. The image is u + h * (A w), followed by its sum.
"""

from sklearn_cd._kernels.vectors cimport Line
from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._problems.oracles.base cimport CoordinateOracle
from sklearn_cd._problems.penalties.base cimport Penalty

import numpy as np


cdef class LeastSquaresOracle(CoordinateOracle):
    """`sums` is h @ A, or None if there is no free intercept. The start has A w = `scores`."""

    cdef Lines columns
    cdef const double[::1] weights, sums
    cdef double inverse_total  # 1 / sum(h), or 0 with no free intercept
    cdef Py_ssize_t n_samples
    cdef bint is_uniform  # whether all of h is one value

    def __init__(
        self, Lines columns, slopes, weights, sums, Penalty penalty, lipschitz, coef, scores
    ):
        super().__init__(penalty.starts, np.append(slopes, slopes.sum()), lipschitz, penalty)
        self.columns, self.weights, self.n_samples = columns, weights, len(weights)
        self.sums = np.zeros(penalty.n_rows) if sums is None else sums
        self.inverse_total = 0 if sums is None else 1 / weights.sum()
        self.is_quadratic, self.is_uniform = True, weights.min() == weights.max()
        image = slopes + weights * scores
        self.x, self.image = coef.flatten(), np.append(image, image.sum())

    def best_intercept(self):
        return -self.image[self.n_samples] * self.inverse_total

    cdef inline double _slope(self, Py_ssize_t column, const double* image) noexcept nogil:
        cdef double product
        self.columns.dot(column, image, 1, &product)
        return product - self.sums[column] * self.inverse_total * image[self.n_samples]

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size(j)):
            out[k] = self._slope(self.offsets[j] + k, image)
            if drift != NULL:
                out[k] += factor * self._slope(self.offsets[j] + k, drift)

    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil:
        cdef Py_ssize_t k
        cdef Line line
        for k in range(self.size(j)):
            line = self.columns.line(self.offsets[j] + k)
            if self.is_uniform:
                self.columns.kernels.axpy(&line, change[k] * self.weights[0], image)
            else:
                self.columns.kernels.weighted_axpy(&line, change[k], &self.weights[0], image)
            image[self.n_samples] += change[k] * self.sums[self.offsets[j] + k]

    cdef double update(self, Py_ssize_t j) noexcept nogil:
        """On short columns the default's chain of virtual calls would cost more than the data."""
        if self.max_size > 1:
            return CoordinateOracle.update(self, j)
        cdef double target, change, slope = self._slope(j, &self.image[0])
        self.penalty.prox_step(j, &self.x[j], &slope, self.lipschitz[j], &target)
        change, self.x[j] = target - self.x[j], target
        if change == 0:
            return 0
        LeastSquaresOracle.add_image(self, j, &change, &self.image[0])
        return (self.lipschitz[j] + self.convexity[j]) * (change * change)

    cdef void prefetch(self, Py_ssize_t j) noexcept nogil:
        self.columns.prefetch(self.offsets[j])
