"""Linear programs, such as a quantile's, on a growing set of columns."""

from collections.abc import Iterator

import numpy as np

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.certificate import certify, uncertified
from sklearn_cd._problems.linear.evaluation import DualPoint, LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.traits import least_slopes
from sklearn_cd._problems.penalties.ranking import lowest
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.interior.program import NEAR, Program
from sklearn_cd._solvers.newton.outer import Iterate
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices

#: The first set has this many columns, and each later one at most twice as many as the last.
FIRST_SIZE = 200
#: Under this relative gap of the barrier, the dual variables are also tried on their limits.
VERY_NEAR = 1e-8
#: Columns are added once the true gap is this many times the barrier's.
OUTGROWN = 30
#: A set is pruned only if the objective has fallen by this share, so that the sets cannot cycle.
PRUNING_FALL = 1e-6


def is_linear_program(problem: LinearProblem) -> bool:
    """Return whether the loss is an absolute error, tilted or not, and there is no L2 term."""
    loss, penalty = problem.loss, problem.penalty
    if loss.is_differentiable or penalty.l2.any() or not penalty.is_elastic_net:
        return False
    return least_slopes(problem) > 0 and not loss.conjugate_kink()


def interior_steps(problem: LinearProblem, point: LossEvaluation) -> Iterator[Iterate]:
    """The start only suggests the first columns. Ends where rounding or memory stops it."""
    record("interior-point")
    # The barrier only nears the intercept-only model, and that is cheap to check in these cases.
    if problem.allows_null and (problem.is_all_penalised or not problem.null_objective):
        found = certify(problem, problem.null_point)
        if found.gap <= found.rounding:
            yield Iterate(problem.null_point, found, problem.design.n_columns)
            return
    yield from _growing_steps(problem, point)


def _growing_steps(problem: LinearProblem, point: LossEvaluation) -> Iterator[Iterate]:
    columns, best_gap, pruned_at = np.flatnonzero(point.coef), np.inf, np.inf
    if problem.has_free_intercept:
        columns = np.union1d(columns, [problem.design.n_features])
    excess = _excess(problem, point.dual)
    columns = _grown(columns, excess, -np.inf)
    while len(columns) and can_factorise(len(columns)):
        program, larger = Program(problem, columns), columns
        for gap, objective in program.steps():
            if gap < min(NEAR * objective, best_gap):
                point, found, dual = _check(problem, program, gap < VERY_NEAR * objective)
                yield Iterate(point, found, len(columns))
                best_gap = max(min(best_gap, found.gap), gap)
                if found.gap > max(OUTGROWN * gap, found.rounding):
                    excess = _excess(problem, dual)
                    larger = _grown(columns, excess, 0.0)
                if len(larger) > len(columns):
                    break
            elif best_gap == np.inf:
                early = problem.expand(program.solution())
                bound = uncertified(problem, early.coef, problem.objective(early))
                yield Iterate(early, bound, len(columns))
        if len(larger) == len(columns):
            return
        columns = larger
        if found.objective < (1 - PRUNING_FALL) * pruned_at:
            columns, pruned_at = _pruned(problem, larger, excess, point), found.objective


def _excess(problem: LinearProblem, dual: DualPoint) -> Floats:
    """Return how far each column at zero is from being held there, per unit of its length."""
    gradient, penalty = dual.gradient, problem.penalty
    pulls = np.abs(penalty.min_norm_subgradients(np.zeros_like(gradient), gradient))[:, 0]
    excess = np.where(pulls > 0, pulls, np.minimum(np.abs(gradient[:, 0]) - penalty.l1, 0))
    lengths = np.sqrt(problem.squares)
    return np.divide(excess, lengths, out=np.full(len(excess), -np.inf), where=lengths > 0)


def _grown(columns: Indices, excess: Floats, floor: float) -> Indices:
    """Add the columns of most excess, if any other is over the floor."""
    others = np.setdiff1d(np.flatnonzero(excess > -np.inf), columns)
    if not (excess[others] > floor).any():
        return columns
    return np.union1d(columns, others[lowest(-excess[others], max(len(columns), FIRST_SIZE))])


def _pruned(
    problem: LinearProblem, columns: Indices, excess: Floats, point: LossEvaluation
) -> Indices:
    """A vertex uses no more columns than there are rows, so a much larger set is wasted."""
    is_needed = (point.coef[columns, 0] != 0) | (problem.penalty.l1[columns] == 0)
    size = 2 * max(problem.design.n_rows, int(is_needed.sum()), FIRST_SIZE // 2)
    if len(columns) <= size:
        return columns
    return np.sort(columns[lowest(np.where(is_needed, -np.inf, -excess[columns]), size)])


def _check(
    problem: LinearProblem, program: Program, is_very_near: bool
) -> tuple[LossEvaluation, Certificate, DualPoint]:
    coef = program.solution()
    is_null = not coef[: problem.design.n_features].any()
    point = problem.null_point if is_null else problem.expand(coef)
    dual = DualPoint(point, program.dual())
    found = certify(problem, point, dual)
    if is_very_near and found.gap > found.rounding:
        other = certify(problem, point, DualPoint(point, program.dual(is_rounded=True)))
        found = min(found, other, key=lambda certificate: certificate.gap)
    return point, found, dual
