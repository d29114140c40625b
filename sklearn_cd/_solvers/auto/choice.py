"""The table by which `auto` picks a solver. Costs are in the unit of `_runtime.costs`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from sklearn_cd._problems.base import Problem
from sklearn_cd._problems.linear import traits
from sklearn_cd._problems.linear.concomitant import ConcomitantProblem
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.base import SMALL_PROBLEM
from sklearn_cd._solvers.dual.block_newton import has_block_newton
from sklearn_cd._solvers.newton.frequent_columns import frequent_block_cost
from sklearn_cd._solvers.newton.working_set import FIRST_SIZE

#: A Gram matrix is cheap if it and its factor cost no more than this many passes over X.
CHEAP_PASSES = 20
#: Dual coordinate descent needs about this many more epochs for each unit of stiffness.
MAX_STIFFNESS = 12
#: Up to this stiffness, it is faster than Newton steps under any preconditioner.
LOW_STIFFNESS = 3
#: With up to this many rows for each column, even random labels can be separated.
SEPARABLE_ROWS = 2

Hints = Mapping[str, Any]


class Route(NamedTuple):
    #: Takes the problem and scikit-learn's `dual` and `precompute`.
    applies: Callable[[LinearProblem, Hints], bool]
    solver: str


#: The first row that applies decides.
ROUTES = (
    Route(lambda problem, hints: _has_frequent_categories(problem, hints), "newton"),
    Route(lambda problem, _: _is_wide_svm(problem) or _is_small_joint_svm(problem), "dual-newton"),
    Route(lambda problem, _: _is_small(problem), "newton"),
    Route(lambda problem, hints: _is_narrow_and_kinked(problem, hints), "newton"),
    Route(lambda problem, _: not problem.penalty.is_smooth(), "working-set"),
    Route(lambda problem, hints: _is_sparse_and_suits_dual(problem, hints), "dual-newton"),
    Route(lambda problem, _: True, "newton"),
)


def choose_solver(problem: Problem, hints: Hints | None = None) -> str:
    if not isinstance(problem, LinearProblem):
        return "newton"
    if isinstance(problem, ConcomitantProblem):  # its solvers see a smooth loss
        problem = problem.at_scale(1.0)
    return next(route.solver for route in ROUTES if route.applies(problem, hints or {}))


def _has_cheap_gram(problem: LinearProblem) -> bool:
    design = problem.design
    return design.gram_cost() + design.n_columns**2 <= CHEAP_PASSES * design.n_entries


def _is_narrow_and_kinked(problem: LinearProblem, hints: Hints) -> bool:
    """With a cheap Gram matrix, a working set would save little."""
    design, penalty = problem.design, problem.penalty
    wants_gram = hints.get("precompute") is True and design.n_columns < design.n_rows
    has_groups = penalty.n_blocks < penalty.n_rows
    return not penalty.is_smooth() and (wants_gram or (_has_cheap_gram(problem) and not has_groups))


def _is_sparse_and_suits_dual(problem: LinearProblem, hints: Hints) -> bool:
    if not problem.design.is_sparse or (_has_cheap_gram(problem) and hints.get("dual") is not True):
        return False
    return _suits_dual(problem)


def _is_small(problem: LinearProblem) -> bool:
    """Columns cost time even when they are empty, as most are after hashing a few documents."""
    most_columns = SMALL_PROBLEM if problem.penalty.is_smooth() else FIRST_SIZE
    return problem.n_entries <= SMALL_PROBLEM and problem.design.n_columns <= most_columns


def _has_frequent_categories(problem: LinearProblem, hints: Hints) -> bool:
    """Columns that many rows share slow the dual, and in the primal they get an exact block."""
    loss = problem.loss
    is_smooth = loss.width == 1 and loss.is_differentiable and problem.penalty.is_smooth()
    if not (is_smooth and traits.is_like_categories(problem)) or hints.get("dual") is True:
        return False
    return frequent_block_cost(problem) < float("inf") and traits.stiffness(problem) > LOW_STIFFNESS


def _is_small_joint_svm(problem: LinearProblem) -> bool:
    """The multiclass hinge has no compiled Newton method, and sweeps cost less than Python does."""
    is_joint = problem.loss.width > 1 and not problem.loss.is_differentiable
    return is_joint and problem.design.is_local and _is_small(problem)


def _is_wide_svm(problem: LinearProblem) -> bool:
    """With few samples, Newton steps in the primal find the margin slowly."""
    design, penalty = problem.design, problem.penalty
    if not problem.loss.is_piecewise_quadratic or design.n_rows > design.n_columns:
        return False
    is_local = design.is_local  # a distributed design has no rows to sweep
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
