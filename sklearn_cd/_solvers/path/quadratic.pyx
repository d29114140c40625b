"""minimise a quadratic plus an elastic net, again and again as its slope and penalty change.

Coordinate sweeps find the face: the values that are off their kinks and bounds. Where sweeps are
slow to finish, the face is solved exactly, with a factor that is kept from one solve to the next.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log

from sklearn_cd._kernels.vectors cimport axpy
from sklearn_cd._problems.penalties.base cimport Penalty
from sklearn_cd._linalg.updated_cholesky cimport Factor
from sklearn_cd._solvers.path.residuals cimport is_negligible, relative_residual

import numpy as np

cdef enum:
    MAX_SWEEPS = 2000
    MAX_FACES = 60

# Work is counted in multiply-adds. A face that costs under CHEAP_FACE is always solved.
cdef double CHEAP_FACE = 3e4, WORK_BETWEEN_SIGNALS = 2e8


@cython.final
cdef class Quadratic:
    """The rows of `hessian` must be contiguous. `x` and `gradient` change in place."""

    cdef readonly object x, gradient
    cdef readonly Py_ssize_t n_updates
    cdef const double[:, :] hessian
    cdef double[::1] _x, _gradient, norms, target, residual, step
    cdef unsigned char[::1] on_face
    cdef Penalty penalty
    cdef Factor factor
    cdef Py_ssize_t size, n_sweeps, n_faces
    # Since the last face: the work of the sweeps, and the progress of the last one.
    cdef double spent, progress

    def __init__(self, hessian):
        self.hessian, self.size, self.factor = hessian, len(hessian), Factor(hessian)
        self.x, self.gradient, self.target, self.residual, self.step = np.zeros((5, self.size))
        self._x, self._gradient = self.x, self.gradient
        self.norms, self.on_face = np.sqrt(hessian.diagonal()), np.empty(self.size, np.uint8)

    def restart(self, const double[::1] gradient_at_zero, const double[::1] x):
        """Go to x by way of zero, which keeps rounding error from building up in the gradient."""
        cdef Py_ssize_t j
        self.n_updates = 0
        with nogil:
            for j in range(self.size):
                self._x[j], self._gradient[j] = 0, gradient_at_zero[j]
            for j in range(self.size):
                self._set(j, x[j])

    def minimise(self, Penalty penalty, double accuracy):
        """Go on until no residual is over `accuracy` times its value's slope in the penalty."""
        cdef Py_ssize_t j
        cdef bint is_done = self.size == 0
        for j in range(self.size):
            if penalty._l2[j] != self.factor.ridge[j]:
                self.factor.clear()
                break
        self.penalty, self.factor.ridge = penalty, penalty._l2
        self.n_sweeps = self.n_faces = 0
        self.spent = self.progress = 0
        while not is_done:
            with nogil:
                is_done = self._work(accuracy)
            PyErr_CheckSignals()

    cdef bint _work(self, double accuracy) except -1 nogil:
        """Return whether the search is over, or False after a while."""
        cdef double work = 0, before, sweep_cost, subspace_cost, excess
        while work < WORK_BETWEEN_SIGNALS:
            before = self.progress
            sweep_cost = self._sweep(accuracy)
            self.spent += sweep_cost
            excess = self._violation() / accuracy
            subspace_cost = self._find_face() + 2 * sweep_cost
            work += sweep_cost
            if subspace_cost <= CHEAP_FACE or (
                excess > 1 and subspace_cost <= self._worth_of_face(excess, before, sweep_cost)
            ):
                work += subspace_cost + self._solve_face()
                excess = self._violation() / accuracy
            if not excess > 1 or self.n_sweeps == MAX_SWEEPS or self.n_faces == MAX_FACES:
                return True
        return False

    cdef double _worth_of_face(self, double excess, double before, double cost) noexcept nogil:
        """Return the work of the sweeps that are still needed, judging by the last two."""
        cdef double needed = 4 * cost
        if before > self.progress:
            needed = cost * 2 * log(excess) / log(before / self.progress)
        elif before > 0:
            needed = INFINITY
        return max(min(needed, 6 * self.spent), self.spent)

    cdef inline void _set(self, Py_ssize_t j, double value) noexcept nogil:
        if value != self._x[j]:
            axpy(value - self._x[j], &self.hessian[j, 0], &self._gradient[0], self.size)
            self._x[j] = value

    cdef double _sweep(self, double accuracy) noexcept nogil:
        """Move the values whose relative residuals are not negligible; return the work done."""
        cdef Py_ssize_t j, n_moved = 0
        cdef double value, residual
        self.progress = 0
        for j in range(self.size):
            residual = relative_residual(self.penalty, j, self._x[j], self._gradient[j], 0)
            if not is_negligible(residual, accuracy):
                self.penalty.prox_step(
                    j, &self._x[j], &self._gradient[j], self.hessian[j, j], &value
                )
                self.progress += self.hessian[j, j] * (value - self._x[j]) ** 2
                n_moved += value != self._x[j]
                self._set(j, value)
        self.n_sweeps += 1
        self.n_updates += self.size
        return n_moved * (self.size + 100.0) + 20 * self.size

    cdef double _violation(self) noexcept nogil:
        """Return the largest relative residual, less what the rounding of x accounts for."""
        cdef Py_ssize_t j
        cdef double noise = 0, largest = 0
        for j in range(self.size):
            noise += 4 * DBL_EPSILON * self.norms[j] * fabs(self._x[j])
        for j in range(self.size):
            largest = max(largest, relative_residual(
                self.penalty, j, self._x[j], self._gradient[j], noise * self.norms[j]
            ))
        return largest

    cdef inline double _clipped(self, Py_ssize_t j, double value) noexcept nogil:
        """Return the nearest value on x[j]'s side of zero, and within its bounds."""
        value = max(value, 0) if self._x[j] > 0 else min(value, 0)
        if self.penalty._bounded:
            value = min(max(value, self.penalty._lower[j]), self.penalty._upper[j])
        return value

    cdef double _find_face(self) noexcept nogil:
        """Return what its factor would cost."""
        cdef Py_ssize_t j
        for j in range(self.size):
            self.on_face[j] = self._x[j] != 0 and not (
                self.penalty._bounded
                and not self.penalty._lower[j] < self._x[j] < self.penalty._upper[j]
            )
        return self.factor.cost(&self.on_face[0])

    cdef double _solve_face(self) except -1 nogil:
        """Take Newton steps, holding each value at the kink that it meets; return the work."""
        cdef Py_ssize_t j, k, blocked
        cdef double work = 0
        self.n_faces += 1
        self.spent = self.progress = 0
        if not self.factor.match(&self.on_face[0]):
            return 0
        for j in range(self.size):
            self.target[j] = self._x[j]
            if self.on_face[j]:
                self.penalty.min_norm_subgradient(
                    j, &self._x[j], &self._gradient[j], &self.residual[j]
                )
        while self.factor.size and work < WORK_BETWEEN_SIGNALS:
            for k in range(self.factor.size):
                self.step[k] = -self.residual[self.factor.members[k]]
            self.factor.solve(&self.step[0])
            blocked = self._go_to_kink()
            if blocked < 0:
                break
            self.factor.drop(blocked)
            work += 2.0 * self.factor.size * self.factor.size
        for j in range(self.size):
            self._set(j, self.target[j])
        return work

    cdef Py_ssize_t _go_to_kink(self) noexcept nogil:
        """Move the target along the step. Return the position that meets a kink first, or -1."""
        cdef Py_ssize_t j, k, first = -1
        cdef double end, share, least = 1, kink = 0
        for k in range(self.factor.size):
            j = self.factor.members[k]
            end = self._clipped(j, self.target[j] + self.step[k])
            if end != self.target[j] + self.step[k]:
                share = (end - self.target[j]) / self.step[k]
                if share <= least:
                    first, least, kink = k, share, end
        for k in range(self.factor.size):
            j = self.factor.members[k]
            self.target[j] = self._clipped(j, self.target[j] + least * self.step[k])
            self.residual[j] *= 1 - least
        if first >= 0:
            self.target[self.factor.members[first]] = kink
        return first
