"""Products of dense matrices, through BLAS."""

from functools import reduce
from operator import iadd

import numpy as np

from sklearn_cd._runtime.costs import BLAS_SPEED
from sklearn_cd._runtime.threads import in_threads, interruptible, split
from sklearn_cd._typing import Floats

EPS = float(np.finfo(np.float64).eps)


def matmul(A: Floats, B: Floats) -> Floats:
    """Return A @ B in C order, shared between threads along the longer side of A."""
    return interruptible(A.size * B.shape[1] / BLAS_SPEED, _shared_product, A, B)


def _shared_product(A: Floats, B: Floats) -> Floats:
    parts = split(max(A.shape), A.size * (1 + B.shape[1] // 4))
    if len(parts) == 1:
        return _product(A, B)
    if A.shape[0] >= A.shape[1]:
        return np.concatenate(in_threads(lambda at: _product(A[at], B), parts))
    return reduce(iadd, in_threads(lambda at: _product(A[:, at], B[at]), parts))


def _product(A: Floats, B: Floats) -> Floats:
    # BLAS is much faster on a thin B if it can run along the lines of A as they are stored.
    if A.strides[0] < A.strides[1] and B.shape[1] > 1:
        return np.ascontiguousarray((B.T @ A.T).T)
    return A @ B
