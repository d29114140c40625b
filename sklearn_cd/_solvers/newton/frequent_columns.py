"""A preconditioner for sparse X in which a few columns are frequent and the many others rare.

One-hot and hashed categories are like that. Their frequent columns are nearly dependent, which no
diagonal can undo, so they get an exact block of the Hessian. The rare ones are nearly orthogonal.
"""

from math import isqrt

import numpy as np

from sklearn_cd._linalg.solves import Operator, damped_solver
from sklearn_cd._matrix.sparse import SparseDesign
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.penalties.ranking import lowest
from sklearn_cd._runtime.costs import SPARSE_ENTRY, factor_cost
from sklearn_cd._typing import Floats, Indices

#: The block has at most this many columns, so that its few copies stay well within 100 MB.
MOST_COLUMNS = 1000
#: Centring after the sum leaves about this share of a column's squares as rounding error.
CENTRING_ERROR = 1e-10


def frequent_block_cost(problem: LinearProblem) -> float:
    """Return the cost of `frequent_block`: inf unless the block holds most of the curvature."""
    design = problem.design
    if not (isinstance(design, SparseDesign) and problem.penalty.l2[: design.n_features].all()):
        return np.inf
    columns = _frequent_columns(problem)
    if not 2 * problem.squares[columns].sum() > problem.squares[: design.n_features].sum():
        return np.inf
    n_pairs = design.n_entries**2 / design.n_rows / 2
    return SPARSE_ENTRY * (design.n_entries + n_pairs) + factor_cost(len(columns))


def _frequent_columns(problem: LinearProblem) -> Indices:
    """Return the largest features: so few that a solve with their block costs less than a pass."""
    if "frequent columns" not in problem.cache:
        design = problem.design
        size = min(isqrt(design.n_entries // 2), MOST_COLUMNS)
        problem.cache["frequent columns"] = lowest(-problem.squares[: design.n_features], size)
    return problem.cache["frequent columns"]


def frequent_block(problem: LinearProblem, point: LossEvaluation) -> Operator:
    """Eliminate the intercept, then solve with the block and with the others' diagonal."""
    design, l2, columns = problem.design, problem.penalty.l2, _frequent_columns(problem)
    assert isinstance(design, SparseDesign)
    sums, squares = point.hessian_moments()
    means, diagonal = np.zeros_like(sums), squares + l2
    if design.constant and diagonal[-1] > 0:
        means[:-1] = sums[:-1] * (design.constant / diagonal[-1])
    block = design.gram_of(columns, point.mean_curvature)
    block -= np.outer(diagonal[-1] * means[columns], means[columns])
    diagonal = np.maximum(diagonal - means**2 * diagonal[-1], CENTRING_ERROR * diagonal)
    np.fill_diagonal(block, diagonal[columns])
    solve = damped_solver(block, CENTRING_ERROR)
    # Rare columns of one row move together, so none counts as lighter than a typical row's sum.
    energies = squares[: design.n_features] / l2[: design.n_features]
    energies[columns] = 0
    diagonal = np.maximum(diagonal, (1 + energies.sum() / design.n_rows) * l2)
    inverse = 1 / np.where(diagonal > 0, diagonal, 1.0)[:, None]

    def apply(rhs: Floats) -> Floats:
        result = means[:, None] * -rhs[-1]
        result += rhs
        frequent = solve(result[columns])
        result *= inverse
        result[columns] = frequent
        result[-1] -= np.einsum("j,jk->k", means, result)
        return result

    return apply
