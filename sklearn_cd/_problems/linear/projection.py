"""Moves a dual point, by Newton steps, until some columns correlate with it as they should."""

from typing import NamedTuple

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.roots import PivotedRoot
from sklearn_cd._linalg.solves import Operator, conjugate_gradients, shortest_solver
from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.linear.conditioning import (
    Conditioning,
    dependence,
    is_worth_factorising,
)
from sklearn_cd._problems.linear.evaluation import DualPoint, LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._typing import Floats, Indices

#: A column's product with the dual point is off by at most this share of their lengths' product.
GRADIENT_ROUNDING = 16 * EPS
#: Each step corrects the rounding error of the last, while that cuts the miss by this factor.
MAX_REFINEMENTS, LEAST_PROGRESS = 8, 0.5
#: Conjugate gradients take the first number of steps, and the second if the point seems good.
TRIAL_STEPS, MAX_STEPS = 20, 1000
#: It seems good if the Newton decrement is under this share of the loss.
PROMISING = 1e-2
#: A dual point is shrunk by ever larger multiples of its relative miss, so many times at most.
SHRINKAGE_GROWTH, MAX_SHRINKAGES = 8, 5
#: Among nearly dependent columns every row needs this much room, or a direction could be lost.
LEAST_ROOM = 1e-10
#: Dual variables under each of these shares of the whole point's length are tried at zero.
ZERO_SHARES = EPS**1.5, EPS, EPS**0.75


class Projection(NamedTuple):
    dual: DualPoint
    #: The Newton decrement of the move.
    decrement: float = 0.0
    #: Whether the correlations are right, to rounding error.
    is_complete: bool = True
    #: What that rounding error could be worth: little, unless the columns are nearly dependent.
    doubt: float = 0.0
    conditioning: Conditioning = Conditioning.GOOD


def project(
    problem: LinearProblem,
    point: LossEvaluation,
    dual: DualPoint,
    columns: Indices,
    goal: Floats,
    noise: Floats,
) -> Projection:
    """Make (A.T @ dual)[columns] equal to `goal`, to within each column's `noise`.

    A move that takes an outlier's dual variable to zero also takes away most of that noise.
    """
    move = _project
    if problem.loss.is_piecewise_quadratic and problem.design.is_local:
        move = _project_within_limits
    moved = move(problem, point, dual, columns, goal, noise)
    for _ in range(MAX_REFINEMENTS):
        if moved.dual is dual or not moved.is_complete or columns[0] >= problem.design.n_features:
            break
        finer = np.minimum(noise, GRADIENT_ROUNDING * moved.dual.term_sizes())
        if not (finer < 1e-3 * noise)[columns].any():
            break
        dual, noise = moved.dual, finer
        moved = move(problem, point, dual, columns, goal, noise)._replace(decrement=moved.decrement)
    if moved.is_complete or not problem.design.is_local:
        return moved
    return _with_exact_zeros(problem, point, moved, columns, goal, noise)


def _with_exact_zeros(
    problem: LinearProblem,
    point: LossEvaluation,
    moved: Projection,
    columns: Indices,
    goal: Floats,
    noise: Floats,
) -> Projection:
    """Complete a projection, if possible, by setting dual variables that are all but 0 to 0.

    A sample that has a column to itself, as a rare category does, is fitted exactly. Steps take
    its dual variable ever nearer to 0, but the column's rounding error falls with it.
    """
    if moved.conditioning is not Conditioning.GOOD:
        return moved
    values = moved.dual.values
    lengths = moved.dual.norm * np.sqrt(problem.loss.weights)[:, None]
    if problem.loss.has_asymptote:  # a sample on its way to infinity must still be reported
        lengths = np.where(np.abs(point.derivative) < point.curvature / 2, lengths, 0.0)
    independent = dependence(problem, columns).independent
    for share in ZERO_SHARES:
        is_tiny = np.abs(values) <= share * lengths
        if not values[is_tiny].any():
            continue
        dual = DualPoint(point, np.where(is_tiny, 0.0, values))
        finer = np.minimum(noise, GRADIENT_ROUNDING * dual.term_sizes())
        allowed = _allowed_misses(problem, columns, independent, finer)
        if (np.abs(dual.gradient[columns] - goal) <= allowed).all():
            return moved._replace(dual=dual, is_complete=True)
    return moved


def _allowed_misses(
    problem: LinearProblem, columns: Indices, independent: Indices, noise: Floats
) -> Floats:
    """A dependent column follows the others, but need not arrive where a penalty wants it."""
    allowed = np.where(problem.penalty.thresholds()[columns] > 0, noise[columns], np.inf)[:, None]
    allowed[independent, 0] = noise[columns[independent]]
    return allowed


def _project_within_limits(
    problem: LinearProblem,
    point: LossEvaluation,
    dual: DualPoint,
    columns: Indices,
    goal: Floats,
    noise: Floats,
) -> Projection:
    """Where a loss has too little curvature, move the dual variables that have room to move.

    If those are too few, shrinking all towards zero makes room, and adds that share to the gap.
    """
    is_good = dependence(problem, columns).conditioning is Conditioning.GOOD
    if is_good and (np.abs(dual.gradient_in(point, columns) - goal) <= noise[columns, None]).all():
        return Projection(dual)
    if is_good:
        curved = point if problem.loss.is_differentiable else point.with_room_of(dual)
        if (moved := _project(problem, curved, dual, columns, goal, noise)).is_complete:
            return moved
    lengths = np.maximum(dual.norm * problem.norms[columns, None], 1e-300)
    miss = (np.abs(dual.gradient[columns] - goal) / lengths).max()
    shrinkage = max(miss, GRADIENT_ROUNDING if is_good else LEAST_ROOM)
    for _ in range(MAX_SHRINKAGES):
        shrinkage = min(shrinkage * SHRINKAGE_GROWTH, 0.5)
        inside = DualPoint(point, (1 - shrinkage) * dual.values)
        moved = _project(problem, point.with_room_of(inside), inside, columns, goal, noise)
        if moved.is_complete or shrinkage == 0.5:
            break
    return moved


def _project(
    problem: LinearProblem,
    point: LossEvaluation,
    dual: DualPoint,
    columns: Indices,
    goal: Floats,
    noise: Floats,
) -> Projection:
    independent, conditioning = dependence(problem, columns)
    allowed = _allowed_misses(problem, columns, independent, noise)
    miss = dual.gradient_in(point, columns) - goal
    if conditioning is Conditioning.GOOD and (np.abs(miss) <= allowed).all():
        return Projection(dual)
    part = point.restricted(columns[independent])
    solve = _newton_solver(problem, part, columns[independent], conditioning, allowed[independent])
    decrement, excess = 0.0, np.inf
    for _ in range(MAX_REFINEMENTS):
        before, excess = excess, (np.abs(miss) / np.maximum(allowed, 1e-300)).max()
        if excess <= 1 or not excess < LEAST_PROGRESS * before or decrement > point.value:
            break
        step = -solve(miss[independent])
        decrement = decrement or abs(inner(miss[independent], step))
        dual = dual.after(point, part, step)
        miss = dual.gradient[columns] - goal
    doubt = 0.0
    if conditioning is not Conditioning.GOOD:
        doubt = abs(inner(miss[independent], solve(miss[independent]))) / 2
    return Projection(dual, decrement, bool((np.abs(miss) <= allowed).all()), doubt, conditioning)


def _newton_solver(
    problem: LinearProblem,
    part: LossEvaluation,
    columns: Indices,
    conditioning: Conditioning,
    allowed: Floats,
) -> Operator:
    size = len(columns) * problem.hessian_width
    if conditioning is Conditioning.GOOD and not is_worth_factorising(problem, size):
        return _iterative_solver(problem, part, columns, allowed)
    return _direct_solver(problem, part, columns, conditioning)


def _direct_solver(
    problem: LinearProblem, part: LossEvaluation, columns: Indices, conditioning: Conditioning
) -> Operator:
    size = len(columns) * problem.hessian_width
    key, solve = problem.cache.get("projection", (None, None))
    if not problem.is_quadratic or key != columns.tobytes():
        if conditioning is Conditioning.GOOD:
            is_whole = problem.is_quadratic and part.design is problem.design
            solve = shortest_solver(problem.hessian(part) if is_whole else part.hessian())
        elif can_factorise(size):
            solve = PivotedRoot(part.hessian_root()).solve
        else:
            solve = np.zeros_like
        problem.cache["projection"] = columns.tobytes(), solve
    return lambda rhs: solve(rhs.reshape(size, -1)).reshape(rhs.shape)


def _iterative_solver(
    problem: LinearProblem, part: LossEvaluation, columns: Indices, allowed: Floats
) -> Operator:
    """Conjugate gradients, or a factorisation after all if they fail at a promising point."""
    diagonal = np.maximum(part.hessian_moments()[1], 1e-12 * problem.squares[columns])[:, None]
    enough = inner(allowed, allowed / diagonal) / len(allowed)

    def solve(rhs: Floats) -> Floats:
        reduction = max(enough / max(inner(rhs, rhs / diagonal), enough), 1e-26)
        for n_steps in (TRIAL_STEPS, MAX_STEPS):
            step, reached = conjugate_gradients(
                part.hessian_product, lambda r: r / diagonal, rhs, reduction, n_steps
            )
            if reached <= reduction or inner(rhs, step) > PROMISING * part.value:
                return step
        if can_factorise(len(columns) * problem.hessian_width):
            return _direct_solver(problem, part, columns, Conditioning.GOOD)(rhs)
        return step

    return solve
