"""Problems so small that Python would be most of their cost: one compiled run, and one check."""

from itertools import islice

import numpy as np

from sklearn_cd._matrix.column_cache import ColumnCache
from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.certificate import certify
from sklearn_cd._problems.linear.evaluation import DualPoint, LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.base import Progress
from sklearn_cd._solvers.newton.compiled import Newton
from sklearn_cd._solvers.newton.multipliers import smoothings
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

#: The most multiplications that a Hessian may take.
MAX_WORK = 200_000
#: The steps of one solve, and the solves that a loss with a kink may take.
MAX_STEPS, MAX_ROUNDS = 50, 16


def is_tiny(problem: LinearProblem) -> bool:
    """Return whether `solve_tiny` fits the problem, and would save most of its time."""
    design, penalty = problem.design, problem.penalty
    work = design.n_columns**2 * max(design.n_rows, design.n_columns)
    if work > MAX_WORK or design.pass_cost > MAX_WORK:
        return False
    if problem.loss.is_piecewise_quadratic:
        return penalty.is_smooth() and bool(penalty.l2.all())
    is_elastic_net = penalty.is_elastic_net and penalty.lower is None
    has_minimum = (problem.is_quadratic and problem.loss.width == 1) or (
        problem.loss.is_differentiable and problem.loss.width == 1 and problem.is_all_penalised
    )
    return has_minimum and is_elastic_net and not penalty.is_smooth()


def solve_tiny(problem: LinearProblem, start: Floats | None) -> Progress:
    record("compiled-newton")
    loss, columns = problem.loss, ColumnCache(problem.design.n_rows)
    columns.extend(problem.design.columns)
    newton = Newton(columns, loss, problem.norms, False)
    newton.x[:] = problem.starting_coef(start)[:, 0]

    def finish() -> int:
        newton.restart(problem.penalty, newton.x, 0.0)
        newton.finish(MAX_STEPS)
        return newton.n_steps

    if loss.is_differentiable:
        n_steps = finish()
    else:
        n_steps, dual = 0, np.zeros((loss.n_samples, 1))
        for smoothing in islice(smoothings(), MAX_ROUNDS):
            newton.loss = loss.smoothed_around(dual, smoothing)
            n_steps, dual = n_steps + finish(), newton.dual[:, None]
            if not newton.n_steps:  # the multipliers are at their fixed point
                break
    return Progress(_certify(problem, newton), max(n_steps, 1), n_steps * len(newton.x))


def _certify(problem: LinearProblem, newton: Newton) -> Certificate:
    """A restart takes the products with X afresh, and faster than the design would."""
    newton.restart(problem.penalty, newton.x, 0.0)
    point = LossEvaluation(problem.design, problem.loss, newton.x[:, None], newton.scores[:, None])
    if newton.loss is not problem.loss:
        dual = DualPoint(point, newton.dual[:, None], newton.gradient[:, None])
        return certify(problem, point, dual)
    point.gradient = newton.gradient[:, None]
    return certify(problem, point)
