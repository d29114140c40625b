# Another problem's coordinates and psi, with gradients that a subclass gets in its own way.

from sklearn_cd._problems.oracles.base cimport CoordinateOracle
from sklearn_cd._problems.oracles.scan cimport Scan


cdef class View(CoordinateOracle):
    cdef readonly CoordinateOracle inner
    cdef Scan scan
