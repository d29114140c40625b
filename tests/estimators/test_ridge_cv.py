"""RidgeCV and RidgeClassifierCV, against a fit for each sample that is left out."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import config_context, linear_model
from sklearn.metrics import make_scorer, mean_absolute_error, roc_auc_score
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold

from sklearn_cd import Ridge, RidgeClassifierCV, RidgeCV

ALPHAS = [3.0, 0.01, 100.0]
PREDICTIONS = {"store_cv_results": True, "scoring": "neg_mean_squared_error"}


def data(n=24, p=5, n_targets=3):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p)) + 1
    Y = X[:, :2] @ rng.normal(size=(2, n_targets))
    Y += rng.normal(size=Y.shape) * np.logspace(-2, 1, n_targets)
    return X, Y, rng.integers(4, size=n).astype(float)


def refitted(X, Y, weights, alphas, factors=1.0, fit_intercept=True):
    """Predict each sample from the others, by least squares on columns of length 1."""
    A = np.c_[X - X[0], np.ones(len(X))] if fit_intercept else X
    penalty = np.eye(X.shape[1], A.shape[1]) * np.sqrt(np.reshape(factors, (-1, 1)))
    found = np.empty((*Y.shape, len(alphas)))
    for row, index in np.ndindex(len(X), len(alphas)):
        roots = np.sqrt(weights * (np.arange(len(X)) != row))[:, None]
        stack = np.r_[roots * A, alphas[index] ** 0.5 * penalty]
        sides = np.r_[roots * Y, np.zeros((X.shape[1], Y.shape[1]))]
        norms = np.linalg.norm(stack, axis=0)
        found[row, :, index] = A[row] / norms @ np.linalg.lstsq(stack / norms, sides, 1e-15)[0]
    return found


@pytest.mark.parametrize("shape", [(24, 5), (12, 30), (9, 8)])
@pytest.mark.parametrize("container", [np.array, np.asfortranarray, sparse.csc_array])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("gcv_mode", [None, "svd"])
def test_leave_one_out_is_exact(shape, container, fit_intercept, gcv_mode):
    X, Y, weights = data(*shape)
    X[:, 3] = 0
    expected = refitted(X, Y, weights, ALPHAS, fit_intercept=fit_intercept)
    squares = weights[:, None, None] * (expected - Y[:, :, None]) ** 2
    model = RidgeCV(ALPHAS, fit_intercept=fit_intercept, gcv_mode=gcv_mode, alpha_per_target=True)
    model.fit(container(X), Y, weights)
    assert_allclose(model.best_score_, -squares.mean(axis=0).min(axis=1))
    assert_array_equal(model.alpha_, np.take(ALPHAS, squares.mean(axis=0).argmin(axis=1)))
    final = Ridge(model.alpha_, fit_intercept=fit_intercept).fit(X, Y, weights)
    assert_allclose(model.coef_, final.coef_, atol=1e-9)
    assert_allclose(model.objective_, final.objective_)
    model.set_params(store_cv_results=True).fit(container(X), Y, weights)
    assert_allclose(model.cv_results_, squares, atol=1e-9)
    model.set_params(**PREDICTIONS).fit(container(X), Y, weights)
    assert_allclose(model.cv_results_, expected, atol=1e-9)


@pytest.mark.parametrize("shape", [(24, 5), (12, 30)])
@pytest.mark.parametrize("gcv_mode", [None, "svd"])
def test_penalty_weights_free_and_drop_features(shape, gcv_mode):
    X, Y, weights = data(*shape)
    factors = np.r_[np.inf, 0, np.linspace(0.5, 4, shape[1] - 2)]
    model = RidgeCV(ALPHAS, penalty_weights=factors, gcv_mode=gcv_mode, **PREDICTIONS)
    expected = refitted(X[:, 1:], Y, weights + 1, ALPHAS, factors[1:])
    assert_allclose(model.fit(X, Y, weights + 1).cv_results_, expected, atol=1e-9)
    assert not model.coef_[:, 0].any()


def left_out_in_many_digits(X, Y, alpha):
    """The inverse of the kernel, bordered by ones for the intercept, gives every error."""
    X, Y, n = *map(np.frompyfunc(Decimal, 1, 1), (X, Y)), len(X)
    with localcontext(prec=100):
        identity, border = np.eye(n + 1, dtype=object), np.full(n, Decimal(1))
        kernel = X @ X.T + Decimal(alpha) * identity[:n, :n]
        rows = np.c_[np.r_[np.c_[kernel, border], [[*border, 0]]], identity]
        for i in range(n + 1):
            pivot = rows[i] / rows[i, i]
            rows -= np.outer(rows[:, i], pivot)
            rows[i] = pivot
        inverse = rows[:n, n + 1 : -1]
        return (Y - inverse @ Y / inverse.diagonal()[:, None]).astype(float)


HARD = {
    "timestamps": lambda X: np.c_[1e9 * X[:, 2], 1e9 * X[:, 2] + X[:, 0], X[:, 1:]],
    "units": lambda X: X * np.logspace(-3, 7, X.shape[1]),
    "offsets": lambda X: X + 1e8,
    "powers": lambda X: np.linspace(1, 9, len(X))[:, None] ** np.arange(1, 10),
    "copies": lambda X: np.c_[X, X[:, :2]],
}


@pytest.mark.parametrize("shape", [(24, 5), (12, 14)])
@pytest.mark.parametrize("kind", HARD)
def test_ill_conditioned_columns(shape, kind):
    X, Y, _ = data(*shape)
    X, alphas = HARD[kind](X), [1e-9, 1e-3, 1.0, 1e9]
    model = RidgeCV(alphas, **PREDICTIONS).fit(X, Y)
    expected = np.dstack([left_out_in_many_digits(X, Y, alpha) for alpha in alphas])
    assert_allclose(model.cv_results_, expected, rtol=1e-4, atol=1e-4)
    assert_allclose(model.objective_, Ridge(model.alpha_).fit(X, Y).objective_, rtol=1e-6)


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_empty_columns_leave_the_mean_of_the_others(container, fit_intercept):
    y = data()[1][:, 0]
    model = RidgeCV(fit_intercept=fit_intercept).fit(container(np.zeros((24, 2))), y)
    assert_allclose(model.best_score_, -np.mean((y - fit_intercept * (y.sum() - y) / 23) ** 2))


@pytest.mark.parametrize("shape", [(1200, 20), (30, 40)])
@pytest.mark.parametrize(("dtype", "rtol"), [(np.float64, 1e-9), (np.float32, 1e-6)])
def test_many_targets(shape, dtype, rtol):
    X, Y, _ = (each.astype(dtype) for each in data(*shape, n_targets=400))
    ours = RidgeCV(ALPHAS, alpha_per_target=True).fit(X, Y)
    theirs = linear_model.RidgeCV(ALPHAS, alpha_per_target=True).fit(
        X.astype(float), Y.astype(float)
    )
    assert_allclose(ours.best_score_, theirs.best_score_, rtol=rtol)
    assert ours.coef_.dtype == dtype


@pytest.mark.parametrize("scoring", [None, "neg_mean_absolute_error"])
@pytest.mark.parametrize("shape", [(24, 5), (12, 30)])
def test_folds_are_a_grid_search(scoring, shape):
    X, Y, _ = data(*shape)
    alphas, folds = [*ALPHAS, 0.0], KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(Ridge(), {"alpha": alphas}, cv=folds, scoring=scoring).fit(X, Y)
    model = RidgeCV(alphas, cv=folds.split(X), scoring=scoring).fit(X, Y)
    assert model.alpha_ == search.best_params_["alpha"]
    assert_allclose(model.best_score_, search.best_score_)
    assert_allclose(model.coef_, search.best_estimator_.coef_, atol=1e-9)


def test_metadata_reaches_the_splitter_and_the_scorer():
    (X, Y, weights), groups = data(), np.arange(24) % 3
    folds = list(GroupKFold(3).split(X, groups=groups))
    expected = RidgeCV(cv=folds, scoring="neg_mean_absolute_error").fit(X, Y, weights)
    with config_context(enable_metadata_routing=True):
        scorer = make_scorer(mean_absolute_error, greater_is_better=False)
        model = RidgeCV(cv=GroupKFold(3), scoring=scorer.set_score_request(sample_weight=True))
        assert model.fit(X, Y, weights, groups=groups).best_score_ == expected.best_score_


@pytest.mark.parametrize("scoring", [None, "accuracy"])
@pytest.mark.parametrize("class_weight", [None, "balanced"])
def test_the_classifier_is_that_of_scikit_learn(scoring, class_weight):
    X, Y, _ = data(60)
    y = np.array(["a", "b", "c"])[(Y - Y.mean(axis=0)).argmax(axis=1)]
    ours, theirs = (
        cls(ALPHAS, scoring=scoring, class_weight=class_weight, store_cv_results=True).fit(X, y)
        for cls in (RidgeClassifierCV, linear_model.RidgeClassifierCV)
    )
    for name in ("alpha_", "best_score_", "coef_", "intercept_", "cv_results_"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-9)


def test_two_classes_are_scored_on_their_labels():
    X, Y, weights = data()
    y = Y[:, 1] + X[:, 4] > np.median(Y[:, 1] + X[:, 4])
    scores = refitted(X, 2.0 * y[:, None] - 1, weights, ALPHAS)[:, 0].T
    areas = [roc_auc_score(y, each, sample_weight=weights) for each in scores]
    model = RidgeClassifierCV(ALPHAS, scoring="roc_auc").fit(X, y, weights)
    assert_allclose(model.best_score_, max(areas))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"alphas": [1.0, 0.0]}, r"alphas\[1\] == 0.0, must be > 0.0"),
        ({"alphas": []}, "one or more finite"),
        ({"alphas": [1.0, np.nan]}, "one or more finite"),
        ({"bounds": (0, 1)}, "no closed form"),
        ({"cv": 3, "alpha_per_target": True}, "incompatible"),
    ],
)
def test_refusals(parameters, message):
    with pytest.raises(ValueError, match=message):
        RidgeCV(**parameters).fit(*data())


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_a_single_sample_gives_a_constant(container):
    model = RidgeCV().fit(container([[1.0, 2.0]]), [3.0])
    assert_allclose(model.predict([[0.0, 5.0]]), [3.0])
