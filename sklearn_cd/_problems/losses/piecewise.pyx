"""Losses made of lines and parabolas. With r = t_i - y_i z, for a target t_i and a sign y_i,

    f_i(z) = s_i max over lower <= a <= cap of a r - epsilon |a| - smoothing a^2 / 2.

The dual variable is u_i = -s_i y_i a. A regression has signs of 1, and a hinge targets of 1.

    loss                            lower    cap    smoothing
    hinge, smoothed or not          0        1      any
    squared hinge                   0        inf    1/2
    pinball, for the quantile q     q - 1    q      0
    epsilon-insensitive             -1       1      0
    its square                      -inf     inf    1/2
    Huber's, with its edge at k     -k       k      1
"""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t

from sklearn_cd._kernels.vectors cimport dot
from sklearn_cd._problems.losses.base cimport Loss

import numpy as np

from sklearn_cd._problems.losses.base import pool_by_sign

cdef enum:
    CHUNK = 256

# A dual variable may round to this share beyond its limits.
cdef double LIMIT_ROUNDING = 1e-14


cdef class PiecewiseQuadraticLoss(Loss):
    cdef readonly object targets, signs
    cdef readonly double lower, cap, smoothing, epsilon
    cdef const double[::1] _signs, _targets
    # The loss of which this is a smoothed form, if any, and the best constants found so far.
    cdef PiecewiseQuadraticLoss _origin
    cdef dict _constants

    def __init__(
        self, targets, weights, double lower, double cap, double smoothing=0, double epsilon=0,
        signs=None,
    ):
        super().__init__(
            weights, is_differentiable=smoothing > 0,
            curvature_bound=1 / smoothing if smoothing else INFINITY, is_quadratic=False,
            is_shift_invariant=False, is_piecewise_quadratic=True,
        )
        self._targets = self.targets = targets
        self._signs = self.signs = np.ones(len(targets)) if signs is None else signs
        self.lower, self.cap, self.smoothing, self.epsilon = lower, cap, smoothing, epsilon
        self._constants = {}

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
        cdef double pull = self._targets[i] + sign * gradient[0] - softness * alpha
        curvature += softness
        if self.epsilon:
            pull = _shrunk(pull + curvature * alpha, self.epsilon)
            alpha = 0
        if pull != 0:
            alpha = _clip(alpha + pull / curvature, self.lower * weight, self.cap * weight)
        out[0] = -sign * alpha

    cdef void dual_residual(
        self, Py_ssize_t i, const double* u, const double* gradient, double* out
    ) noexcept nogil:
        cdef double weight = self._weights[i], sign = self._signs[i], alpha = -sign * u[0]
        cdef double pull = self._targets[i] + sign * gradient[0] - self.smoothing * alpha / weight
        if self.epsilon and alpha == 0:
            pull = _shrunk(pull, self.epsilon)
        elif self.epsilon:
            pull -= self.epsilon if alpha > 0 else -self.epsilon
        cdef bint blocked = alpha <= self.lower * weight if pull < 0 else alpha >= self.cap * weight
        out[0] = 0 if blocked else sign * pull

    cdef double gap_of(
        self, Py_ssize_t first, Py_ssize_t stop, const double* scores, const double* dual,
        double scale,
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef double least = self.lower * (1 + LIMIT_ROUNDING) if self.lower else -LIMIT_ROUNDING
        cdef double most = self.cap * (1 + LIMIT_ROUNDING), epsilon = self.epsilon
        cdef double curvature_bound = min(self.curvature_bound, DBL_MAX)
        cdef double residual, excess, best, share, gap, total = 0
        for i in range(first, stop):
            excess = residual = self._targets[i] - self._signs[i] * scores[i]
            share = -scale * self._signs[i] * dual[i] / self._weights[i]
            if not least <= share <= most:
                return INFINITY
            gap = 0
            if epsilon:
                excess = _shrunk(residual, epsilon)
                gap = epsilon * fabs(share) - _clip(residual, -epsilon, epsilon) * share
            best = _clip(excess * curvature_bound, self.lower, self.cap)
            gap += (best - share) * (excess - 0.5 * self.smoothing * (best + share))
            total += self._weights[i] * gap
        return total

    def conjugate_terms(self):
        factors = -self.signs * self.weights
        ends = factors * self.lower, factors * self.cap
        tilts = self.signs * self.targets
        return tilts, self.smoothing / self.weights, np.minimum(*ends), np.maximum(*ends)

    def conjugate_kink(self):
        return self.epsilon

    def smoothed_around(self, dual, double amount):
        cdef PiecewiseQuadraticLoss smoothed = PiecewiseQuadraticLoss(
            self._targets_around(dual, amount), self.weights, self.lower, self.cap,
            self.smoothing + amount, self.epsilon, self.signs,
        )
        smoothed._origin = self
        return smoothed

    def _targets_around(self, dual, double amount):
        return self.targets - amount * self.signs * dual[:, 0] / self.weights

    def best_constant(self, double l1=0, double l2=0):
        """A smoothed form is one of a sequence, and makes do with that of its origin."""
        if self._origin is not None:
            return self._origin.best_constant(l1, l2)
        if (l1, l2) not in self._constants:
            self._constants[l1, l2] = (
                Loss.best_constant(self, l1, l2) if self.smoothing else self._best_kink(l1, l2)
            )
        return self._constants[l1, l2].copy()

    def _best_kink(self, double l1, double l2):
        """Without smoothing, the loss's slope in the constant is a staircase."""
        tilts, _, lower, upper = self.conjugate_terms()
        kinks, rises = [tilts], [upper - lower]
        if self.epsilon:
            kinks, rises = [tilts - self.epsilon, tilts + self.epsilon], [-lower, upper]
        kinks, rises = np.concatenate([*kinks, [0.0]]), np.concatenate([*rises, [2 * l1]])
        order = kinks.argsort()
        kinks, slopes = kinks[order], np.append(0.0, rises[order]).cumsum() + (lower.sum() - l1)
        with np.errstate(over="ignore"):
            at = np.count_nonzero(slopes[1:] + l2 * kinks < 0)
            between = -slopes[at] / l2 if l2 else INFINITY
        if at == len(kinks):
            return np.array([between if l2 else kinks[at - 1]])
        return np.array([min(kinks[at], between)])


cdef class HingeLoss(PiecewiseQuadraticLoss):
    """A hinge on labels of -1 and 1, whose samples can be pooled by label."""

    def __init__(self, signs, weights, double smoothing, double cap, margins=None):
        margins = np.ones(len(signs)) if margins is None else margins
        super().__init__(margins, weights, 0, cap, smoothing, 0, signs)

    def pooled(self):
        return HingeLoss(*pool_by_sign(self.signs, self.weights), self.smoothing, self.cap)

    def best_constant(self, double l1=0, double l2=0):
        return Loss.best_constant(self, l1, l2)

    def smoothed_around(self, dual, double amount):
        margins = self._targets_around(dual, amount)
        return HingeLoss(self.signs, self.weights, self.smoothing + amount, self.cap, margins)


cdef inline double _clip(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)


cdef inline double _shrunk(double value, double amount) noexcept nogil:
    return value - _clip(value, -amount, amount)


cdef inline void _derive(
    PiecewiseQuadraticLoss loss, Py_ssize_t first, Py_ssize_t count, const double* scores,
    double* derivative, double* curvature, double* values,
) noexcept nogil:
    """Take consecutive rows, in loops without a branch. `values` gets their unweighted losses."""
    cdef const double* targets = &loss._targets[first]
    cdef const double* signs = &loss._signs[first]
    cdef const double* weights = &loss._weights[first]
    cdef double curvature_bound = min(loss.curvature_bound, DBL_MAX)
    cdef double softness = 0.5 * loss.smoothing, epsilon = loss.epsilon
    cdef double excess, share, bend, lower = loss.lower, cap = loss.cap
    cdef Py_ssize_t i
    scores, derivative, curvature = scores + first, derivative + first, curvature + first
    if epsilon:
        for i in range(count):
            excess = _shrunk(targets[i] - signs[i] * scores[i], epsilon)
            curvature[i] = share = _clip(excess * curvature_bound, lower, cap)
            values[i] = share * (excess - softness * share)
    else:
        for i in range(count):
            excess = targets[i] - signs[i] * scores[i]
            curvature[i] = share = _clip(excess * curvature_bound, lower, cap)
            values[i] = share * (excess - softness * share)
    curvature_bound = loss.curvature_bound if softness else 0
    for i in range(count):
        share = curvature[i]
        bend = curvature_bound if share > lower else 0
        derivative[i] = -weights[i] * signs[i] * share
        curvature[i] = weights[i] * (bend if share < cap else 0)
    for i in range(count if epsilon else 0):
        bend = curvature[i]
        curvature[i] = bend if derivative[i] != 0 else 0
