"""Least squares on many more rows than columns, rewritten on as many rows as columns.

If B.T @ B is the Gram matrix of [A, y], the columns of B have the same objective, and no point of
the path reads the samples again. That holds up to the Gram matrix's rounding error, which is added
to each gap.
"""

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.factorisations import pivoted_cholesky
from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import SquaredLoss
from sklearn_cd._runtime.costs import factor_cost
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.base import SMALL_PROBLEM
from sklearn_cd._solvers.path.warm_starts import Point
from sklearn_cd._typing import Floats

#: What a point costs without reduction, in passes over the design.
PASSES_PER_POINT = 2


def pays_to_reduce(problem: LinearProblem, n_points: int) -> bool:
    design, is_single = problem.design, problem.is_quadratic and problem.loss.width == 1
    if not is_single or design.n_entries <= max(SMALL_PROBLEM, 2 * design.n_columns**2):
        return False
    cost = design.gram_cost() + factor_cost(design.n_columns)
    return (
        can_factorise(design.n_columns) and cost <= PASSES_PER_POINT * n_points * design.n_entries
    )


class GramReduction:
    """A free intercept is eliminated, so `problem` has only the features."""

    def __init__(self, whole: LinearProblem) -> None:
        self._whole, n_features = whole, whole.design.n_features
        null = whole.null_point
        hessian, pull = whole.hessian(null), -null.gradient[:n_features]
        gram = np.block([[hessian[:n_features, :n_features], pull], [pull.T, 2 * null.value]])
        self._means = np.zeros(n_features)
        if whole.design.constant:
            self._means = hessian[-1, :-1] / hessian[-1, -1]
            gram[:-1, :-1] -= np.outer(self._means, hessian[-1, :-1])
        self._norms = np.sqrt(np.append(whole.squares[:n_features], 2 * null.value))
        root = _square_root(gram, self._norms)
        weights = np.ones(len(root))
        design, squares = build_design(root[:, :-1], weights, 0.0, Centring.NONE)
        penalty = whole.penalty.take(
            np.arange(whole.penalty.n_blocks - bool(whole.design.constant), dtype=np.intp)
        )
        loss, cache = SquaredLoss(root[:, -1].copy(), weights), {"hessian": gram[:-1, :-1].copy()}
        self.problem = LinearProblem(design, loss, penalty, squares, cache)

    def restore(self, point: Point) -> Point:
        """Return the point with its intercept, and a gap that allows for the reduction."""
        rows, values = point.rows, point.values
        size = inner(self._norms[rows], np.abs(values[:, 0])) + self._norms[-1]
        if self._whole.design.constant:
            intercept = self._whole.null_coef[-1:] - inner(self._means[rows], values[:, 0])
            rows = np.concatenate([rows, [len(self._means)]])
            values = np.concatenate([values, intercept])
        return Point(point.strength, rows, values, point.result, 16 * EPS * size**2)


def _square_root(gram: Floats, norms: Floats) -> Floats:
    """Return B, with a row for each unit of rank, such that B.T @ B = gram."""
    inverses = 1 / np.where(norms > 0, norms, np.inf)
    factor = np.multiply(gram * inverses, inverses[:, None], order="F")
    pivots, rank = pivoted_cholesky(factor, tol=8 * EPS)
    root = np.zeros((max(rank, 1), len(gram)))
    root[:rank, pivots] = np.triu(factor[:rank])
    return root * norms
