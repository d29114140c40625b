"""A preconditioner for sparse walks: Gauss-Seidel sweeps around a solve on merged nodes."""

import numpy as np

from sklearn_cd._linalg.graph.aggregation import aggregate, gather, merge
from sklearn_cd._linalg.graph.elimination import TINY
from sklearn_cd._matrix.graph.adjacency import divide
from sklearn_cd._matrix.graph.transitions import TransitionMatrix
from sklearn_cd._typing import Floats

#: A correction that is constant on each group falls short of the error, by about this factor.
OVERCORRECTION = 1.3
#: Merging goes on while it leaves at most this share of the nodes.
SLOWEST_COARSENING = 0.8


class Cycle:
    """Without `coarsen`, this is the symmetric Gauss-Seidel preconditioner."""

    def __init__(self, walk: TransitionMatrix, coarsen: bool) -> None:
        self.lower, self.upper = walk.triangles
        self.coarse: Cycle | None = None
        if coarsen and walk.leaks is not None and walk.rows.n_entries:
            self._coarsen(walk, walk.leaks)

    def _coarsen(self, walk: TransitionMatrix, leaks: Floats) -> None:
        groups, self.n_groups = aggregate(walk.rows, walk.degrees)
        if self.n_groups > SLOWEST_COARSENING * walk.size:
            return
        rows, totals = merge(walk.rows, walk.degrees, groups, self.n_groups)
        lost = np.bincount(groups, walk.degrees * leaks)
        degrees = np.maximum(totals + lost, TINY)
        divide(rows, degrees)
        self.groups, self.shares = groups.astype(np.intp), walk.degrees / degrees[groups]
        self.coarse = Cycle(
            TransitionMatrix(rows, degrees, walk.is_symmetric, lost / degrees), coarsen=True
        )

    def solve(self, rhs: Floats) -> tuple[Floats, Floats]:
        """Return an approximate solution x, and (I - U) x, where U is the upper triangle of P."""
        half = rhs.copy()
        self.lower.add(half, half)
        x = np.zeros(rhs.shape)
        if self.coarse is not None:
            residual = self.upper.add(half, x)
            merged = self.coarse.solve(gather(residual, self.shares, self.groups, self.n_groups))[0]
            correction = merged.take(self.groups, axis=0, out=x, mode="clip")
            # The second sweep needs rhs + L @ (half + correction), and rhs + L @ half is half.
            self.lower.add(correction, half, OVERCORRECTION)
        x[:] = half
        return self.upper.add(x, x), half

    def __call__(self, rhs: Floats) -> tuple[Floats, Floats]:
        """Return an approximate solution x, and (I - P) x at half the cost of a product."""
        x, half = self.solve(rhs)
        return x, self.lower.add(x, half, -1)
