"""minimise loss(A w) + penalty(w), with a coordinate for each block of the penalty.

The image is the scores A w. The loss's derivative and curvature are kept beside it.
"""

from libc.math cimport INFINITY, copysign, expm1, fabs

from sklearn_cd._kernels.bulk cimport dot_all, blend_along
from sklearn_cd._kernels.vectors cimport Line
from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._problems.oracles.base cimport CoordinateOracle
from sklearn_cd._problems.losses.base cimport Loss
from sklearn_cd._problems.penalties.base cimport Penalty

import numpy as np

from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty

# A curvature that has been searched for is kept this far above the last one met.
cdef double HEADROOM = 1.1


cdef class PrimalOracle(CoordinateOracle):
    """With `fixed_steps`, `update` takes L_j as the curvature wherever it is.

    If the loss's curvature has no bound, L_j is only a typical value, and steps may exceed it.
    """

    cdef bint fixed_steps
    cdef Lines columns
    cdef Loss loss
    cdef Py_ssize_t width
    cdef const double[::1] largest_entries
    cdef double[::1] derivative, curvature
    cdef double[::1] guesses, _start, _end_gradient  # for `_search`
    cdef double[:, ::1] trial  # scores, derivative and curvature at a point other than x
    # The penalty on one class's value, if there are several classes and it treats them apart.
    cdef Penalty class_penalty

    def __init__(
        self, Lines columns, Loss loss, Penalty penalty, lipschitz, coef, bint fixed_steps=False
    ):
        size = loss.n_samples * loss.width
        super().__init__(penalty.starts * loss.width, np.zeros(size), lipschitz, penalty)
        self.columns, self.loss, self.width = columns, loss, loss.width
        self.largest_entries = columns.largest_entries()
        self.derivative, self.curvature = np.empty((2, size))
        self.trial = np.empty((3, size))
        self.fixed_steps, self.guesses = fixed_steps, np.array(lipschitz)
        self._start, self._end_gradient = np.empty((2, self.max_size))
        if loss.is_shift_invariant and penalty.is_elastic_net:
            self.class_penalty = ElasticNetPenalty(
                penalty.l1, penalty.l2, 1, penalty.lower, penalty.upper
            )
        self.reset(coef)

    def reset(self, x):
        CoordinateOracle.reset(self, x)
        self.loss.gradient_hessian(
            NULL, self.loss.n_samples, &self.image[0], &self.derivative[0], &self.curvature[0], NULL
        )

    def local_curvatures(self):
        """Return, for each coordinate, a bound on the curvature of f at x."""
        result = np.empty(self.n_coordinates)
        cdef double[::1] out = result
        cdef Py_ssize_t j
        with nogil:
            for j in range(self.n_coordinates):
                out[j] = min(self._local_curvature(j), self._bound(j))
        return result

    cdef inline double _bound(self, Py_ssize_t j) noexcept nogil:
        return self.lipschitz[j] * (1 if self.loss.curvature_bound < INFINITY else 1e100)

    cdef inline Py_ssize_t first_column(self, Py_ssize_t j) noexcept nogil:
        return self.penalty._starts[j]

    cdef void gradient(self, Py_ssize_t j, double* out) noexcept nogil:
        cdef Py_ssize_t column
        for column in range(self.first_column(j), self.first_column(j + 1)):
            self.columns.dot(column, &self.derivative[0], self.width, out)
            out += self.width

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        cdef Py_ssize_t column
        cdef Line line
        for column in range(self.first_column(j), self.first_column(j + 1)):
            line = self.columns.line(column)
            if self.columns.is_sparse or column == self.first_column(j):
                self._derive_trial(&line, image, drift, factor)
            self.columns.dot(column, &self.trial[1, 0], self.width, out)
            out += self.width

    cdef void gradients_at(
        self, const Py_ssize_t* chosen, Py_ssize_t count,
        const double* image, const double* drift, double factor, double* out,
    ) noexcept nogil:
        """Derive the loss once for all, unless the columns touch fewer rows than there are."""
        cdef Line every_row = Line(NULL, NULL, self.loss.n_samples)
        cdef Py_ssize_t at, column
        cdef const double* derivative = &self.derivative[0]
        if image != &self.image[0] or drift != NULL:
            if chosen != NULL and self._count_entries(chosen, count) < every_row.count:
                CoordinateOracle.gradients_at(self, chosen, count, image, drift, factor, out)
                return
            self._derive_trial(&every_row, image, drift, factor)
            derivative = &self.trial[1, 0]
        if chosen == NULL:
            dot_all(self.columns, derivative, self.width, out)
            return
        for at in range(count):
            for column in range(self.first_column(chosen[at]), self.first_column(chosen[at] + 1)):
                self.columns.dot(column, derivative, self.width, out + column * self.width)

    cdef Py_ssize_t _count_entries(self, const Py_ssize_t* chosen, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t at, column, total = 0
        for at in range(count):
            for column in range(self.first_column(chosen[at]), self.first_column(chosen[at] + 1)):
                total += self.columns.line(column).count
        return total

    cdef void _derive_trial(
        self, const Line* line, const double* scores, const double* drift, double factor
    ) noexcept nogil:
        if drift != NULL:
            blend_along(line, self.width, scores, drift, factor, &self.trial[0, 0])
            scores = &self.trial[0, 0]
        self.loss.gradient_hessian(
            line.indices, line.count, scores, &self.trial[1, 0], &self.trial[2, 0], NULL
        )

    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil:
        cdef Py_ssize_t column
        for column in range(self.first_column(j), self.first_column(j + 1)):
            self.columns.axpy(column, change, self.width, image)
            change += self.width

    cdef void refresh(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t column
        cdef Line line
        for column in range(self.first_column(j), self.first_column(j + 1)):
            line = self.columns.line(column)
            self.loss.gradient_hessian(
                line.indices, line.count, &self.image[0],
                &self.derivative[0], &self.curvature[0], NULL,
            )
            if line.indices == NULL:
                break

    cdef double update(self, Py_ssize_t j) noexcept nogil:
        """L_j can exceed the local curvature a thousandfold where the classes nearly separate."""
        if self.fixed_steps:
            return CoordinateOracle.update(self, j)
        self.gradient(j, &self._gradient[0])
        self._aim(j, self.lipschitz[j])
        if not self._score_change(j) > 0:
            return self._move(j, self.lipschitz[j])
        return self._newton_step(j) if self.loss.self_concordance < INFINITY else self._search(j)

    cdef inline void _aim(self, Py_ssize_t j, double curvature) noexcept nogil:
        self.step(j, &self.x[self.offsets[j]], &self._gradient[0], curvature, &self._target[0])

    cdef inline double _move(self, Py_ssize_t j, double curvature) noexcept nogil:
        return (curvature + self.convexity[j]) * self.move_to(j, &self._target[0])

    cdef double _newton_step(self, Py_ssize_t j) noexcept nogil:
        """Shorten the step until a bound on the loss shows that it descends."""
        cdef double bound = self._bound(j), local = self._local_curvature(j)
        cdef double curvature = max(local, 1e-12 * self.lipschitz[j])
        if self.class_penalty is not None and self._aim_by_class(j):
            return self._move_by_class(j)
        while True:
            curvature = min(curvature, bound)
            self._aim(j, curvature)
            if not curvature < bound or local * self._overshoot(j) <= 1.5 * curvature:
                return self._move(j, curvature)
            curvature *= 2

    cdef double _search(self, Py_ssize_t j) noexcept nogil:
        """For a loss whose curvature can jump: guess it from the last step, and check the guess.

        By convexity, a step descends if the mean curvature along it is at most the one assumed.
        """
        cdef double met, length, curvature = self.guesses[j], bound = self._bound(j)
        cdef Py_ssize_t k
        for k in range(self.size(j)):
            self._start[k] = self.x[self.offsets[j] + k]
        while True:
            self.step(j, &self._start[0], &self._gradient[0], curvature, &self._target[0])
            self.move_to(j, &self._target[0])
            self.gradient(j, &self._end_gradient[0])
            met, length = 0, 0
            for k in range(self.size(j)):
                self._change[k] = self._target[k] - self._start[k]
                met += (self._end_gradient[k] - self._gradient[k]) * self._change[k]
                length += self._change[k] * self._change[k]
            met = met / length if length > 0 else 0
            if met <= curvature or not curvature < bound:
                met = max(0.5 * curvature, HEADROOM * met, 1e-12 * self.lipschitz[j])
                self.guesses[j] = min(met, bound)
                return (curvature + self.convexity[j]) * length
            if self.loss.curvature_bound == INFINITY and not met < 16 * curvature:
                met = 16 * curvature  # the loss may have risen exponentially, or overflowed
            curvature = min(max(2 * curvature, HEADROOM * met), bound)

    cdef bint _aim_by_class(self, Py_ssize_t j) noexcept nogil:
        """Aim a step with each class's own curvature, and return whether it is sure to descend."""
        cdef Py_ssize_t k
        for k in range(self.width):
            self._change[k] = max(
                0.75 * self.loss.coupling * self._change[k], 1e-12 * self.lipschitz[j]
            )
            self.class_penalty.prox_step(
                j, &self.x[self.offsets[j] + k], &self._gradient[k], self._change[k],
                &self._target[k],
            )
        return self._overshoot(j) <= 1.25

    cdef double _move_by_class(self, Py_ssize_t j) noexcept nogil:
        """Move to the target, shifted for free: a value added to every class changes no loss."""
        cdef Py_ssize_t k
        cdef double move, shift = 0, progress = 0
        if not self.penalty._bounded or (
            self.penalty._lower[j] == -INFINITY and self.penalty._upper[j] == INFINITY
        ):
            shift = _cheaper_shift(
                &self._target[0], self.width, self.penalty._l1[j], self.penalty._l2[j]
            )
        for k in range(self.width):
            move = self._target[k] - self.x[self.offsets[j] + k]
            progress += (self._change[k] + self.convexity[j]) * move * move
            self._target[k] -= shift
        self.move_to(j, &self._target[0])
        return progress

    cdef double _local_curvature(self, Py_ssize_t j) noexcept nogil:
        """Return a bound at x, and leave the last column's curvature by class in `_change`."""
        cdef Py_ssize_t column, k
        cdef double largest, total = 0
        for column in range(self.first_column(j), self.first_column(j + 1)):
            self.columns.square_dot(column, &self.curvature[0], self.width, &self._change[0])
            largest = 0
            for k in range(self.width):
                largest = max(largest, self._change[k])
            total += largest
        return self.loss.coupling * total

    cdef double _score_change(self, Py_ssize_t j) noexcept nogil:
        """Return a bound on how far the step to `_target` moves any score."""
        cdef Py_ssize_t column, k, at = 0
        cdef double largest, total = 0
        for column in range(self.first_column(j), self.first_column(j + 1)):
            largest = 0
            for k in range(at, at + self.width):
                largest = max(largest, fabs(self._target[k] - self.x[self.offsets[j] + k]))
            total += largest * self.largest_entries[column]
            at += self.width
        return total

    cdef double _overshoot(self, Py_ssize_t j) noexcept nogil:
        """Return a bound on the mean curvature along the step, over the curvature at its start."""
        cdef double t = self.loss.self_concordance * self._score_change(j)
        return 1 + t if t < 0.1 else 2 * (expm1(t) - t) / (t * t)

    cdef void prefetch(self, Py_ssize_t j) noexcept nogil:
        self.columns.prefetch(self.first_column(j))


cdef double _cheaper_shift(const double* w, Py_ssize_t count, double l1, double l2) noexcept nogil:
    """Return an s that lowers l1 |w - s| + l2 |w - s|^2 / 2: the best up to the nearest kink."""
    cdef Py_ssize_t k, n_zeros = 0
    cdef double total = 0, signs = 0, above = INFINITY, below = -INFINITY, pull
    for k in range(count):
        total += w[k]
        if w[k] > 0:
            signs, above = signs + 1, min(above, w[k])
        elif w[k] < 0:
            signs, below = signs - 1, max(below, w[k])
        else:
            n_zeros += 1
    if l1 == 0:
        return total / count
    pull = l2 * total + l1 * signs
    if fabs(pull) <= l1 * n_zeros:
        return 0
    return min(max((pull - copysign(l1 * n_zeros, pull)) / (l2 * count), below), above)
