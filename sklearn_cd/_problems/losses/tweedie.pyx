"""Half the Tweedie deviance of a mean m = exp(z + offset), for a power p from 1 to 2.

With a = 2 - p and b = p - 1, f_i(z) = s_i (m^a / a + y_i m^-b / b), less its least value. A term
whose exponent is 0 is linear in z. Poisson has p = 1 and gamma has p = 2.
"""

from libc.math cimport INFINITY, exp, expm1, fabs
from libc.stdint cimport int32_t

from sklearn_cd._problems.losses.base cimport Loss, divergence

import numpy as np

# Exponents are cut here, so that a wild trial step gives a huge loss and not an overflow.
cdef double MAX_EXPONENT = 300
#: The score that stands for a mean of zero.
LOWEST_SCORE = -700.0

# The two terms' slopes are `rising` and -`falling`. None of these has the weight in it.
ctypedef struct Terms:
    double value, slope, rising, falling


cdef class TweedieLoss(Loss):
    """The deviance is counted in units of `unit`, so that its curvature can be about 1."""

    cdef double a, b
    cdef object targets, offset
    # f_i depends on t = z - centres[i]. It is 0 at t = 0, unless y_i is 0.
    cdef const double[::1] centres, sizes, _targets

    def __init__(self, targets, weights, double power, offset=0.0, double unit=1):
        self.a, self.b = 2 - power, power - 1
        super().__init__(
            weights, is_differentiable=True, curvature_bound=INFINITY, is_quadratic=False,
            is_shift_invariant=False, self_concordance=max(self.a, self.b),
            has_asymptote=not targets.all(),
        )
        self._targets = self.targets = targets
        pivots, self.offset = np.where(targets > 0, targets, 1.0), offset
        self.centres, self.sizes = np.log(pivots) - offset, pivots ** self.a / unit

    cdef inline Terms _terms(self, Py_ssize_t i, double z) noexcept nogil:
        cdef double t = z - self.centres[i], size = self.sizes[i], up, up_less_1, down, down_less_1
        up = _exp(self.a * t, &up_less_1)
        if self._targets[i] == 0:
            return Terms(size * up / self.a, size * up, size * up, 0)
        down = _exp(-self.b * t, &down_less_1)
        t = (up_less_1 / self.a if self.a else t) + (down_less_1 / self.b if self.b else -t)
        return Terms(size * t, size * (up_less_1 - down_less_1), size * up, size * down)

    cdef void gradient_hessian_from(
        self, Py_ssize_t first, const int32_t* rows, Py_ssize_t count, const double* scores,
        double* derivative, double* curvature, double* total,
    ) noexcept nogil:
        cdef Py_ssize_t at, i
        cdef double value = 0
        cdef Terms terms
        for at in range(count):
            i = first + at if rows == NULL else rows[at]
            terms = self._terms(i, scores[i])
            derivative[i] = self._weights[i] * terms.slope
            curvature[i] = self._weights[i] * (self.a * terms.rising + self.b * terms.falling)
            value += self._weights[i] * terms.value
        if total != NULL:
            total[0] += value

    cdef double gap_of(
        self, Py_ssize_t first, Py_ssize_t stop, const double* scores, const double* dual,
        double scale,
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(first, stop):
            total += self._weights[i] * self._gap(
                self._terms(i, scores[i]), scale * dual[i] / self._weights[i]
            )
        return total

    cdef inline double _gap(self, Terms terms, double dual) noexcept nogil:
        """Any split of the dual variable between the terms gives a bound. This is near the best."""
        cdef double miss = dual - terms.slope, bend = self.a * terms.rising
        cdef double up = miss * (bend / (bend + self.b * terms.falling)) if bend > 0 else 0
        if self.a and self.b and terms.falling > 0:
            up = max(up, -terms.rising, miss - terms.falling)
        elif not self.b:
            up = miss
        cdef double down = up - miss
        if not min(terms.rising + up, terms.falling + down) >= -1e-15 * fabs(terms.slope):
            return INFINITY
        return (divergence(terms.rising, up) / self.a if up else 0) + (
            divergence(terms.falling, down) / self.b if down else 0
        )

    def best_constant(self, double l1=0, double l2=0):
        if l1 or l2:
            return Loss.best_constant(self, l1, l2)
        sums = constant_sums(self.targets, self.weights, 1 + self.b, self.offset)
        if sums[0] == -INFINITY:  # every target is zero
            return np.array([LOWEST_SCORE - np.max(self.offset)])
        return np.array([sums[0] - sums[1]])


def constant_sums(targets, weights, double power, offset):
    """Return the logarithms of two sums over the samples. The best constant is their difference."""
    return np.array([
        _log_sum(weights * targets, (1 - power) * offset), _log_sum(weights, (2 - power) * offset)
    ])


def _log_sum(factors, exponents):
    top = np.max(exponents)
    total = (factors * np.exp(exponents - top)).sum()
    return top + np.log(total) if total > 0 else -np.inf


cdef inline double _exp(double x, double* less_1) noexcept nogil:
    """Return exp(x), and write exp(x) - 1 with all its digits."""
    cdef double result
    if fabs(x) < 0.1:
        less_1[0] = expm1(x) if x else 0
        return 1 + less_1[0]
    result = exp(min(x, MAX_EXPONENT))
    less_1[0] = result - 1
    return result
