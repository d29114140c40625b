"""The loops over blocks that every penalty shares. base.pxd is the contract."""

from libc.math cimport INFINITY, NAN, fabs

import numpy as np

#: A stronger penalty would overflow. One this strong already holds a coefficient at zero.
MAX_STRENGTH = 1e250


cdef class Penalty:
    def __init__(
        self, l1, l2, Py_ssize_t width=1, lower=None, upper=None, *, starts=None,
        bint is_elastic_net=False, bint is_group_lasso=False,
    ):
        if type(self) is Penalty:
            raise TypeError("Penalty is abstract. ElasticNetPenalty is one kind of it.")
        self._l1 = self.l1 = l1
        self._l2 = self.l2 = l2
        self.n_rows, self.width, self._bounded = len(l1), width, lower is not None
        self.is_elastic_net, self.is_group_lasso = is_elastic_net, is_group_lasso
        if starts is None:
            starts = np.arange(self.n_rows + 1, dtype=np.intp)
        self._starts = self.starts = starts
        self.n_blocks = len(starts) - 1
        if self._bounded:
            self._lower = self.lower = lower
            self._upper = self.upper = upper

    cdef double block_value(self, Py_ssize_t j, const double* w) noexcept nogil:
        return NAN

    cdef void prox_step(
        self, Py_ssize_t j, const double* w, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        out[0] = NAN

    cdef void min_norm_subgradient(
        self, Py_ssize_t j, const double* w, const double* gradient, double* out
    ) noexcept nogil:
        out[0] = NAN

    cdef double block_gap(
        self, Py_ssize_t j, const double* w, const double* gradient, double scale
    ) noexcept nogil:
        return INFINITY

    cdef double block_dual_scale(
        self, Py_ssize_t j, const double* gradient, bint without_l2
    ) noexcept nogil:
        return 0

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
        raise NotImplementedError

    def free_rows(self):
        """Return a mask of the rows that have no penalty and no bound."""
        free = (self.l2 == 0) & (self.thresholds() == 0)
        return free & np.isinf(self.lower) & np.isinf(self.upper) if self._bounded else free

    def is_smooth(self):
        """Return whether the penalty is just its L2 term."""
        return False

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
        if self.n_blocks == self.n_rows:
            return blocks
        sizes = self.starts[blocks + 1] - self.starts[blocks]
        firsts = np.repeat(self.starts[blocks + 1] - sizes.cumsum(), sizes)
        return firsts + np.arange(sizes.sum(), dtype=np.intp)

    def block_sums(self, values):
        """Return the sum over each block of values given for each row."""
        if self.n_blocks == self.n_rows:
            return values
        return np.add.reduceat(values, self.starts[:self.n_blocks], axis=0)

    def take(self, blocks):
        """Return the penalty on these blocks alone."""
        raise NotImplementedError

    def rescaled(self, double factor, l2):
        """Return this penalty with other L2 terms, and all the rest of it times a factor."""
        raise NotImplementedError

    def with_l2(self, l2):
        return self.rescaled(1, l2)

    def scaled(self, double factor, double l2_factor):
        return self.rescaled(factor, times_strength(self.l2, l2_factor))

    def unblocked(self):
        """Return this penalty on the flattened coefficients, in the smallest blocks it allows."""
        if self.width > 1:
            raise NotImplementedError
        return self

    def majorant(self, coef, gradient, squares):
        """Return an elastic net that, but for a constant, touches this penalty from above.

        They touch at `coef`, where the loss has this gradient. `squares` are the columns'. Only
        for the elastic net and the group lasso.
        """
        raise NotImplementedError


def times_strength(const double[::1] factors, double strength):
    """Return strength * factors, but nothing over `MAX_STRENGTH`."""
    result = np.empty(factors.shape[0])
    cdef double[::1] out = result
    cdef double most = MAX_STRENGTH
    cdef Py_ssize_t j
    strength = min(strength, most)
    for j in range(out.shape[0]):
        out[j] = min(strength * min(factors[j], most), most)
    return result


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
    if penalty.width > 1 or not penalty.is_elastic_net or penalty._bounded:
        return False
    return (w == NULL or w[0] == 0) and scale * fabs(gradient[0]) <= penalty._l1[j]
