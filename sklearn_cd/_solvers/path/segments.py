"""A path in segments: several points are solved on a few columns, and then checked on all."""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from math import floor, log
from typing import NamedTuple

import numpy as np

from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.path.corrector import PathCorrector
from sklearn_cd._solvers.path.screening import Screen
from sklearn_cd._solvers.path.vectors import nonzero_rows
from sklearn_cd._solvers.path.warm_starts import Point, Solve, Strength, Trail, warm_started_path
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices, Mask

#: A segment ends before the strength falls under this share of its start, or under the second
#: share if the last proof was easy.
SEGMENT, LONG_SEGMENT = 0.68, 0.5
#: A proof is easy if it reads less than this share of the design, beside its one pass.
EASY_PROOF = 0.002
MAX_POINTS = 16
#: After a step to less than this share, the last gradient says too little of the next model.
LONGEST_STEP = 0.45
#: Down to this share, a longer step is split into several.
LONGEST_SPLIT = 0.02
#: Beside the columns in the model, a segment gets this many, and this many more for each of them.
MIN_SPARE, SPARE_SHARE = 40, 0.7
#: A segment that would have this share of the columns takes them all.
WHOLE_SHARE = 0.7
MAX_ATTEMPTS = 3


class Solvers(NamedTuple):
    #: For a point on all the columns, and on the columns of a segment.
    whole: Solve
    part: Solve
    #: Takes the place of `part` where it has room.
    corrector: PathCorrector | None


def screened(
    problem: LinearProblem, strengths: Sequence[Strength], trail: Trail, solvers: Solvers
) -> Iterator[Point]:
    """Like `warm_started_path`, for falling strengths."""
    screening, n_done = _BatchScreening(problem, trail, solvers), 0
    while n_done < len(strengths):
        points = screening.advance(strengths[n_done : n_done + MAX_POINTS])
        yield from points
        n_done += len(points)


class _BatchScreening:
    def __init__(self, problem: LinearProblem, trail: Trail, solvers: Solvers) -> None:
        self._problem, self._trail, self._solvers = problem, trail, solvers
        self._screen, self._has_reference, self._span = Screen(problem), False, LONG_SEGMENT
        #: The L1 strength that has been reached, but at most that at which the first column enters.
        self._level = self._entry = np.inf
        if not trail and solvers.corrector and problem.allows_null:
            self._trail = [(Strength(np.inf, 0.0), problem.null_coef)]
            correlations = self._screen.correlations(problem.null_point.gradient)
            self._level = self._entry = float(correlations.max())

    def advance(self, ahead: Sequence[Strength]) -> list[Point]:
        """Return one or more of the next points."""
        for strength in self._intermediate(ahead[0]):
            self._segment([strength])
        if not ahead[0].l1 > LONGEST_STEP * self._level > 0:
            return self._skip(ahead[0])
        last = self._span * self._level
        return self._segment([ahead[0], *(each for each in ahead[1:] if each.l1 > last)])

    def _intermediate(self, end: Strength) -> list[Strength]:
        """Return the points, which nobody asked for, by way of which a long step is best taken."""
        corrector, level = self._solvers.corrector, self._level
        if not (corrector and LONGEST_SPLIT * level < end.l1 <= LONGEST_STEP * level):
            return []
        if not corrector.has_room(4 * int(np.count_nonzero(self._trail[-1][1]))):
            return []
        count = floor(log(end.l1 / level) / log(LONGEST_STEP))
        factors = [(level / end.l1) ** (k / (count + 1)) for k in range(count, 0, -1)]
        return [Strength(factor * end.l1, factor * end.l2) for factor in factors]

    def _skip(self, strength: Strength) -> list[Point]:
        """Return one point, solved without the screen."""
        self._has_reference = False
        return self._keep(
            list(warm_started_path(self._problem, [strength], self._trail, self._solvers.whole))
        )

    def _keep(self, points: list[Point]) -> list[Point]:
        n_rows = self._problem.design.n_columns
        last = [(point.strength, point.coef(n_rows)) for point in points[-2:]]
        self._trail = [*self._trail, *last][-2:]
        self._level = min(points[-1].strength.l1, self._entry)
        return points

    def _segment(self, ahead: Sequence[Strength]) -> list[Point]:
        """Return as many of the points as one set of columns is proved to serve, or else one."""
        n_rows, trail = self._problem.design.n_columns, self._trail
        kept = self._screen.is_needed.copy()
        kept[nonzero_rows(trail[-1][1])] = True
        for _ in range(MAX_ATTEMPTS):
            rows, corrector = self._choose(kept, min(ahead[-1].l1 / self._level, SEGMENT))
            rows, points, duals = self._solve_on(rows, corrector, ahead, trail)
            if not points:
                break
            n_valid = len(points) if duals is None else self._prove(points, duals, rows, corrector)
            points = [Point(at.strength, rows[at.rows], at.values, at.result) for at in points]
            if n_valid:
                return self._keep(points[:n_valid])
            trail, kept[rows] = [(ahead[0], points[0].coef(n_rows))], True
        self._trail = trail
        return self._skip(ahead[0])

    def _prove(
        self, points: Sequence[Point], duals: Floats, rows: Indices, corrector: PathCorrector | None
    ) -> int:
        """Return how many of the points are valid. An easy proof lengthens the next segment."""
        duals /= np.reshape([min(point.strength.l1, self._entry) for point in points], (-1, 1, 1))
        n_valid = self._screen.count_valid(duals, rows)
        if n_valid == len(points) and self._screen.effort < EASY_PROOF:
            longest = LONG_SEGMENT / (corrector.generosity() if corrector else 1)
            self._span = max(self._span**2, longest)
        else:
            self._span = SEGMENT
        return n_valid

    def _choose(self, kept: Mask, share: float) -> tuple[Indices, PathCorrector | None]:
        """Return the rows to work on, and the corrector if it has room for them."""
        problem, corrector = self._problem, self._solvers.corrector
        n_kept = int(np.count_nonzero(kept))
        n_spare = MIN_SPARE + int(SPARE_SHARE * n_kept)
        if corrector and corrector.has_room(min(n_kept + n_spare, len(kept))):
            n_spare *= corrector.generosity()
        else:
            corrector = None
        is_cheap = problem.has_hessian or (corrector and corrector.needs_no_screen())
        if is_cheap or n_kept + n_spare >= WHOLE_SHARE * len(kept):
            self._has_reference = False
            return np.arange(len(kept), dtype=np.intp), corrector
        if not self._has_reference:
            coef = self._trail[-1][1]
            point = problem.null_point if coef is problem.null_coef else problem.expand(coef)
            self._screen.start_at(point, self._level)
            self._has_reference = True
        record("strong-rule-screening")
        return self._screen.nearest(kept, share, n_spare), corrector

    def _solve_on(
        self,
        rows: Indices,
        corrector: PathCorrector | None,
        ahead: Sequence[Strength],
        trail: Trail,
    ) -> tuple[Indices, list[Point], Floats | None]:
        """Return the rows that were used, the points, and their duals if any rows were not."""
        problem = self._problem
        if corrector:
            rows, points = corrector.follow(rows, ahead, trail)
            is_whole = len(rows) == problem.design.n_columns
            return rows, points, None if is_whole or not points else corrector.duals(points)
        if len(rows) == problem.design.n_columns:
            return rows, list(warm_started_path(problem, ahead, trail, self._solvers.part)), None
        part, trail = problem.restricted(rows), [(at, coef[rows]) for at, coef in trail]
        found = warm_started_path(part, ahead, trail, self._solvers.part)
        points = list(takewhile(lambda point: point.certificate.dual is not None, found))
        return rows, points, np.array([point.certificate.dual for point in points])
