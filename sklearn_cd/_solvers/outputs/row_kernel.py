"""Ridge regression on wide data, by one factorisation of the Gram matrix of the rows.

With the rows times the roots of their weights, and centred if there is an intercept, the dual
variables v solve (kernel + alpha) v = y, and the slopes are A.T @ v over the penalty's factors. At
the dual point -alpha v the penalty's Fenchel-Young gap is rounding error, and the loss's is half
the square of that system's residual.
"""

from collections.abc import Iterator

import numpy as np

from sklearn_cd._linalg.shifted import ShiftedSystems, shifted_systems
from sklearn_cd._matrix.products import matmul
from sklearn_cd._problems.linear.certificate import GRADIENT_ROUNDING
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._solvers.outputs.base import Checks, SharedMethod, checks_of, in_batches, row_dots
from sklearn_cd._solvers.outputs.normal_equations import MAX_REFINEMENTS
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices


class RowKernel(SharedMethod):
    """The factors must be positive."""

    def __init__(self, targets: TargetProblems, factors: Floats, target_gap: float) -> None:
        record("row-kernel")
        design, size = targets.design, len(factors)
        self._targets, self._factors, self._target_gap = targets, factors, target_gap
        self._shifts, self._roots = targets.strengths[:, 1], np.sqrt(targets.weights)
        self._metric = np.zeros(design.n_columns)
        self._metric[:size] = (targets.squares[:size] > 0) / factors
        #: The rounding errors of the kernel and of the slopes are proportional to this.
        self._trace = float(self._metric @ targets[0].norms ** 2)
        #: The direction that an intercept takes out, at unit length, or zeros.
        self._ones = self._roots * (bool(design.constant) / np.sqrt(targets.total_weight))
        self._kernel = design.row_gram(self._metric)
        self._systems = self._centre_and_factorise(self._kernel)

    def _centre_and_factorise(self, kernel: Floats) -> ShiftedSystems:
        """The direction that is taken out gets an ordinary eigenvalue in place of zero."""
        kernel *= self._roots
        kernel *= self._roots[:, None]
        norms, ones = np.sqrt(kernel.diagonal()), self._ones
        if ones.any():
            image = kernel @ ones
            image -= (image @ ones + kernel.diagonal().mean()) / 2 * ones
            kernel -= np.multiply.outer(image, ones)
            kernel -= np.multiply.outer(ones, image)
        return shifted_systems(kernel, np.ones(len(kernel)), norms, self._shifts)

    def batches(self, outputs: Indices) -> list[Indices]:
        return in_batches(self._targets.by_strength(outputs), len(self._factors) // 2 + 1)

    def steps(self, outputs: Indices, starts: Floats | None) -> Iterator[Checks]:
        rhs, shifts = self._targets.values(outputs).T * self._roots, self._shifts[outputs]
        centred = self._centred(rhs)
        null = row_dots(centred, centred) / 2
        duals, solutions = self._step(rhs, shifts)
        errors = matmul(duals, self._kernel) - centred
        noise = 2 * GRADIENT_ROUNDING * self._trace * np.sqrt(row_dots(duals, duals))
        checks = self._checks(outputs, solutions, duals, errors, null, noise)
        for _ in range(MAX_REFINEMENTS):
            yield checks
            if not (is_open := ~checks.is_done).any():
                return
            record("refinement")
            outputs, null, shifts = outputs[is_open], null[is_open], shifts[is_open]
            duals, solutions = duals[is_open], solutions[is_open]
            more = self._step(-self._errors(outputs, solutions) - shifts[:, None] * duals, shifts)
            duals, solutions = duals + more[0], solutions + more[1]
            checks = self._checks(outputs, solutions, duals, self._errors(outputs, solutions), null)
        yield checks

    def _centred(self, rows: Floats) -> Floats:
        return rows - np.multiply.outer(rows @ self._ones, self._ones)

    def _errors(self, outputs: Indices, solutions: Floats) -> Floats:
        return self._targets.errors(outputs, solutions).T * self._roots

    def _step(self, rhs: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        """Return the dual variables and the coefficients that fit these right-hand sides."""
        targets, design = self._targets, self._targets.design
        duals = self._centred(self._systems.solve(self._centred(rhs), shifts))
        columns = np.ascontiguousarray(np.r_[duals * self._roots, targets.weights[None]].T)
        products = design.rmatvec(columns).T
        solutions, sums = np.multiply(products[:-1], self._metric, order="C"), products[-1]
        if design.constant:
            solutions[:, -1] = (rhs @ self._roots - solutions @ sums) / sums[-1]
        return duals, solutions

    def _checks(
        self,
        outputs: Indices,
        solutions: Floats,
        duals: Floats,
        errors: Floats,
        null: Floats,
        noise: Floats | float = 0.0,
    ) -> Checks:
        """`noise` bounds the length of what rounding has added to each row of `errors`."""
        shifts, slopes = self._shifts[outputs], solutions[:, : len(self._factors)]
        squares, miss = row_dots(errors, errors), errors + shifts[:, None] * duals
        objective = (squares + shifts * (np.square(slopes) @ self._factors)) / 2
        gap = (np.sqrt(row_dots(miss, miss)) + noise) ** 2 / 2
        gap += shifts * GRADIENT_ROUNDING**2 * self._trace * row_dots(duals, duals) / 2
        error = noise * (np.sqrt(squares) + noise / 2)
        size = duals.shape[1]
        return checks_of(outputs, solutions, objective, gap, null, self._target_gap, size, error)
