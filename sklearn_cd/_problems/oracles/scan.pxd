# Finds the highest greedy score of a problem from the whole of a point and of its gradient, with
# no call to the problem for most coordinates.

cimport cython

from sklearn_cd._problems.oracles.base cimport CoordinateOracle


@cython.final
cdef class Scan:
    cdef CoordinateOracle problem
    # Whether psi_j is just convexity_j / 2 * |x_j|^2.
    cdef readonly bint is_smooth
    # 1 / sqrt(L_j + convexity_j)
    cdef const double[::1] scales
    # Rows of tilt, l1, lower and upper, if every psi_j is that quadratic plus tilt * x + l1 * |x|
    # on an interval. Otherwise there are no rows.
    cdef const double[:, ::1] kinks
    cdef double[::1] slopes

    # The first coordinate with the highest score.
    cdef Py_ssize_t best(self, const double* x, const double* gradient) noexcept nogil
