"""Which coordinates a problem is written out in."""

from collections.abc import Mapping
from typing import Any

from sklearn_cd._problems.base import Formulation, Problem
from sklearn_cd._problems.formulations.dual import DualFormulation
from sklearn_cd._problems.formulations.features import LeastSquaresFormulation, PrimalFormulation
from sklearn_cd._problems.formulations.graph import NodeFormulation
from sklearn_cd._problems.graph import GraphProblem
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._typing import Floats


def formulate(
    problem: Problem,
    start: Floats | None,
    needs_energy: bool = False,
    options: Mapping[str, Any] | None = None,
) -> Formulation:
    """Return the coordinates on which selection rules work, starting from a solution.

    With `needs_energy`, their gradients must be those of a convex function. Otherwise they may be
    the residuals of any system on which Gauss-Seidel sweeps converge. Of the solver's
    `options`, "primal" and "line_search" count here.
    """
    if isinstance(problem, GraphProblem):
        return NodeFormulation(problem, problem.starting_scores(start), needs_energy)
    assert isinstance(problem, LinearProblem)
    loss, coef, options = problem.loss, problem.starting_coef(start), options or {}
    prefers_dual = loss.is_piecewise_quadratic and problem.penalty.l2.any()
    if not loss.is_differentiable or (prefers_dual and not options.get("primal")):
        return DualFormulation(problem, coef, warm=start is not None)
    if loss.is_quadratic and loss.width == 1:
        return LeastSquaresFormulation(problem, coef)
    if loss.is_quadratic:
        return PrimalFormulation(problem, coef, fixed_steps=True)
    # Without a bound on the curvature, no fixed step is safe.
    fixed_steps = not options.get("line_search", True) and loss.curvature_bound < float("inf")
    return PrimalFormulation(problem, coef, fixed_steps)
