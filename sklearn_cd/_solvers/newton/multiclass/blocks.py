"""A preconditioner with a block for each class, since each has its curvature on other rows.

A block is the class's own Hessian on a sample of the rows. With fewer rows than columns it is a
diagonal plus a matrix of low rank, and is inverted by the Woodbury identity.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from sklearn_cd._kernels.sampling import sampled_weights
from sklearn_cd._linalg.factorisations import cholesky
from sklearn_cd._linalg.solves import OVERFLOW, Operator
from sklearn_cd._matrix.quantized import QuantizedDesign
from sklearn_cd._runtime.costs import BLAS_SPEED, PRODUCT_OVERHEAD, factor_cost
from sklearn_cd._runtime.threads import in_threads, interruptible, split
from sklearn_cd._solvers.newton.multiclass.block_solves import BlockSolver
from sklearn_cd._solvers.newton.multiclass.sampled import SampledHessian
from sklearn_cd._typing import Floats, Indices

#: The rows of a block for each column, from the weakest block to the strongest.
BLOCK_ROWS = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 2, 4, 8, 16)
#: The blocks may take this much memory, or that of the scores.
BLOCK_BYTES = 48 << 20
#: They may always cost as much as this many products.
FEW_PRODUCTS = 3
#: A block of low rank has at most this many rows for each column.
LOW_RANK = 0.8
#: Too few rows miss directions, for which this share of a drawn row's importance stands in.
MISSED_SHARE = 0.1
#: In single precision the Woodbury identity needs this share of the diagonal outside the rows.
LEAST_DIAGONAL = 1e-3
DAMPINGS = (1e-5, 1e-3, 1e-1, 10.0)
#: Ctrl-C waits for no more work than this.
BATCH_COST = 4e8


class Block(NamedTuple):
    """With S = diag(scales) and L L' = F the packed factor, the inverse of a block is S F^-1 S.

    Or it is S (I - Q' F^-1 Q) S, where Q is the rows, times their roots, times S.
    """

    factor: NDArray[np.float32]
    scales: Floats
    rows: Indices | None = None
    roots: Floats | None = None


class ClassBlocks:
    """Built anew once the products since the last build have cost as much, and as strong as that
    cost allows.
    """

    solve: Operator

    def __init__(self, design: QuantizedDesign) -> None:
        self._design = design
        self._units = 1 / np.where(design.column_norms > 0, design.column_norms, np.inf)
        # A few rows can hold most of the leverage, while the others hold the main directions.
        self.leverages = (design.leverages + design.leverages.mean()) / 2
        self._build_cost = self._solve_cost = self._spent = 0.0

    def charge(self, n_products: int, product_cost: float) -> float:
        """Count these steps of conjugate gradients, and return their cost."""
        cost = n_products * (product_cost + self._solve_cost)
        self._spent += cost
        return cost

    def refresh(self, hessian: SampledHessian, l2: Floats, product_cost: float) -> float:
        """Build the blocks if that is due, and return what it cost."""
        if self._spent < self._build_cost:
            return 0.0
        self.solve, self._build_cost = np.copy, 0.0  # frees the old blocks
        size, ridge = len(l2), l2 * self._units**2
        n_rows = self._most_rows(hessian.counts, max(self._spent, FEW_PRODUCTS * product_cost))
        counts = np.minimum(hessian.counts, n_rows)
        cost, sizes = block_cost(counts, size).sum(), factor_size(counts, size)

        def build(k: int) -> Block:
            return sampled_block(self._design, ridge, *hessian.of_class(k), self.leverages, n_rows)

        self.solve = BlockSolver(build_blocks(build, len(counts), cost), self._units, self._design)
        self._solve_cost = (sizes**2).sum() / 2 + size * sizes[sizes < size].sum() / 2
        self._build_cost, self._spent = cost, 0.0
        return cost

    def _most_rows(self, counts: Indices, budget: float) -> int:
        """Return the most rows for a block that the budget and the memory allow."""
        size, room = self._design.n_columns, block_room(self._design.n_rows, len(counts))
        found = 1 + int(BLOCK_ROWS[0] * size)
        budget += block_cost(np.minimum(counts, found), size).sum()
        for share in BLOCK_ROWS[1:]:
            kept = np.minimum(counts, 1 + int(share * size))
            n_bytes = 2 * (factor_size(kept, size) ** 2).sum()
            if block_cost(kept, size).sum() <= budget and n_bytes <= room:
                found = 1 + int(share * size)
        return found


def block_room(n_rows: int, n_classes: int) -> int:
    return max(BLOCK_BYTES, 8 * n_rows * n_classes)


def block_cost(n_rows: Any, n_columns: int) -> Any:
    """Return the cost of building a block, for each number of rows."""
    size = factor_size(n_rows, n_columns)
    gram = n_rows * n_columns * (3 + size / (4 * BLAS_SPEED))
    return gram + factor_cost(size) + 3 * PRODUCT_OVERHEAD


def factor_size(n_rows: Any, n_columns: int) -> Any:
    return np.where(n_rows <= LOW_RANK * n_columns, n_rows, n_columns)


def full_block(gram: NDArray[Any], ridge: Floats) -> Block:
    """The Gram matrix is overwritten."""
    diagonal = gram.diagonal() + ridge
    scales = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    return Block(_packed_factor(gram, scales), scales)


def sampled_block(
    design: QuantizedDesign,
    ridge: Floats,
    rows: Indices,
    curvatures: Floats,
    leverages: Floats,
    n_rows: int,
) -> Block:
    """Return the block of a class on about `n_rows` of its rows, for columns of norm 1."""
    if len(rows) > n_rows:
        weights = sampled_weights(curvatures, leverages[rows], n_rows)
        kept = np.flatnonzero(weights)
        rows, added, curvatures = rows[kept], weights[kept] - curvatures[kept], weights[kept]
        if n_rows < design.n_columns:
            ridge = ridge + MISSED_SHARE * (added * design.leverages[rows]).max(initial=0)
    roots = np.sqrt(curvatures)
    panel = design.scaled_rows(rows, roots)
    if len(rows) > LOW_RANK * design.n_columns:
        return full_block(panel.T @ panel, ridge)
    diagonal = np.maximum(ridge, LEAST_DIAGONAL * np.einsum("ij,ij->j", panel, panel))
    scales = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    panel *= _single(scales)
    kernel = panel @ panel.T
    shrink = 1 / np.sqrt(kernel.diagonal() + 1.0, dtype=np.float64)
    return Block(_packed_factor(kernel, shrink), scales, rows, roots * shrink)


def _single(scales: Floats) -> NDArray[np.float32]:
    return np.minimum(scales, 1e18).astype(np.float32)


def _packed_factor(matrix: NDArray[Any], scales: Floats) -> NDArray[np.float32]:
    """Scale the matrix on both sides, set its diagonal to 1, and factorise it."""
    if not len(matrix):
        return np.empty(0, np.float32)
    factors = _single(scales) if matrix.dtype == np.float32 else scales
    matrix *= factors
    matrix *= factors[:, None]
    for damping in DAMPINGS:
        factor = matrix.astype(np.float32)
        factor.flat[:: len(factor) + 1] = 1 + damping
        if cholesky(factor.T):
            return lapack.strttp(factor.T, uplo="L")[0]
    raise FloatingPointError(OVERFLOW)


def build_blocks(build: Callable[[int], Block], n_classes: int, cost: float) -> list[Block]:
    """Return each class's block, where all of them take `cost`."""
    each = cost / n_classes
    # Small blocks would spend their time waiting for the GIL.
    n_threads = len(split(n_classes, cost)) if each > 10 * PRODUCT_OVERHEAD else 1
    share = max(int(BATCH_COST / each), 1)
    parts = [range(k, min(k + share, n_classes)) for k in range(0, n_classes, share)]
    if len(parts) < 4 * n_threads:
        count = -(-len(parts) // n_threads) * n_threads
        parts = [range(n_classes * k // count, n_classes * (k + 1) // count) for k in range(count)]
    blocks = []
    for first in range(0, len(parts), n_threads):
        batch = parts[first : first + n_threads]
        for built in interruptible(each, in_threads, lambda part: list(map(build, part)), batch):
            blocks += built
    return blocks
