"""The Gauss-Southwell rule: the coordinate with the highest score, the first of any that tie."""

from libc.stdint cimport int32_t

from sklearn_cd._solvers.coordinate.rules.base cimport Rule

import numpy as np


cdef class Greedy(Rule):
    """Scans all scores, unless the problem can say which of them a step changes.

    In that case they are kept in a tournament tree, a max-heap whose leaves never move: node i
    holds the better coordinate of nodes 2i and 2i + 1, and node n + j is coordinate j.
    """

    cdef double[::1] scores
    cdef Py_ssize_t[::1] winners
    cdef Py_ssize_t last  # -1 if the scores are stale

    def __init__(self, problem, seed=0):
        super().__init__(problem, seed)
        self.scores = np.zeros(problem.n_coordinates)
        self.winners = np.tile(np.arange(problem.n_coordinates, dtype=np.intp), 2)
        self.last = -1

    cdef void forget(self) noexcept nogil:
        self.last = -1

    cdef Py_ssize_t select(self) noexcept nogil:
        cdef const int32_t* neighbours = NULL
        cdef Py_ssize_t i, count = self.problem.neighbours(max(self.last, 0), &neighbours)
        if count < 0:
            return self.problem.best_of(NULL, self.problem.n_coordinates)
        if self.last < 0:
            self._rebuild()
        else:
            self._rescore(self.last)
            for i in range(count):
                self._rescore(neighbours[i])
        self.last = self.winners[1]
        return self.last

    cdef void _rebuild(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.scores.shape[0]):
            self.scores[j] = self.problem.score(j)
        for j in range(self.scores.shape[0] - 1, 0, -1):
            self._play(j)

    cdef void _rescore(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t before, node = (self.scores.shape[0] + j) // 2
        self.scores[j] = self.problem.score(j)
        while node >= 1:
            before = self.winners[node]
            self._play(node)
            if self.winners[node] == before != j:
                return
            node //= 2

    cdef inline void _play(self, Py_ssize_t node) noexcept nogil:
        cdef Py_ssize_t left = self.winners[2 * node], right = self.winners[2 * node + 1]
        if self.scores[left] == self.scores[right]:
            self.winners[node] = min(left, right)
        else:
            self.winners[node] = left if self.scores[left] > self.scores[right] else right
