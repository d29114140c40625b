"""The tuned methods as solvers: each outer step is one iteration and one check."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from sklearn_cd._matrix.accurate import AccurateDesign
from sklearn_cd._problems.base import Certificate, Problem
from sklearn_cd._problems.graph import GraphProblem
from sklearn_cd._problems.linear.certificate import certify
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers import graph
from sklearn_cd._solvers.base import Progress, Settings, SolverSpec
from sklearn_cd._solvers.dual.ascent import dual_epochs
from sklearn_cd._solvers.dual.kernel_qp import kernel_cost, kernel_steps
from sklearn_cd._solvers.empty_columns import skipping_empty_columns
from sklearn_cd._solvers.interior.linear import interior_steps, is_linear_program
from sklearn_cd._solvers.newton.multipliers import multiplier_steps
from sklearn_cd._solvers.newton.orthogonal import gram_steps, has_orthogonal_steps, orthogonal_steps
from sklearn_cd._solvers.newton.outer import Descent, Iterate, newton_steps
from sklearn_cd._solvers.newton.tiny import is_tiny, solve_tiny
from sklearn_cd._solvers.newton.working_set import working_set_steps
from sklearn_cd._typing import Floats

MAX_STEPS = 300
#: The Gram matrix of the rows is used if it costs at most this many passes plus these entries, or
#: if the epochs got nowhere.
MAX_KERNEL_PASSES, KERNEL_ALWAYS_CHEAP = 2000, 1e9


def newton(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    if isinstance(problem, GraphProblem):
        return graph.newton(problem, start, settings)
    assert isinstance(problem, LinearProblem)
    if settings.max_iter is None and not settings.inner_solver and is_tiny(problem):
        return _tiny_first(problem, start, settings)
    return _outer_steps(newton_steps, problem, start, settings)


def _tiny_first(
    problem: LinearProblem, start: Floats | None, settings: Settings
) -> Iterator[Progress]:
    yield (check := solve_tiny(problem, start))
    if not check.certificate.gap <= check.certificate.rounding:
        yield from _go_on(newton_steps, problem, start, settings, check)


def working_set(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    if isinstance(problem, GraphProblem):
        return graph.working_set(problem, start, settings)
    assert isinstance(problem, LinearProblem)
    return _outer_steps(working_set_steps, problem, start, settings)


def dual_newton(
    problem: LinearProblem, start: Floats | None, settings: Settings
) -> Iterator[Progress]:
    """Dual coordinate descent, finished by Newton steps if its epochs run out.

    An SVM with few samples takes them in the dual, and others in the primal.
    """
    cost = kernel_cost(problem)
    is_cheap = cost <= MAX_KERNEL_PASSES * problem.n_entries + KERNEL_ALWAYS_CHEAP
    n_epochs = cost / (4 * problem.n_entries) if is_cheap else np.inf
    for check in dual_epochs(problem, start, settings, n_epochs):
        yield check
    n_left = None if settings.max_iter is None else max(settings.max_iter - check.n_iter, 0)
    last = check.certificate
    if last.gap <= last.rounding:
        return
    is_stuck = cost < np.inf and last.gap >= 0.9 * last.objective
    for found in islice(kernel_steps(problem, last.dual) if is_cheap or is_stuck else (), n_left):
        check = Progress(found, check.n_iter + 1, check.n_updates + problem.design.n_rows)
        yield check
    if settings.max_iter is None or check.n_iter < settings.max_iter:
        yield from _go_on(working_set_steps, problem, start, settings, check)


def _go_on(
    descent: Descent,
    problem: LinearProblem,
    start: Floats | None,
    settings: Settings,
    last: Progress,
) -> Iterator[Progress]:
    """Take over from another method: at its last point, if that is any good."""
    is_better = last.certificate.objective < problem.null_objective
    start = last.certificate.solution if is_better else start
    return _outer_steps(descent, problem, start, settings, last)


def _outer_steps(
    descent: Descent,
    problem: LinearProblem,
    start: Floats | None,
    settings: Settings,
    earlier: Progress | None = None,
) -> Iterator[Progress]:
    n_iter, n_updates = (earlier.n_iter, earlier.n_updates) if earlier else (0, 0)
    point = problem.null_point if start is None and problem.allows_null else None
    point = point or problem.expand(problem.starting_coef(start))
    if settings.max_iter == 0:
        yield Progress(certify(problem, point), 1, 0)
        return
    warm = earlier.certificate if earlier else None
    iterates = _with_orthogonal_finish(descent, problem, point, settings, warm)
    n_steps = MAX_STEPS if settings.max_iter is None else settings.max_iter - n_iter
    for iterate in islice(iterates, n_steps):
        n_iter, n_updates = n_iter + iterate.n_steps, n_updates + iterate.n_updates
        yield Progress(iterate.certificate, n_iter, n_updates)


def _with_orthogonal_finish(
    descent: Descent,
    problem: LinearProblem,
    point: LossEvaluation,
    settings: Settings,
    warm: Certificate | None,
) -> Iterator[Iterate]:
    """Turn to orthogonal factorisations where Gram matrices cannot reach `tol`, or did not."""
    is_done = False
    for iterate in islice(_steps(descent, problem, point, settings, warm), gram_steps(problem)):
        yield iterate
        point, found = iterate.point, iterate.certificate
        is_done |= found.meets(settings.tol) and not found.failure_reason
    if not is_done and has_orthogonal_steps(problem):
        problem = replace(problem, design=AccurateDesign(problem.design), cache={})
        yield from _steps(orthogonal_steps, problem, problem.expand(point.coef), settings, None)


def _steps(
    descent: Descent,
    problem: LinearProblem,
    point: LossEvaluation,
    settings: Settings,
    warm: Certificate | None,
) -> Iterator[Iterate]:
    if problem.loss.is_differentiable:
        return descent(problem, point, settings.target_gap)
    if is_linear_program(problem) and not settings.inner_solver:
        return _interior_first(descent, problem, point, settings.tol)
    return multiplier_steps(problem, point, descent, warm)


def _interior_first(
    descent: Descent, problem: LinearProblem, point: LossEvaluation, tol: float
) -> Iterator[Iterate]:
    warm = None
    for iterate in interior_steps(problem, point):
        yield iterate
        if warm is None or iterate.certificate.gap < warm.gap:
            point, warm = iterate.point, iterate.certificate
    if not (warm and warm.meets(tol)):
        yield from multiplier_steps(problem, point, descent, warm)


SOLVERS = {
    "newton": SolverSpec(skipping_empty_columns(newton), is_auto=True),
    "working-set": SolverSpec(working_set, is_auto=True),
    "dual-newton": SolverSpec(
        skipping_empty_columns(dual_newton), is_auto=True, needs=frozenset({"samples"})
    ),
}
