"""A random candidate from each block, and the greedy choice among them.

Fang, Fang, Yu and Li, "Efficient Greedy Coordinate Descent via Variable Partitioning",
Algorithms 2 and 4.
"""

from sklearn_cd._runtime.generator cimport next_index

import numpy as np


cdef class Hybrid(Rule):
    def __init__(self, problem, seed, labels):
        super().__init__(problem, seed)
        self.regroup(labels)

    def regroup(self, labels):
        """Take a block for each coordinate, numbered from 0 with none left empty."""
        sizes = np.bincount(labels)
        # NumPy sorts small integer types in linear time.
        self.members = np.argsort(labels.astype(np.min_scalar_type(len(sizes))), kind="stable")
        self.starts = np.concatenate([[0], np.cumsum(sizes, dtype=np.intp)])
        self.candidates, self.upcoming = np.zeros((2, len(sizes)), np.intp)
        if len(sizes):
            self._draw()

    cdef void _draw(self) noexcept nogil:
        """Draw a step ahead, which gives the columns time to reach the cache."""
        cdef Py_ssize_t block, first
        for block in range(self.candidates.shape[0]):
            first = self.starts[block]
            self.candidates[block] = self.upcoming[block]
            self.upcoming[block] = self.members[
                first + next_index(&self.random, self.starts[block + 1] - first)
            ]
            self.problem.prefetch(self.upcoming[block])

    cdef Py_ssize_t select(self) noexcept nogil:
        self._draw()
        if self.candidates.shape[0] == 1:
            return self.candidates[0]
        return self.problem.best_of(&self.candidates[0], self.candidates.shape[0])


cdef class Representative(Rule):
    """One of a hybrid rule's last candidates, in proportion to the size of its block.

    The choice is uniform over the coordinates, and its gradient is already known (Algorithm 3).
    """

    cdef Hybrid hybrid

    def __init__(self, Hybrid hybrid, seed):
        super().__init__(hybrid.problem, seed)
        self.hybrid = hybrid

    cdef Py_ssize_t select(self) noexcept nogil:
        cdef Py_ssize_t block = 0, position = next_index(&self.random, self.problem.n_coordinates)
        while self.hybrid.starts[block + 1] <= position:
            block += 1
        return self.hybrid.candidates[block]
