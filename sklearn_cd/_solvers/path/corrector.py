"""Follows a path on a cache of columns, keeping what one point can lend the next.

A free intercept is eliminated, so every coordinate has a penalty and a scaled derivative is a dual
point. That makes a certificate cheap. A point that it does not certify is left to other solvers.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from sklearn_cd._matrix.column_cache import ColumnCache
from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.certificate import OBJECTIVE_ROUNDING, tol_scale
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._solvers.base import SMALL_PROBLEM, Progress, Settings
from sklearn_cd._solvers.driver import Result
from sklearn_cd._solvers.newton.compiled import ROUNDING_LEVEL
from sklearn_cd._solvers.path.warm_starts import Point, Strength, Trail, warm_started_path
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices

#: The Newton steps that a point may take, and the times that it may be certified.
MAX_STEPS, MAX_ROUNDS = 30, 5
#: A Hessian on this many columns is always worth having, and on more than this many never.
FEW_COLUMNS, MAX_COLUMNS = 400, 3000
#: The most entries in the cache, which copies those of a dense X.
MAX_ENTRIES = 1 << 23
#: The cache starts afresh if it would have this many times the columns that are asked for.
MAX_SURPLUS = 2
#: The first round aims at this share of the residual that `tol` allows, and later ones at this.
FIRST_AIM, NEXT_AIM = 0.7, 0.3
#: Limits on the relative residual that a round aims at, and on its ratio to the last round's.
LOOSEST, LARGEST_CUT = 0.1, 1e-3


def can_correct(problem: LinearProblem, settings: Settings, has_l1: bool) -> bool:
    """Return whether a corrector may solve the points. If not, the driver's solvers do."""
    unit, n_features = problem.penalty, problem.design.n_features
    is_held = (unit.l1 if has_l1 else unit.l2) > 0
    if unit.lower is not None:
        is_held |= unit.lower == unit.upper
    has_steps = settings.max_iter is None or settings.max_iter >= MAX_STEPS
    return has_steps and unit.width == 1 and bool(is_held[:n_features].all())


class PathCorrector(ABC):
    """Its solutions have a row for each of the cache's columns, and then any free intercept's."""

    #: What `route_` calls it.
    name: str

    def __init__(self, problem: LinearProblem, tol: float) -> None:
        self._problem, self._tol = problem, tol
        self._is_centred = problem.has_free_intercept
        self._empty()

    def _empty(self) -> None:
        design = self._problem.design
        self._cache, self._columns = ColumnCache(design.n_rows), np.empty(0, np.intp)
        self._is_cached = np.zeros(design.n_columns, bool)

    def has_room(self, count: int) -> bool:
        """Return whether it pays to work on this many columns."""
        design = self._problem.design
        if self._problem.has_hessian:
            return True
        if count * max(self._mean_length(), design.n_entries / design.n_columns) > MAX_ENTRIES:
            return False
        # A small problem is solved to rounding error, which is slow without a factor.
        is_small = self._problem.n_entries <= SMALL_PROBLEM
        return count <= MAX_COLUMNS and (
            is_small or count <= max(self._worthwhile_columns(), FEW_COLUMNS)
        )

    def _mean_length(self) -> float:
        return self._cache.n_entries / max(self._cache.n_columns, 1)

    def generosity(self) -> int:
        """Return a factor on the number of spare columns, which is high if they cost little."""
        return 1

    def needs_no_screen(self) -> bool:
        """Return whether it works as fast on all the columns as on a few."""
        return False

    def follow(
        self, rows: Indices, strengths: Sequence[Strength], trail: Trail
    ) -> tuple[Indices, list[Point]]:
        """Work on `rows` and maybe more. Return those, and the points as far as are certified."""
        record(self.name)
        size = len(rows) - self._is_centred
        self._admit(rows[:size])
        rows = np.concatenate([self._columns, rows[size:]])
        trail = [(strength, coef[rows]) for strength, coef in trail]
        found = warm_started_path(self._problem, strengths, trail, self._solve)
        return rows, list(takewhile(lambda point: point.result.converged, found))

    def _admit(self, columns: Indices) -> None:
        new = columns[~self._is_cached[columns]]
        if len(self._columns) + len(new) > max(MAX_SURPLUS * len(columns), FEW_COLUMNS):
            self._empty()
            new = columns
        n_known = len(self._columns)
        if len(new):
            self._cache.extend(self._problem.design.take_columns(new).columns)
            self._columns, self._is_cached[new] = np.concatenate([self._columns, new]), True
        if len(new) or not n_known:
            self._unit = self._problem.penalty.take(self._columns)
            self._norms = self._problem.norms[self._columns]
            self._grow(n_known)

    def _solve(self, _: LinearProblem, strength: Strength, start: Floats | None) -> Result:
        assert start is not None
        penalty, size, tol = self._unit.scaled(*strength), len(self._columns), self._tol
        self._restart(penalty, penalty.project(start[:size])[:, 0], start[size:])
        # The gap follows the residuals, or under an L2 term alone their squares.
        accuracy = FIRST_AIM * (tol if strength.l1 else tol**0.5)
        if self._problem.n_entries <= SMALL_PROBLEM:
            accuracy = ROUNDING_LEVEL
        for _round in range(MAX_ROUNDS):
            check = self._correct(strength, penalty, min(accuracy, LOOSEST))
            found = check.certificate
            if found.meets(tol) or accuracy <= ROUNDING_LEVEL:
                break
            accuracy *= NEXT_AIM * max(tol * found.scale / found.gap, LARGEST_CUT)
        return Result("newton", check, found.meets(tol), [], None)

    def _solution(self, x: Floats, offset: float) -> Floats:
        """`offset` is what a free intercept adds to the scores."""
        if self._is_centred:
            return np.concatenate([x, [offset / self._problem.design.constant]])[:, None]
        return x[:, None].copy()

    def _certificate(
        self, solution: Floats, objective: float, gap: float, dual: Floats | None = None
    ) -> Certificate:
        scale = tol_scale(self._problem, objective)
        return Certificate(solution, objective, gap, scale, OBJECTIVE_ROUNDING * objective, dual)

    @abstractmethod
    def _worthwhile_columns(self) -> float:
        """Return the most columns on which a Hessian would beat sweeps over the columns."""

    @abstractmethod
    def _grow(self, n_known: int) -> None:
        """Take in the cache's columns after the first `n_known`."""

    @abstractmethod
    def _restart(self, penalty: Penalty, x: Floats, intercept: Floats) -> None:
        """Begin a point, at its predicted solution."""

    @abstractmethod
    def _correct(self, strength: Strength, penalty: Penalty, accuracy: float) -> Progress:
        """Go on until the relative residuals are within `accuracy`."""

    @abstractmethod
    def duals(self, points: Sequence[Point]) -> Floats:
        """Return the dual point of each of the last points, or a larger multiple of it."""
