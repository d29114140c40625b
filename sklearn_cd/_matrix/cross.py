"""Products of a design with many targets or coefficients, without a copy of either."""

from functools import reduce
from operator import iadd
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._matrix.design import Design
from sklearn_cd._matrix.sparse import SparseDesign
from sklearn_cd._runtime.costs import BLAS_SPEED
from sklearn_cd._runtime.thread_memory import affordable_work
from sklearn_cd._runtime.threads import PYTHON_FACTOR, in_threads, split
from sklearn_cd._typing import Floats, Indices

#: A panel has about this many entries of X and Y, but enough rows for BLAS to run at full speed.
PANEL_ENTRIES, MIN_PANEL_ROWS = 1 << 17, 512
#: The multiply-adds between two looks for Ctrl-C.
BATCH_WORK = 1e10


def cross_product(
    design: Design,
    weights: Floats,
    Y: NDArray[Any],
    columns: Indices | slice,
    offsets: Floats,
    dtype: Any = np.float64,
) -> tuple[NDArray[Any], Floats, Floats]:
    """Return (weights * Z.T) @ features, weights @ Z and weights @ Z**2.

    Z is Y[:, columns] - offsets, and the features are those of A. Products are taken in `dtype`.
    """
    lines, by_rows, features, shift = design.storage()
    X = lines.values if by_rows else lines.values.T
    taken = features if len(features) < X.shape[1] else slice(None)
    roots = None if (weights == 1).all() else np.sqrt(weights).astype(dtype)[:, None]
    depth = max(PANEL_ENTRIES // (len(shift) + len(offsets)), MIN_PANEL_ROWS)

    def on_rows(rows: range) -> tuple[NDArray[Any], Floats]:
        left, right = (
            np.empty((min(depth, len(rows)), len(each)), dtype) for each in (offsets, shift)
        )
        total, term = np.zeros((2, len(offsets), len(shift)), dtype)
        moments = np.zeros((2, len(offsets)))
        for start in rows[::depth]:
            at = slice(start, min(start + depth, rows.stop))
            Z, A = _shifted(Y[at, columns], offsets, left), _shifted(X[at, taken], shift, right)
            if roots is not None:
                Z *= roots[at]
                A *= roots[at]
            total += np.matmul(Z.T, A, out=term)
            moments[0] += (np.ones(len(Z), dtype) if roots is None else roots[at, 0]) @ Z
            moments[1] += np.einsum("ik,ik->k", Z, Z)
        return total, moments

    def on_batch(rows: range) -> list[Any]:
        size = len(shift) * len(offsets)
        own = 2 * size + depth * (len(shift) + len(offsets))
        work = affordable_work(len(rows) * size / BLAS_SPEED / PYTHON_FACTOR, own, design.n_entries)
        parts = [rows[at] for at in split(len(rows), PYTHON_FACTOR * work)]
        return [reduce(iadd, each) for each in zip(*in_threads(on_rows, parts), strict=True)]

    step = max(int(BATCH_WORK / (len(shift) * len(offsets))), 8 * depth)
    total, moments = on_batch(range(len(X))[:step])
    for start in range(step, len(X), step):
        more = on_batch(range(len(X))[start : start + step])
        total += more[0]
        moments += more[1]
    return total, moments[0], moments[1]


def panel_product(design: Design, rows: slice, coef: Floats) -> Floats:
    """Return A[rows] @ coef, for many columns of coefficients."""
    if isinstance(design, SparseDesign):
        return design.take_rows(np.arange(rows.start, rows.stop, dtype=np.intp)).matvec(coef)
    lines, by_rows, features, shift = design.storage()
    X = (lines.values if by_rows else lines.values.T)[rows]
    panel = np.full((len(X), design.n_columns), design.constant)
    X = X.take(features, axis=1) if len(features) < X.shape[1] else X
    np.subtract(X, shift, out=panel[:, : len(shift)])
    return panel @ coef


def _shifted(values: NDArray[Any], shift: Floats, buffer: NDArray[Any]) -> NDArray[Any]:
    """Single precision takes off the shift in two parts, so that a large one loses no digits."""
    out = buffer[: len(values)]
    if not values.dtype == out.dtype == np.float32:
        return np.subtract(values, shift, out=out, casting="same_kind")
    rounded = shift.astype(np.float32)
    np.subtract(values, rounded, out=out)
    out -= (shift - rounded).astype(np.float32)
    return out
