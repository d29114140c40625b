"""Sparse storage for a dense X that is mostly zeros, as one-hot columns are."""

from typing import Any

import numpy as np
from scipy import sparse

from sklearn_cd._kernels import compressed

#: Up to this share of nonzeros, sparse storage is the faster; and up to the second for the sweeps
#: of an L1 term, which centring would fill in. [benchmarks.devices.DenseZeros]
SPARSE_SHARE, SWEPT_SPARSE_SHARE = 1 / 8, 1 / 4
#: A smaller X stays in the cache, and its fit is mostly fixed costs.
LEAST_ENTRIES = 100_000
#: A grid of about this many rows and columns is counted first, so that ordinary data pay nothing.
GRID = 48


def without_zeros(X: Any, share: float) -> Any:
    """Return X as a sparse matrix if at most that share of it is not zero, and else as it is."""
    if sparse.issparse(X) or X.size < LEAST_ENTRIES or not (X.flags.forc and X.flags.aligned):
        return X
    lines, kind = (X, sparse.csr_array) if X.flags.c_contiguous else (X.T, sparse.csc_array)
    sample = X[:: X.shape[0] // GRID + 1, :: X.shape[1] // GRID + 1]
    if np.count_nonzero(sample) > 2 * share * sample.size:
        return X
    parts = compressed.nonzeros(lines, min(int(share * X.size), np.iinfo(np.int32).max))
    return X if parts is None else kind(parts, shape=X.shape)
