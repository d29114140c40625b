"""f_i(z) = s_i |z - y_i|^2 / 2, with a score for each of several targets.

The scores do not interact and have the same curvature, so one Gram matrix is the Hessian of all.
"""

from libc.stdint cimport int32_t

from sklearn_cd._problems.losses.base cimport Loss

import numpy as np


cdef class MultiSquaredLoss(Loss):
    cdef readonly object targets
    cdef const double[:, ::1] _targets

    def __init__(self, targets, weights):
        super().__init__(
            weights, targets.shape[1], is_differentiable=True, curvature_bound=1,
            is_quadratic=True, is_shift_invariant=False, self_concordance=0,
        )
        self._targets = self.targets = targets
        self.coupling = 1

    cdef void gradient_hessian_from(
        self, Py_ssize_t first, const int32_t* rows, Py_ssize_t count, const double* scores,
        double* derivative, double* curvature, double* total,
    ) noexcept nogil:
        cdef const double* targets = &self._targets[0, 0]
        cdef Py_ssize_t at, i, k
        cdef double error, weight, squares, value = 0
        for at in range(count):
            i = first + at if rows == NULL else rows[at]
            weight, squares = self._weights[i], 0
            for k in range(i * self.width, (i + 1) * self.width):
                error = scores[k] - targets[k]
                derivative[k], curvature[k] = weight * error, weight
                squares += weight * error * error
            value += squares
        if total != NULL:
            total[0] += 0.5 * value

    cdef void dual_step(
        self, Py_ssize_t i, const double* u, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        self.dual_residual(i, u, gradient, out)
        for k in range(self.width):
            out[k] = u[k] - out[k] / (curvature + 1 / self._weights[i])

    cdef void dual_residual(
        self, Py_ssize_t i, const double* u, const double* gradient, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.width):
            out[k] = gradient[k] + self._targets[i, k] + u[k] / self._weights[i]

    cdef double gap_of(
        self, Py_ssize_t first, Py_ssize_t stop, const double* scores, const double* dual,
        double scale,
    ) noexcept nogil:
        cdef const double* targets = &self._targets[0, 0]
        cdef Py_ssize_t i, k
        cdef double miss, factor, squares, total = 0
        for i in range(first, stop):
            factor, squares = scale / self._weights[i], 0
            for k in range(i * self.width, (i + 1) * self.width):
                miss = scores[k] - targets[k] - factor * dual[k]
                squares += self._weights[i] * miss * miss
            total += squares
        return 0.5 * total

    def best_constant(self, double l1=0, double l2=0):
        pulls = np.einsum("i,ik->k", self.weights, self.targets)
        return np.sign(pulls) * np.maximum(np.abs(pulls) - l1, 0) / (self.weights.sum() + l2)
