"""Problems so small that Python would be most of their cost: one compiled run, and one check."""

import numpy as np

from sklearn_cd._problems.linear.certificate import certify
from sklearn_cd._problems.linear.evaluation import DualPoint
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import Loss
from sklearn_cd._solvers.base import Progress
from sklearn_cd._solvers.newton.tiny_newton import TinyNewton
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

#: The most multiplications that a Hessian may take.
MAX_WORK = 200_000
#: The method of multipliers smooths the plain hinge by these amounts in turn.
SMOOTHINGS = (1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-4, 1e-5, 1e-5, 1e-6, 1e-6)


def is_tiny(problem: LinearProblem) -> bool:
    """Return whether `solve_tiny` fits the problem, and would save most of its time."""
    design, penalty = problem.design, problem.penalty
    work = design.n_columns**2 * max(design.n_rows, design.n_columns)
    if work > MAX_WORK or design.pass_cost > MAX_WORK:
        return False
    if problem.loss.is_piecewise_quadratic:
        return penalty.is_smooth() and bool(penalty.l2.all())
    is_elastic_net = penalty.is_elastic_net and penalty.lower is None
    has_minimum = problem.is_quadratic or (
        problem.loss.is_differentiable and problem.loss.width == 1 and problem.is_all_penalised
    )
    return has_minimum and is_elastic_net and not penalty.is_smooth()


def solve_tiny(problem: LinearProblem, start: Floats | None) -> Progress:
    record("compiled-newton")
    newton = TinyNewton(problem.design.rows, problem.penalty, problem.starting_coef(start))
    loss, dual = problem.loss, None
    if not loss.is_differentiable:
        n_steps, dual = _run_multipliers(newton, loss)
    else:
        n_steps = newton.run(loss)
    point = problem.expand(newton.coef())
    found = certify(problem, point, None if dual is None else DualPoint(point, dual))
    return Progress(found, max(n_steps, 1), n_steps * len(point.coef))


def _run_multipliers(newton: TinyNewton, loss: Loss) -> tuple[int, Floats]:
    """Return the steps taken and the dual point. A round without a step is the fixed point."""
    n_steps, dual = 0, np.zeros((loss.n_samples, 1))
    for smoothing in SMOOTHINGS:
        taken = newton.run(loss.smoothed_around(dual, smoothing))
        n_steps, dual = n_steps + taken, newton.dual()
        if not taken:
            break
    return n_steps, dual
