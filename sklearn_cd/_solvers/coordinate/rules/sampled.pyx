"""Independent random choices, in O(1) each."""

from sklearn_cd._runtime.generator cimport next_fraction, next_index
from sklearn_cd._solvers.coordinate.rules.base cimport Rule

import numpy as np


cdef class Sampled(Rule):
    """Picks j in proportion to L_j ** power, where L_j counts the curvature of the penalty too.

    Uses the alias method: a uniform slot keeps its own coordinate with some probability, and
    otherwise gives the one other coordinate that fills it up.
    """

    cdef double[::1] keep
    cdef Py_ssize_t[::1] alias
    cdef bint is_uniform
    cdef Py_ssize_t upcoming

    def __init__(self, problem, seed=0, double power=0):
        super().__init__(problem, seed)
        self.is_uniform = power == 0
        if not self.is_uniform:
            self._fill_slots(_relative_weights(np.add(problem.lipschitz, problem.convexity), power))
        self.upcoming = self._draw()

    cdef _fill_slots(self, weights):
        self.keep, self.alias = weights / weights.mean(), np.arange(len(weights), dtype=np.intp)
        cdef list under = np.flatnonzero(np.less(self.keep, 1)).tolist()
        cdef list over = np.flatnonzero(np.greater_equal(self.keep, 1)).tolist()
        cdef Py_ssize_t small, large
        while under and over:
            small, large = under.pop(), over.pop()
            self.alias[small] = large
            self.keep[large] -= 1 - self.keep[small]
            (under if self.keep[large] < 1 else over).append(large)

    cdef inline Py_ssize_t _draw(self) noexcept nogil:
        cdef Py_ssize_t slot = next_index(&self.random, self.problem.n_coordinates)
        if self.is_uniform or next_fraction(&self.random) < self.keep[slot]:
            return slot
        return self.alias[slot]

    cdef Py_ssize_t select(self) noexcept nogil:
        # Drawing one step ahead gives the next column time to reach the cache.
        cdef Py_ssize_t chosen = self.upcoming
        self.upcoming = self._draw()
        self.problem.prefetch(self.upcoming)
        return chosen


def _relative_weights(curvatures, power):
    """Return curvatures ** power, at most 1. A flat coordinate may still need its one step."""
    curved = curvatures[curvatures > 0]
    logs = power * np.log(np.maximum(curvatures, curved.min() if len(curved) else 1.0))
    return np.exp(logs - logs.max())
