"""The matrix I - P, where P >= 0 holds the steps of a walk that ends sooner or later."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from sklearn_cd._kernels import compressed
from sklearn_cd._kernels.lines import Lines
from sklearn_cd._matrix.graph.edges import Edges, triangles
from sklearn_cd._matrix.products import EPS, matmul
from sklearn_cd._matrix.sparse import stored_lines
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._runtime.memory import require_memory
from sklearn_cd._typing import Floats

USE_KNN = "Use kernel='knn', or a sparse precomputed graph."
#: Pruning reads this many rows at once, and gives up if they keep over this share of their entries.
PRUNING_ROWS, SPARSE_SHARE = 64, 0.1


def rows_of(weights: Any) -> Lines:
    """Return the float64 rows of an array or of a sound sparse matrix."""
    if sparse.issparse(weights):
        return stored_lines(weights.tocsr().astype(np.float64, copy=False))
    return Lines(np.require(weights, np.float64, ["C", "A"]), len(weights))


def scattered(count: int) -> Floats:
    """Return distinct numbers in (0, 1), far from their neighbours: a stand-in for random ones."""
    return np.mod(np.arange(1, count + 1) * ((5**0.5 - 1) / 2), 1.0, dtype=np.float64)


def transposed(rows: Lines) -> Lines:
    if rows.is_sparse:
        return compressed.transpose(rows)
    require_memory(3 * rows.n_entries, "A dense directed graph", USE_KNN)
    return Lines(rows.values.T, rows.n_lines)


@dataclass(frozen=True, eq=False)
class TransitionMatrix:
    #: P, which has an empty diagonal.
    rows: Lines
    #: degrees[i] * P[i, j] is the weight of an edge.
    degrees: Floats
    #: Whether those weights are symmetric.
    is_symmetric: bool
    #: 1 - P.sum(axis=1), found without subtracting; None if `damping` is what ends the walk.
    leaks: Floats | None = None
    #: A bound on the spectral radius of P.
    damping: float = 1.0

    @property
    def size(self) -> int:
        return self.rows.n_lines

    @cached_property
    def columns(self) -> Lines:
        return transposed(self.rows)

    @cached_property
    def triangles(self) -> tuple[Edges, Edges]:
        return triangles(self.rows)

    @cached_property
    def noise(self) -> float:
        """A bound on the rounding error of a residual, relative to the size of its row of x."""
        rows = self.rows
        return EPS * (4 + ((rows.ends - rows.starts).max() if rows.is_sparse else self.size))

    def matrix(self) -> Any:
        """Return P as an array or a CSR matrix, which may share its storage."""
        rows = self.rows
        if not rows.is_sparse:
            return rows.values
        offsets = np.append(rows.starts, rows.n_entries)
        return sparse.csr_array((rows.values, rows.indices, offsets), (self.size, self.size))

    def pruned(self, sizes: Floats, loss: float) -> "TransitionMatrix | None":
        """Return a dense walk as a sparse one, if P @ sizes then lacks at most loss * sizes."""
        if self.rows.is_sparse:
            return None
        strips = []
        with np.errstate(all="ignore"):
            for top in range(0, self.size, PRUNING_ROWS):
                at = slice(top, top + PRUNING_ROWS)
                steps = self.rows.values[at]
                kept = np.flatnonzero(steps * sizes > loss / self.size * sizes[at, None])
                if len(kept) > SPARSE_SHARE * steps.size:
                    return None
                places = np.divmod(kept, self.size)
                strips.append(sparse.csr_array((steps.take(kept), places), steps.shape))
        return replace(self, rows=rows_of(sparse.vstack(strips)), is_symmetric=False, leaks=None)

    def step(self, x: Floats, total: Floats, factor: float = 1.0) -> Floats:
        """Add factor * P @ x to `total`, and return it."""
        if not self.rows.is_sparse:
            total += factor * matmul(self.rows.values, x)
            return total
        lower, upper = self.triangles
        return upper.add(x, lower.add(x, total, factor), factor)

    def residual(self, rhs: Floats, x: Floats) -> Floats:
        return self.step(x, rhs - x)

    def product(self, x: Floats) -> Floats:
        """Return (I - P) @ x."""
        return self.step(x, x.copy(), -1.0)
