"""The method of multipliers, which lets Newton's method solve the plain hinge.

A proximal term on the dual variables turns the hinge into a smoothed hinge with shifted margins.
Its solution gives the next dual point, and the fixed point is exact at any amount of smoothing.
"""

from collections.abc import Iterator
from itertools import islice

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.certificate import certify
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.traits import least_slopes
from sklearn_cd._solvers.newton.outer import Descent, Iterate
from sklearn_cd._solvers.route import record

FIRST_SMOOTHING, LEAST_SMOOTHING, SHRINK = 1.0, 1e-6, 0.25
#: Smaller residuals are rounding error.
LEAST_UNIT = 1e-12
MAX_INNER_STEPS = 400
MAX_IDLE_ROUNDS = 12


def smoothings(amount: float = FIRST_SMOOTHING) -> Iterator[float]:
    """Yield the amount of smoothing for each round."""
    while True:
        yield amount
        amount = max(amount * SHRINK, LEAST_SMOOTHING)


def multiplier_steps(
    problem: LinearProblem, point: LossEvaluation, descent: Descent, warm: Certificate | None = None
) -> Iterator[Iterate]:
    """Start from `point`, and from the dual point of `warm` if that is any good."""
    record("multipliers")
    gap = scale = problem.null_objective
    first, dual, n_idle = FIRST_SMOOTHING, None, 0
    if warm is not None and warm.gap < 0.1 * warm.objective:
        gap, dual, first = warm.gap, warm.dual, FIRST_SMOOTHING * SHRINK**2
    # A hinge has margins of 1 however well it fits, but residuals shrink with the objective.
    has_residuals, unit = least_slopes(problem) > 0, 1.0
    for smoothing in smoothings(first):
        smoothed = problem.smoothed_around(dual, unit * smoothing)
        solved, n_updates = _solve(smoothed, point.under(smoothed.loss), descent, 0.01 * gap, scale)
        point = solved.point.under(problem.loss)
        multipliers = solved.point.dual_for(point, solved.certificate.dual)
        certificate, dual = certify(problem, point, multipliers), multipliers.values
        yield Iterate(point, certificate, n_updates)
        n_idle = 0 if certificate.gap < 0.9 * gap else n_idle + 1
        gap, scale = min(gap, certificate.gap), certificate.objective
        if n_idle == MAX_IDLE_ROUNDS or not scale:
            return
        if has_residuals:
            unit = min(max(scale / problem.loss.weights.sum(), LEAST_UNIT), 1.0)


def _solve(
    problem: LinearProblem, point: LossEvaluation, descent: Descent, gap: float, scale: float
) -> tuple[Iterate, int]:
    n_updates = 0
    for iterate in islice(descent(problem, point, gap / (scale or 1.0)), MAX_INNER_STEPS):
        n_updates += iterate.n_updates
        if iterate.certificate.gap <= max(gap, iterate.certificate.rounding):
            break
    return iterate, n_updates
