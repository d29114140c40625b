"""The base of all selection rules. base.pxd is the contract."""

import numpy as np


cdef class Rule:
    def __init__(self, CoordinateOracle problem, uint64_t seed=0):
        self.problem, self.random = problem, seed

    cdef Py_ssize_t select(self) noexcept nogil:
        return 0

    cdef void forget(self) noexcept nogil:
        pass

    def choices(self, Py_ssize_t count):
        """Return the next choices, with no update in between."""
        return np.array([self.select() for _ in range(count)], np.intp)
