"""Square roots of Gram matrices, found by QR so that the condition number is not squared."""

import numpy as np
from scipy.linalg import solve_triangular

from sklearn_cd._kernels.compensated import dense_lines
from sklearn_cd._linalg.factorisations import pivoted_qr
from sklearn_cd._matrix.design import Design
from sklearn_cd._runtime.threads import interruptible
from sklearn_cd._typing import Floats

#: Of columns of length 1, a part this short is within a factorisation's rounding error.
LEAST_PIVOT = 1e-14
PANEL_ROWS = 2048


def gram_root(design: Design, weights: Floats) -> Floats:
    """Return a triangular R such that R.T @ R = A.T @ diag(weights) @ A, a panel at a time."""
    root, rows = np.zeros((1, design.n_columns)), np.flatnonzero(weights > 0)
    for start in range(0, len(rows), PANEL_ROWS):
        chosen = rows[start : start + PANEL_ROWS]
        panel = dense_lines(design.rows, chosen) * np.sqrt(weights[chosen])[:, None]
        root = stacked_root(root, panel)
    return root


def stacked_root(*roots: Floats) -> Floats:
    """Return a root of the sum of the matrices that have these roots."""
    stack = np.vstack(roots)
    return np.asarray(interruptible(stack.size * min(stack.shape), np.linalg.qr, stack, "r"))


class PivotedRoot:
    """B.T @ B, as the pivoted QR factorisation of B with its columns at length 1.

    Columns whose pivots are rounding error are `dropped`, and solutions are zero on them.
    """

    def __init__(self, root: Floats) -> None:
        lengths = np.sqrt(np.einsum("ij,ij->j", root, root))
        self.lengths = np.where(lengths > 0, lengths, 1.0)[:, None]
        basis, upper, order = pivoted_qr(root / self.lengths.T)
        rank = np.count_nonzero(np.abs(upper.diagonal()) > LEAST_PIVOT)
        self.kept, self.dropped = order[:rank], order[rank:]
        self.basis = basis[:, :rank]
        self._upper, self._overlap = upper[:rank, :rank], upper[:rank, rank:]

    def whiten(self, rhs: Floats) -> Floats:
        """Return c such that B @ solve(rhs) = basis @ c."""
        return self._substitute((rhs / self.lengths)[self.kept], "T")

    def solve(self, rhs: Floats) -> Floats:
        solution = np.zeros_like(rhs)
        solution[self.kept] = self._substitute(self.whiten(rhs), "N")
        return solution / self.lengths

    def null_space(self) -> Floats:
        """Return, for each dropped column, the combination with the kept ones that vanishes."""
        null = np.zeros((len(self.lengths), len(self.dropped)))
        null[self.kept] = -self._substitute(self._overlap, "N")
        null[self.dropped] = np.eye(len(self.dropped))
        return null / self.lengths

    def _substitute(self, rhs: Floats, trans: str) -> Floats:
        return solve_triangular(self._upper, rhs, trans, check_finite=False) if rhs.size else rhs
