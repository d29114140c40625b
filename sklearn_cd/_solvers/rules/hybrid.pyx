"""A random candidate from each block, and the greedy choice among them.

Fang, Fang, Yu and Li, "Efficient Greedy Coordinate Descent via Variable Partitioning",
Algorithms 2 and 4.
"""

from sklearn_cd._solvers.generator cimport next_index

import numpy as np


cdef class Hybrid(Rule):
    def __init__(self, problem, seed, labels):
        super().__init__(problem, seed)
        self.regroup(labels)

    def regroup(self, labels):
        """Take a block label for each coordinate."""
        sizes = np.unique(labels, return_counts=True)[1]
        self.members = np.argsort(labels, kind="stable")
        self.starts = np.concatenate([[0], np.cumsum(sizes)])
        self.candidates = np.zeros(len(sizes), np.intp)

    cdef Py_ssize_t select(self) noexcept nogil:
        cdef Py_ssize_t block, size, best = 0
        cdef double score, highest = -1
        for block in range(self.candidates.shape[0]):
            size = self.starts[block + 1] - self.starts[block]
            self.candidates[block] = self.members[
                self.starts[block] + next_index(&self.random, size)
            ]
            self.problem.prefetch(self.candidates[block])
        if self.candidates.shape[0] == 1:
            return self.candidates[0]
        for block in range(self.candidates.shape[0]):
            score = self.problem.score(self.candidates[block])
            if score > highest:
                best, highest = block, score
        return self.candidates[best]
