"""Newton's method on all the features: proximal, if the penalty is not smooth."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.certificate import FAINT_L1, certify, certify_unless_far
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.row_space import RowSpace, suits_row_space
from sklearn_cd._solvers.newton.line_search import search
from sklearn_cd._solvers.newton.proximal import ProximalStep
from sklearn_cd._solvers.newton.smooth import SmoothStep
from sklearn_cd._solvers.quadratic.inner import InnerSolver
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

#: A solver gives up after this many steps in a row that gain only rounding error.
MAX_IDLE_STEPS = 4
#: A step is early if it promised to gain more than this share of the loss.
EARLY = 1e-5
#: A restated problem gets this many steps. Its points are certified on X from this gap down.
MAX_RESTATED, WORTH_CERTIFYING = 100, 0.1
#: Solving for the intercept costs this much for each sample: a few evaluations of the loss.
INTERCEPT_COST = 160


class Iterate(NamedTuple):
    point: LossEvaluation
    certificate: Certificate
    #: Coordinates updated by the step that led here.
    n_updates: int
    n_steps: int = 1


#: Yields ever better points of a problem with a smooth loss, given a start and the aim.
Descent = Callable[[LinearProblem, LossEvaluation, float], Iterator[Iterate]]
#: Returns the next point, the model's minimiser, the fall promised and the coordinates updated.
Advance = Callable[[LossEvaluation, Certificate | None], tuple[LossEvaluation, Floats, float, int]]


def newton_steps(
    problem: LinearProblem, point: LossEvaluation, target_gap: float
) -> Iterator[Iterate]:
    record("newton" if problem.penalty.is_smooth() else "proximal-newton")
    if suits_row_space(problem) and not InnerSolver(problem).has_labels:
        return _row_space_first(problem, point, target_gap)
    return _steps(problem, point, target_gap)


def _row_space_first(
    problem: LinearProblem, point: LossEvaluation, target_gap: float
) -> Iterator[Iterate]:
    """Step on the restated problem, and then on X itself if rounding has left a gap."""
    record("row-space")
    space = RowSpace(problem)
    for inner in islice(_steps(space.problem, space.narrowed(point), target_gap), MAX_RESTATED):
        found = inner.certificate
        point = problem.expand(space.widened(found.solution))
        if found.meets(WORTH_CERTIFYING):
            last = certify(problem, point)
        else:
            objective = problem.objective(point)
            last = Certificate(point.coef, objective, objective, found.scale, 0.0)
        yield Iterate(point, last, len(point.coef))
        if found.meets(target_gap):
            break
    yield from _steps(problem, point, target_gap)


def _steps(problem: LinearProblem, point: LossEvaluation, target_gap: float) -> Iterator[Iterate]:
    smooth, proximal = SmoothStep(problem, target_gap), ProximalStep(problem)

    def advance(
        point: LossEvaluation, last: Certificate | None
    ) -> tuple[LossEvaluation, Floats, float, int]:
        before = smooth.n_updates + proximal.n_updates
        reduction = forcing(problem, last, target_gap)
        if not proximal.is_needed:
            target = smooth.target(point, reduction)
            # With many classes, the arrays of the points left behind would outweigh X.
            bulky = point if isinstance(point, LossEvaluation) and problem.loss.width > 1 else None
            if bulky:
                bulky.release(keeps_scores=True)
            end, promised, _ = search(problem, point, target)
            if bulky and end is not point:
                bulky.release()
        else:
            end, target, promised = proximal.take(problem, point, reduction)
        return end, target, promised, smooth.n_updates + proximal.n_updates - before

    return certified_steps(problem, point, target_gap, advance)


def forcing(problem: LinearProblem, last: Certificate | None, target_gap: float) -> float:
    """Return the factor by which the next step should cut the model's squared residual.

    Early models are not worth solving well, and no model is worth solving far beyond the aim.
    """
    gap = 1.0 if last is None or last.gap >= last.scale else max(last.gap / last.scale, 1e-300)
    needed, trusted = min(0.3 * target_gap / gap, 1.0), 0.0 if problem.is_quadratic else gap
    if problem.penalty.is_smooth():
        # A quadratic is its own model, and a gap as large as the objective says nothing.
        loosest = 1e-7 if problem.is_quadratic and gap == 1 else 0.03
        return min(max(needed, trusted**0.5, 1e-26), loosest)
    # Under an L1 term the gap follows the residual, not its square.
    return min(max(needed**2, trusted, 1e-26), 0.01)


def _best_certificate(
    problem: LinearProblem,
    start: LossEvaluation,
    target: Floats,
    point: LossEvaluation,
    plain: Certificate,
) -> Certificate:
    """Look for a better dual point, after a step that gained nothing left a large gap.

    In an ill-conditioned problem even the rounding of the coefficients spoils the derivative as a
    dual point. The model's prediction of it is free of that.
    """
    predicted = start.dual_after(target - start.coef, point)
    found = [plain, certify(problem, point, predicted)]
    if found[1].gap > 1e-6 * plain.scale and problem.penalty.thresholds().any():
        found.append(certify(problem, point, predicted, weak=FAINT_L1))
    return min(found, key=lambda certificate: certificate.gap)


def certified_steps(
    problem: LinearProblem, point: LossEvaluation, target_gap: float, advance: Advance
) -> Iterator[Iterate]:
    """Repeat `advance`, certifying each point, until it gains nothing."""
    last, n_idle, best_gap = None, 0, float("inf")
    if problem.is_quadratic and point.coef[problem.penalty.thresholds() > 0].any():
        last = certify_unless_far(problem, point)  # from a warm start, the model needs less work
    # Solving for the intercept saves the certificate a pass, which pays unless rows are short.
    tunes_intercept = problem.has_free_intercept and problem.loss.width == 1
    tunes_intercept &= problem.design.pass_cost > INTERCEPT_COST * problem.design.n_rows
    while n_idle < MAX_IDLE_STEPS:
        start = point
        point, target, promised, n_updates = advance(start, last)
        if tunes_intercept and point is not start:
            point = point.with_best_intercept()
        # After a step that gained little the gradient may be rounding error, and mislead.
        is_early = promised > EARLY * point.value
        last = (certify_unless_far if is_early else certify)(problem, point)
        negligible = max(min(target_gap, 1e-9) * last.scale, last.rounding)
        if promised <= negligible and not (last.meets(target_gap) or last.failure_reason):
            last = _best_certificate(problem, start, target, point, last)
        yield Iterate(point, last, n_updates)
        is_idle = (promised <= last.rounding or point is start) and not last.gap < 0.7 * best_gap
        n_idle, best_gap = n_idle + 1 if is_idle else 0, min(best_gap, last.gap)
