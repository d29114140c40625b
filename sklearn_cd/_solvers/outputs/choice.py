"""Which shared method, if any, is cheaper than solving the outputs one by one."""

from collections.abc import Sequence

import numpy as np

from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._runtime.costs import ROUND_OVERHEAD, factor_cost
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.base import Settings
from sklearn_cd._solvers.outputs.base import SharedMethod
from sklearn_cd._solvers.outputs.gram_descent import GramDescent
from sklearn_cd._solvers.outputs.normal_equations import NormalEquations
from sklearn_cd._solvers.outputs.row_kernel import RowKernel
from sklearn_cd._typing import Floats

#: A target on its own takes about this many passes over X: to be exact, and to reach a usual `tol`.
EXACT_PASSES, USUAL_PASSES = 48, 16
#: Sums of squares, and strengths, between this and its inverse are far from overflow and underflow.
SAFE_SIZE = 1e60


def can_share(problems: Sequence[object]) -> bool:
    """Return whether these are of a kind that has shared methods."""
    return isinstance(problems, TargetProblems)


def choose_method(problems: Sequence[LinearProblem], settings: Settings) -> SharedMethod | None:
    if not isinstance(problems, TargetProblems) or not _is_in_range(problems):
        return None
    if problems.l2_factors is not None:
        return _for_ridge(problems, problems.l2_factors, settings.target_gap)
    return _for_elastic_net(problems, settings.target_gap)


def _is_in_range(targets: TargetProblems) -> bool:
    penalty = targets[0].penalty
    sizes = np.concatenate([targets.squares, targets.strengths.ravel(), penalty.l1, penalty.l2])
    return bool(sizes.max() < SAFE_SIZE and sizes[sizes > 0].min(initial=1) > 1 / SAFE_SIZE)


def _cost_alone(targets: TargetProblems, target_gap: float) -> float:
    n_passes = EXACT_PASSES if target_gap < 1e-12 else USUAL_PASSES
    return len(targets) * (n_passes * targets.design.pass_cost + 10 * ROUND_OVERHEAD)


def _for_ridge(targets: TargetProblems, factors: Floats, target_gap: float) -> SharedMethod | None:
    design, budget = targets.design, _cost_alone(targets, target_gap)
    n_rows, n_features = design.n_rows, design.n_features
    if n_features < n_rows:
        if can_factorise(n_features) and design.gram_cost() + factor_cost(n_features) <= budget:
            return NormalEquations(targets, factors, target_gap)
        return None
    # Without a penalty, the length of a solution counts all features alike.
    has_metric = factors.all() if targets.strengths[:, 1].all() else (factors == 1).all()
    is_cheap = can_factorise(n_rows) and design.row_gram_cost() + factor_cost(n_rows) <= budget
    if has_metric and is_cheap:
        return RowKernel(targets, factors, target_gap)
    return None


def _for_elastic_net(targets: TargetProblems, target_gap: float) -> SharedMethod | None:
    """A single target has its working sets, which need only part of the Gram matrix."""
    design, first = targets.design, targets[0]
    if len(targets) == 1 or not first.penalty.is_elastic_net or not first.allows_null:
        return None
    if not first.is_all_penalised or (targets.strengths != targets.strengths[0]).any():
        return None
    if not can_factorise(design.n_features) or design.gram_cost() > _cost_alone(targets, 1.0):
        return None
    penalty = first.penalty.take(np.arange(design.n_features, dtype=np.intp))
    return GramDescent(targets, penalty, target_gap)
