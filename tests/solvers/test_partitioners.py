"""Partitions: what each partitioner gives, what is refused, and regrouping."""

import numpy as np
import pytest
import truth
from numpy.testing import assert_array_equal
from sklearn.cluster import DBSCAN, KMeans
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from sklearn_cd import LinearSVC, LogisticRegression, Ridge
from sklearn_cd._runtime import memory
from sklearn_cd._solvers.coordinate.partition.partitioners import PARTITIONERS, with_intercept


def fit(X, y, **parameters):
    return Ridge(1e3, solver="hybrid", random_state=0, **parameters).fit(X, y)


@pytest.mark.parametrize(
    "partitioner", ["kmeans", "minibatch-kmeans", "spectral", KMeans(4), GaussianMixture(4)]
)
def test_planted_clusters_of_columns_are_found(partitioner):
    columns, planted = make_blobs(600, 30, centers=4, random_state=0)
    model = fit(columns.T, columns[0], n_partitions=4, partitioner=partitioner)
    assert adjusted_rand_score(planted, model.partition_) > 0.95


@pytest.mark.parametrize("partitioner", PARTITIONERS)
@pytest.mark.parametrize("n_distinct", [0, 1, 3])
def test_repeated_and_empty_columns_still_fill_every_block(partitioner, n_distinct):
    X, y, _ = truth.make_data()
    X[:, n_distinct:] = 0
    model = fit(np.tile(X, 4), y, partitioner=partitioner)
    assert_array_equal(np.unique(model.partition_), np.arange(8))


def test_a_clusterer_is_copied_and_seeded_by_the_fit():
    X, y, _ = truth.make_data(n_features=40)
    clusterer = KMeans(5)
    first, second = (fit(X, y, partitioner=clusterer).partition_ for _ in range(2))
    assert_array_equal(first, second)
    assert clusterer.random_state is None
    assert not hasattr(clusterer, "labels_")


def test_a_clusterers_noise_is_a_block():
    X, y, _ = truth.make_data()
    assert_array_equal(fit(X, y, partitioner=DBSCAN()).partition_, 0)


@pytest.mark.parametrize("labels", [[0, 2, 1, 0, 2], [-3.0, 9.0, 4.0, -3.0, 9.0], list("acbac")])
def test_labels_are_numbered_in_order(labels):
    X, y, _ = truth.make_data()
    assert_array_equal(fit(X, y, partitioner=labels).partition_, [0, 2, 1, 0, 2])


@pytest.mark.parametrize(
    "partitioner",
    [
        "k-means",
        3,
        [0, 1],
        [[0, 1, 0, 1, 0]],
        [0, 1, np.nan, 0, 1],
        [0, 1, 0.5, 0, 1],
        [0, "a", None, 0, 1],
        KMeans,
        KMeans(6),
        Ridge(),
    ],
)
def test_a_bad_partitioner_is_named(partitioner):
    with pytest.raises(ValueError, match="partitioner"):
        fit(*truth.make_data()[:2], partitioner=partitioner)


def test_spectral_refuses_what_memory_cannot_hold(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**27)
    X, y, _ = truth.make_data(n_samples=5, n_features=4000)
    with pytest.raises(ValueError, match=r"spectral.*kmeans"):
        fit(X, y, partitioner="spectral", n_partitions=2000)


def test_a_partition_covers_the_features_or_the_samples():
    X, _, y = truth.make_data(n_features=12)
    assert LogisticRegression(solver="hybrid").fit(X, y).partition_.shape == (12,)
    assert LinearSVC(solver="hybrid").fit(X, y).partition_.shape == (100,)


def test_the_intercept_joins_the_smallest_block_unless_all_are_singletons():
    assert_array_equal(with_intercept(np.array([0, 1, 0]), 4), [0, 1, 0, 1])
    assert_array_equal(with_intercept(np.array([0, 1, 2]), 4), [0, 1, 2, 3])


@pytest.mark.parametrize("solver", ["hybrid", "accelerated-hybrid"])
@pytest.mark.parametrize("estimator", [LogisticRegression(), LinearSVC(loss="hinge")])
def test_repartitioning_changes_the_blocks_and_not_the_model(estimator, solver):
    X, _, y = truth.make_data(n_features=30)
    fixed = estimator.set_params(solver=solver, solver_options=None, random_state=0).fit(X, y)
    before = fixed.partition_
    model = estimator.set_params(solver_options={"repartition_every": 2}).fit(X, y)
    truth.assert_certified(model, X, y)
    assert_array_equal(np.unique(model.partition_), np.arange(8))
    assert adjusted_rand_score(before, model.partition_) < 0.5
