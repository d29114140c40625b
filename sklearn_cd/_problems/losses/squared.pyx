"""f_i(z) = s_i (z - y_i)^2 / 2, whose conjugate is y_i u + u^2 / (2 s_i)."""

from libc.stdint cimport int32_t

from sklearn_cd._kernels.vectors cimport dot
from sklearn_cd._problems.losses.base cimport Loss

import numpy as np


cdef class SquaredLoss(Loss):
    cdef readonly object targets
    cdef const double[::1] _targets

    def __init__(self, targets, weights):
        super().__init__(
            weights, is_differentiable=True, curvature_bound=1, is_quadratic=True,
            is_shift_invariant=False, self_concordance=0,
        )
        self._targets = self.targets = targets

    cdef void gradient_hessian_from(
        self, Py_ssize_t first, const int32_t* rows, Py_ssize_t count, const double* scores,
        double* derivative, double* curvature, double* total,
    ) noexcept nogil:
        cdef Py_ssize_t at, i
        cdef double error, value = 0
        for at in range(count):
            i = first + at if rows == NULL else rows[at]
            error = scores[i] - self._targets[i]
            derivative[i], curvature[i] = self._weights[i] * error, self._weights[i]
            value += derivative[i] * error
        if total != NULL:
            total[0] += 0.5 * value

    cdef void dual_step(
        self, Py_ssize_t i, const double* u, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        self.dual_residual(i, u, gradient, out)
        out[0] = u[0] - out[0] / (curvature + 1 / self._weights[i])

    cdef void dual_residual(
        self, Py_ssize_t i, const double* u, const double* gradient, double* out
    ) noexcept nogil:
        out[0] = gradient[0] + self._targets[i] + u[0] / self._weights[i]

    cdef double gap_of(
        self, Py_ssize_t first, Py_ssize_t stop, const double* scores, const double* dual,
        double scale,
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef double miss, total = 0
        for i in range(first, stop):
            miss = scores[i] - self._targets[i] - scale * dual[i] / self._weights[i]
            total += self._weights[i] * miss * miss
        return 0.5 * total

    def conjugate_terms(self):
        limits = np.broadcast_to(np.inf, self.n_samples)
        return self.targets, 1 / self.weights, -limits, limits

    def best_constant(self, double l1=0, double l2=0):
        cdef double pull = dot(&self._weights[0], &self._targets[0], self.n_samples)
        return np.array([np.sign(pull) * max(abs(pull) - l1, 0) / (self.weights.sum() + l2)])
