"""Ridge regression and least squares by conjugate gradients, each pass over X serving all targets.

Each round solves for a correction and then certifies on the residuals. Here matrices have a column
for each target, as the design wants them, and any intercept is eliminated by centring the scores.
"""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from sklearn_cd._linalg.block_cg import SHORT_ROW, Product, column_dots, solve_columns
from sklearn_cd._matrix.sparse_gram import sparse_gram
from sklearn_cd._problems.linear.conditioning import DATA_ROUNDING, cancels_in_every_row
from sklearn_cd._problems.linear.projection import GRADIENT_ROUNDING
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._solvers.outputs.base import Checks, SharedMethod, checks_of, in_batches
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices

MAX_ROUNDS = 5
#: A round asks for this share of the fall that the gap needs, but for no more than this fall.
GOAL_SHARE, DEEPEST_ROUND = 0.1, 1e-26
#: Later rounds of least squares remove only rounding error, and a deep one would amplify it.
LATER_ROUND = 1e-10
#: Fewer targets than this in a batch would share too little of a pass.
MIN_COLUMNS = 8
#: A probe that has shrunk to this has no part in the null space, but for a chance of about as much.
VANISHED = 1e-9


class Iterative(SharedMethod):
    def __init__(self, targets: TargetProblems, target_gap: float, max_steps: int) -> None:
        self._targets, self._design, self._target_gap = targets, targets.design, target_gap
        self._steps_left = self._max_steps = max_steps
        self._size, self._weights = targets.design.n_features, targets.weights[:, None]
        self._shares = targets.weights * (bool(self._design.constant) / targets.total_weight)
        self._norms = np.where(targets.squares > 0, targets[0].norms, 0.0)[: self._size, None]
        self._features = self._design.without_intercept()
        self._is_stuck = False

    def batches(self, outputs: Indices) -> list[Indices]:
        return in_batches(outputs, (self._design.n_rows + self._size) // 2, MIN_COLUMNS)

    def steps(self, outputs: Indices, starts: Floats | None) -> Iterator[Checks]:
        """A batch that runs out of steps shows that the others would too."""
        if not self._is_stuck:
            record("shared-conjugate-gradients")
            self._steps_left = self._max_steps
            yield from self._rounds(outputs, self._targets.values(outputs))

    @abstractmethod
    def _rounds(self, outputs: Indices, Y: Floats) -> Iterator[Checks]: ...

    def _centred(self, scores: Floats) -> Floats:
        if self._design.constant:
            means = self._shares @ scores
            np.subtract(scores, means, out=scores, order="F" if len(means) <= SHORT_ROW else "C")
        return scores

    def _weighted(self, values: Floats) -> Floats:
        return values if self._targets.is_unweighted else values * self._weights

    def _half_squares(self, values: Floats) -> Floats:
        return column_dots(values, self._weighted(values)) / 2

    def _normal_product(self, slopes: Floats) -> Floats:
        return self._features.rmatvec(self._weighted(self._centred(self._features.matvec(slopes))))

    def _errors(self, slopes: Floats, Y: Floats) -> tuple[Floats, Floats]:
        """Return the scores less the targets at the best intercepts, and the solutions as rows."""
        errors = self._features.matvec(slopes) - Y
        if not self._design.constant:
            return errors, slopes.T
        means = self._shares @ errors  # its own rounding error is taken off too
        return self._centred(errors - means), np.r_[slopes, -means[None] / self._design.constant].T

    def _solve(
        self, product: Product, inverse: Floats | None, rhs: Floats, reductions: Floats
    ) -> tuple[Floats, int]:
        reductions = np.fmin(np.fmax(reductions, DEEPEST_ROUND), GOAL_SHARE)
        found, n_steps, is_reached = solve_columns(
            product, inverse, rhs, reductions, self._steps_left
        )
        self._steps_left, self._is_stuck = self._steps_left - n_steps, not is_reached
        return found, n_steps * len(rhs)


class IterativeRidge(Iterative):
    """Every feature has an L2 term. The steps are taken among the rows, if they are the fewer."""

    def __init__(
        self, targets: TargetProblems, factors: Floats, target_gap: float, max_steps: int
    ) -> None:
        super().__init__(targets, target_gap, max_steps)
        self._factors, self._is_wide = factors[:, None], self._design.n_rows < self._size
        self._metric = (self._norms > 0) / self._factors
        self._is_plain = bool((factors == 1).all())

    def _rounds(self, outputs: Indices, Y: Floats) -> Iterator[Checks]:
        shifts, null = (
            self._targets.strengths[outputs, 1],
            self._half_squares(self._centred(Y.copy())),
        )
        slopes, duals = np.zeros((self._size, len(outputs))), np.zeros(Y.shape)
        errors, reductions = (
            -self._centred(Y.copy()),
            np.full(len(outputs), GOAL_SHARE * self._target_gap),
        )
        gradient = None if self._is_wide else self._gradient(errors, slopes, shifts)
        for _ in range(MAX_ROUNDS):
            if gradient is None:
                step, n_updates = self._dual_step(errors - duals, shifts, reductions)
                duals = duals + step
                slopes = self._features.rmatvec(self._weighted(duals)) * (self._metric / -shifts)
            else:
                step, n_updates = self._primal_step(gradient, shifts, reductions)
                slopes = slopes - step
            errors, solutions = self._errors(slopes, Y)
            if self._is_wide:
                gap = self._half_squares(errors - duals) + self._doubt(duals, shifts)
            else:
                gradient = self._gradient(errors, slopes, shifts)
                gap = self._metric[:, 0] @ np.square(gradient) / (2 * shifts)
                gap = (np.sqrt(gap) + np.sqrt(self._doubt(errors, shifts))) ** 2
            objective = (
                self._half_squares(errors) + shifts * (self._factors[:, 0] @ np.square(slopes)) / 2
            )
            checks = checks_of(
                outputs, solutions, objective, gap, null, self._target_gap, n_updates
            )
            yield checks
            if self._is_stuck or not (is_open := ~checks.is_done).any():
                return
            wanted = np.maximum(self._target_gap * checks.scale, checks.rounding)
            reductions = (GOAL_SHARE * wanted / gap)[is_open]
            outputs, shifts, null = outputs[is_open], shifts[is_open], null[is_open]
            Y, slopes, duals, errors = (
                each.compress(is_open, 1) for each in (Y, slopes, duals, errors)
            )
            gradient = None if gradient is None else gradient.compress(is_open, 1)

    def _gradient(self, errors: Floats, slopes: Floats, shifts: Floats) -> Floats:
        gradient = self._features.rmatvec(self._weighted(errors))
        return gradient * (self._norms > 0) + slopes * self._factors * shifts

    def _doubt(self, duals: Floats, shifts: Floats) -> Floats:
        """Return what the rounding error of the features' products with `duals` may be worth."""
        trace = float((self._metric * self._norms**2).sum())
        return GRADIENT_ROUNDING**2 * trace * self._half_squares(duals) / shifts

    def _primal_step(
        self, gradient: Floats, shifts: Floats, reductions: Floats
    ) -> tuple[Floats, int]:
        def product(slopes: Floats, columns: Indices) -> Floats:
            return self._normal_product(slopes) + slopes * self._factors * shifts[columns]

        diagonal = self._targets.squares[: self._size, None] + self._factors * shifts
        inverse = (self._norms > 0) / diagonal.mean(axis=1, keepdims=True)
        return self._solve(product, inverse, gradient, reductions)

    def _dual_step(self, miss: Floats, shifts: Floats, reductions: Floats) -> tuple[Floats, int]:
        """Solve (kernel / alpha + 1) step = miss, in rows times the roots of their weights."""
        is_unweighted, roots = self._targets.is_unweighted, np.sqrt(self._weights)

        def product(values: Floats, columns: Indices) -> Floats:
            slopes = self._features.rmatvec(self._weighted(self._centred(values / roots)))
            image = self._centred(
                self._features.matvec(slopes if self._is_plain else slopes * self._metric)
            )
            image *= 1 / shifts[columns] if is_unweighted else roots / shifts[columns]
            image += values
            return image

        step, n_updates = self._solve(product, None, miss * roots, reductions)
        return self._centred(step / roots), n_updates


class IterativeLeastSquares(Iterative):
    """Without a preconditioner the steps stay in the row space, where the shortest solution is.

    A dual point that no column correlates with, to rounding error, leaves only the loss's gap. That
    could pass over a direction in which the columns are nearly dependent. So one more column starts
    from random slopes with a target of zero, and must end where its scores are rounding error.
    """

    def __init__(self, targets: TargetProblems, target_gap: float, max_steps: int) -> None:
        super().__init__(targets, target_gap, max_steps)
        self._gram = sparse_gram(self._design, targets.weights)
        self._means = self._features.rmatvec(self._shares[:, None])

    def _product(self, slopes: Floats, columns: Indices) -> Floats:
        if self._gram is None:
            return self._normal_product(slopes)
        image = np.array([self._gram @ column for column in slopes.T]).T
        image -= (self._targets.total_weight * (slopes.T @ self._means) * self._means.T).T
        return image

    def _rounds(self, outputs: Indices, Y: Floats) -> Iterator[Checks]:
        Y = np.c_[Y, np.zeros(len(Y))]
        slopes, null = (
            np.zeros((self._size, Y.shape[1])),
            self._half_squares(self._centred(Y.copy())),
        )
        normals = np.random.default_rng(0).standard_normal((self._size, 1))
        np.divide(normals, self._norms, out=slopes[:, -1:], where=self._norms > 0)
        duals = self._errors(slopes, Y)[0]
        gradient, reductions = self._correlations(duals), np.full(Y.shape[1], DEEPEST_ROUND)
        for _ in range(MAX_ROUNDS):
            rhs = gradient if self._gram is None else np.asfortranarray(gradient)
            step, n_updates = self._solve(self._product, None, rhs, reductions)
            slopes -= step
            errors, solutions = self._errors(slopes, Y)
            duals = self._centred(duals - self._centred(self._features.matvec(step)))
            duals[:, -1] = errors[:, -1]
            gradient = self._correlations(duals)
            noise = GRADIENT_ROUNDING * np.sqrt(2 * self._half_squares(duals))
            relative = np.divide(gradient, np.where(self._norms > 0, self._norms, 1.0), order="F")
            excess = np.abs(relative).max(axis=0) / noise
            is_resolved = self._is_resolved(slopes[:, -1:], errors[:, -1:])
            gap = np.where(is_resolved & (excess <= 1), self._half_squares(errors - duals), np.inf)
            objective = self._half_squares(errors)[:-1]
            checks = checks_of(
                outputs, solutions[:-1], objective, gap[:-1], null[:-1], self._target_gap, n_updates
            )
            is_last = self._is_stuck or bool(checks.is_done.all())
            yield checks._replace(is_done=checks.is_done & is_last)
            if is_last:
                return
            reductions = np.fmax(GOAL_SHARE / excess**2, LATER_ROUND)
            gradient *= np.r_[excess[:-1] > 1, not is_resolved]

    def _correlations(self, duals: Floats) -> Floats:
        return self._features.rmatvec(self._weighted(duals)) * (self._norms > 0)

    def _is_resolved(self, probe: Floats, scores: Floats) -> bool:
        length = float(np.linalg.norm(self._norms * probe))
        if length <= VANISHED:
            return True
        if not np.sqrt(2 * self._half_squares(scores)[0]) <= DATA_ROUNDING * length:
            return False
        whole = np.ascontiguousarray(self._errors(probe, np.zeros_like(scores))[1].T)
        lengths, offsets = np.sqrt(self._targets.squares), np.append(self._design.shift, 0.0)
        return cancels_in_every_row(self._design, whole, lengths, offsets[: len(whole)])
