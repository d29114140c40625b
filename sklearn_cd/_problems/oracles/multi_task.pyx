"""Least squares on several targets. A coordinate is one feature's row of coefficients.

The Hessian of a row is a multiple of the identity, so one proximal step minimises over it.
"""

from libc.stdint cimport int32_t

from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._kernels.vectors cimport axpy
from sklearn_cd._problems.oracles.base cimport CoordinateOracle
from sklearn_cd._problems.penalties.base cimport Penalty

import numpy as np

from sklearn_cd._matrix.products import matmul


cdef class SharedGramOracle(CoordinateOracle):
    """One Gram matrix serves every target. The quadratic has the given gradient at `coef`.

    The image is the gradient with a row for each target, so that a step runs along the features.
    """

    cdef const double[:, ::1] gram

    def __init__(self, gram, gradient, coef, Penalty penalty):
        origin = (gradient - matmul(gram, coef)).T.flatten()
        super().__init__(penalty.starts * penalty.width, origin, gram.diagonal().copy(), penalty)
        self.gram, self.is_quadratic = gram, True
        self.place(coef, gradient)

    def place(self, coef, gradient):
        """Move to a point whose gradient is known."""
        np.asarray(self.x)[:], np.asarray(self.image)[:] = coef.ravel(), gradient.T.ravel()

    def point(self):
        """Return copies of the coefficients and the gradient, with a row for each feature."""
        width = self.penalty.width
        return np.array(self.x).reshape(-1, width), np.reshape(self.image, (width, -1)).T.copy()

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k, at
        for k in range(self.penalty.width):
            at = k * self.n_coordinates + j
            out[k] = image[at] + (0 if drift == NULL else factor * drift[at])

    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil:
        cdef Py_ssize_t k, size = self.n_coordinates
        for k in range(self.penalty.width):
            axpy(change[k], &self.gram[j, 0], image + k * size, size)


cdef class ResidualOracle(CoordinateOracle):
    """Works on the columns. The image is the weighted residuals, with a row for each sample."""

    cdef Lines columns
    cdef const double[::1] weights
    cdef int32_t[::1] _rows
    cdef double[::1] _entries, _of_drift

    def __init__(self, Lines columns, loss, squares, Penalty penalty, coef, derivative):
        origin = loss.expand(np.zeros_like(derivative))[1].ravel()
        super().__init__(penalty.starts * penalty.width, origin, squares, penalty)
        self.columns, self.weights, self.is_quadratic = columns, loss.weights, True
        self._rows, self._entries = np.empty(columns.length, np.int32), np.empty(columns.length)
        self._of_drift = np.empty(penalty.width)
        self.x, self.image = coef.flatten(), derivative.flatten()

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        self.columns.dot(j, image, self.penalty.width, out)
        if drift != NULL:
            self.columns.dot(j, drift, self.penalty.width, &self._of_drift[0])
            axpy(factor, &self._of_drift[0], out, self.penalty.width)

    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil:
        cdef Py_ssize_t at, k, width = self.penalty.width
        cdef double entry
        cdef double* residuals
        for at in range(self.columns.unpack(j, &self._rows[0], &self._entries[0])):
            entry = self.weights[self._rows[at]] * self._entries[at]
            residuals = image + self._rows[at] * width
            for k in range(width):
                residuals[k] += entry * change[k]

    cdef void prefetch(self, Py_ssize_t j) noexcept nogil:
        self.columns.prefetch(j)
