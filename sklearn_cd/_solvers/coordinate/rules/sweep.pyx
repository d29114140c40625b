"""Rules that visit every coordinate once in an epoch."""

from sklearn_cd._runtime.generator cimport shuffle
from sklearn_cd._solvers.coordinate.rules.base cimport Rule

import numpy as np


cdef class Cyclic(Rule):
    """In order."""

    cdef Py_ssize_t position

    cdef Py_ssize_t select(self) noexcept nogil:
        if self.position == self.problem.n_coordinates:
            self.position = 0
        self.position += 1
        return self.position - 1


cdef class Shuffled(Rule):
    """In a fresh random order each epoch."""

    cdef Py_ssize_t[::1] order
    cdef Py_ssize_t remaining

    def __init__(self, problem, seed=0):
        super().__init__(problem, seed)
        self.order = np.arange(problem.n_coordinates, dtype=np.intp)

    cdef Py_ssize_t select(self) noexcept nogil:
        if self.remaining == 0:
            self.remaining = self.order.shape[0]
            shuffle(&self.random, &self.order[0], self.remaining)
        self.remaining -= 1
        if self.remaining >= 2:
            self.problem.prefetch(self.order[self.remaining - 2])
        return self.order[self.remaining]
