# minimise a quadratic with an explicit Hessian, plus a penalty. The image is the gradient.

from sklearn_cd._problems.oracles.base cimport CoordinateOracle


cdef class GramOracle(CoordinateOracle):
    cdef const double[:, ::1] hessian
