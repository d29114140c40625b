"""Nearly dependent columns and gross outliers: a fit is right, or it warns."""

import warnings

import numpy as np
import pytest
from exact_truth import Objective
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit
from sklearn.base import clone, is_regressor
from sklearn.exceptions import ConvergenceWarning

from examples import examples
from sklearn_cd import (
    ElasticNet,
    GammaRegressor,
    GroupLasso,
    Lasso,
    LinearSVC,
    LogisticRegression,
    Ridge,
    lasso_path,
)

containers = pytest.mark.parametrize("container", [np.asarray, np.asfortranarray, sparse.csr_array])


def powers(degree, high=1.0, n=200):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, high, n)
    return x[:, None] ** np.arange(1, degree + 1), np.sin(25 * x / high) + rng.normal(0, 0.05, n)


def timestamps(per_second, n=300):
    rng = np.random.default_rng(1)
    start, length = 1.7e9 + 3e7 * rng.random(n), rng.exponential(1, n)
    return per_second * np.c_[start, start + length / 5], 2 * length + rng.normal(0, 0.1, n)


def with_condition(condition, n, p, rng):
    """Return columns in any units, and a score that draws on all their directions alike."""
    left, right = (np.linalg.qr(rng.standard_normal((rows, p)))[0] for rows in (n, p))
    X = left * np.geomspace(1, 1 / condition, p) @ right
    return X * 10 ** rng.uniform(-3, 3, p), left @ rng.standard_normal(p) * (n / p) ** 0.5


def with_outliers(value, share, n, p, rng):
    X = rng.standard_normal((n, p))
    return np.where(rng.random((n, p)) < share, value, X), X[:, :2] @ [1, -1]


def target(model, score, n_classes, rng):
    if is_regressor(model):
        return score + rng.normal(0, 0.3, len(score))
    noisy = score + rng.logistic(0, 1.5, len(score))
    return np.digitize(noisy, np.quantile(noisy, np.arange(1, n_classes) / n_classes))


def assert_solved(model, X, y, container=np.asarray, rtol=1e-5):
    fit, objective = clone(model).fit(container(X), y), Objective(model, X, y)
    assert fit.converged_
    assert objective.of(fit) <= objective.best() * (1 + rtol)
    assert_allclose(fit.objective_, objective.of(fit), rtol=rtol)


@containers
@pytest.mark.parametrize("per_second", [1, 1e3, 1e9])
@pytest.mark.parametrize(
    "model", [Lasso(1e-3), ElasticNet(1e-4), Ridge(), Ridge(0), GroupLasso(alpha=1e-3)], ids=str
)
def test_a_duration_is_found_between_two_timestamps(model, per_second, container):
    assert_solved(model, *timestamps(per_second), container)


def test_timestamps_in_one_group():
    X, y = timestamps(1e9)
    assert GroupLasso(groups=[0, 0]).fit(X, y).score(X, y) > 0.99


@containers
@pytest.mark.parametrize("model", [Ridge(0), Ridge(1e-16), Lasso(0), Lasso(1e-13)], ids=str)
def test_polynomials_of_high_degree(model, container):
    assert_solved(model, *powers(15), container)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_polynomials_under_the_log_loss(n_classes):
    X, score = powers(14, n=300)
    model = LogisticRegression(C=np.inf)
    assert_solved(model, X, target(model, score, n_classes, np.random.default_rng(1)))


def test_bounds_on_nearly_dependent_columns():
    X, y = timestamps(1e3)
    free = Ridge(0).fit(X, y)
    assert_allclose(Ridge(0, positive=True).fit(X * [-1, 1], y).objective_, free.objective_)
    held = Ridge(0, bounds=(free.coef_[0] / 2, None)).fit(X, y)
    assert held.coef_[0] == free.coef_[0] / 2
    rest = Ridge(0).fit(X[:, 1:], y - held.coef_[0] * X[:, 0])
    assert_allclose(held.objective_, rest.objective_, rtol=1e-5)


def test_a_path_on_nearly_dependent_columns():
    X, y = timestamps(1e9, n=30_000)
    X, y = X - X.mean(axis=0), y - y.mean()
    coefs = lasso_path(X, y, alphas=[1e18, 1e9, 1e6, 1])[1]
    assert np.std(y - X @ coefs[:, -1]) == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("solver", ["cyclic", "fista", "greedy", "sdca", "block-newton"])
def test_named_solvers_do_not_pass_over_a_lost_direction(solver):
    X, y = timestamps(1e9)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        fit = Lasso(solver=solver, max_iter=30, random_state=0).fit(X, y)
    assert fit.objective_ - fit.dual_gap_ <= Objective(fit, X, y).best() * (1 + 1e-6)


def test_columns_beyond_double_precision_are_named():
    X, y = with_condition(5e14, 100, 4, np.random.default_rng(0))
    with pytest.warns(ConvergenceWarning, match="nearly dependent"):
        assert not Ridge(0).fit(X, y).converged_


@pytest.mark.parametrize("offset", [0, 1e6])
def test_columns_dependent_to_rounding_stay_silent(offset):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((500, 5)) + offset
    X, y = np.c_[X, X @ rng.standard_normal((5, 30))], X[:, 0] + rng.standard_normal(500)
    expected = np.linalg.pinv(X - X.mean(axis=0), 1e-7) @ (y - y.mean())
    assert_allclose(Ridge(0).fit(X, y).coef_, expected, atol=1e-7)
    assert LogisticRegression(C=np.inf).fit(X, y > y.mean()).converged_


def rare_categories(n, p, rng):
    """Return two one-hot factors, many of whose levels have one sample."""
    shares = np.arange(1, p + 1) ** -1.2
    return np.hstack([np.eye(p)[rng.choice(p, n, p=shares / shares.sum())] for _ in range(2)])


@containers
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_samples_with_a_column_to_themselves_stay_silent(container, fit_intercept):
    rng = np.random.default_rng(0)
    X, y = rare_categories(80, 60, rng), rng.uniform(1, 2, 80)
    model = Ridge(0, fit_intercept=fit_intercept).fit(container(X), y)
    assert_allclose(model.predict(X), X @ np.linalg.lstsq(X, y, rcond=1e-10)[0])
    gamma = GammaRegressor(alpha=0, fit_intercept=fit_intercept).fit(container(X), y)
    assert_allclose(X.T @ (y / gamma.predict(X) - 1), 0, atol=1e-5)
    assert model.converged_
    assert gamma.converged_


def test_a_repeated_column_among_nearly_dependent_ones_shares_its_coefficient():
    X, y = timestamps(1)
    first, second = Ridge(0).fit(X, y).coef_
    assert_allclose(Ridge(0).fit(X[:, [0, 1, 1]], y).coef_, [first, second / 2, second / 2], 1e-5)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("share", [0.002, 0.01])
@pytest.mark.parametrize(
    ("model", "n_classes"),
    [
        (LogisticRegression(), 2),
        (LogisticRegression(), 3),
        (LogisticRegression(l1_ratio=1), 2),
        (LogisticRegression(l1_ratio=1), 3),
        (LinearSVC(), 2),
        (LinearSVC(penalty="l1"), 2),
        (Lasso(0.01), 0),
    ],
    ids=str,
)
def test_a_huge_code_for_missing_values(model, n_classes, share, container):
    rng = np.random.default_rng(0)
    X, score = with_outliers(999_999_999, share, 400, 8, rng)
    assert_solved(model, X, target(model, score, n_classes, rng), container)


def test_outliers_on_the_right_side_change_nothing():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 2))
    y = rng.random(200) < expit(2 * X[:, 0])
    clean = LogisticRegression().fit(X, y)
    fit = LogisticRegression().fit(np.r_[X, [[1e12, 0]]], np.r_[y, True])
    assert_allclose(fit.coef_, clean.coef_, atol=1e-6)


@pytest.mark.parametrize("model", [Ridge(), Ridge(0), Lasso(0.01)], ids=str)
def test_durations_of_a_few_units_in_the_last_place(model):
    rng = np.random.default_rng(0)
    start, length = 1.7e18 + 256 * rng.integers(0, 2**32, 300), 256 * rng.integers(0, 16, 300)
    X, y = np.c_[start, start + length], length / 1000 + rng.normal(0, 0.1, 300)
    fit, shifted = clone(model).fit(X, y), clone(model).fit(X - 1.7e18, y)
    assert_allclose(fit.objective_, shifted.objective_, rtol=1e-6)
    assert_allclose(Objective(model, X, y).of(fit), fit.objective_, rtol=1e-6)


@pytest.mark.parametrize("code", [1e16, -(2.0**63), 9.97e36])
@pytest.mark.parametrize("model", [LogisticRegression(), LinearSVC(penalty="l1")], ids=str)
@pytest.mark.parametrize("n_columns", [1, 2])
def test_huge_codes_do_not_hide_a_feature(n_columns, model, code):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 3))
    y = np.sign(code) * (X[:, 0] - X[:, 1] / 2) + rng.normal(0, 0.5, 200) > 0
    X[np.flatnonzero(y)[:4], :n_columns] = code
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        score = clone(model).fit(X, y).score(X, y)
    assert caught or score > 0.8


def test_an_exact_fit_on_ill_conditioned_rows_is_silent():
    X = with_condition(1e8, 300, 40, np.random.default_rng(0))[0].T
    y = np.random.default_rng(1).standard_normal(40)
    X /= np.abs(X).max(axis=1, keepdims=True)
    assert_allclose(Ridge(0).fit(X, y).predict(X), y, atol=1e-5)


@st.composite
def models(draw):
    strength = draw(st.sampled_from([0, 1e-20, 1e-12, 1e-6, 1e-2]))
    C = 1 / strength if strength else np.inf
    model = draw(
        st.sampled_from(
            [
                Ridge(strength),
                Lasso(strength),
                ElasticNet(strength),
                LogisticRegression(C=C),
                LogisticRegression(C=C, l1_ratio=1),
                LinearSVC(C=min(C, 1e20)),
                LinearSVC(C=min(C, 1e20), penalty="l1"),
            ]
        )
    )
    solver = draw(st.sampled_from(["auto", "auto", "auto", "working-set", "cyclic", "sdca"]))
    max_iter = None if solver in ("auto", "working-set") else 20
    return model.set_params(solver=solver, max_iter=max_iter, random_state=0)


def assert_honest(model, X, score, container, rng):
    n_classes = rng.integers(2, 4) if isinstance(model, LogisticRegression) else 2
    y = target(model, score, n_classes, rng)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        fit = model.fit(container(X), y)
    assert fit.converged_ or caught
    if not caught:
        objective = Objective(model, X, y)
        best = objective.best()
        assert fit.objective_ - fit.dual_gap_ <= best * (1 + 1e-7)
        assert objective.of(fit) <= best * (1 + 1e-3)


CONTAINERS = st.sampled_from([np.asarray, np.asfortranarray, sparse.csr_array, sparse.csc_array])
SEEDS = st.integers(0, 2**31)
quick = settings(max_examples=examples(40), derandomize=True, deadline=None, database=None)


@quick
@given(models(), st.integers(0, 15), st.integers(2, 6), CONTAINERS, SEEDS)
def test_certificates_hold_at_any_condition_number(model, digits, p, container, seed):
    rng = np.random.default_rng(seed)
    assert_honest(model, *with_condition(10.0**digits, 80, p, rng), container, rng)


@quick
@given(models(), st.integers(3, 30), st.sampled_from([0.005, 0.05, 0.3]), CONTAINERS, SEEDS)
def test_certificates_hold_among_outliers(model, digits, share, container, seed):
    rng = np.random.default_rng(seed)
    assert_honest(model, *with_outliers(10.0**digits, share, 80, 3, rng), container, rng)
