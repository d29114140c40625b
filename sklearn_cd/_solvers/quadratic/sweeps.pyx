"""Shuffled sweeps over a Newton model, each from a point pushed on along the last one's move.

They need about the root of the sweeps that a fixed order does, and also cross the flat directions
that nearly equal columns leave. The restart is the gradient test of O'Donoghue and Candes,
"Adaptive Restart for Accelerated Gradient Schemes".
"""

from libc.stdint cimport uint64_t

from sklearn_cd._problems.oracles.base cimport CoordinateOracle
from sklearn_cd._runtime.generator cimport shuffle

import numpy as np

# One sweep in this many covers every coordinate. The others pass over those that stayed put.
cdef Py_ssize_t FULL_SWEEP_EVERY = 8


cdef class MomentumSweeps:
    """The shuffles are fixed, so that `auto` needs no seed."""

    cdef CoordinateOracle problem
    cdef Py_ssize_t[::1] active
    cdef double[::1] pushed, last_x
    cdef readonly double[::1] last_image
    cdef bint has_momentum
    cdef uint64_t state
    cdef Py_ssize_t n_active, n_since_restart
    cdef readonly Py_ssize_t n_updates
    # The sum of curvature * |move|^2 over the last sweep: about twice the objective's fall.
    cdef readonly double progress

    def __init__(self, CoordinateOracle problem, bint has_momentum=True):
        self.problem, self.has_momentum, self.state = problem, has_momentum, 1
        self.active = np.empty(problem.n_coordinates, np.intp)
        self.pushed, self.last_x = np.array([problem.x, problem.x])
        self.last_image = np.array(problem.image)

    def start(self):
        """Return the progress of a first sweep."""
        self.run(1)
        return self.progress

    def restart(self):
        self.n_since_restart = 0

    def place(self, const Py_ssize_t[::1] chosen, const double[::1] values):
        """Move these single coordinates to new values, at rest. The others keep their momentum."""
        cdef Py_ssize_t at, j
        cdef double change
        for at in range(chosen.shape[0]):
            j = chosen[at]
            self.problem.move_to(j, &values[at])
            change, self.last_x[j] = values[at] - self.last_x[j], values[at]
            self.problem.add_image(j, &change, &self.last_image[0])

    def run(self, Py_ssize_t count, double enough=0):
        """Sweep `count` times, or until the progress is down to `enough`."""
        cdef Py_ssize_t done, j
        with nogil:
            for done in range(count):
                if done % FULL_SWEEP_EVERY == 0:
                    self.n_active = self.active.shape[0]
                    for j in range(self.n_active):
                        self.active[j] = j
                self._push(self.n_since_restart / (self.n_since_restart + 3.0))
                self._sweep()
                self.n_since_restart += self.has_momentum
                if self._has_overshot():
                    self.n_since_restart = 0
                if self.progress <= enough:
                    break

    cdef int _push(self, double momentum) except -1 nogil:
        _extrapolate(self.problem.x, self.last_x, momentum)
        if self.problem.is_quadratic:
            _extrapolate(self.problem.image, self.last_image, momentum)
        elif momentum:  # the loss must be evaluated anew, and its steps start within the bounds
            with gil:
                x = np.reshape(self.problem.x, (-1, self.problem.penalty.width))
                self.problem.reset(self.problem.penalty.project(x))
        self.pushed[:] = self.problem.x
        return 0

    cdef void _sweep(self) noexcept nogil:
        cdef Py_ssize_t at, j, n_kept = 0
        self.progress = 0
        if self.n_updates:  # in the first sweep, the first of equal columns takes the weight
            shuffle(&self.state, &self.active[0], self.n_active)
        for at in range(self.n_active):
            j = self.active[at]
            self.problem.prefetch(self.active[min(at + 1, self.n_active - 1)])
            self.progress += self.problem.update(j)
            self.active[n_kept] = j
            n_kept += self._is_moving(j)
        self.n_updates += self.n_active
        self.n_active = n_kept

    cdef inline bint _is_moving(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.problem.offsets[j], self.problem.offsets[j + 1]):
            if self.problem.x[k] != self.last_x[k]:
                return True
        return False

    cdef bint _has_overshot(self) noexcept nogil:
        """Return whether the sweep worked against the move since the last one."""
        cdef Py_ssize_t at, j, k
        cdef double x, along = 0
        for at in range(self.n_active):
            j = self.active[at]
            for k in range(self.problem.offsets[j], self.problem.offsets[j + 1]):
                x = self.problem.x[k]
                along += self.problem.lipschitz[j] * (x - self.pushed[k]) * (x - self.last_x[k])
        return along < 0


cdef void _extrapolate(double[::1] now, double[::1] last, double momentum) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(now.shape[0]):
        now[i], last[i] = now[i] + momentum * (now[i] - last[i]), now[i]
