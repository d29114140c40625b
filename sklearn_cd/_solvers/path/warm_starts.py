"""Warm starts along a path.

A path's problem carries the penalty at strength 1, of which a `Strength` scales the two parts.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import log
from typing import NamedTuple

import numpy as np

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.driver import Result
from sklearn_cd._solvers.newton.line_search import find_flat
from sklearn_cd._solvers.path.vectors import extrapolated, nonzero_rows
from sklearn_cd._typing import Floats, Indices

#: The path is extrapolated over steps that keep at least this share of the strength.
FINE_STEP = 0.45


class Strength(NamedTuple):
    #: The factor on the terms that have a kink at zero.
    l1: float
    l2: float


class Point(NamedTuple):
    """A solution, held by its non-zero rows. The one in `result` may be a smaller problem's."""

    strength: Strength
    rows: Indices
    values: Floats
    result: Result
    #: What must be added to the gap in `result` to make it one of the path's own problem.
    slack: float = 0.0

    @property
    def gap(self) -> float:
        return self.certificate.gap + self.slack

    @property
    def certificate(self) -> Certificate:
        return self.result.certificate

    def coef(self, n_rows: int) -> Floats:
        coef = np.zeros((n_rows, self.values.shape[1]))
        coef[self.rows] = self.values
        return coef


#: Solves a path's problem at a strength, from a start.
Solve = Callable[[LinearProblem, Strength, Floats | None], Result]
#: The strengths and solutions of the last two points, or as many as there are.
Trail = list[tuple[Strength, Floats]]


def at_strength(problem: LinearProblem, strength: Strength) -> LinearProblem:
    return replace(problem, penalty=problem.penalty.scaled(*strength))


def warm_started_path(
    problem: LinearProblem, strengths: Sequence[Strength], trail: Trail, solve: Solve
) -> Iterator[Point]:
    """Solve at each strength in turn."""
    for strength in strengths:
        result = solve(problem, strength, _predicted(problem, trail, strength))
        coef = result.certificate.solution
        trail = [*trail[-1:], (strength, coef)]
        rows = nonzero_rows(coef)
        yield Point(strength, rows, coef.take(rows, axis=0), result)


def _predicted(problem: LinearProblem, trail: Trail, strength: Strength) -> Floats | None:
    """Continue the line through the last two solutions.

    A lasso's path is made of lines in the strength. A logistic one is nearer a line in its log.
    """
    if len(trail) < 2:
        return trail[0][1] if trail else None
    (first, earlier), (second, last) = trail
    sizes = sum(first), sum(second), sum(strength)
    if not strength.l1 and 0 < sizes[2] <= FINE_STEP * sizes[1] and not problem.is_quadratic:
        return _best_on_line(at_strength(problem, strength), earlier, last)
    if not np.inf > sizes[0] > sizes[1] > sizes[2] > FINE_STEP * sizes[1]:
        return last
    places = sizes if problem.is_quadratic else tuple(map(log, sizes))
    step, last_step = places[1] - places[2], places[0] - places[1]
    if not step < 2 * last_step:
        return last
    return extrapolated(earlier, last, step / last_step, stops_at_zero=strength.l1 > 0)


def _best_on_line(problem: LinearProblem, earlier: Floats, last: Floats) -> Floats:
    """Search for the length of a long step: coefficients may grow like C, like its log, or not."""
    if not (problem.penalty.is_smooth() and problem.loss.is_differentiable):
        return last
    point = problem.expand(last)
    return find_flat(problem, point, point.towards(2 * last - earlier)).point.coef
