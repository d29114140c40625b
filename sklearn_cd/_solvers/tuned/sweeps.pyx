"""The two inner loops of the tuned solvers. Both pass over coordinates that stay put."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint64_t

from sklearn_cd._matrix.kernels cimport simd_prefetch
from sklearn_cd._matrix.lines cimport Lines
from sklearn_cd._problems.coordinates cimport CoordinateProblem
from sklearn_cd._problems.losses.base cimport Loss
from sklearn_cd._solvers.generator cimport shuffle

import numpy as np


cdef class Sweeps:
    """Sweeps over the active coordinates of a problem."""

    cdef CoordinateProblem problem
    cdef Py_ssize_t[::1] active
    cdef readonly Py_ssize_t n_active, n_updates
    # The sum of curvature * |move|^2 over the last sweep: about twice the objective's fall.
    cdef readonly double progress

    def __init__(self, CoordinateProblem problem):
        self.problem = problem
        self.active = np.empty(problem.n_coordinates, np.intp)
        self.restore()

    def restore(self):
        """Make every coordinate active."""
        self._restore()

    cdef void _restore(self) noexcept nogil:
        cdef Py_ssize_t j
        self.n_active = self.active.shape[0]
        for j in range(self.n_active):
            self.active[j] = j


cdef class OrderedSweeps(Sweeps):
    """In a fixed order, so that the iterates can be extrapolated."""

    cdef readonly double first_progress

    def run(self, Py_ssize_t count, double reduction, double[:, ::1] trail):
        """Sweep at most `count` times: mostly over the coordinates that moved in the last sweep.

        Return whether the progress has fallen by `reduction` since the first sweep ever. The
        last iterates are left in `trail`, as many as it has rows.
        """
        cdef Py_ssize_t remaining
        cdef bint is_first = self.n_updates == 0, done = False
        self.restore()
        with nogil:
            for remaining in range(count, 0, -1):
                if remaining % 8 == 0:
                    self._restore()
                self._sweep()
                if is_first:
                    self.first_progress, is_first = self.progress, False
                done = self.progress <= reduction * self.first_progress
                if done:
                    break
                if remaining <= trail.shape[0]:
                    trail[trail.shape[0] - remaining, :] = self.problem.x
        return done

    cdef void _sweep(self) noexcept nogil:
        cdef Py_ssize_t at, n_kept = 0
        cdef double gain
        self.progress = 0
        for at in range(self.n_active):
            gain = self.problem.update(self.active[at])
            self.progress += gain
            self.active[n_kept] = self.active[at]
            n_kept += gain > 0
        self.n_updates += self.n_active
        self.n_active = n_kept


cdef class ShrinkingSweeps(Sweeps):
    """In a fresh random order, dropping coordinates that press hard on a bound.

    Hard means `spread` times the root mean square of the last sweep's violations. Hsieh, Chang,
    Lin, Keerthi and Sundararajan, "A Dual Coordinate Descent Method for Large-scale Linear SVM",
    use the largest violation, which drops far fewer.
    """

    cdef Lines rows
    cdef Loss loss
    cdef uint64_t random
    cdef double margin, spread

    def __init__(self, problem, uint64_t seed, double spread):
        super().__init__(problem)
        self.rows, self.loss = problem.rows, problem.loss
        self.random, self.margin, self.spread = seed, INFINITY, spread

    def run(self, Py_ssize_t n_updates, double progress):
        """Sweep until that many more updates are made, or a sweep makes less progress than that."""
        n_updates += self.n_updates
        with nogil:
            self._sweep()
            while self.n_updates < n_updates and self.progress > progress:
                self._sweep()

    cdef void _sweep(self) noexcept nogil:
        cdef Py_ssize_t at, j, n_kept = 0, n_moved = 0
        cdef double gain, squares = 0
        shuffle(&self.random, &self.active[0], self.n_active)
        self.progress = 0
        for at in range(self.n_active):
            j = self.active[at]
            if at + 6 < self.n_active:
                self._prefetch_scalars(self.active[at + 6])
                self.problem.prefetch(self.active[at + 2])
            gain = self.problem.update(j)
            self.progress += gain
            squares += gain * (self.problem.lipschitz[j] + self.problem.convexity[j])
            n_moved += gain > 0
            self.active[n_kept] = j
            n_kept += gain > 0 or not self._is_pinned(j)
        self.n_updates += self.n_active
        self.n_active, self.margin = n_kept, self.spread * sqrt(squares / max(n_moved, 1))
        self.problem.end_epoch()

    cdef inline void _prefetch_scalars(self, Py_ssize_t j) noexcept nogil:
        simd_prefetch(&self.problem.offsets[j])
        simd_prefetch(&self.problem.x[j * self.problem.max_size])
        simd_prefetch(&self.problem.lipschitz[j])
        simd_prefetch(&self.problem.convexity[j])
        simd_prefetch(self.rows._starts + j)
        simd_prefetch(&self.loss._weights[j])

    cdef bint _is_pinned(self, Py_ssize_t j) noexcept nogil:
        """Return whether a coordinate that `update` just left alone would resist the margin too."""
        cdef double* x = &self.problem.x[self.problem.offsets[j]]
        cdef double pushed, up, down
        if self.problem.size(j) > 1 or self.margin == INFINITY:
            return False
        pushed = self.problem._gradient[0] + self.margin
        self.problem.residual(j, x, &pushed, &up)
        pushed -= 2 * self.margin
        self.problem.residual(j, x, &pushed, &down)
        return up == 0 and down == 0
