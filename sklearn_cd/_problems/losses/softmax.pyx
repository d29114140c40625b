"""f_i(z) = s_i (log sum_k exp(z_k) - z_y), where y is sample i's class.

The dual variable is u_i = s_i (q - e_y), where q is a distribution over the classes.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, log, log1p
from libc.stdint cimport int32_t

from sklearn_cd._kernels.vectors cimport exp_nonpositive
from sklearn_cd._problems.losses.base cimport Loss, divergence

import numpy as np

cdef enum:
    CHUNK = 64  # dense rows whose exponentials are taken in one vector call
    PANEL = 1 << 18  # probabilities that are formed at once


cdef class SoftmaxLoss(Loss):
    cdef readonly object labels
    cdef const Py_ssize_t[::1] _labels

    def __init__(self, labels, weights, Py_ssize_t n_classes):
        super().__init__(
            weights, n_classes, is_differentiable=True, curvature_bound=0.5, is_quadratic=False,
            is_shift_invariant=True, self_concordance=2, has_asymptote=True, is_log_loss=True,
        )
        self._labels = self.labels = labels

    cdef void gradient_hessian_from(
        self, Py_ssize_t first, const int32_t* rows, Py_ssize_t count, const double* scores,
        double* derivative, double* curvature, double* total,
    ) noexcept nogil:
        cdef Py_ssize_t width = self.width, chunk = CHUNK if rows == NULL else 1
        cdef Py_ssize_t at = 0, start, size, i
        while at < count:
            start, size = first + at if rows == NULL else rows[at], min(chunk, count - at)
            for i in range(start, start + size):
                _subtract_largest(scores + i * width, width, derivative + i * width)
            exp_nonpositive(derivative + start * width, size * width)
            for i in range(start, start + size):
                if total != NULL:
                    total[0] += self._value(i, scores + i * width, derivative + i * width)
                self._normalise(i, derivative + i * width, curvature + i * width)
            at += size

    cdef inline double _value(self, Py_ssize_t i, const double* z, double* odds) noexcept nogil:
        cdef Py_ssize_t k, top = 0
        cdef double rest = 0
        for k in range(self.width):
            top = k if z[k] > z[top] else top
        for k in range(self.width):
            rest += odds[k] if k != top else 0
        return self._weights[i] * (log1p(rest) + (z[top] - z[self._labels[i]]))

    cdef inline void _normalise(self, Py_ssize_t i, double* odds, double* curvature) noexcept nogil:
        """Turn the odds into the derivative, in place."""
        cdef Py_ssize_t k, label = self._labels[i]
        cdef double own = odds[label], weight = self._weights[i], others = 0, inverse, p
        odds[label] = 0
        for k in range(self.width):
            others += odds[k]
        inverse = 1 / (own + others)
        for k in range(self.width):
            p = odds[k] * inverse
            odds[k], curvature[k] = weight * p, weight * p * (1 - p)
        odds[label] = -weight * others * inverse
        curvature[label] = weight * others * inverse * own * inverse

    cdef void dual_step(
        self, Py_ssize_t i, const double* u, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k, width = self.width, label = self._labels[i]
        cdef double stiffness = curvature * self._weights[i], others = 0
        cdef double* logs = out + width
        cdef double* goal = out + 2 * width
        for k in range(width):
            out[k] = -gradient[k]
        _softmax(out, width, logs, out)
        for k in range(width):
            goal[k] = logs[k] + curvature * u[k]
        goal[label] += stiffness
        _proximal_distribution(goal, stiffness, width, logs, out)
        out[label] = 0
        for k in range(width):
            out[k] *= self._weights[i]
            others += out[k]
        out[label] = -others

    cdef void dual_residual(
        self, Py_ssize_t i, const double* u, const double* gradient, double* out
    ) noexcept nogil:
        # The entropy's slope is infinite at the start, so measure the distance to f_i'(z).
        cdef Py_ssize_t k
        for k in range(self.width):
            out[k] = -gradient[k]
        _softmax(out, self.width, out, out)
        out[self._labels[i]] -= 1
        for k in range(self.width):
            out[k] = (u[k] / self._weights[i] - out[k]) / self.curvature_bound

    cdef double gap_of(
        self, Py_ssize_t first, Py_ssize_t stop, const double* scores, const double* dual,
        double scale,
    ) noexcept nogil:
        cdef Py_ssize_t i, width = self.width
        cdef double total = 0
        cdef double[::1] work
        with gil:
            work = np.empty(2 * width)
        for i in range(first, stop):
            _softmax(scores + i * width, width, &work[0], &work[width])
            total += self._sample_gap(i, &work[0], &work[width], dual + i * width, scale)
        return total

    cdef inline double _sample_gap(
        self, Py_ssize_t i, const double* logs, const double* p, const double* u, double scale
    ) noexcept nogil:
        cdef Py_ssize_t k, label = self._labels[i]
        cdef double q, gained = 0, total = 0, unit = scale / self._weights[i]
        for k in range(self.width):
            if k != label:
                q = unit * u[k]
                if not q >= -1e-300:
                    return INFINITY
                gained += q - p[k]
                total += divergence(p[k], q - p[k]) + (-q * logs[k] if p[k] == 0 else 0)
        if p[label] - gained < -1e-14:
            return INFINITY
        total += divergence(p[label], -gained) + (gained * logs[label] if p[label] == 0 else 0)
        return self._weights[i] * total

    def curvature_product(self, const double[:, ::1] derivative, curvature, change):
        result = np.empty_like(self._check_shape(change))
        cdef const double[:, ::1] d = change
        cdef double[:, ::1] out = result
        cdef Py_ssize_t i, k, label
        cdef double own, mean
        with nogil:
            for i in range(self.n_samples):
                label, mean = self._labels[i], 0
                own = d[i, label]
                for k in range(self.width):
                    mean += derivative[i, k] * (d[i, k] - own)
                mean /= self._weights[i]
                for k in range(self.width):
                    out[i, k] = derivative[i, k] * (d[i, k] - own - mean)
                out[i, label] -= self._weights[i] * mean
        return result

    def class_masses(self, dual):
        masses = dual.copy()
        masses[np.arange(self.n_samples, dtype=np.intp), self.labels] += self.weights
        return masses, self.labels

    def probabilities(self, derivative, rows=slice(None)):
        p = derivative[rows] / self.weights[rows, None]
        p[np.arange(len(p), dtype=np.intp), self.labels[rows]] += 1
        return np.maximum(p, 0, out=p)

    def _pair_totals(self, derivative):
        totals, step = np.zeros((self.width, self.width)), max(PANEL // self.width, self.width)
        for first in range(0, self.n_samples, step):
            rows = slice(first, first + step)
            p = self.probabilities(derivative, rows)
            p *= np.sqrt(self.weights[rows])[:, None]
            totals += p.T @ p
            PyErr_CheckSignals()
        return totals

    def pair_curvatures(self, derivative):
        p = np.asfortranarray(self.probabilities(derivative))
        for k in range(self.width):
            for other in range(k):
                yield k, other, self.weights * p[:, k] * p[:, other]

    def best_constant(self, double l1=0, double l2=0):
        """Return the best free intercepts. A multinomial model never penalises them."""
        logs = np.log(np.bincount(self.labels, self.weights, minlength=self.width))
        return logs - logs.mean()


cdef inline void _subtract_largest(const double* z, Py_ssize_t count, double* out) noexcept nogil:
    cdef Py_ssize_t k
    cdef double largest = z[0]
    for k in range(1, count):
        largest = max(largest, z[k])
    for k in range(count):
        out[k] = z[k] - largest


cdef void _softmax(const double* z, Py_ssize_t count, double* logs, double* p) noexcept nogil:
    """Write the probabilities, and their logarithms unless the two arrays are one."""
    cdef Py_ssize_t k
    cdef double total = 0, inverse
    _subtract_largest(z, count, logs)
    for k in range(count):
        p[k] = logs[k]
    exp_nonpositive(p, count)
    for k in range(count):
        total += p[k]
    inverse = 1 / total
    for k in range(count):
        p[k] *= inverse
    if logs != p:
        total = log(total)
        for k in range(count):
            logs[k] -= total


cdef void _proximal_distribution(
    const double* goal, double stiffness, Py_ssize_t count, double* logs, double* q
) noexcept nogil:
    """Solve log q + stiffness * q = goal - constant, for q on the simplex, from q = exp(logs).

    The Hessian is diagonal, with one constraint, so a Newton step on log q takes O(count).
    """
    cdef Py_ssize_t k
    cdef double mass, slope, share, constant, step, largest
    cdef int _
    for _ in range(100):
        mass, slope, largest = -1, 0, 0
        for k in range(count):
            share = q[k] / (1 + stiffness * q[k])
            mass += q[k] + share * (goal[k] - logs[k] - stiffness * q[k])
            slope += share
        constant = mass / slope
        for k in range(count):
            step = (goal[k] - logs[k] - stiffness * q[k] - constant) / (1 + stiffness * q[k])
            largest = max(largest, fabs(step))
            logs[k] = min(logs[k] + step, 0)
            q[k] *= 1 + step
        if largest <= 1e-3:
            return
        _softmax(logs, count, logs, q)
