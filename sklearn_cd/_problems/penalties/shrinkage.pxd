# The map from a pull to argmin_w  penalty(w) - pull @ w, for a penalty with L2 on every row.
#
# `pull` and `coef` are distinct arrays, each of all the coefficients.

cimport cython

from sklearn_cd._problems.penalties.base cimport Penalty


@cython.final
cdef class Shrinkage:
    cdef Penalty penalty
    # Whether each value is shrunk on its own, with no need to ask the penalty.
    cdef bint is_elastic_net
    cdef const double[::1] l1, inverse_l2  # one for each value
    cdef double[::1] _zeros, _gradient

    cdef void on_block(self, Py_ssize_t block, const double* pull, double* coef) noexcept nogil
    cdef void on_all(self, const double* pull, double* coef) noexcept nogil


cdef inline double clamp(double value, double lower, double upper) noexcept nogil:
    return min(max(value, lower), upper)


cdef inline double soft_threshold(double value, double threshold) noexcept nogil:
    return value - clamp(value, -threshold, threshold)
