"""f_i(z) = s_i log(1 + exp(-y_i z)), for y_i = -1 or 1.

The dual variable is u_i = -s_i y_i q, where q is a probability of the wrong class.
"""

from libc.math cimport INFINITY, exp, fabs
from libc.stdint cimport int32_t

from sklearn_cd._kernels.vectors cimport exp_nonpositive, log1p_unit
from sklearn_cd._problems.losses.base cimport Loss, divergence

import numpy as np

from sklearn_cd._problems.losses.base import pool_by_sign

cdef enum:
    CHUNK = 256  # samples whose exponentials are taken in one vector call


cdef class LogisticLoss(Loss):
    cdef readonly object signs
    cdef const double[::1] _signs

    def __init__(self, signs, weights):
        super().__init__(
            weights, is_differentiable=True, curvature_bound=0.25, is_quadratic=False,
            is_shift_invariant=False, self_concordance=1, has_asymptote=True, is_log_loss=True,
        )
        self._signs = self.signs = signs

    cdef void gradient_hessian_from(
        self, Py_ssize_t first, const int32_t* rows, Py_ssize_t count, const double* scores,
        double* derivative, double* curvature, double* total,
    ) noexcept nogil:
        cdef double[CHUNK] margins, odds, wrong, variance
        cdef Py_ssize_t chunk, start, size, at, i
        cdef double value = 0
        for chunk in range((count + CHUNK - 1) // CHUNK):
            start = chunk * CHUNK
            size = min(<Py_ssize_t> CHUNK, count - start)
            for at in range(size):
                i = first + start + at if rows == NULL else rows[start + at]
                margins[at] = self._signs[i] * scores[i]
            _probabilities(margins, size, odds, wrong, variance)
            for at in range(size):
                i = first + start + at if rows == NULL else rows[start + at]
                derivative[i] = -self._weights[i] * self._signs[i] * wrong[at]
                curvature[i] = self._weights[i] * variance[at]
            if total != NULL:
                log1p_unit(odds, size)
                value = 0
                for at in range(size):
                    i = first + start + at if rows == NULL else rows[start + at]
                    value += self._weights[i] * (odds[at] + 0.5 * (fabs(margins[at]) - margins[at]))
                total[0] += value

    cdef void dual_step(
        self, Py_ssize_t i, const double* u, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        cdef double unit = -self._weights[i] * self._signs[i]
        out[0] = unit * _proximal_probability(
            self._signs[i] * gradient[0], u[0] / unit, curvature * self._weights[i]
        )

    cdef void dual_residual(
        self, Py_ssize_t i, const double* u, const double* gradient, double* out
    ) noexcept nogil:
        # The entropy's slope is infinite at the start, so measure the distance to f_i'(z).
        cdef double wrong = _sigmoid(self._signs[i] * gradient[0])
        out[0] = (u[0] / self._weights[i] + self._signs[i] * wrong) / self.curvature_bound

    cdef double gap_of(
        self, Py_ssize_t first, Py_ssize_t stop, const double* scores, const double* dual,
        double scale,
    ) noexcept nogil:
        cdef double[CHUNK] margins, odds, wrong, variance
        cdef Py_ssize_t chunk, start, size, at, i
        cdef double share, right, total = 0
        for chunk in range((stop - first + CHUNK - 1) // CHUNK):
            start = first + chunk * CHUNK
            size = min(<Py_ssize_t> CHUNK, stop - start)
            for at in range(size):
                margins[at] = self._signs[start + at] * scores[start + at]
            _probabilities(margins, size, odds, wrong, variance)
            for at in range(size):
                i = start + at
                share = -scale * self._signs[i] * dual[i] / self._weights[i]
                if not -1e-300 <= share <= 1 + 1e-14:
                    return INFINITY
                right = 1 - wrong[at] if wrong[at] < 0.99 else odds[at] * wrong[at]
                total += self._weights[i] * (
                    divergence(wrong[at], share - wrong[at]) + divergence(right, wrong[at] - share)
                )
                if fabs(margins[at]) > 708:  # the smaller probability underflowed
                    total += self._weights[i] * fabs((share - wrong[at]) * margins[at])
        return total

    def class_masses(self, dual):
        masses, labels = np.hstack([-dual, dual]), (self.signs > 0).astype(np.intp)
        masses[np.arange(self.n_samples, dtype=np.intp), labels] += self.weights
        return masses, labels

    def pooled(self):
        return LogisticLoss(*pool_by_sign(self.signs, self.weights))


cdef inline void _probabilities(
    const double* margins, Py_ssize_t count, double* odds, double* wrong, double* variance
) noexcept nogil:
    """Write exp(-|margin|), the probability q of the wrong class, and q (1 - q)."""
    cdef Py_ssize_t at
    cdef double larger, smaller
    for at in range(count):
        odds[at] = -fabs(margins[at])
    exp_nonpositive(odds, count)
    for at in range(count):
        larger = 1 / (1 + odds[at])
        smaller = odds[at] * larger
        wrong[at] = smaller if margins[at] > 0 else larger
        variance[at] = smaller * larger


cdef inline double _sigmoid(double t) noexcept nogil:
    return 1 / (1 + exp(-t))


cdef double _proximal_probability(double logit, double previous, double stiffness) noexcept nogil:
    """Return q = sigmoid(t), where t + stiffness * (q - previous) = logit.

    Plain Newton steps can cycle when the stiffness is large, so they are kept in a bracket.
    """
    cdef double low = logit + stiffness * (previous - 1), high = logit + stiffness * previous
    cdef double t = logit, q = previous, excess, step, last_step = INFINITY
    cdef int _
    for _ in range(200):
        q = _sigmoid(t)
        excess = t - logit + stiffness * (q - previous)
        step = -excess / (1 + stiffness * q * (1 - q))
        if fabs(step) <= 1e-3:
            return q + q * (1 - q) * step * (1 + step * (0.5 - q) / (1 + stiffness * q * (1 - q)))
        if excess > 0:
            high = t
        else:
            low = t
        if not low <= t + step <= high or fabs(step) > max(2.0, 0.5 * last_step):
            step = 0.5 * (low + high) - t
        t, last_step = t + step, fabs(step)
    return q
