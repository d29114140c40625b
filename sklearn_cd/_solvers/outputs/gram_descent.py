"""Elastic nets on one Gram matrix: each thread takes whole targets, and one product checks all."""

from collections.abc import Iterator

import numpy as np

from sklearn_cd._matrix.products import matmul
from sklearn_cd._problems.linear.certificate import FAINT_L1
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._runtime.thread_memory import affordable_work
from sklearn_cd._runtime.threads import PYTHON_FACTOR, in_threads, split
from sklearn_cd._solvers.outputs.base import (
    MOST_ROUNDING,
    Checks,
    SharedMethod,
    checks_of,
    in_batches,
    row_dots,
)
from sklearn_cd._solvers.outputs.reduction import Reduction, Sides
from sklearn_cd._solvers.quadratic.active_set import Quadratic
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices

#: Each round asks for residuals this much smaller than the last did, but for no less than this.
TIGHTENING, FINEST_ACCURACY = 1e-2, 1e-13
MAX_ROUNDS = 4
#: A target takes about as long as this many products with the Gram matrix.
TARGET_PRODUCTS = 20
#: With less work than this for each target, threads would mostly wait for the GIL.
THREADED_TARGET = 400_000


class GramDescent(SharedMethod):
    """All targets have `penalty`, an elastic net on the features that allows zero."""

    def __init__(self, targets: TargetProblems, penalty: Penalty, target_gap: float) -> None:
        record("gram-descent")
        self._reduction, self._penalty, self._target_gap = Reduction(targets), penalty, target_gap
        self._target_work = TARGET_PRODUCTS * self._reduction.gram.size

    def batches(self, outputs: Indices) -> list[Indices]:
        return in_batches(outputs, TARGET_PRODUCTS * self._penalty.n_rows)

    def steps(self, outputs: Indices, starts: Floats | None) -> Iterator[Checks]:
        sides = self._reduction.sides(outputs)
        slopes = self._first_slopes(sides, starts)
        accuracy = max(self._target_gap, FINEST_ACCURACY)
        for _ in range(MAX_ROUNDS):
            n_updates = self._minimise(slopes, sides.rhs, accuracy)
            checks = self._checks(outputs, slopes, sides, n_updates)
            yield checks
            is_open = ~checks.is_done & (checks.gap < checks.objective)
            if not is_open.any():
                return
            outputs, slopes = outputs[is_open], slopes[is_open]
            sides = Sides(*(each[is_open] for each in sides))
            accuracy = max(TIGHTENING * accuracy, FINEST_ACCURACY)

    def _first_slopes(self, sides: Sides, starts: Floats | None) -> Floats:
        """Return the starts that beat zero."""
        reduction, penalty = self._reduction, self._penalty
        if starts is None:
            return np.zeros(sides.rhs.shape)
        slopes = np.where(reduction.norms > 0, starts[:, : penalty.n_rows], 0.0)
        if penalty.lower is not None:
            slopes = slopes.clip(penalty.lower, penalty.upper)
        loss = reduction.loss(slopes, matmul(slopes, reduction.gram) - sides.rhs, sides)[0]
        slopes[~(loss + self._penalty_values(slopes) <= sides.null)] = 0
        return slopes

    def _penalty_values(self, slopes: Floats) -> Floats:
        return np.abs(slopes) @ self._penalty.l1 + np.square(slopes) @ self._penalty.l2 / 2

    def _minimise(self, slopes: Floats, rhs: Floats, accuracy: float) -> Indices:
        """Move the slopes in place, and return each target's number of updates."""
        gram, n_updates = self._reduction.gram, np.zeros(len(slopes), np.intp)

        def on_rows(rows: range) -> None:
            model = Quadratic(gram)
            for row in rows:
                model.restart(-rhs[row], slopes[row])
                model.minimise(self._penalty, accuracy)
                slopes[row], n_updates[row] = model.x, model.n_updates

        work = float(len(slopes)) * self._target_work * (self._target_work >= THREADED_TARGET)
        work = PYTHON_FACTOR * affordable_work(work / PYTHON_FACTOR, gram.size, 0)
        n_parts = len(split(len(slopes), work))
        in_threads(on_rows, [range(first, len(slopes), n_parts) for first in range(n_parts)])
        return n_updates

    def _checks(self, outputs: Indices, slopes: Floats, sides: Sides, n_updates: Indices) -> Checks:
        reduction = self._reduction
        gradient = matmul(slopes, reduction.gram) - sides.rhs
        loss, error = reduction.loss(slopes, gradient, sides)
        gap = np.array(list(map(self._gap, slopes[:, :, None], gradient[:, :, None], loss + error)))
        gap += self._doubt(reduction.noise(slopes, sides))
        objective, solutions = (
            loss + self._penalty_values(slopes),
            reduction.solutions(slopes, sides),
        )
        # Under an L1 term the gap is of first order in the gradient, and so in its rounding error.
        floor = np.minimum(error, MOST_ROUNDING * objective) / objective
        aim = np.fmax(self._target_gap, floor)
        return checks_of(outputs, solutions, objective, gap, sides.null, aim, n_updates, error)

    def _gap(self, slopes: Floats, gradient: Floats, loss: float) -> float:
        """The dual point is the loss's derivative, scaled to satisfy the L1 terms or not."""
        penalty = self._penalty
        scales = {penalty.dual_scale(gradient), penalty.dual_scale(gradient, without_l2=True)}
        return min((1 - s) ** 2 * loss + penalty.fenchel_gap(slopes, gradient, s) for s in scales)

    def _doubt(self, noise: Floats) -> Floats:
        """Return what the gradients' rounding errors are worth where the L1 terms are faint.

        Only an L2 term then keeps the optimal coefficients from being large enough to matter.
        """
        penalty, norms = self._penalty, self._reduction.norms
        errors = np.multiply.outer(noise, norms)
        errors[penalty.l1 > FAINT_L1 * errors] = 0
        return row_dots(errors, np.where(errors > 0, errors / penalty.l2, 0.0))
