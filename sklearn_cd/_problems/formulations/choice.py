"""Which coordinates a problem is written out in."""

from sklearn_cd._problems.base import Formulation, Problem
from sklearn_cd._problems.formulations.dual import DualFormulation
from sklearn_cd._problems.formulations.features import LeastSquaresFormulation, PrimalFormulation
from sklearn_cd._problems.formulations.graph import NodeFormulation
from sklearn_cd._problems.graph import GraphProblem
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._typing import Floats


def formulate(problem: Problem, start: Floats | None, needs_energy: bool = False) -> Formulation:
    """Return the coordinates on which selection rules work, starting from a solution.

    With `needs_energy`, their gradients must be those of a convex function. Otherwise they may be
    the residuals of any system on which Gauss-Seidel sweeps converge.
    """
    if isinstance(problem, GraphProblem):
        return NodeFormulation(problem, problem.starting_scores(start), needs_energy)
    assert isinstance(problem, LinearProblem)
    loss, coef = problem.loss, problem.starting_coef(start)
    if not loss.is_differentiable or (loss.is_piecewise_quadratic and problem.penalty.l2.any()):
        return DualFormulation(problem, coef, warm=start is not None)
    return (LeastSquaresFormulation if loss.is_quadratic else PrimalFormulation)(problem, coef)
