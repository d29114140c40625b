"""Every point of a path is the optimum that its gap says it is."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from path_cases import SMALL, TALL, WIDE, feature_terms, make_data, violation
from scipy import sparse, special
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning

from sklearn_cd import (
    ElasticNet,
    Lasso,
    LogisticRegression,
    available_solvers,
    enet_path,
    lasso_path,
    logistic_path,
)


def objectives(X, y, alphas, coefs):
    return np.mean((X @ coefs - y[:, None]) ** 2, axis=0) / 2 + alphas * np.abs(coefs).sum(axis=0)


@pytest.mark.parametrize("has_terms", [False, True])
@pytest.mark.parametrize("l1_ratio", [1, 0.4])
@pytest.mark.parametrize(
    ("shape", "container"),
    [(WIDE, np.asarray), (WIDE, sparse.csr_array), (TALL, np.asarray), (TALL, sparse.csc_array)],
)
def test_enet_path_is_optimal_over_all_features(shape, container, l1_ratio, has_terms):
    X, y = make_data(shape, density=0.5)
    weights, terms = np.arange(len(y)) % 3, feature_terms(shape[1]) if has_terms else {}
    alphas, coefs, _ = enet_path(
        container(X),
        y,
        l1_ratio=l1_ratio,
        alphas=40,
        eps=0.01,
        tol=1e-9,
        sample_weight=weights,
        **terms,
    )
    for alpha, coef in zip(alphas, coefs.T, strict=True):
        gradient = X.T @ (weights * (X @ coef - y)) / weights.sum()
        assert violation(coef, gradient, alpha, l1_ratio, **terms) < 1e-5


@pytest.mark.parametrize("has_terms", [False, True])
@pytest.mark.parametrize("l1_ratio", [1, 0.4, 0])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_logistic_path_is_optimal_over_all_features(n_classes, l1_ratio, has_terms):
    X, y = make_data((60, 200), n_classes)
    terms = feature_terms(200) if has_terms else {}
    grid = np.random.default_rng(0).permutation(np.geomspace(0.03, 0.6, 14))
    Cs, coefs, intercepts, _ = logistic_path(X, y, Cs=grid, l1_ratio=l1_ratio, tol=1e-9, **terms)
    assert_array_equal(Cs, grid)
    for index, C in enumerate(Cs):
        scores = X @ coefs[..., index].T + intercepts[:, index]
        if n_classes == 2:
            slopes = special.expit(scores) - y[:, None]
        else:
            slopes = special.softmax(scores, axis=1) - np.eye(3)[y]
        assert_allclose(slopes.sum(axis=0), 0, atol=1e-4)
        assert violation(coefs[..., index], slopes.T @ X, 1 / C, l1_ratio, **terms) < 1e-4


@pytest.mark.parametrize("shape", [WIDE, TALL, (300, 2000)])
@pytest.mark.parametrize("tol", [0.3, 1e-4])
def test_screening_changes_nothing_and_gaps_are_true(shape, tol):
    X, y = make_data(shape, density=0.05 if shape[1] > 1000 else 1)
    stored = sparse.csc_array(X) if shape[1] > 1000 else X
    alphas, coefs, gaps = lasso_path(stored, y, alphas=30, eps=0.03, tol=tol)
    plain = lasso_path(stored, y, alphas=alphas, tol=1e-10, do_screening=False)[1]
    found, best = objectives(X, y, alphas, coefs), objectives(X, y, alphas, plain)
    assert (found - best <= gaps + 1e-13).all()
    assert (gaps <= tol * found).all()


def test_a_large_sparse_table_is_an_ordinary_array():
    X, y = make_data((10, 20_000))
    alphas, coefs, _ = lasso_path(X, y, alphas=30, eps=0.5)
    assert_allclose(coefs[:, -1], Lasso(alphas[-1], fit_intercept=False).fit(X, y).coef_, atol=1e-6)
    coefs += 1
    assert_array_equal(pickle.loads(pickle.dumps(coefs)), coefs)


def test_a_feature_that_enters_from_nowhere_is_found():
    # The last column has no correlation with the residual until the first is in the model.
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.standard_normal((400, 400)))[0]
    X = np.column_stack([basis[:, 0], basis[:, 2:], 30 * (basis[:, 0] - basis[:, 1])])
    y = basis[:, 0] + basis[:, 1] + basis[:, 2:] @ rng.uniform(0.5, 0.6, 398)
    alphas, coefs, _ = lasso_path(X, y, alphas=20, eps=0.7)
    assert coefs[-1, -1] < 0
    assert_allclose(coefs, lasso_path(X, y, alphas=alphas, do_screening=False)[1], atol=1e-6)


@pytest.mark.parametrize("kind", ["exact fit", "one-hot", "scales"])
def test_tall_paths_survive_a_singular_gram_matrix(kind):
    X, y = make_data(TALL)
    if kind == "exact fit":
        y = X[:, :3].sum(axis=1)
    elif kind == "one-hot":
        X = np.column_stack([X, np.eye(3)[np.arange(1500) % 3], np.ones(1500), np.zeros(1500)])
    else:
        X *= np.geomspace(1e-8, 1, 20)
    alphas, coefs, gaps = lasso_path(X, y, alphas=np.geomspace(1, 1e-11, 12))
    best = np.array([Lasso(alpha, fit_intercept=False).fit(X, y).objective_ for alpha in alphas])
    found = objectives(X, y, alphas, coefs)
    assert (found - best <= gaps + 1e-12 * best).all()
    assert_allclose(found, best, rtol=1e-4)


@pytest.mark.parametrize("solver", available_solvers(Lasso()))
def test_every_solver_follows_the_path(solver):
    X, y = make_data(SMALL)
    alphas, coefs, gaps = lasso_path(X, y, alphas=4, eps=0.1, solver=solver, random_state=0)
    best = objectives(X, y, alphas, lasso_path(X, y, alphas=alphas)[1])
    assert (objectives(X, y, alphas, coefs) - best <= gaps + 1e-13).all()


@pytest.mark.parametrize(("n_targets", "positive"), [(0, False), (0, True), (1, False), (3, False)])
@pytest.mark.parametrize("l1_ratio", [1, 0.5])
def test_enet_path_is_scikit_learns(n_targets, positive, l1_ratio):
    X, y = make_data(SMALL)
    y = np.column_stack([y, y[::-1], X[:, 7]])[:, :n_targets] if n_targets else y
    parameters = {"eps": 0.01, "l1_ratio": l1_ratio, "positive": positive, "tol": 1e-12}
    ours = enet_path(X, y, **parameters)
    theirs = linear_model.enet_path(X, y, **parameters)
    if not positive:  # older releases of scikit-learn ignore the sign in their grid
        assert_allclose(ours[0], theirs[0])
    theirs = linear_model.enet_path(X, y, alphas=ours[0][::9], **parameters)
    assert_allclose(ours[1][..., ::9], theirs[1], atol=1e-7)


def test_grid_starts_where_the_first_penalised_feature_moves():
    X, y = make_data(SMALL)
    coefs = lasso_path(X, y, alphas=2, eps=0.999, **feature_terms(8))[1]
    assert_allclose(np.delete(coefs[:, 0], 1), [0, 0, 0, 0, 0, 0, 0.1], atol=1e-12)
    assert np.abs(np.delete(coefs[:, 1] - coefs[:, 0], 1)).max() > 1e-6


@pytest.mark.parametrize("shape", [SMALL, TALL])
def test_repeated_zero_and_huge_alphas(shape):
    X, y = make_data(shape)
    alphas, coefs, _ = enet_path(
        X, y, alphas=[0, 0.1, 1e300, 0.1, 0.1, 0], coef_init=np.ones(shape[1])
    )
    for alpha, coef in zip(alphas, coefs.T, strict=True):
        assert_allclose(coef, ElasticNet(alpha, fit_intercept=False).fit(X, y).coef_, atol=1e-6)


def test_logistic_path_takes_the_estimators_parameters():
    X, y = make_data(SMALL, 3)
    labels, shared = np.array(list("zyx"))[y], {"class_weight": {"z": 3}, "l1_ratio": 0.5}
    weights = np.arange(40) % 4
    Cs, coefs, intercepts, gaps = logistic_path(X, labels, Cs=3, sample_weight=weights, **shared)
    assert_allclose(Cs, [1e-4, 1, 1e4])
    assert gaps.shape == (3,)
    model = LogisticRegression(**shared).fit(X, labels, weights)
    assert_allclose(coefs[..., 1], model.coef_, atol=1e-8)
    assert_allclose(intercepts[:, 1], model.intercept_, atol=1e-8)


def test_a_short_path_warns_once():
    with pytest.warns(ConvergenceWarning, match="of 5 points") as caught:
        lasso_path(*make_data(SMALL), alphas=5, solver="cyclic", max_iter=1)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("path", "parameters", "message"),
    [
        (lasso_path, {"alphas": [1, -1]}, r"alphas\[1\] == -1"),
        (lasso_path, {"alphas": [np.nan]}, r"alphas\[0\] == nan"),
        (lasso_path, {"alphas": []}, "alphas must be"),
        (lasso_path, {"eps": 0}, "'eps' parameter of lasso_path"),
        (lasso_path, {"l1_ratio": 0.5}, "Unexpected parameters"),
        (lasso_path, {"coef_init": [1.0]}, "coef_init must have shape"),
        (lasso_path, {"solver": "cylic"}, "'solver' parameter"),
        (lasso_path, {"penalty_weights": [1]}, "penalty_weights"),
        (enet_path, {"bounds": (1, 0)}, "bounds"),
        (enet_path, {"l1_ratio": 0}, "not supported for l1_ratio=0"),
        (logistic_path, {"Cs": [1, 0]}, "Cs must all be positive"),
        (logistic_path, {"l1_ratio": 2}, "'l1_ratio' parameter of logistic_path"),
    ],
)
def test_bad_path_parameters_are_named(path, parameters, message):
    with pytest.raises(ValueError, match=message):
        path(*make_data(SMALL, 2), **parameters)


@pytest.mark.parametrize("l1_ratio", [1, 0.5])
def test_a_singular_support_is_thinned_to_the_optimum(l1_ratio):
    # Far more features are in the start than there are samples, so many must be dropped.
    X, y = make_data((30, 200))
    start = np.random.default_rng(0).standard_normal(200)
    coefs = enet_path(X, y, alphas=[1e-4], l1_ratio=l1_ratio, coef_init=start, tol=1e-9)[1]
    assert violation(coefs[:, 0], X.T @ (X @ coefs[:, 0] - y) / 30, 1e-4, l1_ratio) < 1e-4
