"""A Newton model held as a matrix, on which a step's cost does not depend on the samples."""

from libc.string cimport memcpy

from sklearn_cd._kernels.vectors cimport axpy
from sklearn_cd._problems.penalties.base cimport Penalty

import numpy as np

from sklearn_cd._matrix.products import matmul


cdef class GramOracle(CoordinateOracle):
    """The quadratic has the given gradient at `x`, where the problem starts."""

    def __init__(self, hessian, gradient, x, Penalty penalty, lipschitz):
        origin = gradient - matmul(hessian, x[:, None])[:, 0]
        super().__init__(penalty.starts * penalty.width, origin, lipschitz, penalty)
        self.hessian, self.is_quadratic = hessian, True
        self.x, self.image = np.array(x), np.array(gradient)

    def jump(self, const double[::1] x):
        """Move to x by way of the change from here, which rounds less than `reset` would."""
        cdef Py_ssize_t j
        with nogil:
            for j in range(self.n_coordinates):
                self.move_to(j, &x[self.offsets[j]])

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.offsets[j], self.offsets[j + 1]):
            out[k - self.offsets[j]] = image[k] + (0 if drift == NULL else factor * drift[k])

    cdef void gradients_at(
        self, const Py_ssize_t* chosen, Py_ssize_t count,
        const double* image, const double* drift, double factor, double* out,
    ) noexcept nogil:
        if chosen == NULL and drift == NULL:
            memcpy(out, image, self.offsets[count] * sizeof(double))
        else:
            CoordinateOracle.gradients_at(self, chosen, count, image, drift, factor, out)

    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size(j)):
            if change[k] != 0:
                axpy(change[k], &self.hessian[self.offsets[j] + k, 0], image, self.x.shape[0])
