"""Parallel coordinate descent: each member of a batch steps as if it were alone, but less far.

Qu, Richtarik, Takac and Fercoq, "SDNA: Stochastic Dual Newton Ascent for Empirical Risk
Minimization", Algorithms 2 and 4. With every coordinate in the batch, this is proximal gradient.
"""

import numpy as np


cdef class Parallel(Minibatch):
    """The step sizes are an expected separable overapproximation (ESO).

    Two given coordinates of a batch meet with the probability `meeting`, so on average the
    batch's part of M is the diagonal of M mixed with M itself in that proportion.
    """

    def __init__(self, problem, majorant, batch_size, seed=0, line_search=False):
        super().__init__(problem, majorant, batch_size, seed, line_search)
        self.inflation = 1
        if self.batch_size > 1:
            meeting = (self.batch_size - 1) / <double> (self.epoch_length - 1)
            overlap = majorant.overlap(problem.lipschitz, np.random.default_rng(seed))
            self.inflation += meeting * (overlap - 1)

    cdef double propose(self) noexcept nogil:
        cdef double* start = &self.batch.start[0]
        cdef double* target = &self.batch.target[0]
        cdef Py_ssize_t at, j, k
        cdef double curvature, total = 0
        for at in range(self.batch.size):
            j, k = self.batch.members[at], self.batch.places[at]
            curvature = self.inflation * self.problem.lipschitz[j]
            self.problem.step(
                j, start + k, &self.batch.gradient[k], self.scale * curvature, target + k
            )
            for k in range(self.batch.places[at], self.batch.places[at + 1]):
                total += curvature * (target[k] - start[k]) * (target[k] - start[k])
        return total
