"""Proximal Newton steps on the few features that are in the model or are about to enter it."""

from collections.abc import Iterator

import numpy as np

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.penalties.ranking import GROWTH, lowest, near_blocks
from sklearn_cd._solvers.newton.continuation import Continuation
from sklearn_cd._solvers.newton.outer import Iterate, certified_steps, forcing, newton_steps
from sklearn_cd._solvers.newton.proximal import ProximalStep
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices

MIN_SIZE, FIRST_SIZE, MIN_GROUPS = 100, 200, 8
#: Tall data starts with more, as long as there are this many rows for each column.
TALL_ROWS = 30
#: A set grows twice as fast as usual once this share of the last one has entered the model.
FULL = 0.8
#: It has at most this many blocks for each that is in the model or should be.
MARGIN = 1.4
#: The last set is kept, if it still holds every violator, while at most this much too large.
REUSE = 1.2
MAX_INNER_STEPS = 8
#: The reduction to which a set is solved if it lacks some violators, or the true penalty.
PROVISIONAL = 0.01


def working_set_steps(
    problem: LinearProblem, point: LossEvaluation, target_gap: float
) -> Iterator[Iterate]:
    if problem.penalty.is_smooth():  # every feature is in the model
        return newton_steps(problem, point, target_gap)
    record("working-set")
    return certified_steps(problem, point, target_gap, _WorkingSet(problem, target_gap).advance)


class _WorkingSet:
    def __init__(self, problem: LinearProblem, target_gap: float) -> None:
        self._problem, self._target_gap = problem, target_gap
        self._step, self._continuation = ProximalStep(problem), Continuation(problem)
        self._norms = np.sqrt(problem.penalty.block_sums(problem.squares))
        self._size = 0
        # On tall data a round costs two long passes, beside which a large first model is cheap.
        design, penalty = problem.design, problem.penalty
        first_size = min(np.cbrt(2 * design.n_entries), design.n_rows / TALL_ROWS)
        self._least_size, self._first_size = (
            max(int(columns * penalty.n_blocks / penalty.n_rows), MIN_GROUPS)
            for columns in (MIN_SIZE, max(first_size, FIRST_SIZE))
        )

    def advance(
        self, point: LossEvaluation, last: Certificate | None
    ) -> tuple[LossEvaluation, Floats, float, int]:
        problem, before = self._problem, self._step.n_updates
        self._continuation.advance(point)
        blocks, is_complete = self._choose(self._continuation.staged(problem), point)
        if not len(blocks):
            return point, point.coef, 0.0, 0
        part = self._continuation.staged(problem.restricted(blocks))
        rows = problem.penalty.rows_of(blocks)
        is_final = is_complete and self._continuation.level == 1
        reduction = forcing(problem, last, self._target_gap) if is_final else PROVISIONAL
        start = point.on(part.design, point.coef[rows], point.gradient[rows])
        end, target, promised = self._descend(part, start, reduction)
        coef, aimed_at = np.zeros((2, *point.coef.shape))
        coef[rows], aimed_at[rows] = end.coef, target
        moved = point if end is start else end.on(problem.design, coef)
        return moved, aimed_at, promised, self._step.n_updates - before

    def _descend(
        self, part: LinearProblem, point: LossEvaluation, reduction: float
    ) -> tuple[LossEvaluation, Floats, float]:
        """Take Newton steps while they are cheap beside a pass over all the features."""
        n_steps = int(self._problem.design.pass_cost // (2 * part.design.pass_cost + 1))
        first = None
        for _ in range(1 if part.is_quadratic else min(max(n_steps, 1), MAX_INNER_STEPS)):
            point, target, promised = self._step.take(part, point, reduction)
            first = promised if first is None else first
            if promised <= np.sqrt(reduction) * first:
                break
        return point, target, first or 0.0

    def _choose(self, problem: LinearProblem, point: LossEvaluation) -> tuple[Indices, bool]:
        """Return the working set, and whether it holds every block that is not optimal."""
        last = problem.penalty.n_blocks - 1
        near, distances = near_blocks(problem.penalty, point.coef, point.gradient, self._norms)
        if problem.has_free_intercept:
            count = len(near) - (last in near[-1:])
            near, distances = np.append(near[:count], last), np.append(distances[:count], -np.inf)
        needed = near[distances < 0]
        size = self._next_size(int(np.count_nonzero(distances == -np.inf)), len(needed))
        known = problem.cached_blocks()
        is_lean = known is not None and (len(known) <= REUSE * size or problem.has_part_hessian)
        if known is not None and is_lean and len(known) and _contains(known, needed):
            return known, True
        return near[lowest(distances, size)], len(needed) <= size

    def _next_size(self, n_in_model: int, n_needed: int) -> int:
        growth = 2 * GROWTH if n_in_model > FULL * self._size else GROWTH
        wanted = max(growth * n_in_model, self._first_size)
        self._size = int(max(min(wanted, MARGIN * n_needed), self._least_size))
        return self._size


def _contains(ordered: Indices, items: Indices) -> bool:
    return np.array_equal(ordered.take(ordered.searchsorted(items), mode="clip"), items)
