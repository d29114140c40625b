"""Traits of a problem with an L2 term that tell how fast each method will be on it."""

import numpy as np

from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._typing import Floats

#: Rows with fewer entries than this are far from orthogonal to those that they share one with.
LONG_ROW = 12
#: A column is large if its sum of squares is that of this many typical rows.
DOMINANT_ROWS = 30
CAP_ROUNDS = 5
#: A table of categories has at least this many rows, with at most this many entries in each, and
#: at most this many columns in use for each row.
MANY_ROWS, SHORT_ROW, COLUMNS_PER_ROW = 5000, 64, 3


def stiffness(problem: LinearProblem) -> float:
    """Return the mean curvature that a sample adds, over the L2 term.

    The plain hinge counts as a loss of unit curvature.
    """
    return float(
        problem.loss.typical_curvature() * _energies(problem).sum() / problem.design.n_rows
    )


def least_slopes(problem: LinearProblem) -> float:
    """Return the length of the loss's slopes far out, each on its gentler side, like a dual norm.

    It is 0 unless the loss rises in a straight line on both sides, as an absolute error does.
    """
    if not (problem.loss.is_piecewise_quadratic and problem.design.is_local):
        return 0.0
    lower, upper = problem.loss.conjugate_terms()[2:]
    slopes = np.minimum(-lower, upper)
    return float(slopes @ (slopes / problem.loss.weights)) ** 0.5 if slopes[0] < np.inf else 0.0


def rows_per_column(problem: LinearProblem) -> float:
    """Empty columns do not count."""
    return problem.design.n_rows / max(int(np.count_nonzero(problem.squares)), 1)


def is_like_text(problem: LinearProblem) -> bool:
    """Return whether X is sparse and wide, with long rows. Most of them are nearly orthogonal."""
    design = problem.design
    has_long_rows = design.is_sparse and design.n_entries >= LONG_ROW * design.n_rows
    return has_long_rows and rows_per_column(problem) <= 1


def is_like_categories(problem: LinearProblem) -> bool:
    """Return whether X is sparse, with many short rows that have few columns to themselves."""
    design = problem.design
    has_short_rows = design.is_sparse and design.n_entries <= SHORT_ROW * design.n_rows
    is_long = has_short_rows and design.n_rows >= MANY_ROWS
    return is_long and COLUMNS_PER_ROW * rows_per_column(problem) >= 1


def has_dominant_columns(problem: LinearProblem) -> bool:
    """Return whether a few large columns hold most of the curvature, which makes the rows alike."""
    energies = _energies(problem)
    cap = column_cap(energies, DOMINANT_ROWS / problem.design.n_rows)
    return bool(np.minimum(energies, cap).sum() < 0.5 * energies.sum())


def column_cap(energies: Floats, share: float) -> float:
    """Return a share of the columns' total, to which none counts for much more than that share."""
    cap = np.inf
    for _ in range(CAP_ROUNDS):
        cap = share * float(np.minimum(energies, cap).sum())
    return cap


def _energies(problem: LinearProblem) -> Floats:
    """Return each feature's sum of squares over its L2 term, which must be positive."""
    features = slice(problem.design.n_features)
    return problem.squares[features] / problem.penalty.l2[features]
