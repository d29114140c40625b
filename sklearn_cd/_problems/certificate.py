"""The duality gap of a linear problem.

For any dual point u, objective(w) - optimum is at most the sum of two Fenchel-Young gaps: the
loss's, between the scores and u, and the penalty's, between w and -A.T u. Both are sums of terms
that are never negative, so nothing cancels. The work is in making u feasible: it is projected so
that no unpenalised column correlates with it, and then scaled to satisfy the L1 terms.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sklearn_cd._matrix.kernels import inner
from sklearn_cd._matrix.linalg import EPS, conjugate_gradients, shortest_solver
from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.expansion import DualPoint, Expansion
from sklearn_cd._typing import Floats, Indices, Mask

if TYPE_CHECKING:
    from sklearn_cd._problems.linear import LinearProblem

#: Up to this many unpenalised coefficients the projection is exact; beyond, it is iterative.
MAX_EXACT_PROJECTION = 1500
MAX_PROJECTION_STEPS = 100
#: A dual point that must be scaled by less than this to be feasible bounds little.
FAR_REACH = 0.6
SEPARABLE = (
    "The classes are separable, wholly or in part, by features that have no penalty, so no "
    "finite optimum exists and the size of the coefficients is arbitrary. Use a finite C."
)


class Bound(NamedTuple):
    gap: float
    dual: Floats | None = None
    defect: str | None = None


def certify_unless_far(problem: LinearProblem, point: Expansion) -> Certificate:
    """As `certify`, but give just the objective as the gap where the true one would be as large.

    That is judged from the gradient alone, and saves most of the work in a fit's first steps.
    """
    objective, penalty = problem.objective(point), problem.penalty
    if not problem.is_all_penalised or penalty.lower is not None:
        return certify(problem, point)
    gradient = point.gradient.copy()
    if problem.has_free_intercept:
        gradient[-1] = 0
    reach = penalty.reach(gradient, without_l2=True)
    if reach < FAR_REACH and (
        not penalty.l2.any() or penalty.fenchel_gap(point.coef, gradient, 1.0) > objective
    ):
        return Certificate(point.coef, objective, objective, _scale(problem, objective), 0.0)
    return certify(problem, point)


def certify(
    problem: LinearProblem, point: Expansion, dual: DualPoint | None = None, weak: float = 64.0
) -> Certificate:
    """Return the certificate at `point`, from `dual` or else from the loss's derivative.

    An L1 term under `weak` times the gradient's rounding error cannot guide the scaling. Its
    column's condition is met by projection, as if it had no penalty.
    """
    objective, null = problem.objective(point), problem.null_objective
    dual = dual or point.dual
    bound = _bound(problem, point, dual, weak)
    scale = _scale(problem, objective)
    # Rounding the coefficients moves the scores, and with them the objective, by this much.
    jitter = EPS * dual.norm * inner(problem.norms, np.abs(point.coef).max(axis=1))
    rounding = 64 * EPS * objective + min(8 * jitter, 1e-9 * objective) + EPS**1.5 * null
    defect = bound.defect
    if _is_separated(problem, point):
        # The infimum is 0, and a test relative to the objective would never pass.
        scale, defect = null, SEPARABLE
    gap = bound.gap if bound.gap < objective else objective  # no objective is negative
    return Certificate(point.coef, objective, gap, scale, rounding, bound.dual, defect)


def _scale(problem: LinearProblem, objective: float) -> float:
    fall = max(problem.null_objective - objective, 0.0)
    return min(objective, fall) if problem.allows_null else objective


def _is_separated(problem: LinearProblem, point: Expansion) -> bool:
    """Return whether coefficients that cost nothing to enlarge classify every sample rightly."""
    loss, penalty = problem.loss, problem.penalty
    if not loss.has_asymptote or point.value > 0.5 * loss.weights.min():
        return False
    enlarged = 1e100 * point.coef
    return penalty.value(point.coef) == 0 and np.array_equal(penalty.project(enlarged), enlarged)


def _bound(problem: LinearProblem, point: Expansion, dual: DualPoint, weak: float) -> Bound:
    penalty = problem.penalty
    noise = 16 * EPS * dual.norm * problem.norms
    loose = (penalty.l2 == 0) & (penalty.kinks() <= weak * noise) & (problem.squares > 0)
    free = loose
    if penalty.lower is not None:
        lower, upper = penalty.lower[:, None], penalty.upper[:, None]  # type: ignore[index]
        free = loose & ((lower < point.coef) & (point.coef < upper)).any(axis=1)
    for _ in range(4):
        projected, decrement = _project(problem, point, dual, np.flatnonzero(free), noise)
        gradient = _settled_gradient(problem, point, projected, free, noise)
        if penalty.lower is None:
            break
        blocked = loose & np.repeat(penalty.reaches(gradient) < 1, np.diff(penalty.starts))
        if not blocked.any():
            break
        free = free | blocked
    bound = _scaled_bound(problem, point, projected, gradient)
    if bound.gap == np.inf and free[: problem.design.n_features].any():
        return _estimate(problem, point, dual, gradient, decrement)
    return bound


def _project(
    problem: LinearProblem, point: Expansion, dual: DualPoint, columns: Indices, noise: Floats
) -> tuple[DualPoint, float]:
    """Make the dual point's correlation with `columns` optimal, by a Newton step in them.

    Return the new dual point and the step's Newton decrement.
    """
    if not len(columns):
        return dual, 0.0
    gradient = dual.gradient_in(point, columns) - _optimal_gradient(problem, point, columns)
    if (np.abs(gradient) <= noise[columns, None]).all():
        return dual, 0.0
    part = point.restricted(columns)
    step = _newton_step(problem, part, columns, gradient)
    return dual.after(point, part, step), -inner(gradient, step)


def _optimal_gradient(problem: LinearProblem, point: Expansion, rows: Indices | Mask) -> Floats:
    """Return the gradient that would make rows without an L2 term optimal: 0, if they are free."""
    return -problem.penalty.l1[rows, None] * np.sign(point.coef[rows])


def _newton_step(
    problem: LinearProblem, part: Expansion, columns: Indices, gradient: Floats
) -> Floats:
    if gradient.size > MAX_EXACT_PROJECTION:
        diagonal = np.maximum(part.hessian_moments()[1], 1e-12 * problem.squares[columns])[:, None]
        return conjugate_gradients(
            part.hessian_product, lambda r: r / diagonal, -gradient, 1e-24, MAX_PROJECTION_STEPS
        )[0]
    key, solve = problem.cache.get("projection", (None, None))
    if not problem.is_quadratic or key != columns.tobytes():
        solve = shortest_solver(part.hessian())
        problem.cache["projection"] = columns.tobytes(), solve
    return -solve(gradient.reshape(-1, 1)).reshape(gradient.shape)


def _settled_gradient(
    problem: LinearProblem, point: Expansion, dual: DualPoint, free: Mask, noise: Floats
) -> Floats:
    """Return A.T @ dual, less whatever rounding error keeps it from the optimality conditions."""
    gradient = problem.penalty.settled(point.coef, dual.gradient, noise)
    if problem.loss.smoothness < np.inf:
        gradient[free] = _optimal_gradient(problem, point, free)
    return gradient


def _scaled_bound(
    problem: LinearProblem, point: Expansion, dual: DualPoint, gradient: Floats
) -> Bound:
    penalty = problem.penalty
    scales = {penalty.reach(gradient)}
    if penalty.l2.any() and penalty.kinks().any():
        # Under a weak L2 term, the point that the L1 term alone allows is the better one.
        scales.add(penalty.reach(gradient, without_l2=True))
    gap, scale = min(
        (dual.loss_gap(scale) + penalty.fenchel_gap(point.coef, gradient, scale), scale)
        for scale in scales
    )
    return Bound(gap, dual.values if scale == 1 else scale * dual.values)


def _estimate(
    problem: LinearProblem, point: Expansion, dual: DualPoint, gradient: Floats, decrement: float
) -> Bound:
    """Fall back on the Newton decrement, where the projection left the loss's dual domain.

    It left because the step moves some score by 1 or more. If such a step gains next to nothing,
    those samples are being pushed to infinity.
    """
    scale = problem.penalty.reach(gradient)
    rest = dual.loss_gap(scale) + problem.penalty.fenchel_gap(point.coef, gradient, scale)
    gap = 2 * decrement + rest
    separable = problem.loss.has_asymptote and gap < 1e-3 * problem.null_objective
    return Bound(gap, None, SEPARABLE if separable else None)
