"""The duality gap of a linear problem.

For any dual point u, objective(w) - optimum is at most the sum of two Fenchel-Young gaps: the
loss's, between the scores and u, and the penalty's, between w and -A.T u. Both are sums of terms
that are never negative, so nothing cancels. The work is in making u feasible: it is projected so
that no unpenalised column correlates with it, and then scaled to satisfy the L1 terms. The result
of the projection is checked on the columns themselves, so the bound holds however it was found.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.conditioning import Conditioning, faint_columns
from sklearn_cd._problems.linear.evaluation import DualPoint, LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.projection import GRADIENT_ROUNDING, Projection, project
from sklearn_cd._problems.linear.traits import least_slopes
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats, Mask

#: The objective is off by at most this share of itself.
OBJECTIVE_ROUNDING = 64 * EPS
#: Under this share of the intercept's objective, the rounding of the scores begins to show.
CLOSE_FIT = 1e-5
#: A penalty is faint if its L1 term is within this many such errors, and its L2 term within this
#: share of the column's squares.
FAINT_L1, FAINT_L2 = 1e8, 1e-21
#: It is as good as none within these.
LOOSE_L1, LOOSE_L2 = 1e3, 1e-24
#: A dual point that must be scaled by less than this to be feasible bounds little.
FAR_REACH = 0.6
SEPARABLE = (
    "The classes are separable, wholly or in part, by features that have no penalty, so no "
    "finite optimum exists and the size of the coefficients is arbitrary. Use a finite C."
)
ZEROS_APART = (
    "Features that have no penalty single out samples whose targets are all zero, so no finite "
    "optimum exists and the size of their coefficients is arbitrary. Use a positive alpha."
)
NEARLY_DEPENDENT = (
    "Columns of X that have next to no penalty are nearly dependent, with a condition number of "
    "1e14 or more, so double precision cannot find the optimum. Remove or combine such columns, "
    "or use a stronger penalty."
)
ILL_CONDITIONED = (
    "Columns of X that have next to no penalty are ill-conditioned: nearly dependent, or ruled by "
    "outliers. Remove or combine such columns, or use a stronger penalty"
)


class Bound(NamedTuple):
    gap: float
    dual: Floats | None = None
    failure_reason: str | None = None
    obstacle: str | None = None


def uncertified(problem: LinearProblem, coef: Floats, objective: float) -> Certificate:
    """Give the objective as the gap, which holds at any point since no objective is negative."""
    return Certificate(coef, objective, objective, tol_scale(problem, objective), 0.0)


def certify_unless_far(problem: LinearProblem, point: LossEvaluation) -> Certificate:
    """As `certify`, but give just the objective as the gap where the true one would be as large.

    That is judged from the gradient alone, and saves most of the work in a fit's first steps.
    """
    objective, penalty = problem.objective(point), problem.penalty
    if not problem.is_all_penalised or penalty.lower is not None:
        return certify(problem, point)
    gradient = point.gradient.copy()
    if problem.has_free_intercept:
        gradient[-1] = 0
    reach = penalty.dual_scale(gradient, without_l2=True)
    if reach < FAR_REACH and (
        not penalty.l2.any() or penalty.fenchel_gap(point.coef, gradient, 1.0) > objective
    ):
        return uncertified(problem, point.coef, objective)
    return certify(problem, point)


def certify(
    problem: LinearProblem,
    point: LossEvaluation,
    dual: DualPoint | None = None,
    weak: float = LOOSE_L1,
) -> Certificate:
    """Return the certificate at `point`, from `dual` or else from the loss's derivative.

    An L1 term under `weak` times the gradient's rounding error cannot guide the scaling. Its
    column's condition is met by projection, as if it had no penalty.
    """
    objective, null = problem.objective(point), _loss_size(problem)
    dual = dual or point.dual
    bound = _bound(problem, point, dual, weak)
    scale = tol_scale(problem, objective)
    # Rounding the coefficients moves the scores, and with them the objective, by this much.
    blur = EPS * inner(problem.norms, np.abs(point.coef).max(axis=1))
    jitter = blur * dual.norm
    rounding = OBJECTIVE_ROUNDING * objective + min(8 * jitter, 1e-9 * objective) + EPS**1.5 * null
    if problem.is_quadratic:  # an exact fit ends at the square of that move
        rounding += min(8 * blur**2, 1e-12 * null)
    elif objective < CLOSE_FIT * null:  # or at the move itself, under an absolute error
        rounding += min(8 * blur * least_slopes(problem), 1e-12 * null)
    failure_reason = bound.failure_reason
    if _is_separated(problem, point):
        # The infimum is 0, and a test relative to the objective would never pass.
        scale, failure_reason = null, SEPARABLE
    gap = bound.gap if bound.gap < objective else objective  # no objective is negative
    return Certificate(
        point.coef, objective, gap, scale, rounding, bound.dual, failure_reason, bound.obstacle
    )


def _loss_size(problem: LinearProblem) -> float:
    """Return the size against which an exact fit is judged: as a rule, the null objective.

    An exponential loss can be any number of times higher there than near its optimum, as under a
    large offset. It is in units that give it a curvature of about 1 near the optimum.
    """
    loss, null = problem.loss, problem.null_objective
    is_steep = loss.is_differentiable and loss.curvature_bound == np.inf
    return min(null, float(loss.weights.sum())) if is_steep else null


def tol_scale(problem: LinearProblem, objective: float) -> float:
    """Return what `tol` is a fraction of."""
    fall = max(problem.null_objective - objective, 0.0)
    return min(objective, fall) if problem.allows_null else objective


def _is_separated(problem: LinearProblem, point: LossEvaluation) -> bool:
    """Return whether coefficients that cost nothing to enlarge classify every sample rightly."""
    loss, penalty = problem.loss, problem.penalty
    if not loss.is_log_loss or point.value > 0.5 * loss.weights.min():
        return False
    enlarged = 1e100 * point.coef
    return penalty.value(point.coef) == 0 and np.array_equal(penalty.project(enlarged), enlarged)


def _bound(problem: LinearProblem, point: LossEvaluation, dual: DualPoint, weak: float) -> Bound:
    penalty = problem.penalty
    noise = GRADIENT_ROUNDING * dual.norm * problem.norms
    if not dual.norm < np.inf:
        return Bound(np.inf)
    faint = faint_columns(problem, FAINT_L1 * noise, FAINT_L2)
    if not faint[: problem.design.n_features].any():
        return _bound_with(problem, point, dual, faint, noise, noise)
    # An outlier far from the margin adds to a column's norm, but not to its rounding error.
    noise = np.minimum(noise, GRADIENT_ROUNDING * dual.term_sizes())
    loose = faint_columns(problem, weak * noise, LOOSE_L2)
    # An error in the gradient is worth that much for each unit of a coefficient, and only a
    # penalty that is not faint keeps the optimal coefficients small enough to pass over it.
    slack = np.where(faint, 0.0, noise)
    bound = _bound_with(problem, point, dual, loose, noise, slack)
    if bound.obstacle and (penalty.lower is not None or penalty.thresholds()[loose].any()):
        # The signs of dependent columns may ask the impossible, and so may a bound on one class of
        # a softmax, whose gradients sum to zero. No correlation is always possible.
        other = _bound_with(problem, point, dual, loose, noise, slack, aims_at_zero=True)
        return min(bound, other, key=lambda each: each.gap)
    return bound


def _bound_with(
    problem: LinearProblem,
    point: LossEvaluation,
    dual: DualPoint,
    loose: Mask,
    noise: Floats,
    slack: Floats,
    aims_at_zero: bool = False,
) -> Bound:
    """Meet the conditions of the `loose` columns by projection, and of the rest to `slack`."""
    penalty, free = problem.penalty, loose
    if penalty.lower is not None:
        lower, upper = penalty.lower[:, None], penalty.upper[:, None]  # type: ignore[index]
        free = loose & ((lower < point.coef) & (point.coef < upper)).any(axis=1)
        slack = np.where(loose, noise, slack)
    for _ in range(4):
        columns, moved = np.flatnonzero(free), Projection(dual)
        goal = np.zeros((len(columns), penalty.width))
        if free[: problem.design.n_features].any() and not aims_at_zero:
            goal = _optimal_gradient(problem, point, dual)[columns]
        if len(columns):
            with np.errstate(over="ignore", invalid="ignore"):  # the result is checked
                moved = project(problem, point, dual, columns, goal, noise)
        if not moved.decrement < np.inf:  # the loss has no curvature left to move it by
            return Bound(np.inf)
        gradient = penalty.settled(point.coef, moved.dual.gradient, slack)
        reached, gradient[columns] = gradient[columns], goal
        if penalty.lower is None:
            break
        blocked = (
            loose & ~free & np.repeat(penalty.dual_scales(gradient) < 1, np.diff(penalty.starts))
        )
        if not blocked.any():
            break
        free = free | blocked
    bound = _scaled_bound(problem, point, moved.dual, gradient)
    if bound.gap == np.inf and problem.loss.has_asymptote and not problem.is_all_penalised:
        return _estimate(problem, point, dual, gradient, moved.decrement)
    if not moved.is_complete:
        gradient[columns] = reached
        bound = _scaled_bound(problem, point, moved.dual, gradient)._replace(
            obstacle=ILL_CONDITIONED
        )
    return _with_doubt(bound, moved)


def _optimal_gradient(problem: LinearProblem, point: LossEvaluation, dual: DualPoint) -> Floats:
    """Return the nearest gradient that would make the coefficients optimal: 0, if they are free."""
    gradient = dual.gradient
    for _ in range(3):  # the gradient can be so much the larger that one subtraction is not exact
        gradient = gradient - problem.penalty.min_norm_subgradients(point.coef, gradient)
    return gradient


def _with_doubt(bound: Bound, moved: Projection) -> Bound:
    if moved.conditioning is Conditioning.HOPELESS:
        return Bound(np.inf, None, NEARLY_DEPENDENT)
    if not moved.doubt:
        return bound
    return bound._replace(gap=(bound.gap**0.5 + moved.doubt**0.5) ** 2)


def _scaled_bound(
    problem: LinearProblem, point: LossEvaluation, dual: DualPoint, gradient: Floats
) -> Bound:
    gap, scale = scaled_gap(problem.penalty, point.coef, gradient, dual.loss_gap)
    return Bound(gap, dual.values if scale == 1 else scale * dual.values)


def scaled_gap(
    penalty: Penalty, coef: Floats, gradient: Floats, loss_gap: Callable[[float], float]
) -> tuple[float, float]:
    """Return the gap at the best feasible multiple of a dual point, and that multiple.

    `gradient` is A.T @ dual, and `loss_gap` gives the loss's share of the gap at a multiple.
    """
    scale = penalty.dual_scale(gradient)
    found = loss_gap(scale) + penalty.fenchel_gap(coef, gradient, scale), scale
    # Under a weak L2 term, the point that the L1 term alone allows is the better one.
    if not penalty.is_smooth() and (other := penalty.dual_scale(gradient, True)) < scale:
        found = min(found, (loss_gap(other) + penalty.fenchel_gap(coef, gradient, other), other))
    return found


def _estimate(
    problem: LinearProblem,
    point: LossEvaluation,
    dual: DualPoint,
    gradient: Floats,
    decrement: float,
) -> Bound:
    """Fall back on the Newton decrement, where the projection left the loss's dual domain.

    It left because the step moves some score by 1 or more. If such a step gains next to nothing,
    those samples are being pushed to infinity.
    """
    scale = problem.penalty.dual_scale(gradient)
    rest = dual.loss_gap(scale) + problem.penalty.fenchel_gap(point.coef, gradient, scale)
    gap = 2 * decrement + rest
    separable = gap < 1e-3 * problem.null_objective
    reason = SEPARABLE if problem.loss.is_log_loss else ZEROS_APART
    return Bound(gap, None, reason if separable else None)
