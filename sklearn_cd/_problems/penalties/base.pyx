"""The elastic net with bounds, and the loops over blocks that every penalty shares."""

from libc.math cimport INFINITY, copysign, fabs

import numpy as np


cdef class Penalty:
    def __init__(self, l1, l2, Py_ssize_t width=1, lower=None, upper=None):
        self._l1 = self.l1 = l1
        self._l2 = self.l2 = l2
        self.n_blocks = self.n_rows = len(l1)
        self.width, self._bounded = width, lower is not None
        self._starts = self.starts = np.arange(self.n_rows + 1, dtype=np.intp)
        if self._bounded:
            self._lower = self.lower = lower
            self._upper = self.upper = upper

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

    def _flat(self, values):
        if values.size != self.n_rows * self.width:
            raise ValueError(f"Expected {self.n_rows} x {self.width} values; got {values.shape}.")
        return values.ravel()

    def value(self, coef):
        """Return the penalty at coefficients that are within the bounds."""
        cdef const double[::1] w = self._flat(coef)
        cdef Py_ssize_t j
        cdef double total = 0
        cdef bint is_scalar = w.shape[0] == self.n_blocks
        for j in range(self.n_blocks):
            if not is_scalar or w[j] != 0:
                total += self.block_value(j, &w[self._starts[j] * self.width])
        return total

    def prox_steps(self, coef, gradient, const double[::1] curvatures):
        """Return the proximal gradient step, with a curvature for each block."""
        result = np.empty_like(coef)
        cdef const double[::1] w = self._flat(coef), g = self._flat(gradient)
        cdef double[::1] out = result.reshape(-1)
        cdef Py_ssize_t j, at
        for j in range(self.n_blocks):
            at = self._starts[j] * self.width
            self.prox_step(j, &w[at], &g[at], curvatures[j], &out[at])
        return result

    def min_norm_subgradients(self, coef, gradient):
        """Return the shortest subgradient of the objective, given the gradient of the loss."""
        result = np.empty_like(coef)
        cdef const double[::1] w = self._flat(coef), g = self._flat(gradient)
        cdef double[::1] out = result.reshape(-1)
        cdef Py_ssize_t j, at
        for j in range(self.n_blocks):
            at = self._starts[j] * self.width
            self.min_norm_subgradient(j, &w[at], &g[at], &out[at])
        return result

    def fenchel_gap(self, coef, gradient, double scale):
        """Return the penalty's share of the duality gap, where gradient = A.T @ dual."""
        cdef const double[::1] w = self._flat(coef), g = self._flat(gradient)
        cdef Py_ssize_t j, at
        cdef double total = 0
        if self.is_smooth():
            return _ridge_gap(self, &w[0], &g[0], scale)
        for j in range(self.n_blocks):
            at = self._starts[j] * self.width
            if not _rests(self, j, &w[at], &g[at], scale):
                total += self.block_gap(j, &w[at], &g[at], scale)
        return total

    def dual_scales(self, gradient, bint without_l2=False):
        """Return, for each block, how far a dual point may be scaled and stay feasible."""
        result = np.empty(self.n_blocks)
        cdef const double[::1] g = self._flat(gradient)
        cdef double[::1] out = result
        cdef Py_ssize_t j
        for j in range(self.n_blocks):
            out[j] = self.block_dual_scale(j, &g[self._starts[j] * self.width], without_l2)
        return result

    def dual_scale(self, gradient, bint without_l2=False):
        """Return the least of `dual_scales`."""
        cdef const double[::1] g = self._flat(gradient)
        cdef Py_ssize_t j, at
        cdef double least = 1
        for j in range(self.n_blocks):
            at = self._starts[j] * self.width
            if (without_l2 or self._l2[self._starts[j]] == 0) and not _rests(
                self, j, NULL, &g[at], least
            ):
                least = min(least, self.block_dual_scale(j, &g[at], without_l2))
        return least

    def settled(self, coef, gradient, const double[::1] noise):
        """Return the gradient, moved towards optimality by at most each row's noise."""
        result = np.array(gradient)
        cdef const double[::1] w = self._flat(coef)
        cdef double[::1] g = self._flat(result), residual = np.empty(w.shape[0])
        cdef Py_ssize_t j, k, at, row
        if self.is_smooth():
            for row in range(self.n_rows):
                for k in range(row * self.width, (row + 1) * self.width):
                    g[k] -= min(max(g[k] + self._l2[row] * w[k], -noise[row]), noise[row])
            return result
        for j in range(self.n_blocks):
            at = self._starts[j] * self.width
            if _rests(self, j, &w[at], &g[at], 1):
                continue
            self.min_norm_subgradient(j, &w[at], &g[at], &residual[at])
            for row in range(self._starts[j], self._starts[j + 1]):
                for k in range(row * self.width, (row + 1) * self.width):
                    g[k] -= min(max(residual[k], -noise[row]), noise[row])
        return result

    def project(self, coef):
        """Return the nearest coefficients within the bounds."""
        if not self._bounded:
            return coef
        return np.clip(coef, self.lower[:, None], self.upper[:, None])

    def thresholds(self):
        """Return, for each row, the size of the penalty's slope as the row leaves zero."""
        return self.l1

    def free_rows(self):
        """Return a mask of the rows that have no penalty and no bound."""
        free = (self.l2 == 0) & (self.thresholds() == 0)
        return free & np.isinf(self.lower) & np.isinf(self.upper) if self._bounded else free

    def is_smooth(self):
        """Return whether the penalty is just its L2 term."""
        cdef const double[::1] kinks = self.thresholds()
        cdef Py_ssize_t row
        for row in range(kinks.shape[0]):
            if kinks[row] != 0:
                return False
        return not self._bounded

    def smooth_region(self, coef):
        """Return the box around `coef` on which the penalty is quadratic, as (lower, upper).

        A value that sits on a kink or a bound has an interval of one point.
        """
        kinked = self.l1[:, None] > 0
        lower = np.where(kinked & (coef >= 0), 0.0, -np.inf)
        upper = np.where(kinked & (coef <= 0), 0.0, np.inf)
        if self._bounded:
            stuck = (coef <= self.lower[:, None]) | (coef >= self.upper[:, None])
            lower = np.where(stuck, coef, np.maximum(lower, self.lower[:, None]))
            upper = np.where(stuck, coef, np.minimum(upper, self.upper[:, None]))
        return lower, upper

    def rows_of(self, blocks):
        """Return the rows that make up these blocks."""
        return blocks

    def block_sums(self, values):
        """Return the sum over each block of values given for each row."""
        return values

    def take(self, blocks):
        """Return the penalty on these blocks alone."""
        bounds = (self.lower[blocks], self.upper[blocks]) if self._bounded else ()
        return Penalty(self.l1[blocks], self.l2[blocks], self.width, *bounds)

    def unblocked(self):
        """Return this penalty on the flattened coefficients, in the smallest blocks it allows."""
        if self.width == 1:
            return self
        bounds = (self.lower, self.upper) if self._bounded else ()
        l1, l2, *bounds = [np.repeat(row, self.width) for row in (self.l1, self.l2, *bounds)]
        return Penalty(l1, l2, 1, *bounds)

    def within(self, lower, upper):
        """Return this penalty, confined to a box as well."""
        if self._bounded:
            lower, upper = np.maximum(lower, self.lower), np.minimum(upper, self.upper)
        return Penalty(self.l1, self.l2, self.width, lower, upper)

    def majorant(self, coef, gradient, squares):
        """Return an elastic net that, but for a constant, touches this penalty from above.

        They touch at `coef`, where the loss has this gradient. `squares` are the columns'.
        """
        return self

    def with_l2(self, l2):
        """Return this penalty with other L2 terms."""
        return Penalty(self.l1, l2, self.width, self.lower, self.upper)


cdef double _ridge_gap(
    Penalty penalty, const double* w, const double* gradient, double scale
) noexcept nogil:
    """The sum of `block_gap` under L2 terms alone."""
    cdef Py_ssize_t row, k
    cdef double miss, squares, total = 0
    for row in range(penalty.n_rows):
        squares = 0
        for k in range(row * penalty.width, (row + 1) * penalty.width):
            miss = scale * gradient[k] + penalty._l2[row] * w[k]
            squares += miss * miss if penalty._l2[row] > 0 else miss * w[k]
        total += 0.5 * squares / penalty._l2[row] if penalty._l2[row] > 0 else max(squares, 0)
    return total


cdef inline bint _rests(
    Penalty penalty, Py_ssize_t j, const double* w, const double* gradient, double scale
) noexcept nogil:
    """A quick test that block j is one value, at zero and held there. Most are, in a wide model."""
    if penalty.width > 1 or penalty.n_blocks != penalty.n_rows or penalty._bounded:
        return False
    return (w == NULL or w[0] == 0) and scale * fabs(gradient[0]) <= penalty._l1[j]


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
