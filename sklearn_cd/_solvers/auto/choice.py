"""The cost model by which `auto` picks a solver."""

from collections.abc import Mapping
from typing import Any

from sklearn_cd._matrix.design import Design
from sklearn_cd._problems.base import Problem
from sklearn_cd._problems.linear import traits
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.base import SMALL_PROBLEM
from sklearn_cd._solvers.dual.block_newton import has_block_newton
from sklearn_cd._solvers.newton.working_set import FIRST_SIZE

#: A Gram matrix is cheap if it and its factor cost no more than this many passes over X.
CHEAP_PASSES = 20
#: Dual coordinate descent needs about this many more epochs for each unit of stiffness.
MAX_STIFFNESS = 12
#: With up to this many rows for each column, even random labels can be separated.
SEPARABLE_ROWS = 2


def choose_solver(problem: Problem, hints: Mapping[str, Any] | None = None) -> str:
    """`hints` are scikit-learn's `dual` and `precompute`. Small problems ignore them."""
    if not isinstance(problem, LinearProblem):
        return "newton"
    if _is_wide_svm(problem):
        return "dual-newton"
    if _is_small(problem):
        return "newton"
    hints = hints or {}
    design = problem.design
    has_cheap_gram = design.gram_cost() + design.n_columns**2 <= CHEAP_PASSES * design.n_entries
    if not problem.penalty.is_smooth():
        wants_gram = hints.get("precompute") is True and design.n_columns < design.n_rows
        has_cheap_gram &= problem.penalty.n_blocks == problem.penalty.n_rows
        return "newton" if has_cheap_gram or wants_gram else "working-set"
    if design.is_sparse and _suits_dual(problem):
        return "dual-newton" if hints.get("dual") is True or not has_cheap_gram else "newton"
    return "newton"


def _is_small(problem: LinearProblem) -> bool:
    """Columns cost time even when they are empty, as most are after hashing a few documents."""
    most_columns = SMALL_PROBLEM if problem.penalty.is_smooth() else FIRST_SIZE
    return problem.n_entries <= SMALL_PROBLEM and problem.design.n_columns <= most_columns


def _is_wide_svm(problem: LinearProblem) -> bool:
    """With few samples, Newton steps in the primal find the margin slowly."""
    design, penalty = problem.design, problem.penalty
    if not problem.loss.is_piecewise_quadratic or design.n_rows > design.n_columns:
        return False
    is_local = isinstance(design, Design)  # a distributed design has no rows to sweep
    return is_local and penalty.is_smooth() and bool(penalty.l2.all())


def _suits_dual(problem: LinearProblem) -> bool:
    """Return whether the L2 term is strong, or else likely to leave only a few samples heavy."""
    if problem.loss.is_differentiable and problem.loss.curvature_bound == float("inf"):
        return False  # the dual is not strongly convex
    if not problem.penalty.l2[: problem.design.n_features].all():
        return False
    if not problem.loss.is_differentiable or traits.stiffness(problem) <= MAX_STIFFNESS:
        return True
    if problem.loss.is_piecewise_quadratic:
        is_wide = traits.rows_per_column(problem) <= SEPARABLE_ROWS
    else:
        is_wide = traits.is_like_text(problem)
    return is_wide and has_block_newton(problem) and not traits.has_dominant_columns(problem)
