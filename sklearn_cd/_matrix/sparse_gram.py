"""The Gram matrix of a sparse design whose rows are so short that it is sparse too."""

from typing import Any

import numpy as np
from scipy import sparse

from sklearn_cd._matrix.design import Design
from sklearn_cd._typing import Floats

#: It is formed if the rows hold at most this many pairs for each entry.
MAX_PAIRS = 4


def sparse_gram(design: Design, weights: Floats) -> Any:
    """Return the features' weighted Gram matrix in CSR form, or None if X itself is the faster."""
    rows = design.stored_rows() if design.is_sparse else None
    if rows is None or not rows.n_entries or not np.array_equal(rows.starts[1:], rows.ends[:-1]):
        return None
    counts = rows.ends - rows.starts
    if np.square(counts, dtype=np.float64).sum() > MAX_PAIRS * rows.n_entries:
        return None
    stored, shape = slice(rows.starts[0], rows.ends[-1]), (design.n_rows, design.n_features)
    values = rows.values[stored] * np.repeat(np.sqrt(weights), counts)
    X = sparse.csr_array((values, np.array(rows.indices[stored]), np.r_[0, counts.cumsum()]), shape)
    return X.T.tocsr() @ X
