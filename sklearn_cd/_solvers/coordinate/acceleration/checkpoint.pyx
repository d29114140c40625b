"""What a restart needs. checkpoint.pxd is the contract."""

from sklearn_cd._kernels.bulk cimport blend

import numpy as np


cdef class Checkpoint:
    def __init__(self, Iterates iterates):
        self.iterates, self.x = iterates, np.empty(len(iterates.x))
        self.image, self.middle_image = np.empty((2, len(iterates.image)))
        self.middle, self.residual = np.empty((2, iterates.max_size))
        self.save()

    cdef void save(self) noexcept nogil:
        if self.iterates.n_coordinates == 0:
            return
        self.iterates.gather()
        self.x[:] = self.iterates.x
        blend(
            &self.iterates.image[0], &self.iterates.lead_image[0], self.iterates.x_factor,
            0, self.image.shape[0], &self.image[0],
        )

    cdef void restore(self) noexcept nogil:
        self.iterates.merge()
        self.iterates.base[:] = self.x
        self.iterates.image[:] = self.image

    cdef double rise(self) noexcept nogil:
        """Multiply the move by the slope at its middle, which is exact for a quadratic.

        A difference of two objectives would be rounding error long before the gap is.
        """
        cdef Py_ssize_t j
        cdef double total = 0
        self.iterates.gather()
        for j in range(self.image.shape[0]):
            self.middle_image[j] = 0.5 * (
                self.image[j] + self.iterates.image[j]
                + self.iterates.x_factor * self.iterates.lead_image[j]
            )
        self.iterates.inner.gradients_at(
            NULL, self.iterates.n_coordinates, &self.middle_image[0], NULL, 0,
            &self.iterates.slopes[0],
        )
        for j in range(self.iterates.n_coordinates):
            total += self._rise_along(j)
        return total

    cdef double _rise_along(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t k, first = self.iterates.offsets[j]
        cdef const double* old = &self.x[first]
        cdef const double* new = &self.iterates.x[first]
        cdef const double* slope = &self.iterates.slopes[first]
        cdef double total = 0
        cdef bint crosses_zero = False
        for k in range(self.iterates.size(j)):
            self.middle[k] = 0.5 * (old[k] + new[k])
            crosses_zero |= old[k] * new[k] < 0
        if crosses_zero and self.iterates.penalty is not None:
            total = self.iterates.penalty.block_value(j, new)
            total -= self.iterates.penalty.block_value(j, old)
        else:
            self.iterates.residual(j, &self.middle[0], slope, &self.residual[0])
            slope = &self.residual[0]
        for k in range(self.iterates.size(j)):
            total += slope[k] * (new[k] - old[k])
        return total
