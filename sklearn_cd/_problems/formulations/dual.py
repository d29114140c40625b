"""A linear problem written out with its samples as the coordinates."""

import numpy as np

from sklearn_cd._problems.base import Certificate, Formulation
from sklearn_cd._problems.linear.certificate import certify
from sklearn_cd._problems.linear.evaluation import DualPoint
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.oracles.dual import DualOracle
from sklearn_cd._typing import Floats

#: The intercept's proximal term makes it this share of a sample's curvature in the dual, but is
#: at least this many times lighter than the loss's curvature in the intercept.
INTERCEPT_SHARE, LEAST_INTERCEPT_PULL = 0.05, 10
#: The features' terms make a sample's curvature this many times that of its loss's conjugate.
#: Other losses than squares are flatter than their bound, so they take lighter terms.
QUADRATIC_STIFFNESS, SMOOTH_STIFFNESS, HINGE_STIFFNESS = 2.0, 10.0, 16.0


class SampleFormulation(Formulation):
    """Coordinates that are samples."""

    def __init__(self, problem: LinearProblem) -> None:
        self.problem, self.n_partitioned = problem, problem.design.n_rows

    def sketch(self, n_dimensions: int, rng: np.random.Generator) -> Floats:
        design = self.problem.design
        bits = rng.integers(2, size=(design.n_columns, n_dimensions))
        return design.matvec(np.subtract(bits, 0.5, dtype=np.float64))


class DualFormulation(SampleFormulation):
    """The dual variables. If `warm`, they start from the loss's derivative at `coef`."""

    coordinates: DualOracle

    def __init__(
        self,
        problem: LinearProblem,
        coef: Floats,
        warm: bool = False,
        weights: Floats | None = None,
    ) -> None:
        super().__init__(problem)
        design, loss = problem.design, problem.loss
        dual = starting_dual(problem, coef, warm)
        weights = proximal_weights(problem) if weights is None else weights
        self.coordinates = DualOracle(design.rows, loss, problem.penalty, weights, coef, dual)

    def coef(self) -> Floats:
        return np.array(self.coordinates.coef).reshape(-1, self.problem.loss.width)

    def dual(self) -> Floats:
        return np.array(self.coordinates.x).reshape(-1, self.problem.loss.width)

    def certify(self) -> Certificate:
        return certify_pair(self.problem, self.coef(), self.dual())


def certify_pair(problem: LinearProblem, coef: Floats, dual: Floats) -> Certificate:
    """Return the certificate of a solver that keeps dual variables beside its coefficients."""
    point = problem.expand(coef)
    certificate = certify(problem, point, DualPoint(point, dual))
    if certificate.gap < 0.5 * certificate.objective or not problem.loss.is_differentiable:
        return certificate
    # A sample that has not been visited yet can leave the iterate infeasible.
    return min(certificate, certify(problem, point), key=lambda found: found.gap)


def starting_dual(problem: LinearProblem, coef: Floats, warm: bool) -> Floats:
    """Return zero, or if `warm` the loss's derivative at `coef` where that is the better start."""
    if warm:
        certificate = certify(problem, problem.expand(coef))
        if certificate.dual is not None and certificate.gap < 0.5 * certificate.objective:
            return certificate.dual
    return np.zeros((problem.design.n_rows, problem.loss.width))


def proximal_weights(problem: LinearProblem, damps_intercept: bool = False) -> Floats:
    """Return the weight of the proximal term on each coefficient that has no L2 term.

    A heavy one slows the outer loop and a light one the inner loop. `damps_intercept` gives one to
    a penalised intercept too: the column that all rows share slows the sweeps most.
    """
    penalty, squares, n_samples = problem.penalty, problem.squares, problem.design.n_rows
    sizes = np.diff(penalty.starts)
    if penalty.n_blocks < penalty.n_rows:
        squares = np.repeat(penalty.block_sums(squares) / sizes, sizes)
    curvature, loose = _loss_curvature(problem.loss), penalty.l2 == 0
    if problem.has_free_intercept:
        loose[-1] = False
    weights = np.zeros(len(squares))
    if loose.any():
        share = np.count_nonzero(squares[loose]) / (n_samples * _stiffness(problem))
        weights = loose * (curvature * squares) * share
        weights[loose & (weights == 0)] = 1.0
    is_damped = damps_intercept and problem.design.constant and penalty.l2[-1] > 0
    if problem.has_free_intercept or is_damped:
        features = (squares[:-1] / (penalty.l2 + weights)[:-1]).sum()
        least = LEAST_INTERCEPT_PULL / (1 if is_damped else curvature)
        weights[-1] = max(squares[-1] / max(INTERCEPT_SHARE * features, least) - penalty.l2[-1], 0)
    return weights


def _loss_curvature(loss: Loss) -> float:
    return (
        loss.typical_curvature() if loss.curvature_bound == np.inf else min(loss.curvature_bound, 1)
    )


def _stiffness(problem: LinearProblem) -> float:
    if problem.is_quadratic:
        return QUADRATIC_STIFFNESS
    return SMOOTH_STIFFNESS if problem.loss.is_differentiable else HINGE_STIFFNESS
