"""Bounds on the Hessian of a coordinate problem. majorant.pxd is the contract."""

from libc.string cimport memset

from sklearn_cd._matrix.kernels cimport Line
from sklearn_cd._matrix.lines cimport Lines
from sklearn_cd._problems.coordinates cimport CoordinateProblem

import numpy as np

from sklearn_cd._matrix.kernels import inner

cdef int POWER_STEPS = 20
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
        vector, length = rng.standard_normal(len(roots)), 0.0
        for _ in range(POWER_STEPS):
            vector = scale * self.product(scale * vector)
            length = np.sqrt(inner(vector, vector))
            if not length > 0:
                return 1.0
            vector /= length
        return min(POWER_MARGIN * length, np.count_nonzero(lipschitz))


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
        if line.indices == NULL:
            memset(scattered, 0, line.count * sizeof(double))
            return
        for at in range(line.count):
            scattered[line.indices[at]] = 0

    def product(self, vector):
        factors = np.zeros((self.lines.n_lines, 1))
        factors[:len(vector), 0] = vector
        image = self.lines.combine(factors) * np.asarray(self.weights)[:, None]
        means = np.asarray(self.means)[:len(vector)]
        return self.lines.dots(image)[:len(vector), 0] - means * inner(means, vector)


cdef class QuadraticMajorant(Majorant):
    """The Hessian itself, of a quadratic problem whose coordinates are one row each."""

    cdef CoordinateProblem problem
    cdef double[::1] image  # zero between calls
    cdef double[::1] change, gradient  # only the first class is used

    def __init__(self, CoordinateProblem problem):
        self.problem, self.starts = problem, np.arange(problem.n_coordinates + 1)
        self.image = np.zeros(len(problem.image))
        self.change, self.gradient = np.zeros((2, problem.max_size))

    cdef inline void _add(self, Py_ssize_t row, double amount) noexcept nogil:
        self.change[0] = amount
        self.problem.add_image(row, &self.change[0], &self.image[0])

    cdef inline double _read(self, Py_ssize_t row) noexcept nogil:
        self.problem.gradient_at(row, &self.image[0], NULL, 0, &self.gradient[0])
        return self.gradient[0]

    cdef void entries(
        self, Py_ssize_t row, const Py_ssize_t* others, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef Py_ssize_t at
        self._add(row, 1)
        for at in range(count):
            out[at] = self._read(others[at])
        self._add(row, -1)

    def product(self, const double[::1] vector):
        result = np.empty(len(vector))
        cdef double[::1] out = result
        cdef Py_ssize_t row
        with nogil:
            for row in range(vector.shape[0]):
                self._add(row, vector[row])
            for row in range(vector.shape[0]):
                out[row] = self._read(row)
        self.image[:] = 0
        return result
