"""The Newton model of a wide problem under an L2 term, with its samples as the coordinates.

With B the centred columns times the roots of the curvatures, D the L2 terms and r the objective's
gradient, the step is -(r + B.T @ u) / D, where (I + B @ (B / D).T) @ u = -B @ (r / D).
"""

import numpy as np

from sklearn_cd._matrix.design import Design
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.oracles.gram import GramOracle
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.quadratic.models import CURVATURE_FLOOR, GramModel, gram_sweep_cost
from sklearn_cd._typing import Floats


def suits_kernel(problem: LinearProblem) -> bool:
    design, penalty = problem.design, problem.penalty
    if not (penalty.is_smooth() and problem.is_all_penalised and isinstance(design, Design)):
        return False
    is_wide = design.n_rows < design.n_features and design.n_rows**2 <= design.n_entries
    return is_wide and problem.loss.width == 1 and can_factorise(design.n_rows)


class KernelModel(GramModel):
    name, is_on_samples = "kernel-model", True

    def __init__(self, problem: LinearProblem, point: LossEvaluation) -> None:
        design, l2, size = problem.design, problem.penalty.l2, problem.design.n_rows
        self._design, self._start = design, point.coef
        weights = np.maximum(point.mean_curvature, CURVATURE_FLOOR * problem.loss.weights)
        self._roots, self._inverse = np.sqrt(weights), 1 / np.where(l2 > 0, l2, np.inf)
        # The weights of a mean over the samples. They are zero without a free intercept.
        self._shares = weights * (problem.has_free_intercept / weights.sum())
        total = point.derivative.sum()
        self._shift = -total / weights.sum()
        self._slopes = point.gradient[:, 0] + l2 * point.coef[:, 0]
        self._slopes -= total * design.rmatvec(self._shares[:, None])[:, 0]
        hessian = self._weigh(self._weigh(design.row_gram(self._inverse)).T)
        hessian = np.ascontiguousarray(hessian) + np.eye(size)
        gradient = self._weigh(design.matvec((self._inverse * self._slopes)[:, None]))[:, 0]
        self._penalty, zeros = ElasticNetPenalty(np.zeros(size), np.zeros(size)), np.zeros(size)
        self._gram = GramOracle(hessian, gradient, zeros, self._penalty, hessian.diagonal().copy())
        self.coordinates, self.sweep_cost = self._gram, gram_sweep_cost(size, is_smooth=True)

    def _weigh(self, scores: Floats) -> Floats:
        return self._roots[:, None] * (scores - self._shares @ scores)

    def coef(self) -> Floats:
        design, forces = self._design, self._roots * np.asarray(self.coordinates.x)
        forces -= self._shares * forces.sum()
        step = -self._inverse[:, None] * (self._slopes[:, None] + design.rmatvec(forces[:, None]))
        if self._shares.any():
            step[-1] = (self._shift - self._shares @ design.matvec(step)) / design.constant
        return self._start + step
