"""The stochastic primal-dual coordinate method.

Zhang and Xiao, "Stochastic Primal-Dual Coordinate Method for Regularized Empirical Risk
Minimization". The iterate's drift is A.T @ dual.
"""

from sklearn_cd._solvers.samplewise.base cimport Samplewise

import numpy as np

from sklearn_cd._problems.dual_form import choose_anchors
from sklearn_cd._solvers.samplewise.lazy import make_iterate

# The hinge has no smoothness to balance the two step sizes by, so it takes this one.
HINGE_SMOOTHNESS = 16.0


cdef class Spdc(Samplewise):
    """Takes the paper's step sizes, in units where all weights are 1 and all L2 terms are equal.

    A step on the coefficients is itself a proximal-point step, so those with no L2 term need no
    outer loop: their anchors only set their step sizes, and the momentum is then 1.
    """

    cdef double[:, ::1] _dual
    cdef const double[::1] dual_curvatures
    cdef double[::1] gradient, target
    cdef readonly double momentum

    def __init__(self, problem, coef, dual, seed=0):
        rows, loss, anchors = problem.design.rows, problem.loss, choose_anchors(problem)
        n_samples, convexity = loss.n_samples, problem.penalty.l2 + anchors
        is_smooth = loss.smoothness < np.inf
        smoothness = loss.smoothness if is_smooth else HINGE_SMOOTHNESS
        squared_radius = (loss.weights * rows.dots(1 / convexity[:, None], True)[:, 0]).max()
        root = max(np.sqrt(smoothness * squared_radius), 1e-4)  # of the condition number over n
        curvatures = 2 * n_samples * root * convexity
        iterate = make_iterate(rows, problem.penalty, curvatures, coef, rows.combine(dual))
        super().__init__(loss, iterate, np.ones(n_samples), seed)
        self._dual, self.dual_curvatures = dual.copy(), 2 * root / (smoothness * loss.weights)
        self.gradient, self.target = np.empty((2, 3 * loss.width))
        self.momentum = 1 - 1 / (n_samples * (1 + root)) if is_smooth and not anchors.any() else 1

    def dual(self):
        return np.array(self._dual)

    cdef void take_steps(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t _
        for _ in range(count):
            self._take_step(self.rule.select())

    cdef inline void _take_step(self, Py_ssize_t i) noexcept nogil:
        cdef double* dual = &self._dual[i, 0]
        cdef double n_samples = self.loss.n_samples
        cdef Py_ssize_t k
        self.iterate.scores(i, self.momentum, &self.gradient[0])
        for k in range(self.loss.width):
            self.gradient[k] = -self.gradient[k]
        self.loss.dual_step(i, dual, &self.gradient[0], self.dual_curvatures[i], &self.target[0])
        for k in range(self.loss.width):
            self.correction[k], dual[k] = n_samples * (self.target[k] - dual[k]), self.target[k]
        self.iterate.step(i, &self.correction[0], 1 / n_samples)
