"""Ridge regression and least squares by one Gram matrix and one factorisation for all targets.

The dual point is the residual after one more Newton step. For a gradient g and Hessian H, the two
Fenchel-Young gaps there add up to g @ inverse(H) @ g / 2. That is first bounded from the products
that gave the solution, with their rounding errors. A target for which they are too large, such as
one that is fitted exactly, is refined and certified on its residuals.
"""

from collections.abc import Iterator

import numpy as np

from sklearn_cd._linalg.shifted import ShiftedSystems, SingularSystem, shifted_systems
from sklearn_cd._matrix.products import matmul
from sklearn_cd._problems.linear.certificate import GRADIENT_ROUNDING
from sklearn_cd._problems.linear.conditioning import Conditioning, dependence
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._solvers.outputs.base import Checks, SharedMethod, checks_of, in_batches, row_dots
from sklearn_cd._solvers.outputs.reduction import Reduction
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices

MAX_REFINEMENTS = 4
#: A target counts as this many entries at least, so that a panel of a batch stays in the cache.
LEAST_LENGTH = 1024


class NormalEquations(SharedMethod):
    def __init__(self, targets: TargetProblems, factors: Floats, target_gap: float) -> None:
        self._targets, self._factors, self._target_gap = targets, factors, target_gap
        self._shifts = targets.strengths[:, 1]

    def batches(self, outputs: Indices) -> list[Indices]:
        """Targets of one strength stand together, so that one factor is kept at a time."""
        return in_batches(self._targets.by_strength(outputs), max(len(self._factors), LEAST_LENGTH))

    @cached_property
    def _reduction(self) -> Reduction:
        return Reduction(self._targets)

    @cached_property
    def _systems(self) -> ShiftedSystems:
        gram, norms = self._reduction.gram, self._reduction.norms
        systems = shifted_systems(gram, self._factors, norms, self._shifts)
        if self._shifts.any() or systems.energy_bound(norms[None], self._shifts[:1]) < np.inf:
            return systems
        design = self._targets.design
        columns = np.flatnonzero(self._targets.squares)
        independent, conditioning = dependence(self._targets[0], columns)
        if conditioning is not Conditioning.GOOD or len(independent) == len(columns):
            return systems
        record("shortest-solution")
        return SingularSystem(gram, norms, len(independent) - bool(design.constant))

    def steps(self, outputs: Indices, starts: Floats | None) -> Iterator[Checks]:
        record("normal-equations")
        reduction, systems, shifts = self._reduction, self._systems, self._shifts[outputs]
        sides = reduction.sides(outputs)
        slopes = systems.solve(sides.rhs, shifts)
        pull = slopes * self._factors * shifts[:, None]
        gradient = matmul(slopes, reduction.gram) - sides.rhs
        loss, error = reduction.loss(slopes, gradient, sides)
        sizes = np.abs(gradient + pull)
        sizes += np.multiply.outer(reduction.noise(slopes, sides), reduction.norms)
        gap = systems.energy_bound(sizes, shifts) / 2
        objective, solutions = loss + row_dots(slopes, pull) / 2, reduction.solutions(slopes, sides)
        size = solutions.shape[1]
        checks = checks_of(
            outputs, solutions, objective, gap, sides.null, self._target_gap, size, error
        )
        yield checks
        open_rows = np.flatnonzero(~checks.is_done & (gap < np.inf))
        for rows in in_batches(open_rows, self._targets.design.n_rows):
            yield from self._refined(outputs[rows], solutions[rows], sides.null[rows])

    def _refined(self, outputs: Indices, solutions: Floats, null: Floats) -> Iterator[Checks]:
        record("refinement")
        for _ in range(MAX_REFINEMENTS):
            objective, gap, step = self._newton_step(outputs, solutions)
            size = solutions.shape[1]
            checks = checks_of(outputs, solutions, objective, gap, null, self._target_gap, size)
            yield checks
            if not (is_open := ~checks.is_done).any():
                return
            outputs, solutions, null = outputs[is_open], (solutions - step)[is_open], null[is_open]

    def _newton_step(self, outputs: Indices, solutions: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the objectives, the gaps and the steps to take off, from the residuals."""
        targets, shifts, size = self._targets, self._shifts[outputs], len(self._factors)
        design, means, norms = targets.design, self._reduction.means, self._reduction.norms
        errors = targets.errors(outputs, solutions)
        weighted = errors if targets.is_unweighted else errors * targets.weights[:, None]
        squares = np.einsum("ik,ik->k", errors, weighted)
        gradient = design.rmatvec(weighted).T
        pull = solutions[:, :size] * self._factors * shifts[:, None]
        sums = gradient[:, size:].sum(axis=1) / (design.constant or 1.0)
        reduced = gradient[:, :size] + pull - np.multiply.outer(sums, means)
        step = self._systems.solve(reduced, shifts)
        # The factor's own error may hide up to half of the energy.
        energy = 2 * np.abs(row_dots(reduced, step)) + sums**2 / targets.total_weight
        doubt = GRADIENT_ROUNDING**2 * squares * self._systems.energy_bound(norms[None], shifts)
        if design.constant:
            step = np.c_[step, (sums / targets.total_weight - step @ means) / design.constant]
        objective = (squares + row_dots(solutions[:, :size], pull)) / 2
        return objective, (np.sqrt(energy) + np.sqrt(doubt)) ** 2 / 2, step
