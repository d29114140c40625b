"""The Newton steps of smooth problems: which preconditioner serves, and where a fit stops."""

import numpy as np
import pytest
import truth
from sklearn.base import clone

from sklearn_cd import LinearSVC, LogisticRegression

pytestmark = pytest.mark.filterwarnings("error")


def correlated(n_samples, n_features):
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((n_features,) * 2) / np.arange(1, n_features + 1)[:, None]
    X = rng.standard_normal((n_samples, n_features)) @ mixing
    return X, X[:, :5].sum(axis=1) + rng.standard_normal(n_samples) > 0


@pytest.mark.parametrize(
    ("model", "shape", "methods"),
    [
        (LogisticRegression(), (3000, 10), {"cholesky"}),
        (LogisticRegression(), (4000, 300), {"sampled-hessian", "quantized-products"}),
        (LinearSVC(), (4000, 300), {"sampled-hessian", "conjugate-gradients"}),
        (LinearSVC(solver="newton"), (60, 900), {"row-gram", "conjugate-gradients"}),
    ],
    ids=lambda each: str(sorted(each) if isinstance(each, set) else each),
)
def test_the_preconditioner_follows_the_shape(model, shape, methods):
    assert methods <= set(clone(model).fit(*correlated(*shape)).route_)


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_wide_data_is_solved_in_its_row_space(n_classes, fit_intercept):
    X, y = correlated(60, 500)[0] + 1, np.arange(60) % n_classes
    X[1] = X[0]
    model = LogisticRegression(tol=1e-10, fit_intercept=fit_intercept, warm_start=True)
    for C in 1, 30:
        assert "row-space" in model.set_params(C=C).fit(X, y).route_
        assert truth.violation(model, X, y) < 1e-6


@pytest.mark.parametrize("C", [0.01, 1, 1e3])
@pytest.mark.parametrize("l1_ratio", [0, 1])
def test_a_default_fit_ends_within_a_millionth(C, l1_ratio):
    X, y = correlated(1500, 100)
    default = LogisticRegression(C=C, l1_ratio=l1_ratio).fit(X, y)
    best = truth.objective(clone(default).set_params(tol=1e-11).fit(X, y), X, y)
    assert truth.objective(default, X, y) <= best * (1 + 5e-7)
