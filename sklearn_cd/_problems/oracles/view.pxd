# Another problem's coordinates and psi, with gradients that a subclass gets in its own way.

from sklearn_cd._problems.oracles.base cimport CoordinateProblem
from sklearn_cd._problems.oracles.scan cimport Scan


cdef class View(CoordinateProblem):
    cdef readonly CoordinateProblem inner
    cdef Scan scan
