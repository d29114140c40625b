"""LinearRegression and RidgeClassifier, against closed forms and scikit-learn's conventions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import nnls
from sklearn import linear_model
from sklearn.base import clone

from sklearn_cd import LinearRegression, RidgeClassifier, available_solvers, to_sklearn


def data(n=40, p=6):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p)) + 1
    return X, X[:, :3] + rng.normal(size=(n, 3)), rng.integers(4, size=n).astype(float)


def labels(Y, kind):
    if kind == "multilabel":
        return (Y > 1).astype(int)
    return np.array(["a", "b", "c"])[Y[:, : 2 if kind == "binary" else 3].argmax(axis=1)]


@pytest.mark.parametrize("shape", [(40, 6), (12, 30)])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_least_squares_finds_the_shortest_solution(shape, fit_intercept, container):
    X, Y, weights = data(*shape)
    X[:, 3], X[:, 4] = X[:, 0] - X[:, 1], 0
    model = LinearRegression(fit_intercept=fit_intercept).fit(container(X), Y, weights)
    A, B = (
        np.sqrt(weights)[:, None] * (each - fit_intercept * np.average(each, 0, weights))
        for each in (X, Y)
    )
    coef, _, rank, singular = np.linalg.lstsq(A, B, 1e-12)
    assert_allclose(model.coef_, coef.T, atol=1e-8)
    assert_allclose(model.objective_, np.square(A @ coef - B).sum(axis=0), atol=1e-10)
    if container is np.array:
        assert model.rank_ == rank
        assert_allclose(model.singular_, singular, atol=1e-11)
    else:
        assert not hasattr(model, "rank_")


def test_small_singular_values_keep_their_digits_and_count_in_the_fit():
    X, Y, _ = data()
    scales = np.logspace(0, -10, 6)
    model = LinearRegression().fit(X * scales, Y)
    expected = np.linalg.svd((X - X.mean(axis=0)) * scales, compute_uv=False)
    assert_allclose(model.singular_, expected, rtol=1e-5)
    assert model.rank_ == np.count_nonzero(expected > 1e-6 * expected[0]) < 6
    assert_allclose(model.coef_ * scales, LinearRegression().fit(X, Y).coef_, atol=1e-9)


def test_positive_least_squares_is_nnls():
    X, Y, _ = data()
    model = LinearRegression(fit_intercept=False).fit(X, Y).set_params(positive=True).fit(X, Y)
    assert_allclose(model.coef_, [nnls(X, y)[0] for y in Y.T], atol=1e-8)
    assert not hasattr(model, "singular_")


@pytest.mark.parametrize("columns", [0, slice(1), slice(3)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_least_squares_has_the_shapes_and_types_of_scikit_learn(columns, dtype):
    X, Y, _ = (each.astype(dtype) for each in data())
    ours, theirs = (
        cls().fit(X, Y[:, columns]) for cls in (LinearRegression, linear_model.LinearRegression)
    )
    for name in ("coef_", "intercept_", "singular_"):
        found, expected = getattr(ours, name), getattr(theirs, name)
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
        assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("kind", ["binary", "multiclass", "multilabel"])
@pytest.mark.parametrize("class_weight", [None, "balanced"])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_the_classifier_is_that_of_scikit_learn(kind, class_weight, fit_intercept):
    X, Y, weights = data()
    y, parameters = labels(Y, kind), {"class_weight": class_weight, "fit_intercept": fit_intercept}
    theirs = linear_model.RidgeClassifier(**parameters).fit(X, y, weights)
    for given in (X, sparse.csc_array(X)):
        ours = RidgeClassifier(**parameters).fit(given, y, weights)
        assert_allclose(ours.decision_function(X), theirs.decision_function(X), atol=1e-9)
        assert np.shape(ours.intercept_) == np.shape(theirs.intercept_)
        assert_array_equal(ours.classes_, theirs.classes_)
        assert_array_equal(ours.predict(X), theirs.predict(X))
        assert_array_equal(to_sklearn(ours).predict(X), theirs.predict(X))


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_a_lone_class_is_the_negative_one(fit_intercept):
    X, y = data()[0], ["a"] * 40
    ours = RidgeClassifier(fit_intercept=fit_intercept).fit(X, y)
    theirs = linear_model.RidgeClassifier(fit_intercept=fit_intercept).fit(X, y)
    assert_allclose(ours.decision_function(X), theirs.decision_function(X))
    assert_array_equal(ours.predict(-X), y)


def test_sparse_indicators_give_sparse_predictions():
    X, Y, _ = data()
    y = labels(Y, "multilabel")
    model = RidgeClassifier().fit(X, sparse.csr_array(y))
    for each in (model, to_sklearn(model)):
        assert_array_equal(each.predict(X).toarray(), RidgeClassifier().fit(X, y).predict(X))
    with pytest.raises(ValueError, match="must hold 0 and 1"):
        model.fit(X, np.rint(Y))


@pytest.mark.parametrize("model", [LinearRegression(), RidgeClassifier([1.0, 2.0, 3.0])], ids=str)
def test_every_solver_reaches_the_optimum(model):
    X, Y, weights = data()
    y = labels(Y, "multiclass") if isinstance(model, RidgeClassifier) else Y[:, 0]
    best = clone(model).fit(X, y, weights).objective_
    for solver in available_solvers(model):
        found = clone(model).set_params(solver=solver, random_state=0).fit(X, y, weights)
        assert_allclose(found.objective_, best, rtol=model.tol)
        assert np.all(found.objective_ - found.dual_gap_ <= best * (1 + 1e-12))
