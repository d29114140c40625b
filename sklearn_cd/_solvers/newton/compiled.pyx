"""Proximal Newton steps for paths and tiny fits, under a smooth loss with one score.

The steps move the members: the columns that are in the model or press to enter it. A free intercept
is eliminated: the gradient is taken as it would be after a Newton step in the intercept alone.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from sklearn_cd._kernels.vectors cimport axpy, dot
from sklearn_cd._matrix.column_cache cimport ColumnCache
from sklearn_cd._problems.losses.base cimport Loss
from sklearn_cd._problems.penalties.base cimport Penalty
from sklearn_cd._solvers.newton.armijo cimport Segment
from sklearn_cd._solvers.quadratic.column_sweeps cimport ColumnSweeps
from sklearn_cd._solvers.quadratic.residuals cimport relative_residual

import numpy as np

from sklearn_cd._solvers.quadratic.active_set import Quadratic

#: The relative residual at which a small problem is finished.
ROUNDING_LEVEL = 1e-14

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
# The steps are stuck if one is shorter than this, or fails to halve a residual under this.
cdef double SHORTEST_STEP = 1e-3, NEAR_ROUNDING = 1e-10
# A step is the last if it promises this share of the objective. At the second share, it is noise.
cdef double LAST_FALL = 1e-14, NO_FALL = 1e-26
# The entering columns are thinned by a threshold that starts here, and rises by this factor.
cdef double FIRST_THRESHOLD = 0.1, THRESHOLD_RISE = 1.4
cdef double LEAST_CURVATURE = 1e-150
# On a smaller cache, a whole point takes too little time to look for Ctrl-C.
cdef Py_ssize_t LARGE_CACHE = 100_000


@cython.final
cdef class Newton(Segment):
    """Sparse columns are swept as they are, until one step has cost as much as their Hessian."""

    cdef readonly object x, gradient, scores, dual
    # The loss, and what the free intercept adds to the scores.
    cdef readonly double loss_value, offset
    cdef readonly Py_ssize_t n_steps, n_updates

    cdef ColumnCache cache
    cdef public Loss loss
    cdef Penalty penalty
    cdef ColumnSweeps sweeps
    cdef object hessian, curvature, target, model
    cdef double[:, :] whole_hessian
    # What the step adds to the intercept.
    cdef double shift
    cdef bint is_centred, uses_hessian
    cdef Py_ssize_t n_members
    cdef Py_ssize_t[::1] members
    cdef unsigned char[::1] is_member
    cdef const double[::1] norms
    cdef double[::1] _x, _gradient, _target, violations
    cdef double[::1] _scores, _dual, _curvature, derivative, change, ones, start

    def __init__(self, ColumnCache cache, Loss loss, norms, bint is_centred, hessian=None):
        """Only `minimise` needs a `hessian`."""
        cdef double[:, ::1] work = np.ones((4, cache.n_rows))
        self.cache, self.loss, self.norms, self.is_centred = cache, loss, norms, is_centred
        self.derivative, self.change, self.ones, self.start = work[0], work[1], work[2], work[3]
        self._scores = self.scores = np.empty(cache.n_rows)
        self._dual = self.dual = np.empty(cache.n_rows)
        self._curvature = self.curvature = np.empty(cache.n_rows)
        self.members = np.arange(cache.n_columns, dtype=np.intp)
        self.is_member = np.empty(cache.n_columns, np.uint8)
        self._x = self.x = np.empty(cache.n_columns)
        if hessian is None:
            self.whole_hessian = matrix = np.zeros((cache.n_columns, cache.n_columns))
            self.model = Quadratic(matrix, 4 * DBL_EPSILON * cache.n_columns)
            self.target, self.gradient = self.model.x, self.model.gradient
        else:
            self.target, self.gradient, self.violations = np.empty((3, cache.n_columns))
            self.hessian, self.sweeps = hessian, ColumnSweeps(cache, self.curvature)
            self.uses_hessian = hessian.is_started or not cache.is_sparse
        self._target, self._gradient = self.target, self.gradient

    def restart(self, Penalty penalty, const double[::1] x, double offset):
        cdef Py_ssize_t j
        self.penalty, self.offset, self.n_steps, self.n_updates = penalty, offset, 0, 0
        with nogil:
            self.is_member[:], self._scores[:] = False, offset
            for j in range(x.shape[0]):
                self._x[j] = x[j]
                self.cache.axpy(j, x[j], &self._scores[0])
            self._expand()
            self._find_dual()
            self._differentiate(False)

    def minimise(self, double accuracy, Py_ssize_t max_steps):
        """Step until no relative residual is over `accuracy`, or the steps stop helping."""
        self.sweeps.penalty = self.penalty
        with nogil:
            self._minimise(accuracy, max_steps)

    def finish(self, Py_ssize_t max_steps):
        """Take exact steps in all of a few columns, until one gains only rounding error."""
        cdef double promised = INFINITY, objective = 0
        # Without an L1 term, the gap follows the square of the residual.
        cdef double accuracy = NEAR_ROUNDING if self.penalty.is_smooth() else ROUNDING_LEVEL
        self.n_members = self.cache.n_columns
        while self.n_steps < max_steps and promised > LAST_FALL * objective:
            self.cache.fill_small_gram(&self._curvature[0], self.whole_hessian)
            self._target[:] = self._x
            self.model.refresh()
            self.model.minimise(self.penalty, accuracy)
            promised, objective = self._promise(), self.loss_value + self._cost(0)
            if not self._bend() > NO_FALL * objective or not self._search(promised, 1):
                break
            self.n_steps += 1
            self._find_dual()
            self._differentiate(False)

    cdef int _minimise(self, double accuracy, Py_ssize_t max_steps) except -1 nogil:
        cdef double others = self._violation(False), now = max(self._violation(True), others)
        cdef double before, promised
        cdef bint is_stuck = False, was_stale = False, is_stale = False
        while now > accuracy and self.n_steps < max_steps and not (is_stuck and was_stale):
            if is_stale or others > accuracy or self.n_steps == 0:
                self._choose_members(is_stale)
            self._find_target(max(FORCING * min(now, 1), 0.5 * accuracy))
            promised = self._promise()
            is_stuck = self._search(promised, self._best_step(promised)) < SHORTEST_STEP
            self._find_dual()
            self._differentiate(True)
            before, now, others = now, self._violation(True), 0
            is_stuck |= now > 0.5 * before and now < NEAR_ROUNDING
            was_stale, is_stale = is_stale, is_stuck or now > max(SLOW_FALL * before, accuracy)
            if is_stale or before > FAR or not now > accuracy or self.n_steps == max_steps:
                self._differentiate(False)
                others = self._violation(False)
                now = max(now, others)
            if self.cache.n_entries > LARGE_CACHE:
                with gil:
                    PyErr_CheckSignals()
        return 0

    cdef void _expand(self) noexcept nogil:
        self.loss_value = 0
        self.loss.gradient_hessian(
            NULL, self.cache.n_rows, &self._scores[0], &self.derivative[0], &self._curvature[0],
            &self.loss_value,
        )

    cdef inline double _sum(self, double[::1] values) noexcept nogil:
        return dot(&values[0], &self.ones[0], self.cache.n_rows)

    cdef double _intercept_step(self, double pull) noexcept nogil:
        """`pull` is what the other columns' step adds to the intercept's slope."""
        if not self.is_centred:
            return 0
        return -(self._sum(self.derivative) + pull) / self._total_curvature()

    cdef double _total_curvature(self) noexcept nogil:
        return max(self._sum(self._curvature), LEAST_CURVATURE)

    cdef void _find_dual(self) noexcept nogil:
        self._dual[:] = self.derivative
        axpy(self._intercept_step(0), &self._curvature[0], &self._dual[0], self.cache.n_rows)

    cdef void _differentiate(self, bint of_members) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.cache.n_columns):
            if self.is_member[j] == of_members:
                self._gradient[j] = self.cache.dot(j, &self._dual[0])

    cdef double _violation(self, bint of_members) noexcept nogil:
        """Return the largest relative residual. The intercept's step counts as a member's."""
        cdef Py_ssize_t j
        cdef double largest = 0, step = self._intercept_step(0) if of_members else 0
        cdef double noise = DBL_EPSILON * sqrt(2 * self.loss_value)
        for j in range(self.cache.n_columns):
            if self.is_member[j] == of_members:
                largest = max(largest, relative_residual(
                    self.penalty, j, self._x[j], self._gradient[j], noise * self.norms[j]
                ))
        return max(largest, fabs(step) - 8 * DBL_EPSILON * (1 + fabs(self.offset)))

    cdef int _choose_members(self, bint is_stale) except -1 nogil:
        """Take the columns in the model, and those at zero that press hardest to enter."""
        cdef Py_ssize_t j, most = MIN_CANDIDATES
        cdef double pushed, least = 0, higher = FIRST_THRESHOLD
        for j in range(self.cache.n_columns):
            self.violations[j] = 0
            if self._x[j] == 0:
                pushed = self._gradient[j] / NEAR
                self.violations[j] = relative_residual(self.penalty, j, 0, pushed, 0)
            most += self._x[j] != 0
        while self._count_above(least) > most and self._count_above(higher):
            least, higher = higher, THRESHOLD_RISE * higher
        self.n_members = 0
        for j in range(self.cache.n_columns):
            self.is_member[j] = self._x[j] != 0 or self.violations[j] > least
            self.members[self.n_members] = j
            self.n_members += self.is_member[j]
        if self.uses_hessian:
            with gil:
                self._extend_hessian(is_stale)
        return 0

    cdef Py_ssize_t _count_above(self, double threshold) noexcept nogil:
        cdef Py_ssize_t j, count = 0
        for j in range(self.cache.n_columns):
            count += self.violations[j] > threshold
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
        self.sweeps.inverse_total = self.is_centred / self._total_curvature()
        return self.n_members == 0 or self.sweeps.minimise(
            &self.members[0], self.n_members, &self._target[0], accuracy
        )

    cdef double _promise(self) noexcept nogil:
        """Find what the step adds to the scores. Return its gain, if the loss were linear."""
        cdef Py_ssize_t j, k, n_rows = self.cache.n_rows
        self.change[:] = 0
        for k in range(self.n_members):
            j = self.members[k]
            self.cache.axpy(j, self._target[j] - self._x[j], &self.change[0])
        self.shift = self._intercept_step(dot(&self._curvature[0], &self.change[0], n_rows))
        axpy(self.shift, &self.ones[0], &self.change[0], n_rows)
        cdef double slope = dot(&self.derivative[0], &self.change[0], n_rows)
        return max(self._cost(0) - self._cost(1) - slope, 0)

    cdef double _search(self, double promised, double step) except -1 nogil:
        """Move to the first point, on the way back from `step`, that is low enough."""
        cdef Py_ssize_t j, k
        self.start[:] = self._scores
        step = self.backtrack(self.loss_value + self._cost(0), promised, step)
        for k in range(self.n_members if step else 0):
            j = self.members[k]
            self._x[j] = self._between(j, step)
        self.offset += step * self.shift if step else 0
        return step

    cdef double objective_at(self, double step) except? -1 nogil:
        self._scores[:] = self.start
        if step:
            axpy(step, &self.change[0], &self._scores[0], self.cache.n_rows)
        self._expand()
        return self.loss_value + self._cost(step)

    cdef double _best_step(self, double promised) noexcept nogil:
        """Correct the length that an old Hessian gave the step, unless a kink is near."""
        cdef Py_ssize_t j, k
        cdef double x, move
        if self.penalty._bounded or promised < 10 * LAST_FALL * self.loss_value:
            return 1
        for k in range(self.n_members):
            j = self.members[k]
            x = self._x[j]
            move = self._target[j] - x
            if move != 0 and not x * (x + 2 * move) > 0:
                return 1
        cdef double step = (0.5 * self._ridge_bend() + promised) / self._bend()
        return min(step, 2) if step > 0 else 1

    cdef double _bend(self) noexcept nogil:
        """Return the second derivative of the objective along the step."""
        cdef Py_ssize_t i
        cdef double total = self._ridge_bend()
        for i in range(self.cache.n_rows):
            total += self._curvature[i] * self.change[i] * self.change[i]
        return total

    cdef double _ridge_bend(self) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef double total = 0
        for k in range(self.n_members):
            j = self.members[k]
            total += self.penalty._l2[j] * (self._target[j] - self._x[j]) ** 2
        return total

    cdef inline double _between(self, Py_ssize_t j, double step) noexcept nogil:
        cdef double x = self._x[j]
        if step == 0 or step == 1:
            return self._target[j] if step else x
        return x + step * (self._target[j] - x)

    cdef double _cost(self, double step) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef double value, total = 0
        for k in range(self.n_members):
            j = self.members[k]
            value = self._between(j, step)
            total += self.penalty.block_value(j, &value)
        return total
