"""The normal equations of float32 data in single precision, certified in double.

No bound on the rounding errors would be small enough, so they are measured. For a Cholesky factor L
of the rough Hessian and normal vectors z, the directions s = inverse(L).T @ z go through X and Y in
double precision. They show whether L is within a factor of two of the true Hessian, and the mean of
(s @ g)**2 estimates the energy of each true gradient g. Freivalds, "Probabilistic Machines Can Use
Less Running Time", checks a product in this way.
"""

from collections.abc import Iterator

import numpy as np

from sklearn_cd._linalg.shifted import CholeskySystems
from sklearn_cd._linalg.triangular import substitute
from sklearn_cd._matrix.dense import DenseDesign
from sklearn_cd._matrix.products import matmul
from sklearn_cd._problems.linear.targets import FEW_TARGETS, TargetProblems
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._solvers.base import Settings
from sklearn_cd._solvers.outputs.base import Checks, checks_of, in_batches, row_dots
from sklearn_cd._solvers.outputs.normal_equations import NormalEquations
from sklearn_cd._solvers.outputs.reduction import Reduction, Sides
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices

#: A mean of this many squares is under its expectation over the margin less than once in 1e11.
N_PROBES, MARGIN = 16, 64
#: The relative error that is aimed for, about what rounding the model to float32 may cost.
SINGLE_AIM = 1e-7
#: The error of a sum in single precision, which grows as a random walk beyond this many rows.
SUM_ROUNDING, SUM_ROWS = 4 * float(np.finfo(np.float32).eps), 4096


class SinglePrecision(NormalEquations):
    """All targets have one strength, and Y is contiguous."""

    def __init__(self, targets: TargetProblems, factors: Floats, settings: Settings) -> None:
        super().__init__(targets, factors, max(settings.target_gap, SINGLE_AIM))
        self._tol, shift = settings.tol, float(self._shifts[0])
        self._reduction = reduction = Reduction(targets, rough=True)
        self._systems = CholeskySystems(reduction.gram, factors, reduction.norms, np.float32)
        factor = self._systems.factor(shift)
        self._is_sound = factor.is_definite and bool(factor.metric.max() < np.inf)
        if self._is_sound:
            self._probe(factor.lower, shift * factors, settings.rng)

    def _probe(self, lower: Floats, l2: Floats, rng: np.random.Generator) -> None:
        targets, design, size = self._targets, self._targets.design, len(l2)
        normals = rng.standard_normal((N_PROBES, size)) * (self._reduction.norms > 0)
        probes = np.zeros((design.n_columns, N_PROBES))
        probes[:size] = substitute(lower, normals, forward=False).T
        scores = design.matvec(probes)
        if design.constant:
            scores -= targets.weights @ scores / targets.total_weight
        scores *= targets.weights[:, None]
        self._scores = scores
        self._images = design.rmatvec(scores)[:size] + l2[:, None] * probes[:size]
        misses = substitute(lower, self._images.T, backward=False) - normals
        self._is_sound = bool(MARGIN * np.square(misses).sum() / N_PROBES <= 0.25)

    @cached_property
    def _target_sums(self) -> tuple[Floats, Floats, Floats]:
        """Each target's products with the probes' scores, its sum, and its sum of squares."""
        targets = self._targets
        Y = DenseDesign(targets.Y, targets.offsets, 0.0)
        return Y.rmatvec(self._scores), *Y.moments(targets.weights)

    @cached_property
    def _column_sums(self) -> Floats:
        return self._targets.design.moments(self._targets.weights)[0]

    def batches(self, outputs: Indices) -> list[Indices]:
        return super().batches(outputs) if self._is_sound else []

    def steps(self, outputs: Indices, starts: Floats | None) -> Iterator[Checks]:
        record("normal-equations", "single-precision")
        sides = self._reduction.sides(outputs)
        slopes = self._systems.solve(sides.rhs, self._shifts[outputs])
        if len(self._targets) <= FEW_TARGETS:  # their residuals cost less than the probes did
            solutions = self._reduction.solutions(slopes.astype(np.float64), sides)
            yield from self._refined(outputs, solutions, self._nulls(outputs))
            return
        yield (checks := self._probed_checks(outputs, slopes, sides))
        open_rows = np.flatnonzero(~checks.is_done)
        for rows in in_batches(open_rows, self._targets.design.n_rows):
            yield from self._refined(
                outputs[rows], checks.solutions[rows], self._nulls(outputs[rows])
            )

    def _nulls(self, outputs: Indices) -> Floats:
        targets, (_, sums, squares) = self._targets, self._target_sums
        centring = sums[outputs] ** 2 / targets.total_weight if targets.design.constant else 0.0
        return (squares[outputs] - centring) / 2

    def _probed_checks(self, outputs: Indices, slopes: Floats, sides: Sides) -> Checks:
        """The objectives are right to single precision only, and the gaps include that."""
        design, size, (probed, sums, _) = self._targets.design, slopes.shape[1], self._target_sums
        solutions = np.zeros((len(outputs), design.n_columns))
        solutions[:, :size] = slopes
        if design.constant:
            solutions[:, -1] = (sums[outputs] - solutions @ self._column_sums) / self._column_sums[
                -1
            ]
        misses = matmul(solutions[:, :size], self._images) - probed[outputs]
        excess = row_dots(misses, misses) / (2 * N_PROBES)
        null = self._nulls(outputs)
        objective = null - np.einsum("kj,kj->k", slopes, sides.rhs, dtype=np.float64) / 2
        rounding = SUM_ROUNDING * (1 + design.n_rows / SUM_ROWS) ** 0.5
        gap = 2 * MARGIN * excess + self._reduction.value_error(slopes, sides, rounding) / 2
        checks = checks_of(outputs, solutions, objective, gap, null, self._tol, design.n_columns)
        is_near = (excess <= self._target_gap * objective) & (gap <= objective)
        return checks._replace(is_done=checks.is_done & is_near)
