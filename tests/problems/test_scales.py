"""Badly scaled, degenerate and extreme data, on which default fits must still be right."""

import warnings

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from sklearn.base import clone, is_regressor
from sklearn.datasets import load_breast_cancer, load_iris, load_wine
from sklearn.exceptions import ConvergenceWarning

from sklearn_cd import (
    ElasticNet,
    L1LogisticRegression,
    Lasso,
    LinearSVC,
    LogisticRegression,
    Ridge,
    available_solvers,
)

B, TARGET, LABELS = truth.make_data()
CANCER = load_breast_cancer(return_X_y=True)
FREE_INTERCEPT = [
    Ridge(),
    Lasso(0.05),
    ElasticNet(0.05),
    LogisticRegression(),
    LogisticRegression(C=np.inf),
    L1LogisticRegression(),
]
SVMS = [LinearSVC(), LinearSVC(loss="hinge"), LinearSVC(penalty="l1")]
containers = pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, sparse.csc_array])


def fitted(model, X, **params):
    return clone(model).set_params(**params).fit(X, TARGET if is_regressor(model) else LABELS)


def test_raw_cancer_logistic():
    model = LogisticRegression().fit(*CANCER)
    assert truth.objective(model, *CANCER) * len(CANCER[1]) == pytest.approx(53.7946, abs=1e-4)


@pytest.mark.parametrize("loss", ["hinge", "squared_hinge"])
@containers
def test_raw_cancer_svm_is_the_same_for_every_seed(loss, container):
    X, y = CANCER
    first, second = (LinearSVC(loss=loss, random_state=s).fit(container(X), y) for s in (0, 1))
    assert_allclose(first.coef_, second.coef_, atol=1e-6)
    # Weak duality, from the reported dual variables alone.
    alpha = np.abs(first.dual_coef_[0])
    w = np.c_[X, np.ones(len(X))][first.support_].T @ first.dual_coef_[0]
    dual = alpha.sum() - w @ w / 2 - (alpha @ alpha / 4 if loss == "squared_hinge" else 0)
    assert loss == "squared_hinge" or alpha.max() <= 1 + 1e-12
    assert truth.objective(first, X, y) == pytest.approx(dual, rel=1e-7)


@containers
def test_raw_cancer_ridge(container):
    X, y = CANCER
    centred = X - X.mean(axis=0)
    exact = np.linalg.lstsq(
        np.r_[centred, np.eye(30)], np.r_[y - y.mean(), np.zeros(30)], rcond=None
    )[0]
    model = Ridge().fit(container(X), y)
    assert_allclose(model.coef_, exact, rtol=1e-7)
    assert model.score(X, y) == pytest.approx(0.745, abs=5e-4)


@pytest.mark.parametrize("units", [1e-5, 1e8, np.array([1e-9, 1e-3, 1, 1e4, 1e9])], ids=str)
@pytest.mark.parametrize("model", [LogisticRegression(C=np.inf), Ridge(0), Lasso(0)], ids=str)
@containers
def test_unpenalised_fits_follow_the_units(model, units, container):
    expected = truth.optimum(model, B, TARGET if is_regressor(model) else LABELS).coef
    coef = fitted(model, container(B * units)).coef_
    assert_allclose(np.atleast_2d(coef) * units, expected, atol=1e-6)


@pytest.mark.parametrize("offset", [1e3, 1e6])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("model", FREE_INTERCEPT, ids=str)
@containers
def test_offsets_leave_the_slopes_alone(model, offset, dtype, container):
    X = (B + offset).astype(dtype)
    y = TARGET if is_regressor(model) else LABELS
    expected = truth.optimum(model, X.astype(float) - offset, y).coef
    assert_allclose(np.atleast_2d(fitted(model, container(X)).coef_), expected, atol=2e-6)


@pytest.mark.parametrize("offset", [1e3, 1e6])
@pytest.mark.parametrize("model", SVMS, ids=str)
def test_offsets_under_a_penalised_intercept(model, offset):
    X = B + offset
    forward, backward = fitted(model, X), clone(model).fit(X[::-1], LABELS[::-1])
    assert_allclose(truth.objective(forward, X, LABELS), forward.objective_, rtol=1e-8)
    assert_allclose(
        forward.objective_, backward.objective_, atol=forward.dual_gap_ + backward.dual_gap_
    )
    # As the offset grows, the slopes must sum to 0 and their sum acts as a free intercept.
    contrasts = np.linalg.svd(np.ones((1, 5)))[2][1:].T
    reduced = clone(model).set_params(intercept_scaling=1e3).fit(B @ contrasts, LABELS)
    if model.penalty == "l2":
        assert_allclose(forward.objective_, reduced.objective_, rtol=2e-3)


def test_lasso_follows_the_units_of_y():
    small = Lasso(0.05e-6).fit(B, TARGET * 1e-6)
    assert_allclose(small.coef_ * 1e6, truth.optimum(Lasso(0.05), B, TARGET).coef[0], atol=1e-7)


@pytest.mark.parametrize("model", [LogisticRegression(), L1LogisticRegression()], ids=str)
def test_rare_positives(model):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((20_000, 5))
    y = X[:, 0] + rng.logistic(size=len(X)) > 8
    assert 5 <= y.sum() <= 20
    assert_allclose(clone(model).fit(X, y).coef_, truth.optimum(model, X, y).coef, atol=1e-3)


@pytest.mark.parametrize("solver", available_solvers(L1LogisticRegression()))
def test_strong_l1_leaves_the_log_odds(solver):
    y = np.arange(100) >= 10
    model = L1LogisticRegression(C=1e-4, solver=solver, random_state=0).fit(B, y)
    assert not model.coef_.any()
    assert model.intercept_ == pytest.approx(np.log(9), abs=1e-6)


def test_nearly_equal_columns_in_either_order():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((3000, 1)) + 0.02 * rng.standard_normal((3000, 10))
    y = X @ rng.standard_normal(10) + 0.1 * rng.standard_normal(3000)
    model = Lasso(1e-3).fit(X, y)
    assert truth.violation(model, X, y) < 1e-9
    assert_allclose(Lasso(1e-3).fit(X[:, ::-1], y).coef_[::-1], model.coef_, atol=1e-6)


@pytest.mark.parametrize("solver", ["auto", "cyclic", "fista"])
@containers
def test_degenerate_regressions_match_closed_forms(solver, container):
    X, centred, y = container(B), B - B.mean(axis=0), TARGET - TARGET.mean()
    atol = 1e-10 if solver == "auto" else 2e-2
    constant = Lasso(solver=solver).fit(X, np.full(100, 0.1))
    assert not constant.coef_.any()
    assert constant.intercept_ == 0.1
    for alpha in (0, 1e-16):
        model = Lasso(alpha, solver=solver).fit(X, TARGET)
        assert_allclose(model.coef_, np.linalg.lstsq(centred, y, rcond=None)[0], atol=atol)
        model = Lasso(alpha, positive=True, solver=solver).fit(X, TARGET)
        assert_allclose(model.coef_, optimize.nnls(centred, y)[0], atol=atol)
    model = ElasticNet(0.01, l1_ratio=0, positive=True, solver=solver).fit(X, TARGET)
    expected = optimize.nnls(np.r_[centred, np.eye(5)], np.r_[y, np.zeros(5)])[0]
    assert_allclose(model.coef_, expected, atol=atol)


@pytest.mark.parametrize("shape", [(20, 100), (60, 3000), (200, 12)])
@pytest.mark.parametrize("model", [Ridge(0), Lasso(0)], ids=str)
@containers
def test_least_squares_is_given_its_shortest_solution(shape, model, container):
    rng = np.random.default_rng(0)
    X = rng.random(shape) * (rng.random(shape) < 0.3) * rng.uniform(1, 5, shape[1])
    X[:, 0] = 3 * X[:, 1] + X[:, 2]
    y = rng.standard_normal(len(X)) + 10
    expected = np.linalg.pinv(X - X.mean(axis=0), 1e-10) @ (y - y.mean())
    assert_allclose(clone(model).fit(container(X), y).coef_, expected, atol=1e-7)


@pytest.mark.parametrize("solver", ["auto", "cyclic", "sdca"])
@pytest.mark.parametrize("model", FREE_INTERCEPT, ids=str)
@containers
def test_constant_columns_get_zero(model, solver, container):
    X = np.c_[B, np.full((100, 3), [0, 0.1, 1e6 + 0.1])]
    coef = np.ravel(fitted(model, container(X), solver=solver, tol=1e-10, random_state=0).coef_)
    assert not coef[5:].any()
    assert_allclose(coef[:5], np.ravel(fitted(model, B).coef_), atol=1e-4)


@pytest.mark.parametrize("solver", ["auto", "cyclic"])
@pytest.mark.parametrize(
    "data", [(B, B[:, 0] > 0), load_iris(return_X_y=True)], ids=["all", "part"]
)
def test_separable_classes_warn(data, solver):
    X, y = data
    with pytest.warns(ConvergenceWarning, match="separable"):
        model = LogisticRegression(C=np.inf, solver=solver).fit((X - X.mean(0)) / X.std(0), y)
    assert np.isfinite(model.coef_).all()
    assert model.score((X - X.mean(0)) / X.std(0), y) > 0.98


@pytest.mark.parametrize("model", [Lasso(0.05), LogisticRegression(), SVMS[1]], ids=str)
def test_extreme_entries_end_promptly_under_every_solver(model):
    tiny, huge, large = B.copy(), B.copy(), B.copy()
    tiny[0], huge[0, 0], large[0, 0] = [1e-200, 0, 0, 0, 0], 1e100, 1e30
    best = truth.optimum(model, tiny, TARGET if is_regressor(model) else LABELS).objective
    for solver in available_solvers(model):
        with pytest.raises(ValueError, match="too large"):
            fitted(model, huge, solver=solver)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            fit = fitted(model, tiny, solver=solver, max_iter=20, random_state=0)
            assert fit.objective_ - fit.dual_gap_ <= best + 1e-9
            fit = fitted(model, large, solver=solver, max_iter=20, random_state=0)
            assert np.isfinite(fit.coef_).all()


def test_log_probabilities_are_finite_at_a_wide_margin():
    model = LogisticRegression().fit(B, LABELS)
    direction = model.coef_ / (model.coef_**2).sum()
    logs = model.predict_log_proba((100 - model.intercept_) * direction)
    assert_allclose(logs, [[-100, -np.exp(-100)]])


@pytest.mark.parametrize("C", [1e-3, 1, 1e3])
@pytest.mark.parametrize("model", [LogisticRegression(), L1LogisticRegression(), *SVMS], ids=str)
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_raw_tables_converge_at_any_strength(model, C, container):
    for X, y in (CANCER, load_wine(return_X_y=True)):
        fit = clone(model).set_params(C=C).fit(container(X), y)
        assert fit.converged_
        assert_allclose(truth.objective(fit, X, y), fit.objective_, rtol=1e-8)


@pytest.mark.parametrize("alpha", [1e-8, 1e-9, 1e-11, 1e-13])
def test_l1_terms_near_the_rounding_of_the_gradient(alpha):
    X, y, _ = truth.make_data(200, 20)
    units = np.geomspace(1e-5, 1e5, 20)
    raw = Lasso(alpha, fit_intercept=False).fit(X * units, y)
    w = raw.coef_ * units
    correlations = X.T @ (y - X @ w) / len(y)
    assert w.all()
    assert_allclose(correlations, alpha / units * np.sign(w), atol=1e-12)
