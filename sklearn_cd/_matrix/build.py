"""Turns X into a design: one pass for its moments, then the choice of a shift."""

from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils import assert_all_finite

from sklearn_cd._kernels import compressed
from sklearn_cd._matrix.dense import DenseDesign, column_moments
from sklearn_cd._matrix.design import Design
from sklearn_cd._matrix.sparse import SparseDesign, stored_lines
from sklearn_cd._typing import Floats, Indices

#: Beyond this ratio of squared mean to variance, centring after a product loses too many digits.
#: A sparse Gram matrix is centred afterwards too, which loses twice as many.
LARGE_DENSE_OFFSET, LARGE_SPARSE_OFFSET = 1e6, 400.0
#: A mean this many times the size of a quarter of its column's entries, and of 1, is no centre.
FAR_MEAN = 1e3
#: That is judged on about this many rows.
SAMPLED_ROWS = 15
#: The largest sum of squares whose products with others of its size stay finite.
MAX_SQUARES = 1e140


class Centring(Enum):
    """Which columns to centre. Only a free intercept can absorb a shift."""

    NONE = 0
    #: Dense columns, and the sparse ones whose offset would cost accuracy.
    FOR_ACCURACY = 1
    #: Also every sparse column that is mostly full, for solvers that an offset would slow down.
    FOR_SPEED = 2


class Built(NamedTuple):
    design: Design
    #: weights @ A**2. It is exactly 0 for a column that is empty, or constant and centred.
    squares: Floats


def build_design(X: Any, weights: Floats, constant: float, centring: Centring) -> Built:
    """Return the design for a float array or a canonical sparse matrix, with positive weights.

    This pass is also the check that X is finite.
    """
    build = _build_sparse if sparse.issparse(X) else _build_dense
    design, squares = build(X, weights, constant, centring)
    if constant:
        squares = np.concatenate([squares, [constant**2 * weights.sum()]])
    return Built(design, squares)


def _check_magnitude(X: Any, squares: Floats) -> None:
    if not squares.max(initial=0) <= MAX_SQUARES:
        assert_all_finite(X, input_name="X")
        raise ValueError(
            "X has values that are too large: the weighted sum of squares of a column is over "
            f"{MAX_SQUARES:g}. Rescale X or the weights."
        )


def _build_dense(X: Any, weights: Floats, constant: float, centring: Centring) -> Built:
    if not (X.flags.forc and X.flags.aligned):
        X = np.array(X, order="C")
    if centring is Centring.NONE:
        shift = np.zeros(X.shape[1])
        squares = column_moments(X, weights, shift)[1]
        _check_magnitude(X, squares)
        return Built(DenseDesign(X, shift, constant), squares)
    # Moments about a row of X lose no digits to an offset, and vanish on a constant column.
    pivots = X[weights.argmax()].astype(np.float64)
    sums, squares = column_moments(X, weights, pivots)
    _check_magnitude(X, squares)
    total = weights.sum()
    means, squares = pivots + sums / total, np.maximum(squares - sums * (sums / total), 0)
    shift = means
    if np.abs(means).max(initial=0) > FAR_MEAN:
        shift = _robust_centres(X, means)
        squares += total * (means - shift) ** 2
    shift_first = bool(
        (np.abs(shift) > np.sqrt(LARGE_DENSE_OFFSET * squares / total))[squares > 0].any()
    )
    shift_first |= bool(shift[squares == 0].any())
    return Built(DenseDesign(X, shift, constant, shift_first), squares)


def _robust_centres(X: Any, means: Floats) -> Floats:
    """Return the means, but zero where outliers make the mean dwarf many entries.

    Taking such a mean off would round away the digits of those entries.
    """
    sample = X[:: max(len(X) // SAMPLED_ROWS, 1)]
    n_dwarfed = (np.abs(sample) < np.abs(means) / FAR_MEAN).sum(axis=0)
    return np.where((np.abs(means) > FAR_MEAN) & (4 * n_dwarfed >= len(sample)), 0.0, means)


def _build_sparse(X: Any, weights: Floats, constant: float, centring: Centring) -> Built:
    by_rows, n_features = X.format == "csr", X.shape[1]
    design = SparseDesign(stored_lines(X), by_rows, np.zeros(n_features), constant)
    sums, squares = (moment[:n_features] for moment in design.moments(weights))
    _check_magnitude(X, squares)
    if centring is not Centring.NONE:
        ratio = LARGE_SPARSE_OFFSET if centring is Centring.FOR_ACCURACY else 1.0
        offset = sums * (sums / weights.sum()) > squares * (ratio / (1 + ratio))
        if offset.any():
            X, shift = _centre_full_columns(X, np.flatnonzero(offset), weights)
            design = SparseDesign(stored_lines(X), by_rows, shift, constant)
            squares = design.moments(weights)[1][:n_features]
    return Built(design, squares)


def _centre_full_columns(X: Any, candidates: Indices, weights: Floats) -> tuple[Any, Floats]:
    """Centre, in a copy, the candidates that are over half full: at most twice the entries."""
    n_rows, n_features = X.shape
    counts = compressed.count_across(stored_lines(X)) if X.format == "csr" else np.diff(X.indptr)
    columns = candidates[2 * counts[candidates] > n_rows]
    full = X[:, columns].toarray().astype(np.float64, copy=False)
    pivots = full[weights.argmax()].copy()
    shift = np.zeros(n_features)
    shift[columns] = pivots + column_moments(full, weights, pivots)[0] / weights.sum()
    offsets = sparse.csr_array(np.ones((n_rows, 1))) @ sparse.csr_array(shift[None])
    return (X - offsets).asformat(X.format), shift
