# The last good point of an accelerated method.

from sklearn_cd._solvers.coordinate.acceleration.iterates cimport Iterates


cdef class Checkpoint:
    cdef Iterates iterates
    cdef double[::1] x, image, middle_image, middle, residual

    cdef void save(self) noexcept nogil

    # Moves both sequences back to the saved point.
    cdef void restore(self) noexcept nogil

    # The objective at the iterate, less that at the saved point.
    cdef double rise(self) noexcept nogil

    cdef double _rise_along(self, Py_ssize_t j) noexcept nogil
