"""Bounds on the Hessian of a coordinate problem. majorant.pxd is the contract."""

from libc.string cimport memset

from sklearn_cd._kernels.vectors cimport Line
from sklearn_cd._kernels.lines cimport Lines

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.power_iteration import largest_eigenvalue

# The power method approaches the largest eigenvalue from below.
cdef double POWER_MARGIN = 1.05


cdef class Majorant:
    cdef void entries(
        self, Py_ssize_t row, const Py_ssize_t* others, Py_ssize_t count, double* out
    ) noexcept nogil:
        pass

    def product(self, vector):
        """Return M @ vector."""
        raise NotImplementedError

    def overlap(self, lipschitz, rng):
        """Return the least factor by which the diagonal matrix of `lipschitz` bounds M."""
        roots = np.sqrt(np.repeat(lipschitz, np.diff(self.starts)))
        scale = np.divide(1, roots, out=np.zeros_like(roots), where=roots > 0)
        start = rng.standard_normal(len(roots))
        largest = largest_eigenvalue(lambda vector: scale * self.product(scale * vector), start)
        return min(POWER_MARGIN * largest, np.count_nonzero(lipschitz)) or 1.0


cdef class GramMajorant(Majorant):
    """M = B diag(weights) B.T - outer(means, means), where the rows of B are the lines."""

    cdef Lines lines
    cdef const double[::1] weights, means
    cdef double[::1] scattered  # zero between calls

    def __init__(self, Lines lines, weights, starts, means=None):
        self.lines, self.weights, self.starts = lines, weights, starts
        self.means = np.zeros(lines.n_lines) if means is None else means
        self.is_dense, self.scattered = not lines.is_sparse, np.zeros(lines.length)

    cdef void entries(
        self, Py_ssize_t row, const Py_ssize_t* others, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef Line line = self.lines.line(row)
        cdef Py_ssize_t at, last = self.lines.length - 1
        cdef double* scattered = &self.scattered[0]
        scattered[last] = self.lines.constant_entry * self.weights[last]
        self.lines.kernels.weighted_axpy(&line, 1, &self.weights[0], scattered)
        for at in range(count):
            self.lines.dot(others[at], scattered, 1, out + at)
            out[at] -= self.means[row] * self.means[others[at]]
        _clear(&line, scattered)

    def product(self, vector):
        factors = np.zeros((self.lines.n_lines, 1))
        factors[:len(vector), 0] = vector
        image = self.lines.combine(factors) * np.asarray(self.weights)[:, None]
        means = np.asarray(self.means)[:len(vector)]
        return self.lines.dots(image)[:len(vector), 0] - means * inner(means, vector)


cdef class GraphMajorant(Majorant):
    """M = diag(scales) B, or B B.T if `scales` is None, where B is the identity less the lines."""

    cdef Lines lines
    cdef const double[::1] scales
    cdef bint is_squared
    cdef double[::1] scattered  # zero between calls

    def __init__(self, Lines lines, scales=None):
        self.lines, self.scales, self.is_squared = lines, scales, scales is None
        self.starts = np.arange(lines.n_lines + 1, dtype=np.intp)
        self.scattered = np.zeros(lines.length)

    cdef void entries(
        self, Py_ssize_t row, const Py_ssize_t* others, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef Line line = self.lines.line(row)
        cdef Py_ssize_t at
        cdef double* scattered = &self.scattered[0]
        scattered[row] = 1
        self.lines.kernels.axpy(&line, -1, scattered)
        for at in range(count):
            if self.is_squared:
                self.lines.dot(others[at], scattered, 1, out + at)
                out[at] = scattered[others[at]] - out[at]
            else:
                out[at] = self.scales[row] * scattered[others[at]]
        scattered[row] = 0
        _clear(&line, scattered)

    def product(self, vector):
        if self.is_squared:
            vector = vector - self.lines.combine(vector[:, None])[:, 0]
        result = vector - self.lines.dots(vector[:, None])[:, 0]
        return result if self.is_squared else result * self.scales


cdef inline void _clear(const Line* line, double* scattered) noexcept nogil:
    cdef Py_ssize_t at
    if line.indices == NULL:
        memset(scattered, 0, line.count * sizeof(double))
        return
    for at in range(line.count):
        scattered[line.indices[at]] = 0
