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
from sklearn_cd._runtime.caching import cached_property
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
        yield checks
        for n_steps in range(MAX_REFINEMENTS):
            if not (is_open := ~checks.is_done).any():
                return
            record("refinement")
            outputs, null, shifts = outputs[is_open], null[is_open], shifts[is_open]
            duals, solutions, errors = duals[is_open], solutions[is_open], errors[is_open]
            if n_steps:  # the first solutions are often right, and only their bound too loose
                more = self._step(-errors - shifts[:, None] * duals, shifts)
                duals, solutions = duals + more[0], solutions + more[1]
            errors = self._errors(outputs, solutions)
            yield (checks := self._checks(outputs, solutions, duals, errors, null))

    def _centred(self, rows: Floats) -> Floats:
        return rows - np.multiply.outer(rows @ self._ones, self._ones)

    def _errors(self, outputs: Indices, solutions: Floats) -> Floats:
        return self._targets.errors(outputs, solutions).T * self._roots

    def _step(self, rhs: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        """Return the dual variables and the coefficients that fit these right-hand sides."""
        duals = self._centred(self._systems.solve(self._centred(rhs), shifts))
        if self._basis is not None:
            solutions = matmul(duals, self._basis)
        else:
            columns = np.ascontiguousarray((duals * self._roots).T)
            solutions = self._coefficients(self._targets.design.rmatvec(columns).T)
        if self._targets.design.constant:
            solutions[:, -1] += rhs @ self._roots / self._sums[-1]
        return duals, solutions

    def _coefficients(self, products: Floats) -> Floats:
        """Turn rows of products with A into slopes, and the intercepts that centre their scores."""
        solutions = np.multiply(products, self._metric, order="C")
        if self._targets.design.constant:
            solutions[:, -1] = -(solutions @ self._sums) / self._sums[-1]
        return solutions

    @cached_property
    def _sums(self) -> Floats:
        return self._targets.design.rmatvec(self._targets.weights[:, None])[:, 0]

    @cached_property
    def _basis(self) -> Floats | None:
        """The coefficients of each dual variable, where they take no more memory than the model."""
        design = self._targets.design
        if design.is_sparse or len(self._targets) < design.n_rows:
            return None
        rows = np.zeros((design.n_rows, design.n_columns))
        np.multiply(design.rows.values, self._roots[:, None], out=rows[:, : design.n_features])
        return self._coefficients(rows)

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
        objective = (squares + shifts * np.einsum("kj,kj,j->k", slopes, slopes, self._factors)) / 2
        gap = (np.sqrt(row_dots(miss, miss)) + noise) ** 2 / 2
        gap += shifts * GRADIENT_ROUNDING**2 * self._trace * row_dots(duals, duals) / 2
        error = noise * (np.sqrt(squares) + noise / 2)
        size = duals.shape[1]
        return checks_of(outputs, solutions, objective, gap, null, self._target_gap, size, error)
