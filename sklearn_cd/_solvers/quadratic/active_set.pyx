"""minimise a quadratic plus an elastic net, again and again as its slope and penalty change.

Coordinate sweeps find the active set: the values that are off their kinks and bounds. Where sweeps
are slow to finish, that set is solved exactly, with a factor that is kept from solve to solve.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log, sqrt

from sklearn_cd._kernels.vectors cimport axpy
from sklearn_cd._linalg.updated_cholesky cimport Factor, rows_cost
from sklearn_cd._problems.oracles.gram cimport GramOracle
from sklearn_cd._problems.penalties.base cimport Penalty
from sklearn_cd._solvers.quadratic.residuals cimport is_negligible, relative_residual

import numpy as np

from sklearn_cd._linalg.updated_cholesky import OVERFLOW

cdef enum:
    MAX_SWEEPS = 2000
    MAX_SOLVES = 60
    # The kinks that one step may follow.
    MAX_DROPS = 500
    # What a sweep spends on a value that it leaves alone.
    VISIT_COST = 8
    # A solve is due at once if it costs this little.
    CHEAP_SOLVE = 12_000
    # The sweeps that are expected to remain before two can be compared, and the most that are ever
    # expected for each one so far.
    FIRST_GUESS = 4
    MAX_FORECAST = 6
    WORK_BETWEEN_SIGNALS = 80_000_000


def subspace_minimise(GramOracle oracle, int max_steps):
    """Minimise over the values that are off their kinks; return whether none reached one.

    Each coordinate must be a single value.
    """
    cdef Quadratic model = Quadratic(oracle.hessian, 4 * DBL_EPSILON * oracle.n_coordinates)
    model._x, model._gradient = oracle.x, oracle.image
    model._take(oracle.penalty)
    cdef bint is_inside
    for _ in range(max_steps):
        with nogil:
            model._find_active()
            if not model.factor.match(&model.is_active[0]):
                raise FloatingPointError(OVERFLOW)
            is_inside = model._step()
        if is_inside:
            return True
    return False


@cython.final
cdef class Quadratic:
    """The rows of `hessian` must be contiguous. `x` and `gradient` change in place."""

    cdef readonly object x, gradient
    cdef readonly Py_ssize_t n_updates
    cdef const double[:, :] hessian
    cdef double[::1] _x, _gradient
    # `norms` and `target` have an entry for each value, and the rest for each member of the factor.
    cdef double[::1] norms, target, residual, step
    cdef unsigned char[::1] is_active
    cdef Penalty penalty
    cdef Factor factor
    cdef Py_ssize_t size, n_sweeps, n_solves
    # Since the last solve: the cost of the sweeps, and the progress of the last one.
    cdef double spent, progress

    def __init__(self, hessian, double damping=1e-12):
        self.hessian, self.size, self.factor = hessian, len(hessian), Factor(hessian, damping)
        cdef double[:, ::1] work = np.empty((4, self.size))
        self.norms, self.target, self.residual, self.step = work[0], work[1], work[2], work[3]
        self._x = self.x = np.zeros(self.size)
        self._gradient = self.gradient = np.zeros(self.size)
        self.is_active = np.empty(self.size, np.uint8)
        self.refresh()

    def refresh(self):
        """Take note that the entries of the Hessian have changed."""
        cdef Py_ssize_t j
        self.factor.clear()
        for j in range(self.size):
            self.norms[j] = sqrt(self.hessian[j, j])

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
        cdef bint is_done = self.size == 0
        self._take(penalty)
        self.n_sweeps = self.n_solves = 0
        self.spent = self.progress = 0
        while not is_done:
            with nogil:
                is_done = self._work(accuracy)
            PyErr_CheckSignals()

    cdef void _take(self, Penalty penalty) noexcept:
        cdef Py_ssize_t j
        for j in range(self.size):
            if penalty._l2[j] != self.factor.ridge[j]:
                self.factor.clear()
                break
        self.penalty, self.factor.ridge = penalty, penalty._l2

    cdef bint _work(self, double accuracy) except -1 nogil:
        """Return whether the search is over, or False after a while."""
        cdef double work = 0, before, sweep_cost, solve_cost, excess
        while work < WORK_BETWEEN_SIGNALS:
            before = self.progress
            sweep_cost = self._sweep(accuracy)
            self.spent += sweep_cost
            excess = self._violation() / accuracy
            self._find_active()
            solve_cost = self.factor.cost(&self.is_active[0]) + 2 * sweep_cost
            work += sweep_cost
            if solve_cost <= CHEAP_SOLVE or (
                excess > 1 and solve_cost <= self._remaining_cost(excess, before, sweep_cost)
            ):
                if self.factor.match(&self.is_active[0]):
                    self._step()
                self.n_solves, self.spent, self.progress = self.n_solves + 1, 0, 0
                work, excess = work + solve_cost, self._violation() / accuracy
            if not excess > 1 or self.n_sweeps == MAX_SWEEPS or self.n_solves == MAX_SOLVES:
                return True
        return False

    cdef double _remaining_cost(self, double excess, double before, double cost) noexcept nogil:
        """Return the cost of the sweeps that are still needed, judging by the last two."""
        cdef double needed = FIRST_GUESS * cost
        if before > self.progress:
            needed = cost * 2 * log(excess) / log(before / self.progress)
        elif before > 0:
            needed = INFINITY
        return max(min(needed, MAX_FORECAST * self.spent), self.spent)

    cdef inline void _set(self, Py_ssize_t j, double value) noexcept nogil:
        if value != self._x[j]:
            axpy(value - self._x[j], &self.hessian[j, 0], &self._gradient[0], self.size)
            self._x[j] = value

    cdef double _sweep(self, double accuracy) noexcept nogil:
        """Move the values whose relative residuals are not negligible; return the cost."""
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
        return rows_cost(n_moved, self.size) + VISIT_COST * self.size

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
        """Return the nearest value on x[j]'s side of any kink, and within its bounds."""
        if self.penalty._l1[j] > 0:
            value = max(value, 0) if self._x[j] > 0 else min(value, 0)
        if self.penalty._bounded:
            value = min(max(value, self.penalty._lower[j]), self.penalty._upper[j])
        return value

    cdef void _find_active(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            self.is_active[j] = (self._x[j] != 0 or self.penalty._l1[j] == 0) and not (
                self.penalty._bounded
                and not self.penalty._lower[j] < self._x[j] < self.penalty._upper[j]
            )

    cdef bint _step(self) except -1 nogil:
        """Take a Newton step in the factor's members, and return whether it met no kink.

        If it meets so many that a new factor is cheaper than following them, its end is clipped.
        """
        cdef Py_ssize_t j, k, n_kinks = 0, size = self.factor.size
        self.target[:] = self._x
        for k in range(size):
            j = self.factor.members[k]
            self.penalty.min_norm_subgradient(j, &self._x[j], &self._gradient[j], &self.residual[k])
        self._find_step()
        for k in range(size):
            j = self.factor.members[k]
            self.target[j] = self._clipped(j, self._x[j] + self.step[k])
            n_kinks += self.target[j] != self._x[j] + self.step[k]
        if n_kinks and not (self.factor.prefers_fresh(2 * n_kinks) and self._rise() <= 0):
            self._follow_kinks()
        for j in range(self.size):
            self._set(j, self.target[j])
        return n_kinks == 0

    cdef void _find_step(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.factor.size):
            self.step[k] = -self.residual[k]
        self.factor.solve(&self.step[0])

    cdef double _rise(self) noexcept nogil:
        """Return the objective at the target less that at x."""
        cdef Py_ssize_t i, j, k
        cdef double move, slope, total = 0
        cdef const Py_ssize_t* members = &self.factor.members[0]
        for k in range(self.factor.size):
            j = members[k]
            move = self.target[j] - self._x[j]
            slope = 0.5 * move * (self.hessian[j, j] + self.penalty._l2[j])
            for i in range(k):
                slope += self.hessian[j, members[i]] * (
                    self.target[members[i]] - self._x[members[i]]
                )
            total += move * (self.residual[k] + slope)
        return total

    cdef int _follow_kinks(self) except -1 nogil:
        """Set the target by Newton steps, holding each value at the kink that it meets."""
        cdef Py_ssize_t _, k, blocked
        cdef double work = 0
        self.target[:] = self._x
        for _ in range(MAX_DROPS):
            blocked = self._go_to_kink()
            if blocked < 0:
                break
            self.factor.drop(blocked)
            for k in range(blocked, self.factor.size):
                self.residual[k] = self.residual[k + 1]
            self._find_step()
            work += 2 * rows_cost(self.factor.size, self.factor.size)
            if work > WORK_BETWEEN_SIGNALS:
                work = 0
                with gil:
                    PyErr_CheckSignals()
        return 0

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
            self.residual[k] *= 1 - least
        if first >= 0:
            self.target[self.factor.members[first]] = kink
        return first
