"""Splits the coordinates into the blocks from which a hybrid rule draws its candidates."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.cluster import MiniBatchKMeans

from sklearn_cd._linalg.factorisations import eigh
from sklearn_cd._problems.base import Formulation
from sklearn_cd._runtime.memory import require_memory
from sklearn_cd._solvers.coordinate.partition.kmeans import kmeans, nearest, sample_rows
from sklearn_cd._typing import Floats, Indices

#: Dimensions of the sketch: few for the default, which must cost less than a few epochs.
QUICK_DIMENSIONS, DIMENSIONS = 8, 24
#: Spectral clustering embeds at least this many points. The rest follow the nearest of them.
LANDMARKS = 500


def partition(
    form: Formulation, partitioner: Any, n_blocks: int, rng: np.random.Generator
) -> Indices:
    """Return a block for each of the form's partitioned coordinates, numbered from 0."""
    count = form.n_partitioned
    if isinstance(partitioner, str):
        if partitioner not in PARTITIONERS:
            raise ValueError(f"{EXPECTED}; got {partitioner!r}.")
        if n_blocks >= count or n_blocks == 1:
            return np.arange(count, dtype=np.intp) % n_blocks
        return _with_all_blocks(PARTITIONERS[partitioner](form, n_blocks, rng), n_blocks)
    if hasattr(partitioner, "fit_predict"):
        partitioner = _cluster(form, partitioner, rng) if count > 1 else np.zeros(count)
    return checked_labels(partitioner, count)


def partition_by_score(form: Formulation, n_blocks: int) -> Indices:
    """Return blocks of coordinates whose greedy scores are alike now.

    Block sizes grow geometrically from the highest scores down, so that the few coordinates with
    most to gain are drawn most often.
    """
    count = form.n_partitioned
    order = np.argsort(-form.coordinates.scores()[:count], kind="stable")
    spare = np.geomspace(1, count - n_blocks + 1, n_blocks + 1)[1:].round().astype(np.intp) - 1
    labels = np.empty(count, np.intp)
    labels[order] = np.repeat(np.arange(n_blocks, dtype=np.intp), 1 + np.diff(spare, prepend=0))
    return labels


def with_intercept(labels: Indices, n_coordinates: int) -> Indices:
    """Add any intercept to the smallest block, or give it its own if all are singletons."""
    sizes = np.bincount(labels)
    block = len(sizes) if len(sizes) == len(labels) else sizes.argmin()
    return np.concatenate([labels, np.full(n_coordinates - len(labels), block, np.intp)])


def _directions(form: Formulation, n_dimensions: int, rng: np.random.Generator) -> Floats:
    """Return the sketch with rows of unit length, since a score does not depend on scale."""
    return _normalised(form.sketch(n_dimensions, rng))


def _normalised(points: Floats) -> Floats:
    lengths = np.sqrt(np.einsum("ij,ij->i", points, points))
    lengths[lengths == 0] = 1
    return points * (1 / lengths)[:, None]


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


def _kmeans(form: Formulation, n_blocks: int, rng: np.random.Generator) -> Indices:
    return kmeans(_directions(form, QUICK_DIMENSIONS, rng), n_blocks, rng)


def _minibatch_kmeans(form: Formulation, n_blocks: int, rng: np.random.Generator) -> Indices:
    clusterer = MiniBatchKMeans(n_blocks, n_init=1, max_iter=10, random_state=_seed(rng))
    return clusterer.fit_predict(_directions(form, DIMENSIONS, rng)).astype(np.intp)


def _spectral(form: Formulation, n_blocks: int, rng: np.random.Generator) -> Indices:
    """Cluster the leading eigenvectors of a normalised Gaussian affinity between landmarks."""
    size = min(max(LANDMARKS, 2 * n_blocks), form.n_partitioned)
    require_memory(4 * size**2, "partitioner='spectral'", "Use 'kmeans', or lower n_partitions.")
    points = _directions(form, DIMENSIONS, rng)
    landmarks = sample_rows(points, size, rng)
    affinity = np.exp(-2 * cdist(landmarks, landmarks, "sqeuclidean"))
    roots = np.sqrt(affinity.sum(axis=1))
    affinity /= np.outer(roots, roots)
    embedding = eigh(affinity.T)[1][:, -n_blocks:]
    return kmeans(_normalised(embedding), n_blocks, rng)[nearest(points, landmarks)]


def _random(form: Formulation, n_blocks: int, rng: np.random.Generator) -> Indices:
    return rng.permutation(form.n_partitioned).astype(np.intp) % n_blocks


PARTITIONERS: dict[str, Callable[[Formulation, int, np.random.Generator], Indices]] = {
    "kmeans": _kmeans,
    "minibatch-kmeans": _minibatch_kmeans,
    "spectral": _spectral,
    "random": _random,
}
EXPECTED = (
    f"partitioner must be one of {', '.join(map(repr, PARTITIONERS))}, a scikit-learn clusterer, "
    "or an array of block labels"
)


def _with_all_blocks(labels: Indices, n_blocks: int) -> Indices:
    """Fill each block that repeated points left empty with half of the largest."""
    sizes = np.bincount(labels, minlength=n_blocks)
    for empty in np.flatnonzero(sizes == 0):
        largest = sizes.argmax()
        moved = np.flatnonzero(labels == largest)[1::2]
        labels[moved], sizes[empty] = empty, len(moved)
        sizes[largest] -= len(moved)
    return labels


def _cluster(form: Formulation, clusterer: Any, rng: np.random.Generator) -> Any:
    """Return the labels from a copy of the user's clusterer, seeded by the fit if it is not."""
    if isinstance(clusterer, type):
        raise ValueError(f"{EXPECTED}; got the class {clusterer.__name__}, not an instance.")
    clusterer = clone(clusterer, safe=False)
    if getattr(clusterer, "random_state", 0) is None:
        clusterer.random_state = _seed(rng)
    try:
        return clusterer.fit_predict(_directions(form, DIMENSIONS, rng))
    except (ValueError, MemoryError) as error:
        raise ValueError(
            f"The partitioner could not cluster {form.n_partitioned} coordinates: {error}"
        ) from error


def checked_labels(given: Any, count: int) -> Indices:
    try:
        labels = np.asarray(given)
        names, blocks = np.unique(labels, return_inverse=True)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{EXPECTED}; its labels cannot be compared: {error}") from error
    if labels.ndim == 0:
        raise ValueError(f"{EXPECTED}; got {given!r}.")
    if labels.shape != (count,):
        raise ValueError(
            f"partitioner must hold one label for each of the {count} coordinates (features or "
            f"groups; samples for a dual or graph problem); got shape {labels.shape}."
        )
    if names.dtype.kind == "f" and not (np.isfinite(names) & (names == names.round())).all():
        raise ValueError("The labels in partitioner must be whole numbers or strings.")
    return blocks
