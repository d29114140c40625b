"""Each value w costs l1 |w| + l2 w^2 / 2, and must lie in [lower, upper]. A block is one row."""

from libc.math cimport INFINITY, copysign, fabs

from sklearn_cd._problems.penalties.base cimport Penalty

import numpy as np

from sklearn_cd._problems.penalties.base import times_strength


cdef class ElasticNetPenalty(Penalty):
    def __init__(self, l1, l2, Py_ssize_t width=1, lower=None, upper=None):
        super().__init__(l1, l2, width, lower, upper, is_elastic_net=True)

    cdef double block_value(self, Py_ssize_t j, const double* w) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.width):
            total += self._l1[j] * fabs(w[k]) + 0.5 * self._l2[j] * w[k] * w[k]
        return total

    cdef void prox_step(
        self, Py_ssize_t j, const double* w, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.width):
            out[k] = _minimiser(self, j, curvature * w[k] - gradient[k], curvature)

    cdef void min_norm_subgradient(
        self, Py_ssize_t j, const double* w, const double* gradient, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double slope, left, right
        for k in range(self.width):
            slope = gradient[k] + self._l2[j] * w[k]
            left = slope + (self._l1[j] if w[k] > 0 else -self._l1[j])
            right = slope + (-self._l1[j] if w[k] < 0 else self._l1[j])
            if self._bounded:
                left = -INFINITY if w[k] <= self._lower[j] else left
                right = INFINITY if w[k] >= self._upper[j] else right
            out[k] = max(left, min(right, 0))

    cdef double block_gap(
        self, Py_ssize_t j, const double* w, const double* gradient, double scale
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double best, slope, total = 0, l1 = self._l1[j], l2 = self._l2[j]
        for k in range(self.width):
            best = _minimiser(self, j, -scale * gradient[k], 0)
            slope = scale * gradient[k] + 0.5 * l2 * (w[k] + best)
            if w[k] * best >= 0:
                total += (w[k] - best) * (slope + copysign(l1, w[k] + best))
            else:
                total += (w[k] - best) * slope + l1 * (fabs(w[k]) - fabs(best))
        return max(total, 0)

    cdef double block_dual_scale(
        self, Py_ssize_t j, const double* gradient, bint without_l2
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double reach = 1
        if self._l2[j] > 0 and not without_l2:
            return 1
        for k in range(self.width):
            if fabs(gradient[k]) * reach > self._l1[j] and _is_open(self, j, -gradient[k]):
                reach = self._l1[j] / fabs(gradient[k])
        return reach

    def thresholds(self):
        return self.l1

    def is_smooth(self):
        cdef Py_ssize_t row
        for row in range(self.n_rows):
            if self._l1[row] != 0:
                return False
        return not self._bounded

    def take(self, blocks):
        bounds = (self.lower[blocks], self.upper[blocks]) if self._bounded else ()
        return ElasticNetPenalty(self.l1[blocks], self.l2[blocks], self.width, *bounds)

    def rescaled(self, double factor, l2):
        l1 = self.l1 if factor == 1 else times_strength(self.l1, factor)
        return ElasticNetPenalty(l1, l2, self.width, self.lower, self.upper)

    def unblocked(self):
        if self.width == 1:
            return self
        bounds = (self.lower, self.upper) if self._bounded else ()
        l1, l2, *bounds = [np.repeat(row, self.width) for row in (self.l1, self.l2, *bounds)]
        return ElasticNetPenalty(l1, l2, 1, *bounds)

    def majorant(self, coef, gradient, squares):
        return self


def confined(Penalty net, lower, upper):
    """Return an elastic net, confined to a box as well."""
    if net._bounded:
        lower, upper = np.maximum(lower, net.lower), np.minimum(upper, net.upper)
    return ElasticNetPenalty(net.l1, net.l2, net.width, lower, upper)


cdef inline bint _is_open(Penalty penalty, Py_ssize_t j, double direction) noexcept nogil:
    if not penalty._bounded:
        return True
    return penalty._upper[j] == INFINITY if direction > 0 else penalty._lower[j] == -INFINITY


cdef inline double _minimiser(
    Penalty penalty, Py_ssize_t j, double pull, double curvature
) noexcept nogil:
    """Return argmin_t psi_j(t) + curvature * t^2 / 2 - pull * t."""
    cdef double excess = fabs(pull) - penalty._l1[j], t = 0
    curvature += penalty._l2[j]
    if excess > 0 and (curvature > 0 or not _is_open(penalty, j, pull)):
        t = copysign(excess, pull) / curvature
    return min(max(t, penalty._lower[j]), penalty._upper[j]) if penalty._bounded else t
