"""Proximal stochastic variance-reduced gradient.

Xiao and Zhang, "A Proximal Stochastic Gradient Method with Progressive Variance Reduction", with
the geometric epochs of Lei and Jordan, "On the Adaptivity of Stochastic Gradient-Based
Optimization". The iterate's drift is the gradient of the loss at the last snapshot.
"""

from libc.stdint cimport int32_t, uint64_t

from sklearn_cd._kernels.bulk cimport dot_all
from sklearn_cd._kernels.vectors cimport simd_prefetch
from sklearn_cd._runtime.generator cimport next_bits, next_fraction
from sklearn_cd._solvers.samplewise.base cimport Samplewise

import numpy as np

from sklearn_cd._solvers.samplewise.base import sampling
from sklearn_cd._solvers.samplewise.lazy import make_iterate


cdef class Svrg(Samplewise):
    """Draws samples in proportion to their smoothness to the `power`.

    `step_size` is for the weighted mean of the losses. Snapshots are `interval` steps apart; if
    that is 0, a geometric number of steps whose mean is the number of samples.
    """

    cdef double[:, ::1] scores, derivative, curvature, snapshot
    cdef const double[::1] inverse_chances
    cdef Py_ssize_t interval, upcoming
    cdef readonly Py_ssize_t steps_since_snapshot
    cdef uint64_t random
    cdef object penalty, power

    def __init__(
        self, problem, coef, uint64_t seed=0, step_size=None, Py_ssize_t interval=0, power=1.0
    ):
        loss = problem.loss
        super().__init__(problem.design.rows, loss)
        self.penalty, self.power, self.interval = problem.penalty, power, interval
        self.random = seed
        self.scores, self.derivative, self.curvature, self.snapshot = np.zeros(
            (4, loss.n_samples, loss.width)
        )
        self.start(coef, loss.curvature_bound * loss.weights, step_size)

    def start(self, coef, curvatures, step_size=None):
        """Go on from a snapshot at `coef`, taking `curvatures` to bound those of the losses."""
        curvature_bound = curvatures * self.rows.square_norms()
        chances = _chances(curvature_bound, self.power)
        if step_size is None:
            curvature = 8 * (curvature_bound / chances).max() or 1.0
        else:
            curvature = self.loss.weights.sum() / step_size
        self.inverse_chances = 1 / chances
        self.rule = sampling(self.rows, chances, self.random)
        self.upcoming = self.rule.select()
        self.random = next_bits(&self.random)  # a stream apart from the rule's
        self.iterate = make_iterate(
            self.rows, self.penalty, np.full(len(coef), curvature), coef, np.zeros_like(coef)
        )
        with nogil:
            self._take_snapshot()

    cdef void take_steps(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t _
        for _ in range(count):
            self._take_step(<int32_t> self._draw())
            self.steps_since_snapshot += 1
            if self._snapshot_is_due():
                self._take_snapshot()

    cdef inline Py_ssize_t _draw(self) noexcept nogil:
        """Draw a step ahead, which gives the sample's own values time to reach the cache."""
        cdef Py_ssize_t chosen = self.upcoming
        self.upcoming = self.rule.select()
        simd_prefetch(&self.scores[self.upcoming, 0])
        simd_prefetch(&self.derivative[self.upcoming, 0])
        simd_prefetch(&self.snapshot[self.upcoming, 0])
        simd_prefetch(&self.inverse_chances[self.upcoming])
        simd_prefetch(&self.loss._weights[self.upcoming])
        return chosen

    cdef inline bint _snapshot_is_due(self) noexcept nogil:
        if self.interval:
            return self.steps_since_snapshot == self.interval
        return next_fraction(&self.random) * (self.loss.n_samples + 1) < 1

    cdef inline void _take_step(self, int32_t i) noexcept nogil:
        cdef Py_ssize_t k
        self.iterate.scores(i, 0, &self.scores[i, 0])
        self.loss.gradient_hessian(
            &i, 1, &self.scores[0, 0], &self.derivative[0, 0], &self.curvature[0, 0], NULL
        )
        for k in range(self.loss.width):
            self.correction[k] = self.inverse_chances[i] * (
                self.derivative[i, k] - self.snapshot[i, k]
            )
        self.iterate.step(i, &self.correction[0], 0)

    cdef void _take_snapshot(self) noexcept nogil:
        cdef Py_ssize_t i, n_samples = self.loss.n_samples, width = self.loss.width
        self.iterate.settle()
        dot_all(self.rows, &self.iterate.coef[0], width, &self.scores[0, 0])
        self.loss.gradient_hessian(
            NULL, n_samples, &self.scores[0, 0], &self.snapshot[0, 0], &self.curvature[0, 0], NULL
        )
        self.iterate.drift[:] = 0
        for i in range(n_samples):
            self.rows.axpy(i, &self.snapshot[i, 0], width, &self.iterate.drift[0])
        self.iterate.drift_changed()
        self.steps_since_snapshot = 0


def _chances(curvature_bound, power):
    """Return probabilities in proportion to smoothness ** power, none of them next to zero."""
    if not curvature_bound.any():
        return np.full(len(curvature_bound), 1.0 / len(curvature_bound))
    logs = power * np.log(np.maximum(curvature_bound, 1e-6 * curvature_bound.mean()))
    weights = np.maximum(np.exp(logs - logs.max()), 1e-12)
    return weights / weights.sum()
