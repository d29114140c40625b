"""Each route through the tuned solvers, on data large enough to take it."""

import numpy as np
import pytest
import truth
from joblib import cpu_count
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone, is_regressor
from sklearn.feature_extraction.text import TfidfTransformer
from threadpoolctl import threadpool_info, threadpool_limits

from sklearn_cd import ElasticNet, L1LogisticRegression, Lasso, LinearSVC, LogisticRegression, Ridge


def make(n_samples, n_features, density):
    rng = np.random.default_rng(0)
    if density == 1:
        X = rng.standard_normal((n_samples, n_features)) + rng.standard_normal((n_samples, 1)) + 1
    else:
        X = rng.random((n_samples, n_features)) * (rng.random((n_samples, n_features)) < density)
        X /= np.sqrt(density * n_features)
    scores = X @ (rng.standard_normal(n_features) * (np.arange(n_features) % 7 == 0))
    scores = (scores - scores.mean()) / scores.std() + 0.5 * rng.standard_normal(n_samples)
    return X if density == 1 else sparse.csr_array(X), scores


DATA = {
    "tall": make(12_000, 400, 1),
    "wide": make(80, 1500, 1),
    "text": make(1500, 2500, 0.02),
    "table": make(8000, 40, 0.2),
}
SMOOTH = [Ridge(), LogisticRegression(), LinearSVC(C=0.1)]
SPARSE = [Lasso(0.002), ElasticNet(0.002), L1LogisticRegression(C=0.5)]


def fit(model, name, layout=lambda X: X, **params):
    X, y = DATA[name]
    y = y if is_regressor(model) else y > 0
    return clone(model).set_params(**params).fit(layout(X), y), X, y


@pytest.mark.parametrize("name", DATA)
@pytest.mark.parametrize("model", SMOOTH + SPARSE, ids=str)
def test_auto_meets_the_optimality_conditions(model, name):
    fitted, X, y = fit(model, name, tol=1e-10)
    size = 1 if isinstance(model, Lasso | ElasticNet | LogisticRegression) else len(y)
    assert truth.violation(fitted, X, y) < 1e-6 * size
    assert_allclose(truth.objective(fitted, X, y), fitted.objective_, rtol=1e-10)


@pytest.mark.parametrize(
    ("model", "name", "solver"),
    [
        (Lasso(0.002), "table", "newton"),
        (Lasso(0.002), "text", "working-set"),
        (LogisticRegression(), "text", "dual-newton"),
        (LogisticRegression(C=1e4), "text", "dual-newton"),
        (LinearSVC(loss="hinge"), "table", "newton"),
        (LinearSVC(loss="hinge"), "text", "dual-newton"),
        (LinearSVC(), "wide", "dual-newton"),
    ],
    ids=str,
)
def test_the_choice_is_reported_and_repeats_the_fit(model, name, solver):
    chosen = fit(model, name)[0]
    assert chosen.solver_ == solver
    assert_array_equal(fit(model, name, solver=solver)[0].coef_, chosen.coef_)


@pytest.mark.parametrize("name", DATA)
def test_default_probabilities_are_near_the_optimum(name):
    default, X, _ = fit(LogisticRegression(), name)
    tight = fit(LogisticRegression(), name, tol=1e-12)[0]
    assert_allclose(default.predict_proba(X), tight.predict_proba(X), atol=1e-3)


@pytest.mark.parametrize("name", ["tall", "wide"])
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray])
def test_dense_ridge_is_exact(name, layout):
    fitted, X, y = fit(Ridge(), name, layout)
    X, y = X - X.mean(axis=0), y - y.mean()
    assert_allclose(fitted.coef_, np.linalg.solve(X.T @ X + np.eye(X.shape[1]), X.T @ y), atol=1e-9)


@pytest.mark.parametrize("name", ["text", "table"])
def test_dual_descent_and_newton_agree_on_the_hinge(name):
    dual, newton = (
        fit(LinearSVC(loss="hinge"), name, solver=solver)[0] for solver in ("dual-newton", "newton")
    )
    assert abs(dual.objective_ - newton.objective_) <= dual.dual_gap_ + newton.dual_gap_ + 1e-9


def sparse_part(X):
    return sparse.csr_array((X - 3).clip(0))


@pytest.mark.parametrize("model", [LogisticRegression(), Lasso(0.01)], ids=str)
@pytest.mark.parametrize(
    "layout", [np.asarray, np.asfortranarray, np.float32, lambda X: X + 1e5, sparse_part]
)
def test_threads_change_only_rounding_and_their_limit_is_restored(model, layout):
    with threadpool_limits(1):
        serial = fit(model, "tall", layout)[0]
    with threadpool_limits(3):
        before = threadpool_info()
        threaded = fit(model, "tall", layout)[0]
        assert threadpool_info() == before
    assert_allclose(threaded.objective_, serial.objective_, rtol=1e-6)


@pytest.mark.parametrize(
    "model", [Ridge(), LogisticRegression(C=10), LinearSVC(), LinearSVC(loss="hinge")], ids=str
)
def test_two_threads_of_dual_descent_converge_by_themselves_and_repeat(model):
    rng = np.random.default_rng(0)
    words = np.minimum(rng.zipf(1.3, (6000, 60)), rng.integers(1, 8000, (6000, 60)))
    X = sparse.csr_array((np.ones(words.size), words.ravel(), 60 * np.arange(6001)))
    X.sum_duplicates()
    X = TfidfTransformer(sublinear_tf=True).fit_transform(X)
    scores = X @ rng.standard_normal(X.shape[1])
    y = np.sign(scores - np.median(scores))
    fits = []
    for n_threads in 1, 2, 2:
        with threadpool_limits(n_threads):
            fits.append(clone(model).set_params(solver="dual-newton", tol=1e-2).fit(X, y))
    serial, threaded, again = fits
    assert "averaged-sweeps" not in serial.route_
    assert "averaged-sweeps" in threaded.route_ or cpu_count() == 1
    assert_array_equal(threaded.coef_, again.coef_)
    assert threaded.history_["n_updates"][-1] < 2 * serial.history_["n_updates"][-1]
    assert_allclose(truth.objective(threaded, X, y), serial.objective_, rtol=1e-4)


@pytest.mark.parametrize("model", [Ridge(1e-8), LogisticRegression(C=1e6)], ids=str)
def test_columns_too_alike_for_rounded_products_still_converge(model):
    rng = np.random.default_rng(0)
    X = np.repeat(rng.standard_normal((3000, 20)), 25, axis=1)
    X += 1e-5 * rng.standard_normal(X.shape)
    y = np.sign(X[:, 0] + 1e5 * (X[:, 1] - X[:, 2]) + 3 * rng.standard_normal(len(X)))
    fitted = clone(model).fit(X, y)
    exact = clone(model).set_params(tol=1e-9).fit(X.astype(np.float64, order="F"), y)
    assert fitted.converged_
    assert truth.violation(exact, X, y) < 1e-6
    assert_allclose(truth.objective(fitted, X, y), exact.objective_, rtol=1e-6)


def test_the_hinge_leaves_a_start_at_which_no_sample_is_curved():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((6000, 3)) @ rng.standard_normal((3, 30)) * 10
    X += rng.standard_normal(X.shape)
    y = X[:, :10].sum(axis=1) + 30 * rng.standard_normal(len(X)) > 1
    fitted = LinearSVC(loss="hinge").fit(X, y)
    assert fitted.converged_
    assert fitted.score(X, y) > 0.7


@pytest.mark.parametrize("loss", ["hinge", "squared_hinge"])
@pytest.mark.parametrize("shape", [(20, 300), (150, 1500)], ids=str)
def test_a_wide_svm_converges_on_raw_columns(shape, loss):
    rng = np.random.default_rng(0)
    X = rng.standard_normal(shape) + rng.standard_normal((shape[0], 1))
    y = np.sign(X[:, :30] @ rng.standard_normal(30))
    X = (X + 100) * 10 ** rng.uniform(-3, 4, shape[1])
    fitted = LinearSVC(loss=loss).fit(X, y)
    # The classes separate at next to no cost, so margins are 1 on the support and more off it.
    margins = y * fitted.decision_function(X)
    assert fitted.converged_
    assert "kernel-qp" in fitted.route_
    assert margins.min() > 1 - 1e-6
    assert_allclose(margins[fitted.support_], 1, atol=1e-6)
    assert_allclose(fitted.coef_, fitted.dual_coef_ @ X[fitted.support_], atol=1e-9)
