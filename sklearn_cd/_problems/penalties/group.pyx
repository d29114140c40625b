"""The sparse group lasso (Simon, Friedman, Hastie and Tibshirani, "A Sparse-Group Lasso")."""

from libc.math cimport copysign, fabs, sqrt

import numpy as np

from sklearn_cd._problems.penalties.base import MAX_STRENGTH, times_strength
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty


cdef class GroupPenalty(Penalty):
    def __init__(self, starts, norm_factors, l1, l2, Py_ssize_t width=1):
        super().__init__(l1, l2, width, starts=starts, is_group_lasso=True)
        self._norm_factors = self.norm_factors = norm_factors

    cdef double excess(self, Py_ssize_t j, const double* gradient, double scale) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0, l1 = _l1(self, j)
        for k in range(_size(self, j)):
            total += _shrunk(scale * gradient[k], l1) ** 2
        return sqrt(total)

    cdef double block_value(self, Py_ssize_t j, const double* w) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0, squares = 0
        for k in range(_size(self, j)):
            total += fabs(w[k])
            squares += w[k] * w[k]
        total = _l1(self, j) * total + 0.5 * _l2(self, j) * squares
        return total + self._norm_factors[j] * sqrt(squares)

    cdef void prox_step(
        self, Py_ssize_t j, const double* w, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double factor, squares = 0
        for k in range(_size(self, j)):
            out[k] = _shrunk(curvature * w[k] - gradient[k], _l1(self, j))
            squares += out[k] * out[k]
        factor = _share_kept(self, j, sqrt(squares), curvature)
        for k in range(_size(self, j)):
            out[k] = factor * out[k] if factor > 0 else 0

    cdef void min_norm_subgradient(
        self, Py_ssize_t j, const double* w, const double* gradient, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k, size = _size(self, j)
        cdef double factor, length = _length(w, size), l1 = _l1(self, j)
        if length == 0:
            length = self.excess(j, gradient, 1)
            factor = 1 - self._norm_factors[j] / length if length > self._norm_factors[j] else 0
            for k in range(size):
                out[k] = factor * _shrunk(gradient[k], l1)
            return
        for k in range(size):
            if w[k] == 0:
                out[k] = _shrunk(gradient[k], l1)
            else:
                out[k] = gradient[k] + copysign(l1, w[k]) + _l2(self, j) * w[k]
                out[k] += self._norm_factors[j] * (w[k] / length)

    cdef double block_gap(
        self, Py_ssize_t j, const double* w, const double* gradient, double scale
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double over, total = self.block_value(j, w)
        for k in range(_size(self, j)):
            total += scale * gradient[k] * w[k]
        if _l2(self, j) > 0:
            over = max(self.excess(j, gradient, scale) - self._norm_factors[j], 0)
            total += 0.5 * over * (over / _l2(self, j))
        return max(total, 0)

    cdef double block_dual_scale(
        self, Py_ssize_t j, const double* gradient, bint without_l2
    ) noexcept nogil:
        cdef Py_ssize_t _, k
        cdef double length, slope, reach = 1, l1 = _l1(self, j), limit = self._norm_factors[j]
        if _l2(self, j) > 0 and not without_l2:
            return 1
        if l1 == 0:
            length = _length(gradient, _size(self, j))
            return limit / length if length > limit else 1
        # Newton's method on a convex function, from a scale at which one value uses all the room.
        for k in range(_size(self, j)):
            if fabs(gradient[k]) * reach > l1 + limit:
                reach = (l1 + limit) / fabs(gradient[k])
        for _ in range(60):
            length, slope = self.excess(j, gradient, reach), 0
            if length - limit <= 4e-16 * (l1 + limit):
                break
            for k in range(_size(self, j)):
                slope += gradient[k] * _shrunk(reach * gradient[k], l1)
            reach -= (length - limit) * (length / slope)
        return reach

    def thresholds(self):
        return self.l1 + np.repeat(self.norm_factors, np.diff(self.starts))

    def is_smooth(self):
        return not (self.norm_factors.any() or self.l1.any())

    def smooth_region(self, coef):
        """Return the box around `coef` on which no value, and no whole block, leaves a kink."""
        lower, upper = Penalty.smooth_region(self, coef)
        is_zero = (self.block_sums(np.abs(coef).sum(axis=1)) == 0) & (self.norm_factors > 0)
        stuck = np.repeat(is_zero, np.diff(self.starts))
        lower[stuck] = upper[stuck] = 0
        return lower, upper

    def take(self, blocks):
        rows = self.rows_of(blocks)
        starts = np.append(0, (self.starts[blocks + 1] - self.starts[blocks]).cumsum())
        factors = self.norm_factors[blocks]
        return GroupPenalty(starts, factors, self.l1[rows], self.l2[rows], self.width)

    def unblocked(self):
        if self.width == 1:
            return self
        l1, l2 = np.repeat(self.l1, self.width), np.repeat(self.l2, self.width)
        return GroupPenalty(self.starts * self.width, self.norm_factors, l1, l2)

    def majorant(self, coef, gradient, squares):
        """A group's norm becomes an L2 term, or an L1 term if the group is one value.

        A group at zero is held there, unless it is pulled off: then it gets a step's length.
        """
        sizes, pulls = np.diff(self.starts), self.min_norm_subgradients(coef, gradient)
        lengths = np.sqrt(self.block_sums(np.square(coef).sum(axis=1)))
        steps = np.sqrt(self.block_sums(np.square(pulls).sum(axis=1)))
        lengths = np.where(lengths > 0, lengths, steps / (self.block_sums(squares) + 1e-300))
        is_single = sizes * self.width == 1
        is_held = (lengths == 0) & ~is_single
        l2 = self.norm_factors / np.where(is_single | is_held, np.inf, lengths)
        l1, l2, limits = [
            np.repeat(values, sizes)
            for values in (is_single * self.norm_factors, l2, np.where(is_held, 0, np.inf))
        ]
        return ElasticNetPenalty(self.l1 + l1, self.l2 + l2, self.width, -limits, limits)

    def rescaled(self, double factor, l2):
        norm_factors, l1 = [times_strength(terms, factor) for terms in (self.norm_factors, self.l1)]
        norm_factors[self.norm_factors >= MAX_STRENGTH] = MAX_STRENGTH  # dropped at any strength
        return GroupPenalty(self.starts, norm_factors, l1, l2, self.width)


cdef inline Py_ssize_t _size(GroupPenalty penalty, Py_ssize_t j) noexcept nogil:
    return (penalty._starts[j + 1] - penalty._starts[j]) * penalty.width


cdef inline double _l1(GroupPenalty penalty, Py_ssize_t j) noexcept nogil:
    return penalty._l1[penalty._starts[j]]


cdef inline double _l2(GroupPenalty penalty, Py_ssize_t j) noexcept nogil:
    return penalty._l2[penalty._starts[j]]


cdef inline double _shrunk(double value, double amount) noexcept nogil:
    return value - max(min(value, amount), -amount)


cdef inline double _length(const double* values, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(size):
        total += values[k] * values[k]
    return sqrt(total)


cdef inline double _share_kept(
    GroupPenalty penalty, Py_ssize_t j, double length, double curvature
) noexcept nogil:
    """Return the factor that turns a shrunk pull of this length into the block's minimiser."""
    curvature += _l2(penalty, j)
    if length <= penalty._norm_factors[j] or curvature <= 0:
        return 0
    return (1 - penalty._norm_factors[j] / length) / curvature
