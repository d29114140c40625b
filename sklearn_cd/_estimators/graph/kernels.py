"""Affinities between samples."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.neighbors import NearestNeighbors
from sklearn.utils import assert_all_finite, check_array

from sklearn_cd._inputs.frames import dense_values
from sklearn_cd._kernels.storage import packed
from sklearn_cd._matrix.graph.adjacency import is_sound
from sklearn_cd._matrix.sparse import canonical
from sklearn_cd._typing import Data, Floats, Int

#: Dense affinities are computed about this many at a time.
BATCH_ENTRIES = 1 << 20
#: Up to this many features, distances are summed directly instead of by a matrix product.
FEW_FEATURES = 16
#: The largest entry of X whose squared distances stay finite.
LARGEST_FEATURE = 1e150


def rbf_graph(X: Any, gamma: float) -> Floats:
    """Return exp(-gamma * squared distance), in float64 and exactly symmetric."""
    X, _ = _without_offsets(X, X)
    weights = np.empty((X.shape[0], X.shape[0]))
    for batch in _batches(*weights.shape):
        block = _rbf(X[batch], X[: batch.stop], gamma)
        weights[batch, : batch.stop], weights[: batch.stop, batch] = block, block.T
        weights[batch, batch] = undirected(block[:, batch])
    return weights


def rbf_votes(queries: Any, samples: Any, gamma: float, votes: Floats) -> Floats:
    """Return a multiple of the affinities of the queries, times `votes`."""
    queries, samples = _without_offsets(queries, samples)
    # Scaled up, the votes keep their digits when they meet subnormal affinities.
    votes = votes * 2.0**60
    batches = _batches(queries.shape[0], samples.shape[0])
    return np.vstack([_rbf(queries[batch], samples, gamma) @ votes for batch in batches])


def _batches(n_rows: int, n_columns: int) -> Iterator[slice]:
    size = max(BATCH_ENTRIES // n_columns, 64)
    return (slice(first, min(first + size, n_rows)) for first in range(0, n_rows, size))


def _rbf(queries: Any, samples: Any, gamma: float) -> Floats:
    if sparse.issparse(queries) or sparse.issparse(samples) or samples.shape[1] > FEW_FEATURES:
        distances = euclidean_distances(queries, samples, squared=True)
    else:
        distances = cdist(queries, samples, "sqeuclidean")
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(np.multiply(distances, -gamma, out=distances), out=distances)


def _without_offsets(queries: Any, samples: Any) -> list[Any]:
    """Shift the columns that lie far from zero, or the products in a distance would cancel."""
    if max(float(abs(X).max()) for X in (queries, samples)) > LARGEST_FEATURE:
        raise ValueError(f"X has values that are too large, over {LARGEST_FEATURE:g}. Rescale X.")
    low, high = (_vector(end) for end in (samples.min(axis=0), samples.max(axis=0)))
    shift = np.where(low > 0, low, np.minimum(high, 0))
    # Such a column has no zeros, so sparse samples gain no entries.
    return [
        X - sparse.csr_array(np.ones((X.shape[0], 1))) @ sparse.csr_array(shift[None])
        if sparse.issparse(X)
        else X - shift
        for X in (queries, samples)
    ]


def _vector(values: Any) -> Floats:
    return np.ravel(values.toarray() if sparse.issparse(values) else values).astype(np.float64)


def knn(queries: Any, samples: Any, n_neighbors: Int, n_jobs: Int | None) -> Any:
    """Return a 1 for each query's nearest samples. A sample counts among its own neighbours."""
    index = NearestNeighbors(n_neighbors=n_neighbors, n_jobs=n_jobs).fit(samples)
    if sparse.issparse(queries) and not sparse.issparse(samples):
        queries = queries.toarray()
    return index.kneighbors_graph(queries, mode="connectivity")


def is_clean_graph(X: Data) -> bool:
    """Return whether X is a valid graph in the usual sparse form, which one quick pass can show."""
    if not (sparse.issparse(X) and X.format == "csr" and X.dtype == np.float64):
        return False
    arrays, size = (X.indptr, X.indices, X.data), len(X.indptr) - 1
    is_usual = X.indptr.dtype == X.indices.dtype == np.int32 and X.shape == (size, size)
    return is_usual and size > 0 and is_sound(*map(packed, arrays))


def called(kernel: Callable[[Any, Any], Any], first: Any, second: Any) -> Any:
    """Return a user's affinities as an array or a canonical sparse matrix, once checked."""
    weights, source = kernel(first, second), "the kernel's output"
    if sparse.issparse(weights):
        weights = canonical(weights)
    else:
        weights = check_array(dense_values(weights), ensure_all_finite=False, input_name=source)
    if weights.shape != (shape := (first.shape[0], second.shape[0])):
        raise ValueError(f"The kernel must return a matrix of shape {shape}; got {weights.shape}.")
    check_signs(weights, source)
    return weights if weights.dtype == np.float32 else weights.astype(np.float64, copy=False)


def check_signs(weights: Any, source: str) -> None:
    values = weights.data if sparse.issparse(weights) else weights
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported in {source}.")
    if not 0 <= values.min(initial=0) <= values.max(initial=0) < np.inf:
        assert_all_finite(values, input_name=source)
        raise ValueError(f"Negative values in data passed to {source}: affinities must be >= 0.")


def undirected(weights: Any) -> Any:
    """Give both directions of each edge the larger of their weights."""
    if sparse.issparse(weights):
        return weights.maximum(weights.T)
    return np.maximum(weights, weights.T)
