"""Softmax models with an L2 term: sampled pairs, and a block for each class."""

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.preprocessing import OneHotEncoder
from threadpoolctl import threadpool_limits

from sklearn_cd import LogisticRegression

pytestmark = pytest.mark.filterwarnings("error")


def embeddings(n_samples, n_features, n_classes, noise=1.0):
    """Correlated, non-negative features, and classes of very different sizes."""
    rng = np.random.default_rng(0)
    y = np.append(np.arange(n_classes), rng.zipf(1.3, n_samples - n_classes) % n_classes)
    latent = rng.standard_normal((n_classes, 12))[y] + noise * rng.standard_normal((n_samples, 12))
    return np.maximum(latent @ rng.standard_normal((12, n_features)), 0) / 3, y


SHAPES = {"tall": (6000, 40, 8), "many classes": (900, 50, 60), "wide": (150, 400, 5)}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("C", [0.1, 1e3])
def test_a_default_fit_is_within_a_millionth_of_a_stationary_point(shape, C):
    X, y = embeddings(*SHAPES[shape])
    default, tight = (LogisticRegression(C=C, tol=tol).fit(X, y) for tol in (1e-4, 1e-11))
    assert "class-blocks" in default.route_
    assert "cholesky" not in default.route_
    assert truth.violation(tight, X, y) < 1e-6
    best, reached = truth.objective(tight, X, y), truth.objective(default, X, y)
    assert reached - best <= min(1e-6 * best, default.dual_gap_ + 1e-12 * best)


@pytest.mark.parametrize(
    "layout",
    [np.float32, np.asfortranarray, lambda X: X + 1e6, lambda X: X * np.geomspace(1e-5, 1e4, 60)],
    ids=["float32", "F", "offset", "units"],
)
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_any_layout_and_weights_are_certified(layout, fit_intercept):
    X, y = embeddings(800, 60, 6)
    X[:, 3] = 0
    X, weights = layout(X), np.random.default_rng(0).exponential(size=len(y)) ** 2
    fitted = LogisticRegression(fit_intercept=fit_intercept).fit(X, y, weights)
    # Without an intercept, a large offset makes the columns nearly dependent.
    assert ("class-blocks" if fit_intercept or X.min() == 0 else "qr-newton") in fitted.route_
    assert fitted.converged_
    assert_allclose(truth.objective(fitted, X, y, weights), fitted.objective_, rtol=1e-5)


def test_one_hot_columns_get_a_block_for_each_class():
    X, y = embeddings(3000, 12, 12)
    X = OneHotEncoder().fit_transform(np.minimum(np.ceil(3 * X), 6))
    fitted = LogisticRegression(tol=1e-11).fit(X, y)
    assert "class-blocks" in fitted.route_
    assert truth.violation(fitted, X, y) < 1e-6


def test_outliers_that_spoil_the_gap_do_not_end_a_fit_early():
    X, y = embeddings(100, 400, 6)
    X[::97] *= 1e4
    default, tight = (LogisticRegression(tol=tol).fit(X, y) for tol in (1e-4, 1e-8))
    assert truth.objective(default, X, y) <= truth.objective(tight, X, y) * (1 + 1e-6)


def test_a_warm_start_loses_a_shift_of_all_classes():
    X, y = embeddings(800, 60, 6)
    cold = LogisticRegression(tol=1e-9, warm_start=True).fit(X, y)
    expected = cold.coef_.copy()
    cold.coef_ = expected + 1
    assert_allclose(cold.fit(X, y).coef_, expected, atol=1e-4)


def test_the_same_threads_give_the_same_bits():
    X, y = embeddings(2000, 200, 12)
    with threadpool_limits(2):
        first, second = (clone(LogisticRegression()).fit(X, y) for _ in range(2))
    assert_array_equal(first.coef_, second.coef_)
