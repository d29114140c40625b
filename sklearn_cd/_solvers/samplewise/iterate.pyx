"""Iterates for any penalty. iterate.pxd is the contract."""

from libc.stdint cimport int32_t

from sklearn_cd._kernels.vectors cimport Line
from sklearn_cd._problems.penalties.base cimport Penalty
from sklearn_cd._problems.penalties.shrinkage cimport Shrinkage

import numpy as np


cdef class Iterate:
    def __init__(self, Lines rows, coef, drift):
        self.rows, self.width = rows, coef.shape[1]
        self.coef, self.drift = coef.flatten(), drift.flatten()

    def current(self):
        """Return a copy of the coefficients."""
        with nogil:
            self.settle()
        return np.array(self.coef).reshape(-1, self.width)

    cdef void scores(self, Py_ssize_t i, double momentum, double* out) noexcept nogil:
        pass

    cdef void step(self, Py_ssize_t i, const double* correction, double kept) noexcept nogil:
        pass

    cdef void settle(self) noexcept nogil:
        pass

    cdef void drift_changed(self) noexcept nogil:
        pass


cdef class EagerIterate(Iterate):
    """Moves every coefficient at every step, which is what a dense row costs anyway."""

    cdef Shrinkage shrinkage
    cdef const double[::1] curvatures  # one for each value
    cdef double[::1] previous, pull, factors

    def __init__(self, Lines rows, Penalty penalty, curvatures, coef, drift):
        super().__init__(rows, coef, drift)
        self.shrinkage = Shrinkage(penalty.with_l2(penalty.l2 + curvatures))
        self.curvatures = np.repeat(curvatures, self.width)
        self.previous, self.pull = coef.flatten(), np.zeros(coef.size)
        self.factors = np.empty(self.width)

    cdef void scores(self, Py_ssize_t i, double momentum, double* out) noexcept nogil:
        cdef Py_ssize_t k
        self.rows.dot(i, &self.coef[0], self.width, out)
        if momentum != 0:
            self.rows.dot(i, &self.previous[0], self.width, &self.factors[0])
            for k in range(self.width):
                out[k] += momentum * (out[k] - self.factors[k])

    cdef void step(self, Py_ssize_t i, const double* correction, double kept) noexcept nogil:
        self._begin(0, self.coef.shape[0])
        self._correct(i, correction, kept)
        self.shrinkage.on_all(&self.pull[0], &self.coef[0])

    cdef inline void _begin(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Remember these values, and set their pull to that of a step with no correction."""
        cdef double* previous = &self.previous[0]
        cdef double* pull = &self.pull[0]
        cdef const double* coef = &self.coef[0]
        cdef const double* drift = &self.drift[0]
        cdef const double* curvatures = &self.curvatures[0]
        cdef Py_ssize_t k
        for k in range(first, stop):
            previous[k], pull[k] = coef[k], curvatures[k] * coef[k] - drift[k]

    cdef inline void _correct(
        self, Py_ssize_t i, const double* correction, double kept
    ) noexcept nogil:
        self._add_row(i, -1, correction, &self.pull[0])
        if kept != 0:
            self._add_row(i, kept, correction, &self.drift[0])

    cdef inline void _add_row(
        self, Py_ssize_t i, double factor, const double* correction, double* total
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.width):
            self.factors[k] = factor * correction[k]
        self.rows.axpy(i, &self.factors[0], self.width, total)


cdef class ReplayedIterate(EagerIterate):
    """For sparse rows and a penalty on blocks, whose repeated steps have no closed form.

    A block replays the steps that it missed, and stops early if it is at rest, as one at zero is.
    """

    cdef const Py_ssize_t[::1] starts  # of each block's values
    cdef const int32_t[::1] block_of_row
    cdef Py_ssize_t[::1] steps_taken, touched
    cdef Py_ssize_t n_steps, n_touched

    def __init__(self, Lines rows, Penalty penalty, curvatures, coef, drift):
        super().__init__(rows, penalty, curvatures, coef, drift)
        self.starts = penalty.starts * self.width
        blocks = np.arange(penalty.n_blocks, dtype=np.int32)
        self.block_of_row = np.repeat(blocks, np.diff(penalty.starts))
        self.steps_taken, self.touched = np.zeros((2, penalty.n_blocks), np.intp)

    cdef void scores(self, Py_ssize_t i, double momentum, double* out) noexcept nogil:
        cdef Line line = self.rows.line(i)
        cdef Py_ssize_t at
        self.n_touched = 0
        for at in range(line.count):
            self._touch(self.block_of_row[line.indices[at]])
        if self.rows.constant_entry != 0:
            self._touch(self.steps_taken.shape[0] - 1)
        EagerIterate.scores(self, i, momentum, out)

    cdef void step(self, Py_ssize_t i, const double* correction, double kept) noexcept nogil:
        cdef Py_ssize_t at
        for at in range(self.n_touched):
            self._begin(self.starts[self.touched[at]], self.starts[self.touched[at] + 1])
        self._correct(i, correction, kept)
        for at in range(self.n_touched):
            self.shrinkage.on_block(self.touched[at], &self.pull[0], &self.coef[0])
        self.n_steps += 1

    cdef void settle(self) noexcept nogil:
        cdef Py_ssize_t block
        for block in range(self.steps_taken.shape[0]):
            self._catch_up(block)

    cdef inline void _touch(self, Py_ssize_t block) noexcept nogil:
        """Bring a block up to date and enlist it, once, for the coming step."""
        if self.steps_taken[block] <= self.n_steps:
            self._catch_up(block)
            self.steps_taken[block] += 1
            self.touched[self.n_touched] = block
            self.n_touched += 1

    cdef void _catch_up(self, Py_ssize_t block) noexcept nogil:
        cdef Py_ssize_t _, k, first = self.starts[block], stop = self.starts[block + 1]
        cdef bint moved
        for _ in range(self.n_steps - self.steps_taken[block]):
            self._begin(first, stop)
            self.shrinkage.on_block(block, &self.pull[0], &self.coef[0])
            moved = False
            for k in range(first, stop):
                moved |= self.coef[k] != self.previous[k]
            if not moved:
                break
        self.steps_taken[block] = self.n_steps
