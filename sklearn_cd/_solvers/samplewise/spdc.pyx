"""The stochastic primal-dual coordinate method.

Zhang and Xiao, "Stochastic Primal-Dual Coordinate Method for Regularized Empirical Risk
Minimization". The iterate's drift is A.T @ dual.
"""

from sklearn_cd._kernels.vectors cimport axpy
from sklearn_cd._solvers.samplewise.base cimport Samplewise

import numpy as np

from sklearn_cd._problems.formulations.dual import proximal_weights
from sklearn_cd._solvers.samplewise.base import sampling
from sklearn_cd._solvers.samplewise.lazy import make_iterate

# Where the theorem does not apply: the product of the step sizes and a row's squared length, and a
# measured factor on their ratio. On parallel rows the steps diverge if the product is over 2 / 3.
SAFETY, BALANCE = 0.6, 3.0


cdef class Spdc(Samplewise):
    """A step on the coefficients is itself a proximal-point step, so it needs no outer loop.

    The anchors of those that have no L2 term only set their step sizes, and the momentum is 1.
    """

    cdef object model
    cdef double[:, ::1] _dual
    cdef const double[::1] dual_curvatures
    cdef double[::1] gradient, target
    cdef readonly double momentum
    # Whether the loss is smooth and every feature has an L2 term, as the paper assumes.
    cdef readonly bint is_strongly_convex
    # Sums over the ends of the epochs since `start`. They are kept only if not strongly convex.
    cdef double[::1] coef_sum, dual_sum
    cdef Py_ssize_t n_summed

    def __init__(self, problem, coef, dual, seed=0):
        rows, loss = problem.design.rows, problem.loss
        super().__init__(rows, loss)
        self.model, self.rule = problem, sampling(rows, np.ones(loss.n_samples), seed)
        self.gradient, self.target = np.empty((2, 3 * loss.width))
        n_features = problem.design.n_features
        self.is_strongly_convex = loss.is_differentiable and problem.penalty.l2[:n_features].all()
        self.start(coef, dual)

    def start(self, coef, dual, flatness=1.0):
        """Go on from this point, where the loss has the share `flatness` of its top curvature."""
        anchors = proximal_weights(self.model)
        convexity = self.model.penalty.l2 + anchors
        lengths = self.rows.dots(1 / convexity[:, None], squared=True)[:, 0]
        if self.is_strongly_convex:
            balance, self.dual_curvatures, momentum = _paper_steps(self.loss, lengths)
            self.momentum = 1 if anchors.any() else momentum
        else:
            # Each sample's step follows its own length, so that the longest does not slow the rest.
            balance = BALANCE * flatness * max(np.sqrt(np.mean(self.loss.weights * lengths)), 1e-4)
            self.dual_curvatures, self.momentum = lengths / (SAFETY * balance), 1
        curvatures, drift = self.loss.n_samples * balance * convexity, self.rows.combine(dual)
        self.iterate = make_iterate(self.rows, self.model.penalty, curvatures, coef, drift)
        self._dual = dual.copy()
        self.coef_sum, self.dual_sum, self.n_summed = np.zeros(coef.size), np.zeros(dual.size), 0

    def means(self):
        """Return the mean coefficients and dual variables since `start`, an epoch or more ago."""
        sums = [self.coef_sum, self.dual_sum]
        coef, dual = [np.reshape(total, (-1, self.loss.width)) / self.n_summed for total in sums]
        return self.model.penalty.project(coef), dual

    def dual(self):
        return np.array(self._dual)

    cdef void take_steps(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t _
        for _ in range(count):
            self._take_step(self.rule.select())

    cdef void end_epoch(self) noexcept nogil:
        if not self.is_strongly_convex:
            self.iterate.settle()
            axpy(1, &self.iterate.coef[0], &self.coef_sum[0], self.coef_sum.shape[0])
            axpy(1, &self._dual[0, 0], &self.dual_sum[0], self.dual_sum.shape[0])
            self.n_summed += 1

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


def _paper_steps(loss, lengths):
    """Return 1 / (tau n lambda), 1 / sigma and theta, given each |a_i|^2 / (n lambda).

    Uneven weights and L2 terms are taken as a change of units.
    """
    root = max(np.sqrt(loss.curvature_bound * np.max(loss.weights * lengths)), 1e-4)  # of kappa / n
    momentum = 1 - 1 / (loss.n_samples * (1 + root))
    return 2 * root, 2 * root / (loss.curvature_bound * loss.weights), momentum
