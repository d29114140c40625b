"""Models of least squares on several targets, whose penalty is on the length of each row."""

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.solves import damped_solver
from sklearn_cd._matrix.products import EPS, matmul
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.oracles.multi_task import ResidualOracle, SharedGramOracle
from sklearn_cd._runtime.costs import BLAS_SPEED, SPARSE_ENTRY, factor_cost
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.quadratic.models import (
    CURVATURE_FLOOR,
    MAX_HALVINGS,
    STEP_COST,
    Model,
)
from sklearn_cd._typing import Floats

#: A Newton step costs about this many Cholesky factorisations, and this many matrix products.
NEWTON_FACTORS, NEWTON_PRODUCTS = 8, 5
#: With this many Newton steps between them, this share of the sweeps on the columns is enough.
NEWTON_STEPS, GRAM_SWEEP_SHARE = 2, 0.25


def multi_task_model(problem: LinearProblem, point: LossEvaluation, n_sweeps: float) -> Model:
    """Return the cheaper model, given how many sweeps on the columns it would take."""
    design, size = problem.design, problem.design.n_columns
    sweeps = n_sweeps * _gram_sweep_cost(size, problem.loss.width)
    on_gram = 0.0 if problem.has_hessian else design.gram_cost()
    on_gram += min(sweeps, GRAM_SWEEP_SHARE * sweeps + NEWTON_STEPS * _newton_cost(point.coef))
    is_cheaper = on_gram <= n_sweeps * _column_sweep_cost(problem)
    if can_factorise(size) and (is_cheaper or not design.has_cheap_columns):
        return SharedGramModel(problem, point)
    return ResidualModel(problem, point)


def _newton_cost(coef: Floats) -> float:
    width = coef.shape[1]
    size = int(np.count_nonzero(coef)) // width
    return NEWTON_FACTORS * factor_cost(size) + NEWTON_PRODUCTS * size**2 * width / BLAS_SPEED


def _gram_sweep_cost(size: int, width: int) -> float:
    return size * width * (size + STEP_COST)


def _column_sweep_cost(problem: LinearProblem) -> float:
    entry = SPARSE_ENTRY if problem.design.is_sparse else 1
    return 2 * entry * problem.n_entries + STEP_COST * problem.null_coef.size


class ResidualModel(Model):
    """The problem on the columns themselves. The intercept is a coordinate like any other."""

    name = "column-model"

    def __init__(self, problem: LinearProblem, point: LossEvaluation) -> None:
        columns, self._shape = problem.design.columns, point.coef.shape
        self.coordinates = ResidualOracle(
            columns, problem.loss, problem.squares, problem.penalty, point.coef, point.derivative
        )
        self.sweep_cost = _column_sweep_cost(problem)

    def coef(self) -> Floats:
        return np.array(self.coordinates.x).reshape(self._shape)


class SharedGramModel(Model):
    """One Gram matrix for all the targets, from which a free intercept is eliminated."""

    name = "shared-gram-model"
    coordinates: SharedGramOracle

    def __init__(self, problem: LinearProblem, point: LossEvaluation) -> None:
        gram, penalty = problem.hessian(point), problem.penalty
        self._start, coef, gradient = point.coef, point.coef, point.gradient
        self._intercept: tuple[Floats, Floats] | None = None
        if problem.has_free_intercept and len(coef) > 1:
            means, root = gram[-1, :-1] / gram[-1, -1], gram[-1, :-1] / np.sqrt(gram[-1, -1])
            self._intercept = -gradient[-1] / gram[-1, -1], means
            gram = gram[:-1, :-1] - np.outer(root, root)
            coef, gradient = coef[:-1], gradient[:-1] - np.outer(means, gradient[-1])
            penalty = penalty.take(np.arange(len(coef), dtype=np.intp))
        else:
            gram = gram.copy()
        floor = CURVATURE_FLOOR * problem.squares[: len(coef)]
        np.fill_diagonal(gram, np.maximum(gram.diagonal(), floor))
        self._gram, self._penalty, self._factors = gram, penalty, penalty.thresholds()
        self.coordinates = SharedGramOracle(gram, gradient, coef, penalty)
        self.sweep_cost = _gram_sweep_cost(*coef.shape)

    def coef(self) -> Floats:
        coef = self.coordinates.point()[0]
        if self._intercept is None:
            return coef
        alone, means = self._intercept
        change = alone - np.einsum("j,jk->k", means, coef - self._start[:-1])
        return np.vstack([coef, self._start[-1] + change])

    def subspace_cost(self) -> float:
        return _newton_cost(np.reshape(self.coordinates.x, (-1, self._penalty.width)))

    def subspace_minimise(self) -> bool:
        """Take a Newton step, in which a row that would turn round stops at zero."""
        coef, gradient = self.coordinates.point()
        step = self._newton_step(coef, gradient)
        for n_halvings in range(MAX_HALVINGS):
            end = coef + step / 2**n_halvings
            has_turned = (np.einsum("jk,jk->j", coef, end) < 0) & (self._factors > 0)
            end[has_turned] = 0
            if self._try_point(coef, gradient, end):
                return not (n_halvings or has_turned.any())
        return False

    def _newton_step(self, coef: Floats, gradient: Floats) -> Floats:
        """Return the step in the rows that are off their kinks.

        A row's norm adds c (I - u u') to the Hessian, where u is its direction and c is its factor
        over its length. The terms c I are the same for all targets. The rest has rank one for each
        row, so Woodbury's identity needs only a second matrix of the Gram matrix's size.
        """
        step, lengths = np.zeros_like(coef), np.sqrt(np.einsum("jk,jk->j", coef, coef))
        is_free = (lengths > 0) | (self._factors == 0)
        free = np.flatnonzero(is_free & (self._gram.diagonal() > 0))
        if not len(free):
            return step
        lengths = np.where(lengths > 0, lengths, np.inf)[free]
        curvatures, damping = self._factors[free] / lengths, 4 * EPS * len(free)
        system = self._gram.take(free, axis=0).take(free, axis=1)
        system.flat[:: len(free) + 1] += curvatures + self._penalty.l2[free]
        solve = damped_solver(system, damping)
        shared = solve(-self._penalty.min_norm_subgradients(coef, gradient)[free])
        roots = coef[free] * (np.sqrt(curvatures) / lengths)[:, None]
        capacitance = -solve(np.eye(len(free))) * matmul(roots, roots.T)
        np.fill_diagonal(capacitance, np.maximum(1 + capacitance.diagonal(), damping))
        radial = damped_solver(capacitance, damping)(np.einsum("jk,jk->j", roots, shared)[:, None])
        step[free] = shared + solve(radial * roots)
        return step

    def _try_point(self, coef: Floats, gradient: Floats, end: Floats) -> bool:
        """Move to `end` unless the model would rise by more than rounding error."""
        value, end_gradient = self._penalty.value, gradient + matmul(self._gram, end - coef)
        rise = 0.5 * inner(end - coef, gradient + end_gradient)
        if is_lower := rise + value(end) <= (1 + 8 * EPS) * value(coef):
            self.coordinates.place(end, end_gradient)
        return is_lower
