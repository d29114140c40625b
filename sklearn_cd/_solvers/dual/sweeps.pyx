"""Shuffled sweeps of dual coordinate descent, with shrinking, on one thread or two.

Two threads take different samples, each on its own copy of the coefficients, and count their moves
twice. Several times an epoch the copies are averaged, which adds the moves up. This is the scheme
of Ma, Smith, Jaggi, Jordan, Richtarik and Takac, "Adding vs. Averaging in Distributed Primal-Dual
Optimization", but with nearly full steps where their proof takes half steps. It suits rows that
are nearly orthogonal, and the certificate does not rest on it.
"""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memset

from sklearn_cd._kernels.lines cimport any_nonzero
from sklearn_cd._kernels.vectors cimport simd_prefetch
from sklearn_cd._runtime.thread_pool cimport Job
from sklearn_cd._problems.oracles.dual cimport DualOracle
from sklearn_cd._runtime.generator cimport shuffle

import numpy as np

# A move that counts twice takes this much more curvature, or equal rows would undo each other.
cdef double CAUTION = 1.1
# Between two merges the threads read this many entries for each feature, and this many at least.
cdef double ROUND_PER_FEATURE = 4, MIN_ROUND = 50_000
# A sample is set aside if it would stay on its bound under a push of this many times the root mean
# square of the last sweep's violations. Hsieh, Chang, Lin, Keerthi and Sundararajan, "A Dual
# Coordinate Descent Method for Large-scale Linear SVM", use the largest, which drops far fewer.
cdef double SPREAD = 1.5

# One thread's sums over a sweep, kept off the other's cache lines.
ctypedef struct Tally:
    double progress, violations
    Py_ssize_t n_moved
    char[128] padding


cdef class DualSweeps(Job):
    cdef readonly Py_ssize_t n_updates
    # The sum of curvature * |move|^2 over the last sweep: about twice the objective's fall.
    cdef readonly double progress
    cdef DualOracle problem
    # A sweep marks the samples that it sets aside with -1.
    cdef Py_ssize_t[::1] active
    cdef Py_ssize_t n_active
    cdef uint64_t random
    cdef double margin
    cdef Tally[2] tallies
    cdef double[:, ::1] scratch
    # None if there is one thread.
    cdef _Merge merge
    cdef bint on_copies

    def __init__(self, DualOracle problem, uint64_t seed):
        self.problem, self.margin, self.random = problem, INFINITY, seed
        self.scratch = np.empty((2, 4 * problem.width + 16))
        self.restore()
        if problem.is_quadratic:
            problem.relaxation = 1  # the intercept alone has a centre, which can keep pace
            self.cut(2, problem.rows.n_entries if self._count_rounds() > 1 else 0)
            self.merge = _Merge(problem.image) if self.n_parts == 2 else None

    def restore(self):
        """Make every sample active."""
        self.n_active = self.problem.n_coordinates
        self.active = np.arange(self.n_active, dtype=np.intp)

    def sweep(self, Py_ssize_t n_updates, double progress):
        """Sweep until that many more updates are made, or a sweep makes less progress than that."""
        n_updates += self.n_updates
        with nogil:
            self._sweep()
            while self.n_updates < n_updates and self.progress > progress:
                self._sweep()

    def move(self, const Py_ssize_t[::1] samples, const double[:, ::1] duals):
        """Set the dual variables of these samples. Return the move's size, like `progress`."""
        cdef Py_ssize_t at, i
        cdef double curvature, size = 0
        for at in range(samples.shape[0]):
            i = samples[at]
            curvature = self.problem.lipschitz[i] + self.problem.convexity[i]
            size += curvature * self.problem.move_to(i, &duals[at, 0])
        self.on_copies = False  # the second thread's copy is out of date
        return size

    cdef Py_ssize_t _count_rounds(self) noexcept nogil:
        """Return the merges that a sweep can afford. With under two, it needs one thread."""
        cdef double share = <double> self.n_active / self.problem.n_coordinates
        cdef double size = max(ROUND_PER_FEATURE * self.problem.rows.length, MIN_ROUND)
        size *= 1 if self.problem.width == 1 else 2  # a merge no longer stays in the cache
        return <Py_ssize_t> (0.5 + share * self.problem.rows.n_entries / size)

    cdef void _sweep(self) noexcept nogil:
        """The samples are dealt afresh each time: fixed halves would converge slowly."""
        cdef Py_ssize_t at, k, n_rounds = 0 if self.merge is None else self._count_rounds()
        shuffle(&self.random, &self.active[0], self.n_active)
        memset(self.tallies, 0, sizeof(self.tallies))
        if n_rounds > 1:
            self._catch_up()
        self.on_copies = n_rounds > 1
        if not self.on_copies:
            self.run(0, 0, self.n_active)
        for at in range(n_rounds if self.on_copies else 0):
            for k in range(3):
                self.bounds[k] = self.n_active * (2 * at + k) // (2 * n_rounds)
            self.share()
            self.merge.share()
        self._add_up()
        self.problem.end_epoch()

    cdef void _catch_up(self) noexcept nogil:
        """Bring to the copy what has changed since the last merge."""
        cdef Py_ssize_t at, k, first, width = self.problem.width
        if not self.on_copies:
            self.merge.copy[:] = self.problem.image
        for at in range(self.problem.proximal_rows.shape[0]):
            first = self.problem.proximal_rows[at] * width
            for k in range(first, first + width):
                self.merge.copy[k] = self.problem.image[k]

    cdef void _add_up(self) noexcept nogil:
        cdef Tally* tallies = self.tallies
        cdef Py_ssize_t at, n_kept = 0, n_moved = max(tallies[0].n_moved + tallies[1].n_moved, 1)
        self.progress = tallies[0].progress + tallies[1].progress
        self.margin = SPREAD * sqrt((tallies[0].violations + tallies[1].violations) / n_moved)
        for at in range(self.n_active):
            self.active[n_kept] = self.active[at]
            n_kept += self.active[at] >= 0
        self.n_updates += self.n_active
        self.n_active = n_kept

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef double* coef = &self.merge.copy[0] if part else &self.problem.image[0]
        cdef Py_ssize_t at
        for at in range(start, stop):
            if at + 6 < stop:
                self._prefetch(self.active[at + 6], self.active[at + 2])
            if not self._visit(self.active[at], coef, &self.scratch[part, 0], &self.tallies[part]):
                self.active[at] = -1

    cdef inline void _prefetch(self, Py_ssize_t later, Py_ssize_t soon) noexcept nogil:
        simd_prefetch(&self.problem.x[later * self.problem.width])
        simd_prefetch(&self.problem.lipschitz[later])
        simd_prefetch(&self.problem.convexity[later])
        simd_prefetch(&self.problem.loss._weights[later])
        if self.problem.rows.is_sparse:
            simd_prefetch(self.problem.rows._starts + later)
        self.problem.rows.prefetch(soon)

    cdef inline bint _visit(
        self, Py_ssize_t i, double* coef, double* gradient, Tally* tally
    ) noexcept nogil:
        """Update sample i, and return whether it stays active."""
        cdef double curvature = self.problem.lipschitz[i] + self.problem.convexity[i], gain
        cdef Py_ssize_t k
        if self.problem.is_quadratic:
            gain = curvature * self._step(i, coef, gradient)
        else:
            gain = self.problem.update(i)
            for k in range(self.problem.width):
                gradient[k] = self.problem._gradient[k]
        tally.progress += gain
        tally.violations += gain * curvature
        tally.n_moved += gain > 0
        return gain > 0 or not self._is_pinned(i, gradient)

    cdef inline double _step(self, Py_ssize_t i, double* coef, double* gradient) noexcept nogil:
        """Do `problem.update(i)` under a ridge penalty, on these coefficients and this scratch.

        Return the squared length of the move.
        """
        cdef Py_ssize_t k, width = self.problem.width
        cdef double* x = &self.problem.x[i * width]
        cdef double* target = gradient + width
        cdef double* last = coef + (self.problem.rows.length - 1) * width
        cdef double factor = 2 if self.on_copies else 1, change, length = 0
        cdef double curvature = self.problem.lipschitz[i] * (CAUTION if self.on_copies else 1)
        cdef double correction = self.problem.scale - self.problem.constant_scale
        cdef bint moved = False
        self.problem.rows.dot(i, coef, width, gradient)
        for k in range(width):
            gradient[k] = -gradient[k]
        self.problem.loss.dual_step(i, x, gradient, curvature, target)
        for k in range(width):
            change, x[k] = target[k] - x[k], target[k]
            length, moved = length + change * change, moved or change != 0
            last[k] += factor * change * correction * self.problem.rows.constant_entry
            target[k] = -factor * change * self.problem.scale
        if moved:
            self.problem.rows.axpy(i, target, width, coef)
        return length

    cdef bint _is_pinned(self, Py_ssize_t i, double* gradient) noexcept nogil:
        """Return whether a sample that was just left alone would resist the margin too.

        Several scores are scaled in place of shifted, which moves their differences.
        """
        cdef Py_ssize_t k, width = self.problem.width
        cdef double* pushed = gradient + width
        cdef double* residual = pushed + width
        cdef int sign
        if self.margin == INFINITY:
            return False
        for sign in range(-1, 2, 2):
            for k in range(width):
                pushed[k] = gradient[k] + sign * self.margin * (gradient[k] if width > 1 else 1)
            self.problem.loss.dual_residual(i, &self.problem.x[i * width], pushed, residual)
            if any_nonzero(residual, width):
                return False
        return True


cdef class _Merge(Job):
    """Sets the coefficients and the second thread's copy of them to their mean."""

    cdef double[::1] coef, copy

    def __init__(self, double[::1] coef):
        self.coef, self.copy = coef, np.empty(coef.shape[0])
        self.cut(coef.shape[0], 20.0 * coef.shape[0])

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef double* coef = &self.coef[0]
        cdef double* copy = &self.copy[0]
        cdef Py_ssize_t j
        for j in range(start, stop):
            coef[j] = copy[j] = 0.5 * (coef[j] + copy[j])
