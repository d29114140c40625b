"""The hinge family: f_i(z) = s_i max over 0 <= a <= cap of a (m_i - y_i z) - smoothing a^2 / 2.

With margins m_i = 1, (smoothing, cap) is (0, 1) for the hinge, (1/2, inf) for the squared hinge
and (smoothing, 1) for the smoothed hinge. The dual variable is u_i = -s_i y_i a.
"""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from sklearn_cd._kernels.vectors cimport dot
from sklearn_cd._problems.losses.base cimport Loss

import numpy as np

from sklearn_cd._problems.losses.base import pool_by_sign

cdef enum:
    CHUNK = 256


cdef class HingeLoss(Loss):
    cdef readonly object signs
    cdef readonly double smoothing, cap
    cdef const double[::1] _signs, _margins

    def __init__(self, signs, weights, double smoothing, double cap, margins=None):
        super().__init__(
            weights, is_differentiable=smoothing > 0,
            curvature_bound=1 / smoothing if smoothing else INFINITY, is_quadratic=False,
            is_shift_invariant=False, is_piecewise_quadratic=True,
        )
        self._signs = self.signs = signs
        self._margins = np.ones(len(signs)) if margins is None else margins
        self.smoothing, self.cap = smoothing, cap

    cdef inline double _share(self, double shortfall) noexcept nogil:
        """Return the best a for a given m_i - y_i z."""
        if shortfall <= 0:
            return 0
        return min(shortfall * self.curvature_bound, self.cap)

    cdef void gradient_hessian_from(
        self, Py_ssize_t first, const int32_t* rows, Py_ssize_t count, const double* scores,
        double* derivative, double* curvature, double* total,
    ) noexcept nogil:
        cdef double[CHUNK] values
        cdef Py_ssize_t at, size
        cdef double value = 0
        if rows != NULL:
            for at in range(count):
                _derive(self, rows[at], 1, scores, derivative, curvature, values)
                value += values[0] * self._weights[rows[at]]
        while rows == NULL and count:
            size = min(count, <Py_ssize_t> CHUNK)
            _derive(self, first, size, scores, derivative, curvature, values)
            value += dot(values, &self._weights[first], size) if total != NULL else 0
            first, count = first + size, count - size
        if total != NULL:
            total[0] += value

    cdef void dual_step(
        self, Py_ssize_t i, const double* u, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        cdef double weight = self._weights[i], sign = self._signs[i], alpha = -sign * u[0]
        cdef double softness = self.smoothing / weight
        cdef double pull = self._margins[i] + sign * gradient[0] - softness * alpha
        if pull != 0:
            alpha = min(max(alpha + pull / (curvature + softness), 0), self.cap * weight)
        out[0] = -sign * alpha

    cdef void dual_residual(
        self, Py_ssize_t i, const double* u, const double* gradient, double* out
    ) noexcept nogil:
        cdef double weight = self._weights[i], sign = self._signs[i], alpha = -sign * u[0]
        cdef double pull = self._margins[i] + sign * gradient[0] - self.smoothing * alpha / weight
        cdef bint blocked = alpha <= 0 if pull < 0 else alpha >= self.cap * weight
        out[0] = 0 if blocked else sign * pull

    cdef double gap_of(
        self, Py_ssize_t first, Py_ssize_t stop, const double* scores, const double* dual,
        double scale,
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef double shortfall, best, share, total = 0
        for i in range(first, stop):
            shortfall = self._margins[i] - self._signs[i] * scores[i]
            best = self._share(shortfall)
            share = -scale * self._signs[i] * dual[i] / self._weights[i]
            if not -1e-14 <= share <= self.cap * (1 + 1e-14):
                return INFINITY
            total += self._weights[i] * (best - share) * (
                shortfall - 0.5 * self.smoothing * (best + share)
            )
        return total

    def conjugate_terms(self):
        ends = -self.signs * self.cap * self.weights
        tilts = self.signs * np.asarray(self._margins)
        return tilts, self.smoothing / self.weights, ends.clip(max=0), ends.clip(min=0)

    def pooled(self):
        return HingeLoss(*pool_by_sign(self.signs, self.weights), self.smoothing, self.cap)

    def smoothed_around(self, dual, double amount):
        margins = np.asarray(self._margins) - amount * self.signs * dual[:, 0] / self.weights
        return HingeLoss(self.signs, self.weights, self.smoothing + amount, self.cap, margins)


cdef inline void _derive(
    HingeLoss loss, Py_ssize_t first, Py_ssize_t count, const double* scores,
    double* derivative, double* curvature, double* values,
) noexcept nogil:
    """Take consecutive rows, without a branch. `values` gets their unweighted losses."""
    cdef const double* margins = &loss._margins[first]
    cdef const double* signs = &loss._signs[first]
    cdef const double* weights = &loss._weights[first]
    cdef double curvature_bound = min(loss.curvature_bound, DBL_MAX)
    cdef double softness = 0.5 * loss.smoothing
    cdef double shortfall, share, bend, cap = loss.cap
    cdef Py_ssize_t i
    scores, derivative, curvature = scores + first, derivative + first, curvature + first
    for i in range(count):
        shortfall = margins[i] - signs[i] * scores[i]
        curvature[i] = share = min(max(shortfall, 0.0) * curvature_bound, cap)
        values[i] = share * (shortfall - softness * share)
    curvature_bound = loss.curvature_bound if softness else 0
    for i in range(count):
        share = curvature[i]
        bend = curvature_bound if share > 0 else 0
        derivative[i] = -weights[i] * signs[i] * share
        curvature[i] = weights[i] * (bend if share < cap else 0)
