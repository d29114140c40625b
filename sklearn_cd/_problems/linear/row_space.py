"""A wide problem under an L2 term, restated on as many columns as it has rows.

Its optimal slopes are a combination of the rows, so any Z with Z @ Z.T = A @ inv(L2) @ A.T has the
same optimal scores, under a unit L2 term.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from sklearn_cd._linalg.factorisations import pivoted_cholesky
from sklearn_cd._matrix.build import Built, Centring, build_design
from sklearn_cd._matrix.design import Design
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._typing import Floats, Indices

#: The restatement pays with this many columns for each row.
LEAST_WIDTH = 3
#: And if the Gram matrix of the rows costs at most this many passes for each score.
MAX_PASSES = 60
#: A row is spanned by the others if it leaves this share of the largest squared norm.
LEAST_PIVOT = 1e-13


def suits_row_space(problem: LinearProblem) -> bool:
    """Least squares takes one step, and a hinge has few curved rows: neither gains."""
    design, loss = problem.design, problem.loss
    if not isinstance(design, Design) or design.is_sparse or loss.is_piecewise_quadratic:
        return False
    if design.n_features < LEAST_WIDTH * design.n_rows or not problem.penalty.is_smooth():
        return False
    l2, squares = problem.penalty.l2[: design.n_features], problem.squares[: design.n_features]
    is_in_range = problem.fits_single and squares.any() and ((l2 > 1e-20) & (l2 < 1e20)).all()
    return bool(is_in_range) and design.row_gram_cost() <= MAX_PASSES * problem.n_entries


class RowSpace:
    """The restated `problem`, and the maps between its coefficients and the original's."""

    #: The rows that span the others, and the upper Cholesky factor of their Gram matrix.
    _rows: Indices
    _root: Floats

    def __init__(self, wide: LinearProblem) -> None:
        self._design = design = wide.design
        l2, count = wide.penalty.l2, design.n_features
        self._inverse = np.zeros_like(l2)
        self._inverse[:count] = l2[0] / l2[:count]
        # The points of a path differ by a factor on the L2 term, and share the rest.
        known = wide.cache.get("row space")
        if known is None or not np.allclose(known[0], self._inverse, rtol=1e-14, atol=0):
            known = wide.cache["row space"] = self._inverse, *self._restate(wide), {}
        _, self._rows, self._root, (narrow, squares), cache = known
        ridge = np.append(np.full(narrow.n_features, l2[0]), l2[count:])
        penalty = ElasticNetPenalty(np.zeros_like(ridge), ridge, wide.loss.width)
        self.problem = replace(wide, design=narrow, penalty=penalty, squares=squares, cache=cache)

    def _restate(self, wide: LinearProblem) -> tuple[Indices, Floats, Built]:
        factor = np.asfortranarray(self._design.row_gram(self._inverse).T)
        order, rank = pivoted_cholesky(factor, LEAST_PIVOT * factor.diagonal().max())
        upper, Z = np.triu(factor[:rank]), np.empty((len(order), rank))
        Z[order] = upper.T
        built = build_design(Z, wide.loss.weights, self._design.constant, Centring.NONE)
        return order[:rank], np.asfortranarray(upper[:, :rank]), built

    def narrowed(self, point: LossEvaluation) -> LossEvaluation:
        """Return the shortest coefficients with the same scores."""
        intercept = point.coef[self._design.n_features :]
        return self.problem.expand(self._with_scores(point.scores, intercept))

    def _with_scores(self, scores: Floats, intercept: Floats) -> Floats:
        scores = scores[self._rows] - self._design.constant * intercept.sum(axis=0)
        slopes = solve_triangular(self._root, scores, trans="T", check_finite=False)
        return np.ascontiguousarray(np.vstack([slopes, intercept]))

    def refined(self, coef: Floats) -> Floats:
        """As `widened`, but with the scores corrected for the rounding of the Gram matrix."""
        design, wide = self._design, self.widened(coef)
        miss = self.problem.design.matvec(coef) - design.matvec(wide)
        intercept = np.zeros_like(wide[design.n_features :])
        if design.constant:  # centred columns cannot move the mean
            intercept += np.average(miss, 0, self.problem.loss.weights) / design.constant
        return wide + self.widened(self._with_scores(miss, intercept))

    def widened(self, coef: Floats) -> Floats:
        rank, pulls = len(self._rows), np.zeros((self._design.n_rows, coef.shape[1]))
        pulls[self._rows] = solve_triangular(self._root, coef[:rank], check_finite=False)
        wide = self._inverse[:, None] * self._design.rmatvec(pulls)
        wide[self._design.n_features :] = coef[rank:]
        return wide
