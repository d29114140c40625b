"""Sequential screening: several points are solved on a few columns, and then checked on all.

A point's certificate on those columns is also one of the whole problem, provided that its dual
point pulls no other column off zero. The dual points of a stretch lie near a line, so one pass over
the design at each end bounds the pull on most columns throughout, and the rest are read.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklearn_cd._matrix.kernels import inner
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._problems.penalty import Penalty
from sklearn_cd._solvers.base import SMALL_PROBLEM
from sklearn_cd._solvers.path.chain import Point, Solve, Strength, Trail, chain
from sklearn_cd._typing import Floats, Indices, Mask

#: A stretch of the path ends before the strength falls under this share of its start.
STRETCH = 0.68
MAX_POINTS = 8
#: After a step to less than this share, the last gradient says too little of the next model.
LONGEST_STEP = 0.45
#: Beside the columns in the model, a stretch gets this many, and this many more for each of them.
MIN_SPARE, SPARE_SHARE = 40, 0.7
#: A stretch that would have this share of the columns takes them all.
WHOLE_SHARE = 0.7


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
        point = problem.expand(solve(pinned, Strength(0, 0), None).certificate.solution)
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
    screen, n_done = _Screen(problem, solve, solve_part), 0
    while n_done < len(strengths):
        ahead = strengths[n_done : n_done + MAX_POINTS]
        points = screen.advance(ahead, trail) if n_done else screen.skip(ahead[0], trail)
        yield from points
        n_done += len(points)
        last = [(point.strength, point.coef(problem.design.n_columns)) for point in points[-2:]]
        trail = [*trail, *last][-2:]


class _Anchor(NamedTuple):
    """A dual point over its L1 strength, and the share of each row's L1 term that it takes up."""

    dual: Floats
    pressures: Floats


class _Screen:
    def __init__(self, problem: LinearProblem, solve: Solve, solve_part: Solve) -> None:
        self._problem, unit = problem, problem.penalty
        self._solve, self._solve_part = solve, solve_part
        lower, upper = _limits(unit)
        self._is_needed = (lower > 0) | (upper < 0) | ((unit.l1 == 0) & (lower < upper))
        self._inverse_factors = 1 / np.where(unit.l1 > 0, np.maximum(unit.l1, 1e-100), np.inf)
        self._sensitivities = np.sqrt(problem.squares) * self._inverse_factors
        #: The pressures by which the next columns are chosen.
        self._forecast = np.zeros(0)
        self._start: _Anchor | None = None

    def skip(self, strength: Strength, trail: Trail) -> list[Point]:
        """Return one point, solved without the screen."""
        self._start = None
        return list(chain(self._problem, [strength], trail, self._solve))

    def advance(self, ahead: Sequence[Strength], trail: Trail) -> list[Point]:
        """Return as many of the next points as one set of columns is proved to serve, or one."""
        problem, (strength, coef) = self._problem, trail[-1]
        if not ahead[0].l1 > LONGEST_STEP * strength.l1:
            return self.skip(ahead[0], trail)
        ahead = [ahead[0], *(each for each in ahead[1:] if each.l1 > STRETCH * strength.l1)]
        kept = self._is_needed | coef.any(axis=1)
        n_spare = MIN_SPARE + int(SPARE_SHARE * np.count_nonzero(kept))
        is_cheap = problem.has_hessian or problem.n_entries <= SMALL_PROBLEM
        if is_cheap or np.count_nonzero(kept) + n_spare >= WHOLE_SHARE * len(coef):
            self._start = None
            return list(chain(problem, ahead, trail, self._solve_part))
        if self._start is None:
            self._start = self._anchor(problem.expand(coef).derivative / strength.l1)
            self._forecast = self._start.pressures
        rows = _with_nearest(kept, self._forecast, ahead[-1].l1 / strength.l1, n_spare)
        part, trail = problem.restricted(rows), [(at, found[rows]) for at, found in trail]
        points = list(chain(part, ahead, trail, self._solve_part))
        n_valid = self._count_valid(_duals(part, points), rows, self._start)
        points = [point._replace(rows=rows[point.rows]) for point in points]
        return points[:n_valid] or self.skip(ahead[0], [(ahead[0], points[0].coef(len(coef)))])

    def _anchor(self, dual: Floats) -> _Anchor:
        pulls = _pulls(self._problem.penalty, 0.0, self._problem.design.rmatvec(dual))
        return _Anchor(dual, pulls * self._inverse_factors)

    def _count_valid(self, duals: list[Floats], rows: Indices, start: _Anchor) -> int:
        """Return the number of dual points before the first that pulls on a row not in `rows`."""
        if not duals:
            return 0
        problem, end = self._problem, self._anchor(duals[-1])
        distance = _distance_from_segment(duals, start.dual, problem.loss.weights)
        bounds = np.maximum(start.pressures, end.pressures) + distance * self._sensitivities
        bounds[rows] = 0
        suspects, n_valid = np.flatnonzero(bounds > 1 - 1e-9), len(duals)
        if len(suspects):
            gradients = problem.design.take_columns(suspects).rmatvec(np.hstack(duals))
            unit = problem.penalty.take(suspects)
            is_valid = [
                (_pulls(unit, 0.0, gradient) <= unit.l1).all()
                for gradient in np.hsplit(gradients, len(duals))
            ]
            n_valid = [*is_valid, False].index(False)
        self._forecast = end.pressures
        if n_valid == len(duals):
            self._start = end
        return n_valid


def _with_nearest(kept: Mask, pressures: Floats, share: float, count: int) -> Indices:
    """Return the rows that are kept, and up to `count` more that are nearest to entering.

    The strength is about to fall to `share` of what it is.
    """
    # The strong rule: Tibshirani et al., "Strong Rules for Discarding Predictors in Lasso-type
    # Problems".
    near = np.flatnonzero((pressures > 2 * min(share, STRETCH) - 1) & ~kept)
    if len(near) > count:
        near = near[np.argpartition(-pressures[near], count)[:count]]
    return np.union1d(np.flatnonzero(kept), near)


def _duals(part: LinearProblem, points: Sequence[Point]) -> list[Floats]:
    """Return each point's dual point over its L1 strength, up to the first that has none."""
    duals = []
    for point in points:
        if point.certificate.dual is not None:
            duals.append(point.certificate.dual / point.strength.l1)
        elif part.is_quadratic:  # the corrector's, which is the derivative times at most 1
            duals.append(part.expand(point.certificate.solution).derivative / point.strength.l1)
        else:
            break
    return duals


def _distance_from_segment(duals: list[Floats], start: Floats, weights: Floats) -> float:
    """Return how far any dual point is from the line between `start` and the last of them."""
    inverse_roots = 1 / np.sqrt(weights)[:, None]
    line, largest = (duals[-1] - start) * inverse_roots, 0.0
    length = inner(line, line)
    for dual in duals[:-1]:
        offset = (dual - start) * inverse_roots
        if length > 0:
            offset -= min(max(inner(offset, line) / length, 0), 1) * line
        largest = max(largest, inner(offset, offset))
    return float(np.sqrt(largest))
