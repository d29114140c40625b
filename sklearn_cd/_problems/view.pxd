# Another problem's coordinates and psi, with gradients that a subclass gets in its own way.

from sklearn_cd._problems.coordinates cimport CoordinateProblem


# An interval of gradients on which a coordinate at `x` is known to have a score of zero.
cdef struct Rest:
    double x, low, high


cdef class View(CoordinateProblem):
    cdef readonly CoordinateProblem inner
    # Whether psi_j is just convexity_j / 2 * |x_j|^2.
    cdef readonly bint is_smooth
    cdef double[::1] inverse_curvatures
    cdef Rest[::1] rests

    # The first coordinate with the highest score, given the whole of a point and of its gradient.
    cdef Py_ssize_t best_given(self, const double* x, const double* gradient) noexcept nogil
