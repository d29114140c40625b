"""Sampling and the line search of the minibatch schemes. base.pxd is the contract."""

from libc.string cimport memcpy

from sklearn_cd._problems.oracles.base cimport CoordinateOracle
from sklearn_cd._problems.oracles.majorant cimport Majorant
from sklearn_cd._runtime.generator cimport next_index

import numpy as np

# The scale falls by SHRINK after a step, but stays HEADROOM above the curvature just seen.
cdef double SHRINK = 0.9, HEADROOM = 1.1, MIN_SCALE = 1e-10


cdef class Minibatch(Scheme):
    def __init__(
        self, CoordinateOracle problem, Majorant majorant, Py_ssize_t batch_size,
        uint64_t seed=0, bint line_search=False,
    ):
        is_live = np.greater(problem.lipschitz, 0)
        live = self.live = np.flatnonzero(is_live)
        super().__init__(problem, max(min(batch_size, len(live)), 1))
        self.epoch_length = max(len(live), 1)
        self.batch = Batch(problem, live[:self.batch_size], majorant.is_dense)
        self.picks = np.arange(self.batch.size, dtype=np.intp)
        self._is_picked = np.zeros(len(live), np.uint8)
        self.end_gradient = np.zeros(len(self.batch.gradient))
        self.scale, self.line_search, self._random = 1, line_search, seed
        _settle(problem, np.flatnonzero(~is_live))

    cdef double propose(self) noexcept nogil:
        return 0

    cdef void take_steps(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t _
        for _ in range(count if self.batch.size else 0):
            self.take_step()

    cdef void take_step(self) noexcept nogil:
        self.draw()
        self.read()
        self.descend()

    cdef void end_epoch(self) noexcept nogil:
        if self.problem.end_epoch():
            self.knows_gradient = False

    cdef void draw(self) noexcept nogil:
        """Use Floyd's algorithm, which takes one random number for each member."""
        cdef Py_ssize_t at, pick, spare = self.live.shape[0] - self.batch.size
        if not spare:
            return
        for at in range(self.batch.size):
            pick = next_index(&self._random, spare + at + 1)
            pick = spare + at if self._is_picked[pick] else pick
            self._is_picked[pick], self.picks[at] = True, pick
            self.batch.members[at] = self.live[pick]
            self.problem.prefetch(self.live[pick])
        for at in range(self.batch.size):
            self._is_picked[self.picks[at]] = False
        self.knows_gradient = False

    cdef void read(self) noexcept nogil:
        cdef double* gradient = &self.batch.gradient[0]
        self.batch.read_start()
        if self.knows_gradient:
            memcpy(gradient, &self.end_gradient[0], self.batch.n_values * sizeof(double))
        else:
            self.batch.read_gradient(gradient)

    cdef void descend(self) noexcept nogil:
        """By convexity, f rises above its tangent by at most h @ (the change of the gradient)."""
        cdef double predicted, needed
        while True:
            predicted = self.propose()
            self.batch.move_to(&self.batch.target[0])
            self.knows_gradient = self.line_search and predicted > 0
            if not self.knows_gradient:
                return
            self.batch.read_gradient(&self.end_gradient[0])
            needed = _curvature_met(self.batch, &self.end_gradient[0]) / predicted
            if needed <= self.scale or self.scale >= 1:
                self.scale = min(max(SHRINK * self.scale, HEADROOM * needed, MIN_SCALE), 1)
                return
            self.scale = min(max(2 * self.scale, HEADROOM * needed), 1)


cdef double _curvature_met(Batch batch, const double* end_gradient) noexcept nogil:
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(batch.n_values):
        total += (end_gradient[k] - batch.gradient[k]) * (batch.target[k] - batch.start[k])
    return total


cdef _settle(CoordinateOracle problem, const Py_ssize_t[::1] coordinates):
    cdef Py_ssize_t at
    with nogil:
        for at in range(coordinates.shape[0]):
            problem.update(coordinates[at])
