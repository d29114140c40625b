"""Rounds of exact steps on the groups that are in the model or near it, with extrapolation.

Only a group that enters the model has its Hessian formed. Where the groups are so correlated that
the sweeps cost more than Newton steps would, those take over.
"""

from collections.abc import Iterator
from math import log

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._problems.linear.certificate import certify
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.oracles.blocks import MAX_SIZE
from sklearn_cd._problems.penalties.ranking import near_blocks
from sklearn_cd._runtime.costs import BLAS_SPEED, factor_cost
from sklearn_cd._solvers.newton.outer import Iterate
from sklearn_cd._solvers.newton.working_set import NEAR, working_set_steps
from sklearn_cd._solvers.quadratic.descent import TRAIL, anderson_weights
from sklearn_cd._solvers.quadratic.group_sweeps import GroupSweeps
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices

#: A dense X is copied to have its columns, so it must be no larger than this.
MAX_DENSE_ENTRIES = 1 << 21
#: A Gram matrix of no more than this many passes beats even a few sweeps.
CHEAP_GRAM = 10
MAX_ROUNDS, MAX_EXTRAPOLATIONS = 15, 200
#: A round takes this many groups, and this many more for each that is in the model.
MIN_GROUPS, GROWTH = 30, 3
#: While groups are still entering, a round stops at this relative residual.
ROUGH = 0.05
#: The fixed cost of the rounds of Newton steps, in entries.
NEWTON_OVERHEAD = 5e6


def suits_group_descent(problem: LinearProblem) -> bool:
    penalty, design = problem.penalty, problem.design
    return (
        problem.is_quadratic
        and penalty.is_group_lasso
        and not penalty.is_smooth()
        and (problem.has_free_intercept or not design.constant)
        and design.gram_cost() > CHEAP_GRAM * design.n_entries
        and (design.is_sparse or design.n_entries <= MAX_DENSE_ENTRIES)
        and np.diff(penalty.starts).max() <= MAX_SIZE
    )


def group_steps(
    problem: LinearProblem, point: LossEvaluation, target_gap: float
) -> Iterator[Iterate]:
    record("group-descent")
    descent, accuracy = _BlockDescent(problem), max(0.5 * target_gap, 1e-13)
    for _ in range(MAX_ROUNDS):
        blocks, is_settled = descent.choose(point)
        before = descent.sweeps.n_updates
        point, is_solved = descent.minimise(point, blocks, accuracy if is_settled else ROUGH)
        found = certify(problem, point)
        yield Iterate(point, found, descent.sweeps.n_updates - before)
        if not is_solved or (is_settled and accuracy <= 1e-13):
            break
        accuracy *= 0.3 if is_settled else 1
    yield from working_set_steps(problem, point, target_gap)


class _BlockDescent:
    def __init__(self, problem: LinearProblem) -> None:
        self._problem, self._weights = problem, problem.loss.weights
        self._is_centred, sums = problem.has_free_intercept, None
        if self._is_centred:
            sums = problem.design.rmatvec(self._weights[:, None])[:, 0]
        self.sweeps = GroupSweeps(problem.design.columns, problem.penalty, self._weights, sums)
        self._norms = np.sqrt(problem.penalty.block_sums(problem.squares))

    def choose(self, point: LossEvaluation) -> tuple[Indices, bool]:
        """Return groups, the most pressing first, and whether no others are likely to enter."""
        penalty = self._problem.penalty
        near, distances = near_blocks(penalty, point.coef, point.gradient, self._norms, NEAR)
        is_feature = near < penalty.n_blocks - self._is_centred
        near, distances = near[is_feature], distances[is_feature]
        size = MIN_GROUPS + GROWTH * np.count_nonzero(distances == -np.inf)
        is_settled = len(near) <= size or np.count_nonzero(distances < 0) <= size / 2
        return near[np.argsort(distances, kind="stable")[:size]], bool(is_settled)

    def minimise(
        self, point: LossEvaluation, blocks: Indices, accuracy: float
    ) -> tuple[LossEvaluation, bool]:
        """Return the point reached, and whether it is within `accuracy` on these groups."""
        problem, sweeps = self._problem, self.sweeps
        sweeps.x[:] = point.coef[:, 0]
        sweeps.image[:-1], sweeps.image[-1] = point.derivative[:, 0], point.derivative.sum()
        is_solved = self._descend(blocks, accuracy)
        coef = sweeps.x[:, None].copy()
        if self._is_centred:
            coef[-1] -= sweeps.image[-1] / self._weights.sum() / problem.design.constant
        return problem.expand(coef), is_solved

    def _descend(self, blocks: Indices, accuracy: float) -> bool:
        """Give up once the sweeps that are still needed would cost more than Newton steps."""
        penalty, sweeps = self._problem.penalty, self.sweeps
        begun, residuals = sweeps.work, []
        while (residual := sweeps.sweep(blocks)) > accuracy:
            active = blocks[penalty.block_sums(np.abs(sweeps.x))[blocks] > 0]
            rows, before = penalty.rows_of(active), sweeps.work
            residuals.append(residual)
            if self._accelerate(active, rows, accuracy) and len(residuals) > 1:
                break  # the certificate will look at the groups that are still at zero
            cost = sweeps.work - before
            ahead = min(cost * _cycles_needed(residuals, accuracy), 5 * (sweeps.work - begun))
            is_slow = max(ahead, sweeps.work / 2) > _newton_cost(len(rows), cost / TRAIL)
            if is_slow or len(residuals) == MAX_EXTRAPOLATIONS:
                return False
        return True

    def _accelerate(self, active: Indices, rows: Indices, accuracy: float) -> bool:
        """Return whether a few sweeps reach `accuracy`. If not, try an extrapolation."""
        sweeps = self.sweeps
        trail, images = np.empty((TRAIL, len(rows))), np.empty((TRAIL, len(sweeps.image)))
        for step in range(TRAIL):
            if sweeps.sweep(active) <= accuracy:
                return True
            trail[step], images[step] = sweeps.x[rows], sweeps.image
        if (weights := anderson_weights(trail)) is not None:
            x = sweeps.x.copy()
            x[rows] += weights @ (trail[1:] - trail[-1])
            image = sweeps.image + weights @ (images[1:] - images[-1])
            if self._rise(x, image) < 0:
                sweeps.x[:], sweeps.image[:] = x, image
        return False

    def _rise(self, x: Floats, image: Floats) -> float:
        """Return the objective at another point, less that at the present one."""
        penalty = self._problem.penalty
        change, total = image - self.sweeps.image, image + self.sweeps.image
        rise = inner(change[:-1] / self._weights, total[:-1])
        if self._is_centred:
            rise -= change[-1] * total[-1] / self._weights.sum()
        return 0.5 * rise + penalty.value(x) - penalty.value(self.sweeps.x)


def _newton_cost(size: int, sweep_cost: float) -> float:
    """Return the cost of a Hessian on this many coefficients, and of a few solves with it."""
    return NEWTON_OVERHEAD + sweep_cost * size / (2 * BLAS_SPEED) + 2 * factor_cost(size)


def _cycles_needed(residuals: list[float], accuracy: float) -> float:
    """Continue the fall of the last few residuals."""
    if len(residuals) < 2:
        return 0
    recent = residuals[-4:]
    rate = log(recent[0] / recent[-1]) / (len(recent) - 1)
    return log(recent[-1] / accuracy) / rate - 1 if rate > 0 else np.inf
