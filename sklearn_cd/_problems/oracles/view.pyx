"""The problems that stand in for another. view.pxd is the contract."""

import numpy as np


cdef class View(CoordinateOracle):
    def __init__(self, CoordinateOracle inner, origin):
        super().__init__(inner.offsets, origin, inner.lipschitz, inner.penalty, inner.convexity)
        self.inner, self.is_quadratic = inner, inner.is_quadratic
        self.scan = (<View> inner).scan if isinstance(inner, View) else Scan(inner)

    cdef void step(
        self, Py_ssize_t j, const double* x, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        self.inner.step(j, x, gradient, curvature, out)

    cdef void residual(
        self, Py_ssize_t j, const double* x, const double* gradient, double* out
    ) noexcept nogil:
        self.inner.residual(j, x, gradient, out)


cdef class WholeGradient(View):
    """For a greedy rule that scans: takes all the gradients in one product, into the image."""

    def __init__(self, CoordinateOracle inner):
        super().__init__(inner, np.zeros(len(inner.x)))
        self.x = inner.x

    cdef void gradient(self, Py_ssize_t j, double* out) noexcept nogil:
        self.inner.gradient(j, out)

    cdef Py_ssize_t best_of(self, const Py_ssize_t* chosen, Py_ssize_t count) noexcept nogil:
        if chosen != NULL:
            return self.inner.best_of(chosen, count)
        self.inner.gradients_at(NULL, count, &self.inner.image[0], NULL, 0, &self.image[0])
        return self.scan.best(&self.x[0], &self.image[0])

    cdef double update(self, Py_ssize_t j) noexcept nogil:
        return self.inner.update(j)

    cdef bint end_epoch(self) noexcept nogil:
        return self.inner.end_epoch()
