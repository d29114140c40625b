"""The multiclass hinge: f_i(z) = s_i max over d of d @ (m_i + z) - smoothing |d|^2 / 2.

Here e_y + d ranges over the distributions on the classes, y being sample i's class. With margins
m_i = -e_y and no smoothing, this is the loss of Crammer and Singer, "On the Algorithmic
Implementation of Multiclass Kernel-based Vector Machines". The dual variable is u_i = s_i d.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from sklearn_cd._problems.losses.base cimport Loss

import numpy as np


cdef class CrammerSingerLoss(Loss):
    cdef readonly object labels
    cdef readonly double smoothing
    cdef const Py_ssize_t[::1] _labels
    cdef const double[:, ::1] _margins

    def __init__(self, labels, weights, Py_ssize_t n_classes, double smoothing=0, margins=None):
        super().__init__(
            weights, n_classes, is_differentiable=smoothing > 0,
            curvature_bound=1 / smoothing if smoothing else INFINITY, is_quadratic=False,
            is_shift_invariant=True,
        )
        self._labels = self.labels = labels
        self._margins = -np.eye(n_classes)[labels] if margins is None else margins
        self.smoothing = smoothing

    cdef inline void _shortfalls(self, Py_ssize_t i, const double* z, double* out) noexcept nogil:
        """Write m_i + z, less its value at the sample's own class. `out` may be `z`."""
        cdef Py_ssize_t k, label = self._labels[i]
        cdef double own = z[label]
        for k in range(self.width):
            out[k] = (z[k] - own) + (self._margins[i, k] - self._margins[i, label])

    cdef void gradient_hessian_from(
        self, Py_ssize_t first, const int32_t* rows, Py_ssize_t count, const double* scores,
        double* derivative, double* curvature, double* total,
    ) noexcept nogil:
        cdef Py_ssize_t at, i, k, n_tied, width = self.width
        cdef double weight, bend, value = 0
        cdef double* d
        cdef double* h
        for at in range(count):
            i = first + at if rows == NULL else rows[at]
            d, h, weight = derivative + i * width, curvature + i * width, self._weights[i]
            self._shortfalls(i, scores + i * width, h)
            n_tied = _best_move(h, width, self._labels[i], self.smoothing, d)
            bend = weight * self.curvature_bound * (n_tied - 1) / n_tied if n_tied > 1 else 0
            for k in range(width):
                value += weight * d[k] * (h[k] - 0.5 * self.smoothing * d[k])
                h[k] = bend if d[k] > -<double>(k == self._labels[i]) else 0
                d[k] *= weight
        if total != NULL:
            total[0] += value

    cdef void dual_step(
        self, Py_ssize_t i, const double* u, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double weight = self._weights[i]
        cdef double* pulls = out + self.width
        for k in range(self.width):
            pulls[k] = curvature * u[k] - gradient[k]
        self._shortfalls(i, pulls, pulls)
        _best_move(pulls, self.width, self._labels[i], self.smoothing + curvature * weight, out)
        for k in range(self.width):
            out[k] *= weight

    cdef void dual_residual(
        self, Py_ssize_t i, const double* u, const double* gradient, double* out
    ) noexcept nogil:
        # Stand-in: how far each class that holds some mass trails the most attractive one.
        cdef Py_ssize_t k, label = self._labels[i]
        cdef double weight = self._weights[i], best = -INFINITY
        for k in range(self.width):
            out[k] = self._margins[i, k] - gradient[k] - self.smoothing * u[k] / weight
            best = max(best, out[k])
        for k in range(self.width):
            out[k] = best - out[k] if u[k] > (-weight if k == label else 0) else 0

    cdef double gap_of(
        self, Py_ssize_t first, Py_ssize_t stop, const double* scores, const double* dual,
        double scale,
    ) noexcept nogil:
        cdef Py_ssize_t i, k, label, width = self.width
        cdef double move, total = 0
        cdef double[::1] shortfalls, best
        with gil:
            shortfalls, best = np.empty((2, width))
        for i in range(first, stop):
            label = self._labels[i]
            self._shortfalls(i, scores + i * width, &shortfalls[0])
            _best_move(&shortfalls[0], width, label, self.smoothing, &best[0])
            for k in range(width):
                move = scale * dual[i * width + k] / self._weights[i]
                if not move + (k == label) >= -1e-14:
                    return INFINITY
                total += self._weights[i] * (best[k] - move) * (
                    shortfalls[k] - 0.5 * self.smoothing * (best[k] + move)
                )
        return max(total, 0)

    def curvature_product(self, derivative, curvature, change):
        result = np.zeros_like(self._check_shape(change))
        cdef const double[:, ::1] h = self._check_shape(curvature), step = change
        cdef double[:, ::1] out = result
        cdef Py_ssize_t i, k, n_tied
        cdef double total
        with nogil:
            for i in range(self.n_samples):
                n_tied, total = 0, 0
                for k in range(self.width):
                    if h[i, k] > 0:
                        n_tied, total = n_tied + 1, total + step[i, k]
                for k in range(self.width if n_tied > 1 else 0):
                    if h[i, k] > 0:
                        out[i, k] = h[i, k] * (n_tied * step[i, k] - total) / (n_tied - 1)
        return result

    def pair_curvatures(self, derivative):
        tied, own = np.asfortranarray(derivative > 0), (np.arange(self.n_samples), self.labels)
        tied[own] = derivative[own] > -self.weights
        bends = self.weights * self.curvature_bound / np.maximum(tied.sum(axis=1), 1)
        for k in range(self.width):
            for other in range(k):
                yield k, other, bends * (tied[:, k] & tied[:, other])

    def class_masses(self, dual):
        masses = np.array(dual)
        masses[np.arange(self.n_samples, dtype=np.intp), self.labels] += self.weights
        return masses, self.labels

    def best_constant(self, double l1=0, double l2=0):
        """Return the best scores that favour the heaviest class and treat the others alike."""
        totals = np.bincount(self.labels, self.weights, minlength=self.width)
        direction = np.eye(self.width)[totals.argmax()] - 1 / self.width
        pull, stiffness = max(2 * totals.max() - totals.sum(), 0), l2 * direction.max()
        return direction * (1 if pull >= stiffness else pull / stiffness)

    def smoothed_around(self, dual, double amount):
        margins = np.asarray(self._margins) + amount * dual / self.weights[:, None]
        smoothing = self.smoothing + amount
        return CrammerSingerLoss(self.labels, self.weights, self.width, smoothing, margins)


cdef Py_ssize_t _best_move(
    const double* pulls, Py_ssize_t width, Py_ssize_t label, double stiffness, double* d
) noexcept nogil:
    """Maximise d @ pulls - stiffness |d|^2 / 2, where pulls[label] is 0.

    Return the number of classes that share the distribution e_label + d.
    """
    cdef Py_ssize_t k, top = label, n_tied = 0
    cdef double level, moved = 0
    for k in range(width):
        d[k], top = 0, k if pulls[k] > pulls[top] else top
    if top == label:
        return 1
    # Heights are taken from the top, so that they keep their digits under a small stiffness.
    level = _water_level(pulls, width, label, pulls[top], stiffness) if stiffness > 0 else 0
    for k in range(width):
        if k != label and pulls[k] - pulls[top] > level:
            d[k] = (pulls[k] - pulls[top] - level) / stiffness
            moved, n_tied = moved + d[k], n_tied + 1
    if n_tied == 0:
        d[top], moved, n_tied = 1, 1, 1
    if stiffness - pulls[top] > level and moved < 1:
        d[label] = -moved
        return n_tied + 1
    for k in range(width):
        d[k] /= moved
    d[label] = -1
    return n_tied


cdef double _water_level(
    const double* pulls, Py_ssize_t width, Py_ssize_t label, double top, double stiffness
) noexcept nogil:
    """Return the level above which the heights sum to `stiffness`, by Michelot's iteration."""
    cdef Py_ssize_t k, count, _
    cdef double height, total, level = -stiffness
    for _ in range(width):
        count, total = 0, -stiffness
        for k in range(width):
            height = (stiffness if k == label else pulls[k]) - top
            if height > level:
                count, total = count + 1, total + height
        if count == 0 or total / count <= level:
            break
        level = total / count
    return level
