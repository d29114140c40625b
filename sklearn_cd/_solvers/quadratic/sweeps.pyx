"""Cyclic sweeps over a Newton model, which pass over the coordinates that stay put."""

from sklearn_cd._problems.oracles.base cimport CoordinateOracle

import numpy as np


cdef class OrderedSweeps:
    """The order is fixed, so that the iterates can be extrapolated."""

    cdef CoordinateOracle problem
    cdef Py_ssize_t[::1] active
    cdef readonly Py_ssize_t n_active, n_updates
    # The sum of curvature * |move|^2 over the last sweep: about twice the objective's fall.
    cdef readonly double progress, first_progress

    def __init__(self, CoordinateOracle problem):
        self.problem = problem
        self.active = np.empty(problem.n_coordinates, np.intp)

    cdef void _restore(self) noexcept nogil:
        cdef Py_ssize_t j
        self.n_active = self.active.shape[0]
        for j in range(self.n_active):
            self.active[j] = j

    def run(self, Py_ssize_t count, double reduction, double[:, ::1] trail):
        """Sweep at most `count` times: mostly over the coordinates that moved in the last sweep.

        Return whether the progress has fallen by `reduction` since the first sweep ever. The
        last iterates are left in `trail`, as many as it has rows.
        """
        cdef Py_ssize_t remaining
        cdef bint is_first = self.n_updates == 0, done = False
        self._restore()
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
