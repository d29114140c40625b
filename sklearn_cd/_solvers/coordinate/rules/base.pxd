# A rule picks the coordinate that a scheme updates next. It may ask the problem for any
# coordinate's `score`, and never moves it. To add one, subclass Rule, define `select`, and give
# it a name in table.py.

from libc.stdint cimport uint64_t

from sklearn_cd._problems.oracles.base cimport CoordinateOracle


cdef class Rule:
    cdef readonly CoordinateOracle problem
    # State for the functions of generator.pxd.
    cdef uint64_t random

    # Returns the next coordinate. The one returned before it has been updated.
    cdef Py_ssize_t select(self) noexcept nogil

    # Told when every score may have changed, so that a rule that keeps scores can drop them.
    cdef void forget(self) noexcept nogil
