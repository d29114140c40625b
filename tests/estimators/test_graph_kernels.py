"""The graphs built from raw samples are those of scikit-learn, across tiles and searches."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.neighbors import kneighbors_graph

from sklearn_cd import LabelPropagation, LabelSpreading

pytestmark = pytest.mark.filterwarnings("ignore:.*connected to no labelled sample")

SHAPES = {
    "plain": lambda X: X,
    "float32": lambda X: X.astype(np.float32),
    "fortran": np.asfortranarray,
    "tiny": lambda X: X * 1e-25,
    "huge": lambda X: X * 1e25,
    "ties": lambda X: np.round(3 * X),
    # Float32 resolves the distances within these two clusters barely, and not at all.
    "apart": lambda X: X + 20.0 * (np.arange(len(X)) % 2)[:, None],
    "far apart": lambda X: X + 1e4 * (np.arange(len(X)) % 2)[:, None],
}


def samples(size, width):
    rng = np.random.default_rng(0)
    return rng.normal(size=(size, width)), rng.integers(-1, 3, size)


def assert_same_model(model, weights, y):
    expected = LabelSpreading("precomputed", tol=1e-9).fit(weights, y).label_distributions_
    assert_allclose(model.label_distributions_, expected, atol=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("width", [3, 12, 40])
def test_the_neighbours_are_those_of_scikit_learn(shape, width):
    X, y = samples(1100, width)
    X = SHAPES[shape](X)
    model = LabelSpreading("knn", tol=1e-9).fit(X, y)
    if shape == "ties" and width > 15:
        # Brute force breaks ties by how it shares out the queries, so settle them.
        X = X + 1e-4 * samples(1100, width)[0] ** 2
        model.fit(X, y)
    assert_same_model(model, kneighbors_graph(X, 7, include_self=True), y)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, sparse.csc_matrix])
@pytest.mark.parametrize("width", [3, 40])
def test_the_rbf_graph_is_the_formula(container, width):
    X, y = samples(800, width)
    model = LabelSpreading(gamma=0.3, tol=1e-9).fit(container(X), y)
    assert_same_model(model, np.exp(-0.3 * cdist(X, X, "sqeuclidean")), y)


def test_spreading_solves_its_system_where_most_edges_are_negligible():
    X, y = samples(500, 3)
    W = np.exp(-60 * cdist(X, X, "sqeuclidean")) * (1 - np.eye(500))
    roots = np.sqrt(W.sum(axis=0))
    M, Y = W / roots / roots[:, None], np.equal.outer(y, range(3))
    F = Y
    for _ in range(200):
        F = 0.2 * M @ F + Y
    model = LabelSpreading(gamma=60, tol=1e-9).fit(X, y)
    assert_allclose(model.label_distributions_, F / F.sum(axis=1, keepdims=True), atol=1e-9)


def test_the_route_names_the_methods():
    X, y = samples(800, 3)
    assert LabelPropagation(gamma=1).fit(X[:50], y[:50]).route_ == ("elimination",)
    assert LabelSpreading("knn").fit(X, y).route_ == ("gauss-seidel",)
