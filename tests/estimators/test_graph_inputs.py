"""The graph estimators on awkward labels, containers and graphs."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from graph_truth import graph_of, partly_labelled, true_distributions
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.datasets import load_digits
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import kneighbors_graph

from sklearn_cd import LabelPropagation, LabelSpreading, available_solvers
from sklearn_cd._runtime import memory

X, y = partly_labelled(60)
both = pytest.mark.parametrize("Model", [LabelPropagation, LabelSpreading])


@both
@pytest.mark.parametrize("kernel", ["rbf", "knn"])
def test_a_cluster_that_no_label_reaches_is_uniform(Model, kernel):
    with pytest.warns(UserWarning, match="10 of 70 samples") as caught:
        model = Model(kernel, gamma=1).fit(np.vstack([X, X[:10] + 99]), np.append(y, [-1] * 10))
    assert len(caught) == 1
    assert model.converged_
    assert_allclose(model.label_distributions_[60:], 1 / 3)
    alone = Model(kernel, gamma=1).fit(X, y)
    assert_allclose(model.label_distributions_[:60], alone.label_distributions_)
    with pytest.warns(UserWarning, match="2 of 3 queries") as caught:
        probabilities = model.predict_proba([X[0], X[0] + 99, [1e3, 1e3]])
    assert len(caught) == 1
    assert_allclose(probabilities, [alone.predict_proba(X[:1])[0], [1 / 3] * 3, [1 / 3] * 3])


def test_edges_into_a_dead_end_count_for_nothing():
    W = np.zeros((5, 5))
    W[2, [0, 3, 4]] = W[3, [1, 2]] = 1
    with pytest.warns(UserWarning, match="1 of 5"):
        model = LabelPropagation("precomputed").fit(W, [0, 1, -1, -1, -1])
    assert_allclose(model.label_distributions_[2:, 0], [2 / 3, 1 / 3, 1 / 2])


@pytest.mark.parametrize("directed", [False, True])
def test_labels_reach_along_a_shuffled_path(directed):
    order = np.random.default_rng(0).permutation(202)
    W = sparse.csr_array((np.ones(199), (order[1:200], order[:199])), (202, 202))
    labels = np.full(202, -1)
    labels[order[[0, 200]]] = 1, 0
    with pytest.warns(UserWarning, match="1 of 202"):
        model = LabelPropagation("precomputed", symmetrize=not directed).fit(W, labels)
    assert_allclose(model.label_distributions_[order[:200], 1], 1)


@both
def test_underflow_names_gamma(Model):
    digits, labels = (part[:200] for part in load_digits(return_X_y=True))
    with pytest.warns(UserWarning, match="150 of 200.*gamma=20"):
        Model().fit(digits, np.where(np.arange(200) < 50, labels, -1))


@both
def test_subnormal_affinities_keep_their_digits(Model):
    W, labels = np.zeros((4, 4)), np.array([0, 1, -1, -1])
    W[2] = np.exp(-740), np.exp(-741), 0, 1e-30
    model = Model("precomputed").fit(W + W.T, labels)
    truth = true_distributions(W + W.T, labels, getattr(model, "alpha", None))
    assert_allclose(model.label_distributions_, truth)


@pytest.mark.parametrize("mark", [-1, "-1", None])
@pytest.mark.parametrize("container", [list, lambda y: np.array(y, object), pd.Series])
def test_string_labels(container, mark):
    names = container([mark if label < 0 else "abc"[label] for label in y])
    model, coded = LabelSpreading(gamma=1).fit(X, names), LabelSpreading(gamma=1).fit(X, y)
    assert model.classes_.tolist() == ["a", "b", "c"]
    assert_array_equal(model.label_distributions_, coded.label_distributions_)
    assert model.predict(X).tolist() == ["abc"[label] for label in coded.predict(X)]


@pytest.mark.parametrize(
    ("labels", "classes"),
    [
        (y.astype(float), [0, 1, 2]),
        (y.astype(np.int8), [0, 1, 2]),
        (np.where(y < 0, -1, 3 * y + 1), [1, 4, 7]),
        (np.where(y < 0, -1, 10**12 * y - 5), [-5, 10**12 - 5, 2 * 10**12 - 5]),
        ([None if label < 0 else label for label in y], [0, 1, 2]),
        (pl.Series([None if label < 0 else "abc"[label] for label in y]), ["a", "b", "c"]),
    ],
)
def test_other_labels(labels, classes):
    model = LabelPropagation(gamma=1).fit(X, labels)
    assert model.classes_.tolist() == classes
    assert_array_equal(
        model.transduction_, np.take(classes, LabelPropagation(gamma=1).fit(X, y).transduction_)
    )


@both
def test_one_class_warns(Model):
    with pytest.warns(UserWarning, match="Only one class.*-1 means unlabelled"):
        model = Model(gamma=1).fit(X, np.where(y == 0, 1, -1))
    assert_array_equal(model.transduction_, 1)
    assert_array_equal(model.label_distributions_, 1)


def corrupt(name, position, value):
    W = graph_of(X, "sparse")
    getattr(W, name)[position] = value
    return W


@both
@pytest.mark.parametrize(
    ("kernel", "data", "labels", "message"),
    [
        ("rbf", X, np.full(60, -1), "No sample is labelled"),
        ("rbf", X, [None] * 60, "No sample is labelled"),
        ("rbf", X, y[1:], "inconsistent numbers"),
        ("rbf", X, y + 0.5, "Unknown label type"),
        ("rbf", X, np.array(["a", 3] * 30, object), "mixes strings"),
        ("rbf", X * 1e200, y, "too large"),
        ("knn", X * np.nan, y, "NaN"),
        ("poly", X, y, "'kernel' parameter"),
        ("precomputed", abs(X), y, "square"),
        ("precomputed", X @ X.T, y, "Negative values"),
        ("precomputed", np.full((60, 60), 1e308), y, "too large"),
        ("precomputed", corrupt("data", 5, -1), y, "Negative values"),
        ("precomputed", corrupt("data", 5, np.inf), y, "infinity"),
        ("precomputed", corrupt("data", 5, np.nan), y, "NaN"),
        ("precomputed", corrupt("indices", 5, 60), y, "corrupt"),
        ("precomputed", corrupt("indices", 5, -1), y, "corrupt"),
        ("precomputed", corrupt("indptr", 5, 10**6), y, "corrupt"),
        (lambda a, b: a @ b.T, X, y, "Negative values"),
        (lambda a, b: np.ones((3, 3)), X, y, "shape"),
    ],
)
def test_bad_input_is_named(Model, kernel, data, labels, message):
    with pytest.raises(ValueError, match=message):
        Model(kernel).fit(data, labels)


@both
def test_a_dense_kernel_that_cannot_fit_is_refused(Model, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**34)
    with pytest.raises(ValueError, match=r"GiB.*knn"):
        Model().fit(np.zeros((10**6, 1)), np.arange(10**6) % 3 - 1)


def with_duplicates(W):
    """Split every entry unevenly in two, and store a zero in every row."""
    size = len(W)
    values = np.hstack([0.25 * W, np.zeros((size, 1)), 0.75 * W]).ravel()
    indices = np.tile(np.r_[:size, 3, :size], size)
    return sparse.csr_matrix((values, indices, (2 * size + 1) * np.arange(size + 1)), W.shape)


def with_long_indices(W):
    W = sparse.csr_array(W)
    W.indices, W.indptr = W.indices.astype(np.int64), W.indptr.astype(np.int64)
    return W


def read_only(W):
    W = W.copy()
    W.flags.writeable = False
    return W


@both
@pytest.mark.parametrize(
    "store",
    [
        sparse.csr_array,
        sparse.csc_matrix,
        sparse.coo_array,
        with_duplicates,
        with_long_indices,
        read_only,
        pd.DataFrame,
        np.ndarray.tolist,
        lambda W: W.astype(bool),
        lambda W: sparse.csr_array(W, dtype=np.float32),
    ],
)
def test_storage_of_the_graph_does_not_matter(Model, store):
    W = graph_of(X, "sparse").toarray()
    stored, expected = store(W), Model("precomputed").fit(W, y)
    before = pickle.dumps(stored)
    model = Model("precomputed").fit(stored, y)
    assert_allclose(model.label_distributions_, expected.label_distributions_, atol=1e-13)
    assert_allclose(model.predict_proba(stored), expected.predict_proba(W), atol=1e-13)
    assert model.objective_ == pytest.approx(expected.objective_)
    assert isinstance(stored, pd.DataFrame) or pickle.dumps(stored) == before


@pytest.mark.parametrize("n_copies", [1, 10])
@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_an_offset_does_not_matter(store, n_copies):
    wide = np.tile(X, n_copies)
    model = LabelPropagation(gamma=0.2).fit(store(wide + 1e6), y)
    truth = true_distributions(rbf_kernel(wide, gamma=0.2), y)
    assert_allclose(model.label_distributions_, truth, atol=1e-8)
    plain = LabelPropagation(gamma=0.2).fit(wide, y)
    assert_allclose(model.predict_proba(wide + 1e6), plain.predict_proba(wide), atol=1e-8)


@both
def test_symmetrize_takes_the_larger_direction(Model):
    model, W = Model("knn", symmetrize=True).fit(X, y), kneighbors_graph(X, 7, include_self=True)
    truth = true_distributions(W.maximum(W.T), y, getattr(model, "alpha", None))
    assert_allclose(model.label_distributions_, truth, atol=1e-13)


@both
def test_precomputed_kernels_cross_validate(Model):
    points, labels = partly_labelled(60, share=1)
    assert_array_equal(
        cross_val_score(Model("precomputed"), rbf_kernel(points, gamma=1), labels, cv=3),
        cross_val_score(Model(gamma=1), points, labels, cv=3),
    )


@pytest.mark.parametrize("solver", available_solvers(LabelPropagation()))
@pytest.mark.parametrize("labels", [[0, 1, 1], [0, 1, -1]])
@pytest.mark.parametrize("kernel", ["rbf", "knn"])
def test_no_coordinate_or_one(kernel, labels, solver):
    if solver == "greedy-mips":
        pytest.importorskip("faiss")
    model = LabelPropagation(kernel, n_neighbors=2, solver=solver).fit([[0], [2], [3]], labels)
    assert_array_equal(model.transduction_, [0, 1, 1])
    assert model.converged_
    assert model.n_iter_ >= 1


@both
@pytest.mark.parametrize("solver", ["sdca", "sdna", "spdc", "svrg"])
def test_samplewise_solvers_are_refused(Model, solver):
    with pytest.raises(ValueError, match=r"does not fit.*'greedy'"):
        Model(solver=solver).fit(X, y)


def test_blocks_may_be_given_for_samples_or_for_coordinates():
    blocks = np.arange(60) % 4
    for given in (blocks, blocks[y < 0]):
        model = LabelPropagation(gamma=1, solver="hybrid", partitioner=given, random_state=0)
        assert_array_equal(model.fit(X, y).partition_, blocks[y < 0])
    with pytest.raises(ValueError, match="partitioner"):
        model.set_params(partitioner=[0, 1]).fit(X, y)


@both
def test_warm_start(Model):
    model = Model(gamma=1, solver="cyclic", tol=1e-8, warm_start=True).fit(X, y)
    earlier, n_cold = model.label_distributions_, model.n_iter_
    kept = earlier.copy()
    assert model.fit(X, y).n_iter_ < n_cold
    for data, labels in [(X[::-1], y), (X, np.minimum(y, 1)), (X[:40], y[:40])]:
        cold = Model(gamma=1).fit(data, labels).label_distributions_
        assert_allclose(model.fit(data, labels).label_distributions_, cold, atol=1e-8)
    assert_array_equal(earlier, kept)
