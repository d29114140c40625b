"""Sequential screening: several points are solved on a few columns, and then checked on all.

A point's certificate on those columns is also one of the whole problem, provided that its dual
point pulls no other column off zero. One matrix product tests that for all the points at once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._problems.penalty import Penalty
from sklearn_cd._solvers.path.chain import Point, Solve, Strength, Trail, chain
from sklearn_cd._typing import Floats, Indices, Mask

#: A stretch of the path ends before the strength falls under this share of its start.
STRETCH = 0.68
MAX_POINTS = 8
#: Beside the columns in the model, a stretch gets this many, and this many more for each of them.
MIN_SPARE, SPARE_SHARE = 50, 1.0


def entry_strength(problem: LinearProblem, solve: Solve) -> float:
    """Return the L1 strength below which some penalised coefficient starts to move."""
    unit = problem.penalty
    is_penalised = unit.kinks() > 0
    is_free = ~is_penalised[: problem.design.n_features]
    if problem.allows_null and not is_free.any():
        point = problem.null_point
    else:
        lower, upper = _limits(unit)
        nearest, zeros = np.clip(0.0, lower, upper), np.zeros(unit.n_rows)
        limits = (np.where(is_penalised, nearest, limit) for limit in (lower, upper))
        pinned = replace(problem, penalty=Penalty(zeros, zeros, unit.width, *limits), cache={})
        point = problem.expand(solve(pinned, None).certificate.solution)
    pulls = _pulls(unit, point.coef, point.gradient)
    return float((pulls[is_penalised] / unit.l1[is_penalised]).max(initial=0))


def _limits(penalty: Penalty) -> tuple[Floats, Floats]:
    if penalty.lower is None or penalty.upper is None:
        return np.full(penalty.n_rows, -np.inf), np.full(penalty.n_rows, np.inf)
    return penalty.lower, penalty.upper


def _pulls(penalty: Penalty, coef: Floats | float, gradient: Floats) -> Floats:
    """Return how hard each row is pulled in a direction that its bounds leave open."""
    if penalty.lower is None or penalty.upper is None:
        return np.abs(gradient).max(axis=1)
    up, down = coef < penalty.upper[:, None], coef > penalty.lower[:, None]
    return np.maximum(-gradient * up, gradient * down).max(axis=1)


def screened(
    problem: LinearProblem,
    strengths: Sequence[Strength],
    trail: Trail,
    solve: Solve,
    solve_part: Solve,
) -> Iterator[Point]:
    """Like `chain`, for falling strengths. `solve` takes the points that no stretch reaches."""
    screen, n_done = _Screen(problem), 0
    while n_done < len(strengths):
        ahead = strengths[n_done : n_done + MAX_POINTS]
        points = screen.advance(ahead, trail, solve_part) if n_done else []
        if not points:
            points = list(chain(problem, ahead[:1], trail, solve))
            screen.forget()
        yield from points
        n_done += len(points)
        last = [(point.strength, point.coef(problem.design.n_columns)) for point in points[-2:]]
        trail = [*trail, *last][-2:]


class _Screen:
    def __init__(self, problem: LinearProblem) -> None:
        self._problem, unit = problem, problem.penalty
        lower, upper = _limits(unit)
        self._is_needed = (lower > 0) | (upper < 0) | ((unit.l1 == 0) & (lower < upper))
        self._inverse_factors = 1 / np.where(unit.l1 > 0, unit.l1, np.inf)
        self._cone: tuple[Floats, ...] = ()
        if unit.lower is not None:
            self._cone = np.where(lower < 0, -np.inf, 0.0), np.where(upper > 0, np.inf, 0.0)
        self.forget()

    def forget(self) -> None:
        #: The gradient over the L1 strength, at the last point that was checked.
        self._gradient: Floats | None = None

    def advance(self, ahead: Sequence[Strength], trail: Trail, solve: Solve) -> list[Point]:
        """Return as many of the next points as one set of columns is proved to serve."""
        strength, coef = trail[-1]
        ahead = [each for each in ahead if each.l1 > STRETCH * strength.l1]
        if not ahead:
            return []
        if self._gradient is None:
            self._gradient = self._problem.expand(coef).gradient / strength.l1
        rows = self._choose(coef, self._gradient)
        trail = [(each, solution[rows]) for each, solution in trail]
        points = list(chain(self._problem.restricted(rows), ahead, trail, solve))
        if len(rows) < len(coef):
            points = points[: self._count_valid(points, rows)]
        return [point._replace(rows=rows[point.rows]) for point in points]

    def _choose(self, coef: Floats, gradient: Floats) -> Indices:
        """Return the rows that are in the model, and those that are nearest to entering it."""
        chosen: Mask = self._is_needed | coef.any(axis=1)
        n_spare = MIN_SPARE + int(SPARE_SHARE * np.count_nonzero(chosen))
        if np.count_nonzero(chosen) + n_spare >= 0.7 * len(coef):
            known = self._problem.cached_blocks()
            return known if known is not None and len(known) == len(coef) else np.arange(len(coef))
        pressures = _pulls(self._problem.penalty, 0.0, gradient) * self._inverse_factors
        pressures[chosen] = 0
        near = np.flatnonzero(pressures > 2 * STRETCH - 1)
        if len(near) > n_spare:
            near = near[np.argpartition(-pressures[near], n_spare)[:n_spare]]
        chosen[near] = True
        return np.flatnonzero(chosen)

    def _count_valid(self, points: Sequence[Point], rows: Indices) -> int:
        """Return the number of points before the first that needs a column outside `rows`."""
        duals = []
        for point in points:
            if point.certificate.dual is None:
                break
            duals.append(point.certificate.dual / point.strength.l1)
        if not duals:
            return 0
        unit = self._problem.penalty
        gradients = self._problem.design.rmatvec(np.hstack(duals))
        reaches = Penalty(unit.l1, unit.l2, gradients.shape[1], *self._cone).reaches(
            gradients, True
        )
        reaches[rows] = 1
        suspects = np.flatnonzero(reaches < 1)
        outside, n_valid = unit.take(suspects), 0
        each_gradient = np.hsplit(gradients, len(duals))
        for gradient in each_gradient:
            if (_pulls(outside, 0.0, gradient[suspects]) > outside.l1).any():
                break
            n_valid += 1
        self._gradient = each_gradient[min(n_valid, len(duals) - 1)]
        return n_valid
