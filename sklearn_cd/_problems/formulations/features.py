"""A linear problem written out with its features as the coordinates."""

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._problems.base import Certificate, Formulation, Glance
from sklearn_cd._problems.formulations.group_curvature import column_curvatures
from sklearn_cd._problems.linear.certificate import certify
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.oracles.blocks import BlockHessians
from sklearn_cd._problems.oracles.least_squares import LeastSquaresOracle
from sklearn_cd._problems.oracles.primal import PrimalOracle
from sklearn_cd._typing import Floats


class FeatureFormulation(Formulation):
    """Coordinates that are blocks of the penalty."""

    def __init__(self, problem: LinearProblem) -> None:
        self.problem = problem
        self.n_partitioned = problem.penalty.n_blocks - bool(problem.design.constant)

    def sketch(self, n_dimensions: int, rng: np.random.Generator) -> Floats:
        design = self.problem.design
        signs: Floats = rng.integers(
            2, size=(design.n_rows, n_dimensions), dtype=np.int8
        ) - np.float64(0.5)
        return self.problem.penalty.block_sums(design.rmatvec(signs))[: self.n_partitioned]


class PrimalFormulation(FeatureFormulation):
    """Any smooth loss. The intercept is the last coordinate."""

    def __init__(self, problem: LinearProblem, coef: Floats, fixed_steps: bool = False) -> None:
        super().__init__(problem)
        loss, penalty = problem.loss, problem.penalty
        lipschitz = loss.typical_curvature() * _spectral_squares(problem)
        self.coordinates = PrimalOracle(
            problem.design.columns, loss, penalty, lipschitz, coef, fixed_steps
        )

    def coef(self) -> Floats:
        coef = np.array(self.coordinates.x).reshape(-1, self.problem.loss.width)
        return self.problem.penalty.project(coef)

    def certify(self) -> Certificate:
        return certify(self.problem, self.problem.expand(self.coef()))

    def glance(self) -> Glance:
        coef, loss = self.coef(), self.problem.loss
        scores = np.asarray(self.coordinates.image).reshape(-1, loss.width)
        return Glance(coef, loss.expand(scores)[0] + self.problem.penalty.value(coef))


def _spectral_squares(problem: LinearProblem) -> Floats:
    """Return the squared spectral norm of each block's columns, under the sample weights."""
    if problem.penalty.is_elastic_net:
        return problem.squares
    if "spectral squares" not in problem.cache:
        found = column_curvatures(problem.design, problem.penalty.starts, problem.loss.weights)
        problem.cache["spectral squares"] = found[1]
    return problem.cache["spectral squares"]


class LeastSquaresFormulation(FeatureFormulation):
    """The squared loss, or the Newton model of another at `point`, less any free intercept.

    `point` is the expansion at `coef`. With `loose`, the Lipschitz constants of groups are cheap
    bounds.
    """

    coordinates: LeastSquaresOracle
    #: Only under a group penalty.
    block_hessians: BlockHessians | None = None

    def __init__(
        self,
        problem: LinearProblem,
        coef: Floats,
        point: LossEvaluation | None = None,
        loose: bool = False,
    ) -> None:
        super().__init__(problem)
        scores = (point.scores if point else problem.design.matvec(coef))[:, 0]
        point = point or problem.expand(np.zeros_like(coef))
        # The floor keeps the model bounded below where the loss is locally flat.
        self.weights = weights = np.maximum(point.mean_curvature, 1e-10 * problem.loss.weights)
        slopes = point.derivative[:, 0] - weights * point.scores[:, 0]
        sums, squares = problem.design.moments(weights)
        penalty, centred = problem.penalty, problem.has_free_intercept
        if centred:
            scores = scores - problem.design.constant * coef[-1, 0]
            penalty = penalty.take(np.arange(penalty.n_blocks - 1, dtype=np.intp))
            squares = np.maximum(squares - sums**2 / weights.sum(), 1e-10 * squares)[:-1]
        if not penalty.is_elastic_net:
            hessians, largest = column_curvatures(
                problem.design, penalty.starts, weights, sums if centred else None, loose
            )
            self.block_hessians = hessians if penalty.is_group_lasso else None
            squares = np.maximum(largest, 1e-10 * penalty.block_sums(squares))
        self.coordinates = LeastSquaresOracle(
            problem.design.columns,
            slopes,
            weights,
            sums if centred else None,
            penalty,
            squares,
            coef[: penalty.n_rows],
            scores,
        )

    def coef(self) -> Floats:
        slopes = np.array(self.coordinates.x)
        if self.problem.has_free_intercept:
            intercept = self.coordinates.best_intercept() / self.problem.design.constant
            slopes = np.append(slopes, intercept)
        return self.problem.penalty.project(slopes[:, None])

    def certify(self) -> Certificate:
        return certify(self.problem, self.problem.expand(self.coef()))

    def glance(self) -> Glance | None:
        if not self.problem.is_quadratic:
            return None
        coef, weights = self.coef(), self.weights
        errors = np.asarray(self.coordinates.image)[:-1] / weights
        errors += self.coordinates.best_intercept()
        return Glance(coef, inner(errors, weights * errors) / 2 + self.problem.penalty.value(coef))
