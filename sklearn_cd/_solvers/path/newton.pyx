"""Proximal Newton steps on a pool of columns, for a smooth loss with one score.

The steps move the members: the columns that are in the model or press to enter it. A free intercept
is eliminated: the gradient is taken as it would be after a Newton step in the intercept alone.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from sklearn_cd._kernels.vectors cimport axpy, dot
from sklearn_cd._matrix.column_cache cimport ColumnCache
from sklearn_cd._problems.losses.base cimport Loss
from sklearn_cd._problems.penalties.base cimport Penalty
from sklearn_cd._solvers.path.column_sweeps cimport ColumnSweeps
from sklearn_cd._solvers.path.residuals cimport relative_residual

import numpy as np

# A column becomes a member when its gradient is this share of its L1 term.
cdef double NEAR = 0.9
# A step from a relative residual over this may well bring other columns to enter.
cdef double FAR = 0.2
# The members gain at most this many more than they are.
cdef Py_ssize_t MIN_CANDIDATES = 30
# A Hessian is stale if its step leaves more than this share of the largest residual.
cdef double SLOW_FALL = 0.3
# A step's model is solved to this share of the largest residual.
cdef double FORCING = 0.04
cdef double SHORTEST_STEP = 1e-3
# On a smaller pool, a whole point takes too little time to look for Ctrl-C.
cdef Py_ssize_t LARGE_POOL = 100_000


@cython.final
cdef class Newton:
    """Sparse columns are swept as they are, until one step has cost as much as their Hessian."""

    cdef readonly object x, gradient, scores, dual
    # The loss, and what the free intercept adds to the scores.
    cdef readonly double loss_value, offset
    cdef readonly Py_ssize_t n_steps, n_updates

    cdef ColumnCache pool
    cdef Loss loss
    cdef Penalty penalty
    cdef ColumnSweeps sweeps
    cdef object hessian, curvature, target
    cdef bint is_centred, uses_hessian
    cdef Py_ssize_t n_members
    cdef Py_ssize_t[::1] members
    cdef unsigned char[::1] is_member
    cdef const double[::1] norms
    cdef double[::1] _x, _gradient, _target, pressures
    cdef double[::1] _scores, _dual, _curvature, derivative, change, ones

    def __init__(self, ColumnCache pool, Loss loss, norms, bint is_centred, hessian):
        self.pool, self.loss, self.norms, self.is_centred = pool, loss, norms, is_centred
        self.x, self.gradient, self.target, self.pressures = np.empty((4, pool.n_columns))
        self._x, self._gradient, self._target = self.x, self.gradient, self.target
        self.scores, self.dual, self.curvature, self.derivative, self.change, self.ones = np.ones(
            (6, pool.n_rows)
        )
        self._scores, self._dual, self._curvature = self.scores, self.dual, self.curvature
        self.members = np.empty(pool.n_columns, np.intp)
        self.is_member = np.empty(pool.n_columns, np.uint8)
        self.hessian, self.sweeps = hessian, ColumnSweeps(pool, self.curvature)
        self.uses_hessian = hessian.is_started or not pool.is_sparse

    def restart(self, Penalty penalty, const double[::1] x, double offset):
        cdef Py_ssize_t j
        self.penalty, self.offset, self.n_steps, self.n_updates = penalty, offset, 0, 0
        self.sweeps.penalty = penalty
        with nogil:
            self.is_member[:], self._scores[:] = False, offset
            for j in range(x.shape[0]):
                self._x[j] = x[j]
                self.pool.axpy(j, x[j], &self._scores[0])
            self._expand()
            self._find_dual()
            self._differentiate(False)

    def minimise(self, double accuracy, Py_ssize_t max_steps):
        """Step until no relative residual is over `accuracy`, or the steps stop helping."""
        with nogil:
            self._minimise(accuracy, max_steps)

    cdef int _minimise(self, double accuracy, Py_ssize_t max_steps) except -1 nogil:
        cdef double others = self._violation(False), now = max(self._violation(True), others)
        cdef double before
        cdef bint is_stuck = False, was_stale = False, is_stale = False
        while now > accuracy and self.n_steps < max_steps and not (is_stuck and was_stale):
            if is_stale or others > accuracy or self.n_steps == 0:
                self._choose_members(is_stale)
            self._find_target(max(FORCING * min(now, 1), 0.5 * accuracy))
            is_stuck = not self._search()
            self._find_dual()
            self._differentiate(True)
            before, now, others = now, self._violation(True), 0
            is_stuck |= now > 0.5 * before and now < 1e-10
            was_stale, is_stale = is_stale, is_stuck or now > max(SLOW_FALL * before, accuracy)
            if is_stale or before > FAR or not now > accuracy or self.n_steps == max_steps:
                self._differentiate(False)
                others = self._violation(False)
                now = max(now, others)
            if self.pool.n_entries > LARGE_POOL:
                with gil:
                    PyErr_CheckSignals()
        return 0

    cdef void _expand(self) noexcept nogil:
        self.loss_value = 0
        self.loss.gradient_hessian(
            NULL, self.pool.n_rows, &self._scores[0], &self.derivative[0], &self._curvature[0],
            &self.loss_value,
        )

    cdef inline double _sum(self, double[::1] values) noexcept nogil:
        return dot(&values[0], &self.ones[0], self.pool.n_rows)

    cdef double _intercept_step(self, double pull) noexcept nogil:
        """`pull` is what the other columns' step adds to the intercept's slope."""
        if not self.is_centred:
            return 0
        return -(self._sum(self.derivative) + pull) / max(self._sum(self._curvature), 1e-150)

    cdef void _find_dual(self) noexcept nogil:
        self._dual[:] = self.derivative
        axpy(self._intercept_step(0), &self._curvature[0], &self._dual[0], self.pool.n_rows)

    cdef void _differentiate(self, bint of_members) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.pool.n_columns):
            if self.is_member[j] == of_members:
                self._gradient[j] = self.pool.dot(j, &self._dual[0])

    cdef double _violation(self, bint of_members) noexcept nogil:
        """Return the largest relative residual. The intercept's step counts as a member's."""
        cdef Py_ssize_t j
        cdef double largest = 0, step = self._intercept_step(0) if of_members else 0
        cdef double noise = DBL_EPSILON * sqrt(2 * self.loss_value)
        for j in range(self.pool.n_columns):
            if self.is_member[j] == of_members:
                largest = max(largest, relative_residual(
                    self.penalty, j, self._x[j], self._gradient[j], noise * self.norms[j]
                ))
        return max(largest, fabs(step) - 8 * DBL_EPSILON * (1 + fabs(self.offset)))

    cdef int _choose_members(self, bint is_stale) except -1 nogil:
        """Take the columns in the model, and those at zero that press hardest to enter."""
        cdef Py_ssize_t j, most = MIN_CANDIDATES
        cdef double pushed, least = 0, higher = 0.1
        for j in range(self.pool.n_columns):
            self.pressures[j] = 0
            if self._x[j] == 0:
                pushed = self._gradient[j] / NEAR
                self.pressures[j] = relative_residual(self.penalty, j, 0, pushed, 0)
            most += self._x[j] != 0
        while self._count_above(least) > most and self._count_above(higher):
            least, higher = higher, 1.4 * higher
        self.n_members = 0
        for j in range(self.pool.n_columns):
            self.is_member[j] = self._x[j] != 0 or self.pressures[j] > least
            self.members[self.n_members] = j
            self.n_members += self.is_member[j]
        if self.uses_hessian:
            with gil:
                self._extend_hessian(is_stale)
        return 0

    cdef Py_ssize_t _count_above(self, double pressure) noexcept nogil:
        cdef Py_ssize_t j, count = 0
        for j in range(self.pool.n_columns):
            count += self.pressures[j] > pressure
        return count

    cdef int _extend_hessian(self, bint is_stale) except -1:
        """The members of a Hessian that is kept stay members."""
        cdef Py_ssize_t k
        if is_stale:
            self.hessian.renew(self.curvature)
        elif self.n_steps == 0:
            self.hessian.move_on(self.curvature, self.n_members)
        wanted = np.asarray(self.members)[:self.n_members]
        cdef const Py_ssize_t[::1] members = self.hessian.admit(wanted, self.penalty)
        self.n_members, self.uses_hessian = members.shape[0], True
        for k in range(self.n_members):
            self.members[k], self.is_member[members[k]] = members[k], True
        return 0

    cdef int _find_target(self, double accuracy) except -1 nogil:
        """Minimise the quadratic model over the members."""
        self.n_steps, self.n_updates = self.n_steps + 1, self.n_updates + self.n_members
        if not self.uses_hessian and self._sweep(accuracy):
            return 0
        self._target[:] = self._x
        with gil:
            if not self.uses_hessian:
                self._extend_hessian(True)
            self.hessian.minimise(self.target, self.gradient, accuracy)
        return 0

    cdef bint _sweep(self, double accuracy) noexcept nogil:
        self._target[:] = self._x
        self.sweeps.derivative[:] = self._dual
        self.sweeps.inverse_total = self.is_centred / max(self._sum(self._curvature), 1e-150)
        return self.n_members == 0 or self.sweeps.minimise(
            &self.members[0], self.n_members, &self._target[0], accuracy
        )

    cdef bint _search(self) noexcept nogil:
        """Move to the first point, on the way back from the best step, that is low enough."""
        cdef Py_ssize_t j, k
        cdef double shift = self._find_change(), cost = self._cost(0), taken = 0
        cdef double ceiling = (self.loss_value + cost) * (1 + 16 * DBL_EPSILON)
        cdef double promised = dot(&self.derivative[0], &self.change[0], self.pool.n_rows)
        promised = min(promised + self._cost(1) - cost, 0)
        cdef double step = self._best_step(promised)
        while True:
            axpy(step - taken, &self.change[0], &self._scores[0], self.pool.n_rows)
            self._expand()
            if step == 0 or self.loss_value + self._cost(step) <= ceiling + 0.01 * step * promised:
                break
            step, taken = 0.5 * step if step > SHORTEST_STEP else 0, step
        for k in range(self.n_members):
            j = self.members[k]
            self._x[j] = self._between(j, step)
        self.offset += step * shift
        return step > 0

    cdef double _find_change(self) noexcept nogil:
        """Find what the whole step adds to the scores, and return the intercept's part of it."""
        cdef Py_ssize_t j, k, n_rows = self.pool.n_rows
        self.change[:] = 0
        for k in range(self.n_members):
            j = self.members[k]
            self.pool.axpy(j, self._target[j] - self._x[j], &self.change[0])
        cdef double shift = self._intercept_step(dot(&self._curvature[0], &self.change[0], n_rows))
        axpy(shift, &self.ones[0], &self.change[0], n_rows)
        return shift

    cdef double _best_step(self, double promised) noexcept nogil:
        """Correct the length that an old Hessian gave the step, unless a kink is near."""
        cdef Py_ssize_t i, j, k
        cdef double x, move, bend = 0, ridge = 0
        if self.penalty._bounded or -promised < 1e-13 * self.loss_value:
            return 1
        for k in range(self.n_members):
            j = self.members[k]
            x = self._x[j]
            move = self._target[j] - x
            if move != 0 and not x * (x + 2 * move) > 0:
                return 1
            ridge += self.penalty._l2[j] * move * move
        for i in range(self.pool.n_rows):
            bend += self._curvature[i] * self.change[i] * self.change[i]
        return min((0.5 * ridge - promised) / (bend + ridge), 2)

    cdef inline double _between(self, Py_ssize_t j, double step) noexcept nogil:
        cdef double x = self._x[j]
        return self._target[j] if step == 1 else x + step * (self._target[j] - x)

    cdef double _cost(self, double step) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef double value, total = 0
        for k in range(self.n_members):
            j = self.members[k]
            value = self._between(j, step)
            total += self.penalty.block_value(j, &value)
        return total
