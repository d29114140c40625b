"""Which shared methods are cheaper than solving the outputs one by one."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sklearn_cd._matrix.dense import DenseDesign
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._runtime.costs import (
    BLAS_SPEED,
    PRODUCT_OVERHEAD,
    ROUND_OVERHEAD,
    SPARSE_ENTRY,
    factor_cost,
)
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.base import SMALL_PROBLEM, Settings
from sklearn_cd._solvers.outputs.base import SharedMethod
from sklearn_cd._solvers.outputs.gram_descent import GramDescent
from sklearn_cd._solvers.outputs.iterative import IterativeLeastSquares, IterativeRidge
from sklearn_cd._solvers.outputs.normal_equations import NormalEquations
from sklearn_cd._solvers.outputs.row_kernel import RowKernel
from sklearn_cd._solvers.outputs.single_precision import SinglePrecision
from sklearn_cd._solvers.outputs.support_vectors import SupportVectors
from sklearn_cd._typing import Floats

#: A target on its own takes about this many passes over X: to be exact, and to reach a usual `tol`.
EXACT_PASSES, USUAL_PASSES = 48, 16
#: And this many rounds of Python.
ALONE_ROUNDS = 10
#: Sums of squares and strengths within this factor of 1 are far from overflow and underflow.
SAFE_SIZE, SAFE_SINGLE_SIZE = 1e60, 1e12
#: Single precision is worth its checks from this cost, and can meet a `tol` from this size.
SINGLE_COST, SINGLE_TOL = 2e8, 1e-5
#: Conjugate gradients need about the first number of steps, and may take up to the second.
USUAL_STEPS, MAX_STEPS = 100, 1000
#: Each further target adds this share to the cost of a product.
TARGET_SHARE = 0.25
#: Under this many targets, penalised ones are solved faster one by one than by shared products.
LEAST_SHARED = 4


def can_share(problems: Sequence[Any]) -> bool:
    """Return whether these are of a kind that has shared methods."""
    return isinstance(problems, TargetProblems) or _are_dense_svms(problems)


def shared_methods(problems: Sequence[LinearProblem], settings: Settings) -> Iterator[SharedMethod]:
    """Yield the methods to try, each on what the one before has left."""
    if not isinstance(problems, TargetProblems):
        if _is_in_range(SAFE_SIZE, problems[0].squares, problems[0].penalty.l2):
            yield SupportVectors(problems, settings)
        return
    penalty = problems[0].penalty
    if not _is_in_range(SAFE_SIZE, problems.squares, problems.strengths, penalty.l1, penalty.l2):
        return
    if problems.l2_factors is not None:
        yield from _for_ridge(problems, problems.l2_factors, settings)
    elif _suits_gram_descent(problems):
        features = np.arange(problems.design.n_features, dtype=np.intp)
        yield GramDescent(problems, penalty.take(features), settings.target_gap)


def _is_in_range(limit: float, *arrays: Floats) -> bool:
    sizes = np.concatenate(arrays, axis=None)
    return bool(sizes.max() < limit and 1 / limit < sizes[sizes > 0].min(initial=1))


def _are_dense_svms(problems: Sequence[Any]) -> bool:
    """Wide ones share the kernel of all their rows already."""
    first = problems[0]
    if len(problems) == 1 or not isinstance(first, LinearProblem):
        return False
    design, l2 = first.design, first.penalty.l2
    if not (isinstance(design, DenseDesign) and first.loss.is_piecewise_quadratic):
        return False
    is_large = design.n_rows > design.n_columns and design.n_entries > SMALL_PROBLEM
    return is_large and first.penalty.is_smooth() and 0 < l2.min() == l2.max()


def _cost_alone(targets: TargetProblems, n_passes: int) -> float:
    return len(targets) * (n_passes * targets.design.pass_cost + ALONE_ROUNDS * ROUND_OVERHEAD)


def _suits_gram_descent(targets: TargetProblems) -> bool:
    """A single target has its working sets, which need only part of the Gram matrix."""
    design, first = targets.design, targets[0]
    if len(targets) == 1 or not first.penalty.is_elastic_net or not first.allows_null:
        return False
    if not first.is_all_penalised or (targets.strengths != targets.strengths[0]).any():
        return False
    is_cheap = design.gram_cost() <= _cost_alone(targets, USUAL_PASSES)
    return is_cheap and can_factorise(design.n_features)


def _for_ridge(
    targets: TargetProblems, factors: Floats, settings: Settings
) -> Iterator[SharedMethod]:
    design, shifts, target_gap = targets.design, targets.strengths[:, 1], settings.target_gap
    is_tall = design.n_features < design.n_rows
    # Without a penalty, the length of a solution counts all features alike.
    has_metric = bool(factors.all() if shifts.all() else (factors == 1).all())
    cost = _direct_cost(targets) if is_tall or has_metric else np.inf
    budget = _cost_alone(targets, EXACT_PASSES if target_gap < 1e-12 else USUAL_PASSES)
    if (
        design.is_sparse
        and (n_steps := int(min(cost / _step_cost(targets), MAX_STEPS))) >= USUAL_STEPS
    ):
        if not shifts.any():
            yield IterativeLeastSquares(targets, target_gap, n_steps)
        elif shifts.all() and has_metric and len(targets) >= LEAST_SHARED:
            yield IterativeRidge(targets, factors, target_gap, n_steps)
    if is_tall and _suits_single(targets, cost, budget, settings.tol):
        yield SinglePrecision(targets, factors, settings)
    if cost <= budget or (cost < np.inf and not shifts.any() and len(targets) > 1):
        yield (NormalEquations if is_tall else RowKernel)(targets, factors, target_gap)


def _direct_cost(targets: TargetProblems) -> float:
    """Return the cost of the smaller Gram matrix and its factor, which is inf beyond the memory."""
    design = targets.design
    size = min(design.n_features, design.n_rows)
    if not can_factorise(size):
        return np.inf
    return factor_cost(size) + (
        design.gram_cost() if size < design.n_rows else design.row_gram_cost()
    )


def _step_cost(targets: TargetProblems) -> float:
    product = SPARSE_ENTRY * targets.design.n_entries * (1 + TARGET_SHARE * len(targets))
    return 2 * product + PRODUCT_OVERHEAD


def _suits_single(targets: TargetProblems, cost: float, budget: float, tol: float) -> bool:
    """A target on its own would also build a Gram matrix, of a sample of the rows."""
    design, Y, shifts = targets.design, targets.Y, targets.strengths[:, 1]
    if design.is_sparse or design.storage().lines.values.dtype != np.float32 or tol < SINGLE_TOL:
        return False
    if cost + design.n_entries * len(targets) / BLAS_SPEED < SINGLE_COST or cost / 3 > budget:
        return False
    is_in_range = _is_in_range(SAFE_SINGLE_SIZE, targets.squares, shifts, targets.weights)
    return is_in_range and Y.flags.forc and Y.flags.aligned and shifts.min() == shifts.max()
