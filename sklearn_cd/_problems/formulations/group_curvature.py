"""The spectral Lipschitz constants of groups, which can be a group's size below its trace."""

from collections.abc import Callable

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.power_iteration import largest_eigenvalue
from sklearn_cd._linalg.solves import Operator
from sklearn_cd._matrix.design import Design
from sklearn_cd._matrix.products import matmul
from sklearn_cd._problems.oracles.blocks import BlockHessians
from sklearn_cd._typing import Floats, Indices

#: Power iteration approaches the largest eigenvalue from below.
POWER_MARGIN = 1.15


def column_curvatures(
    design: Design,
    starts: Indices,
    weights: Floats,
    sums: Floats | None = None,
    loose: bool = False,
) -> tuple[BlockHessians, Floats]:
    """Return the blocks of A.T @ diag(weights) @ A and their largest eigenvalues.

    With `sums`, which is weights @ A, the columns are centred. With `loose`, cheaper upper bounds
    will do, as they do where the blocks are solved exactly.
    """

    def product_in(rows: Indices) -> Operator:
        part = design.take_columns(rows)

        def product(vector: Floats) -> Floats:
            scores = part.matvec(vector)
            if sums is not None:
                scores -= inner(weights, scores[:, 0]) / weights.sum()
            return part.rmatvec(weights[:, None] * scores)

        return product

    hessians = BlockHessians.of_columns(design.columns, starts, weights, sums)
    return hessians, _largest_eigenvalues(hessians, starts, product_in, loose)


def matrix_curvatures(hessian: Floats, starts: Indices) -> tuple[BlockHessians, Floats]:
    """Return the diagonal blocks of a matrix and bounds on their largest eigenvalues."""

    def product_in(rows: Indices) -> Operator:
        block = hessian[np.ix_(rows, rows)]
        return lambda vector: matmul(block, vector)

    hessians = BlockHessians.of_matrix(hessian, starts)
    return hessians, _largest_eigenvalues(hessians, starts, product_in, loose=True)


def _largest_eigenvalues(
    hessians: BlockHessians, starts: Indices, product_in: Callable[[Indices], Operator], loose: bool
) -> Floats:
    largest = hessians.largest_eigenvalues(loose)
    for block in np.flatnonzero(~hessians.is_held):
        rows = np.arange(starts[block], starts[block + 1], dtype=np.intp)
        start = np.random.default_rng(0).standard_normal((len(rows), 1))
        largest[block] = POWER_MARGIN * largest_eigenvalue(product_in(rows), start)
    return largest
