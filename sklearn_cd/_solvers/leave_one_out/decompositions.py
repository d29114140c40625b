"""The decompositions behind a `Smoother`: of the columns of tall data, or the rows of wide data.

Each starts from a Gram matrix, and turns to QR if that has lost too many digits.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import orth

from sklearn_cd._kernels.compensated import dense_lines
from sklearn_cd._linalg.factorisations import cholesky, eigh
from sklearn_cd._linalg.roots import PANEL_ROWS, PivotedRoot, gram_root, stacked_root
from sklearn_cd._linalg.triangular import substitute
from sklearn_cd._matrix.cross import panel_product
from sklearn_cd._matrix.products import EPS, matmul
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._runtime.memory import require_memory
from sklearn_cd._runtime.threads import interruptible
from sklearn_cd._solvers.leave_one_out.smoother import Smoother
from sklearn_cd._solvers.outputs.base import in_batches
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices

#: The largest condition number that leaves a decomposition about seven digits.
MAX_CONDITION = 1e-7 / EPS
#: A decomposition holds about this many square matrices at once.
N_SQUARES = 6


def smoothers(
    targets: TargetProblems, factors: Floats, alphas: Floats, by_qr: bool
) -> Iterator[Smoother]:
    """Yield smoothers that cover these positive strengths between them. One is the rule.

    `factors` are the features' penalty weights, which may be 0 or inf.
    """
    record("leave-one-out")
    design = targets.design
    factors = np.append(factors, 0.0)[: design.n_columns]
    columns = np.flatnonzero((targets.squares > 0) & (factors < np.inf))
    require_memory(
        N_SQUARES * min(len(columns), design.n_rows) ** 2,
        "Leave-one-out cross-validation",
        "Give cv a number of folds.",
    )
    side = _Primal if len(columns) < design.n_rows else _Dual
    return side(targets, columns, factors[columns], by_qr).smoothers(alphas)


class _Side:
    def __init__(
        self, targets: TargetProblems, columns: Indices, factors: Floats, by_qr: bool
    ) -> None:
        self._targets, self._columns, self._factors, self._by_qr = targets, columns, factors, by_qr
        self._design, self._roots = targets.design.take_columns(columns), np.sqrt(targets.weights)


class _Primal(_Side):
    """Finds coefficients in which the Hessian is the identity, and the penalty diagonal.

    Whitening comes first, so the units of the columns cost no digits. The Hessian is that of the
    weakest strength, and serves the others for as long as they leave it well conditioned.
    """

    def smoothers(self, alphas: Floats) -> Iterator[Smoother]:
        left = np.argsort(alphas, kind="stable")
        while len(left):
            weakest = alphas[left[0]]
            coef = self._whitening(weakest)
            values, is_whole = np.zeros(coef.shape[1]), coef.shape[1] == len(coef)
            reach = weakest
            if alphas.max() > weakest:
                penalised = coef * np.sqrt(self._factors)[:, None]
                values, vectors = eigh(matmul(penalised.T, penalised).T)
                coef, values = matmul(coef, vectors), np.maximum(values, 0)
                # Columns that were dropped as dependent would count under a far stronger penalty.
                with np.errstate(divide="ignore", over="ignore"):
                    reach += MAX_CONDITION * (1 / values.max(initial=0) if is_whole else weakest)
            places, left = left[alphas[left] <= reach], left[alphas[left] > reach]
            filters = -1 / (1 + np.multiply.outer(alphas[places] - weakest, values))
            yield self._smoother(places, coef, filters)

    def _smoother(self, places: Indices, coef: Floats, filters: Floats) -> Smoother:
        def basis(rows: slice) -> Floats:
            scores = panel_product(self._design, rows, coef)
            scores *= self._roots[rows, None]
            return scores

        projections = matmul(coef.T, self._correlations)
        return Smoother(self._targets, places, basis, filters, True, projections)

    def _whitening(self, alpha: float) -> Floats:
        """Return T such that T.T @ hessian @ T is the identity."""
        if not len(self._columns):
            return np.empty((0, 0))
        identity = np.eye(len(self._columns))
        if not self._by_qr:
            lower = np.array(self._gram + identity * (alpha * self._factors), order="F")
            if cholesky(lower):
                coef = np.ascontiguousarray(substitute(lower, identity, forward=False).T)
                norms = self._targets[0].norms[self._columns]
                if np.square(coef * norms[:, None]).sum() <= MAX_CONDITION:
                    return coef
        record("leave-one-out-qr")
        root = np.vstack([self._root, identity * np.sqrt(alpha * self._factors)])
        return np.ascontiguousarray(PivotedRoot(root).whiten(identity).T)

    @cached_property
    def _gram(self) -> Floats:
        """The final fit uses the Gram matrix of all the columns too, unless most are empty."""
        if 2 * len(self._columns) < self._targets.design.n_columns:
            return self._design.gram(self._targets.weights)
        return self._targets.gram()[np.ix_(self._columns, self._columns)]

    @cached_property
    def _root(self) -> Floats:
        return gram_root(self._design, self._targets.weights)

    @cached_property
    def _correlations(self) -> Floats:
        targets, design = self._targets, self._targets.design
        outputs = np.arange(len(targets), dtype=np.intp)
        length = max(design.n_rows, design.n_columns)
        parts = in_batches(outputs, length) if design.is_sparse else [outputs]
        return np.hstack(
            [
                np.c_[found.with_features, design.constant * found.sums].T[self._columns]
                for found in map(targets.correlations, parts)
            ]
        )


class _Dual(_Side):
    """Diagonalises the kernel of the rows, away from the span of the unpenalised columns."""

    def smoothers(self, alphas: Floats) -> Iterator[Smoother]:
        places, targets = np.argsort(alphas, kind="stable"), self._targets
        values, vectors = self._spectrum(alphas.min())
        filters = alphas[places, None] / (values + alphas[places, None])
        Y = targets.values(np.arange(len(targets), dtype=np.intp)) * self._roots[:, None]
        yield Smoother(targets, places, vectors.__getitem__, filters, False, matmul(vectors.T, Y))

    def _spectrum(self, alpha: float) -> tuple[Floats, Floats]:
        metric = 1 / np.where(self._factors > 0, self._factors, np.inf)
        if not self._by_qr:
            kernel = self._design.row_gram(metric)
            kernel *= self._roots
            kernel *= self._roots[:, None]
            size = kernel.diagonal().max()
            values, vectors = self._from_kernel(kernel, size or 1.0)
            if values.max(initial=size) <= MAX_CONDITION * (values.min(initial=size) + alpha):
                return np.maximum(values, 0), vectors
        record("leave-one-out-qr")
        return self._from_root(metric)

    def _from_kernel(self, kernel: Floats, size: float) -> tuple[Floats, Floats]:
        """The unpenalised directions get the eigenvalue -size, which sets them apart."""
        free, count = self._free, self._free.shape[1]
        image = matmul(kernel, free)
        image -= free @ (free.T @ image - size * np.eye(count)) / 2
        kernel -= matmul(np.c_[image, free], np.c_[free, image].T)
        values, vectors = eigh(np.asfortranarray(kernel.T))
        return values[count:], vectors[:, count:]

    def _from_root(self, metric: Floats) -> tuple[Floats, Floats]:
        n_rows = self._design.n_rows
        root = np.zeros((n_rows, n_rows))
        # Householder's method keeps the digits of short rows if the long ones come first.
        order = np.argsort(-metric * self._targets.squares[self._columns])
        for start in range(0, len(order), PANEL_ROWS):
            chosen = order[start : start + PANEL_ROWS]
            panel = dense_lines(self._design.columns, chosen) * np.sqrt(metric[chosen])[:, None]
            root = stacked_root(panel * self._roots, root)
        rest = np.linalg.qr(self._free, "complete")[0][:, self._free.shape[1] :]
        _, lengths, turn = interruptible(20 * n_rows**3, np.linalg.svd, matmul(root, rest), False)
        return lengths**2, matmul(rest, turn.T)

    @cached_property
    def _free(self) -> Floats:
        """An orthonormal basis of the unpenalised columns."""
        columns = np.flatnonzero(self._factors == 0)
        if not len(columns):
            return np.empty((self._design.n_rows, 0))
        scales = np.diag(self._targets.squares[self._columns[columns]] ** -0.5)
        return orth(self._design.take_columns(columns).matvec(scales) * self._roots[:, None])
