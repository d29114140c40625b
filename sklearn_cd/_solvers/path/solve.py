"""Chooses how a path is followed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from time import perf_counter

import numpy as np

from sklearn_cd._problems.linear.certificate import certify
from sklearn_cd._problems.linear.conditioning import is_ill_conditioned
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._runtime.costs import ROUND_OVERHEAD, factor_cost
from sklearn_cd._solvers import driver
from sklearn_cd._solvers.auto import choose_solver
from sklearn_cd._solvers.base import SMALL_PROBLEM, Progress, Settings
from sklearn_cd._solvers.path.corrector import can_correct
from sklearn_cd._solvers.path.gram_reduction import GramReduction, pays_to_reduce
from sklearn_cd._solvers.path.least_squares import LeastSquaresCorrector
from sklearn_cd._solvers.path.segments import Solvers, screened
from sklearn_cd._solvers.path.smooth_loss import SmoothLossCorrector
from sklearn_cd._solvers.path.warm_starts import (
    Point,
    Solve,
    Strength,
    Trail,
    at_strength,
    warm_started_path,
)
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

#: What Python adds to a point that the driver solves.
POINT_OVERHEAD = 3 * ROUND_OVERHEAD


def solve_path(
    problem: LinearProblem,
    strengths: Sequence[Strength],
    solver: str,
    settings: Settings,
    start: Floats | None = None,
) -> Iterator[Point]:
    """Yield a certified point for each strength, strongest first. `solver` may be "auto".

    A named solver gets warm starts, and otherwise works on the whole problem as in a single fit.
    """
    record("warm-starts")
    trail = [] if start is None else [(Strength(float("inf"), 0.0), start)]
    if solver != "auto" or settings.inner_solver or _is_ill_conditioned(problem, strengths):
        return warm_started_path(problem, strengths, trail, solve_with(solver, settings))
    if pays_to_reduce(problem, len(strengths)):
        return _reduced_path(problem, strengths, trail, settings)
    return _auto_path(problem, strengths, trail, settings)


def _is_ill_conditioned(problem: LinearProblem, strengths: Sequence[Strength]) -> bool:
    """Return whether the Gram matrices on which a path is followed would lose a direction."""
    return bool(strengths) and is_ill_conditioned(at_strength(problem, strengths[-1]))


def solve_with(solver: str, settings: Settings) -> Solve:
    def solve(unit: LinearProblem, strength: Strength, start: Floats | None) -> driver.Result:
        problem = at_strength(unit, strength)
        name = choose_solver(problem) if solver == "auto" else solver
        return driver.solve(problem, name, settings, start)

    return solve


def _auto_path(
    problem: LinearProblem, strengths: Sequence[Strength], trail: Trail, settings: Settings
) -> Iterator[Point]:
    if not problem.penalty.is_elastic_net:
        return warm_started_path(problem, strengths, trail, solve_with("auto", settings))
    if not any(each.l1 for each in strengths):
        return _l2_path(problem, strengths, trail, settings)
    if problem.n_entries <= SMALL_PROBLEM:
        solve = solve_part = solve_with("auto", settings)
    else:
        solve = _solve_sparse("auto" if problem.has_hessian else "working-set", settings)
        solve_part = _solve_sparse("newton", settings)
    kind = LeastSquaresCorrector if problem.is_quadratic else SmoothLossCorrector
    corrector = kind(problem, settings.tol) if can_correct(problem, settings, True) else None
    return screened(problem, strengths, trail, Solvers(solve, solve_part, corrector))


def _l2_path(
    problem: LinearProblem, strengths: Sequence[Strength], trail: Trail, settings: Settings
) -> Iterator[Point]:
    """Every column is in the model. Where Python would be most of the cost, a corrector leads."""
    size = problem.design.n_columns
    is_cheap = problem.design.gram_cost() + factor_cost(size) <= POINT_OVERHEAD
    if is_cheap and not problem.is_quadratic and can_correct(problem, settings, False):
        _, points = SmoothLossCorrector(problem, settings.tol).follow(
            np.arange(size, dtype=np.intp),
            list(takewhile(any, strengths)),
            trail or [(Strength(float("inf"), 0.0), problem.null_coef)],
        )
        yield from points
        trail = [(point.strength, point.coef(size)) for point in points[-2:]] or trail
        strengths = strengths[len(points) :]
    yield from warm_started_path(problem, strengths, trail, solve_with("auto", settings))


def _solve_sparse(solver: str, settings: Settings) -> Solve:
    """Stop at `tol` under a pure L1 term, where `auto` would go on for the coefficients' sake.

    That gap follows their error, not its square, so they are already as good as `tol`.
    """
    thorough = solve_with(solver, settings)
    prompt = solve_with(solver, replace(settings, is_thorough=False))

    def solve(unit: LinearProblem, strength: Strength, start: Floats | None) -> driver.Result:
        return (prompt if strength.l1 and not strength.l2 else thorough)(unit, strength, start)

    return solve


def _reduced_path(
    problem: LinearProblem, strengths: Sequence[Strength], trail: Trail, settings: Settings
) -> Iterator[Point]:
    """Follow the reduced problem, and finish on the samples where its rounding error shows."""
    record("gram-reduction")
    reduction, design = GramReduction(problem), problem.design
    trail = [(strength, coef[: design.n_features]) for strength, coef in trail]
    for found in _auto_path(reduction.problem, strengths, trail, settings):
        point = reduction.restore(found)
        allowed = max(settings.tol * point.certificate.scale, 2 * point.certificate.rounding)
        is_spoilt = point.gap > allowed or not any(point.strength)
        if is_spoilt and found.result.check.n_iter != settings.max_iter:
            trail = [(point.strength, point.coef(design.n_columns))]
            (point,) = warm_started_path(
                problem, [point.strength], trail, solve_with("auto", settings)
            )
        yield point


def appraise(problem: LinearProblem, coef: Floats, solver: str, started_at: float) -> driver.Result:
    """Return the objective and the gap of coefficients that are not meant to be the optimum."""
    found = certify(problem, problem.expand(problem.penalty.project(coef)))
    record = driver.Record(0, perf_counter() - started_at, found.objective, found.gap)
    return driver.Result(solver, Progress(found, 0, 0), False, [record], None)
