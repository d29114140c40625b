"""Half the Tweedie deviance for any power and either link, as Fisher scoring sees it.

This need not be convex. The expected Hessian stands in for the true one, and the gap is that of the
quadratic model, so it measures the distance to a stationary point and bounds nothing.
"""

from libc.math cimport INFINITY, exp, expm1, log, pow
from libc.stdint cimport int32_t

from sklearn_cd._problems.losses.base cimport Loss

import numpy as np

from sklearn_cd._problems.losses.tweedie import constant_sums


cdef class FisherScoringLoss(Loss):
    """The deviance is counted in units of `unit`. It is infinite at a mean that is not positive."""

    cdef double power, unit
    cdef bint has_log_link
    cdef const double[::1] targets, offset

    def __init__(
        self, targets, weights, double power, bint has_log_link, offset=0.0, double unit=1
    ):
        super().__init__(
            weights, is_differentiable=True, curvature_bound=INFINITY, is_quadratic=False,
            is_shift_invariant=False,
        )
        self.targets, self.offset = targets, np.zeros(len(targets)) + offset
        self.power, self.has_log_link, self.unit = power, has_log_link, unit

    cdef double _expand(self, Py_ssize_t i, double z, double* slope, double* bend) noexcept nogil:
        cdef double y = self.targets[i], weight = self._weights[i] / self.unit
        cdef double mean = z + self.offset[i], rate = 1
        if self.has_log_link:
            mean = rate = exp(min(max(mean, -100), 100))
        if not mean > 0:
            slope[0], bend[0] = -1e100 * weight, weight
            return INFINITY
        bend[0] = weight * rate * rate * pow(mean, -self.power)
        slope[0] = bend[0] * (mean - y) / rate
        return weight * _half_deviance(y, mean, 2 - self.power)

    cdef void gradient_hessian_from(
        self, Py_ssize_t first, const int32_t* rows, Py_ssize_t count, const double* scores,
        double* derivative, double* curvature, double* total,
    ) noexcept nogil:
        cdef Py_ssize_t at, i
        cdef double value = 0
        for at in range(count):
            i = first + at if rows == NULL else rows[at]
            value += self._expand(i, scores[i], derivative + i, curvature + i)
        if total != NULL:
            total[0] += value

    cdef double gap_of(
        self, Py_ssize_t first, Py_ssize_t stop, const double* scores, const double* dual,
        double scale,
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef double slope, bend, total = 0
        for i in range(first, stop):
            self._expand(i, scores[i], &slope, &bend)
            total += 0.5 * (scale * dual[i] - slope) ** 2 / bend
        return total

    def best_constant(self, double l1=0, double l2=0):
        """Under the identity link with an offset, this is only a constant within the domain."""
        targets, offset = np.asarray(self.targets), np.asarray(self.offset)
        if self.has_log_link:
            sums = constant_sums(targets, self.weights, self.power, offset)
            if sums[0] == -np.inf:  # every target is zero
                return np.array([-100.0 - offset.max()])
            return np.array([sums[0] - sums[1]])
        return np.array([np.average(np.abs(targets), weights=self.weights) - offset.min()])


cdef inline double _half_deviance(double y, double mean, double a) noexcept nogil:
    if y <= 0:
        return pow(mean, a) / a - (y * pow(mean, a - 1) / (a - 1) if y else 0)
    cdef double t = log(mean / y)
    return pow(y, a) * (_growth(a, t) - _growth(a - 1, t))


cdef inline double _growth(double rate, double t) noexcept nogil:
    return expm1(rate * t) / rate if rate else t
