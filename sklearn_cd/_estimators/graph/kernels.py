"""Affinities between samples."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.neighbors import NearestNeighbors
from sklearn.utils import assert_all_finite, check_array
from sklearn.utils.extmath import row_norms, safe_sparse_dot

from sklearn_cd._inputs.frames import dense_values
from sklearn_cd._kernels.storage import packed
from sklearn_cd._matrix.graph.adjacency import is_sound
from sklearn_cd._matrix.graph.neighbours import nearest
from sklearn_cd._matrix.sparse import canonical
from sklearn_cd._runtime.threads import in_threads, split
from sklearn_cd._typing import Data, Floats, Int

#: Dense affinities are computed about this many at a time.
BATCH_ENTRIES = 1 << 20
#: The samples on a side of a tile of the graph, which should stay in the cache.
TILE = 384
#: An exponential costs about as much as reading this many entries.
EXP_WORK = 10
#: Up to this many features, distances are summed directly instead of by a matrix product.
FEW_FEATURES = 16
#: The largest entry of X whose squared distances stay finite.
LARGEST_FEATURE = 1e150


def rbf_graph(X: Any, gamma: float) -> Floats:
    """Return exp(-gamma * squared distance), in float64 and exactly symmetric."""
    (X,) = _without_offsets(X)
    weights = np.empty((X.shape[0], X.shape[0]))
    norms = row_norms(X, squared=True)

    def fill(tiles: list[tuple[slice, slice]]) -> None:
        for rows, columns in tiles:
            tile = _rbf(X[rows], X[columns], gamma, norms[rows], norms[columns])
            if rows == columns:
                tile = undirected(tile)
            weights[rows, columns], weights[columns, rows] = tile, tile.T

    sides = [slice(first, first + TILE) for first in range(0, len(weights), TILE)]
    for count, rows in enumerate(sides, 1):
        tiles = [(rows, columns) for columns in sides[:count]]
        parts = split(count, count * TILE**2 * (EXP_WORK + X.shape[1]))
        in_threads(fill, [tiles[part] for part in parts])
    return weights


def rbf_votes(queries: Any, samples: Any, gamma: float, votes: Floats) -> Floats:
    """Return a multiple of the affinities of the queries, times `votes`."""
    samples, queries = _without_offsets(samples, queries)
    # Scaled up, the votes keep their digits when they meet subnormal affinities.
    votes = votes * 2.0**60
    batches = _batches(queries.shape[0], samples.shape[0])
    norms, others = row_norms(queries, squared=True), row_norms(samples, squared=True)
    return np.vstack(
        [_rbf(queries[batch], samples, gamma, norms[batch], others) @ votes for batch in batches]
    )


def _batches(n_rows: int, n_columns: int) -> Iterator[slice]:
    size = max(BATCH_ENTRIES // n_columns, 64)
    return (slice(first, min(first + size, n_rows)) for first in range(0, n_rows, size))


def _rbf(queries: Any, samples: Any, gamma: float, norms: Floats, others: Floats) -> Floats:
    """Return the affinities, given the squared norms of the queries and of the samples."""
    if sparse.issparse(queries) or sparse.issparse(samples) or samples.shape[1] > FEW_FEATURES:
        distances = safe_sparse_dot(-2 * queries, samples.T, dense_output=True)
        distances += norms[:, None]
        distances += others
        np.maximum(distances, 0, out=distances)
    else:
        distances = cdist(queries, samples, "sqeuclidean")
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(np.multiply(distances, -gamma, out=distances), out=distances)


def _without_offsets(samples: Any, *queries: Any) -> list[Any]:
    """Shift the columns that lie far from zero, or the products in a distance would cancel."""
    if max(float(max(X.max(), -X.min())) for X in (samples, *queries)) > LARGEST_FEATURE:
        raise ValueError(f"X has values that are too large, over {LARGEST_FEATURE:g}. Rescale X.")
    low, high = (_vector(end) for end in (samples.min(axis=0), samples.max(axis=0)))
    shift = np.where(low > 0, low, np.minimum(high, 0))
    # Such a column has no zeros, so sparse samples gain no entries.
    return [
        X.tocsr() - sparse.csr_array(np.ones((X.shape[0], 1))) @ sparse.csr_array(shift[None])
        if sparse.issparse(X)
        else X - shift
        for X in (samples, *queries)
    ]


def _vector(values: Any) -> Floats:
    return np.ravel(values.toarray() if sparse.issparse(values) else values).astype(np.float64)


def knn_graph(X: Any, n_neighbors: Int, n_jobs: Int | None) -> Any:
    """Return `knn(X, X)`. Ties go to scikit-learn's search, so that it is what breaks them."""
    if sparse.issparse(X):
        return knn(X, X, n_neighbors, n_jobs)
    found, is_sure = nearest(X, int(n_neighbors))
    if not is_sure.any():
        return knn(X, X, n_neighbors, n_jobs)
    if not is_sure.all():
        rest = knn(X[~is_sure], X, n_neighbors, n_jobs)
        found[~is_sure] = rest.indices.reshape(-1, found.shape[1])
    offsets = np.arange(0, found.size + 1, found.shape[1], dtype=np.intp)
    return sparse.csr_matrix((np.ones(found.size), found.ravel(), offsets), (len(X), len(X)))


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
